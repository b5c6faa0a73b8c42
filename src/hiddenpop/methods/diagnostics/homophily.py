"""Who recruits whom: homophily, differential activity and the approach to equilibrium."""

from __future__ import annotations

import numpy as np

from hiddenpop.errors import count
from hiddenpop.estimation.weights.groups import Groups, equilibrium, transitions
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.methods.diagnostics.findings import CAUTION, FINE, WORRY, Finding, grade, unavailable
from hiddenpop.survey.forest import Forest

_SETTLED = 0.02  # Heckathorn's (2002) tolerance
_MOST_WAVES = 1000


def recruitment_homophily(groups: Groups) -> Finding:
    """Same-group recruitments over the number expected from the margins; 1 means none."""
    counts = groups.recruitments
    total, same = counts.sum(), np.trace(counts)
    expected = counts.sum(axis=0) @ counts.sum(axis=1) / max(total, 1)
    if not 0 < expected < total:
        return unavailable("recruitment_homophily", "too few recruiters and recruits both answered")
    # The ratio's ceiling depends on the groups' sizes, so the verdict uses the share of the way to it.
    verdict = grade((same - expected) / (total - expected), 0.3, 0.6)
    effect = (
        "Chains cross between groups freely enough"
        if verdict == FINE
        else "Chains linger within groups, so the sample says less than its size suggests"
    )
    reason = (
        f"{same / total:.0%} of recruits were in their recruiter's group, against {expected / total:.0%} "
        f"by chance. {effect}."
    )
    return Finding("recruitment_homophily", same / expected, verdict, reason)


def recruits_by_group(groups: Groups, group: int) -> tuple[np.ndarray, np.ndarray]:
    """How many of each person's recruits are in the group, and how many answered at all."""
    linked, n = groups.pair >= 0, len(groups.of)
    recruiters = groups.parent[linked]
    return np.bincount(recruiters, groups.of[linked] == group, n), np.bincount(recruiters, minlength=n)


def population_homophily(
    sample: Sample, groups: Groups, group: int, level: str, ties: tuple[np.ndarray, np.ndarray]
) -> Finding:
    """Ties between a group and the rest that chance would give, over those estimated; 1 means none.

    `ties` holds each person's known ties into the group, and their known ties in all.
    """
    into, known = ties
    informs = groups.member & (known > 0)
    inside = (groups.of == group)[informs]
    stubs = (sample.weights * sample.degree)[informs]
    share_into = into[informs] / known[informs]
    group_stubs, rest = stubs[inside].sum(), stubs[~inside].sum()
    if not group_stubs or not rest:
        return unavailable("population_homophily", "nobody on one side has a known tie", level)
    crossing = (stubs * np.where(inside, 1 - share_into, share_into)).sum()
    if not crossing:
        reason = "no tie between this group and the rest was seen, so its share depends on the seeds."
        return Finding("population_homophily", np.inf, WORRY, reason, level)
    value = 2 * group_stubs * rest / ((group_stubs + rest) * crossing)
    verdict = grade(value, 1.5, 2.5)
    effect = "It is well connected" if verdict == FINE else "It keeps to itself, so chains can miss it or stick in it"
    reason = f"this group has {1 / value:.0%} of the ties to others that random mixing would give. {effect}."
    return Finding("population_homophily", value, verdict, reason, level)


def differential_activity(sample: Sample, groups: Groups, group: int, level: str) -> Finding:
    """The group's weighted mean degree over that of everyone else."""
    weight, stubs = groups.total(sample.weights), groups.total(sample.weights * sample.degree)
    others = np.arange(len(groups)) != group
    value = (stubs[group] / weight[group]) / (stubs[others].sum() / weight[others].sum())
    verdict = grade(max(value, 1 / value), 1.25, 2)
    effect = (
        "Weighting changes its share little"
        if verdict == FINE
        else "Its estimate leans on the weights, and so on how well people reported their network size"
    )
    reason = f"this group's networks are {value:.2f} times as large as other people's. {effect}."
    return Finding("differential_activity", value, verdict, reason, level)


def waves_to_equilibrium(groups: Groups, forest: Forest) -> Finding:
    """Waves until the groups' shares are within two points of equilibrium, from the worst choice of seeds."""
    chances = transitions(groups.recruitments)
    target, shares = equilibrium(chances), chances
    for waves in range(1, _MOST_WAVES):
        if np.abs(shares - target).max() < _SETTLED:
            share_at_equilibrium = float((forest.wave >= waves).mean())
            verdict = FINE if share_at_equilibrium >= 0.5 else CAUTION if share_at_equilibrium > 0 else WORRY
            effect = (
                "The seeds have little hold on the result" if verdict == FINE else "The result may lean to the seeds"
            )
            reason = (
                f"the mix of groups forgets the seeds after {count(waves, 'wave')}, and {share_at_equilibrium:.0%} of "
                f"respondents came that late or later. {effect}."
            )
            return Finding("waves_to_equilibrium", waves, verdict, reason)
        shares = shares @ chances
    reason = "recruitment between the groups never settles, so the result depends on which seeds were chosen."
    return Finding("waves_to_equilibrium", np.inf, WORRY, reason)
