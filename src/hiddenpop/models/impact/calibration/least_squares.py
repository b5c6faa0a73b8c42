"""Nonlinear least squares with a standard normal prior on the scores."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

Residuals = Callable[[np.ndarray], np.ndarray]  # from scores (runs, inputs) to residuals (runs, residuals)

_DIFFERENCE_STEP = 0.01  # in prior standard deviations
_COST_TOLERANCE = 3e-3  # a fit stops once a step lowers its cost by less than this share


def forward_jacobian(residuals: Residuals, scores: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Jᵢⱼ = (rᵢ(z + h eⱼ) - rᵢ(z)) / h at z = `scores` (inputs,), for each input j in `free`.

    Returns shape (residuals, free). All the runs go to the engine in one batch, with z itself last.
    """
    batch = np.tile(scores, (len(free) + 1, 1))
    batch[np.arange(len(free)), free] += _DIFFERENCE_STEP
    evaluated = residuals(batch)
    differences = evaluated[:-1] - evaluated[-1]
    return differences.T / _DIFFERENCE_STEP


def penalised_fit(
    residuals: Residuals, *, prior_mean: np.ndarray, start: np.ndarray, free: np.ndarray, max_evaluations: int
) -> np.ndarray:
    """The scores z that minimise ‖r(z)‖² + ‖z - μ‖², which is the posterior mode under a N(μ, I) prior.

    `prior_mean` (μ), `start` and the result have shape (inputs,). Only the inputs indexed by `free` move;
    the others stay at μ. The search is SciPy's trust-region method, so the minimum is local. If
    `max_evaluations` runs out first, the best point so far is returned.
    """
    if not len(free):
        return prior_mean

    def all_scores(free_scores: np.ndarray) -> np.ndarray:
        scores = prior_mean.copy()
        scores[free] = free_scores
        return scores

    def stacked_residuals(free_scores: np.ndarray) -> np.ndarray:
        from_data = residuals(all_scores(free_scores)[None])[0]
        from_prior = free_scores - prior_mean[free]
        return np.append(from_data, from_prior)

    def stacked_jacobian(free_scores: np.ndarray) -> np.ndarray:
        from_data = forward_jacobian(residuals, all_scores(free_scores), free)
        from_prior = np.eye(len(free))
        return np.vstack([from_data, from_prior])

    solution = least_squares(
        stacked_residuals, start[free], jac=stacked_jacobian, ftol=_COST_TOLERANCE, max_nfev=max_evaluations
    )
    return all_scores(solution.x)
