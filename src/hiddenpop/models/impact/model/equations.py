"""The differential equations: those of the Vietnam HIV Model (Annex 2), with format 2's additions.

`x` is groups by fields, `p` the shared inputs, `by_group` each group's figures, and `force` groups by groups by
stages, all as in layout.py. Within a year each group keeps its size: whoever dies or leaves is replaced.

In each group, S is susceptible and A acute; C and L are the chronic and late stages, primed once diagnosed; T is
treated and suppressed, and U treated but unsuppressed. With R = T + U:

    dA/dt  = λS - A/a
    dC/dt  = A/a - (τ + k)C
    dL/dt  = kC - δL
    dC'/dt = τC + d(1 - q)R - (k + es)C'
    dL'/dt = kC' + δL + (f + dq)R - sL'
    dT/dt  = s(eC' + L') + rU - (v + f + d)T
    dU/dt  = vT - (r + f + d)U

λ is the force of infection, by sex and by needle, and a the acute stage's length. The rates are k of progression, τ of
testing, δ of late diagnosis, s of starting treatment (times e in the chronic stage), f of its failure, d of drop-out
(a share q of it to the late stage), v of losing suppression, and r of regaining it.

Each state also loses its deaths and exits, who are replaced in S. With a = 0, new infections enter C at once.
"""

from __future__ import annotations

import math

import numpy as np

from hiddenpop.models.impact.model.layout import (
    ACUTE,
    ACUTE_INFECTIOUS,
    ACUTE_YEARS,
    AIDS_CASES,
    CHRONIC,
    CHRONIC_DEATH,
    CHRONIC_KNOWN,
    CHRONIC_YEARS,
    CIRCLE,
    DEATHS,
    DIAGNOSES,
    DROPOUT,
    EARLY_START,
    EXCESS_DEATH,
    EXIT,
    FAILURE,
    INFECTIONS,
    INJECTS,
    LATE,
    LATE_DEATH,
    LATE_DIAGNOSIS,
    LATE_INFECTIOUS,
    LATE_KNOWN,
    LEAVING,
    NEEDLE,
    NEEDLE_INFECTIOUS,
    PLACES,
    RESUPPRESSION,
    SIZE,
    STARTING,
    STATES,
    STOPPING_LATE,
    SUSCEPTIBLE,
    TESTED,
    TREATED,
    TREATED_DEATH,
    TREATMENT,
    UNSUPPRESSED,
    UNSUPPRESSED_DEATH,
    UNSUPPRESSED_INFECTIOUS,
    VIRAL_FAILURE,
    compiled,
)
from hiddenpop.models.impact.model.rates import SHORTEST_STAY

FILLING_RATE = 3.0  # a year: how fast the number on treatment approaches the number of places
_MOST_TESTED = 0.99


@compiled
def exposure(prevalence: float, circle: float) -> float:
    """The annex's sum over sharing groups, over m^2 (1 - P): exposures per susceptible and use of a shared syringe.

    A fractional group size is a mixture of the two whole sizes beside it.
    """
    total = 0.0
    for m, share in ((int(circle), 1 - circle % 1), (int(circle) + 1, circle % 1)):
        ways = 1.0
        for r in range(1, m if share else 0):
            ways *= (m - r + 1) / r
            total += share * ways * prevalence**r * (1 - prevalence) ** (m - r - 1) * r * (m - r) / (r + 1) / m**2
    return total


@compiled
def testing_rates(by_group: np.ndarray) -> np.ndarray:
    """From the share of each group who are tested in a year."""
    rates = np.empty(len(by_group))
    for g in range(len(by_group)):
        rates[g] = -math.log1p(-min(by_group[g, TESTED], _MOST_TESTED))
    return rates


@compiled
def _exposure_by_needle(x: np.ndarray, p: np.ndarray, by_group: np.ndarray) -> float:
    """All who inject form one pool. Exposures are weighted by the infectiousness of those who have HIV."""
    injectors = infected = infectious = 0.0
    for g in range(len(x)):
        share = by_group[g, INJECTS]
        if share > 0:
            chronic, late = x[g, CHRONIC] + x[g, CHRONIC_KNOWN], x[g, LATE] + x[g, LATE_KNOWN]
            injectors += share * by_group[g, SIZE]
            infected += share * (chronic + late + x[g, TREATED] + x[g, UNSUPPRESSED] + x[g, ACUTE])
            infectious += share * (chronic + late * p[LATE_INFECTIOUS] + x[g, ACUTE] * p[ACUTE_INFECTIOUS])
            infectious += share * (
                x[g, TREATED] * p[NEEDLE_INFECTIOUS] + x[g, UNSUPPRESSED] * p[UNSUPPRESSED_INFECTIOUS]
            )
    return exposure(infected / injectors, p[CIRCLE]) * infectious / infected if infected > 0 else 0.0


