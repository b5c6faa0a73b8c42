"""Size from two overlapping counts, and the consensus of several estimates. Each gives (estimate, lower, upper)."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, ndtr

from hiddenpop.errors import InputError
from hiddenpop.estimation.intervals.formulas import normal_score

Estimate = tuple[float, float, float]
_DISAGREEMENT = 0.5  # the scale of the half-normal prior on how far methods differ, in logs


def capture_recapture(first: int, second: int, both: int, confidence: float) -> Estimate:
    """Chapman's estimate, with the sizes that a mid-p hypergeometric test does not reject."""
    if not both:
        raise InputError("There are no recaptures, so the size has no upper limit. Larger samples are needed.")
    if both > min(first, second):
        raise InputError(f"The {both:,} people counted twice cannot be more than either count.")
    seen, tail = first + second - both, (1 - confidence) / 2

    def fewer(size: float, share: float) -> float:
        mean = first * second / size
        reach = 10 + 10 * mean**0.5  # beyond it, the chances are too small to matter
        overlap = np.arange(np.ceil(max(0, first + second - size, mean - reach)), min(first, second, mean + reach) + 1)
        overlap = overlap[overlap <= min(first, second)]
        cells = (overlap, first - overlap, second - overlap, size - first - second + overlap)
        logs = -gammaln(np.add(cells, 1)).sum(axis=0)
        chances = np.exp(logs - logs.max())
        return float(chances @ np.heaviside(both - overlap, 0.5) / chances.sum() - share)

    lower, upper = (
        seen if fewer(seen, share) >= 0 else brentq(fewer, seen, 10 * (first + 1) * (second + 1) / tail, (share,))
        for share in (tail, 1 - tail)
    )
    estimate = (first + 1) * (second + 1) / (both + 1) - 1
    return estimate, min(lower, estimate), max(upper, estimate)


def consensus(estimates: np.ndarray, confidence: float) -> Estimate:
    """A Bayesian random-effects mean of the logs: each method errs by its interval, and by a bias of its own."""
    centre, lower, upper = np.log(estimates).T
    between = np.linspace(0, 6 * _DISAGREEMENT, 300)
    own = np.maximum((upper - lower) / (2 * normal_score(confidence)), 1e-3)
    weights = 1 / (own**2 + between[:, None] ** 2)
    precision = weights.sum(axis=1)
    mean = weights @ centre / precision
    misfit = (weights * (centre - mean[:, None]) ** 2 - np.log(weights)).sum(axis=1)
    logs = -0.5 * (misfit + np.log(precision) + (between / _DISAGREEMENT) ** 2)
    belief = np.exp(logs - logs.max())

    def quantile(share: float) -> float:
        return float(
            np.exp(brentq(lambda x: np.average(ndtr((x - mean) * precision**0.5), weights=belief) - share, -99, 99))
        )

    return quantile(0.5), quantile(0.5 - confidence / 2), quantile(0.5 + confidence / 2)
