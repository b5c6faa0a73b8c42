"""The calibration targets: observations, and a run's residuals from them."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri

from hiddenpop.models.impact.calibration.errors import Errors
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.model.province import ALL, FIT, REPORTED, Province

_CEILING_LOG_SD = 0.05  # the ceiling's penalty rises by 1 for each such step in log prevalence
PENALTY_AT_CEILING = 1.0


class Targets:
    """The observations from the model's first year on whose `use` is one of `uses`, in the order of `table`.

    Runs need go no further than `last_year`, the later of the last programme year and the last observation.
    """

    def __init__(self, province: Province, uses: tuple[str, ...] = (FIT,)) -> None:
        first_year, observations = province.years[0], province.observations
        table = observations[(observations.year >= first_year) & observations.use.isin(uses)].reset_index(drop=True)
        self.province = province
        self.table = table
        self.errors = Errors(province, table)
        self.last_year = int(max(province.programme_years[1], first_year, *table.year))
        self._year_index = (table.year - first_year).to_numpy(int)
        self._rows_of_series = table.groupby(["measure", "group"]).indices
        self._whitening = np.linalg.inv(np.linalg.cholesky(self.errors.covariance))

    def __len__(self) -> int:
        return len(self.table)

    def _reporting_fraction(self, measure: str, scores: np.ndarray) -> np.ndarray:
        """The share of a measure's cases that is reported: (runs, years), or (runs, 1) of ones if all are."""
        if measure not in REPORTED:
            return np.ones((len(scores), 1))
        inputs = self.province.inputs
        index = inputs.names.index(f"{ALL}.{REPORTED[measure][1]}")
        return inputs.values(inputs.positions(scores))[:, index]

    def expected(self, scores: np.ndarray, history: np.ndarray) -> np.ndarray:
        """m(z), of shape (runs, observations), from `scores` (runs, inputs) and the `history` that they gave."""
        expected = np.empty((len(history), len(self)))
        for (measure, group), rows in self._rows_of_series.items():
            name = REPORTED[measure][0] if measure in REPORTED else measure
            occurring = self.province.as_reported(history, name, group)  # (runs, years)
            years_run = occurring.shape[1]
            reported = occurring * self._reporting_fraction(measure, scores)[:, :years_run]
            expected[:, rows] = reported[:, self._year_index[rows]]
        return expected

    def log_ratio_to_ceiling(self, history: np.ndarray) -> np.ndarray:
        """log(peak prevalence in all groups together / the setting `highest_adult_prevalence`), of shape (runs,)."""
        prevalence = indicator(history, "prevalence", self.province.members[ALL])
        peak = np.maximum(prevalence.max(axis=1), 1e-12)
        return np.log(peak / self.province.settings["highest_adult_prevalence"])

    def residuals(self, scores: np.ndarray) -> np.ndarray:
        """Run the model for `scores` (runs, inputs), and return r(z), of shape (runs, observations + 1).

            r = L⁻¹(g(m(z)) + b - g(y))                      where LLᵀ is the errors' covariance
            r_last = max(0, 1 + log(peak / ceiling) / 0.05)  the ceiling's penalty

        The penalty is 0 up to about 95% of the ceiling, and 1 at the ceiling itself. Least squares treats it
        as one more residual, so it pulls a fit down without forbidding a higher peak.
        """
        history, _ = self.province.run(scores, until=self.last_year)
        modelled = self.errors.transform(self.expected(scores, history)) + self.errors.bias
        standardised = (modelled - self.errors.observed) @ self._whitening.T
        past_onset = self.log_ratio_to_ceiling(history) + _CEILING_LOG_SD
        ceiling_penalty = (
            past_onset.clip(0) / _CEILING_LOG_SD * (self.province.settings["highest_adult_prevalence"] < 1)
        )
        return np.column_stack([standardised, ceiling_penalty])

    def goodness_of_fit(self, scores: np.ndarray) -> tuple[float, float]:
        """For one set of `scores` (inputs,): χ² = Σ rᵢ² over the observations alone, and the ceiling's penalty."""
        residuals = self.residuals(scores[None])[0]
        chi_square = np.square(residuals[:-1]).sum()
        return float(chi_square), float(residuals[-1])

    def critical_chi_square(self, tail_probability: float) -> float:
        """The value that χ² exceeds with this probability, on one degree of freedom an observation (at least one).

        None is subtracted for the fitted inputs, which may outnumber the observations and are held by their
        priors. A test against this value is therefore lenient.
        """
        degrees_of_freedom = max(len(self), 1)
        return float(chdtri(degrees_of_freedom, tail_probability))
