"""The effective sample size of a weighted mean, when answers are correlated along recruitment trees.

The model's two parameters (grid.py) are unknown, so the interval is made to cover on average over their posterior.
With g a grid point, and lengths in units of the sample's weighted standard deviation:

    posterior               p_g ~ prior_g exp(t l_g)  l is the restricted log-likelihood, and t tempers it
    standard error          se_g = sqrt(v_g / (1 - v_g))          v_g = w' R_g w
    half-width              H solves  sum_g p_g 2 Phi(-H / se_g) = 1 - confidence
    effective sample size   n_eff = (z / H)^2

So a simple random sample of n_eff people would have the same half-width. The method is this project's:
docs/default-interval.md gives the reasons and the evidence.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import erfc

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.intervals.correlation.cache import cache_recent
from hiddenpop.estimation.intervals.correlation.grid import GRID_POINTS
from hiddenpop.estimation.intervals.correlation.kalman import mean_variances, restricted_log_likelihoods
from hiddenpop.estimation.intervals.correlation.prior import log_prior
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.survey.forest import Forest

_BLOCK_CELLS = 2_000_000  # the most numbers in one working array
_HALF_WIDTHS = 100  # how many are tabulated

# 2 Phi(-z), for linear interpolation. The standard library's erfc spares every estimate the import of SciPy.
_Z_SCORES = np.linspace(0, 7, 701)
_TWO_SIDED_TAILS = np.array([erfc(z / 2**0.5) for z in _Z_SCORES])


@dataclass(frozen=True, eq=False)
class _Noncoverage:
    """The probability 2 Phi(-H / se_g) that an interval of half-width H misses the mean, at each grid point g."""

    log_half_widths: np.ndarray  # (half-widths,), increasing
    probabilities: np.ndarray  # (grid points, half-widths)


def effective_sizes(
    forest: Forest, residuals: np.ndarray, weights: np.ndarray, confidence: float, *, large_job: bool = False
) -> np.ndarray:
    """The size of the simple random sample that would be as precise as each weighted mean.

    residuals: (people, statistics). weights: (people, weightings), each column summing to 1.
    People with no weight in any column count as unobserved. Returns (weightings, statistics).
    A `large_job` uses the compiled likelihood, which gives the same sizes.
    """
    observed = weights.sum(axis=1) > 0
    posterior = _posterior(forest, residuals, observed, large_job)
    z = normal_score(confidence)
    sizes = np.empty((weights.shape[1], len(posterior)))
    for weighting, noncoverage in enumerate(_noncoverage_tables(forest, weights)):
        half_widths = _half_widths(posterior, noncoverage, confidence)
        sizes[weighting] = (z / half_widths) ** 2
    return sizes


def _posterior(forest: Forest, residuals: np.ndarray, observed: np.ndarray, large_job: bool) -> np.ndarray:
    """The tempered posterior, as (statistics, grid points). Each row sums to 1."""
    standardised = _standardised(residuals, observed)
    kurtosis = np.square(standardised**2).sum(axis=0) / observed.sum()
    likelihood = _compiled_likelihood() if large_job else restricted_log_likelihoods
    log_likelihood = _in_blocks(forest, lambda block: likelihood(forest, block, observed), standardised)
    log_likelihood_ratio = log_likelihood - log_likelihood.max(axis=1, keepdims=True)
    tempered = _tempering_power(kurtosis)[:, None] * log_likelihood_ratio
    posterior = np.exp(log_prior(forest, standardised, observed, kurtosis) + tempered)
    return posterior / posterior.sum(axis=1, keepdims=True)


def _compiled_likelihood() -> Callable[[Forest, np.ndarray, np.ndarray], np.ndarray]:
    from hiddenpop.estimation.intervals.correlation import compiled  # loads the compiler

    return compiled.restricted_log_likelihoods


def _standardised(residuals: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Each column with mean 0 and variance 1 among the observed; 0 for the rest, and where answers never vary."""
    answers = residuals.T.compress(observed, axis=1)  # (statistics, observed): NumPy sums fastest along the last axis
    centred = answers - answers.mean(axis=1, keepdims=True)
    varies = centred.max(axis=1) > centred.min(axis=1)
    standard_deviation = np.sqrt((centred**2).mean(axis=1)) * varies
    standardised = np.zeros(residuals.T.shape)
    standardised[:, observed] = centred * ratio(np.ones(1), standard_deviation, 0)[:, None]
    return standardised.T


def _tempering_power(kurtosis: np.ndarray) -> np.ndarray:
    """The power t = min(1, 2 / (kurtosis - 1)) to which each statistic's likelihood is raised.

    A sample variance has variance (kurtosis - 1) sigma^4 / n, against 2 sigma^4 / n for normal answers. So a rare
    trait or a long tail tells less than the normal likelihood supposes. Answers that never vary, whose kurtosis is
    given as 0, get t = 0: the prior.
    """
    power = 2 / np.maximum(kurtosis - 1, 2)
    return np.where(kurtosis > 0, power, 0)


@cache_recent
def _noncoverage_tables(forest: Forest, weights: np.ndarray) -> list[_Noncoverage]:
    """A table for each column of weights, from half the smallest standard error to six times the largest."""
    variances = _in_blocks(forest, lambda block: mean_variances(forest, block), weights)
    tables = []
    for variance in variances:
        # The weighted sample variance has expectation sigma^2 (1 - v), since it is taken about the sample's mean.
        expected_sample_variance = np.maximum(1 - variance, 1e-6)
        se = np.sqrt(variance / expected_sample_variance)
        log_half_widths = np.linspace(np.log(0.5 * se.min()), np.log(6 * se.max()), _HALF_WIDTHS)
        z_scores = np.exp(log_half_widths) / se[:, None]
        probabilities = np.interp(z_scores, _Z_SCORES, _TWO_SIDED_TAILS)
        tables.append(_Noncoverage(log_half_widths, probabilities))
    return tables


def _half_widths(posterior: np.ndarray, noncoverage: _Noncoverage, confidence: float) -> np.ndarray:
    """For each statistic, the H at which posterior mean non-coverage is 1 - confidence, interpolated in logs."""
    mixture = posterior @ noncoverage.probabilities  # (statistics, half-widths)
    curves = -np.log(mixture)  # negated, since np.interp needs an increasing curve
    target = -np.log(1 - confidence)
    log_half_widths = [np.interp(target, curve, noncoverage.log_half_widths) for curve in curves]
    return np.exp(log_half_widths)


def _in_blocks(forest: Forest, function: Callable[[np.ndarray], np.ndarray], columns: np.ndarray) -> np.ndarray:
    """Apply `function` to a few columns at a time, to bound memory. It returns a row for each column."""
    wave_sizes = np.bincount(forest.wave)
    rows = max(wave_sizes.max(), len(wave_sizes))  # of the working arrays in kalman.py, and in compiled.py
    width = max(1, _BLOCK_CELLS // (rows * GRID_POINTS))
    starts = range(0, columns.shape[1], width)
    return np.concatenate([function(columns[:, start : start + width]) for start in starts])
