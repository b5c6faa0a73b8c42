"""Size from two overlapping counts, and the consensus of several estimates. Each gives (estimate, lower, upper)."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, ndtr

from hiddenpop.errors import InputError
from hiddenpop.estimation.intervals.formulas import normal_score

Estimate = tuple[float, float, float]
_TAU_PRIOR_SCALE = 0.5  # of the half-normal prior on the standard deviation between methods, in logs
_TAU_GRID_POINTS = 300
_MIN_STANDARD_ERROR = 1e-3
_LOG_SIZE_BRACKET = (-99, 99)


def capture_recapture(first: int, second: int, both: int, confidence: float) -> Estimate:
    """Chapman's (1951) estimate, with the sizes that a mid-p hypergeometric test does not reject.

        N = (first + 1) (second + 1) / (both + 1) - 1

    The limits are the sizes at which `_mid_p` equals alpha / 2 and 1 - alpha / 2. Neither is below the
    number of different people seen.
    """
    if not both:
        raise InputError("There are no recaptures, so the size has no upper limit. Larger samples are needed.")
    if both > min(first, second):
        raise InputError(f"The {both:,} people counted twice cannot be more than either count.")
    tail = (1 - confidence) / 2
    people_seen = first + second - both
    beyond_upper_limit = 10 * (first + 1) * (second + 1) / tail

    def limit(probability: float) -> float:
        def excess(size: float) -> float:
            return _mid_p(size, first, second, both) - probability

        if excess(people_seen) >= 0:
            return people_seen
        return brentq(excess, people_seen, beyond_upper_limit)

    estimate = (first + 1) * (second + 1) / (both + 1) - 1
    return estimate, min(limit(tail), estimate), max(limit(1 - tail), estimate)


def _mid_p(size: float, first: int, second: int, both: int) -> float:
    """P(X < both) + P(X = both) / 2, for the hypergeometric overlap X of two samples from `size` people.

    P(X = x) is proportional to 1 / (a! b! c! d!), over the four cells of the two-by-two table. Root finding
    needs a `size` that is not whole, which scipy.stats.hypergeom does not take.
    """
    expected = first * second / size
    half_width = 10 + 10 * expected**0.5  # beyond it, the probabilities are too small to matter
    smallest = np.ceil(max(0, first + second - size, expected - half_width))
    largest = min(first, second, expected + half_width)
    overlap = np.arange(smallest, largest + 1)
    overlap = overlap[overlap <= min(first, second)]

    cells = np.array([overlap, first - overlap, second - overlap, size - first - second + overlap])
    log_mass = -gammaln(cells + 1).sum(axis=0)
    mass = np.exp(log_mass - log_mass.max())
    in_tail = np.heaviside(both - overlap, 0.5)
    return float(mass @ in_tail / mass.sum())


def consensus(estimates: np.ndarray, confidence: float) -> Estimate:
    """A Bayesian random-effects meta-analysis of the log sizes. `estimates` is (methods, 3).

        y[j] ~ Normal(mu, s[j]^2 + tau^2),    mu flat,    tau ~ HalfNormal(0.5)

    y[j] is a method's log estimate, and s[j] the standard error that its interval implies. Given tau, mu
    is normal about the precision-weighted mean, so its posterior is a mixture of normals over a grid of
    tau (Gelman and others 2013, section 5.4). The result is the median and limits of exp(mu).
    """
    log_estimate, log_lower, log_upper = np.log(estimates).T
    standard_error = (log_upper - log_lower) / (2 * normal_score(confidence))
    standard_error = np.maximum(standard_error, _MIN_STANDARD_ERROR)

    tau = np.linspace(0, 6 * _TAU_PRIOR_SCALE, _TAU_GRID_POINTS)
    weights = 1 / (standard_error**2 + tau[:, None] ** 2)  # (grid, methods)
    mu_precision = weights.sum(axis=1)
    mu_mean = weights @ log_estimate / mu_precision

    residuals = log_estimate - mu_mean[:, None]
    deviance = (weights * residuals**2 - np.log(weights)).sum(axis=1)
    marginal_deviance = deviance + np.log(mu_precision)  # with mu integrated out
    tau_log_posterior = -0.5 * (marginal_deviance + (tau / _TAU_PRIOR_SCALE) ** 2)
    tau_posterior = np.exp(tau_log_posterior - tau_log_posterior.max())

    def posterior_cdf(mu: float) -> float:
        z = (mu - mu_mean) * mu_precision**0.5
        return np.average(ndtr(z), weights=tau_posterior)

    def quantile(probability: float) -> float:
        log_size = brentq(lambda mu: posterior_cdf(mu) - probability, *_LOG_SIZE_BRACKET)
        return float(np.exp(log_size))

    return quantile(0.5), quantile(0.5 - confidence / 2), quantile(0.5 + confidence / 2)
