"""The report of an impact evaluation."""

from __future__ import annotations

from typing import Any

import pandas as pd

from hiddenpop.errors import count
from hiddenpop.models.impact.inputs import ASSUMPTION
from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.figures.impact import plot_commodities, plot_fit, plot_infections, plot_tornado
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, readable, rounded, whole_percent, with_limits
from hiddenpop.results import Result

_PROGRAMMES = {"both": "Both", "syringes": "Free syringes", "condoms": "Free condoms"}
_SETTINGS = (
    "start_year",
    "treatment_from",
    "treatment_rollout_years",
    "highest_adult_prevalence",
    "survey_size",
    "survey_error",
    "count_error",
)


def impact_report(result: Result) -> bytes:
    settings, cite = result.settings, Citations()
    sections = [_averted(result, cite), _fit(result), *_futures(result), _sensitivity(result), _assumptions(result)]
    title = f"Infections averted in {settings['name']}" + ("" if settings["calibrated"] else " (uncalibrated)")
    return sections_report(Presentation(title), sections, result.notes, cite)


def _count(row: Any) -> str:
    return with_limits(rounded, row.averted, row.lower, row.upper)


def _share(row: Any) -> str:
    return with_limits(whole_percent, row.fraction, row.fraction_lower, row.fraction_upper)


def _averted(result: Result, cite: Citations) -> Section:
    section, settings, table = Section("Infections averted"), result.settings, result.table
    period, *later = table.period.unique()
    at = table.set_index(["programme", "measure", "group", "period"])
    headline = at.loc["both", "infections", "all", period]
    section.findings = [
        f"In {period}, free syringes and condoms averted an estimated {_count(headline)} infections, "
        f"{_share(headline)} of those that would have occurred. Brackets are 95% intervals.",
        f"This rests on {count(settings['observations'], 'observation')} and on "
        f"{(result.details['inputs'].source == ASSUMPTION).sum()} "
        "assumed inputs. What people would have done without the programmes was calculated, not observed.",
    ]
    section.figure(
        embed(plot_infections(result)), "Infections with and without the programmes", "Medians and 95% intervals."
    )
    rows = [[f"In {period}", "Infections averted", "Share averted", "Deaths averted"]]
    for programme, title in _PROGRAMMES.items():
        rows.append([title])
        for group, label in (
            settings["labels"].items()
            if programme == "both"
            else list(settings["labels"].items())[: -len(settings["groups"])]
        ):
            infections = at.loc[programme, "infections", group, period]
            rows.append(
                [label, _count(infections), _share(infections), _count(at.loc[programme, "deaths", group, period])]
            )
    section.grid(rows)
    section.text("Medians of parts need not add up to the median of the whole.", soft=True)
    section.heading("By year, for both programmes")
    years = [span for span in later if "-" not in span and int(span) <= settings["programme_years"][1]]
    spans = [*years, *(span for span in later if "-" in span)]
    rows = [
        [span, *(_count(at.loc["both", measure, "all", span]) for measure in ("infections", "deaths"))]
        for span in spans
    ]
    section.grid([["Years", "Infections averted", "Deaths averted"], *rows])
    section.text(
        "Deaths follow years after infection. A longer span follows the same programme years' effect further.",
        soft=True,
    )
    if "costs" in result.details:
        section.heading(f"Cost, in {settings['currency']}")
        rows = [
            [_PROGRAMMES[row.programme], rounded(row.cost), with_limits(number, *row[-3:])]
            for row in result.details["costs"].itertuples()
        ]
        section.grid([["Programme", "Cost", "Per infection averted"], *rows])
    section.methods = (
        f"We used a compartment model after the Vietnam HIV Model {cite('vietnam2011')}, "
        f"with {len(settings['groups'])} groups and six states. "
        "Inputs with several survey years follow a regression line within a parallel band, "
        "and all have triangular distributions. "
        "They were fitted first to the force of infection that the smoothed prevalence requires, "
        "then to the observations. "
        f"Of {settings['tried']} Latin hypercube draws, each refitted and filtered, "
        f"{settings['sets']} were used. Each was run with and without "
        "the free commodities, changing syringe sharing and condom use in sex work so that the commodities "
        "used balance those available. "
        f"The random seed was {result.random_seed}."
    )
    return section


