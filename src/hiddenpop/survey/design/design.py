"""Each respondent's weight, cluster and stratum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hiddenpop.options.reading import RECRUITMENT


@dataclass(frozen=True, eq=False)
class Design:
    """A cluster is a primary sampling unit: a visit to a venue, a village or, where there are none, one person.

    People at a site with recruitment have no weight here (NaN) and no cluster (-1).
    """

    kinds: tuple[str, ...]  # of each site
    site: np.ndarray  # (people,)
    weight: np.ndarray  # (people,)
    cluster: np.ndarray  # (people,)
    stratum: np.ndarray  # (clusters,), with the visits that found nobody
    stratum_site: np.ndarray  # (strata,)
    has_attendance: bool = False
    logged: tuple[tuple[str, ...], ...] = ()  # the texts of each further column of the log of visits

    def of_kind(self, kind: str) -> np.ndarray:
        """Who is at a site with this design."""
        return (np.array(self.kinds) == kind)[self.site]

    @cached_property
    def recruited(self) -> np.ndarray:
        return self.of_kind(RECRUITMENT)

    @cached_property
    def stratum_sizes(self) -> np.ndarray:
        """The number of clusters in each."""
        return np.bincount(self.stratum)

    @cached_property
    def empty(self) -> np.ndarray:
        """(clusters,): those with no respondent."""
        return self.totals(np.ones(len(self.cluster))) == 0

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum of `values`, (people,), in each cluster."""
        return np.bincount(self.cluster + 1, values, len(self.stratum) + 1)[1:]

    def deviations(self, values: np.ndarray) -> np.ndarray:
        """Each cluster's total less its stratum's mean, times sqrt(m / (m - 1)) in a stratum of m clusters.

        Their squares add up to the variance of the sum of `values`. A stratum's only cluster is compared with zero,
        as by lonely.psu = "adjust" in R's survey package.
        """
        totals, m = self.totals(values), self.stratum_sizes
        means = np.where(m > 1, np.bincount(self.stratum, totals) / m, 0)
        return (totals - means[self.stratum]) * np.sqrt(m / np.maximum(m - 1, 1))[self.stratum]

    def degrees_of_freedom(self, who: np.ndarray) -> int:
        """The clusters that hold any of these people, and the empty ones of the same strata, less those strata."""
        occupied = self.totals(1.0 * who) > 0
        if occupied.sum() < 2:
            return 0
        strata = np.bincount(self.stratum, occupied) > 0
        return int(occupied.sum() + (self.empty & strata[self.stratum]).sum() - strata.sum())

    def take(self, people: np.ndarray) -> Design:
        return replace(self, site=self.site[people], weight=self.weight[people], cluster=self.cluster[people])
