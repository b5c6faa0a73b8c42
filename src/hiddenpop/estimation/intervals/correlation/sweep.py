"""The order in which kalman.py visits people: from the last wave to the seeds, and only where it matters.

Someone who did not answer, and none of whose descendants did, adds nothing to any recursion. So a site's fit visits
only that site's trees, and a subgroup's only the branches that hold its members.

Of those who remain, about half are leaves: recruits with no recruits. They are all alike to the filter, so they are
taken together before the first step, and the waves hold only seeds and recruiters.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hiddenpop.estimation.intervals.correlation.cache import cache_recent
from hiddenpop.survey.forest import Forest


@dataclass(frozen=True, eq=False, slots=True)
class Wave:
    """One wave's people, those with most recruits first.

    recruits[r] holds the place, in the next wave, of each person's (r + 1)th recruit. Thanks to the order, it belongs
    to the first len(recruits[r]) people.
    """

    people: np.ndarray
    recruits: list[np.ndarray]
    is_seeds: bool

    def add_recruits(self, terms: np.ndarray, messages: np.ndarray) -> None:
        """Add to each person's row of `terms`, in place, their recruits' rows of the next wave's `messages`."""
        for places in self.recruits:
            recruiters = terms[: len(places)]
            recruiters += messages.take(places, axis=0)


@dataclass(frozen=True, eq=False)
class Sweep:
    waves: list[Wave]  # from the last
    leaves: np.ndarray  # all of whom answered
    recruiters_of_leaves: np.ndarray

    def leaf_totals(self, values: np.ndarray) -> np.ndarray:
        """For each person, the sum of `values`, (people, columns), over the leaves whom they recruited."""
        totals = np.empty(values.shape)
        for column, of_leaves in enumerate(values[self.leaves].T):
            totals[:, column] = np.bincount(self.recruiters_of_leaves, of_leaves, len(values))
        return totals


@cache_recent
def sweep_to_seeds(forest: Forest, observed: np.ndarray) -> Sweep:
    """The `observed` people and their ancestors."""
    visited = _with_ancestors(forest, observed)
    in_waves = visited & (forest.parent < 0)
    in_waves[forest.parent[visited & (forest.parent >= 0)]] = True
    leaves = np.flatnonzero(visited & ~in_waves)
    return Sweep(_waves(forest, np.flatnonzero(in_waves)), leaves, forest.parent[leaves])


def _waves(forest: Forest, kept: np.ndarray) -> list[Wave]:
    """The `kept` people, who include their own ancestors, from the last wave."""
    if not len(kept):
        return []
    recruits = kept[kept >= forest.seeds]
    recruiters = forest.parent[recruits]  # never decreasing
    family_sizes = np.bincount(recruiters, minlength=len(forest))

    people = kept[np.lexsort((-family_sizes[kept], forest.wave[kept]))]
    edges = np.searchsorted(forest.wave[people], np.arange(forest.wave[people[-1]] + 2))
    place = np.empty(len(forest), np.intp)  # within a person's own wave
    place[people] = np.arange(len(people)) - edges[forest.wave[people]]
    waves = [Wave(people[start:end], [], start == 0) for start, end in pairwise(edges.tolist())]

    # Sort the recruits into runs of one wave and one rank in the family, each in the order of their recruiters.
    rank = np.arange(len(recruits)) - np.searchsorted(recruiters, recruiters)
    order = np.lexsort((place[recruiters], rank, forest.wave[recruiters]))
    places = place[recruits[order]]
    starts = np.flatnonzero(place[recruiters[order]] == 0)
    wave_of_run = forest.wave[recruiters[order[starts]]]
    for wave, (start, end) in zip(wave_of_run.tolist(), pairwise([*starts.tolist(), len(places)]), strict=True):
        waves[wave].recruits.append(places[start:end])
    return waves[::-1]


def _with_ancestors(forest: Forest, chosen: np.ndarray) -> np.ndarray:
    """Each round looks twice as many generations back. Index -1 is a spare place, which stands above the seeds."""
    marked = np.append(chosen, False)
    ancestor = np.append(forest.parent, -1)
    for _ in range(int(forest.wave[-1]).bit_length()):
        marked[ancestor[marked]] = True
        ancestor = ancestor[ancestor]
    return marked[:-1]
