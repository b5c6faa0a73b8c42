"""What a survey says of the size of each of its sites."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tables import estimate_with
from hiddenpop.estimation.weights.sample import Sample, draw_sample
from hiddenpop.methods.size.sources import Row, Source, multiplier_source
from hiddenpop.methods.size.successive import successive_size
from hiddenpop.results import Note, Result
from hiddenpop.survey.survey import SEED, Survey, respondents


class Surveyed:
    """The site "" is the whole survey. Nothing is weighted until a source needs it."""

    def __init__(self, survey: Survey | None, options: EstimationOptions, sspse_model: str) -> None:
        self._survey, self._options, self._sspse_model = survey, options, sspse_model
        self._sites = respondents(survey).sites if survey is not None else None
        self._shares: dict[str, Result] = {}
        self._notes: list[Note] = []
        self.sites = self._sites.names if self._sites else ()
        self.site_column = self._sites.column if self._sites else ""

    @property
    def notes(self) -> list[Note]:
        """Without those on pooling the sites, which are not pooled here."""
        return [note for note in self._notes if note.kind != "unpooled"]

    def respondents(self, site: str) -> int:
        """The different members of the population who took part."""
        if self._survey is None or (site and not self._sites):
            return 0
        members = np.isin(respondents(self._survey).excluded, ["", SEED])
        return int(members[self._at(site)].sum() if site else members.sum())

    def multiplier(self, name: str, users: int, site: str) -> Source:
        if name not in self._shares:
            self._shares[name] = estimate_with(Resampler(self._sample), [name], self.site_column or None, ())
            self._notes += self._shares[name].notes
        cells = self._sample.people.cells
        return multiplier_source(self._shares[name], name, users, site, cells.labels.get(cells[name].name, {}))

    def successive(self, prior_median: int, site: str) -> Source:
        options = self._options
        found = successive_size(
            self._sample, prior_median, options.confidence, options.random_seed, self._at(site), self._sspse_model
        )
        estimate = (found.estimate, found.lower, found.upper)
        rows = [Row("sspse", "", found.n, *estimate)]
        return Source("sspse", rows, estimate, found.n, found.notes, found.details, found.repeats_prior)

    def _at(self, site: str) -> np.ndarray | None:
        return self._sites.of == self.sites.index(site) if self._sites and site else None

    @cached_property
    def _sample(self) -> Sample:
        """Sizes from `site_sizes` are set aside, since they are what is being estimated."""
        assert self._survey is not None
        people = replace(respondents(self._survey), sites=self._sites and replace(self._sites, sizes=None))
        sample = draw_sample(Survey(people, self._survey.notes), self._options)
        self._notes += sample.notes
        return sample
