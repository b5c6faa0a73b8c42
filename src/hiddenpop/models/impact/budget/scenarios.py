"""What each scenario of funding does, set by set, against carrying on with today's spending."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from hiddenpop.errors import listing
from hiddenpop.models.impact.budget.advice import shortcomings
from hiddenpop.models.impact.budget.cautions import of_the_costs
from hiddenpop.models.impact.budget.funding import Change, funds_by_year, rebuilt
from hiddenpop.models.impact.budget.outlook import Outlook, Projection
from hiddenpop.models.impact.budget.plan import Plan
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
_LEVELS = 6  # of spending up to today's, at which the best allocation is sought
_LEAST_KEPT = 0.5  # of a programme's proportional part of the money, where the floors cannot be paid


def compare(planner: Planner, scenarios: Mapping[str, Sequence[Change]], progress: Progress) -> Result:
    plan, fit, outlook = planner.plan, planner.fit, planner.judging
    year = int(outlook.years[0]) - 1
    epidemic, thin = verdict.tables(fit, year, progress), shortcomings(planner)
    unfit = thin + verdict.doubts(fit, epidemic, year)
    progress("Running the scenarios", 0, 1)
    allowed = {name: allowed_by(plan, changes, outlook.years) for name, changes in scenarios.items()}
    tables = scenario_tables(planner, allowed, is_advised=not unfit)
    totals = tables.pop("groups")
    everyone = totals[totals.group == ALL].drop(columns="group").reset_index(drop=True)
    settings = verdict.settings_of(fit, thin) | {"sets": len(outlook.scores), "unfit_for_advice": unfit}
    settings |= {"cuts_fixed_costs": any(_of_fixed_costs(planner, allowed))}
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


def allowed_by(plan: Plan, changes: Sequence[Change], years: np.ndarray) -> np.ndarray:
    """Years by programmes. Joined rows are added up first, so that one funder can take over from another at once."""
    columns = {
        each.row: column for each, column in zip(plan.rows, funds_by_year(changes, plan.rows, years).T, strict=True)
    }
    funds = np.column_stack([sum(columns[part.row] for part in each.parts or [each]) for each in plan.programmes])
    return rebuilt(funds, plan.current, plan.province.settings["scale_up_years"])


def scenario_tables(
    planner: Planner, allowed: Mapping[str, np.ndarray], *, is_advised: bool
) -> dict[str, pd.DataFrame]:
    """`allowed` is each scenario's spending, years by programmes."""
    outlook, current = planner.judging, planner.plan.current
    today = outlook.follow(np.tile(current, (len(outlook.years), 1)), by_group=True)
    better = _BetterUse(planner) if is_advised else None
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
        reallocated = np.full_like(spending, np.nan)
        if better:
            reallocated, prevented = _better_use(outlook, better, spending)
            harm = np.median(outlook.outcome(_everyone(ahead), "dalys") - before[ALL, "dalys"][1])
            share = np.median(prevented) / harm if harm > 0 else np.nan
            found.setdefault("better_use", []).append((name, *summary(prevented), share))
        for j, programme in enumerate(planner.plan.programmes):
            by_year = zip(outlook.years, spending[:, j], reallocated[:, j], strict=True)
            found.setdefault("funding", []).extend((name, programme.name, current[j], *row) for row in by_year)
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

    yield scenario, "lose_treatment", *summary((turned_out(ahead) - turned_out(today)).clip(0).round())
    costs = [outlook.cost_of_infections(_everyone(each)) for each in (ahead, today)]
    yield scenario, "later_cost", *summary(costs[0] - costs[1])


class _BetterUse:
    """The same money each year, moved towards the allocation with the fewest DALYs. Fixed costs stay as they are.

    That allocation is found at steps of today's spending, on sets that do not judge it, and interpolated between them.
    """

    def __init__(self, planner: Planner) -> None:
        self._planner, self._current = planner, planner.plan.current
        self._is_free = np.array([programme.service != FIXED for programme in planner.plan.programmes])
        self._step = self._current[self._is_free].sum() / _LEVELS
        self._at_level = cache(self._search)

    def _limits(self, money: float) -> Limits:
        """For the money that is not fixed. Fixed costs, which change nothing in the model, are held at 0."""
        limits, today = self._planner.plan.limits, self._current * self._is_free
        floors = limits.floors * self._is_free
        if floors.sum() > money:
            floors = np.minimum(floors, _LEAST_KEPT * today * money / today.sum())
        return Limits(floors, np.where(self._is_free, limits.caps, 0))

    def _search(self, level: int) -> np.ndarray:
        money = level * self._step
        if not money:
            return np.zeros(len(self._current))
        return Search(self._planner.rough, "dalys", self._limits(money)).best(money, [self._current])

    def _best(self, money: float) -> np.ndarray:
        level, part = divmod(money / self._step, 1)
        between = (1 - part) * self._at_level(int(level)) + part * self._at_level(int(level) + 1)
        return self._limits(money).shared_out(between, money)

    def spending(self, scenario: np.ndarray) -> np.ndarray:
        """In the years with a cut."""
        is_cut, best = (scenario < self._current * (1 - 1e-9))[:, self._is_free].any(axis=1), scenario.copy()
        for year in np.flatnonzero(is_cut):
            best[year, self._is_free] = self._best(scenario[year, self._is_free].sum())[self._is_free]
        moved = (np.cumsum(is_cut) / self._planner.plan.province.settings["scale_up_years"]).clip(max=1)
        return scenario + moved[:, None] * (best - scenario)


def _better_use(outlook: Outlook, better: _BetterUse, spending: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spending, and the DALYs that it prevents in each set. If most sets do no better, it is the scenario's own."""
    reallocated = better.spending(spending)
    without, with_it = (outlook.outcome(outlook.follow(each).history, "dalys") for each in (spending, reallocated))
    return (reallocated, without - with_it) if np.median(without - with_it) > 0 else (spending, 0 * without)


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
