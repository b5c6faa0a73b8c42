"""The years ahead, compiled: each year's money is paid out, and then the epidemic runs through that year."""

from __future__ import annotations

import numpy as np

from hiddenpop.models.impact.budget.coverage import GROUP_LEVERS, Draws, Services, effects_of
from hiddenpop.models.impact.model.engine import advance
from hiddenpop.models.impact.model.equations import treatment_flows
from hiddenpop.models.impact.model.layout import (
    CHRONIC_KNOWN,
    FIELDS,
    LATE_KNOWN,
    PLACES,
    STAGES,
    STOPPING_LATE,
    TESTED,
    TREATED,
    UNSUPPRESSED,
    Structure,
    compiled,
)
from hiddenpop.models.impact.model.strata import add_strata, stratified


@compiled
def _changed_figures(by_group: np.ndarray, ratios: np.ndarray, more_tested: np.ndarray) -> np.ndarray:
    figures = by_group.copy()
    for g in range(len(figures)):
        figures[g, TESTED] = max(figures[g, TESTED] + more_tested[g], 0.0)
        for lever in range(len(GROUP_LEVERS)):
            figures[g, GROUP_LEVERS[lever]] *= ratios[g * len(GROUP_LEVERS) + lever]
    return figures


@compiled
def _change_force(layers: np.ndarray, ratios: np.ndarray, force: np.ndarray) -> None:
    groups = len(force)
    of_layers = ratios[groups * len(GROUP_LEVERS) :].reshape(2, groups, groups)
    for g in range(groups):
        for h in range(groups):
            fixed, reached = of_layers[0, g, h], of_layers[1, g, h]
            for kind in range(2):
                for k in range(STAGES):
                    force[g, h, kind, k] = fixed * layers[0, g, h, kind, k] + reached * layers[1, g, h, kind, k]


@compiled
def _bought(relative_spending: float, relative_cost: float) -> float:
    """Places, as a multiple of today's. What further places cost is uncertain; today's is not."""
    return relative_spending if relative_spending <= 1 else 1 + (relative_spending - 1) / relative_cost


@compiled
def _pass_on(surplus: float, services: Services, spending: np.ndarray) -> None:
    """To the other services, in proportion to their spending and up to their caps.

    Money that was cut from the budget takes its share with it, so that closing one service never enriches another.
    """
    moved_to_treatment = max(spending[services.treatment] + surplus - services.current[services.treatment], 0.0)
    before_any_cut = services.current[services.takes_surplus].sum() - moved_to_treatment
    shared_by = max(spending[services.takes_surplus].sum(), before_any_cut)
    for j in range(len(spending) if shared_by > 0 else 0):
        if services.takes_surplus[j]:
            spending[j] = max(spending[j], min(spending[j] * (1 + surplus / shared_by), services.caps[j]))


@compiled
def _turn_out(x: np.ndarray, p: np.ndarray) -> None:
    """Those on treatment for whom no place is paid lose it at once."""
    treated = x[:, TREATED].sum() + x[:, UNSUPPRESSED].sum()
    for i in range(len(x) if treated > p[PLACES] else 0):
        for state in (TREATED, UNSUPPRESSED):
            stopping = x[i, state] * (1 - p[PLACES] / treated)
            x[i, state] -= stopping
            x[i, LATE_KNOWN] += stopping * p[STOPPING_LATE]
            x[i, CHRONIC_KNOWN] += stopping * (1 - p[STOPPING_LATE])


@compiled
def project(
    s: Structure,
    states: np.ndarray,
    rates: tuple[np.ndarray, np.ndarray, np.ndarray],
    services: Services,
    draws: Draws,
    allowed: np.ndarray,
    overlapping: bool,
    rows: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The history, (sets, years + 1, rows, fields); what was spent, (sets, years, programmes); and the places paid.

    The history's `rows` are the groups, or 1 for everyone together.

    `allowed` is years by programmes. Treatment pays for those on it and the year's net starts, up to what it is
    allowed. The other services share the rest of its money.
    """
    shared, by_group, layers = rates
    sets, years, groups = by_group.shape[:3]
    history, spent = np.empty((sets, years + 1, rows, FIELDS)), np.empty((sets, years, allowed.shape[1]))
    room, force = np.zeros((5, states.shape[1], FIELDS)), np.empty((groups, groups, 2, STAGES))
    places, j = np.empty((sets, years)), services.treatment
    for run in range(sets):
        x = states[run].copy()
        add_strata(x, history[run, 0])
        risk_today, tested_today = effects_of(services, draws, run, services.current, overlapping)
        for year in range(years):
            p, spending = shared[run, year].copy(), allowed[year].copy()
            risk, tested = effects_of(services, draws, run, spending, overlapping)
            figures = _changed_figures(by_group[run, year], risk / risk_today, tested - tested_today)
            if j >= 0 and p[PLACES] > 0:
                treated, lost, ready_late, ready_early = treatment_flows(x, p, stratified(s, figures))
                needed = (treated + max(ready_late + ready_early - lost, 0.0)) / p[PLACES]
                affordable = _bought(spending[j] / services.current[j], draws.relative_cost[run, j])
                p[PLACES] *= min(needed, affordable)
                if needed < affordable:
                    spending[j] = services.current[j] * _bought(needed, 1 / draws.relative_cost[run, j])
                    _pass_on(allowed[year, j] - spending[j], services, spending)
                    risk, tested = effects_of(services, draws, run, spending, overlapping)
                    figures = _changed_figures(by_group[run, year], risk / risk_today, tested - tested_today)
                _turn_out(x, p)
            _change_force(layers[run, year], risk / risk_today, force)
            advance(s, x, p, figures, force, room)
            add_strata(x, history[run, year + 1])
            spent[run, year], places[run, year] = spending, p[PLACES]
    return history, spent, places
