"""Who recruits whom: homophily, differential activity and the approach to equilibrium."""

from __future__ import annotations

import numpy as np

from hiddenpop.errors import count
from hiddenpop.estimation.weights.groups import Groups, equilibrium, transitions
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.methods.diagnostics.findings import CAUTION, FINE, WORRY, Finding, grade, normal_tail, unavailable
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
    reason = f"{same / total:.0%} of recruits were in their recruiter's group, against {expected / total:.0%} by chance"
    return Finding("recruitment_homophily", same / expected, verdict, reason, effect, chance=_chance_of_any(groups))


def _recruits_by_group(groups: Groups, group: int) -> tuple[np.ndarray, np.ndarray]:
    """How many of each person's recruits are in the group, and how many answered at all."""
    linked, n = groups.pair >= 0, len(groups.of)
    recruiters = groups.parent[linked]
    return np.bincount(recruiters, groups.of[linked] == group, n), np.bincount(recruiters, minlength=n)


def population_homophily(
    sample: Sample, groups: Groups, group: int, level: str, reported: tuple[np.ndarray, np.ndarray] | None
) -> Finding:
    """Ties between a group and the rest that chance would give, over those estimated; 1 means none.

    `reported` holds each person's ties into the group, and their ties in all. Without it, recruits stand for ties.
    """
    into, known = reported or _recruits_by_group(groups, group)
    chance = 0.0 if reported else _chances_of_homophily(groups)[group]
    informs = groups.member & (known > 0)
    inside = (groups.of == group)[informs]
    stubs = (sample.weights * sample.degree)[informs]
    share_into = into[informs] / known[informs]
    group_stubs, rest = stubs[inside].sum(), stubs[~inside].sum()
    if not group_stubs or not rest:
        return unavailable("population_homophily", "nobody on one side has a known tie", level)
    crossing = (stubs * np.where(inside, 1 - share_into, share_into)).sum()
    if not crossing:
        reason = "no tie between this group and the rest was seen, so its share depends on the seeds"
        return Finding("population_homophily", np.inf, WORRY, reason, level=level, chance=chance)
    value = 2 * group_stubs * rest / ((group_stubs + rest) * crossing)
    verdict = grade(value, 1.5, 2.5)
    effect = "It is well connected" if verdict == FINE else "It keeps to itself, so chains can miss it or stick in it"
    reason = f"this group has {1 / value:.0%} of the ties to others that random mixing would give"
    return Finding("population_homophily", value, verdict, reason, effect, level, chance)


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
    reason = f"this group's networks are {value:.2f} times as large as other people's"
    return Finding(
        "differential_activity", value, verdict, reason, effect, level, _chance_of_activity(sample, groups, group)
    )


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
                f"respondents came that late or later"
            )
            return Finding("waves_to_equilibrium", waves, verdict, reason, effect, chance=_chance_of_any(groups))
        shares = shares @ chances
    reason = "recruitment between the groups never settles, so the result depends on which seeds were chosen"
    return Finding("waves_to_equilibrium", np.inf, WORRY, reason, chance=_chance_of_any(groups))


def _tests(groups: Groups) -> int:
    """Of two groups, each mirrors the other."""
    return len(groups) if len(groups) > 2 else 1


def _chances_of_homophily(groups: Groups) -> np.ndarray:
    """By group: the chance that it would recruit so many of its own, were recruits drawn at random."""
    from scipy.special import bdtrc

    counts = groups.recruitments.astype(int)
    share_of_recruits = counts.sum(axis=0) / max(counts.sum(), 1)
    if len(groups) == 2:  # the binomial would count the smaller group's evidence alone
        (a, b), (c, d) = counts.astype(float)
        spread = np.sqrt((a + b) * (c + d) * (a + c) * (b + d) / max(counts.sum(), 1))
        corrected = a * d - b * c - counts.sum() / 2  # Yates
        return np.full(2, normal_tail(corrected / spread) if spread else 1.0)
    return _tests(groups) * bdtrc(np.diag(counts) - 1, counts.sum(axis=1), share_of_recruits)


def _chance_of_any(groups: Groups) -> float:
    return float(_chances_of_homophily(groups).min())


def _chance_of_activity(sample: Sample, groups: Groups, group: int) -> float:
    """From a z test of the logarithms of network size, in the group and outside it."""
    logs, inside = np.log(sample.degree[groups.member]), (groups.of == group)[groups.member]
    error = logs.std() * np.sqrt(1 / inside.sum() + 1 / (~inside).sum())
    score = abs(logs[inside].mean() - logs[~inside].mean()) / error if error else 0.0
    return 2 * normal_tail(score) * _tests(groups)
