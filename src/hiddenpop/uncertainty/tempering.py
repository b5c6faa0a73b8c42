"""Sequential Monte Carlo from a standard normal prior, with the likelihood brought in by degrees.

See Del Moral, Doucet and Jasra (2006), J R Stat Soc B 68:411-436.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

LogLikelihood = Callable[[np.ndarray], np.ndarray]  # from points by dimensions to points

_KEPT = 0.6  # the effective share of the particles after each step of the power
_MOVES = 20
_ACCEPTED = 0.3  # the share of moves that the step length aims for


def tempered_sample(
    log_likelihood: LogLikelihood, dimensions: int, particles: int, rng: np.random.Generator, power: float = 1
) -> np.ndarray:
    """Points from the prior times the likelihood to this power, in random order."""
    points = rng.normal(size=(particles, dimensions))
    scores, reached, step = log_likelihood(points), 0.0, 0.5
    while reached < power:
        rise = _rise(scores, power - reached)
        reached = min(reached + rise, power) if rise < power - reached else power
        kept = rng.choice(particles, particles, p=softmax(rise * scores))
        points, scores = points[kept], scores[kept]
        step = _move(points, scores, log_likelihood, reached, step, rng)
    return points


def _rise(scores: np.ndarray, most: float) -> float:
    """The rise in the power that leaves `_KEPT` of the particles effective."""

    def surplus(rise: float) -> float:
        return float(1 / (softmax(rise * scores) ** 2).sum() / len(scores) - _KEPT)

    return most if surplus(most) >= 0 else brentq(surplus, 0, most)


def _move(
    points: np.ndarray,
    scores: np.ndarray,
    log_likelihood: LogLikelihood,
    power: float,
    step: float,
    rng: np.random.Generator,
) -> float:
    """Metropolis moves, in place. Returns the next step length.

    With x the point standardised by the particles' own mean and covariance, the proposal √(1 - s²) x + s ε leaves that
    normal distribution as it is, so long steps are accepted in many dimensions: Cotter and others (2013), Stat Sci
    28:424-446.
    """
    mean, root = (
        points.mean(axis=0),
        np.linalg.cholesky(np.atleast_2d(np.cov(points.T)) + 1e-9 * np.eye(points.shape[1])),
    )
    standard = np.linalg.solve(root, (points - mean).T).T

    def density(at: np.ndarray, standardised: np.ndarray, own: np.ndarray) -> np.ndarray:
        return power * own + ((standardised**2).sum(axis=1) - (at**2).sum(axis=1)) / 2

    for _ in range(_MOVES):
        proposed = np.sqrt(1 - step**2) * standard + step * rng.normal(size=points.shape)
        there = mean + proposed @ root.T
        own = log_likelihood(there)
        taken = -rng.exponential(size=len(points)) < density(there, proposed, own) - density(points, standard, scores)
        points[taken], standard[taken], scores[taken] = there[taken], proposed[taken], own[taken]
        step = min(step * float(np.exp(taken.mean() - _ACCEPTED)), 1.0)
    return step
