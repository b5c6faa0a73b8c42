"""What a reader with the enrolment log can work out from knowing that a share lies in some range.

The log gives everyone's weight w, so a share between `low` and `high` says that the weights of those who said yes
add up to a sum in that range. Someone is shown to have said yes if no set of other people reaches it. Their number is
shown if every set that reaches it is of one size.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

_MOSTLY = 0.8  # of a group. Where fewer are in a denominator, the log does not say who they are
_LIGHT = 0.01  # sums of weights under one whole per cent can come to any printed share
_GRID, _FEW_WEIGHTS = 20_000, 16
_SLACK = 1e-9


class Crowd:
    """The people among whom the reader must look. Their `weights` are fractions of the denominator's, largest first."""

    def __init__(self, of_group: np.ndarray, counted: np.ndarray) -> None:
        self.of_group, self.counted, self.total = of_group, counted, float(counted.sum())
        self.is_known = len(counted) >= _MOSTLY * len(of_group)
        self.weights = -np.sort(-(counted if self.is_known else of_group)) / (self.total or 1)

    @classmethod
    def alike(cls, people: float, total: float | None = None) -> Crowd:
        weights = np.full(int(people), (people if total is None else total) / max(people, 1))
        return cls(weights, weights)

    @cached_property
    def step(self) -> float:
        """Where all weigh the same, a share is a whole number of these; elsewhere it is 0."""
        return 1 / len(self.counted) if self.total and np.ptp(self.counted) <= _SLACK * self.total else 0.0

    @cached_property
    def public_weights(self) -> np.ndarray:
        """As `weights`, but never telling who gave an answer."""
        return -np.sort(-self.of_group) / (self.of_group.sum() if self.is_known else self.total)

    def needs_its_heaviest(self, low: float, high: float, most: float) -> bool:
        """Whether up to `most` people cannot reach the range without the heaviest who fits in it."""
        fitting = self._fitting(high)
        return bool(len(fitting) and fitting[1 : 1 + int(min(most, len(fitting)))].sum() < low - _SLACK)

    def tells_how_many(self, low: float, high: float, most: float) -> bool:
        if most < len(self._sums_of_a_few):
            return (
                sum(bool(((low - _SLACK <= sums) & (sums <= high + _SLACK)).any()) for sums in self._sums_of_a_few) < 2
            )
        fitting = self._fitting(high)
        fewest = np.searchsorted(np.append(0, fitting.cumsum()), low - _SLACK)
        most = min(most, int(np.searchsorted(fitting[::-1].cumsum(), high + _SLACK, "right")))
        return bool(fewest >= most)

    def is_too_coarse(self, low: float, high: float) -> bool:
        """Whether someone who fits in the range can reach it with one answer only, as 2% among weights of 4% can."""
        if not self.is_known or self.step:
            return False
        light = self._light
        for weight, sums in self._sums_without.items():
            if weight <= high and not all(_reaches(sums, low - own - light, high - own) for own in (0, weight)):
                return True
        if light and (heaviest := self.weights[self.weights <= _LIGHT][0]):
            sums, rest = self._sums_without[math.inf], light - heaviest
            return heaviest <= high and not all(_reaches(sums, low - own - rest, high - own) for own in (0, heaviest))
        return False

    def _fitting(self, high: float) -> np.ndarray:
        return self.weights[self.weights <= high + _SLACK]

    @cached_property
    def _sums_of_a_few(self) -> list[np.ndarray]:
        """Of none to four people, where there are few weights. Many make sums that leave no gaps."""
        distinct, sums = np.unique(self.weights.round(12)), [np.zeros(1)]
        while len(distinct) <= _FEW_WEIGHTS and len(sums) < 5:
            sums.append(np.unique(np.add.outer(sums[-1], distinct).round(12)))
        return sums

    @cached_property
    def _light(self) -> float:
        return float(self.weights[self.weights <= _LIGHT].sum())

    @cached_property
    def _sums_without(self) -> dict[float, int]:
        """For each heavy weight, the sums that the other heavy people can make, as the bits of a number."""
        heavy = self.weights[self.weights > _LIGHT].round(9).tolist()
        found = {}
        for left_out in (*dict.fromkeys(heavy), math.inf):
            others, sums = list(heavy), 1
            if left_out in others:
                others.remove(left_out)
            for weight in others:
                sums |= sums << round(weight * _GRID)
            found[left_out] = sums
        return found

    @property
    def has_a_giant(self) -> bool:
        """Whether one person holds most of the variance."""
        squares = self.public_weights**2
        return bool(squares[0] > squares.sum() / 2)

    def variance_at_worst(self, share: float, dominant: float) -> float:
        """If all who hold over the `dominant` part of the variance had given the rarer answer; 0 if nobody does."""
        weights, rarer = self.public_weights, min(share, 1 - share)
        squares = weights**2
        is_dominant = (squares > dominant * squares.sum()) & (weights > 2 * np.median(weights))
        suspects = is_dominant & (weights <= rarer + _LIGHT)
        if not suspects.any():
            return 0.0
        of_others = squares[~suspects].sum() / weights.sum() * rarer * (1 - rarer)
        return float(squares[suspects].sum() * (1 - rarer) ** 2 + of_others)


def _reaches(sums: int, low: float, high: float) -> bool:
    first, last = max(math.floor(low * _GRID) - 2, 0), math.ceil(high * _GRID) + 2
    return last >= first and bool((sums >> first) & ((1 << (last - first + 1)) - 1))
