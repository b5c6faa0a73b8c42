"""What a planner must be told before following the advice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hiddenpop.errors import listing
from hiddenpop.messages import setting
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.programmes import FIXED, TREATMENT
from hiddenpop.models.impact.model.layout import PLACES
from hiddenpop.results import Note

_COST_DISAGREEMENT = 1.5  # times
_CLOSED = 0.01  # of a programme's spending


def cautions(planner: Planner, advised: np.ndarray) -> list[Note]:
    found = [*_of_the_advice(planner, advised), *of_the_costs(planner)]
    return [Note(caution, warning=True, kind="budget") for caution in found]


def _of_the_advice(planner: Planner, advised: np.ndarray) -> Iterator[str]:
    plan = planner.plan
    sums = list(zip(plan.programmes, advised, strict=True))
    if closed := [each.name for each, sum_ in sums if sum_ < _CLOSED * each.spending and each.service != FIXED]:
        yield (
            f"The advice leaves nothing for: {listing(closed, separator='; ')}. The model counts only HIV, and not "
            "what else a service does or how hard it is to rebuild. Give a floor to any that must stay."
        )
    if cut := [each.name for each, sum_ in sums if sum_ < each.spending and each.service == FIXED]:
        yield (
            f"These fixed costs fall to the floor that they were given: {listing(cut, separator='; ')}. The model "
            "counts the saving, but not the harm."
        )
    if plan.province.scenarios:
        yield (
            "The Scenarios sheet was not used: it is for impact run. To try another total, give "
            f"{setting('budget')}; to hold a programme at a sum, give that as its floor and its cap."
        )


def of_the_costs(planner: Planner) -> Iterator[str]:
    plan, coverage = planner.plan, planner.judging.coverage
    for what, names in (("costs", plan.assumed_costs), ("effects", plan.assumed_effects)):
        if names:
            yield f"This run is illustrative. It rests on assumed {what} for: {listing(names, separator='; ')}."
    province, today = plan.province, int(plan.province.settings["advice_from"]) - 1
    if np.ptp(province.inputs.bands[province.structure.shared[PLACES], 1, province.years >= today]):
        yield (
            f"people_on_treatment has figures after {today}. Today's spending is taken to buy the places of {today}. "
            "If it is of a later year, raise advice_from; if those figures are targets, delete them."
        )
    for j, programme in enumerate(plan.programmes):
        name, covered, eligible = programme.name, programme.covered, np.median(coverage.eligible[:, j])
        implied, stated = np.median(coverage.unit_cost[:, j]), programme.unit_cost[0]
        if programme.service == FIXED:
            continue
        if programme.service == TREATMENT:
            implied = programme.spending / max(np.median(planner.judging.places[:, 0]), 1)
        elif 1 < covered <= 100:
            remedy = f"For {covered:g}%, write {covered / 100:g}."
            yield f"{name} is taken to cover {covered:g} people, of about {eligible:,.0f}. {remedy}"
        elif (share := covered if covered <= 1 else covered / eligible) > programme.reach[0]:
            yield (
                f"{name} is said to cover {share:.0%} of those eligible, but can reach only {programme.reach[0]:.0%}, "
                "which was used. Check covered, reach and the group's size."
            )
        if max(implied / stated, stated / implied) > _COST_DISAGREEMENT:
            yield (
                f"The spending and coverage of {name} imply a unit cost of {implied:,.1f}, not the {stated:,.1f} that "
                "is stated. The first was used."
            )