def _fit(result: Result) -> Section:
    section, fit = Section("Fit to the data"), result.details["fit"]
    caption = (
        "Prevalence unless stated. Blue: the model, with its 95% interval. Black: observations, "
        "with the error allowed them. Dashed: smoothed surveillance."
    )
    section.figure(embed(plot_fit(result)), "The model beside the observations", caption)
    rows = [["Observation", "Year", "Observed", "Model"]]
    for row in fit.itertuples():
        text = (lambda share: f"{number(100 * share)}%") if row.measure == "prevalence" else rounded
        label = f"{result.settings['labels'][row.group]}: {readable(row.measure)}"
        rows.append([label, f"{row.year:.0f}", text(row.value), with_limits(text, row.model, row.lower, row.upper)])
    if len(fit):
        section.grid(rows)
    if len(commodities := result.details["commodities"]):
        section.heading("Commodities and behaviour")
        section.figure(embed(plot_commodities(commodities)), "Commodities per head beside prevalence")
        rows = [["Year", "Per head", "With the programme", "Without"]]
        for item, part in commodities[commodities.year >= result.settings["programme_years"][0]].groupby(
            "item", sort=False
        ):
            rows.append(
                ["Syringes, and the share who share" if item == "syringes" else "Condoms, and their use in sex work"]
            )
            rows += [
                [
                    str(row.year),
                    f"{row.per_head:,.0f}",
                    whole_percent(row.behaviour),
                    whole_percent(row.behaviour_without),
                ]
                for row in part.itertuples()
            ]
        section.grid(rows)
    return section


def _futures(result: Result) -> list[Section]:
    if "futures" not in result.details:
        return []
    section, table = Section("Future scenarios"), result.details["futures"].query("group == 'all'")
    section.text(
        f"Against carrying on at the last year's levels, over {table.period.iloc[0]}. A negative number is harm."
    )
    rows = [[name, *map(_count, part.itertuples())] for name, part in table.groupby("scenario", sort=False)]
    section.grid([["Scenario", "Infections averted", "Deaths averted"], *rows])
    section.findings.append(
        f"Infections averted over {table.period.iloc[0]} with “{rows[0][0]}”, "
        f"against the last year's levels: {rows[0][1]}."
    )
    section.text(
        "These assume that more commodities reach those still at risk, which is the hardest part of scaling up.",
        soft=True,
    )
    return [section]


def _sensitivity(result: Result) -> Section:
    section, table = Section("What the answer depends on"), result.details["sensitivity"].dropna()
    if len(table):
        section.text("Better local data on the inputs at the top would narrow the interval most.")
        section.figure(embed(plot_tornado(table)), "Tornado plot of sensitivity")
    else:
        section.text("Nothing was averted, whatever the inputs.")
    return section


def _ranges(table: pd.DataFrame, *, widened: bool = False) -> list[list[str]]:
    rows = [["Input", "Given (range)", *["Widened to"] * widened, "After fitting"]]
    for row in table.itertuples():
        wider = [f"{number(row.low_used)} to {number(row.high_used)}"] * widened
        rows.append(
            [
                readable(row.input),
                with_limits(number, row.value, row.low, row.high),
                *wider,
                with_limits(number, row.fitted, row.lower, row.upper),
            ]
        )
    return rows


def _assumptions(result: Result) -> Section:
    section, inputs = Section("Assumptions"), result.details["inputs"]
    section.text("These inputs were not measured. Each was varied over its range; results.xlsx lists all the inputs.")
    section.grid(_ranges(inputs[inputs.source == ASSUMPTION]))
    section.grid([["Setting", "Value"], *([readable(name), f"{result.settings[name]:g}"] for name in _SETTINGS)])
    if result.settings["widened"]:
        section.heading("Bounds that were widened")
        section.grid(_ranges(inputs[inputs.input.isin(result.settings["widened"])], widened=True))
    return section
