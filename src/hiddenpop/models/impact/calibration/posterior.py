"""Approximate samples from the posterior of the inputs.

Both samplers start from a Latin hypercube: McKay, Beckman and Conover (1979), Technometrics 21:239-245.
Throughout, ẑ is the posterior mode, r the residuals, and J their Jacobian at ẑ.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import ndtri

from hiddenpop.errors import InputError
from hiddenpop.models.impact.calibration.best_fit import Calibration
from hiddenpop.models.impact.calibration.least_squares import penalised_fit
from hiddenpop.models.impact.calibration.targets import PENALTY_AT_CEILING
from hiddenpop.uncertainty.batch import Progress, run_batch
from hiddenpop.uncertainty.sampling import latin_hypercube
from hiddenpop.uncertainty.streams import stream

_REJECTION_LEVEL = 0.001  # of the χ² test that a parameter set must pass
_MAX_REFITTED_INPUTS = 30
_NEGLIGIBLE_INFLUENCE = 0.03  # standard errors of the observations, for each prior standard deviation of an input
_MAX_TRIES_PER_SET = 5
_SMALLEST_HYPERCUBE = 10
_FEWEST_ACCEPTED = 10


class _RandomisedFit:
    """Randomised maximum likelihood: each parameter set is the mode under a perturbed prior and perturbed data.

        z* = argmin ‖r(z) - e‖² + ‖z - z₀‖²,  with z₀ ~ N(0, I) and e ~ N(0, I)

    If r were linear and every input refitted, z* would be an exact posterior draw. Here it is approximate:
    r is not linear, only the influential inputs move from z₀, and the sets are filtered but not reweighted.
    See Kitanidis (1995), Water Resources Research 31:2411-2419, and Oliver, Reynolds and Liu (2008),
    Inverse Theory for Petroleum Reservoir Characterization and History Matching.
    """

    def __init__(self, calibration: Calibration) -> None:
        self.targets = calibration.targets
        self.mode = calibration.scores
        self.jacobian = calibration.jacobian
        self.residuals_at_mode = self.targets.residuals(self.mode[None])[0]
        self.free = _influential_inputs(self.jacobian)
        self.gain = _kalman_gain(self.jacobian)
        self.chi_square_limit = _chi_square_limit(calibration)

    def fit(self, prior_draws: np.ndarray, noise: np.ndarray, row: int) -> np.ndarray | None:
        """z* for one row of z₀ (draws, inputs) and of e (draws, observations + 1), or None if it is rejected.

        The search starts at the solution of the linearised problem, z₀ - K(r(ẑ) - e + J(z₀ - ẑ)).
        Rejection is judged against the observations as given, without the noise.
        """
        prior_draw, perturbation = prior_draws[row], noise[row]

        def perturbed_residuals(scores: np.ndarray) -> np.ndarray:
            return self.targets.residuals(scores) - perturbation

        linearised_residuals = self.residuals_at_mode - perturbation + self.jacobian @ (prior_draw - self.mode)
        start = prior_draw - self.gain @ linearised_residuals
        scores = penalised_fit(
            perturbed_residuals, prior_mean=prior_draw, start=start, free=self.free, max_evaluations=12
        )
        chi_square, ceiling_penalty = self.targets.goodness_of_fit(scores)
        if chi_square <= self.chi_square_limit and ceiling_penalty <= PENALTY_AT_CEILING:
            return scores
        return None


def _influential_inputs(jacobian: np.ndarray) -> np.ndarray:
    """The indices, in order, of the inputs with the longest columns of J. Refitting only these saves runs."""
    influence = np.linalg.norm(jacobian, axis=0)
    not_negligible = (influence > _NEGLIGIBLE_INFLUENCE).sum()
    strongest_first = np.argsort(-influence)
    return np.sort(strongest_first[: min(_MAX_REFITTED_INPUTS, not_negligible)])


def _kalman_gain(jacobian: np.ndarray) -> np.ndarray:
    """K = Jᵀ(JJᵀ + I)⁻¹, of shape (inputs, observations + 1). Prior and errors both have covariance I."""
    residual_covariance = jacobian @ jacobian.T + np.eye(len(jacobian))
    return jacobian.T @ np.linalg.inv(residual_covariance)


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

    Each round draws a hypercube for the sets still wanted, and passes each point to `_RandomisedFit`.
    Sets are kept in the order of their draws, so the result does not depend on which thread finishes first.
    """
    sampler = _RandomisedFit(calibration)
    inputs, observations = len(calibration.scores), len(calibration.targets)
    accepted: list[np.ndarray] = []
    tried = 0
    while len(accepted) < sets and tried < _MAX_TRIES_PER_SET * sets:
        rng = stream(random_seed, "impact sets", tried)
        draws = max(sets - len(accepted), _SMALLEST_HYPERCUBE)
        prior_draws = ndtri(latin_hypercube(draws, inputs, rng))
        noise = np.zeros((draws, observations + 1))
        noise[:, :-1] = rng.normal(size=(draws, observations))  # the ceiling's penalty is not perturbed

        passed = {}
        for row, scores in run_batch(partial(sampler.fit, prior_draws, noise), range(draws)):
            if scores is not None:
                passed[row] = scores
            progress("Fitting parameter sets", min(sets, len(accepted) + len(passed)), sets)
        accepted += [passed[row] for row in sorted(passed)]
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
