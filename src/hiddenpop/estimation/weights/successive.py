"""Weights for Gile's (2011) successive sampling, without simulation.

Drawing people one by one in proportion to degree is the same as giving each an exponential
waiting time with their degree as its rate, and taking the first n. Someone of degree d is then in
the sample with chance 1 - exp(-t d), for the t at which the weights add up to the population size.
"""

from __future__ import annotations

import numpy as np


def successive_weights(degree: np.ndarray, population_size: float) -> np.ndarray:
    """Inverse inclusion chances, which sum to `population_size`. In a census they are all 1."""
    if population_size <= len(degree) or not len(degree):
        return np.ones(len(degree))
    # Each weight exceeds 1 / (t d), so this t is too small. The sum of weights is convex and
    # falling in t, so Newton's method climbs from there to the root without overshooting.
    t = (1 / degree).sum() / population_size
    for _ in range(200):
        weights = -1 / np.expm1(-t * degree)
        excess = weights.sum() - population_size
        if excess < 1e-12 * population_size:
            break
        t += excess / (degree * weights * (weights - 1)).sum()
    return weights
