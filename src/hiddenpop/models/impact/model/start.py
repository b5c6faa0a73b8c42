"""The state in which a run starts."""

from __future__ import annotations

import numpy as np

from hiddenpop.models.impact.model.equations import change
from hiddenpop.models.impact.model.layout import (
    ACUTE,
    ACUTE_YEARS,
    CHRONIC,
    CHRONIC_DEATH,
    CHRONIC_KNOWN,
    CHRONIC_YEARS,
    EXCESS_DEATH,
    EXIT,
    FIELDS,
    INITIAL_AWARE,
    INITIAL_SUPPRESSED,
    INITIAL_TREATED,
    LATE,
    LATE_DEATH,
    LATE_DIAGNOSIS,
    LATE_KNOWN,
    LEAVING,
    RISK,
    SIZE,
    STATES,
    SUSCEPTIBLE,
    TESTING,
    TREATED,
    UNSUPPRESSED,
    Structure,
    compiled,
)
from hiddenpop.models.impact.model.rates import SHORTEST_STAY
from hiddenpop.models.impact.model.strata import stratified

_ROUNDS, _FASTEST_GROWTH = 6, 2.0  # a year
_NEWTON_STEPS = 12


@compiled
def _settled_mix(p: np.ndarray, testing: float, leaving: float, mix: np.ndarray) -> None:
    """The shares in each stage once an untreated epidemic has settled: each stage's inflow over its rate of outflow.

    Growth at rate r thins the older stages as leaving does, so `leaving` includes it.
    """
    progress = 1 / max(p[CHRONIC_YEARS], SHORTEST_STAY)
    chronic_loss, late_loss = progress + p[CHRONIC_DEATH] + leaving, p[LATE_DEATH] + leaving
    mix[:] = 0
    mix[ACUTE] = p[ACUTE_YEARS]  # for one person a year who leaves it
    mix[CHRONIC] = 1 / (chronic_loss + testing)
    mix[CHRONIC_KNOWN] = testing * mix[CHRONIC] / chronic_loss
    mix[LATE] = progress * mix[CHRONIC] / max(late_loss + p[LATE_DIAGNOSIS], 1e-9)
    mix[LATE_KNOWN] = (progress * mix[CHRONIC_KNOWN] + p[LATE_DIAGNOSIS] * mix[LATE]) / max(late_loss, 1e-9)
    mix /= mix.sum()


@compiled
def _with_cascade(p: np.ndarray, mix: np.ndarray) -> None:
    """The first year's stated shares: aware of all with HIV, treated of the aware, and suppressed of the treated."""
    if p[INITIAL_AWARE] >= 0:
        aware = min(p[INITIAL_AWARE] / (1 - mix[ACUTE]), 1.0)  # of those who could be
        for unknown, known in ((CHRONIC, CHRONIC_KNOWN), (LATE, LATE_KNOWN)):
            stage = mix[unknown] + mix[known]
            mix[unknown], mix[known] = stage * (1 - aware), stage * aware
    treated = p[INITIAL_TREATED] * (mix[CHRONIC_KNOWN] + mix[LATE_KNOWN])
    mix[CHRONIC_KNOWN] *= 1 - p[INITIAL_TREATED]
    mix[LATE_KNOWN] *= 1 - p[INITIAL_TREATED]
    mix[TREATED], mix[UNSUPPRESSED] = treated * p[INITIAL_SUPPRESSED], treated * (1 - p[INITIAL_SUPPRESSED])


@compiled
def _infected(prevalence: np.ndarray, by_stratum: np.ndarray) -> np.ndarray:
    """In each stratum. One with risk w has a prevalence of 1 - exp(-wH), for the H that gives its group's."""
    groups, sizes, risks = len(prevalence), by_stratum[:, SIZE], by_stratum[:, RISK]
    if len(by_stratum) == groups:
        return sizes * prevalence
    infected = np.empty(len(by_stratum))
    for g in range(groups):
        people, wanted, hazard = sizes[g] + sizes[g + groups], min(prevalence[g], 1 - 1e-6), 0.0
        for _ in range(_NEWTON_STEPS):
            missing, slope = wanted * people, 1e-300
            for i in (g, g + groups):
                infected[i] = -sizes[i] * np.expm1(-risks[i] * hazard)
                missing -= infected[i]
                slope += risks[i] * (sizes[i] - infected[i])
            hazard += missing / slope
    return infected


@compiled
def starting_state(
    s: Structure, prevalence: np.ndarray, p: np.ndarray, by_group: np.ndarray, force: np.ndarray
) -> np.ndarray:
    """The mix of stages depends on each stratum's rate of growth, and that on the mix, so the two are iterated."""
    by_stratum, by_sex = stratified(s, by_group), np.empty((len(by_group), 2))
    x, slope = np.zeros((len(by_stratum), FIELDS)), np.zeros((len(by_stratum), FIELDS))
    infected = _infected(prevalence, by_stratum)
    x[:, CHRONIC], x[:, SUSCEPTIBLE] = infected, by_stratum[:, SIZE] - infected
    growth, mix = np.zeros(len(x)), np.zeros(STATES)
    for _ in range(0 if s.as_in_annex else _ROUNDS):
        change(x, p, by_stratum, force, s.as_in_annex, by_sex, slope)
        for i, stratum in enumerate(by_stratum):
            implied = min(max(-slope[i, SUSCEPTIBLE] / max(infected[i], 1e-300), 0.0), _FASTEST_GROWTH)
            growth[i] = (growth[i] + implied) / 2
            _settled_mix(p, stratum[TESTING], growth[i] + p[EXIT] + stratum[EXCESS_DEATH] + stratum[LEAVING], mix)
            _with_cascade(p, mix)
            x[i, 1:STATES] = infected[i] * mix[1:]
    return x
