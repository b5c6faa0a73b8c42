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

A leaf (sweep.py) has no sum over recruits, so all leaves have the same J, s and h(1), and their h(y) is y h(1).

In einsum's subscripts, i is a person, k a column and g a grid point. The tests compare with dense matrices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.estimation.intervals.correlation.cache import cache_recent
from hiddenpop.estimation.intervals.correlation.grid import (
    AUTOCORRELATION,
    AUTOCORRELATION_AXIS,
    GRID_POINTS,
    NOISE_FRACTION,
    SIGNAL_FRACTION,
    SIGNAL_FRACTION_AXIS,
)
from hiddenpop.estimation.intervals.correlation.sweep import sweep_to_seeds
from hiddenpop.survey.forest import Forest

_INNOVATION_VARIANCE = 1 - AUTOCORRELATION**2
_VECTOR_PER_ANSWER = np.sqrt(SIGNAL_FRACTION) / NOISE_FRACTION  # what an answer of 1 adds to h
_INFORMATION_PER_ANSWER = SIGNAL_FRACTION / NOISE_FRACTION  # what any answer adds to J
_LEAF_SHRINKAGE = 1 / (1 + _INNOVATION_VARIANCE * _INFORMATION_PER_ANSWER)
_VECTOR_PER_LEAF = AUTOCORRELATION * _LEAF_SHRINKAGE * _VECTOR_PER_ANSWER  # what a leaf's 1 adds to the recruiter's h
_INFORMATION_PER_LEAF = AUTOCORRELATION**2 * _LEAF_SHRINKAGE * _INFORMATION_PER_ANSWER  # and any leaf to their J
_LEAF_CORRECTION = _INNOVATION_VARIANCE * _LEAF_SHRINKAGE * _VECTOR_PER_ANSWER**2  # a leaf's q s h(1)^2
FACTORS_PER_LOGARITHM = 32  # the product of this many shrinkages cannot underflow
_SMALLEST_SUM_OF_SQUARES = 1e-300  # keeps the logarithm finite when all the answers are alike


@dataclass(frozen=True, eq=False)
class _Filter:
    """The part of the filter that depends on who answered, but not on their answers."""

    gain: list[np.ndarray]  # lambda s: for each wave from the last, (people in it, grid points)
    intercept_terms: list[np.ndarray]  # s h(1), likewise
    log_determinant: np.ndarray  # log |R|: (grid points,)
    mean_precision: np.ndarray  # 1' R^-1 1: (grid points,)


@cache_recent
def _filter(forest: Forest, observed: np.ndarray) -> _Filter:
    """Run the recursions for h(1) and J side by side, in an array of (people in the wave, 2, grid points)."""
    sweep = sweep_to_seeds(forest, observed)
    answered = 1.0 * observed[:, None]
    sources = np.hstack([answered, sweep.leaf_totals(answered)])  # (people, 2): their own answer, and their leaves
    per_source = np.block([[_VECTOR_PER_ANSWER, _INFORMATION_PER_ANSWER], [_VECTOR_PER_LEAF, _INFORMATION_PER_LEAF]])
    log_determinant = observed.sum() * np.log(NOISE_FRACTION) - len(sweep.leaves) * np.log(_LEAF_SHRINKAGE)
    mean_precision = observed.sum() / NOISE_FRACTION - len(sweep.leaves) * _LEAF_CORRECTION
    transition = np.array([AUTOCORRELATION, AUTOCORRELATION**2])
    gains, intercept_terms = [], []
    messages = np.empty(0)  # the last wave receives none
    for wave in sweep.waves:
        innovation_variance = 1.0 if wave.is_seeds else _INNOVATION_VARIANCE
        state = (sources[wave.people] @ per_source).reshape(-1, 2, GRID_POINTS)
        wave.add_recruits(state, messages)
        intercept_vector = state[:, 0]
        information = state[:, 1]
        shrinkage = 1 / (1 + innovation_variance * information)
        intercept_term = shrinkage * intercept_vector
        mean_precision -= innovation_variance * np.einsum("ig,ig->g", intercept_term, intercept_vector)
        for start in range(0, len(shrinkage), FACTORS_PER_LOGARITHM):
            log_determinant -= np.log(shrinkage[start : start + FACTORS_PER_LOGARITHM].prod(axis=0))
        gains.append(AUTOCORRELATION * shrinkage)
        intercept_terms.append(intercept_term)
        state *= shrinkage[:, None]
        messages = np.multiply(state, transition, out=state)
    return _Filter(gains, intercept_terms, log_determinant, mean_precision)


