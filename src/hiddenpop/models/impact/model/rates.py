"""From each year's inputs to the rates that the equations need: sizes, partnerships and risks."""

from __future__ import annotations

import math

import numpy as np

from hiddenpop.models.impact.model.layout import (
    ACTS,
    ACUTE_INFECTIOUS,
    ACUTE_YEARS,
    BY_ANAL_SEX,
    BY_NEEDLE,
    BY_OTHER_SEX,
    CLEANED,
    CLEANING_EFFICACY,
    COMMERCIAL,
    CONDOM_EFFECT,
    CONDOM_EFFICACY,
    CONDOM_USE,
    CONDOMS,
    CONDOMS_REPLACED,
    CONDOMS_USED,
    EARLY_START,
    EVEN,
    EXCESS_DEATH,
    EXTRA_USES,
    GROUP,
    GROUP_FIGURES,
    GROUP_IF_ABSENT,
    IF_ABSENT,
    IN_SEX_WORK,
    INITIAL_SUPPRESSED,
    INJECTIONS,
    INJECTS,
    KIND,
    LATE_INFECTIOUS,
    LEAVING,
    NEEDLE,
    NEEDLE_INFECTIOUS,
    OAT_EFFECT,
    ON_OAT,
    ON_PREP,
    OUTREACH,
    PARTNERS,
    PER_ACT,
    PER_INJECTION,
    PERSONAL_USES,
    POLE,
    PREP_EFFECT,
    REPARTNERED,
    SHARED_OFTEN,
    SHARERS,
    SIZE,
    STAGES,
    SUSCEPTIBILITY,
    SYRINGE_EFFECT,
    SYRINGES,
    SYRINGES_REPLACED,
    TESTED,
    TO_MAN,
    TO_WOMAN,
    TREATED_INFECTIOUS,
    TREATMENT,
    UNEVEN,
    UNSUPPRESSED_INFECTIOUS,
    VIRAL_FAILURE,
    WASTED,
    Structure,
    compiled,
)

