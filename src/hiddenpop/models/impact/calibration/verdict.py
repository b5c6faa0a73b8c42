"""Whether a fit deserves to be called calibrated, and how well it predicts what it did not see."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, listing
from hiddenpop.models.impact.calibration.best_fit import Calibration, calibrate
from hiddenpop.models.impact.calibration.fitted_inputs import input_paths, input_surveys, input_table
from hiddenpop.models.impact.calibration.posterior import sample_sets
from hiddenpop.models.impact.calibration.prediction import beside_the_model
from hiddenpop.models.impact.counterfactuals import trajectories
from hiddenpop.models.impact.model.indicators import CASCADE, indicator, summary
from hiddenpop.models.impact.model.layout import TO_WOMAN
from hiddenpop.models.impact.model.province import ALL, ANCHORS, CHECK, FIT, HOUSEHOLD, MODELLED, REPORTED, Province
from hiddenpop.results import Note
from hiddenpop.uncertainty.batch import Progress, silent

RECENT_YEARS, _TELLING_YEARS = 5, 10  # for a group that a programme serves, and for any other
TOTALS = ("living_with_hiv", "infections", "deaths", "on_treatment")
_HOLD_OUT_SETS, _FALSE_ALARMS = 40, 0.05
_NEAR_THE_CEILING, _MOST_NEAR = np.log(0.9), 0.1  # of the ceiling; and the share of sets that may be there
_HIGHEST_PLAUSIBLE_ACT = 0.005  # of vaginal sex: over four times the upper limit of Patel and others (2014)


@dataclass(frozen=True, eq=False)
class Fit:
    given: Province
    calibration: Calibration
    scores: np.ndarray  # the accepted sets
    tried: int
    random_seed: int

    @property
    def province(self) -> Province:
        """With any ranges that were widened."""
        return self.calibration.targets.province

    def trajectories(self, until: int) -> pd.DataFrame:
        return trajectories(self.province, {"actual": self.province.run(self.scores, until=until)[0]})

    def beside(self, use: str) -> pd.DataFrame:
        return self._predictions[self._predictions.use == use].reset_index(drop=True)

    @cached_property
    def _predictions(self) -> pd.DataFrame:
        return beside_the_model(self.province, self.scores)


def fit(province: Province, sets: int, random_seed: int, progress: Progress = silent) -> Fit:
    progress("Calibrating (a first run also compiles the model)", 0, 1)
    calibration = calibrate(province)
    return Fit(province, calibration, *sample_sets(calibration, sets, random_seed, progress), random_seed)


def _is_survey(observations: pd.DataFrame) -> pd.Series:
    return (observations.measure == "prevalence") & (observations.group != ALL) & (observations.kind != MODELLED)


def hold_out(whole: Fit, progress: Progress) -> pd.DataFrame:
    """Fit again from the start without the latest year's prevalence surveys, and set them beside its prediction.

    Empty if there is no such survey, or if too few sets fit the rest.
    """
    fitted = whole.calibration.targets.table
    is_survey = _is_survey(fitted)
    if not is_survey.any():
        return pd.DataFrame()
    progress("Fitting again without the last surveys", 0, 1)
    observations = whole.given.observations.query(f"use == {FIT!r}")
    is_last = _is_survey(observations) & (observations.year == fitted.year[is_survey].max())
    earlier = replace(whole.given, observations=observations.assign(use=np.where(is_last, CHECK, FIT)))
    try:
        return fit(earlier, min(len(whole.scores), _HOLD_OUT_SETS), whole.random_seed).beside(CHECK)
    except InputError:
        return pd.DataFrame()


def _unobserved(
    province: Province, groups: Iterable[str], observations: pd.DataFrame, year: int, within: int
) -> list[str]:
    """Those of `groups` whose prevalence or incidence nobody measured `within` so many years of `year`.

    A figure for everyone does not count, except that a household survey observes the general population.
    """
    is_measured = observations.measure.isin(("prevalence", "incidence")) & (observations.kind != MODELLED)
    surveys = observations[is_measured & ((observations.year - year).abs() <= within)]
    is_observed = province.structure.is_general & ((surveys.group == ALL) & (surveys.kind == HOUSEHOLD)).any()
    for group in set(surveys.group) - {ALL}:
        is_observed |= province.members[group]
    return [group for group in groups if not is_observed[province.members[group]].any()]


def shortcomings(whole: Fit, groups: Iterable[str], year: int) -> list[str]:
    """Why the absolute numbers for `year` cannot be trusted. The answer depends on the `groups`."""
    calibration, province, found = whole.calibration, whole.province, []
    telling = calibration.targets.table[np.abs(calibration.jacobian[:-1]).max(axis=1, initial=0) > 0]
    if not ((telling.group == ALL) & telling.measure.isin(ANCHORS)).any():
        found.append("there is no figure for the whole population, such as its number of people with HIV")
    if unseen := _unobserved(province, groups, telling, year, RECENT_YEARS):
        names = listing(province.labels[group].lower() for group in unseen)
        found.append(f"there is no survey of {names} within {RECENT_YEARS} years of {year}")
    if not calibration.reconciled:
        found.append("the model cannot be reconciled with the observations")
    if province.settings["highest_adult_prevalence"] < 1:
        history, _ = province.run(whole.scores, until=calibration.targets.last_year)
        if (calibration.targets.log_ratio_to_ceiling(history) > _NEAR_THE_CEILING).mean() > _MOST_NEAR:
            found.append("the epidemic's size is set by the assumed highest_adult_prevalence")
    return found


def doubts(whole: Fit, details: Mapping[str, pd.DataFrame], year: int) -> list[str]:
    """Why money should not be moved on this fit, even if it is calibrated. `details` are its `tables`.

    A check fails if it is so far out that one of this many would be by chance in under 5% of places. Counts of records
    do not matter, since they hold repeats.
    """
    labels, found = whole.province.labels, []
    checks = [
        row for name in ("checks", "hold_out") for row in details[name].itertuples() if row.measure not in REPORTED
    ]
    if failed := [row for row in checks if row.tail < _FALSE_ALARMS / len(checks)]:
        names = (f"{labels[row.group].lower()}, {str(row.measure).replace('_', ' ')}, {row.year:.0f}" for row in failed)
        found.append(f"the model fails to predict a figure that it did not see ({listing(names, separator='; ')})")
    if unseen := list(details["infections"].query("not observed").group):
        history, _ = whole.province.run(whole.scores, until=year)
        share = np.median(_shares_of_infections(whole.province, history, unseen).sum(axis=0))
        if share > 0.5:
            names = (labels[group].lower() for group in unseen)
            found.append(f"{share:.0%} of new infections fall in groups that nobody observed ({listing(names)})")
    return found


def _shares_of_infections(province: Province, history: np.ndarray, groups: Iterable[str]) -> np.ndarray:
    """Groups by sets, in the history's last year."""
    infections = [indicator(history, "infections", province.members[group])[:, -1] for group in (ALL, *groups)]
    return np.array(infections[1:]) / infections[0].clip(1e-300)


