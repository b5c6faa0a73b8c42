"""The neighbourhood bootstrap (Yauck and others 2022)."""

from __future__ import annotations

import numpy as np

from hiddenpop.estimation.weights.replicates import Replicates
from hiddenpop.survey.forest import Forest


def resample_neighbourhoods(forest: Forest, replicates: int, rng: np.random.Generator) -> Replicates:
    """Draw people with replacement; a replicate is their recruiters and recruits, about n in all."""
    n, seeds = len(forest), forest.seeds
    recruiter = forest.parent[seeds:]
    draws = round(n / (2 * len(recruiter) / n))
    counts = np.empty((replicates, n), dtype=np.int32)
    for row in counts:
        drawn = (
            rng.multinomial(draws, np.full(n, 1 / n))
            if draws > n
            else np.bincount(rng.integers(n, size=draws), minlength=n)
        )
        row[:] = np.bincount(recruiter, drawn[seeds:], n)
        row[seeds:] += drawn[recruiter]
    return Replicates(counts.T)