SHORTEST_STAY = 0.25  # years
_STEADY_ACTS = 12  # a year: a partnership of many more is steady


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
def _partnerships(s: Structure, values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each pair of sides: partnerships a year, acts in each, and condom use.

    A group that gives no number of partners takes what the other pole has left to offer. What
    imbalance remains is split evenly: both poles are scaled to the geometric mean of their totals.
    """
    kinds = s.sides[-1, KIND] + 1 if len(s.sides) else 0
    offers, totals, takers = np.zeros(len(s.sides)), np.zeros((kinds, 2)), np.zeros((kinds, 2))
    for side in range(len(offers)):
        kind, g, partners, pole = (
            s.sides[side, KIND],
            s.sides[side, GROUP],
            s.sides[side, PARTNERS],
            s.sides[side, POLE],
        )
        offers[side] = sizes[g] * _get(values, partners, 0.0)
        totals[kind, pole] += offers[side]
        takers[kind, pole] += sizes[g] * (partners < 0)
    stated = totals.copy()
    for side in range(len(offers)):
        kind, g, partners, pole = (
            s.sides[side, KIND],
            s.sides[side, GROUP],
            s.sides[side, PARTNERS],
            s.sides[side, POLE],
        )
        if partners < 0:
            offers[side] = max(stated[kind, 1 - pole] - stated[kind, pole], 0) * sizes[g] / takers[kind, pole]
            totals[kind, pole] += offers[side]
    found = np.zeros((len(s.pairs), 3))
    for row in range(len(found)):
        a, b = s.pairs[row]
        scale = math.sqrt(totals[s.sides[a, KIND], s.sides[a, POLE]] * totals[s.sides[b, KIND], s.sides[b, POLE]])
        found[row, 0] = offers[a] * offers[b] / scale * (0.5 if a == b else 1) if scale > 0 else 0
        acts, condom = (s.sides[a, ACTS], s.sides[b, ACTS]), (s.sides[a, CONDOM_USE], s.sides[b, CONDOM_USE])
        either = _get(values, max(acts), 1.0), _get(values, max(condom), 0.0)
        found[row, 1] = math.sqrt(either[0] * _get(values, min(acts), either[0]))
        found[row, 2] = (either[1] + _get(values, min(condom), either[1])) / 2
    return found


@compiled
def _balance_condoms(s: Structure, p: np.ndarray, pairs: np.ndarray, actual: float, scenario: float) -> float:
    """Change condom use in sex work so that the condoms used change as the free ones do. Returns the new share."""
    acts = used = 0.0
    for row in range(len(pairs)):
        if s.sides[s.pairs[row, 0], COMMERCIAL]:
            acts += pairs[row, 0] * pairs[row, 1]
            used += pairs[row, 0] * pairs[row, 1] * pairs[row, 2]
    change = (min(scenario * p[CONDOMS_USED], acts) - min(actual * p[CONDOMS_USED], acts)) * (1 - p[CONDOMS_REPLACED])
    change = min(max(change, -used), acts - used)
    for row in range(len(pairs) if change else 0):
        if s.sides[s.pairs[row, 0], COMMERCIAL]:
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
def _risk_ratio(actual: float, scenario: float, needed: float, relative_risk: float) -> float:
    """Risk with `scenario` usable commodities over risk with `actual` ones: (1 - c(1 - r)) / (1 - c0(1 - r)).

    Coverage c is the share of the need that is met. Measured behaviour includes c0 already, so only the change counts.
    """
    if needed <= 0 or actual == scenario:
        return 1.0
    protection = 1 - relative_risk
    return (1 - min(scenario / needed, 1) * protection) / (1 - min(actual / needed, 1) * protection)


@compiled
def _commodities(
    s: Structure, p: np.ndarray, pairs: np.ndarray, injectors: float, actual: np.ndarray, scenario: np.ndarray
) -> tuple[float, float, float, float]:
    """The share who share, condom use in sex work, and the multipliers of risk by needle and in sex work."""
    balanced = scenario if s.balance else actual
    sharers = balanced_sharing(p, injectors, actual[SYRINGES], balanced[SYRINGES])
    condom_use = _balance_condoms(s, p, pairs, actual[CONDOMS], balanced[CONDOMS])
    if s.balance:
        return sharers, condom_use, 1.0, 1.0
    acts = 0.0
    for row in range(len(pairs)):
        acts += pairs[row, 0] * pairs[row, 1] * s.sides[s.pairs[row, 0], COMMERCIAL]
    syringes, usable = p[INJECTIONS] * injectors / max(p[PERSONAL_USES], 1.0), 1 - p[WASTED]
    by_needle = _risk_ratio(actual[SYRINGES] * usable, scenario[SYRINGES] * usable, syringes, p[SYRINGE_EFFECT])
    used = p[CONDOMS_USED]
    in_sex_work = _risk_ratio(actual[CONDOMS] * used, scenario[CONDOMS] * used, acts, p[CONDOM_EFFECT])
    return sharers, condom_use, by_needle, in_sex_work


@compiled
def _sexual_force(
    s: Structure, p: np.ndarray, pairs: np.ndarray, by_group: np.ndarray, multipliers: np.ndarray, force: np.ndarray
) -> None:
    """force[o, g, h, u, k] is the hazard for a member of g from each member of h at stage k of infectiousness.

    o is 1 for the partnerships that outreach can change, and 0 for the others. u is `UNEVEN` for sex work and anal sex.
    """
    stages = (1.0, p[LATE_INFECTIOUS], p[TREATED_INFECTIOUS], p[UNSUPPRESSED_INFECTIOUS], p[ACUTE_INFECTIOUS])
    in_use = STAGES if p[ACUTE_YEARS] > 0 or by_group[:, VIRAL_FAILURE].any() or p[INITIAL_SUPPRESSED] < 1 else 3
    for row in range(len(pairs)):
        for turn in range(2):
            side, other = s.pairs[row, turn], s.pairs[row, 1 - turn]
            g, h, role = s.sides[side, GROUP], s.sides[other, GROUP], s.sides[side, PER_ACT]
            per_act = min(p[TO_MAN], p[TO_WOMAN]) if role == TO_MAN else p[role]
            route = BY_OTHER_SEX if role in (TO_MAN, TO_WOMAN) else BY_ANAL_SEX
            per_act *= by_group[g, SUSCEPTIBILITY]
            meetings = pairs[row, 0] / (by_group[g, SIZE] * by_group[h, SIZE])
            route = IN_SEX_WORK if s.sides[side, COMMERCIAL] else route
            meetings *= multipliers[route]
            meetings *= 1 - by_group[g, ON_PREP] * (1 - p[PREP_EFFECT])
            if route == BY_OTHER_SEX and s.is_general[h]:  # most were infected by the steady partner whom they have
                meetings *= 1 - (1 - p[REPARTNERED]) * -math.expm1(-max(pairs[row, 1] - 1, 0) / _STEADY_ACTS)
            for k in range(in_use):
                risk = partnership_risk(per_act * stages[k], pairs[row, 1], pairs[row, 2], p[CONDOM_EFFICACY])
                force[s.sides[side, OUTREACH], g, h, EVEN if route == BY_OTHER_SEX else UNEVEN, k] += meetings * risk


@compiled
def _group_figures(s: Structure, values: np.ndarray, by_group: np.ndarray) -> None:
    by_group[:, SIZE] = group_sizes(s, values)
    for g in range(len(by_group)):
        by_group[g, TESTED], by_group[g, INJECTS] = values[s.tested[g]], _get(values, s.injecting[g], 0.0)
        by_group[g, LEAVING] = 1 / max(_get(values, s.stay[g], np.inf), SHORTEST_STAY)
        for addition in range(len(GROUP_IF_ABSENT)):
            by_group[g, EXCESS_DEATH + addition] = _get(values, s.additions[g, addition], GROUP_IF_ABSENT[addition])


@compiled
def yearly_rates(
    s: Structure, values: np.ndarray, actual: np.ndarray, scenario: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`values` (years by inputs) were measured while `actual` commodities were handed out.

    Returns `p`, `by_group` and `force` for each year of `scenario`, had it been handed out instead; and each year's
    share who share syringes, and share of commercial acts with a condom.
    """
    years, groups = len(scenario), len(s.male)
    shared, by_group = np.empty((years, len(s.shared))), np.empty((years, groups, GROUP_FIGURES))
    force, behaviour = np.zeros((years, 2, groups, groups, 2, STAGES)), np.empty((years, 2))
    multipliers = np.empty(len(s.drift))
    for year in range(years):
        v, p, figures = values[year], shared[year], by_group[year]
        for index in range(len(p)):
            p[index] = _get(v, s.shared[index], IF_ABSENT[index])
        p[TREATMENT] *= s.rollout[year]
        p[EARLY_START] *= s.for_all[year]
        if p[NEEDLE_INFECTIOUS] < 0:
            p[NEEDLE_INFECTIOUS] = p[TREATED_INFECTIOUS]
        _group_figures(s, v, figures)
        for route in range(len(multipliers)):
            logarithm = 0.0
            for index in s.drift[route]:
                logarithm += _get(v, index, 0.0)
            multipliers[route] = math.exp(logarithm)

        pairs, injectors = _partnerships(s, v, figures[:, SIZE]), (figures[:, INJECTS] * figures[:, SIZE]).sum()
        sharers, condom_use, by_needle, in_sex_work = _commodities(s, p, pairs, injectors, actual[year], scenario[year])
        behaviour[year, SYRINGES], behaviour[year, CONDOMS] = sharers, condom_use
        multipliers[IN_SEX_WORK] *= in_sex_work
        _sexual_force(s, p, pairs, figures, multipliers, force[year])

        shared_uses = p[INJECTIONS] * sharers * p[SHARED_OFTEN] * (max(p[PERSONAL_USES], 1.0) + p[EXTRA_USES])
        per_use = p[PER_INJECTION] * (1 - p[CLEANED] * p[CLEANING_EFFICACY]) * multipliers[BY_NEEDLE] * by_needle
        for g in range(groups):
            unprotected = (1 - figures[g, ON_PREP] * (1 - p[PREP_EFFECT])) * (
                1 - figures[g, ON_OAT] * (1 - p[OAT_EFFECT])
            )
            figures[g, NEEDLE] = figures[g, INJECTS] * shared_uses * per_use * unprotected
    return shared, by_group, force, behaviour
