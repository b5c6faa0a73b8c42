"""Markov chain Monte Carlo with many chains at once, and the check that they agree."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_JITTER = (0.3, 1.3)  # the range of the random multiplier of each jump


def sample_chains(
    log_density: Callable[[np.ndarray], np.ndarray], start: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws, (steps, chains, parameters), by differential evolution Metropolis (ter Braak 2006).

    A chain at x proposes

        x + gamma u (x[a] - x[b]),    gamma = 2.38 / sqrt(2 * parameters),    u ~ Uniform(0.3, 1.3)

    where a and b are random chains of the other half, so that a whole half can move at once. `start` is
    (chains, parameters), with an even number of chains. `log_density` maps (k, parameters) to (k,).
    """
    chains, parameters = start.shape
    half = chains // 2
    first_half = slice(0, half)
    second_half = slice(half, 2 * half)
    gamma = 2.38 / np.sqrt(2 * parameters)

    state = start.copy()
    state_log_density = log_density(start)
    draws = np.empty((steps, chains, parameters))
    for step in range(steps):
        for moving, resting in ((first_half, second_half), (second_half, first_half)):
            a, b = rng.integers(half, size=(2, half))
            difference = state[resting][a] - state[resting][b]
            jitter = rng.uniform(*_JITTER, (half, 1))
            proposal = state[moving] + gamma * jitter * difference
            proposal_log_density = log_density(proposal)

            log_uniform = -rng.exponential(size=half)
            accepted = proposal_log_density > state_log_density[moving] + log_uniform
            state[moving][accepted] = proposal[accepted]
            state_log_density[moving][accepted] = proposal_log_density[accepted]
        draws[step] = state
    return draws


def convergence(draws: np.ndarray) -> tuple[float, float]:
    """Split R-hat and the effective sample size, for draws of (steps, chains).

    Each chain is cut in two, giving m sequences of length n. With W the mean of their variances and
    B / n the variance of their means,

        var+ = W (n - 1) / n + B / n,    R-hat = sqrt(var+ / W),    effective size = min(m n var+ / B, m n)

    Gelman and others, Bayesian Data Analysis: split R-hat is from the third edition (2013), and this
    effective size, which needs no autocorrelations, from the second.
    """
    n = len(draws) // 2
    sequences = np.hstack([draws[:n], draws[n : 2 * n]])
    m = sequences.shape[1]
    within_variance = sequences.var(axis=0, ddof=1).mean()
    variance_of_means = sequences.mean(axis=0).var(ddof=1)
    pooled_variance = within_variance * (n - 1) / n + variance_of_means
    r_hat = np.sqrt(pooled_variance / within_variance)
    effective_size = min(m * pooled_variance / variance_of_means, m * n)
    return float(r_hat), float(effective_size)
