"""The state in which a run starts."""

from __future__ import annotations

import numpy as np

from hiddenpop.models.impact.model.equations import change, testing_rates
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
    SIZE,
    STATES,
    SUSCEPTIBLE,
    TREATED,
    UNSUPPRESSED,
    Structure,
    compiled,
)
from hiddenpop.models.impact.model.rates import SHORTEST_STAY

_ROUNDS, _FASTEST_GROWTH = 6, 2.0  # a year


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
def starting_state(
    s: Structure, prevalence: np.ndarray, p: np.ndarray, by_group: np.ndarray, force: np.ndarray
) -> np.ndarray:
    """The mix of stages depends on each group's rate of growth, and that on the mix, so the two are iterated."""
    x, slope = np.zeros((len(by_group), FIELDS)), np.zeros((len(by_group), FIELDS))
    infected = by_group[:, SIZE] * prevalence
    x[:, CHRONIC], x[:, SUSCEPTIBLE] = infected, by_group[:, SIZE] - infected
    testing, growth, mix = testing_rates(by_group), np.zeros(len(by_group)), np.zeros(STATES)
    for _ in range(0 if s.as_in_annex else _ROUNDS):
        change(x, p, by_group, force, testing, s.returns_to, slope)
        for g in range(len(by_group)):
            implied = min(max(-slope[g, SUSCEPTIBLE] / max(infected[g], 1e-12), 0.0), _FASTEST_GROWTH)
            growth[g] = (growth[g] + implied) / 2
            _settled_mix(p, testing[g], growth[g] + p[EXIT] + by_group[g, EXCESS_DEATH] + by_group[g, LEAVING], mix)
            _with_cascade(p, mix)
            x[g, 1:STATES] = infected[g] * mix[1:]
    return x
