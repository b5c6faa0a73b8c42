"""Models of y_i = log(size_i / adults_i), among towns and districts.

    y_i = x_i' beta + u_i + e_i         u_i ~ N(0, tau^2), the place's own;   e_i ~ N(0, v_i), its estimate's error

Each gives every area's log share with limits, joint draws for sums, and each surveyed area as the others predict it.
Limits are (areas, 3): the estimate, lower and upper. docs/extrapolate.md has the constants' sources.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr, softmax, stdtrit

from hiddenpop.estimation.intervals.formulas import normal_score

DRAWS = 4000
_SPREADS = np.geomspace(0.03, 8, 90)  # the grid of tau
_VARIANCES = np.append(0, np.geomspace(1e-3, 50, 200))  # that of tau^2, without a prior
_SPREAD_FREEDOM = 8
_HALVINGS = 30


@dataclass(frozen=True, eq=False)
class Problem:
    """`x` is (areas, coefficients). `y` is NaN where there was no survey."""

    y: np.ndarray
    variance: np.ndarray  # v
    x: np.ndarray
    offset: np.ndarray  # what is expected before the data, besides x' beta
    precision: np.ndarray  # (coefficients,): of beta's normal prior about 0, which is flat where this is 0
    spread: float  # the prior's scale of tau
    confidence: float

    @property
    def surveyed(self) -> np.ndarray:
        return ~np.isnan(self.y)

    @property
    def levels(self) -> np.ndarray:
        return np.array([0.5, 0.5 - self.confidence / 2, 0.5 + self.confidence / 2])


class Model(Protocol):
    def limits(self) -> np.ndarray: ...
    def draws(self, rng: np.random.Generator) -> np.ndarray: ...
    def hidden(self) -> np.ndarray: ...


class _Regression:
    """Generalised least squares on the surveyed areas, for each of several values of tau^2."""

    def __init__(self, problem: Problem, tau2: np.ndarray, precision: np.ndarray) -> None:
        known = problem.surveyed
        self.x, self.y = problem.x[known], (problem.y - problem.offset)[known]
        self.total_variance = tau2[:, None] + problem.variance[known]  # (values, surveyed)
        weights = 1 / self.total_variance
        information = np.einsum("gi,ia,ib->gab", weights, self.x, self.x, optimize=True) + np.diag(precision)
        self.covariance = np.linalg.inv(information)
        self.beta = np.einsum("gab,gb->ga", self.covariance, (weights * self.y) @ self.x)
        self.residuals = self.y - self.beta @ self.x.T
        self.misfit = (weights * self.residuals**2).sum(axis=1) + self.beta**2 @ precision
        self.log_likelihood = (
            -(np.log(self.total_variance).sum(axis=1) + np.linalg.slogdet(information)[1] + self.misfit) / 2
        )

    def error_variance(self, x: np.ndarray) -> np.ndarray:
        """x' V x, as (values, areas)."""
        return ((x @ self.covariance) * x).sum(axis=2)

    def without_each(self) -> tuple[np.ndarray, np.ndarray]:
        """Each y's error and variance when the others predict it, as (values, surveyed)."""
        left = np.maximum(1 - self.error_variance(self.x) / self.total_variance, 1e-9)
        return self.residuals / left, self.total_variance / left


def _shrinkage(problem: Problem, tau2: np.ndarray) -> np.ndarray:
    """g = tau^2 / (tau^2 + v), as (values, areas); 0 where there was no survey."""
    return np.where(problem.surveyed, tau2[:, None] / (tau2[:, None] + problem.variance), 0)


