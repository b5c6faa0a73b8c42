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
    """Metropolis moves of the `points` and their log-likelihoods, `scores`, in place. Returns the next step length.

    With x the point standardised by the particles' own mean and covariance, the proposal √(1 - s²) x + s ε leaves that
    normal distribution as it is, so long steps are accepted in many dimensions: Cotter and others (2013), Stat Sci
    28:424-446.
    """
    particles, dimensions = points.shape
    mean = points.mean(axis=0)
    covariance = np.atleast_2d(np.cov(points.T)) + 1e-9 * np.eye(dimensions)
    root = np.linalg.cholesky(covariance)
    standardised = np.linalg.solve(root, (points - mean).T).T

    def log_weight(at: np.ndarray, x: np.ndarray, log_likelihoods: np.ndarray) -> np.ndarray:
        """The log of the tempered posterior over the particles' normal distribution."""
        return power * log_likelihoods + ((x**2).sum(axis=1) - (at**2).sum(axis=1)) / 2

    for _ in range(_MOVES):
        proposal_standardised = np.sqrt(1 - step**2) * standardised + step * rng.normal(size=points.shape)
        proposal = mean + proposal_standardised @ root.T
        proposal_scores = log_likelihood(proposal)
        proposal_log_weight = log_weight(proposal, proposal_standardised, proposal_scores)
        log_uniform = -rng.exponential(size=particles)
        accepted = log_uniform < proposal_log_weight - log_weight(points, standardised, scores)

        points[accepted] = proposal[accepted]
        standardised[accepted] = proposal_standardised[accepted]
        scores[accepted] = proposal_scores[accepted]
        step = min(step * float(np.exp(accepted.mean() - _ACCEPTED)), 1.0)
    return step
