"""A fast stand-in for the model: what the surveys would find at any parameters, free of any one run's noise.

    y = f(z) B + u A,  with u ~ N(0, I)

z holds the parameters' normal scores, and f(z) their linear, square and product terms. y is the angle arcsin √p of each
modelled share p, whose noise hardly depends on p. B is fitted by ridge regression. u A is the error of that fit: its
covariance is that of the leave-one-out errors, which are mostly the runs' noise, times the mean leverage.
"""

from __future__ import annotations

import numpy as np

_SQUARES, _PRODUCTS = 0.35, 0.2  # their terms' scale beside the linear ones: smaller terms are shrunk more
_PENALTIES = 10.0 ** np.arange(-1, 3.6, 0.25)
_ERROR_COMPONENTS = 16


class Emulator:
    def __init__(self, scores: np.ndarray, shares: np.ndarray, weights: np.ndarray) -> None:
        """`scores` is runs by parameters, `shares` runs by surveys, and `weights` how much each run counts."""
        weights = weights / weights.mean()
        self._centre = np.average(scores, axis=0, weights=weights)
        terms, angles = self._terms(scores), np.arcsin(np.sqrt(shares))
        mean_terms, mean_angles = (np.average(each, axis=0, weights=weights) for each in (terms, angles))
        root = np.sqrt(weights)[:, None]
        self._slopes, errors, leverage = _ridge(
            root * (terms - mean_terms), root * (angles - mean_angles), weights / len(weights)
        )
        self._intercept = mean_angles - mean_terms @ self._slopes
        _, spreads, directions = np.linalg.svd(errors * np.sqrt(leverage / len(errors)), full_matrices=False)
        self._error = (spreads[:, None] * directions)[:_ERROR_COMPONENTS]
        self.dimensions = scores.shape[1] + len(self._error)

    def _terms(self, scores: np.ndarray) -> np.ndarray:
        centred = scores - self._centre
        first, second = np.triu_indices(centred.shape[1], 1)
        return np.hstack([centred, _SQUARES * centred**2, _PRODUCTS * centred[:, first] * centred[:, second]])

    def shares(self, points: np.ndarray) -> np.ndarray:
        """Each row of `points` is z followed by u."""
        scores, error = np.hsplit(points, [len(self._centre)])
        angles = self._intercept + self._terms(scores) @ self._slopes + error @ self._error
        return np.sin(angles.clip(0, np.pi / 2)) ** 2


def _ridge(
    terms: np.ndarray, outcomes: np.ndarray, of_centring: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slopes, the leave-one-out errors and the mean leverage. Each outcome's penalty makes its errors least.

    Leaving out run i turns its residual rᵢ into rᵢ / (1 - hᵢ), where hᵢ is its leverage: Allen (1974),
    Technometrics 16:125-127. `of_centring` is the part of it that came from centring the columns.
    """
    left, singular, right = np.linalg.svd(terms, full_matrices=False)
    projected = left.T @ outcomes
    slopes, errors = np.zeros((terms.shape[1], outcomes.shape[1])), np.full(outcomes.shape, np.inf)
    leverages = np.zeros(outcomes.shape[1])
    for penalty in _PENALTIES:
        kept = singular**2 / (singular**2 + penalty)
        leverage = left**2 @ kept + of_centring
        left_out = (outcomes - left @ (kept[:, None] * projected)) / (1 - leverage[:, None])
        better = (left_out**2).sum(axis=0) < (errors**2).sum(axis=0)
        errors[:, better], leverages[better] = left_out[:, better], leverage.mean()
        slopes[:, better] = right.T @ ((singular / (singular**2 + penalty))[:, None] * projected[:, better])
    return slopes, errors, leverages
