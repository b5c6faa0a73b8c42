"""Approximate samples from the posterior of the inputs.

Both samplers start from a Latin hypercube: McKay, Beckman and Conover (1979), Technometrics 21:239-245.
Throughout, ẑ is the posterior mode, r the residuals, and J their Jacobian at ẑ.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from hiddenpop.errors import InputError
from hiddenpop.models.impact.calibration.best_fit import Calibration
from hiddenpop.models.impact.calibration.least_squares import forward_jacobian
from hiddenpop.models.impact.calibration.targets import PENALTY_AT_CEILING
from hiddenpop.uncertainty.batch import Progress
from hiddenpop.uncertainty.sampling import latin_hypercube
from hiddenpop.uncertainty.streams import stream

_REJECTION_LEVEL = 0.001  # of the χ² test that a parameter set must pass
_REMEASURED_INPUTS = 30
_STEPS, _REMEASURE_AT = 24, (4, 12)
_SMALLEST_GAIN = 0.05  # in cost, below which a set has converged
_MAX_TRIES_PER_SET = 5
_SMALLEST_HYPERCUBE, _LARGEST_HYPERCUBE = 10, 200
_MOST_DERIVATIVES = 10**7  # held at once
_FEWEST_ACCEPTED = 10


def _gauss_newton_steps(
    jacobians: np.ndarray, misfit: np.ndarray, offset: np.ndarray, damping: np.ndarray
) -> np.ndarray:
    """For each set, -(JᵀJ + cI)⁻¹(Jᵀ misfit + offset), with c = 1 + damping; of shape (sets, inputs).

    It is solved in the space of the observations, which is the smaller: the step is -u - Jᵀ(JJᵀ + cI)⁻¹(misfit - Ju),
    with u = offset / c.
    """
    stiffness = 1 + damping[:, None, None]
    pull = offset[..., None] / stiffness
    covariance = jacobians @ jacobians.mT + stiffness * np.eye(misfit.shape[1])
    return -(pull + jacobians.mT @ np.linalg.solve(covariance, misfit[..., None] - jacobians @ pull))[..., 0]


def randomised_fits(
    calibration: Calibration, prior_draws: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Randomised maximum likelihood: each parameter set is the mode under a perturbed prior and perturbed data.

        z* = argmin ‖r(z) - e‖² + ‖z - z₀‖²,  with z₀ ~ N(0, I) and e ~ N(0, I)

    Takes z₀ (sets, inputs) and e (sets, observations + 1), and returns z* and r(z*). If r were linear, z* would be an
    exact posterior draw. See Kitanidis (1995), Water Resources Research 31:2411-2419.

    Each search starts at the solution of the problem linearised at ẑ, and takes Levenberg-Marquardt steps. Its
    Jacobian starts as J, is corrected after each step by Broyden's rule, and is twice measured afresh for the inputs
    that matter most. So a set costs about 80 runs, however many inputs there are.
    """
    residuals, mode, sets = calibration.targets.residuals, calibration.scores, len(prior_draws)
    jacobians, damping = np.tile(calibration.jacobian, (sets, 1, 1)), np.zeros(sets)
    influential = np.argsort(-np.linalg.norm(calibration.jacobian, axis=0))[:_REMEASURED_INPUTS]
    scores = mode + _gauss_newton_steps(jacobians, residuals(mode[None]) - noise, mode - prior_draws, damping)
    found, moving = residuals(scores), np.arange(sets)

    def cost(rows: np.ndarray, at: np.ndarray, misfit: np.ndarray) -> np.ndarray:
        return np.square(misfit - noise[rows]).sum(axis=1) + np.square(at - prior_draws[rows]).sum(axis=1)

    for turn in range(_STEPS):
        if turn in _REMEASURE_AT:
            moving = np.arange(sets) if turn == _REMEASURE_AT[0] else moving
            for row in moving:
                jacobians[row][:, influential] = forward_jacobian(residuals, scores[row], influential)
            damping = damping.clip(max=1)
        if not len(moving):
            continue
        at, before = scores[moving], found[moving]
        steps = _gauss_newton_steps(
            jacobians[moving], before - noise[moving], at - prior_draws[moving], damping[moving]
        )
        after = residuals(at + steps)
        surprise = after - before - (jacobians[moving] @ steps[..., None])[..., 0]
        lengths = np.square(steps).sum(axis=1).clip(1e-12)
        jacobians[moving] += surprise[:, :, None] * steps[:, None, :] / lengths[:, None, None]
        gain = cost(moving, at, before) - cost(moving, at + steps, after)
        better = gain > 0
        scores[moving[better]], found[moving[better]] = (at + steps)[better], after[better]
        damping[moving] = np.where(better, damping[moving] / 3, 4 * damping[moving] + 1)
        moving = moving[(np.abs(gain) > _SMALLEST_GAIN) | (damping[moving] > 1)]
    return scores, found


