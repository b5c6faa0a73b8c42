"""Each site as a survey of its own, so that no diagnostic compares trees or waves across sites."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.survey.forest import grow_forest


def site_samples(sample: Sample) -> Iterator[tuple[str, np.ndarray, Sample]]:
    """Each site's name, its people's places in the whole sample, and its sample. Without sites, the sample itself."""
    people, sites = sample.people, sample.people.sites
    if sites is None:
        yield "", np.arange(len(people.forest)), sample
        return
    for index, name in enumerate(sites.names):
        members = np.flatnonzero(sites.of == index)  # whole trees, still in breadth-first order
        place = np.full(len(people.forest) + 1, -1)
        place[members] = np.arange(len(members))
        local = replace(
            people,
            cells=people.cells.take(members),
            forest=grow_forest(place[people.forest.parent[members]].tolist(), range(len(members))),
            degree=people.degree[members],
            date=None if people.date is None else people.date[members],
            rank=people.rank[members],
            excluded=people.excluded[members],
            sites=None,
            degree_as_read=None,
        )
        alone = replace(
            sample,
            people=local,
            included=sample.included[members],
            weighed=sample.included[members],
            degree=sample.degree[members],
            population_size=None if sites.sizes is None else int(sites.sizes[index]),
            raking=None,
        )
        yield name, members, alone
