"""A place whose epidemic has been fitted, ready to be asked about any allocation."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, require_whole
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.models.impact.budget.outlook import Outlook
from hiddenpop.models.impact.budget.programmes import BudgetSheet
from hiddenpop.models.impact.budget.search import Limits
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.model.indicators import summary
from hiddenpop.models.impact.model.inputs import Point
from hiddenpop.models.impact.model.layout import PLACES
from hiddenpop.models.impact.model.province import Province
from hiddenpop.models.impact.options import OBJECTIVE
from hiddenpop.models.impact.workbook.loading import from_tables
from hiddenpop.uncertainty.batch import Progress
from hiddenpop.uncertainty.streams import check_seed, stream

CURVES = ("infections", "deaths", "living_with_hiv", "on_treatment")
MOST_SETS = 500
_ROUGH_SETS = 20  # for the searches that only start another, or that give a range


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
        self.programmes, settings = self._sheet.programmes, self.province.settings
        self.current = np.array([programme.spending for programme in self.programmes])
        self.assumed_costs = [programme.name for programme in self.programmes if "cost" in programme.assumed]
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
        floors, caps = np.array([(programme.floor, programme.cap) for programme in self.programmes]).T
        self.limits = Limits(
            np.maximum(floors, self.current - most_change), np.minimum(caps, self.current + most_change)
        )

    def check_budget(self, budget: float | None) -> None:
        """Name every cell that stands in its way."""
        floors, caps, problems = self.limits.floors, self.limits.caps, self._sheet.sheet.problems
        if budget is not None:
            self._sheet.check_total(budget)
        problems.raise_any()
        is_reachable = budget is None or floors.sum() * (1 - 1e-9) <= budget <= caps.sum() * (1 + 1e-9)
        if (floors > caps).any() or not is_reachable:
            raise InputError(
                "The setting largest_yearly_change does not let spending move as far as the budget, floors or caps "
                "need. Raise it, or leave it blank."
            )


class Planner:
    """An allocation is chosen on one half of the accepted sets, and judged on the other."""

    def __init__(self, plan: Plan, sets: int, random_seed: int, progress: Progress) -> None:
        self.plan, self.sets = plan, require_whole(setting("sets"), sets, 10, MOST_SETS)
        self.fit = verdict.fit(plan.province, 2 * self.sets, check_seed(random_seed), progress)
        progress("Preparing the years ahead", 0, 1)
        choosing, judging = self.fit.scores[::2], self.fit.scores[1::2]
        halves = {"choosing": choosing, "judging": judging, "rough": choosing[:_ROUGH_SETS]}
        self.choosing, self.judging, self.rough = (
            Outlook(self.fit.province, scores, plan.programmes, stream(random_seed, f"budget {name}"))
            for name, scores in halves.items()
        )

    def curves(self, allocation: np.ndarray) -> pd.DataFrame:
        """Each indicator by year, with its interval over the sets that judge."""
        history, tables = self.judging.history(allocation), {}
        for name in CURVES:
            values = summary(self.judging.yearly(history, name)).T
            tables[name] = pd.DataFrame(values, self.judging.years, ["value", "lower", "upper"])
        return pd.concat(tables, names=["indicator", "year"]).reset_index()

    def gains(self, allocation: np.ndarray, against: np.ndarray, *, overlapping: bool = False) -> pd.DataFrame:
        """What `allocation` averts, for each objective, over the sets that judge."""
        outlook, rows = self.judging, []
        histories = [outlook.history(each, overlapping=overlapping) for each in (allocation, against)]
        for name in OBJECTIVE.choices:
            with_it, other = (outlook.yearly(history, name).sum(axis=1) for history in histories)
            averted = other - with_it
            rows.append((name, *summary(averted), *summary(averted / other.clip(1e-300)), (averted > 0).mean()))
        columns = ["measure", "averted", "lower", "upper", "fraction", "fraction_lower", "fraction_upper", "chance"]
        return pd.DataFrame(rows, columns=columns)
