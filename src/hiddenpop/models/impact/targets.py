"""The observations that a run is held to, and how far it is from them."""

from __future__ import annotations

import numpy as np
from scipy.special import logit

from hiddenpop.models.impact.indicators import indicator
from hiddenpop.models.impact.loading import REPORTED
from hiddenpop.models.impact.province import ALL, Province

_CEILING_ERROR = 0.05  # of the logarithm, beyond the highest plausible prevalence


class Targets:
    """Prevalence is compared as log odds, and counts as logarithms. Half a case is added, so zero can be fitted."""

    def __init__(self, province: Province) -> None:
        self.province, settings = province, province.settings
        self.table = table = province.observations.query("year >= @province.years[0]").reset_index(drop=True)
        self.until = int(max(province.programme_years[1], *table.year, province.years[0]))
        self._year = (table.year - province.years[0]).to_numpy(int)
        self._share = (table.measure == "prevalence").to_numpy()
        value, se = table.value.to_numpy(float), table.se.to_numpy(float)
        implied = np.where(self._share, np.maximum(value * (1 - value), se) / se**2, np.nan)
        self._n = np.where(np.isnan(implied), table.n.fillna(settings["survey_size"]), implied).astype(float)
        self.observed = self.transform(value)
        cases = np.where(self._share, value * self._n, value) + 0.5
        sampling = 1 / cases + self._share / (np.abs(1 - value) * self._n + 0.5)
        beyond = np.where(self._share, settings["survey_error"], settings["count_error"])
        self.error = np.sqrt(
            np.where(np.isnan(se), sampling + beyond**2, np.where(self._share, sampling, (se / cases) ** 2))
        )
        self._series = table.groupby(["measure", "group"]).indices

    def __len__(self) -> int:
        return len(self.table)

    def transform(self, values: np.ndarray) -> np.ndarray:
        return np.where(
            self._share, logit((values.clip(0, 1) * self._n + 0.5) / (self._n + 1)), np.log(values.clip(0) + 0.5)
        )

    def restore(self, transformed: np.ndarray) -> np.ndarray:
        odds = np.exp(transformed)
        return np.where(
            self._share, ((odds / (1 + odds) * (self._n + 1) - 0.5) / self._n).clip(0, 1), (odds - 0.5).clip(0)
        )

    def reported(self, measure: str, scores: np.ndarray) -> np.ndarray:
        """The share of a measure's cases that each run takes to be reported."""
        inputs = self.province.inputs
        if measure not in REPORTED:
            return np.ones((len(scores), 1))
        index = inputs.names.index(f"{ALL}.{REPORTED[measure]}")
        return np.array([inputs.values(position)[index] for position in inputs.positions(scores)])

    def expected(self, scores: np.ndarray, history: np.ndarray) -> np.ndarray:
        """Runs by observations."""
        found = np.empty((len(history), len(self)))
        for (measure, group), rows in self._series.items():
            series = indicator(history, measure, self.province.members[group])
            found[:, rows] = (series * self.reported(measure, scores)[:, : series.shape[1]])[:, self._year[rows]]
        return found

    def excess(self, history: np.ndarray) -> np.ndarray:
        """The logarithm of each run's highest adult prevalence over the highest that is plausible."""
        highest = indicator(history, "prevalence", self.province.members[ALL]).max(axis=1)
        return np.log(np.maximum(highest, 1e-12) / self.province.settings["highest_adult_prevalence"])

    def residuals(self, scores: np.ndarray) -> np.ndarray:
        """For each run: its standardised misfit to each observation, then any excess prevalence."""
        history, _ = self.province.run(scores, until=self.until)
        misfit = (self.transform(self.expected(scores, history)) - self.observed) / self.error
        return np.column_stack([misfit, (self.excess(history) + _CEILING_ERROR).clip(0) / _CEILING_ERROR])
