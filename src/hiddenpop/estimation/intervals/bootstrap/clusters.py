"""The bootstrap of clusters within strata (Rao and Wu 1988, JASA 83:231), and of trees where a site has recruitment."""

from __future__ import annotations

import numpy as np

from hiddenpop.estimation.intervals.bootstrap.tree import resample_trees
from hiddenpop.estimation.weights.replicates import BLOCK_CELLS, Replicates
from hiddenpop.survey.survey import Respondents


def resample_clusters(people: Respondents, replicates: int, rng: np.random.Generator) -> Replicates:
    """Draw m - 1 of a stratum's m clusters with replacement, and multiply by m / (m - 1).

    A lone cluster is dropped or doubled, which gives it the variance that the other intervals do.
    """
    design = people.design
    assert design is not None
    times = np.ones((len(design.stratum), replicates), np.float32)
    starts = design.stratum_sizes.cumsum() - design.stratum_sizes  # clusters are numbered stratum by stratum
    for start, m in zip(starts.tolist(), design.stratum_sizes.tolist(), strict=True):
        step = max(1, BLOCK_CELLS // m)
        for first in range(0, replicates if m > 1 else 0, step):
            block = times[start : start + m, first : first + step]
            block[:] = rng.multinomial(m - 1, np.full(m, 1 / m), block.shape[1]).T * m / (m - 1)
    lone = starts[design.stratum_sizes == 1]
    doubled = rng.random((len(lone), replicates)) < 0.5
    times[lone] = 2 * doubled
    times[:, ~times[~design.empty].any(axis=0)] = 1  # a replicate must hold someone
    counts = times[design.cluster]
    if design.recruited.any():
        counts[design.recruited] = resample_trees(people.part(design.recruited).forest, replicates, rng).counts
    return Replicates(counts)
