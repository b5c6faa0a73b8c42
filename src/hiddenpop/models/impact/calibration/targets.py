"""The calibration targets: observations, their error model, and a run's residuals from them."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import chdtri, logit

from hiddenpop.models.impact.model.indicators import indicator, summary
from hiddenpop.models.impact.model.province import ALL, FIT, REPORTED, SHARES, Province

_CEILING_LOG_SD = 0.05  # the ceiling's penalty rises by 1 for each such step in log prevalence
PENALTY_AT_CEILING = 1.0
_DRAWS_A_RUN = 200


class Targets:
    """The observations from the model's first year on, taken as independent and normal on a transformed scale.

        g(yᵢ) ~ N(g(mᵢ(z)), σᵢ²),  where mᵢ(z) is the model's value for observation i
        g(p) = logit((np + ½) / (n + 1))  for a share, or a yearly incidence, p in a sample of n
        g(c) = log(c + ½)                 for a count c

    The half case lets a zero be fitted. For the empirical logit and its variance, see Gart and Zweifel
    (1967), Biometrika 54:181-187.

    `observed` is g(y) and `standard_error` is σᵢ, both of shape (observations,) in the order of `table`.
    It holds the observations whose `use` is given; by default, those to be fitted.
    Runs need go no further than `last_year`, the later of the last programme year and the last observation.
    """

    def __init__(self, province: Province, use: str = FIT) -> None:
        first_year = province.years[0]
        observations = province.observations
        table = observations[(observations.year >= first_year) & (observations.use == use)].reset_index(drop=True)
        self.province = province
        self.table = table
        self.last_year = int(max(province.programme_years[1], first_year, *table.year))
        self._year_index = (table.year - first_year).to_numpy(int)
        self._is_share = table.measure.isin([*SHARES, "incidence"]).to_numpy()
        self._rows_of_series = table.groupby(["measure", "group"]).indices

        value = table.value.to_numpy(float)
        is_bare_rate = (table.measure == "incidence") & table.n.isna() & (table.value > 0)  # it comes from a model
        given_se = self._given_se = table.se.fillna(
            table.value[is_bare_rate] * max(province.settings["count_error"], 1e-6)
        ).to_numpy(float)
        self._sample_size = self._effective_sample_size(value, given_se)
        self.observed = self.transform(value)
        self.standard_error = np.sqrt(self._variance(value, given_se))

    def __len__(self) -> int:
        return len(self.table)

    def _effective_sample_size(self, value: np.ndarray, given_se: np.ndarray) -> np.ndarray:
        """The n of each prevalence: p(1 - p) / se² if it has an se, else its own n, else the setting `survey_size`.

        An n taken from an se is at least 1 / se, so that it stays positive when p is 0 or 1.
        """
        binomial_variance = np.maximum(value * (1 - value), given_se)
        from_se = np.where(self._is_share, binomial_variance / given_se**2, np.nan)
        stated = self.table.n.fillna(self.province.settings["survey_size"])
        return np.where(np.isnan(from_se), stated, from_se).astype(float)

    def _variance(self, value: np.ndarray, given_se: np.ndarray) -> np.ndarray:
        """σ² of each observation, on the transformed scale.

        A prevalence has 1 / (np + ½) + 1 / (n(1 - p) + ½), plus `survey_error`² unless it has an se.
        A count has 1 / (c + ½) + `count_error`², or by the delta method (se / (c + ½))² if it has an se.
        """
        settings = self.province.settings
        cases = np.where(self._is_share, value * self._sample_size, value) + 0.5
        non_cases = np.abs(1 - value) * self._sample_size + 0.5
        binomial = 1 / cases + 1 / non_cases
        poisson = 1 / cases
        sampling_variance = np.where(self._is_share, binomial, poisson)
        non_sampling_sd = np.where(self._is_share, settings["survey_error"], settings["count_error"])

        without_se = sampling_variance + non_sampling_sd**2
        with_se = np.where(self._is_share, binomial, (given_se / cases) ** 2)
        return np.where(np.isnan(given_se), without_se, with_se)

    def transform(self, values: np.ndarray) -> np.ndarray:
        """g(values), for any array whose last axis is the observations."""
        cases = values.clip(0, 1) * self._sample_size
        empirical_logit = logit((cases + 0.5) / (self._sample_size + 1))
        log_count = np.log(values.clip(0) + 0.5)
        return np.where(self._is_share, empirical_logit, log_count)

    def back_transform(self, transformed: np.ndarray) -> np.ndarray:
        """The inverse of `transform`, kept within what a prevalence or a count can be."""
        odds_or_count = np.exp(transformed)
        proportion = odds_or_count / (1 + odds_or_count)
        cases = proportion * (self._sample_size + 1) - 0.5
        prevalence = cases / self._sample_size
        count = odds_or_count - 0.5
        return np.where(self._is_share, prevalence.clip(0, 1), count.clip(0))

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

    def beside_the_model(self, scores: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
        """`table`, with each observation's own 95% limits, the model's median and limits, and predictive limits.

        The last say where an observation should fall. They add to each run the error of a survey or count of that
        size, had the run been the truth. A given standard error is used as it is.
        """
        columns = ["value_lower", "value_upper", "model", "lower", "upper", "predicted_lower", "predicted_upper"]
        if not len(self):
            return self.table.assign(**dict.fromkeys(columns, np.nan), inside=True)
        expected = self.expected(scores, self.province.run(scores, until=self.last_year)[0])
        if_true = np.sqrt(self._variance(expected, self._given_se))
        errors = np.where(np.isnan(self._given_se), if_true, self.standard_error)
        noisy = self.transform(expected) + errors * rng.normal(size=(_DRAWS_A_RUN, *expected.shape))
        predicted = self.back_transform(np.quantile(noisy, (0.025, 0.975), axis=(0, 1)))
        observed_limits = self.back_transform(self.observed + np.outer((-1.96, 1.96), self.standard_error))
        table = self.table.assign(**dict(zip(columns, (*observed_limits, *summary(expected), *predicted), strict=True)))
        return table.assign(inside=table.value.between(table.predicted_lower, table.predicted_upper))

    def log_ratio_to_ceiling(self, history: np.ndarray) -> np.ndarray:
        """log(peak prevalence in all groups together / the setting `highest_adult_prevalence`), of shape (runs,)."""
        prevalence = indicator(history, "prevalence", self.province.members[ALL])
        peak = np.maximum(prevalence.max(axis=1), 1e-12)
        return np.log(peak / self.province.settings["highest_adult_prevalence"])

    def residuals(self, scores: np.ndarray) -> np.ndarray:
        """Run the model for `scores` (runs, inputs), and return r(z), of shape (runs, observations + 1).

            rᵢ = (g(mᵢ(z)) - g(yᵢ)) / σᵢ                      for each observation
            r_last = max(0, 1 + log(peak / ceiling) / 0.05)  the ceiling's penalty

        The penalty is 0 up to about 95% of the ceiling, and 1 at the ceiling itself. Least squares treats it
        as one more residual, so it pulls a fit down without forbidding a higher peak.
        """
        history, _ = self.province.run(scores, until=self.last_year)
        modelled = self.transform(self.expected(scores, history))
        standardised = (modelled - self.observed) / self.standard_error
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