class Sloping:
    """Bayesian, so that three areas are enough: tau^2 is scaled inverse chi-squared, and is summed over a grid."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._tau2 = problem, _SPREADS**2
        self._fit = _Regression(problem, self._tau2, problem.precision)
        log_prior = -_SPREAD_FREEDOM / 2 * (np.log(self._tau2) + problem.spread**2 / self._tau2)
        self._log_posterior = self._fit.log_likelihood + log_prior
        self._own = _shrinkage(problem, self._tau2)

    def limits(self) -> np.ndarray:
        problem, own = self._problem, self._own
        means = own * np.nan_to_num(problem.y) + (1 - own) * (problem.offset + self._fit.beta @ problem.x.T)
        variances = (1 - own) * self._tau2[:, None] + (1 - own) ** 2 * self._fit.error_variance(problem.x)
        return _mixture_quantiles(softmax(self._log_posterior)[:, None], means, variances, problem.levels)

    def draws(self, rng: np.random.Generator) -> np.ndarray:
        problem, fit = self._problem, self._fit
        counts = rng.multinomial(DRAWS, softmax(self._log_posterior))
        found = []
        for point in np.flatnonzero(counts):
            beta = rng.multivariate_normal(fit.beta[point], fit.covariance[point], counts[point], method="cholesky")
            own = self._own[point]
            noise = np.sqrt((1 - own) * self._tau2[point]) * rng.standard_normal((counts[point], len(own)), np.float32)
            found.append(
                np.float32(own * np.nan_to_num(problem.y) + (1 - own) * (problem.offset + beta @ problem.x.T) + noise)
            )
        return np.vstack(found)

    def _without_each(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Without an area, tau's posterior is the whole one over that area's density."""
        errors, variances = self._fit.without_each()
        log_density = -(np.log(variances) + errors**2 / variances) / 2
        return softmax(self._log_posterior[:, None] - log_density, axis=0), errors, variances, log_density

    def hidden(self) -> np.ndarray:
        weights, errors, variances, _ = self._without_each()
        return _mixture_quantiles(
            weights, self._problem.y[self._problem.surveyed] - errors, variances, self._problem.levels
        )

    def score(self) -> float:
        """The sum of each area's log density, as the others predict it."""
        weights, _, _, log_density = self._without_each()
        return float(np.log((weights * np.exp(log_density)).sum(axis=0)).sum())


