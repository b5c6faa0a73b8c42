"""What each scenario of funding does, set by set, against carrying on with today's spending."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from hiddenpop.errors import listing
from hiddenpop.models.impact.budget.advice import shortcomings
from hiddenpop.models.impact.budget.cautions import of_the_costs
from hiddenpop.models.impact.budget.funding import Change, spending_by_year
from hiddenpop.models.impact.budget.outlook import Outlook, Projection
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.programmes import FIXED
from hiddenpop.models.impact.budget.search import Limits, Search
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.model import layout
from hiddenpop.models.impact.model.indicators import CASCADE, summary
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.results import Note, Result, distinct
from hiddenpop.uncertainty.batch import Progress

MEASURES = ("infections", "deaths", "dalys")
TODAY = ""  # in the column scenario
_CHANGE = ["change", "lower", "upper"]
_TARGET_YEAR = 2030  # of 95-95-95
_LEVELS = 3  # of spending, at which the best allocation is sought
_LEAST_KEPT = 0.5  # of its part of the floors, where even the firm ones cannot be paid


def compare(planner: Planner, scenarios: Mapping[str, Sequence[Change]], progress: Progress) -> Result:
    plan, fit, outlook = planner.plan, planner.fit, planner.judging
    year = int(outlook.years[0]) - 1
    epidemic, thin = verdict.tables(fit, year, progress), shortcomings(planner)
    unfit = thin + verdict.doubts(fit, epidemic, year)
    progress("Running the scenarios", 0, 1)
    allowed = {name: _allowed(planner, changes) for name, changes in scenarios.items()}
    tables = scenario_tables(planner, allowed, is_advised=not unfit)
    totals = tables.pop("groups")
    everyone = totals[totals.group == ALL].drop(columns="group").reset_index(drop=True)
    settings = verdict.settings_of(fit, thin) | {"sets": len(outlook.scores), "unfit_for_advice": unfit}
    settings |= {"assumed_costs": plan.assumed_costs, "assumed_effects": plan.assumed_effects}
    settings |= {
        "target_year": int(np.clip(_TARGET_YEAR, *outlook.years[[0, -1]])),
        "budget": float(plan.current.sum()),
    }
    warnings = [
        Note(text, warning=True, kind="budget") for text in (*_of_fixed_costs(planner, allowed), *of_the_costs(planner))
    ]
    return Result(
        method="scenarios",
        table=everyone,
        details={"groups": totals, **tables, "trajectories": fit.trajectories(year), **epidemic},
        notes=distinct([*warnings, *verdict.notes(fit, 2 * planner.sets, epidemic), *plan.province.notes]),
        settings=settings,
        random_seed=fit.random_seed,
    )


def _allowed(planner: Planner, changes: Sequence[Change]) -> np.ndarray:
    """Years by programmes. Rows that were joined are added up."""
    plan = planner.plan
    by_row = spending_by_year(changes, plan.rows, planner.judging.years, plan.province.settings["scale_up_years"])
    columns = {each.row: column for each, column in zip(plan.rows, by_row.T, strict=True)}
    return np.column_stack([sum(columns[part.row] for part in each.parts or [each]) for each in plan.programmes])


def scenario_tables(
    planner: Planner, allowed: Mapping[str, np.ndarray], *, is_advised: bool
) -> dict[str, pd.DataFrame]:
    """`allowed` is each scenario's spending, years by programmes."""
    outlook, current = planner.judging, planner.plan.current
    today = outlook.follow(np.tile(current, (len(outlook.years), 1)), by_group=True)
    better = _BetterUse(planner, list(allowed.values())) if is_advised else None
    before, found = _outcomes(outlook, today), {"cascade": list(_cascade(outlook, TODAY, today))}
    for name, spending in allowed.items():
        ahead = outlook.follow(spending, by_group=True)
        for key, (yearly, total) in _outcomes(outlook, ahead).items():
            change, was = total - before[key][1], before[key][1].clip(1e-300)
            if key[1] in MEASURES:
                found.setdefault("groups", []).append((name, *key, *summary(change), *summary(change / was)))
            by_year = zip(outlook.years, *summary(yearly - before[key][0]), strict=True)
            found.setdefault("changes", []).extend((name, *key, *row) for row in by_year)
        found["cascade"] += _cascade(outlook, name, ahead)
        found.setdefault("treatment", []).extend(_treatment(outlook, name, ahead, today))
        reallocated = better.spending(spending) if better else np.full_like(spending, np.nan)
        for j, programme in enumerate(planner.plan.programmes):
            by_year = zip(outlook.years, spending[:, j], reallocated[:, j], strict=True)
            found.setdefault("funding", []).extend((name, programme.name, current[j], *row) for row in by_year)
        if better:
            total = outlook.outcome(_everyone(ahead), "dalys")
            prevented = total - outlook.outcome(_everyone(outlook.follow(reallocated, by_group=True)), "dalys")
            harm = np.median(total - before[ALL, "dalys"][1])
            found.setdefault("better_use", []).append(
                (name, *summary(prevented), np.median(prevented) / harm if harm > 0 else np.nan)
            )
    columns = {
        "groups": ["group", "measure", *_CHANGE, "fraction", "fraction_lower", "fraction_upper"],
        "changes": ["group", "measure", "year", *_CHANGE],
        "cascade": ["step", "year", "value", "lower", "upper"],
        "treatment": ["measure", *_CHANGE],
        "funding": ["programme", "current", "year", "spending", "better"],
        "better_use": ["prevented", "lower", "upper", "share_of_harm"],
    }
    return {name: pd.DataFrame(found.get(name, []), columns=["scenario", *names]) for name, names in columns.items()}


