"""A place to model, ready to run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hiddenpop.models.impact.model.engine import simulate_many
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.model.inputs import Inputs
from hiddenpop.models.impact.model.layout import COMMERCIAL, GROUP, Structure
from hiddenpop.results import Note
from hiddenpop.uncertainty.batch import in_parts

ALL = "all"
ITEMS = ("syringes", "condoms")
SHARES = ("prevalence", "aware", "treated", "suppressed")  # the measures that lie between 0 and 1
ANCHORS = ("prevalence", "living_with_hiv", "recorded_cases", "infections", "incidence", "deaths")  # if of everyone
MEASURES = (*ANCHORS, "diagnoses", "aids_cases", "on_treatment", *SHARES[1:])
REPORTED = {  # a count of records: the indicator behind it, and the input that says what share is on record
    "diagnoses": ("diagnoses", "fraction_diagnoses_reported"),
    "aids_cases": ("aids_cases", "fraction_aids_cases_reported"),
    "recorded_cases": ("living_with_hiv", "fraction_cases_on_record"),
}
FIT, CHECK = USES = ("fit", "check")  # of an observation
HOUSEHOLD, SURVEY, CLINIC, MODELLED = KINDS = ("household", "survey", "clinic", "modelled")  # the same


@dataclass(frozen=True, eq=False)
class Province:
    name: str
    years: np.ndarray
    settings: Mapping[str, float]
    currency: str
    labels: Mapping[str, str]  # of each group, family and "all"
    members: Mapping[str, np.ndarray]  # which groups each of those covers
    structure: Structure
    inputs: Inputs
    distributed: np.ndarray  # years by items
    unit_costs: np.ndarray  # the same; NaN where not given
    programme_years: tuple[int, int]
    observations: pd.DataFrame  # measure, group, year, value, n, se, source, use, site, kind
    scenarios: Mapping[str, tuple[float, float]]
    notes: tuple[Note, ...]

    def __post_init__(self) -> None:
        stated = {name: self.observations.get(name, "") for name in ("site", "kind")}  # both are optional
        object.__setattr__(self, "observations", self.observations.assign(**stated).fillna(dict.fromkeys(stated, "")))

    def run(
        self, scores: np.ndarray, scenario: np.ndarray | None = None, until: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The engine's history and behaviour for each row of normal scores, up to the end of year `until`."""
        return self._simulate(scores, scenario, until)[:2]

    def state(self, scores: np.ndarray, year: int) -> np.ndarray:
        """Runs by strata by fields, at the end of `year`."""
        return self._simulate(scores, None, year)[2]

    def _simulate(
        self, scores: np.ndarray, scenario: np.ndarray | None, until: int | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        handed_out = (self.distributed if scenario is None else scenario)[: until and until - self.years[0] + 1]
        positions = self.inputs.positions(np.atleast_2d(scores))
        handed_out = np.ascontiguousarray(handed_out)

        bands, reported = self.inputs.bands, self.inputs.reported

        def part(rows: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            return simulate_many(self.structure, bands, reported, positions[rows], self.distributed, handed_out)

        histories, behaviours, states = zip(*in_parts(part, len(positions)), strict=True)
        return np.concatenate(histories), np.concatenate(behaviours), np.concatenate(states)

    def as_reported(self, history: np.ndarray, name: str, group: str) -> np.ndarray:
        """An indicator, by runs and years. Format 2 counts people on treatment at the year's end, as programmes do."""
        at_year_end = name == "on_treatment" and self.settings["format"] > 1
        return indicator(history, name, self.members[group], at_year_end=at_year_end)

    @property
    def groups(self) -> list[str]:
        """Without the families and "all"."""
        return list(self.members)[-len(self.structure.male) :]

    def recipients(self, item: str) -> np.ndarray:
        """A mask of groups: for syringes those who inject most, and for condoms the women who sell sex."""
        structure = self.structure
        if item == "syringes":
            injecting = np.where(structure.injecting >= 0, self.inputs.bands[structure.injecting, 1].mean(axis=1), 0)
            return injecting > injecting.max() / 2
        in_sex_work = np.isin(
            np.arange(len(structure.male)), structure.sides[structure.sides[:, COMMERCIAL] == 1, GROUP]
        )
        return in_sex_work & (structure.male == 0)

    def with_balance(self) -> Province:
        """The same, but with free commodities acting through the annex's balance equations."""
        return replace(self, structure=self.structure._replace(balance=True))
