"""The differential equations: those of the Vietnam HIV Model (Annex 2), with format 2's additions.

`x` is strata by fields, `p` the shared inputs, `by_stratum` each stratum's figures, and `force` one layer of what
`yearly_rates` gives. Within a year each stratum keeps its size: whoever dies or leaves is replaced.

In each stratum, S is susceptible and A acute; C and L are the chronic and late stages, primed once diagnosed; T is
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

A stratum with w times its group's mean risk has w times its hazard by needle, in sex work and in anal sex, and its
members are w times as often the other party. Where places are short, s falls for the chronic stage first.

Each state also loses its deaths and exits, who are replaced in S. With a = 0, new infections enter C at once.
"""

from __future__ import annotations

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
    EVEN,
    EXCESS_DEATH,
    EXIT,
    FAILURE,
    HOME,
    INFECTIONS,
    INJECTS,
    KNOWN_INFECTIOUS,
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
    RISK,
    RISK_VARIANCE,
    SIZE,
    STARTING,
    STATES,
    STOPPING_LATE,
    SUSCEPTIBLE,
    TESTING,
    TREATED,
    TREATED_DEATH,
    TREATMENT,
    UNEVEN,
    UNSUPPRESSED,
    UNSUPPRESSED_DEATH,
    UNSUPPRESSED_INFECTIOUS,
    VIRAL_FAILURE,
    compiled,
)
from hiddenpop.models.impact.model.rates import SHORTEST_STAY

FILLING_RATE = 3.0  # a year: how fast the number on treatment approaches the number of places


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
def _exposure_by_needle(x: np.ndarray, p: np.ndarray, by_stratum: np.ndarray) -> float:
    """All who inject form one pool. Exposures are weighted by the infectiousness of those who have HIV."""
    injectors = infected = infectious = 0.0
    for i in range(len(x)):
        share = by_stratum[i, INJECTS] * by_stratum[i, RISK]
        if share > 0:
            untreated = x[i, CHRONIC] + x[i, CHRONIC_KNOWN] + x[i, LATE] + x[i, LATE_KNOWN] + x[i, ACUTE]
            chronic = x[i, CHRONIC] + x[i, CHRONIC_KNOWN] * p[KNOWN_INFECTIOUS]
            late = x[i, LATE] + x[i, LATE_KNOWN] * p[KNOWN_INFECTIOUS]
            injectors += share * by_stratum[i, SIZE]
            infected += share * (untreated + x[i, TREATED] + x[i, UNSUPPRESSED])
            infectious += share * (chronic + late * p[LATE_INFECTIOUS] + x[i, ACUTE] * p[ACUTE_INFECTIOUS])
            infectious += share * (
                x[i, TREATED] * p[NEEDLE_INFECTIOUS] + x[i, UNSUPPRESSED] * p[UNSUPPRESSED_INFECTIOUS]
            )
    return exposure(infected / injectors, p[CIRCLE]) * infectious / infected if infected > 0 else 0.0


@compiled
def _hazard_by_sex(x: np.ndarray, p: np.ndarray, by_stratum: np.ndarray, force: np.ndarray, out: np.ndarray) -> None:
    """Into out[g, EVEN] and out[g, UNEVEN]: the hazard for someone of group g who has its mean risk."""
    groups = len(force)
    out[:] = 0
    for i in range(len(x)):
        h, risk = i % groups, by_stratum[i, RISK]
        chronic = x[i, CHRONIC] + x[i, CHRONIC_KNOWN] * p[KNOWN_INFECTIOUS]
        late = x[i, LATE] + x[i, LATE_KNOWN] * p[KNOWN_INFECTIOUS]
        treated, unsuppressed, acute = x[i, TREATED], x[i, UNSUPPRESSED], x[i, ACUTE]
        for g in range(groups):
            for kind in range(2):
                if force[g, h, kind, 0] > 0:
                    out[g, kind] += (risk if kind == UNEVEN else 1.0) * (
                        force[g, h, kind, 0] * chronic
                        + force[g, h, kind, 1] * late
                        + force[g, h, kind, 2] * treated
                        + force[g, h, kind, 3] * unsuppressed
                        + force[g, h, kind, 4] * acute
                    )


@compiled
def treatment_flows(x: np.ndarray, p: np.ndarray, by_stratum: np.ndarray) -> tuple[float, float, float, float]:
    """People on treatment; and each year, those lost from it, and those who would start it, late and chronic."""
    treated = lost = ready_late = ready_early = 0.0
    for i in range(len(x)):
        treated += x[i, TREATED] + x[i, UNSUPPRESSED]
        lost += (x[i, TREATED] + x[i, UNSUPPRESSED]) * (
            p[FAILURE] + p[EXIT] + by_stratum[i, EXCESS_DEATH] + by_stratum[i, DROPOUT]
        )
        lost += p[TREATED_DEATH] * x[i, TREATED] + p[UNSUPPRESSED_DEATH] * x[i, UNSUPPRESSED]
        starting = p[TREATMENT] * by_stratum[i, STARTING]
        ready_late += starting * x[i, LATE_KNOWN]
        ready_early += starting * p[EARLY_START] * x[i, CHRONIC_KNOWN]
    return treated, lost, ready_late, ready_early


