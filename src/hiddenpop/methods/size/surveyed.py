"""What a survey says of the size of each of its sites."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from hiddenpop.estimation.intervals.clusters import total_limits
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tables import estimate_with
from hiddenpop.estimation.weights.log import Log
from hiddenpop.estimation.weights.sample import Sample, draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.size.sources import Row, Source, multiplier_source
from hiddenpop.methods.size.successive import successive_size
from hiddenpop.options.estimation import INTERVAL
from hiddenpop.options.reading import VENUES
from hiddenpop.results import Note, Result
from hiddenpop.survey.survey import SEED, Survey, respondents


class Surveyed:
    """The site "" is the whole survey. Nothing is weighted until a source needs it."""

    def __init__(self, survey: Survey | None, options: EstimationOptions, sspse_model: str) -> None:
        self._survey, self._sspse_model, self._venue_interval = survey, sspse_model, options.interval
        self._options = replace(options, interval=INTERVAL.default)
        self._sites = respondents(survey).sites if survey is not None else None
        self._shares: dict[str, Result] = {}
        self._notes: list[Note] = []
        self.sites = self._sites.names if self._sites else ()
        self.site_column = self._sites.column if self._sites else ""

    @property
    def notes(self) -> list[Note]:
        """Without those on pooling the sites, which are not pooled here."""
        return [note for note in self._notes if note.kind != "unpooled"]

    @property
    def logs(self) -> tuple[Log, ...]:
        return (self._sample.log,) if self._shares else ()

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
        self._sample.people.require_recruitment(f"SS-PSE ({setting('prior_median')})", self._at(site))
        found = successive_size(
            self._sample, prior_median, options.confidence, options.random_seed, self._at(site), self._sspse_model
        )
        estimate = (found.estimate, found.lower, found.upper)
        rows = [Row("sspse", "", found.n, *estimate)]
        return Source("sspse", rows, estimate, found.n, found.notes, found.details, found.repeats_prior)

    def with_venues(self) -> list[str]:
        """The sites whose weights count people. Without attendance, they count attendances."""
        design = respondents(self._survey).design if self._survey is not None else None
        if design is None or VENUES not in design.kinds:
            return []
        if not design.has_attendance:
            summary = (
                f"The venue survey gives no size, since without {setting('attendance')} it counts attendances, not "
                "people."
            )
            self._notes.append(Note(summary, kind="no-size"))
            return []
        return [site for site, kind in zip(self.sites or [""], design.kinds, strict=True) if kind == VENUES]

    def venues(self, site: str) -> Source:
        people, at = self._sample.people, self._at(site)
        assert people.design is not None
        weights = np.where(
            ((people.excluded == "") | people.restricted) & (True if at is None else at), people.design.weight, 0
        )
        estimate = total_limits(people.design, weights, self._options.confidence, self._venue_interval)
        summary = "A venue survey's size is of those who attend the listed venues. Any others come on top of it."
        row = Row("venues", "", (weights > 0).sum(), *estimate)
        return Source("venues", [row], estimate, notes=[Note(summary, kind="venue-size")])

    def _at(self, site: str) -> np.ndarray | None:
        return self._sites.of == self.sites.index(site) if self._sites and site else None

    @cached_property
    def _sample(self) -> Sample:
        """Sizes from `site_sizes` are set aside, since they are what is being estimated."""
        assert self._survey is not None
        people = replace(respondents(self._survey), sites=self._sites and replace(self._sites, sizes=None, errors=None))
        sample = draw_sample(Survey(people, self._survey.notes), self._options)
        self._notes += sample.notes
        return sample
