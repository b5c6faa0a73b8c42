"""The likelihood of the model in grid.py, and the variance of a weighted mean, in time linear in the sample.

The likelihood comes from a Kalman filter in information form, run from the last wave up to the seeds. For filters on
trees see Chou, Willsky and Benveniste (1994), IEEE Transactions on Automatic Control 39:464.

Take mu = 0 and sigma = 1. As a function of x_i, the likelihood of the answers of person i and all their descendants
is proportional to exp(h_i x_i - J_i x_i^2 / 2). With sums over i's recruits c, and o_i = 1 if i answered, else 0:

    information             J_i    = o_i a / (1 - a)           + sum_c lambda^2 s_c J_c
    information vector      h_i(y) = o_i y_i sqrt(a) / (1 - a) + sum_c lambda s_c h_c(y)
    innovation variance     q_i    = 1 - lambda^2, or 1 for a seed
    shrinkage               s_i    = 1 / (1 + q_i J_i)

Integrating out each x_i in turn gives, for the correlation matrix R of the n people who answered:

    log |R|     = n log(1 - a) - sum_i log s_i
    u' R^-1 v   = sum_i o_i u_i v_i / (1 - a) - sum_i q_i s_i h_i(u) h_i(v)

In einsum's subscripts, i is a person, k a column and g a grid point. The tests compare with dense matrices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.estimation.intervals.correlation.cache import cache_recent
from hiddenpop.estimation.intervals.correlation.grid import (
    AUTOCORRELATION,
    AUTOCORRELATION_AXIS,
    NOISE_FRACTION,
    SIGNAL_FRACTION,
    SIGNAL_FRACTION_AXIS,
)
from hiddenpop.estimation.intervals.correlation.sweep import waves_to_seeds
from hiddenpop.survey.forest import Forest

_INNOVATION_VARIANCE = 1 - AUTOCORRELATION**2
_VECTOR_PER_ANSWER = np.sqrt(SIGNAL_FRACTION) / NOISE_FRACTION  # what an answer of 1 adds to h
_INFORMATION_PER_ANSWER = SIGNAL_FRACTION / NOISE_FRACTION  # what any answer adds to J
_FACTORS = 32  # one logarithm serves the product of this many shrinkages, which is too few to underflow
_SMALLEST_SUM_OF_SQUARES = 1e-300  # keeps the logarithm finite when all the answers are alike


@dataclass(frozen=True, eq=False)
class _Filter:
    """The part of the filter that depends on who answered, but not on their answers."""

    shrinkage: list[np.ndarray]  # s: for each wave from the last, (people in it, grid points)
    intercept_terms: list[np.ndarray]  # s h(1), likewise
    log_determinant: np.ndarray  # log |R|: (grid points,)
    mean_precision: np.ndarray  # 1' R^-1 1: (grid points,)


@cache_recent
def _filter(forest: Forest, observed: np.ndarray) -> _Filter:
    """Run the recursions for h(1) and J side by side, in an array of (people in the wave, 2, grid points)."""
    per_answer = np.array([_VECTOR_PER_ANSWER, _INFORMATION_PER_ANSWER])
    own_terms = np.array([0 * per_answer, per_answer])  # without an answer, and with one
    answered = observed.astype(np.intp)
    transition = np.array([AUTOCORRELATION, AUTOCORRELATION**2])
    log_determinant = observed.sum() * np.log(NOISE_FRACTION)
    mean_precision = observed.sum() / NOISE_FRACTION
    shrinkages, intercept_terms = [], []
    messages = np.empty(0)  # the last wave receives none
    for wave in waves_to_seeds(forest, observed):
        innovation_variance = 1.0 if wave.is_seeds else _INNOVATION_VARIANCE
        state = own_terms.take(answered[wave.people], axis=0)
        wave.add_recruits(state, messages)
        intercept_vector = state[:, 0]
        information = state[:, 1]
        shrinkage = 1 / (1 + innovation_variance * information)
        intercept_term = shrinkage * intercept_vector
        mean_precision -= innovation_variance * np.einsum("ig,ig->g", intercept_term, intercept_vector)
        for start in range(0, len(shrinkage), _FACTORS):
            log_determinant -= np.log(shrinkage[start : start + _FACTORS].prod(axis=0))
        shrinkages.append(shrinkage)
        intercept_terms.append(intercept_term)
        state *= shrinkage[:, None]
        messages = np.multiply(state, transition, out=state)
    return _Filter(shrinkages, intercept_terms, log_determinant, mean_precision)


def restricted_log_likelihoods(forest: Forest, values: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The restricted (REML) log-likelihood of each column at each grid point, up to a constant.

        l   = -(log |R| + log(1' R^-1 1) + (n - 1) log RSS) / 2
        RSS = y' R^-1 y - (1' R^-1 y)^2 / (1' R^-1 1)

    It is the likelihood with mu and log sigma integrated out under flat priors: Harville (1974), Biometrika 61:383.

    values: (people, columns), all finite. observed: (people,), true for those who answered.
    Returns (columns, grid points).
    """
    filtered = _filter(forest, observed)
    values = values * observed[:, None]
    sum_of_squares = (values**2).sum(axis=0)[:, None] / NOISE_FRACTION  # ends as y' R^-1 y
    cross_product = values.sum(axis=0)[:, None] / NOISE_FRACTION  # ends as 1' R^-1 y
    messages = np.empty(0)  # the last wave receives none
    waves = zip(waves_to_seeds(forest, observed), filtered.shrinkage, filtered.intercept_terms, strict=True)
    for wave, shrinkage, intercept_term in waves:
        innovation_variance = 1.0 if wave.is_seeds else _INNOVATION_VARIANCE
        vector = values[wave.people, :, None] * _VECTOR_PER_ANSWER  # h(y): (people in the wave, columns, grid points)
        wave.add_recruits(vector, messages)
        shrunk_vector = vector * shrinkage[:, None]
        sum_of_squares -= innovation_variance * np.einsum("ikg,ikg->kg", shrunk_vector, vector)
        cross_product -= innovation_variance * np.einsum("ikg,ig->kg", vector, intercept_term)
        messages = np.multiply(shrunk_vector, AUTOCORRELATION, out=shrunk_vector)
    rss = sum_of_squares - cross_product**2 / filtered.mean_precision
    rss = np.maximum(rss, _SMALLEST_SUM_OF_SQUARES)
    degrees_of_freedom = observed.sum() - 1
    return -0.5 * (filtered.log_determinant + np.log(filtered.mean_precision) + degrees_of_freedom * np.log(rss))


