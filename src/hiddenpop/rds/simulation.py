"""Simulated social networks, and respondent-driven surveys of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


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

    @property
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
    connected = np.flatnonzero(network.degree)
    reserve = iter(connected[np.argsort(rng.exponential(size=len(connected)) / network.degree[connected])].tolist())
    n = min(n, len(connected))
    wanted = rng.choice(len(recruit_chances), n, p=recruit_chances)
    taken = np.zeros(len(network.degree), dtype=bool)
    people: list[int] = []
    recruiter: list[int] = []
    turn = 0
    while len(people) < n:
        if len(people) < seeds or turn == len(people):
            joining, source = [next(person for person in reserve if not taken[person])], -1
        else:
            contacts = network.contacts[network.start[people[turn]] : network.start[people[turn] + 1]]
            joining, source = rng.permutation(contacts[~taken[contacts]])[: wanted[turn]].tolist(), turn
            turn += 1
        taken[joining] = True
        people += joining
        recruiter += [source] * len(joining)
    return np.array(people[:n]), np.array(recruiter[:n])