def _everyone(projection: Projection) -> np.ndarray:
    return projection.history.sum(axis=2, keepdims=True)


def _outcomes(outlook: Outlook, projection: Projection) -> dict[tuple[str, str], tuple[np.ndarray, np.ndarray]]:
    """By group and measure: sets by years, and each set's total."""
    histories = {ALL: _everyone(projection)}
    histories |= {group: projection.history[:, :, [g]] for g, group in enumerate(outlook.province.groups)}
    return {
        (group, measure): (outlook.yearly(history, measure), outlook.outcome(history, measure))
        for group, history in histories.items()
        for measure in (*MEASURES, "on_treatment")
    }


def _cascade(outlook: Outlook, scenario: str, projection: Projection) -> Iterator[tuple[object, ...]]:
    for step in CASCADE:
        shares = summary(outlook.yearly(_everyone(projection), step))
        yield from ((scenario, step, *row) for row in zip(outlook.years, *shares, strict=True))


def _treatment(outlook: Outlook, scenario: str, ahead: Projection, today: Projection) -> Iterator[tuple[object, ...]]:
    """People whose place is withdrawn, and what it will cost to treat the further infections for life."""

    def turned_out(projection: Projection) -> np.ndarray:
        treated = _everyone(projection)[:, :-1, 0, [layout.TREATED, layout.UNSUPPRESSED]].sum(axis=-1)
        return (treated - projection.places).clip(0).sum(axis=1)

    yield scenario, "lose_treatment", *summary((turned_out(ahead) - turned_out(today)).clip(0))
    costs = [outlook.cost_of_infections(_everyone(each)) for each in (ahead, today)]
    yield scenario, "later_cost", *summary(costs[0] - costs[1])


class _BetterUse:
    """The same money each year, moved towards the allocation with the fewest DALYs. Fixed costs stay as they are.

    That allocation is found at a few levels of spending, on sets that do not judge it, and interpolated between them.
    """

    def __init__(self, planner: Planner, scenarios: Sequence[np.ndarray]) -> None:
        self._planner, current = planner, planner.plan.current
        self._is_free = np.array([programme.service != FIXED for programme in planner.plan.programmes])
        totals = np.concatenate([each[:, self._is_free].sum(axis=1)[self._is_cut(each)] for each in scenarios])
        self._levels = np.unique(np.linspace(totals.min(), totals.max(), _LEVELS)) if len(totals) else totals
        self._best: list[np.ndarray] = []
        start = current
        for level in self._levels[::-1]:
            budget = level + current[~self._is_free].sum()
            start = Search(planner.rough, "dalys", self._limits(budget)).best(budget, [start]) if level else 0 * current
            self._best.insert(0, start[self._is_free])

    def _is_cut(self, spending: np.ndarray) -> np.ndarray:
        """By year."""
        return (spending < self._planner.plan.current * (1 - 1e-9))[:, self._is_free].any(axis=1)

    def _limits(self, budget: float) -> Limits:
        plan, is_free = self._planner.plan, self._is_free
        fixed = np.where(is_free, 0, plan.current)
        limits = plan.limits_at(budget - fixed.sum() + plan.firm.floors[~is_free].sum())
        floors, money = np.where(is_free, limits.floors, 0), budget - fixed.sum()
        if floors.sum() > money * (1 + 1e-9):
            floors = np.where(is_free, plan.limits.floors, 0)
            floors *= _LEAST_KEPT * money / floors.sum()
        return Limits(floors + fixed, np.where(is_free, limits.caps, fixed))

    def spending(self, scenario: np.ndarray) -> np.ndarray:
        """In the years with a cut. If that does no better, it is the scenario's own."""
        is_cut, outlook = self._is_cut(scenario), self._planner.choosing
        if not is_cut.any():
            return scenario
        best, money = scenario.copy(), scenario[:, self._is_free].sum(axis=1)
        best[:, self._is_free] = np.column_stack(
            [np.interp(money, self._levels, sums) for sums in np.transpose(self._best)]
        )
        moved = (np.cumsum(is_cut) / outlook.province.settings["scale_up_years"]).clip(max=1) * is_cut
        better = scenario + moved[:, None] * (best - scenario)
        with_it, without = (outlook.outcome(outlook.follow(each).history, "dalys") for each in (better, scenario))
        return better if (with_it / without.clip(1e-300)).mean() < 1 else scenario


def _of_fixed_costs(planner: Planner, allowed: Mapping[str, np.ndarray]) -> Iterator[str]:
    programmes = enumerate(planner.plan.programmes)
    cut = [
        each.name
        for j, each in programmes
        if each.service == FIXED and any((sums[:, j] < each.spending).any() for sums in allowed.values())
    ]
    if cut:
        yield (
            f"The harm is understated, since the model does not count that of cutting: {listing(cut, separator='; ')}."
        )