def mean_variances(forest: Forest, weights: np.ndarray) -> np.ndarray:
    """The variance w' R w of a weighted sum of unit-variance answers, for each column w at each grid point.

    The sum of w_i x_i is a sum of independent innovations, in which person i's has the loading b_i:

        b_i    = w_i + sum_c lambda b_c
        w' R w = (1 - a) sum_i w_i^2 + a sum_i q_i b_i^2

    weights: (people, columns). Returns (columns, grid points).
    """
    # The loadings do not depend on a, so the recursion needs only the grid's axis of lambda.
    autocorrelations = len(AUTOCORRELATION_AXIS)
    recruit_innovation_variance = 1 - AUTOCORRELATION_AXIS**2
    signal_variance = np.zeros((weights.shape[1], autocorrelations))
    messages = np.empty(0)  # the last wave receives none
    for wave in waves_to_seeds(forest, np.count_nonzero(weights, axis=1) > 0):
        innovation_variance = 1.0 if wave.is_seeds else recruit_innovation_variance
        loading = weights[wave.people, :, None].repeat(autocorrelations, axis=2)
        wave.add_recruits(loading, messages)
        signal_variance += np.einsum("ikg,ikg->kg", loading, loading) * innovation_variance
        messages = loading * AUTOCORRELATION_AXIS
    signal_variance = signal_variance.repeat(len(SIGNAL_FRACTION_AXIS), axis=1)
    noise_variance = (weights**2).sum(axis=0)[:, None]
    return NOISE_FRACTION * noise_variance + SIGNAL_FRACTION * signal_variance
