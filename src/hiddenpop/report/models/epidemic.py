"""What every report of the compartment model says of the epidemic: its size, its fit, and what was assumed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from hiddenpop.errors import count
from hiddenpop.models.impact.model.inputs import ASSUMPTION, DRIFT
from hiddenpop.models.impact.model.province import ALL, FIT, SHARES
from hiddenpop.models.impact.workbook.settings import ANNEX
from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.impact import MEASURE_NAMES, plot_fit
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.words import DASH, number, readable, rounded, span, with_limits
from hiddenpop.results import Result

_SETTINGS = ("start_year", "treatment_from", "treatment_rollout_years", "survey_size", "survey_error", "count_error")
_OF_DRIFT = ("risk_level_error", "behaviour_drift")
_OF_A_BUDGET = ("treatment_for_all_from", "scale_up_years", "discount_rate", "years_lost_per_death")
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
    return section


def _beside(result: Result, table: pd.DataFrame) -> list[list[str]]:
    rows = [["Observation", "Year", "Observed", "Model", "Where it should fall", "Inside?"]]
    for row in table.itertuples():
        text, name = _text(row.measure), f"{result.settings['labels'][row.group]}: {MEASURE_NAMES[row.measure]}"
        predicted = span(text(row.predicted_lower), text(row.predicted_upper))
        rows.append(
            [name, f"{row.year:.0f}", text(row.value), _modelled(row), predicted, "Yes" if row.inside else "No"]
        )
    return rows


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
            f"It predicted {held_out.inside.sum()} of {count(len(held_out), 'result')} within its 95% limits."
        )
        section.grid(_beside(result, held_out))
        section.text("The limits include a survey's own error. Where they are wide, the check is weak.", soft=True)
    else:
        section.findings.append("No hold-out check was possible: there is no survey to spare.")
        section.text("It needs a prevalence survey to leave out, and a model that can be fitted without it.")
    for name, heading in (("checks", "Figures that the fit never saw"), ("fit", "Figures that were fitted")):
        if len(details[name]):
            section.heading(heading)
            section.grid(_beside(result, details[name]))
    section.methods = _methods(result, cite)
    return section


def _methods(result: Result, cite: Citations) -> str:
    settings = result.settings
    additions = ", with acute infection, treatment for all and viral suppression" * (settings["format"] > 1)
    drift = "Each route's risk had an uncertain level, and drifted as a random walk. " * (settings["method"] != ANNEX)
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
    if result.method == "budget":
        names += _OF_A_BUDGET
    if settings["highest_adult_prevalence"] < 1:
        names.append("highest_adult_prevalence")
    section.grid([["Setting", "Value"], *([readable(name), f"{settings[name]:g}"] for name in names)])
    if settings["widened"]:
        section.heading("Bounds that were widened")
        section.grid(_ranges(inputs[inputs.input.isin(settings["widened"])], widened=True))
    return section
