"""Who counted in each estimate, and with what weight. The gate needs this to judge what a printed figure reveals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hiddenpop.answers.variables import Variable


@dataclass(frozen=True, eq=False)
class Entry:
    """One group's denominator. It holds nobody's answer."""

    weights: np.ndarray  # everyone's
    included: np.ndarray
    by: Variable | None
    group: str
    members: bytes  # packed: who counted, in this group or another

    def of_group_and_counted(self) -> tuple[np.ndarray, np.ndarray]:
        """The weights of everyone in the group, and of those in its denominator."""
        inside = self.included & (self.weights > 0)
        if self.by:
            inside &= self.by.codes == (self.by.levels or ()).index(self.group)
        counted = np.unpackbits(np.frombuffer(self.members, np.uint8), count=len(inside)) == 1
        return self.weights[inside], self.weights[inside & counted]


@dataclass(frozen=True, eq=False)
class Log:
    """Entries are found by what a row of estimates says: its denominator, and then its group and largest weight."""

    weights: np.ndarray
    included: np.ndarray
    entries: dict[int, dict[tuple[str, float], Entry]] = field(default_factory=dict)
    varying: dict[tuple[str, str, int], int] = field(default_factory=dict)  # by variable, group and denominator
    scales: dict[str, np.ndarray] = field(default_factory=dict)  # each number's two lowest and two highest values

    def record_number(self, name: str, group: str, values: np.ndarray) -> None:
        """How many differ from the commonest value, and the ends of the scale."""
        distinct, times = np.unique(values, return_counts=True)
        self.varying[name, group, len(values)] = len(values) - times.max(initial=0)
        distinct = np.union1d(distinct, self.scales.get(name, ()))
        self.scales[name] = np.union1d(distinct[:2], distinct[-2:])

    def record(
        self, by: Variable | None, groups: Sequence[str], counted: np.ndarray, people: np.ndarray, largest: np.ndarray
    ) -> None:
        members = np.packbits(counted).tobytes()
        for group, number, weight in zip(groups, people.tolist(), largest.tolist(), strict=True):
            entry = Entry(self.weights, self.included, by, group, members)
            self.entries.setdefault(number, {}).setdefault((group, round(weight, 12)), entry)


def find_entry(logs: Sequence[Log], group: str, people: int, largest: float) -> Entry | None:
    """A trend may have respelt the group, and a product of two shares has another largest weight."""
    largest = round(largest, 12)
    entries = [item for log in logs for item in log.entries.get(people, {}).items()]
    scored = [(2 * (weight == largest) + (name == group), entry) for (name, weight), entry in entries]
    score, best = max(scored, key=lambda pair: pair[0], default=(0, None))
    return best if score else None