def _mixture_quantiles(weights: np.ndarray, means: np.ndarray, variances: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Of each area's mixture of normals, by bisection. The arguments are (components, areas)."""
    used = weights.max(axis=1) > 1e-7
    weights, means, deviations = weights[used], means[used], np.sqrt(np.maximum(variances[used], 1e-18))
    low = np.tile((means - 6 * deviations).min(axis=0), (len(levels), 1))
    high = np.tile((means + 6 * deviations).max(axis=0), (len(levels), 1))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = (weights * ndtr((middle[:, None] - means) / deviations)).sum(axis=1) < levels[:, None]
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return ((low + high) / 2).T


class FayHerriot:
    """Fay and Herriot (1979), JASA 74:269, with tau^2 by REML and no prior: R's sae::mseFH, and metafor for new areas.

    A surveyed area's mean squared error is g v + (1 - g)^2 x'Vx + 2 v^2 Var(tau^2) / (tau^2 + v)^3. A new area has the
    variance tau^2 + q x'Vx and a t distribution, where q is Knapp and Hartung's scale.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._flat = problem, np.zeros(problem.x.shape[1])
        self.tau2 = self._reml()
        self._fit = _Regression(problem, np.array([self.tau2]), self._flat)
        self._freedom = len(self._fit.y) - len(self._flat)
        self.beta, self.covariance = self._fit.beta[0], self._fit.covariance[0]
        self._scale = self._fit.misfit[0] / self._freedom
        self._own = own = _shrinkage(problem, np.array([self.tau2]))[0]
        self.means = own * np.nan_to_num(problem.y) + (1 - own) * (problem.offset + problem.x @ self.beta)
        v, of_line = problem.variance, self._fit.error_variance(problem.x)[0]
        of_tau = (
            2 * v**2 * (2 / (self._fit.total_variance**-2).sum()) / np.where(problem.surveyed, self.tau2 + v, 1) ** 3
        )
        self._local = np.where(problem.surveyed, own * v + of_tau, self.tau2)
        self.variances = self._local + np.where(problem.surveyed, (1 - own) ** 2, self._scale) * of_line

    def _reml(self) -> float:
        from scipy.optimize import brentq

        def slope(tau2: float) -> float:
            """Twice that of the restricted log-likelihood: y' P P y - trace P."""
            fit = _Regression(self._problem, np.array([tau2]), self._flat)
            weights = 1 / fit.total_variance[0]
            return ((weights * fit.residuals[0]) ** 2).sum() - (
                weights - weights**2 * fit.error_variance(fit.x)[0]
            ).sum()

        grid = np.append(0, np.geomspace(1e-4, 200, 60))
        best = int(_Regression(self._problem, grid, self._flat).log_likelihood.argmax())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        return brentq(slope, low, high, xtol=1e-12) if slope(low) > 0 > slope(high) else float(grid[best])

    def limits(self) -> np.ndarray:
        problem = self._problem
        quantile = np.where(
            problem.surveyed, normal_score(problem.confidence), stdtrit(self._freedom, problem.levels[2])
        )
        return self.means[:, None] + np.outer(quantile * np.sqrt(self.variances), [0, -1, 1])

    def draws(self, rng: np.random.Generator) -> np.ndarray:
        problem = self._problem
        line = rng.multivariate_normal(self._flat, self.covariance, DRAWS, method="cholesky") @ problem.x.T
        line *= np.where(problem.surveyed, 1 - self._own, np.sqrt(self._scale))
        line += np.sqrt(self._local) * rng.standard_normal(line.shape, np.float32)
        line[:, ~problem.surveyed] *= np.sqrt(self._freedom / rng.chisquare(self._freedom, (DRAWS, 1)))
        return (self.means + line).astype(np.float32)

    def hidden(self) -> np.ndarray:
        """tau^2 is fitted again without each area, on a fine grid. One area's part in the likelihood is its density."""
        fit = _Regression(self._problem, _VARIANCES, self._flat)
        errors, variances = fit.without_each()
        best = (fit.log_likelihood[:, None] + (np.log(variances) + errors**2 / variances) / 2).argmax(axis=0)
        errors, variances = (each[best, np.arange(len(best))] for each in (errors, variances))
        half_widths = stdtrit(self._freedom - 1, self._problem.levels[2]) * np.sqrt(variances)
        return (self._problem.y[self._problem.surveyed] - errors)[:, None] + np.outer(half_widths, [0, -1, 1])


class Median:
    """The rule of UNAIDS's workbook: every area has the median of the surveyed shares.

    The rule has no interval. We lend it that of log-normal shares, whose spread has the sloping model's prior.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._y = problem, problem.y[problem.surveyed]
        self._centre = np.log(np.median(np.exp(self._y)))
        self._freedom = len(self._y) - 1 + _SPREAD_FREEDOM
        self._spread = np.sqrt((len(self._y) * self._y.var() + _SPREAD_FREEDOM * problem.spread**2) / self._freedom)
        self._half_widths = stdtrit(self._freedom, problem.levels) * self._spread * np.sqrt(1 + 1 / len(self._y))

    def limits(self) -> np.ndarray:
        return np.tile(self._centre + self._half_widths, (len(self._problem.y), 1))

    def draws(self, rng: np.random.Generator) -> np.ndarray:
        """Only the common share varies, since the rule gives every area the same."""
        common = self._centre + self._spread * rng.standard_t(self._freedom, DRAWS) / np.sqrt(len(self._y))
        return common.astype(np.float32)[:, None].repeat(len(self._problem.y), axis=1)

    def hidden(self) -> np.ndarray:
        shares, n = np.sort(np.exp(self._y)), len(self._y)
        rank = self._y.argsort().argsort()
        middle = [shares[place + (rank <= place)] for place in ((n - 2) // 2, (n - 1) // 2)]
        return np.log(np.mean(middle, axis=0))[:, None] + self._half_widths
