"""A place to model, ready to run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.models.impact.engine import Structure, simulate_many
from hiddenpop.models.impact.inputs import Inputs
from hiddenpop.results import Note

ALL = "all"
ITEMS = ("syringes", "condoms")
MEASURES = ("prevalence", "diagnoses", "aids_cases", "on_treatment")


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
    observations: pd.DataFrame  # measure, group, year, value, n, se, source
    scenarios: Mapping[str, tuple[float, float]]
    notes: tuple[Note, ...]

    def run(
        self, scores: np.ndarray, scenario: np.ndarray | None = None, until: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The engine's history and behaviour for each row of normal scores, up to the end of year `until`."""
        handed_out = (self.distributed if scenario is None else scenario)[: until and until - self.years[0] + 1]
        positions = self.inputs.positions(np.atleast_2d(scores))
        return simulate_many(
            self.structure, self.inputs.bands, positions, self.distributed, np.ascontiguousarray(handed_out)
        )
