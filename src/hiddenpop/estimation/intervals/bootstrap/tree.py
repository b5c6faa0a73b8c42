"""The tree bootstrap (Baraff, McCormick and Raftery 2016)."""

from __future__ import annotations

import numpy as np

from hiddenpop.estimation.weights.replicates import BLOCK_CELLS, Replicates
from hiddenpop.survey.forest import Forest

_FEWEST_RUNS = 5


def resample_trees(forest: Forest, replicates: int, rng: np.random.Generator) -> Replicates:
    """Resample the seeds, then the recruits of each copy of each person, down the trees.

    m copies of a recruiter with k recruits make m k draws among those k, which is one multinomial.
    """
    counts = np.empty((len(forest), replicates), dtype=np.int32)
    _share_out(np.ones(replicates, dtype=np.int32), counts[: forest.seeds], rng)
    for recruiter, recruits in forest.families():
        _share_out(counts[recruiter], counts[recruits], rng)
    return Replicates(counts)


def _share_out(copies: np.ndarray, family: np.ndarray, rng: np.random.Generator) -> None:
    size = len(family)
    if size == 1:
        family[0] = copies
        return
    step = max(1, BLOCK_CELLS // size)
    for start in range(0, len(copies), step):
        block = slice(start, start + step)
        family[:, block] = rng.multinomial(copies[block] * size, np.full(size, 1 / size)).T


def too_few_branches(forest: Forest) -> bool:
    """Whether there is too little to resample: a chain without forks is always drawn whole.

    Each unforked run moves as one. Their effective number is (sum of lengths)^2 / sum of lengths^2.
    """
    run = list(range(len(forest)))
    for recruiter, recruits in forest.families():
        if recruits.stop - recruits.start == 1:
            run[recruits.start] = run[recruiter]
    return len(forest) ** 2 < _FEWEST_RUNS * float((np.bincount(run) ** 2).sum())
