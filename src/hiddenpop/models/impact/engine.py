"""The differential equations of the Vietnam HIV Model (Annex 2), compiled.

Inputs are constant within a year, and so is every group's size: whoever dies or leaves is replaced.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numba
import numpy as np

# A group's six states, then its running totals.
SUSCEPTIBLE, CHRONIC, LATE, CHRONIC_KNOWN, LATE_KNOWN, TREATED, INFECTIONS, DEATHS, DIAGNOSES, AIDS_CASES = range(10)
STATES, FIELDS = 6, 10
SYRINGES, CONDOMS = range(2)

SHARED = (
    "transmission_per_act_male_to_female",
    "transmission_per_act_female_to_male",
    "transmission_per_act_male_to_male",
    "condom_efficacy",
    "years_in_chronic_stage",
    "art_failure_rate",
    "background_exit_rate",
    "death_rate_chronic_untreated",
    "death_rate_late_stage_untreated",
    "death_rate_on_art",
    "late_stage_diagnosis_rate",
    "treatment_start_rate",
    "infectiousness_late_stage",
    "infectiousness_on_treatment",
    "fraction_free_condoms_used_in_sex_work",
    "fraction_free_condoms_replaced",
)
TO_WOMAN, TO_MAN, BETWEEN_MEN, CONDOM_EFFICACY, CHRONIC_YEARS, FAILURE, EXIT, CHRONIC_DEATH = range(8)
LATE_DEATH, TREATED_DEATH, LATE_DIAGNOSIS, TREATMENT, LATE_INFECTIOUS, TREATED_INFECTIOUS = range(8, 14)
CONDOMS_USED, CONDOMS_REPLACED = 14, 15
INJECTING = (
    "transmission_per_contaminated_injection",
    "injections_per_year",
    "fraction_sharing_syringes",
    "fraction_injections_shared",
    "sharing_group_size",
    "uses_per_personal_syringe",
    "extra_uses_when_shared",
    "fraction_shared_syringes_cleaned",
    "syringe_cleaning_efficacy",
    "fraction_syringes_wasted",
    "fraction_free_syringes_replaced",
)
PER_INJECTION, INJECTIONS, SHARERS, SHARED_OFTEN, CIRCLE, PERSONAL_USES, EXTRA_USES, CLEANED = range(16, 24)
CLEANING_EFFICACY, WASTED, SYRINGES_REPLACED = range(24, 27)

_STEPS_PER_EVENT = 7  # Runge-Kutta steps within the mean waiting time of the fastest process
_SHORTEST_STAY = 0.25  # years
compiled = numba.njit(cache=True, nogil=True, error_model="numpy")


class Structure(NamedTuple):
    """Groups and partnerships, as indices into the inputs. -1 stands for none."""

    shared: np.ndarray  # in the order of SHARED, then INJECTING
    male: np.ndarray
    size_factors: np.ndarray  # groups by factors; -2 - i stands for one minus input i
    is_rest: np.ndarray  # whether the group is everyone else of its sex
    returns_to: np.ndarray
    stay: np.ndarray
    tested: np.ndarray
    injecting: np.ndarray
    initial: np.ndarray
    sides: np.ndarray  # rows of (kind of partnership, group, partners, acts, condom use, commercial)
    pairs: np.ndarray  # rows of two sides that meet
    rollout: np.ndarray  # each year's share of the full rate of starting treatment


@compiled
def _get(values: np.ndarray, index: int, otherwise: float) -> float:
    return values[index] if index >= 0 else otherwise


@compiled
def group_sizes(s: Structure, values: np.ndarray) -> np.ndarray:
    sizes = np.ones(len(s.male))
    for g in range(len(sizes)):
        for index in s.size_factors[g]:
            sizes[g] *= 1 - values[-2 - index] if index < -1 else _get(values, index, 1.0)
    for rest in np.flatnonzero(s.is_rest):
        sizes[rest] -= sizes[(s.male == s.male[rest]) & ~s.is_rest].sum()
    return np.maximum(sizes, 1e-6)


@compiled
def partnership_risk(per_act: float, acts: float, condom_use: float, efficacy: float) -> float:
    """The chance of infection in a year's acts with one infected partner."""
    per_act = min(per_act, 1 - 1e-12)
    return -math.expm1(
        acts * ((1 - condom_use) * math.log1p(-per_act) + condom_use * math.log1p(-(1 - efficacy) * per_act))
    )