def _chi_square_limit(calibration: Calibration) -> float:
    """The largest χ² accepted: its 99.9th percentile, or the mode's χ² plus its median if that is more.

    The second lets a province that cannot be reconciled still yield sets, under the report's warning.
    """
    targets = calibration.targets
    critical_value = targets.critical_chi_square(_REJECTION_LEVEL)
    median = targets.critical_chi_square(0.5)
    return max(critical_value, calibration.chi_square + median)


def sample_sets(calibration: Calibration, sets: int, random_seed: int, progress: Progress) -> tuple[np.ndarray, int]:
    """The accepted parameter sets as scores, of shape (at most `sets`, inputs), and how many were tried.

    Each round draws a hypercube for the sets still wanted. Rejection is judged against the observations as given,
    without the noise.
    """
    inputs, observations, limit = len(calibration.scores), len(calibration.targets), _chi_square_limit(calibration)
    accepted: list[np.ndarray] = []
    tried, room = 0, _MOST_DERIVATIVES // ((observations + 1) * (inputs + observations))
    while len(accepted) < sets and tried < _MAX_TRIES_PER_SET * sets:
        progress("Fitting parameter sets", len(accepted), sets)
        rng = stream(random_seed, "impact sets", tried)
        draws = max(min(sets - len(accepted), _LARGEST_HYPERCUBE, room), _SMALLEST_HYPERCUBE)
        noise = np.zeros((draws, observations + 1))
        noise[:, :-1] = rng.normal(size=(draws, observations))  # the ceiling's penalty is not perturbed
        scores, residuals = randomised_fits(calibration, ndtri(latin_hypercube(draws, inputs, rng)), noise)
        fits = (np.square(residuals[:, :-1]).sum(axis=1) <= limit) & (residuals[:, -1] <= PENALTY_AT_CEILING)
        accepted += list(scores[fits])
        tried += draws
    if len(accepted) < min(sets, _FEWEST_ACCEPTED):
        raise InputError(
            f"Only {len(accepted)} of {tried} parameter sets fit the observations. Check them, the inputs' ranges, "
            "and the setting highest_adult_prevalence."
        )
    return np.array(accepted[:sets]), tried


def laplace_sample(calibration: Calibration, runs: int, random_seed: int) -> np.ndarray:
    """Scores of shape (runs, inputs) from the Laplace approximation N(ẑ, H⁻¹), with H = JᵀJ + I (Gauss-Newton).

        z = ẑ + V Λ^(-½) Vᵀ u,  where H = V Λ Vᵀ, and u is a Latin hypercube of standard normal scores

    It needs no fitting, so it can be large enough for the sensitivity analysis. No draw is rejected, whether
    for its χ² or for passing the prevalence ceiling.
    """
    jacobian = calibration.jacobian
    inputs = jacobian.shape[1]
    precision = jacobian.T @ jacobian + np.eye(inputs)
    eigenvalues, eigenvectors = np.linalg.eigh(precision)
    rng = stream(random_seed, "impact sensitivity")
    standard_normal = ndtri(latin_hypercube(runs, inputs, rng))
    scaled_eigenvectors = eigenvectors / np.sqrt(eigenvalues)
    deviations = standard_normal @ scaled_eigenvectors @ eigenvectors.T
    return calibration.scores + deviations
