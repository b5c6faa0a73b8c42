"""The prior on the grid: how much benefit of the doubt goes to circles that recruitment hardly leaves.

An autocorrelation near 1 is what widens an interval, and what a survey can least rule out. The grid's arcsine prior
gives it much weight. That weight is lowered by the factor (1 - lambda^2)^k, where k = 1/2 would make the prior uniform:

    k = 0.3 (1 - a) + 0.6 max(0, 1 - 80 c)

The first term says that a trait which hardly runs in the network seldom marks a closed circle. The second applies where
many recruitments show no clustering to speak of, as for a rare trait whose cases are scattered. For a trait,

    c = (recruitments of a case by a case - the number expected by chance + 1) / recruitments

The added pair keeps the second term at 0 for 80 recruitments or fewer, which could not have shown clustering.

The prior thus depends on the answers, and its three constants were chosen by simulation. It is justified by its
coverage (docs/benchmarks.md), not as a belief.
"""

from __future__ import annotations

import numpy as np

from hiddenpop.estimation.intervals.correlation.grid import AUTOCORRELATION, NOISE_FRACTION
from hiddenpop.survey.forest import Forest

_EXPONENT_FOR_NOISE = 0.3
_EXPONENT_IF_SCATTERED = 0.6
_EVIDENT_CLUSTERING = 1 / 80
_LOG_INNOVATION_VARIANCE = np.log(1 - AUTOCORRELATION**2)


def log_prior(forest: Forest, standardised: np.ndarray, observed: np.ndarray, kurtosis: np.ndarray) -> np.ndarray:
    """k log(1 - lambda^2), as (statistics, grid points).

    standardised: (people, statistics), with mean 0 and variance 1 among the `observed`, and 0 for the rest.
    kurtosis: (statistics,).
    """
    scattered = np.maximum(1 - _clustering(forest, standardised, observed, kurtosis) / _EVIDENT_CLUSTERING, 0)
    exponent = _EXPONENT_FOR_NOISE * NOISE_FRACTION + _EXPONENT_IF_SCATTERED * scattered[:, None]
    return exponent * _LOG_INNOVATION_VARIANCE


def _clustering(forest: Forest, standardised: np.ndarray, observed: np.ndarray, kurtosis: np.ndarray) -> np.ndarray:
    """c, as (statistics,). A trait has the variance p (1 - p) = 1 / (kurtosis + 3); numbers are put on that scale."""
    recruiters, recruits = forest.parent[forest.seeds :], slice(forest.seeds, None)
    recruitments = np.count_nonzero(observed[recruiters] & observed[recruits])
    products = np.einsum("ki,ki->k", standardised.T.take(recruiters, axis=1), standardised.T[:, recruits])
    excess_pairs = np.maximum(products, 0) / (kurtosis + 3)
    return (excess_pairs + 1) / max(recruitments, 1)