@compiled
def exposure(prevalence: float, circle: float) -> float:
    """The annex's sum over sharing groups, over m^2 (1 - P): exposures per susceptible and use of a shared syringe.

    A fractional group size is a mixture of the two whole sizes beside it.
    """
    total = 0.0
    for m, share in ((int(circle), 1 - circle % 1), (int(circle) + 1, circle % 1)):
        ways = 1.0
        for r in range(1, m):
            ways *= (m - r + 1) / r
            total += share * ways * prevalence**r * (1 - prevalence) ** (m - r - 1) * r * (m - r) / (r + 1) / m**2
    return total


@compiled
def _partnerships(s: Structure, values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each pair of sides: partnerships a year, acts in each, and condom use.

    A group that gives no number of partners takes what the other sex has left to offer. What
    imbalance remains is split evenly: both sexes are scaled to the geometric mean of their totals.
    """
    kinds = s.sides[-1, 0] + 1 if len(s.sides) else 0
    offers, totals, takers = np.zeros(len(s.sides)), np.zeros((kinds, 2)), np.zeros((kinds, 2))
    for side in range(len(offers)):
        kind, g, partners = s.sides[side, :3]
        offers[side] = sizes[g] * _get(values, partners, 0.0)
        totals[kind, s.male[g]] += offers[side]
        takers[kind, s.male[g]] += sizes[g] * (partners < 0)
    stated = totals.copy()
    for side in range(len(offers)):
        kind, g, partners = s.sides[side, :3]
        if partners < 0:
            offers[side] = (
                max(stated[kind, 1 - s.male[g]] - stated[kind, s.male[g]], 0) * sizes[g] / takers[kind, s.male[g]]
            )
            totals[kind, s.male[g]] += offers[side]
    found = np.zeros((len(s.pairs), 3))
    for row in range(len(found)):
        a, b = s.pairs[row]
        scale = math.sqrt(totals[s.sides[a, 0], s.male[s.sides[a, 1]]] * totals[s.sides[b, 0], s.male[s.sides[b, 1]]])
        found[row, 0] = offers[a] * offers[b] / scale * (0.5 if a == b else 1) if scale > 0 else 0
        acts, condom = (s.sides[a, 3], s.sides[b, 3]), (s.sides[a, 4], s.sides[b, 4])
        either = _get(values, max(acts), 1.0), _get(values, max(condom), 0.0)
        found[row, 1] = math.sqrt(either[0] * _get(values, min(acts), either[0]))
        found[row, 2] = (either[1] + _get(values, min(condom), either[1])) / 2
    return found


@compiled
def _balance_condoms(s: Structure, p: np.ndarray, pairs: np.ndarray, actual: float, scenario: float) -> float:
    """Change condom use in sex work so that the condoms used change as the free ones do. Returns the new share."""
    acts = used = 0.0
    for row in range(len(pairs)):
        if s.sides[s.pairs[row, 0], 5]:
            acts += pairs[row, 0] * pairs[row, 1]
            used += pairs[row, 0] * pairs[row, 1] * pairs[row, 2]
    change = (min(scenario * p[CONDOMS_USED], acts) - min(actual * p[CONDOMS_USED], acts)) * (1 - p[CONDOMS_REPLACED])
    change = min(max(change, -used), acts - used)
    for row in range(len(pairs) if change else 0):
        if s.sides[s.pairs[row, 0], 5]:
            pairs[row, 2] += change * (pairs[row, 2] / used if change < 0 else (1 - pairs[row, 2]) / (acts - used))
    return (used + change) / acts if acts else np.nan


@compiled
def balanced_sharing(p: np.ndarray, injectors: float, actual: float, scenario: float) -> float:
    """The share who share at which the syringes used change as the free ones do, within 0 to 1.

    Syringes used are n N [1/dp - s q (1/dp - 1/ds)]. Free ones beyond what everyone could use are wasted.
    """
    personal = max(p[PERSONAL_USES], 1.0)
    needed, usable = p[INJECTIONS] * injectors / personal, 1 - p[WASTED]
    change = (min(scenario * usable, needed) - min(actual * usable, needed)) * (1 - p[SYRINGES_REPLACED])
    slope = needed * p[SHARED_OFTEN] * (1 - personal / (personal + p[EXTRA_USES]))
    return min(max(p[SHARERS] - change / slope, 0.0), 1.0) if slope > 0 else p[SHARERS]


@compiled
def _sexual_force(s: Structure, p: np.ndarray, pairs: np.ndarray, sizes: np.ndarray, force: np.ndarray) -> None:
    """force[g, h, k] is the hazard for a member of g from each member of h who is chronic, late or treated."""
    force[:] = 0
    for row in range(len(pairs)):
        one, other = s.sides[s.pairs[row, 0], 1], s.sides[s.pairs[row, 1], 1]
        for g, h in ((one, other), (other, one)):
            per_act = p[TO_WOMAN] if not s.male[g] else p[BETWEEN_MEN] if s.male[h] else min(p[TO_MAN], p[TO_WOMAN])
            for k, relative in enumerate((1.0, p[LATE_INFECTIOUS], p[TREATED_INFECTIOUS])):
                risk = partnership_risk(per_act * relative, pairs[row, 1], pairs[row, 2], p[CONDOM_EFFICACY])
                force[g, h, k] += pairs[row, 0] * risk / (sizes[g] * sizes[h])


@compiled
def _change(
    x: np.ndarray,
    p: np.ndarray,
    force: np.ndarray,
    own: np.ndarray,
    returns_to: np.ndarray,
    shared_risk: float,
    out: np.ndarray,
) -> None:
    """The right-hand side. `own` has each group's size, testing rate, share injecting and rate of leaving."""
    injectors = infected = infectious = 0.0
    for g in range(len(x)):
        chronic, late = x[g, CHRONIC] + x[g, CHRONIC_KNOWN], x[g, LATE] + x[g, LATE_KNOWN]
        injectors += own[g, 2] * own[g, 0]
        infected += own[g, 2] * (chronic + late + x[g, TREATED])
        infectious += own[g, 2] * (chronic + late * p[LATE_INFECTIOUS] + x[g, TREATED] * p[TREATED_INFECTIOUS])
    by_needle = shared_risk * exposure(infected / injectors, p[CIRCLE]) * infectious / infected if infected > 0 else 0.0
    progress = 1 / max(p[CHRONIC_YEARS], _SHORTEST_STAY)
    for g in range(len(x)):
        hazard = own[g, 2] * by_needle
        for h in range(len(x)):
            hazard += force[g, h, 0] * (x[h, CHRONIC] + x[h, CHRONIC_KNOWN])
            hazard += force[g, h, 1] * (x[h, LATE] + x[h, LATE_KNOWN]) + force[g, h, 2] * x[h, TREATED]
        new, early_found, late_found = (
            hazard * x[g, SUSCEPTIBLE],
            own[g, 1] * x[g, CHRONIC],
            p[LATE_DIAGNOSIS] * x[g, LATE],
        )
        started = p[TREATMENT] * x[g, LATE_KNOWN] - p[FAILURE] * x[g, TREATED]
        chronic_loss, late_loss = progress + p[CHRONIC_DEATH] + p[EXIT], p[LATE_DEATH] + p[EXIT]
        out[g, CHRONIC] = new - early_found - chronic_loss * x[g, CHRONIC]
        out[g, LATE] = progress * x[g, CHRONIC] - late_found - late_loss * x[g, LATE]
        out[g, CHRONIC_KNOWN] = early_found - chronic_loss * x[g, CHRONIC_KNOWN]
        out[g, LATE_KNOWN] = progress * x[g, CHRONIC_KNOWN] + late_found - started - late_loss * x[g, LATE_KNOWN]
        out[g, TREATED] = started - (p[TREATED_DEATH] + p[EXIT]) * x[g, TREATED]
        out[g, INFECTIONS], out[g, DIAGNOSES] = new, early_found + late_found
        out[g, AIDS_CASES] = late_found + progress * x[g, CHRONIC_KNOWN]
        chronic, late = x[g, CHRONIC] + x[g, CHRONIC_KNOWN], x[g, LATE] + x[g, LATE_KNOWN]
        out[g, DEATHS] = p[CHRONIC_DEATH] * chronic + p[LATE_DEATH] * late + p[TREATED_DEATH] * x[g, TREATED]
        out[g, SUSCEPTIBLE] = out[g, DEATHS] + p[EXIT] * (chronic + late + x[g, TREATED]) - new
    for g in range(len(x)):
        home = returns_to[g]
        for state in range(STATES if home >= 0 else 0):  # each leaver changes places with someone from home
            net = own[g, 3] * (x[home, state] * own[g, 0] / own[home, 0] - x[g, state])
            out[g, state] += net
            out[home, state] -= net


@compiled
def simulate(
    s: Structure, values: np.ndarray, actual: np.ndarray, scenario: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Run with `values` (years by inputs), which were measured while `actual` commodities were handed out.

    Returns the fields at the start of each year and at the end; and each year's share who share
    syringes, and share of commercial acts with a condom, had `scenario` been handed out instead.
    """
    years, groups = len(scenario), len(s.male)
    sizes = group_sizes(s, values.sum(axis=0) / len(values))
    history, behaviour = np.zeros((years + 1, groups, FIELDS)), np.zeros((years, 2))
    x = np.zeros((groups, FIELDS))
    p, own, force = np.zeros(len(s.shared)), np.zeros((groups, 4)), np.zeros((groups, groups, 3))
    slopes, trial = np.zeros((4, groups, FIELDS)), np.zeros((groups, FIELDS))
    for g in range(groups):  # early in an epidemic, infections are recent and undiagnosed
        x[g, CHRONIC] = sizes[g] * values[0, s.initial[g]]
        x[g, SUSCEPTIBLE] = sizes[g] - x[g, CHRONIC]
    history[0] = x
    for year in range(years):
        v = values[year]
        for index in range(len(p)):
            p[index] = _get(v, s.shared[index], 0.0)
        p[TREATMENT] *= s.rollout[year]
        own[:, 0] = sizes
        for g in range(groups):
            own[g, 1], own[g, 2] = -math.log1p(-min(v[s.tested[g]], 0.99)), _get(v, s.injecting[g], 0.0)
            own[g, 3] = 1 / max(_get(v, s.stay[g], np.inf), _SHORTEST_STAY)
        pairs = _partnerships(s, v, sizes)
        behaviour[year, CONDOMS] = _balance_condoms(s, p, pairs, actual[year, CONDOMS], scenario[year, CONDOMS])
        sharers = balanced_sharing(p, (own[:, 2] * sizes).sum(), actual[year, SYRINGES], scenario[year, SYRINGES])
        behaviour[year, SYRINGES] = sharers
        shared_risk = p[INJECTIONS] * sharers * p[SHARED_OFTEN] * (max(p[PERSONAL_USES], 1.0) + p[EXTRA_USES])
        shared_risk *= p[PER_INJECTION] * (1 - p[CLEANED] * p[CLEANING_EFFICACY])
        _sexual_force(s, p, pairs, sizes, force)
        left = 1.0
        while left > 0:
            _change(x, p, force, own, s.returns_to, shared_risk, slopes[0])
            step = min(1 / (_STEPS_PER_EVENT * _fastest(x, slopes[0], p, own, s.returns_to)), left)
            for stage, reach in ((1, step / 2), (2, step / 2), (3, step)):
                for g in range(groups):
                    for field in range(STATES):
                        trial[g, field] = x[g, field] + reach * slopes[stage - 1, g, field]
                _change(trial, p, force, own, s.returns_to, shared_risk, slopes[stage])
            for g in range(groups):
                for field in range(FIELDS):
                    middle = slopes[1, g, field] + slopes[2, g, field]
                    x[g, field] += step / 6 * (slopes[0, g, field] + 2 * middle + slopes[3, g, field])
            left -= step
        history[year + 1] = x
    return history, behaviour


@compiled
def _fastest(x: np.ndarray, slope: np.ndarray, p: np.ndarray, own: np.ndarray, returns_to: np.ndarray) -> float:
    """The largest rate at which any state is being emptied, or an epidemic is growing."""
    rate = max(p[LATE_DEATH] + max(p[LATE_DIAGNOSIS], p[TREATMENT]), p[FAILURE] + p[TREATED_DEATH], 0.5) + p[EXIT]
    for g in range(len(x)):
        infected = own[g, 0] - x[g, SUSCEPTIBLE]
        turnover = own[g, 3] * (1 + own[g, 0] / own[returns_to[g], 0]) if returns_to[g] >= 0 else 0.0
        rate = max(
            rate,
            slope[g, INFECTIONS] / max(min(x[g, SUSCEPTIBLE], infected + 0.002 * own[g, 0]), 1e-300)
            + turnover
            + own[g, 1],
        )
    return min(rate, 2000.0)


@compiled
def simulate_many(
    s: Structure, bands: np.ndarray, positions: np.ndarray, actual: np.ndarray, scenario: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`simulate` for each row of positions within the inputs' bands."""
    history = np.empty((len(positions), len(scenario) + 1, len(s.male), FIELDS))
    behaviour, values = np.empty((len(positions), len(scenario), 2)), np.empty((bands.shape[2], len(bands)))
    for run in range(len(positions)):
        for index in range(len(bands)):
            position = positions[run, index]
            for year in range(len(values)):
                peak = bands[index, 1, year]
                values[year, index] = peak + abs(position) * (bands[index, 0 if position < 0 else 2, year] - peak)
        history[run], behaviour[run] = simulate(s, values, actual, scenario)
    return history, behaviour
