"""Numbers known only to lie between two bounds, with their arithmetic and comparisons (interval arithmetic)."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


@dataclass(frozen=True, eq=False)
class Bounds:
    """One range for each row. An exact number has `lower == upper`, and a missing one has NaN for both.

    An open end is not itself possible: `<40` is 0 to 40 with `upper_open`, and `≤40` is the same without.
    """

    lower: np.ndarray
    upper: np.ndarray
    lower_open: np.ndarray
    upper_open: np.ndarray

    @classmethod
    def exactly(cls, values: np.ndarray) -> Bounds:
        closed = np.zeros(np.shape(values), dtype=bool)
        return cls(values, values, closed, closed)

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.lower)

    @property
    def censored(self) -> np.ndarray:
        """The rows that have a range instead of a number."""
        return self.lower < self.upper

    @property
    def exact(self) -> np.ndarray:
        """Each row's number; NaN where it is missing or a range."""
        return np.where(self.censored, np.nan, self.lower)

    @property
    def is_truth(self) -> bool:
        """Whether every known value is exactly 0 or 1."""
        return not self.censored.any() and bool(np.isin(self.lower[self.known], (0, 1)).all())

    def compare(self, sign: str, other: Bounds | float) -> np.ndarray:
        """1 where `self sign other` holds for every possible value, 0 where for none, and otherwise NaN."""
        if not isinstance(other, Bounds):
            other = Bounds.exactly(np.full(len(self.lower), float(other)))
        if sign == "<":
            always, never = self._under(other), self.lower >= other.upper
        elif sign == "==":
            always = ~self.censored & ~other.censored & (self.lower == other.lower)
            never = self._under(other) | other._under(self)
        elif sign == ">":
            return other.compare("<", self)
        else:
            return 1 - self.compare({">=": "<", "<=": ">", "!=": "=="}[sign], other)
        return np.select([always, never], [1.0, 0.0], np.nan)

    def _under(self, other: Bounds) -> np.ndarray:
        touching = (self.upper == other.lower) & (self.upper_open | other.lower_open)
        return (self.upper < other.lower) | touching

    def combine(self, sign: str, other: Bounds) -> Bounds:
        """The range of `self sign other`, for + - * or /. Its ends are among the four pairs of ends."""
        with np.errstate(all="ignore"):
            if not (self.censored.any() or other.censored.any()):
                result = _ARITHMETIC[sign](self.lower, other.lower)
                return Bounds.exactly(np.where(np.isfinite(result), result, np.nan))
            corners, reached = [], []
            for (one, one_open), (two, two_open) in product(self._ends(), other._ends()):
                zero_factor = ((one == 0) & ~one_open | (two == 0) & ~two_open) & (sign in "*/")
                corners.append(np.where(zero_factor, 0.0, _ARITHMETIC[sign](one, two)))
                reached.append(zero_factor | ~(one_open | two_open))
        ends, closed = np.array(corners), np.array(reached)  # 4 by rows
        lower, upper = np.fmin.reduce(ends), np.fmax.reduce(ends)  # which pass over infinity less infinity
        missing = ~(self.known & other.known) | np.isinf(lower) & (lower == upper)
        if sign == "/":
            by_zero = (other.lower <= 0) & (other.upper >= 0)
            lower, upper = np.where(by_zero, -np.inf, lower), np.where(by_zero, np.inf, upper)
            missing |= by_zero & ~other.censored
        lower, upper = np.where(missing, np.nan, lower), np.where(missing, np.nan, upper)
        return Bounds(lower, upper, ~(closed & (ends == lower)).any(axis=0), ~(closed & (ends == upper)).any(axis=0))

    def _ends(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(self.lower, self.lower_open), (self.upper, self.upper_open)]

    def __neg__(self) -> Bounds:
        return Bounds(-self.upper, -self.lower, self.upper_open, self.lower_open)
