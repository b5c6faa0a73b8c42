"""Stage one: the force of infection that each group's smoothed prevalence implies, and residuals from it.

Fitting these gives stage two its starting point. They are no part of stage two's objective.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from hiddenpop.models.impact.calibration.least_squares import Residuals
from hiddenpop.models.impact.calibration.surveillance import fit_curve, running_means
from hiddenpop.models.impact.calibration.targets import Targets
from hiddenpop.models.impact.model import layout
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.model.province import Province

_COLUMNS = ["group", "year", "running_mean", "curve", "required_incidence"]
# These weights steer a search. They are not the precisions of any error model.
_INCIDENCE_WEIGHT = 2
_FIRST_PREVALENCE_WEIGHT = 3
_CEILING_WEIGHT = 10


def required_incidence(province: Province) -> pd.DataFrame:
    """Each surveyed group's smoothed prevalence P, and the force of infection λ that it takes to follow it.

    In a group of constant size dP/dt = λ(1 - P) - δP, where δ is the rate at which the infected die or leave. So

        λ(t) = max(0, P(t + ½) - P(t - ½) + δ(t)P(t)) / (1 - P(t))

    δ comes from one run of the model with every input at its prior median. Returns a row for each group
    and year, with the columns group, year, running_mean, curve (P) and required_incidence (λ).
    """
    prior_median = np.zeros(len(province.inputs.names))
    history, _ = province.run(prior_median)
    surveys = province.observations.query("measure == 'prevalence' and use == 'fit'")
    tables = [_group_curve(province, history[0], str(group), rows) for group, rows in surveys.groupby("group")]
    if not tables:
        return pd.DataFrame(columns=_COLUMNS, dtype=float)
    return pd.concat(tables, ignore_index=True)


def _group_curve(province: Province, run: np.ndarray, group: str, surveys: pd.DataFrame) -> pd.DataFrame:
    """One group's rows, from its first survey to its last, or to the model's first year if that is later."""
    means = running_means(surveys.year.to_numpy(int), surveys.value.to_numpy())
    first_survey, last_survey = means.index.min(), means.index.max()
    model_start = province.years[0]
    years = np.arange(min(first_survey, model_start), max(last_survey, model_start) + 1)
    times = np.concatenate([years - 0.5, years, years + 0.5])
    at_start, prevalence, at_end = fit_curve(means, times).reshape(3, len(years))

    modelled_removal = _removal_rate(run, province.members[group])
    removal_rate = np.interp(years, province.years, modelled_removal)
    infections_per_head = at_end - at_start + removal_rate * prevalence
    force_of_infection = infections_per_head.clip(0) / (1 - prevalence)

    columns = (group, years, means.reindex(years).to_numpy(), prevalence, force_of_infection)
    table = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))
    return table[years >= first_survey]


def _removal_rate(run: np.ndarray, members: np.ndarray) -> np.ndarray:
    """δ = (new infections - growth in the number infected) / number infected, of shape (years,), at least 0.

    `run` is one run's history (years + 1, groups, fields), and `members` is a mask over its groups.
    """
    infected_at_new_year = run[:, members, layout.CHRONIC : layout.STATES].sum(axis=(1, 2))
    removals = indicator(run, "infections", members) - np.diff(infected_at_new_year)
    person_years = indicator(run, "living_with_hiv", members).clip(1e-12)
    return (removals / person_years).clip(0)


class _GroupCurve(NamedTuple):
    members: np.ndarray  # a mask over the groups
    year_index: np.ndarray  # (T,), counted from the model's first year
    force_of_infection: np.ndarray  # (T,)
    first_prevalence: float


def incidence_residuals(targets: Targets, curves: pd.DataFrame) -> Residuals:
    """Stage one's residuals as a function of the scores, given the `curves` of `required_incidence`.

        10 max(0, log(peak adult prevalence / ceiling))  once
        2 log((model's λ + ε) / (curve's λ + ε)) / √T    for each group, in each of its curve's T modelled years
        3 log((model's P + ε) / (curve's P + ε))         for each group, in the first of those years

    Dividing by √T gives a long series the same weight as a short one. The offset ε, about 5% of the curve's
    first prevalence, puts a force of zero within reach.
    """
    province = targets.province
    model_start = province.years[0]
    group_curves = [
        _GroupCurve(
            members=province.members[group],
            year_index=rows.year.to_numpy(int) - model_start,
            force_of_infection=rows.required_incidence.to_numpy(),
            first_prevalence=rows.curve.iloc[0],
        )
        for group, rows in curves[curves.year >= model_start].groupby("group")
    ]

    def residuals(scores: np.ndarray) -> np.ndarray:
        history, _ = province.run(scores, until=targets.last_year)
        above_ceiling = targets.log_ratio_to_ceiling(history).clip(0)
        blocks = [_CEILING_WEIGHT * above_ceiling[:, None]]
        for curve in group_curves:
            offset = 0.05 * curve.first_prevalence + 1e-5
            incidence = indicator(history, "incidence", curve.members)[:, curve.year_index]  # (runs, T)
            incidence_ratio = (incidence + offset) / (curve.force_of_infection + offset)
            blocks.append(_INCIDENCE_WEIGHT * np.log(incidence_ratio) / np.sqrt(len(curve.year_index)))

            prevalence = indicator(history, "prevalence", curve.members)[:, curve.year_index[:1]]  # (runs, 1)
            prevalence_ratio = (prevalence + offset) / (curve.first_prevalence + offset)
            blocks.append(_FIRST_PREVALENCE_WEIGHT * np.log(prevalence_ratio))
        return np.hstack(blocks)

    return residuals
