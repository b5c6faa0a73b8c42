"""Who recruited whom. People are numbered breadth first: seeds, then wave 1 family by family, and so on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np


@dataclass(frozen=True, eq=False)
class Forest:
    parent: np.ndarray  # each person's recruiter, or -1 for a seed; never decreasing
    wave: np.ndarray
    tree: np.ndarray  # the seed at the root of each person's tree

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def seeds(self) -> int:
        return int((self.parent < 0).sum())

    @cached_property
    def recruits(self) -> np.ndarray:
        """How many people each person recruited."""
        return np.bincount(self.parent[self.seeds :], minlength=len(self))

    @cached_property
    def waves(self) -> list[tuple[slice, np.ndarray, np.ndarray]]:
        """Each wave's span; its recruiters' places in the wave before; and where each of their families starts."""
        wave_starts = np.searchsorted(self.wave, np.arange(self.wave[-1] + 2))
        firsts = np.flatnonzero(np.diff(self.parent, prepend=-2))  # each family's first member; the seeds are one
        recruiters = self.parent[firsts] - wave_starts[self.wave[firsts] - 1]
        family_starts = firsts - wave_starts[self.wave[firsts]]
        people = [slice(*span) for span in pairwise(wave_starts.tolist())]
        families = [slice(*span) for span in pairwise(np.searchsorted(firsts, wave_starts).tolist())]
        return [
            (span, recruiters[in_wave], family_starts[in_wave]) for span, in_wave in zip(people, families, strict=True)
        ]

    def families(self) -> Iterator[tuple[int, slice]]:
        """Each recruiter, after their own recruiter, with the span of their recruits."""
        start = self.seeds
        for person, size in enumerate(self.recruits.tolist()):
            if size:
                yield person, slice(start, start + size)
                start += size

    def decayed_squares(self, values: np.ndarray, rho: float) -> np.ndarray:
        """For each tree, the sum over all pairs i, j of values[i] values[j] rho^(steps between them).

        It is the variance of the tree's total if each recruit's answer has correlation rho with their recruiter's.
        With below[i] = values[i] + rho * (the sum of below over i's recruits), it is
        below[seed]^2 + (1 - rho^2) * (the sum of below^2 over everyone else).
        """
        below, parent = values.astype(float).tolist(), self.parent.tolist()
        for person in range(len(self) - 1, self.seeds - 1, -1):
            below[parent[person]] += rho * below[person]
        return np.bincount(self.tree, np.square(below) * np.where(self.parent < 0, 1, 1 - rho**2))


def breadth_first(parent: Sequence[int], ranking: Sequence[int]) -> list[int]:
    """Everyone who descends from a seed, wave by wave; siblings come in the order of `ranking`."""
    recruits: dict[int, list[int]] = {}
    for person in ranking:
        recruits.setdefault(parent[person], []).append(person)
    order = recruits.get(-1, [])
    for person in order:  # the list grows as it is read
        order.extend(recruits.get(person, ()))
    return order


def find_cycles(parent: Sequence[int], reached: Sequence[int]) -> list[list[int]]:
    """The rings of people who recruited each other, among those that no seed leads to."""
    seen = set(reached)
    cycles = []
    for start in range(len(parent)):
        path = []
        person = start
        while person not in seen:
            seen.add(person)
            path.append(person)
            person = parent[person]
        if person in path:
            cycles.append(path[path.index(person) :])
    return cycles


def grow_forest(parent: Sequence[int], order: Sequence[int]) -> Forest:
    """Renumber people in the breadth-first `order`."""
    place = np.full(len(order) + 1, -1)
    place[np.asarray(order)] = np.arange(len(order))
    renumbered = place[np.asarray(parent)[np.asarray(order)]]
    wave, tree = [0] * len(order), list(range(len(order)))
    for person, recruiter in enumerate(renumbered.tolist()):
        if recruiter >= 0:
            wave[person], tree[person] = wave[recruiter] + 1, tree[recruiter]
    return Forest(renumbered, np.array(wave), np.array(tree))
