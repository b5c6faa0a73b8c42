"""Size from two overlapping counts."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln

from hiddenpop.errors import InputError

Estimate = tuple[float, float, float]  # with its lower and upper limits


def capture_recapture(first: int, second: int, both: int, confidence: float) -> Estimate:
    """Chapman's (1951) estimate, with the sizes that a mid-p hypergeometric test does not reject.

        N = (first + 1) (second + 1) / (both + 1) - 1

    The limits are the sizes at which `_mid_p` equals alpha / 2 and 1 - alpha / 2. Neither is below the
    number of different people seen.
    """
    if not both:
        raise InputError("There are no recaptures, so the size has no upper limit. Larger samples are needed.")
    if both > min(first, second):
        raise InputError(
            f"There are more recaptures than captures: the {both:,} people counted twice cannot be more than either "
            "count. Give the first count, the second, and last those in both."
        )
    tail = (1 - confidence) / 2
    people_seen = first + second - both
    beyond_upper_limit = 10 * (first + 1) * (second + 1) / tail

    def limit(probability: float) -> float:
        def excess(size: float) -> float:
            return _mid_p(size, first, second, both) - probability

        if excess(people_seen) >= 0:
            return people_seen
        return brentq(excess, people_seen, beyond_upper_limit)

    estimate = (first + 1) * (second + 1) / (both + 1) - 1
    return estimate, min(limit(tail), estimate), max(limit(1 - tail), estimate)


def _mid_p(size: float, first: int, second: int, both: int) -> float:
    """P(X < both) + P(X = both) / 2, for the hypergeometric overlap X of two samples from `size` people.

    P(X = x) is proportional to 1 / (a! b! c! d!), over the four cells of the two-by-two table. Root finding
    needs a `size` that is not whole, which scipy.stats.hypergeom does not take.
    """
    expected = first * second / size
    half_width = 10 + 10 * expected**0.5  # beyond it, the probabilities are too small to matter
    smallest = np.ceil(max(0, first + second - size, expected - half_width))
    largest = min(first, second, expected + half_width)
    overlap = np.arange(smallest, largest + 1)
    overlap = overlap[overlap <= min(first, second)]

    cells = np.array([overlap, first - overlap, second - overlap, size - first - second + overlap])
    log_mass = -gammaln(cells + 1).sum(axis=0)
    mass = np.exp(log_mass - log_mass.max())
    in_tail = np.heaviside(both - overlap, 0.5)
    return float(mass @ in_tail / mass.sum())