@compiled
def _rationing(x: np.ndarray, p: np.ndarray, by_group: np.ndarray) -> tuple[float, float]:
    """The share of those who would start treatment who can, and the rate at which others are made to stop.

    Starts replace those who are lost, and close the gap to the number of places at `FILLING_RATE`.
    """
    if p[PLACES] == np.inf:
        return 1.0, 0.0
    treated = lost = ready = 0.0
    for g in range(len(x)):
        treated += x[g, TREATED] + x[g, UNSUPPRESSED]
        lost += (x[g, TREATED] + x[g, UNSUPPRESSED]) * (
            p[FAILURE] + p[EXIT] + by_group[g, EXCESS_DEATH] + by_group[g, DROPOUT]
        )
        lost += p[TREATED_DEATH] * x[g, TREATED] + p[UNSUPPRESSED_DEATH] * x[g, UNSUPPRESSED]
        ready += p[TREATMENT] * by_group[g, STARTING] * (x[g, LATE_KNOWN] + p[EARLY_START] * x[g, CHRONIC_KNOWN])
    wanted = lost + FILLING_RATE * (p[PLACES] - treated)
    if wanted < 0:
        return 0.0, -wanted / treated
    return (wanted / ready if wanted < ready else 1.0), 0.0


@compiled
def change(
    x: np.ndarray,
    p: np.ndarray,
    by_group: np.ndarray,
    force: np.ndarray,
    testing: np.ndarray,
    returns_to: np.ndarray,
    out: np.ndarray,
) -> None:
    """The right-hand side, dx/dt, into `out`."""
    by_needle = _exposure_by_needle(x, p, by_group)
    admitted, turned_out = _rationing(x, p, by_group)
    progress = 1 / max(p[CHRONIC_YEARS], SHORTEST_STAY)
    for g in range(len(x)):
        hazard = by_group[g, NEEDLE] * by_needle
        for h in range(len(x)):
            hazard += (
                force[g, h, 0] * (x[h, CHRONIC] + x[h, CHRONIC_KNOWN])
                + force[g, h, 1] * (x[h, LATE] + x[h, LATE_KNOWN])
                + force[g, h, 2] * x[h, TREATED]
                + force[g, h, 3] * x[h, UNSUPPRESSED]
                + force[g, h, 4] * x[h, ACUTE]
            )
        new = hazard * x[g, SUSCEPTIBLE]
        now_chronic = x[g, ACUTE] / p[ACUTE_YEARS] if p[ACUTE_YEARS] > 0 else new
        found_early, found_late = testing[g] * x[g, CHRONIC], p[LATE_DIAGNOSIS] * x[g, LATE]
        starting = p[TREATMENT] * by_group[g, STARTING] * admitted
        started_early, started_late = starting * p[EARLY_START] * x[g, CHRONIC_KNOWN], starting * x[g, LATE_KNOWN]
        treated, stopping = x[g, TREATED] + x[g, UNSUPPRESSED], by_group[g, DROPOUT] + turned_out
        stopped_early = stopping * (1 - p[STOPPING_LATE]) * treated
        stopped_late = (p[FAILURE] + stopping * p[STOPPING_LATE]) * treated
        rebounding = by_group[g, VIRAL_FAILURE] * x[g, TREATED] - p[RESUPPRESSION] * x[g, UNSUPPRESSED]

        exit_rate = p[EXIT] + by_group[g, EXCESS_DEATH]
        chronic_loss, late_loss = progress + p[CHRONIC_DEATH] + exit_rate, p[LATE_DEATH] + exit_rate
        treated_loss = p[FAILURE] + stopping + exit_rate
        out[g, ACUTE] = new - now_chronic - exit_rate * x[g, ACUTE]
        out[g, CHRONIC] = now_chronic - found_early - chronic_loss * x[g, CHRONIC]
        out[g, LATE] = progress * x[g, CHRONIC] - found_late - late_loss * x[g, LATE]
        out[g, CHRONIC_KNOWN] = found_early + stopped_early - started_early - chronic_loss * x[g, CHRONIC_KNOWN]
        out[g, LATE_KNOWN] = (
            progress * x[g, CHRONIC_KNOWN] + found_late + stopped_late - started_late - late_loss * x[g, LATE_KNOWN]
        )
        out[g, TREATED] = started_early + started_late - rebounding - (p[TREATED_DEATH] + treated_loss) * x[g, TREATED]
        out[g, UNSUPPRESSED] = rebounding - (p[UNSUPPRESSED_DEATH] + treated_loss) * x[g, UNSUPPRESSED]

        chronic, late = x[g, CHRONIC] + x[g, CHRONIC_KNOWN], x[g, LATE] + x[g, LATE_KNOWN]
        deaths = p[CHRONIC_DEATH] * chronic + p[LATE_DEATH] * late
        deaths += p[TREATED_DEATH] * x[g, TREATED] + p[UNSUPPRESSED_DEATH] * x[g, UNSUPPRESSED]
        out[g, SUSCEPTIBLE] = deaths + exit_rate * (chronic + late + treated + x[g, ACUTE]) - new
        out[g, INFECTIONS], out[g, DEATHS] = new, deaths
        out[g, DIAGNOSES], out[g, AIDS_CASES] = found_early + found_late, found_late + progress * x[g, CHRONIC_KNOWN]
    for g in range(len(x)):
        home = returns_to[g]
        if home >= 0:  # each leaver changes places with someone from home
            relative_size = by_group[g, SIZE] / by_group[home, SIZE]
            for state in range(STATES):
                net = by_group[g, LEAVING] * (x[home, state] * relative_size - x[g, state])
                out[g, state] += net
                out[home, state] -= net
