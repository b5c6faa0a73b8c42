"""What every report of the compartment model says of the epidemic: its size, its fit, and what was assumed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from hiddenpop.errors import count
from hiddenpop.models.impact.model.inputs import ASSUMPTION, DRIFT
from hiddenpop.models.impact.model.province import ALL, FIT, SHARES, SURVEY
from hiddenpop.models.impact.workbook.settings import ANNEX
from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.impact import MEASURE_NAMES, plot_fit, plot_inputs
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.words import DASH, number, readable, rounded, span, whole_percent, with_limits
from hiddenpop.results import Result

_SETTINGS = ("start_year", "treatment_from", "treatment_rollout_years", "survey_size", "survey_error", "count_error")
_OF_DRIFT = ("risk_level_error", "behaviour_drift", "site_error", "clinic_bias", "clinic_error")
_OF_A_BUDGET = ("treatment_for_all_from", "scale_up_years", "discount_rate", "years_lost_per_death")
_INPUTS_A_FIGURE = 15
_LIKE = {"living_with_hiv": ("recorded_cases", "prevalence"), "infections": ("incidence",)}  # other outside figures


def title(result: Result, words: str) -> str:
    return words if result.settings["calibrated"] else f"{words} (uncalibrated: absolute numbers are not to be quoted)"


def caution(result: Result) -> list[str]:
    reasons = result.settings["shortcomings"]
    return [f"The absolute numbers are not to be quoted, because {'; and '.join(reasons)}."] if reasons else []


def _text(measure: str) -> Callable[[float], str]:
    return (lambda share: f"{number(100 * share)}%") if measure in (*SHARES, "incidence") else rounded


def _modelled(row: Any) -> str:
    return with_limits(_text(row.measure), row.model, row.lower, row.upper)


def totals(result: Result) -> Section:
    section, table = Section("The epidemic beside outside figures"), result.details["totals"]
    at, year = {row.measure: _modelled(row) for row in table.itertuples()}, table.year.iloc[0]
    section.findings.append(
        f"In {year} the model has {at['living_with_hiv']} people with HIV, {at['infections']} new infections, "
        f"{at['deaths']} deaths from HIV, and {at['on_treatment']} people on treatment."
    )
    outside = pd.concat([result.details["fit"], result.details["checks"]]).query(f"group == {ALL!r}")
    rows = [["Measure", "Year", "Model", "Outside figure", "Was it fitted?"]]
    for total in table.itertuples():
        alike = outside[outside.measure.isin([total.measure, *_LIKE.get(total.measure, ())])]
        latest = list(alike.sort_values("year").drop_duplicates(["measure", "use"], keep="last").itertuples())
        if not any(row.measure == total.measure and row.year == year for row in latest):
            rows.append(
                [MEASURE_NAMES[total.measure], str(year), at[total.measure], DASH if latest else "None given", ""]
            )
        for row in latest:
            figure, fitted = _text(row.measure)(row.value), "Yes" if row.use == FIT else "No"
            rows.append([MEASURE_NAMES[row.measure], f"{row.year:.0f}", _modelled(row), figure, fitted])
    section.grid(rows)
    section.text(
        "Agreement with a figure that was fitted is no test of the model. results.xlsx has each one's source.",
        soft=True,
    )
    _infections(result, section)
    return section


def _infections(result: Result, section: Section) -> None:
    table, labels = result.details["infections"].sort_values("share", ascending=False), result.settings["labels"]
    section.heading("New infections by group")
    rows = [[f"In {table.year.iloc[0]}", "New infections", "Share of all", "Was the group observed?"]]
    for row in table.itertuples():
        infections = with_limits(rounded, row.infections, row.lower, row.upper)
        share = with_limits(whole_percent, row.share, row.share_lower, row.share_upper)
        rows.append([labels[row.group], infections, share, "Yes" if row.observed else "No"])
    section.grid(rows)


def _beside(result: Result, table: pd.DataFrame) -> list[list[str]]:
    has_naive = bool(table.naive_score.notna().any())
    rows = [
        ["Observation", "Year", "Observed", "Model", "Where it should fall", "Inside?", *["Naive forecast"] * has_naive]
    ]
    for row in table.itertuples():
        text, name = _text(row.measure), f"{result.settings['labels'][row.group]}: {MEASURE_NAMES[row.measure]}"
        place = ", ".join(each for each in (row.site, row.kind) if each not in ("", SURVEY))
        predicted = span(text(row.predicted_lower), text(row.predicted_upper))
        naive = DASH if pd.isna(row.naive_score) else span(text(row.naive_lower), text(row.naive_upper))
        cells = [f"{row.year:.0f}", text(row.value), _modelled(row), predicted, "Yes" if row.inside else "No"]
        rows.append([f"{name} ({place})" if place else name, *cells, *[naive] * has_naive])
    return rows


def _scores(table: pd.DataFrame) -> str:
    if table.naive_score.isna().all():
        return "No naive forecast can be set beside it, since these groups have no earlier survey."
    return (
        f"Its score is {table.score.mean():.2f}, against {table.naive_score.mean():.2f} for a naive forecast that "
        "carries the last survey forward. Lower is better."
    )


def fit(result: Result, cite: Citations) -> Section:
    section, details = Section("Fit and hold-out check"), result.details
    caption = (
        "Prevalence unless stated. Blue: the model, with its 95% interval. Black: observations, with the error "
        "allowed them. Orange: figures that were not fitted. Dashed: smoothed surveillance."
    )
    section.figure(embed(plot_fit(result)), "The model beside the observations", caption)
    section.heading("Hold-out check")
    if len(held_out := details["hold_out"]):
        section.findings.append(
            f"In a hold-out check, the model was fitted again without the surveys of {held_out.year.iloc[0]:.0f}. "
            f"It predicted {held_out.inside.sum()} of {count(len(held_out), 'result')} within its 95% limits. "
            f"{_scores(held_out)}"
        )
        section.grid(_beside(result, held_out))
        section.text(
            "The limits include a survey's own error. The score is their width in log odds, plus 40 times any miss.",
            soft=True,
        )
    else:
        section.findings.append("No hold-out check was possible: there is no survey to spare.")
        section.text("It needs a prevalence survey to leave out, and a model that can be fitted without it.")
    for name, heading in (("checks", "Figures that the fit never saw"), ("fit", "Figures that were fitted")):
        if len(details[name]):
            section.heading(heading)
            section.grid(_beside(result, details[name]))
            if details[name].naive_score.notna().any():
                section.text(_scores(details[name]).replace("Its", "On these surveys, the model's", 1))
    section.methods = _methods(result, cite)
    return section


def _methods(result: Result, cite: Citations) -> str:
    settings = result.settings
    additions = ", with acute infection, treatment for all and viral suppression" * (settings["format"] > 1)
    drift = (
        "Part of each group was hard to reach. Each route's risk had an uncertain level, and drifted as a random walk. "
        * (settings["method"] != ANNEX)
    )
    return (
        f"We used a compartment model of {len(settings['groups'])} groups, after the Vietnam HIV Model "
        f"{cite('vietnam2011')}{additions}. Its inputs had triangular distributions. {drift}"
        f"It was fitted to {count(settings['observations'], 'observation')} by randomised maximum likelihood, from "
        f"{settings['tried']} Latin hypercube draws. Values are medians over {settings['sets']} accepted sets, with "
        f"95% intervals. The random seed was {result.random_seed}."
    )


def _ranges(table: pd.DataFrame, *, widened: bool = False) -> list[list[str]]:
    rows = [["Input", "Given (range)", *["Widened to"] * widened, "After fitting"]]
    for row in table.itertuples():
        wider = [f"{number(row.low_used)} to {number(row.high_used)}"] * widened
        given, fitted = (
            with_limits(number, row.value, row.low, row.high),
            with_limits(number, row.fitted, row.lower, row.upper),
        )
        rows.append([readable(row.input), given, *wider, fitted])
    return rows


def surveyed_inputs(result: Result) -> list[Section]:
    section, paths = Section("Inputs over time"), result.details["input_paths"]
    caption = "Black: as reported. Grey: the band that they give. Blue: after fitting, with its 95% interval."
    names = list(paths.input.unique())
    for start in range(0, len(names), _INPUTS_A_FIGURE):
        figure = plot_inputs(result, names[start : start + _INPUTS_A_FIGURE])
        section.figure(embed(figure), "Each input's surveys, band and fitted path", caption)
    return [section] if names else []


def assumptions(result: Result) -> Section:
    section, inputs, settings = Section("Assumptions"), result.details["inputs"], result.settings
    section.text("These inputs were not measured. Each was varied over its range; results.xlsx lists all the inputs.")
    section.grid(_ranges(inputs[inputs.source == ASSUMPTION]))
    if len(multipliers := inputs[inputs.source == DRIFT]):
        section.heading("Risk, as a multiple of what the inputs imply")
        section.text("A multiple far from 1 means that the reported behaviour does not explain the prevalence.")
        section.grid(_ranges(multipliers))
    names = list(_SETTINGS)
    if settings["method"] != ANNEX:
        names += _OF_DRIFT
    if result.method != "impact":
        names += _OF_A_BUDGET
    if settings["highest_adult_prevalence"] < 1:
        names.append("highest_adult_prevalence")
    section.grid([["Setting", "Value"], *([readable(name), f"{settings[name]:g}"] for name in names)])
    if settings["widened"]:
        section.heading("Bounds that were widened")
        section.grid(_ranges(inputs[inputs.input.isin(settings["widened"])], widened=True))
    return section