@compiled
def _rationing(x: np.ndarray, p: np.ndarray, by_stratum: np.ndarray, by_lot: bool) -> tuple[float, float, float]:
    """The shares of the late and the chronic stage who can start treatment, and the rate at which others must stop.

    Starts replace those who are lost, and close the gap to the number of places at `FILLING_RATE`. The sickest go
    first, unless places are drawn `by_lot`.
    """
    if p[PLACES] == np.inf:
        return 1.0, 1.0, 0.0
    treated, lost, ready_late, ready_early = treatment_flows(x, p, by_stratum)
    wanted = lost + FILLING_RATE * (p[PLACES] - treated)
    if wanted < 0:
        return 0.0, 0.0, -wanted / treated
    if wanted >= ready_late + ready_early:
        return 1.0, 1.0, 0.0
    if by_lot:
        return wanted / (ready_late + ready_early), wanted / (ready_late + ready_early), 0.0
    if wanted < ready_late:
        return wanted / ready_late, 0.0, 0.0
    return 1.0, (wanted - ready_late) / ready_early, 0.0


@compiled
def change(
    x: np.ndarray,
    p: np.ndarray,
    by_stratum: np.ndarray,
    force: np.ndarray,
    by_lot: bool,
    by_sex: np.ndarray,
    out: np.ndarray,
) -> None:
    """The right-hand side, dx/dt, into `out`. `by_sex` is working space, of shape (groups, 2)."""
    by_needle = _exposure_by_needle(x, p, by_stratum)
    _hazard_by_sex(x, p, by_stratum, force, by_sex)
    admitted_late, admitted_early, turned_out = _rationing(x, p, by_stratum, by_lot)
    progress = 1 / max(p[CHRONIC_YEARS], SHORTEST_STAY)
    for i in range(len(x)):
        g = i % len(force)
        hazard = by_stratum[i, RISK] * (by_sex[g, UNEVEN] + by_stratum[i, NEEDLE] * by_needle)
        if hazard > 0 and p[RISK_VARIANCE] > 0:
            hazard *= max(x[i, SUSCEPTIBLE] / by_stratum[i, SIZE], 0.0) ** p[RISK_VARIANCE]
        hazard += by_sex[g, EVEN]
        new = hazard * x[i, SUSCEPTIBLE]
        now_chronic = x[i, ACUTE] / p[ACUTE_YEARS] if p[ACUTE_YEARS] > 0 else new
        found_early, found_late = by_stratum[i, TESTING] * x[i, CHRONIC], p[LATE_DIAGNOSIS] * x[i, LATE]
        starting = p[TREATMENT] * by_stratum[i, STARTING]
        started_early = starting * admitted_early * p[EARLY_START] * x[i, CHRONIC_KNOWN]
        started_late = starting * admitted_late * x[i, LATE_KNOWN]
        treated, stopping = x[i, TREATED] + x[i, UNSUPPRESSED], by_stratum[i, DROPOUT] + turned_out
        stopped_early = stopping * (1 - p[STOPPING_LATE]) * treated
        stopped_late = (p[FAILURE] + stopping * p[STOPPING_LATE]) * treated
        rebounding = by_stratum[i, VIRAL_FAILURE] * x[i, TREATED] - p[RESUPPRESSION] * x[i, UNSUPPRESSED]

        exit_rate = p[EXIT] + by_stratum[i, EXCESS_DEATH]
        chronic_loss, late_loss = progress + p[CHRONIC_DEATH] + exit_rate, p[LATE_DEATH] + exit_rate
        treated_loss = p[FAILURE] + stopping + exit_rate
        out[i, ACUTE] = new - now_chronic - exit_rate * x[i, ACUTE]
        out[i, CHRONIC] = now_chronic - found_early - chronic_loss * x[i, CHRONIC]
        out[i, LATE] = progress * x[i, CHRONIC] - found_late - late_loss * x[i, LATE]
        out[i, CHRONIC_KNOWN] = found_early + stopped_early - started_early - chronic_loss * x[i, CHRONIC_KNOWN]
        out[i, LATE_KNOWN] = (
            progress * x[i, CHRONIC_KNOWN] + found_late + stopped_late - started_late - late_loss * x[i, LATE_KNOWN]
        )
        out[i, TREATED] = started_early + started_late - rebounding - (p[TREATED_DEATH] + treated_loss) * x[i, TREATED]
        out[i, UNSUPPRESSED] = rebounding - (p[UNSUPPRESSED_DEATH] + treated_loss) * x[i, UNSUPPRESSED]

        chronic, late = x[i, CHRONIC] + x[i, CHRONIC_KNOWN], x[i, LATE] + x[i, LATE_KNOWN]
        deaths = p[CHRONIC_DEATH] * chronic + p[LATE_DEATH] * late
        deaths += p[TREATED_DEATH] * x[i, TREATED] + p[UNSUPPRESSED_DEATH] * x[i, UNSUPPRESSED]
        out[i, SUSCEPTIBLE] = deaths + exit_rate * (chronic + late + treated + x[i, ACUTE]) - new
        out[i, INFECTIONS], out[i, DEATHS] = new, deaths
        out[i, DIAGNOSES], out[i, AIDS_CASES] = found_early + found_late, found_late + progress * x[i, CHRONIC_KNOWN]
    for i in range(len(x)):
        home = int(by_stratum[i, HOME])
        if home >= 0:  # each leaver changes places with someone from home
            relative_size = by_stratum[i, SIZE] / by_stratum[home, SIZE]
            for state in range(STATES):
                net = by_stratum[i, LEAVING] * (x[home, state] * relative_size - x[i, state])
                out[i, state] += net
                out[home, state] -= net
