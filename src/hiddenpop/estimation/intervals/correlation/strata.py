"""A weighted mean within a domain, when the population's strata have known sizes: its sites, or raking's margins.

A domain is a subgroup, or those to whom a question applies. Its mean is

    theta = sum_s N_s p_s a_s / sum_s N_s p_s

where stratum s has N_s people, a share p_s of them in the domain, and the mean a_s there. N_s is known, but p_s and a_s
are estimated. Linearised, person i of stratum s adds

    D_i (y_i - a_s)   +   (a_s - theta) (D_i - p_s)

to the error, where D_i is 1 in the domain and 0 outside. The first term is the error within strata. The second is the
error in the domain's composition, and vanishes if the domain is everyone. With several margins, each subtraction of a
stratum's mean becomes a regression on the margins (Deville and Särndal 1992).

Differences between strata are thus neither ignored, which would be too sure, nor taken for correlation within trees.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.estimation.intervals.correlation.effective_size import effective_sizes
from hiddenpop.estimation.weights.raking import Raking
from hiddenpop.estimation.weights.sample import Sample

_PEOPLE_PER_STRATUM = 3  # with fewer, the strata's means would absorb the spread that the interval is made from


@dataclass(frozen=True, eq=False)
class Stratified:
    residuals: np.ndarray  # (people, statistics): the errors within strata
    composition_variance: np.ndarray  # (subgroups, statistics)


def stratify(sample: Sample, residuals: np.ndarray, weights: np.ndarray, everyone: np.ndarray) -> Stratified:
    """Split the `residuals` about each subgroup's mean into the two terms.

    weights: (people, subgroups), summing to 1 in each. everyone: (people,), the weights that meet the known sizes.
    """
    within = residuals.copy(order="K")
    composition_variance = np.zeros((weights.shape[1], residuals.shape[1]))
    if sample.raking is None:
        return Stratified(within, composition_variance)
    for subgroup, own_weights in enumerate(weights.T):
        domain = own_weights > 0
        if not _worth_stratifying(sample.raking, domain):
            continue
        within[domain] = sample.raking.unexplained(residuals, own_weights)[domain]
        if (everyone[~domain] > 0).any():
            stratum_effects = sample.raking.fitted(residuals, own_weights) * domain[:, None]  # D_i (a_s - theta)
            composition_variance[subgroup] = _composition_variance(
                sample, sample.raking, stratum_effects, domain, everyone
            )
    return Stratified(within, composition_variance)


def _worth_stratifying(raking: Raking, domain: np.ndarray) -> bool:
    free_means = 1 + sum(len(np.unique(codes)) - 1 for codes in raking.codes[domain].T)
    return 1 < free_means <= domain.sum() / _PEOPLE_PER_STRATUM


def _composition_variance(
    sample: Sample, raking: Raking, stratum_effects: np.ndarray, domain: np.ndarray, everyone: np.ndarray
) -> np.ndarray:
    """deff * sum_i w_i^2 u_i^2 / (sum_i w_i D_i)^2, as (statistics,), for u_i = (a_s - theta) (D_i - p_s).

    deff is the design effect of correlation for being in the domain, fitted as for any other trait.
    """
    weights = everyone / everyone.sum()
    errors = raking.unexplained(stratum_effects, weights)
    if_independent = (weights**2 * sample.unsampled) @ errors**2 / weights[domain].sum() ** 2
    membership = raking.unexplained(1.0 * domain[:, None], weights) * (weights > 0)[:, None]
    if np.abs(membership).max() < 1e-9:  # the domain is made of whole strata
        return np.zeros(errors.shape[1])
    effective_size = effective_sizes(sample.people.forest, membership, weights[:, None], sample.options.confidence)
    kish_size = 1 / (weights**2).sum()
    return if_independent * kish_size / effective_size[0, 0]
