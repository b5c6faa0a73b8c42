"""A workbook's place and programmes, with the limits on their spending."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hiddenpop.errors import InputError
from hiddenpop.files.table import Table
from hiddenpop.models.impact.budget.programmes import FIXED, BudgetSheet, Programme, guarded, joined
from hiddenpop.models.impact.budget.search import Limits
from hiddenpop.models.impact.model.inputs import Point
from hiddenpop.models.impact.model.layout import PLACES
from hiddenpop.models.impact.model.province import Province
from hiddenpop.models.impact.workbook.loading import from_tables


def _bounds(programmes: Sequence[Programme]) -> np.ndarray:
    return np.array([(each.floor, each.guard, each.cap) for each in programmes]).T


def _share_of_guards(firm_floors: np.ndarray, limits: Limits, budget: float) -> float:
    guards = (limits.floors - firm_floors).sum()
    return float(np.clip((budget - firm_floors.sum()) / guards, 0, 1)) if guards else 1.0


def _affordable(firm_floors: np.ndarray, limits: Limits, budget: float) -> Limits:
    share = _share_of_guards(firm_floors, limits, budget)
    return limits if share == 1 else Limits(firm_floors + share * (limits.floors - firm_floors), limits.caps)


class Plan:
    """A workbook of format 2, checked."""

    def __init__(
        self,
        tables: Mapping[str, Table],
        size: tuple[str, Point] | None = None,
        amend: Callable[[Province], Province] = lambda province: province,
        sheet: BudgetSheet | None = None,
    ) -> None:
        """With a `sheet` that knows the budget, impossible floors and caps are reported with every other fault."""
        if "Budget" not in tables:
            raise InputError(
                "Advice needs a workbook with a filled Budget sheet. Start one with: "
                "hiddenpop impact new FILE.xlsx --budget"
            )
        self._sheet = sheet or BudgetSheet(None, is_given=False)
        self.province = amend(from_tables(tables, size, self._sheet.check))
        self.rows = [guarded(each, self.province.structure.is_general) for each in self._sheet.programmes]
        self.programmes, settings = joined(self.rows), self.province.settings
        self.current = np.array([programme.spending for programme in self.programmes])
        self.assumed_costs = [each.name for each in self.rows if "cost" in each.assumed]
        self.assumed_effects = [each.name for each in self.rows if "effect" in each.assumed]
        if settings["format"] < 2 or settings["advice_from"] > settings["end_year"]:
            raise InputError(f"{tables['Settings'].source}: advice needs format 2, and the setting advice_from.")
        if not self.current.sum():
            raise InputError(f"{tables['Budget'].source}: no programme has any spending.")
        if self.province.structure.shared[PLACES] < 0:
            raise InputError(
                f"{tables['Inputs'].source}: advice needs rows for the input people_on_treatment of 'all'."
            )
        most_change = settings["largest_yearly_change"] * settings["scale_up_years"] * self.current.sum()
        most_change = np.inf if settings["largest_yearly_change"] == 1 else most_change
        floors, guards, caps = _bounds(self.programmes)
        self.firm = Limits(np.maximum(floors, self.current - most_change), np.minimum(caps, self.current + most_change))
        self.limits = Limits(np.maximum(self.firm.floors, floors + guards), self.firm.caps)

    def limits_at(self, budget: float | None) -> Limits:
        """With the default floors of testing and prevention scaled down, if the budget cannot pay for them."""
        return self.limits if budget is None else _affordable(self.firm.floors, self.limits, budget)

    def share_of_guards(self, budget: float) -> float:
        """The share of those floors that the budget can pay for."""
        return _share_of_guards(self.firm.floors, self.limits, budget * (1 + 1e-9))

    def without_floors(self) -> Limits:
        """Fixed costs keep theirs."""
        is_fixed = np.array([programme.service == FIXED for programme in self.programmes])
        return Limits(np.where(is_fixed, self.firm.floors, 0), np.where(is_fixed, self.firm.floors, self.firm.caps))

    def by_row(self, allocation: np.ndarray) -> np.ndarray:
        """For each of `rows`. Those that were joined share their sum as they do today, within their own limits."""
        sums: dict[int, float] = {}
        for programme, sum_ in zip(self.programmes, allocation, strict=True):
            if parts := programme.parts:
                floors, guards, caps = _bounds(parts)
                limits = _affordable(floors, Limits(floors + guards, caps), sum_)
                today = np.array([part.spending for part in parts])
                shares = limits.shared_out(today, sum_)
                sums |= dict(zip((part.row for part in parts), shares, strict=True))
            else:
                sums[programme.row] = sum_
        return np.array([sums[each.row] for each in self.rows])

    def check_budget(self, budget: float | None) -> None:
        """Name every cell that stands in its way."""
        floors, caps, problems = self.firm.floors, self.firm.caps, self._sheet.sheet.problems
        if budget is not None:
            self._sheet.check_total(budget)
        problems.raise_any()
        is_reachable = budget is None or floors.sum() * (1 - 1e-9) <= budget <= caps.sum() * (1 + 1e-9)
        if (floors > caps).any() or not is_reachable:
            raise InputError(
                "The setting largest_yearly_change does not let spending move as far as the budget, floors or caps "
                "need. Raise it, or leave it blank."
            )
