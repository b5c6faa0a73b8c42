"""Latin hypercube samples, and the sensitivity of an outcome to what was sampled."""

from __future__ import annotations

import numpy as np


def latin_hypercube(runs: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """Points in the unit cube; along every axis, one falls in each of `runs` equal slices."""
    slices = rng.permuted(np.tile(np.arange(runs), (dimensions, 1)), axis=1).T
    return ((slices + rng.random((runs, dimensions))) / runs).clip(1e-12, 1 - 1e-12)


def prcc(inputs: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """The partial rank correlation of each column with the outcome, given all the others; NaN if it is constant."""
    from scipy.stats import rankdata

    if np.ptp(outcome) == 0:
        return np.full(inputs.shape[1], np.nan)
    precision = np.linalg.pinv(np.corrcoef(rankdata(np.column_stack([inputs, outcome]), axis=0), rowvar=False))
    return -precision[:-1, -1] / np.sqrt(np.diag(precision)[:-1] * precision[-1, -1])
