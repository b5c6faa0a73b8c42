"""Size from the fall in network sizes as recruitment goes on (Handcock, Gile and Mar 2014).

Everyone waits an exponential time with their degree as its rate, and the first n are the sample.
Given the time t of the last of them, the unseen people's degrees sum out in closed form. That
leaves four unknowns: N, t, and two parameters of a Conway-Maxwell-Poisson degree distribution.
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

_CHAINS, _WARM_UP, _KEPT = 64, 500, 1500
_LARGEST_DEGREE, MOST_RESPONDENTS = 200, 20_000


@dataclass(frozen=True)
class SizePrior:
    """R's sspse default: a beta on n / N, cut off where N's density has fallen to 1% of its peak."""

    n: int
    alpha: float
    beta: float

    @classmethod
    def with_median(cls, n: int, median: float) -> SizePrior:
        def excess(log_beta: float) -> float:
            return float(cls(n, alpha, np.exp(log_beta)).quantiles([0.5])[0] - median)

        alpha = median / (median - n)
        return cls(n, alpha, float(np.exp(brentq(excess, 0, np.log(1000 * median / n)))))

    def log_density(self, size: np.ndarray) -> np.ndarray:
        return (self.beta - 1) * np.log1p(-self.n / size) - (self.alpha + 1) * np.log(size)

    def grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Sizes up to the cut-off, and the chance of being below each."""
        size = self.n + np.geomspace(0.5, 1000 * self.n * self.beta, 4000)
        density = np.exp(self.log_density(size) - self.log_density(size).max())
        end = np.flatnonzero(density > 0.01)[-1] + 1
        below = (density * (size - self.n))[:end].cumsum()
        return size[:end], below / below[-1]

    def quantiles(self, shares: list[float] | np.ndarray) -> np.ndarray:
        size, below = self.grid()
        return np.interp(shares, below, size)


def tamed(degree: np.ndarray) -> tuple[np.ndarray, int]:
    """Whole degrees, with far outliers brought down to Tukey's outer fence; and how many were."""
    lower, upper = np.quantile(degree, [0.25, 0.75])
    fence = min(upper + 3 * max(upper - lower, 1), degree.max())
    scaled = np.minimum(degree, fence) * min(1, _LARGEST_DEGREE / fence)
    return np.rint(scaled).clip(1).astype(int), int((degree > fence).sum())


def order_density(degree: np.ndarray, largest_size: float) -> Callable[[np.ndarray], np.ndarray]:
    """log t -> the log integral of exp(-sum degree * time) over rising times that end at t, by saddlepoint."""
    remaining, points = np.cumsum(degree[::-1]).astype(float), []
    for unseen in np.geomspace(100 * largest_size * degree.max(), 0.01, 400) - remaining[0]:
        waits = 1 / (remaining + unseen)
        t = waits.sum()
        points.append((np.log(t), np.log(waits).sum() + t * unseen - 0.5 * np.log(2 * np.pi * waits @ waits)))
    return CubicSpline(*np.transpose(points), extrapolate=False)


def sample_sizes(degree: np.ndarray, prior: SizePrior, rng: np.random.Generator) -> np.ndarray:
    """Posterior draws of N, as steps by chains, from whole degrees in the order of recruitment."""
    n, values, largest = len(degree), np.arange(1, degree.max() + 1), prior.grid()[0][-1]
    if len(np.unique(degree)) < 4:
        raise InputError("Network sizes hardly vary, so their order says nothing of the population's size.")
    features = np.column_stack([values, gammaln(values + 1)])
    features -= features[degree - 1].mean(axis=0)  # so the sample's own terms sum to zero
    features = features @ np.linalg.inv(np.linalg.cholesky(np.cov(features[degree - 1].T))).T
    ordering, typical = order_density(degree, largest), n / (1 / degree).sum()

    def log_density(points: np.ndarray) -> np.ndarray:
        """The coordinates are log(N - n), log t less its rough value at that N, and the two degree parameters."""
        unseen = np.exp(points[:, 0].clip(-50, 50))
        log_t = points[:, 1] + np.log(np.log1p(n / unseen) / typical)
        shape = points[:, 2:] @ features.T
        chances = np.exp(shape - (top := shape.max(axis=1, keepdims=True)))
        total = chances.sum(axis=1)
        waiting = (chances * np.exp(-np.exp(log_t)[:, None] * values)).sum(axis=1) / total
        found = gammaln(n + unseen + 1) - gammaln(unseen + 1) + unseen * np.log(waiting + 1e-300) + ordering(log_t)
        found += prior.log_density(n + unseen.clip(0.5)) - n * (np.log(total) + top[:, 0]) + points[:, 0] + log_t
        return np.where((unseen >= 0.5) & (n + unseen <= largest) & ~np.isnan(found), found, -np.inf)

    starts = []
    for first in np.log(prior.quantiles([0.05, 0.35, 0.65, 0.95]) - n):  # far apart, so that agreement means something
        fit = minimize(
            lambda rest, at=first: -log_density(np.r_[at, rest][None])[0],
            np.zeros(3),
            method="Nelder-Mead",
            options={"initial_simplex": np.vstack([np.zeros(3), 0.2 * np.eye(3)]), "xatol": 0.01, "fatol": 0.05},
        )
        starts.append(np.r_[first, fit.x])
    start = np.tile(starts, (_CHAINS // len(starts), 1)) + rng.normal(0, 0.5 / np.sqrt(n), (_CHAINS, 4))
    return n + np.exp(sample_chains(log_density, start, _WARM_UP + _KEPT, rng)[_WARM_UP:, :, 0])
