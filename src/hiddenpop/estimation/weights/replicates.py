"""Resampled surveys, held as the number of times that each respondent appears in each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.estimation.weights.groups import Groups

BLOCK_CELLS = 2_000_000  # work on this much of the counts at a time, to bound memory


@dataclass(frozen=True, eq=False)
class Replicates:
    counts: np.ndarray  # people by replicates
    pairs: np.ndarray | None = None  # replicates by groups by groups, where recruitment was simulated

    @classmethod
    def original(cls, n: int) -> Replicates:
        """The survey itself, so that estimates and their replicates come from the same code."""
        return cls(np.ones((n, 1), dtype=np.int32))

    def __len__(self) -> int:
        return self.counts.shape[1]

    def totals(self, cell: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
        """The sum of `values` in each of `size` cells, as replicates by cells. Cell -1 is left out."""
        if len(self) == 1:
            return np.bincount(cell + 1, values * self.counts[:, 0], size + 1)[None, 1:]
        people = np.flatnonzero((cell >= 0) & (values != 0))
        people = people[np.argsort(cell[people], kind="stable")]
        cells, starts = np.unique(cell[people], return_index=True)
        totals = np.zeros((size, len(self)))
        step = max(1, BLOCK_CELLS // len(self))
        for index, members in zip(cells, np.split(people, starts[1:]), strict=False):
            for start in range(0, len(members), step):
                block = members[start : start + step]
                totals[index] += values[block].astype(float) @ self.counts[block].astype(float)
        return totals.T

    def recruitments(self, groups: Groups) -> np.ndarray:
        """Each replicate's recruitment matrix. A resampled person brings the link to their recruiter."""
        if self.pairs is not None:
            return self.pairs
        size = len(groups)
        return self.totals(groups.pair, np.ones(len(groups.pair)), size**2).reshape(-1, size, size)
