"""How observations err, alone and together, on the scale on which they are fitted.

    g(yᵢ) = g(mᵢ) + bᵢ + εᵢ + shared errors,  for the model's value m, and g of `Errors.transform`

| kind      | its own error ε, if it has no se              | what it shares with rows of its measure and group |
| survey    | binomial or Poisson, and the settings' error  | its site's effect                                  |
| clinic    | the same                                      | that; for prevalence or incidence, one bias b      |
| household | binomial at a design effect of 2, and a tenth | its site's effect                                  |
| modelled  | a twentieth, times √(the rows in its series)  | one error, which changes slowly over the years     |

A prevalence survey with no site and no se has a site effect too, which changes over the years.

Site effects and the clinics' bias follow UNAIDS's Estimation and Projection Package: Alkema, Raftery and Clark (2007),
Annals of Applied Statistics 1:229-248. The sizes of all the errors are assumptions.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import logit

from hiddenpop.models.impact.model.province import CLINIC, FIT, HOUSEHOLD, MODELLED, SHARES, SURVEY, Province

_NEVER_COUNTED = ("infections", "living_with_hiv", "incidence")  # without n or se, these can only come from a model
_HOUSEHOLD_SIZE, _HOUSEHOLD_DESIGN_EFFECT, _HOUSEHOLD_ERROR = 5000, 2, 0.1
_MODELLED_SIZE, _MODELLED_SCATTER = 1e7, 0.05  # a modelled share has no sampling error
_SITE_MEMORY, _MODELLED_MEMORY = 5, 20  # years in which the correlation of a series' errors falls to 1/e
_BETWEEN_SERIES = 0.5  # the correlation of one group's modelled series, such as its infections and its deaths


def _alike(*columns: pd.Series) -> np.ndarray:
    """For each pair of rows: whether they agree in all the columns."""
    codes = [pd.factorize(column)[0] for column in columns]
    return np.all([np.equal.outer(code, code) for code in codes], axis=0)


class Errors:
    """Of the rows of `table`. `observed` is g(y), `bias` is b, and `covariance` is that of the errors."""

    def __init__(self, province: Province, table: pd.DataFrame) -> None:
        self._settings, self._table = province.settings, table
        self._is_share = table.measure.isin([*SHARES, "incidence"]).to_numpy()
        is_bare = table.n.isna() & table.se.isna()
        is_modelled = is_bare & table.measure.isin(_NEVER_COUNTED) & (not province.structure.as_in_annex)
        self.kinds = np.where(table.kind == "", np.where(is_modelled, MODELLED, SURVEY), table.kind)

        value = table.value.to_numpy(float)
        is_bare_rate = is_bare & (table.measure == "incidence") & (table.value > 0) & (self.kinds == SURVEY)
        rate_se = table.value[is_bare_rate] * max(self._settings["count_error"], 1e-6)
        self._given_se = table.se.fillna(rate_se).to_numpy(float)
        self._sample_size = self._effective_sample_size(value)
        is_in_a_series = (self.kinds == MODELLED) & (table.use == FIT).to_numpy()
        self._series_length = (_alike(table.measure, table.group, table.site) & is_in_a_series).sum(axis=1).clip(1)
        self.observed = self.transform(value)
        self._of_clinics = (self.kinds == CLINIC) & table.measure.isin(("prevalence", "incidence")).to_numpy()
        self.bias = self._settings["clinic_bias"] * self._of_clinics
        self.of_places = self._of_places()
        self.covariance = np.diag(self.own_variance(value)) + self.of_places + self._of_models(value)
        if not province.structure.as_in_annex:
            self.covariance += self._of_unnamed_sites()

    def _effective_sample_size(self, value: np.ndarray) -> np.ndarray:
        """The n of each share: p(1 - p) / se² if it has an se, else its own n, else a default.

        An n taken from an se is at least 1 / se, so that it stays positive when p is 0 or 1.
        """
        binomial_variance = np.maximum(value * (1 - value), self._given_se)
        from_se = np.where(self._is_share, binomial_variance / self._given_se**2, np.nan)
        of_households = self._table.n.fillna(_HOUSEHOLD_SIZE) / _HOUSEHOLD_DESIGN_EFFECT
        stated = np.select(
            [self.kinds == HOUSEHOLD, self.kinds == MODELLED],
            [of_households, _MODELLED_SIZE],
            self._table.n.fillna(self._settings["survey_size"]),
        )
        return np.where(np.isnan(from_se), stated, from_se).astype(float)

    def _sampling_variance(self, value: np.ndarray) -> np.ndarray:
        """A share has 1 / (np + ½) + 1 / (n(1 - p) + ½). A count has 1 / (c + ½), or with an se, (se / (c + ½))²."""
        cases = np.where(self._is_share, value * self._sample_size, value) + 0.5
        binomial = 1 / cases + 1 / (np.abs(1 - value) * self._sample_size + 0.5)
        of_a_count = np.where(np.isnan(self._given_se), 1 / cases, (self._given_se / cases) ** 2)
        return np.where(self._is_share, binomial, of_a_count)

    def own_variance(self, value: np.ndarray) -> np.ndarray:
        """Var(ε), had the observations been `value`, whose last axis is theirs. A given se is used as it is."""
        further = np.where(self._is_share, self._settings["survey_error"], self._settings["count_error"])
        further = np.where(self.kinds == HOUSEHOLD, _HOUSEHOLD_ERROR, further)
        as_given = self._sampling_variance(self._table.value.to_numpy(float))
        variance = np.where(np.isnan(self._given_se), self._sampling_variance(value) + further**2, as_given)
        return np.where(self.kinds == MODELLED, _MODELLED_SCATTER**2 * self._series_length, variance)

    def _of_places(self) -> np.ndarray:
        """A named site keeps its effect, and clinics their bias, in every year."""
        table, site = self._table, self._table.site
        at_a_site = self._settings["site_error"] * (site != "").to_numpy(bool)
        at_a_clinic = self._settings["clinic_error"] * self._of_clinics
        shared = np.outer(at_a_site, at_a_site) * _alike(site) + np.outer(at_a_clinic, at_a_clinic)
        return shared * _alike(table.measure, table.group)

    def _of_unnamed_sites(self) -> np.ndarray:
        """A prevalence survey that names no site was still held somewhere, and later rounds may have moved."""
        table = self._table
        is_unplaced = (table.measure == "prevalence") & (table.site == "") & table.se.isna() & (self.kinds == SURVEY)
        error = self._settings["site_error"] * is_unplaced.to_numpy(bool)
        return np.outer(error, error) * _alike(table.group) * self._lasting(_SITE_MEMORY)

    def _of_models(self, value: np.ndarray) -> np.ndarray:
        """A model's own bounds leave out the error of its structure, so `count_error` is added to them."""
        table = self._table
        error = np.sqrt(self._sampling_variance(value) + self._settings["count_error"] ** 2) * (self.kinds == MODELLED)
        related = np.where(_alike(table.measure), 1, _BETWEEN_SERIES) * _alike(table.group, table.site)
        return np.outer(error, error) * related * self._lasting(_MODELLED_MEMORY)

    def _lasting(self, memory: float) -> np.ndarray:
        years = self._table.year.to_numpy(float)
        return np.exp(-np.abs(np.subtract.outer(years, years)) / memory)

    def transform(self, values: np.ndarray) -> np.ndarray:
        """g(p) = logit((np + ½) / (n + 1)) for a share in a sample of n, and g(c) = log(c + ½) for a count.

        The half case lets a zero be fitted: Gart and Zweifel (1967), Biometrika 54:181-187. The last axis of `values`
        is the observations.
        """
        cases = values.clip(0, 1) * self._sample_size
        empirical_logit = logit((cases + 0.5) / (self._sample_size + 1))
        log_count = np.log(values.clip(0) + 0.5)
        return np.where(self._is_share, empirical_logit, log_count)

    def back_transform(self, transformed: np.ndarray) -> np.ndarray:
        """The inverse of `transform`, kept within what a share or a count can be."""
        odds_or_count = np.exp(transformed)
        proportion = odds_or_count / (1 + odds_or_count)
        cases = proportion * (self._sample_size + 1) - 0.5
        prevalence = cases / self._sample_size
        count = odds_or_count - 0.5
        return np.where(self._is_share, prevalence.clip(0, 1), count.clip(0))
