"""Successive-sampling population size estimation (SS-PSE): size from the fall in degrees as recruitment goes on.

Degrees are independent draws from a Conway-Maxwell-Poisson distribution on 1 up to the largest seen:

    f(d) is proportional to lambda^d / (d!)^nu

Each of N people waits an exponential time with their degree as its rate, and the first n are the sample.
Given the time t of the last of them, the unseen people's degrees sum out in closed form:

    L(N, t, lambda, nu) is proportional to N! / (N - n)! * S(t)^(N - n) * g(t) * product of f(d[i])

S(t), the sum of f(d) exp(-d t), is the probability of being still unsampled at t. g(t) is the density of
the observed order (`order_density`). N has the prior `SizePrior`; t is a latent variable; log lambda and
nu have flat priors, and nu may be negative.

The model is that of Handcock, Gile and Mar (2014), Estimating hidden population size using
respondent-driven sampling data, Electronic Journal of Statistics 8. In R, it is posteriorsize in sspse.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq, minimize
from scipy.special import gammaln

from hiddenpop.errors import InputError
from hiddenpop.uncertainty.chains import sample_chains

MOST_RESPONDENTS = 20_000
_LARGEST_DEGREE = 200
_FEWEST_DISTINCT_DEGREES = 4
_FEWEST_UNSEEN = 0.5  # N is continuous, and at least this far above n
_PRIOR_CUT_OFF = 0.01  # of the peak density

_CHAINS = 64
_WARM_UP_STEPS = 500
_KEPT_STEPS = 1500
_START_QUANTILES = [0.05, 0.35, 0.65, 0.95]  # of the prior; far apart, so that the chains' agreement means something


@dataclass(frozen=True)
class SizePrior:
    """R's sspse default: n / N ~ Beta(alpha, beta), cut off where N's density has fallen to 1% of its peak."""

    n: int
    alpha: float
    beta: float

    @classmethod
    def with_median(cls, n: int, median: float) -> SizePrior:
        """The prior with alpha = median / (median - n), and the beta that gives N this median."""
        alpha = median / (median - n)

        def median_error(log_beta: float) -> float:
            prior = cls(n, alpha, np.exp(log_beta))
            return float(prior.quantiles([0.5])[0] - median)

        log_beta = brentq(median_error, 0, np.log(1000 * median / n))
        return cls(n, alpha, float(np.exp(log_beta)))

    def log_density(self, size: np.ndarray) -> np.ndarray:
        """The log of (1 - n / N)^(beta - 1) / N^(alpha + 1), which is N's density up to a constant."""
        return (self.beta - 1) * np.log1p(-self.n / size) - (self.alpha + 1) * np.log(size)

    def grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Sizes up to the cut-off, and the distribution function at each."""
        size = self.n + np.geomspace(_FEWEST_UNSEEN, 1000 * self.n * self.beta, 4000)
        log_density = self.log_density(size)
        density = np.exp(log_density - log_density.max())
        end = np.flatnonzero(density > _PRIOR_CUT_OFF)[-1] + 1
        mass = density * (size - self.n)  # the grid's steps grow in proportion to N - n
        cumulative = mass[:end].cumsum()
        return size[:end], cumulative / cumulative[-1]

    def quantiles(self, shares: list[float] | np.ndarray) -> np.ndarray:
        size, cdf = self.grid()
        return np.interp(shares, cdf, size)


def winsorised(degree: np.ndarray) -> tuple[np.ndarray, int]:
    """Whole degrees, with far outliers brought down to Tukey's outer fence, Q3 + 3 IQR; and how many were.

    If the fence is over 200, all degrees are scaled down to bring it there.
    """
    lower_quartile, upper_quartile = np.quantile(degree, [0.25, 0.75])
    interquartile_range = max(upper_quartile - lower_quartile, 1)
    fence = min(upper_quartile + 3 * interquartile_range, degree.max())
    scale = min(1, _LARGEST_DEGREE / fence)
    scaled = np.minimum(degree, fence) * scale
    whole = np.rint(scaled).clip(1).astype(int)
    return whole, int((degree > fence).sum())


def order_density(degree: np.ndarray, largest_size: float) -> Callable[[np.ndarray], np.ndarray]:
    """The function log t -> log g(t), for degrees, (n,), in the order of recruitment. It is NaN off its grid.

    g(t) is the integral of exp(-sum of d[i] t[i]) over the times 0 < t[1] < ... < t[n] = t. With r[k] the
    total degree of respondents k to n, its Laplace transform is the product of 1 / (r[k] + s). The
    saddlepoint approximation (Daniels 1954) inverts that. With w[k] = 1 / (r[k] + s),

        t = sum of w[k],    log g(t) = sum of log w[k] + s t - log(2 pi sum of w[k]^2) / 2

    s acts as the total degree of the unseen, and w[k] as the mean wait for respondent k. Each s on a
    grid gives one point, and a spline joins them.
    """
    remaining_degree = np.cumsum(degree[::-1]).astype(float)  # r, from the last respondent to the first
    last_rates = np.geomspace(100 * largest_size * degree.max(), 0.01, 400)  # r[n] + s, which must be positive
    log_times = []
    log_densities = []
    for saddlepoint in last_rates - remaining_degree[0]:
        mean_waits = 1 / (remaining_degree + saddlepoint)
        t = mean_waits.sum()
        log_transform = np.log(mean_waits).sum()
        log_normaliser = 0.5 * np.log(2 * np.pi * mean_waits @ mean_waits)
        log_times.append(np.log(t))
        log_densities.append(log_transform + t * saddlepoint - log_normaliser)
    return CubicSpline(log_times, log_densities, extrapolate=False)


def sample_sizes(degree: np.ndarray, prior: SizePrior, rng: np.random.Generator) -> np.ndarray:
    """Posterior draws of N, (steps, chains), from whole degrees, (n,), in the order of recruitment."""
    if len(np.unique(degree)) < _FEWEST_DISTINCT_DEGREES:
        raise InputError("Network sizes hardly vary, so their order says nothing of the population's size.")
    posterior = _Posterior(degree, prior)
    start = _starting_points(posterior, rng)
    draws = sample_chains(posterior.log_density, start, _WARM_UP_STEPS + _KEPT_STEPS, rng)
    log_unseen = draws[_WARM_UP_STEPS:, :, 0]
    return len(degree) + np.exp(log_unseen)


class _Posterior:
    """The joint posterior, in four coordinates chosen so that the chains mix well.

    0       log(N - n)
    1       log t, less the log of its rough value at that N: log(N / (N - n)) / harmonic mean degree
    2, 3    the natural parameters of f, for the statistics of `_sufficient_statistics`
    """

    def __init__(self, degree: np.ndarray, prior: SizePrior) -> None:
        sizes, _ = prior.grid()
        self.n = len(degree)
        self.prior = prior
        self.largest_size = sizes[-1]
        self.support = np.arange(1, degree.max() + 1)
        self.statistics = _sufficient_statistics(self.support, degree)
        self.log_order_density = order_density(degree, self.largest_size)
        self.harmonic_mean_degree = self.n / (1 / degree).sum()

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant. (chains, 4) -> (chains,)."""
        n = self.n
        log_unseen = points[:, 0]
        unseen = np.exp(log_unseen.clip(-50, 50))
        size = n + unseen
        rough_t = np.log1p(n / unseen) / self.harmonic_mean_degree
        log_t = points[:, 1] + np.log(rough_t)

        # f is mass / total_mass, as (chains, support). Taking out the peak prevents overflow.
        log_mass = points[:, 2:] @ self.statistics.T
        log_peak = log_mass.max(axis=1)
        mass = np.exp(log_mass - log_peak[:, None])
        total_mass = mass.sum(axis=1)
        # The sample's statistics sum to zero, so the sum of log f(d[i]) is the normalising constant's alone.
        log_observed_degrees = -n * (np.log(total_mass) + log_peak)

        survival_by_degree = np.exp(-np.exp(log_t)[:, None] * self.support)
        survival = (mass * survival_by_degree).sum(axis=1) / total_mass  # S(t)
        log_permutations = gammaln(size + 1) - gammaln(unseen + 1)
        log_sampling = log_permutations + unseen * np.log(survival + 1e-300) + self.log_order_density(log_t)

        log_prior = self.prior.log_density(n + unseen.clip(_FEWEST_UNSEEN))
        # log_unseen + log_t is the log Jacobian of the coordinates.
        log_posterior = log_sampling + (log_prior + log_observed_degrees + log_unseen + log_t)
        possible = (unseen >= _FEWEST_UNSEEN) & (size <= self.largest_size) & ~np.isnan(log_posterior)
        return np.where(possible, log_posterior, -np.inf)

    def conditional_mode(self, log_unseen: float) -> np.ndarray:
        """The point, (4,), of greatest density at this N, found roughly."""

        def negative_log_density(others: np.ndarray) -> float:
            point = np.r_[log_unseen, others]
            return -self.log_density(point[None])[0]

        simplex = np.vstack([np.zeros(3), 0.2 * np.eye(3)])
        options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.05}
        optimum = minimize(negative_log_density, np.zeros(3), method="Nelder-Mead", options=options)
        return np.r_[log_unseen, optimum.x]


def _sufficient_statistics(support: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """(support, 2): d and log d!, transformed to have mean zero and identity covariance in the sample."""
    statistics = np.column_stack([support, gammaln(support + 1)])
    observed = degree - 1  # each respondent's row
    centred = statistics - statistics[observed].mean(axis=0)
    covariance = np.cov(centred[observed].T)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    return centred @ whitening.T


def _starting_points(posterior: _Posterior, rng: np.random.Generator) -> np.ndarray:
    """(chains, 4): points scattered about the conditional modes at several sizes."""
    sizes = posterior.prior.quantiles(_START_QUANTILES)
    modes = [posterior.conditional_mode(log_unseen) for log_unseen in np.log(sizes - posterior.n)]
    centres = np.tile(modes, (_CHAINS // len(modes), 1))
    return centres + rng.normal(0, 0.5 / np.sqrt(posterior.n), centres.shape)
