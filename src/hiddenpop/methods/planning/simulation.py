"""Simulated social networks, and respondent-driven surveys of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hiddenpop.survey.forest import Forest, breadth_first, grow_forest


@dataclass(frozen=True, eq=False)
class Network:
    """Person i's contacts are contacts[start[i]:start[i + 1]]."""

    start: np.ndarray
    contacts: np.ndarray

    @classmethod
    def from_ties(cls, size: int, one: np.ndarray, other: np.ndarray) -> Network:
        """Ties are mutual. Repeated ties count once, and ties to oneself not at all."""
        apart = one != other
        one, other = one[apart].astype(np.int64), other[apart].astype(np.int64)
        source, contacts = np.divmod(np.unique(np.concatenate([one * size + other, other * size + one])), size)
        return cls(np.searchsorted(source, np.arange(size + 1)), contacts)

    @cached_property
    def degree(self) -> np.ndarray:
        return np.diff(self.start)


def generate_network(
    degree: np.ndarray, circles: Sequence[tuple[np.ndarray, float]], rng: np.random.Generator
) -> Network:
    """A configuration network with homophily.

    Each of `circles` gives everyone's group and the share of ties that are formed within those
    groups. The remaining ties are formed at random.
    """
    stubs = rng.permutation(np.repeat(np.arange(len(degree)), degree))
    ends = 2 * (np.cumsum([share for _, share in circles]) * len(stubs) / 2).astype(int)
    parts = np.split(stubs, ends)
    for index, (group, _) in enumerate(circles):
        parts[index] = parts[index][np.argsort(group[parts[index]], kind="stable")]
    paired = np.concatenate(parts)[: len(stubs) // 2 * 2]
    return Network.from_ties(len(degree), paired[::2], paired[1::2])


def recruit(
    network: Network, n: int, seeds: int, recruit_chances: Sequence[float], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The people of one survey in the order they came, and each one's recruiter as a place in that order.

    Seeds are drawn in proportion to degree, with a new one whenever recruitment dies. Each
    respondent brings k contacts who have not yet taken part, with chance `recruit_chances[k]`.
    """
    n = min(n, int(np.count_nonzero(network.degree)))
    wanted, draws = rng.choice(len(recruit_chances), n, p=recruit_chances).tolist(), rng.random(n).tolist()
    recruiter: dict[int, int] = {}
    people: list[int] = []
    turn = 0
    while len(people) < n:
        if len(people) < seeds or turn == len(people):
            free, number, source = [int(network.contacts[rng.integers(len(network.contacts))])], 1, -1
        else:
            number, source, turn = wanted[turn], turn, turn + 1
            if not number:
                continue
            free = network.contacts[network.start[people[source]] : network.start[people[source] + 1]].tolist()
        free = [person for person in free if person not in recruiter]
        for draw in draws[len(people) : len(people) + min(number, len(free))]:
            people.append(free.pop(int(draw * len(free))))
            recruiter[people[-1]] = source
    return np.array(people), np.array([*recruiter.values()])


def as_forest(people: np.ndarray, recruiter: np.ndarray) -> tuple[np.ndarray, Forest]:
    """A simulated survey's people in the order of its forest."""
    order = breadth_first(recruiter.tolist(), range(len(people)))
    return people[order], grow_forest(recruiter.tolist(), order)
