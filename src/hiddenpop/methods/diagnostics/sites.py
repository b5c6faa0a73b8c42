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
        own = np.flatnonzero(sites.of == index)  # whole trees, still in breadth-first order
        place = np.full(len(people.forest) + 1, -1)
        place[own] = np.arange(len(own))
        local = replace(
            people,
            cells=people.cells.take(own),
            forest=grow_forest(place[people.forest.parent[own]].tolist(), range(len(own))),
            degree=people.degree[own],
            date=None if people.date is None else people.date[own],
            rank=people.rank[own],
            excluded=people.excluded[own],
            sites=None,
            degree_as_read=None,
        )
        alone = replace(
            sample,
            people=local,
            included=sample.included[own],
            weighed=sample.included[own],
            degree=sample.degree[own],
            population_size=None if sites.sizes is None else int(sites.sizes[index]),
            raking=None,
        )
        yield name, own, alone
