"""Salganik's (2006) bootstrap: one long chain that moves between groups as recruitment did."""

from __future__ import annotations

import numpy as np

from hiddenpop.estimation.weights.groups import Groups
from hiddenpop.estimation.weights.replicates import Replicates


def resample_chains(groups: Groups, replicates: int, rng: np.random.Generator) -> Replicates:
    """All the replicates' chains step together. Each step takes a random member of the group it comes to."""
    size = len(groups)
    members = np.flatnonzero(groups.member)
    members = members[np.argsort(groups.of[members], kind="stable")]
    member_count = np.bincount(groups.of[members], minlength=size)
    member_start = member_count.cumsum() - member_count
    # From a group that recruited nobody, the chain goes on at a random respondent.
    moves = np.where(groups.recruitments.any(axis=1, keepdims=True), groups.recruitments, member_count)
    targets = np.repeat(np.tile(np.arange(size), size), moves.ravel())
    move_count = moves.sum(axis=1)
    move_start = move_count.cumsum() - move_count

    counts = np.zeros((len(groups.of), replicates), dtype=np.int32)
    pairs = np.zeros((replicates, size, size))
    chain = np.arange(replicates)
    flat_counts, flat_pairs, pair_start = counts.reshape(-1), pairs.reshape(-1), chain * size**2

    def pick(start: np.ndarray, count: np.ndarray, group: np.ndarray) -> np.ndarray:
        return start[group] + (rng.random(replicates) * count[group]).astype(np.intp)

    group = groups.of[rng.choice(members, replicates)]
    length = int((groups.member & (groups.parent >= 0)).sum()) + 1
    for step in range(length):
        if step:
            previous, group = group, targets[pick(move_start, move_count, group)]
            flat_pairs[pair_start + previous * size + group] += 1
        flat_counts[members[pick(member_start, member_count, group)] * replicates + chain] += 1
    return Replicates(counts, pairs)