def restricted_log_likelihoods(forest: Forest, values: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The restricted log-likelihood of each column at each grid point. compiled.py has its twin for large jobs.

    values: (people, columns), all finite. observed: (people,), true for those who answered.
    Returns (columns, grid points).
    """
    sweep, filtered = sweep_to_seeds(forest, observed), _filter(forest, observed)
    values = values * observed[:, None]
    of_leaves = values[sweep.leaves]
    # These two end as y' R^-1 y and 1' R^-1 y.
    sum_of_squares = _uncoupled_terms(values**2, of_leaves**2)
    cross_product = _uncoupled_terms(values, of_leaves)
    sources = np.stack([values, sweep.leaf_totals(values)], axis=-1)  # (people, columns, 2)
    per_source = np.array([_VECTOR_PER_ANSWER, _VECTOR_PER_LEAF])
    messages = np.empty(0)  # the last wave receives none
    for wave, gain, intercept_term in zip(sweep.waves, filtered.gain, filtered.intercept_terms, strict=True):
        innovation_variance = 1.0 if wave.is_seeds else _INNOVATION_VARIANCE
        own_terms = sources.take(wave.people, axis=0).reshape(-1, 2) @ per_source
        vector = own_terms.reshape(len(wave.people), -1, GRID_POINTS)  # h(y): (people, columns, grid points)
        wave.add_recruits(vector, messages)
        messages = vector * gain[:, None]  # lambda s h(y)
        sum_of_squares -= innovation_variance / AUTOCORRELATION * np.einsum("ikg,ikg->kg", messages, vector)
        cross_product -= innovation_variance * np.einsum("ikg,ig->kg", vector, intercept_term)
    return restricted_log_likelihood(
        observed.sum(), filtered.log_determinant, filtered.mean_precision, sum_of_squares, cross_product
    )


def restricted_log_likelihood(
    n: int,
    log_determinant: np.ndarray,
    mean_precision: np.ndarray,
    sum_of_squares: np.ndarray,
    cross_product: np.ndarray,
) -> np.ndarray:
    """The restricted (REML) log-likelihood, up to a constant, from log |R|, 1' R^-1 1, y' R^-1 y and 1' R^-1 y.

        l   = -(log |R| + log(1' R^-1 1) + (n - 1) log RSS) / 2
        RSS = y' R^-1 y - (1' R^-1 y)^2 / (1' R^-1 1)

    It is the likelihood with mu and log sigma integrated out under flat priors: Harville (1974), Biometrika 61:383.
    """
    rss = sum_of_squares - cross_product**2 / mean_precision
    rss = np.maximum(rss, _SMALLEST_SUM_OF_SQUARES)
    return -0.5 * (log_determinant + np.log(mean_precision) + (n - 1) * np.log(rss))


def _uncoupled_terms(products: np.ndarray, of_leaves: np.ndarray) -> np.ndarray:
    """The terms of u' R^-1 v that need no recursion, as (columns, grid points), from the products u_i v_i."""
    return products.sum(axis=0)[:, None] / NOISE_FRACTION - of_leaves.sum(axis=0)[:, None] * _LEAF_CORRECTION


def mean_variances(forest: Forest, weights: np.ndarray) -> np.ndarray:
    """The variance w' R w of a weighted sum of unit-variance answers, for each column w at each grid point.

    The sum of w_i x_i is a sum of independent innovations, in which person i's has the loading b_i:

        b_i    = w_i + sum_c lambda b_c
        w' R w = (1 - a) sum_i w_i^2 + a sum_i q_i b_i^2

    weights: (people, columns). Returns (columns, grid points).
    """
    # The loadings do not depend on a, so the recursion needs only the grid's axis of lambda.
    sweep = sweep_to_seeds(forest, np.count_nonzero(weights, axis=1) > 0)
    recruit_innovation_variance = 1 - AUTOCORRELATION_AXIS**2
    signal_variance = (weights[sweep.leaves] ** 2).sum(axis=0)[:, None] * recruit_innovation_variance
    own_terms = weights[:, :, None] + sweep.leaf_totals(weights)[:, :, None] * AUTOCORRELATION_AXIS
    messages = np.empty(0)  # the last wave receives none
    for wave in sweep.waves:
        innovation_variance = 1.0 if wave.is_seeds else recruit_innovation_variance
        loading = own_terms.take(wave.people, axis=0)
        wave.add_recruits(loading, messages)
        signal_variance += np.einsum("ikg,ikg->kg", loading, loading) * innovation_variance
        messages = loading * AUTOCORRELATION_AXIS
    signal_variance = signal_variance.repeat(len(SIGNAL_FRACTION_AXIS), axis=1)
    noise_variance = (weights**2).sum(axis=0)[:, None]
    return NOISE_FRACTION * noise_variance + SIGNAL_FRACTION * signal_variance
