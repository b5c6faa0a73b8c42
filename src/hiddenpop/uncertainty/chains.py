"""Markov chain Monte Carlo with many chains at once, and the check that they agree."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np


def sample_chains(
    log_density: Callable[[np.ndarray], np.ndarray], start: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Steps by chains by coordinates. Each half of the chains jumps by differences of the other (ter Braak 2006)."""
    points, density = start.copy(), log_density(start)
    half, stride = len(start) // 2, 2.38 / np.sqrt(2 * start.shape[1])
    path = np.empty((steps, *start.shape))
    for step in range(steps):
        for own, others in ((slice(half), points[half:]), (slice(half, 2 * half), points[:half])):
            one, other = rng.integers(half, size=(2, half))
            tried = points[own] + stride * rng.uniform(0.3, 1.3, (half, 1)) * (others[one] - others[other])
            found = log_density(tried)
            accepted = found > density[own] - rng.exponential(size=half)
            points[own][accepted], density[own][accepted] = tried[accepted], found[accepted]
        path[step] = points
    return path


def convergence(draws: np.ndarray) -> tuple[float, float]:
    """Split R-hat and the effective number of draws, for steps by chains (Gelman and others 2013)."""
    length = len(draws) // 2
    halves = np.hstack([draws[:length], draws[length : 2 * length]])
    within, between = halves.var(axis=0, ddof=1).mean(), halves.mean(axis=0).var(ddof=1)
    total = within * (length - 1) / length + between
    return float(np.sqrt(total / within)), float(min(halves.shape[1] * total / between, halves.size))
