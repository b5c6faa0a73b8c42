"""Checks of the survey as a whole: its trees and its network sizes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.errors import count
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.methods.diagnostics.findings import FINE, Finding, grade
from hiddenpop.survey.forest import Forest

_EARLY_WAVES = 2


def chain_depth(forest: Forest) -> Finding:
    early = float((forest.wave <= _EARLY_WAVES).mean())
    verdict = grade(early, 0.33, 0.6)
    effect = "most of the sample is far from the seeds" if verdict == FINE else "the choice of seeds may still show"
    return Finding(
        "early_waves", early, verdict, f"{early:.0%} of respondents are in waves 0 to {_EARLY_WAVES}, so {effect}"
    )


def tree_balance(forest: Forest) -> Finding:
    share = float(np.bincount(forest.tree).max() / len(forest))
    verdict = grade(share, 0.5, 0.9)
    effect = (
        "the trees can be checked against each other"
        if verdict == FINE
        else "parts of the population that it never reached could be missed without a sign"
    )
    reason = f"the largest of {count(forest.seeds, 'tree')} holds {share:.0%} of respondents, so {effect}"
    return Finding("largest_tree", share, verdict, reason)


def weight_concentration(sample: Sample) -> Finding:
    """Kish's design effect: what unequal weights alone do to the variance."""
    weights = sample.weights[sample.included]
    kish = float(len(weights) * (weights**2).sum() / weights.sum() ** 2)
    heaviest = np.sort(weights)[-max(1, len(weights) // 20) :].sum() / weights.sum()
    verdict = grade(kish, 2, 4)
    effect = (
        "No few answers dominate" if verdict == FINE else "An error in their network sizes would move the estimates"
    )
    reason = (
        f"unequal network sizes multiply the variance by {kish:.1f}, and the 5% with the smallest networks "
        f"carry {heaviest:.0%} of the weight"
    )
    return Finding("degree_spread", kish, verdict, reason, effect)


def heaping(degree: np.ndarray) -> Finding:
    large = degree[degree >= 8]
    if len(large) < 10:
        return Finding("degree_heaping", np.nan, FINE, "few network sizes are large enough to have been rounded")
    rounded = float((large % 5 == 0).mean())
    verdict = grade(rounded, 0.4, 1)
    effect = "There is little sign of guessing" if verdict == FINE else "People guessed, so the weights are approximate"
    reason = f"{rounded:.0%} of network sizes of 8 or more end in 0 or 5, where about 20% would by chance"
    return Finding("degree_heaping", rounded, verdict, reason, effect)


def design_findings(sample: Sample) -> list[Finding]:
    forest = sample.people.forest
    degree = sample.people.degree[sample.included]
    return [chain_depth(forest), tree_balance(forest), weight_concentration(sample), heaping(degree)]


def degree_distribution(sample: Sample) -> pd.DataFrame:
    reported = sample.included & ~np.isnan(sample.people.degree)
    degree, which, n = np.unique(sample.degree[reported], return_inverse=True, return_counts=True)
    weight = np.bincount(which, sample.weights[reported])
    return pd.DataFrame({"degree": degree, "n": n, "estimate": weight / weight.sum()})
