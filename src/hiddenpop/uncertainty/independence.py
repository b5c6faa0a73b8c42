"""Independence Metropolis-Hastings (Tierney 1994), for a smooth density in a few dimensions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hiddenpop.uncertainty.chains import convergence, sample_chains

_WARM_UP_STEPS = 100
_ADAPTING_STEPS = 60
_KEPT_STEPS = (200, 400, 1000)  # each is tried in turn, until the chains agree
_DEGREES_OF_FREEDOM = 5
_WIDENING = 1.05
_R_HAT, _EFFECTIVE_DRAWS = 1.04, 600

LogDensity = Callable[[np.ndarray], np.ndarray]


def sample_until_converged(log_density: LogDensity, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws, (steps, chains, parameters), from `start`, (chains, parameters).

    Differential evolution finds the bulk of the density. Each later run proposes from a t distribution fitted to
    the run before, and only the last is returned. It may still not have converged: check it with `convergence`.
    """
    draws = sample_chains(log_density, start, _WARM_UP_STEPS, rng)[_WARM_UP_STEPS // 2 :]
    draws = _continue_chains(log_density, draws, _ADAPTING_STEPS, rng)
    for steps in _KEPT_STEPS:
        draws = _continue_chains(log_density, draws, steps, rng)
        r_hat, effective = worst_convergence(draws)
        if r_hat < _R_HAT and effective > _EFFECTIVE_DRAWS:
            break
    return draws


def worst_convergence(draws: np.ndarray) -> tuple[float, float]:
    """The largest R-hat and the fewest effective draws of any parameter in (steps, chains, parameters)."""
    r_hat, effective = np.transpose([convergence(parameter) for parameter in np.moveaxis(draws, 2, 0)])
    return float(r_hat.max()), float(effective.min())


def _continue_chains(log_density: LogDensity, earlier: np.ndarray, steps: int, rng: np.random.Generator) -> np.ndarray:
    """A chain at x moves to a proposal y with chance min(1, w(y) / w(x)), w being the density over the proposal's."""
    _, chains, parameters = earlier.shape
    pooled = earlier.reshape(-1, parameters)
    centre = pooled.mean(axis=0)
    root = _WIDENING * np.linalg.cholesky(np.cov(pooled.T))
    whitening = np.linalg.inv(root)

    def log_weight(points: np.ndarray) -> np.ndarray:
        distance = (((points - centre) @ whitening.T) ** 2).sum(axis=1)
        return log_density(points) + (_DEGREES_OF_FREEDOM + parameters) / 2 * np.log1p(distance / _DEGREES_OF_FREEDOM)

    state = earlier[-1].copy()
    state_log_weight = log_weight(state)
    draws = np.empty((steps, chains, parameters))
    for step in range(steps):
        stretch = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (chains, 1)))
        proposal = centre + stretch * rng.standard_normal((chains, parameters)) @ root.T
        proposal_log_weight = log_weight(proposal)
        accepted = proposal_log_weight > state_log_weight - rng.exponential(size=chains)
        state[accepted] = proposal[accepted]
        state_log_weight[accepted] = proposal_log_weight[accepted]
        draws[step] = state
    return draws