def _infections(whole: Fit, history: np.ndarray, year: int) -> pd.DataFrame:
    province, rows = whole.province, []
    unseen = _unobserved(province, province.groups, whole.calibration.targets.table, year, _TELLING_YEARS)
    for group, shares in zip(province.groups, _shares_of_infections(province, history, province.groups), strict=True):
        infections = indicator(history, "infections", province.members[group])[:, -1]
        rows.append((group, year, *summary(infections), *summary(shares), group not in unseen))
    columns = ["group", "year", "infections", "lower", "upper", "share", "share_lower", "share_upper", "observed"]
    return pd.DataFrame(rows, columns=columns)


def tables(whole: Fit, year: int, progress: Progress) -> dict[str, pd.DataFrame]:
    """What every report says of the epidemic itself, up to `year`."""
    province = whole.province
    history, _ = province.run(whole.scores, until=year)
    names = (*TOTALS, *(CASCADE if province.settings["format"] > 1 else ()))
    totals = [(name, year, *summary(province.as_reported(history, name, ALL)[:, -1])) for name in names]
    return {
        "fit": whole.beside(FIT),
        "curves": whole.calibration.curves,
        "inputs": input_table(whole.given, province, whole.scores, year),
        "totals": pd.DataFrame(totals, columns=["measure", "year", "model", "lower", "upper"]),
        "checks": whole.beside(CHECK),
        "hold_out": hold_out(whole, progress),
        "infections": _infections(whole, history, year),
        "input_paths": input_paths(province, whole.scores, year),
        "input_surveys": input_surveys(province),
    }


def notes(whole: Fit, sets: int, details: dict[str, pd.DataFrame]) -> list[Note]:
    province, calibration, warnings = whole.province, whole.calibration, []
    if unseen := list(details["infections"].query("not observed").group):
        names = listing(province.labels[group].lower() for group in unseen)
        warnings.append(
            f"There is no observation of HIV within {_TELLING_YEARS} years among {names}; their curves are inferred."
        )
    if calibration.widened:
        warnings.append(f"To reconcile the data, these bounds were widened: {', '.join(calibration.widened)}.")
    if not calibration.reconciled:
        warnings.append("The model cannot be reconciled with the observations. See the fit before using any figure.")
    for name, what in (
        ("hold_out", "the last surveys, once left out"),
        ("checks", "the figures that the fit never saw"),
    ):
        if len(table := details[name]) and (missed := int((~table.inside).sum())):
            warnings.append(f"The model fails to predict {missed} out of {len(table)} of {what}.")
    if len(whole.scores) < sets:
        warnings.append(f"Only {len(whole.scores)} of {whole.tried} sets were accepted, so the intervals are rough.")
    highest = province.inputs.bands[province.structure.shared[TO_WOMAN], 2].max()
    if highest > _HIGHEST_PLAUSIBLE_ACT and not province.structure.as_in_annex:
        warnings.append(
            f"The risk of one act of vaginal sex may be as high as {highest:.1%} here, far beyond the evidence. "
            "Replace the three transmission_per_act rows with those of a new workbook."
        )
    found = [Note(warning, warning=True, kind="fit") for warning in warnings]
    if earlier := int((whole.given.observations.year < province.years[0]).sum()):
        found.append(
            Note(
                f"{count(earlier, 'observation')} from before the start year shaped only the smoothed curve.",
                kind="early-observations",
            )
        )
    return found


def settings_of(whole: Fit, reasons: list[str]) -> dict[str, object]:
    """What a result records of its fit. `reasons` are its shortcomings."""
    province = whole.province
    return dict(province.settings) | {
        "name": province.name,
        "observations": len(whole.calibration.targets),
        "calibrated": not reasons,
        "shortcomings": reasons,
        "method": "annex" if province.structure.as_in_annex else "revised",
        "sets": len(whole.scores),
        "tried": whole.tried,
        "widened": list(whole.calibration.widened),
        "labels": dict(province.labels),
        "groups": province.groups,
        "currency": province.currency,
        "programme_years": province.programme_years,
    }
