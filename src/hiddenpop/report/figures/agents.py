"""Figures of the agent model (Johnson's Figures 1 to 3)."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hiddenpop.report.figures.style import PALETTE, as_percent, draw_band, house_style, new_figure
from hiddenpop.results import Result

ANALYSES = {"adjusted": "Age-adjusted", "unadjusted": "Unadjusted"}
KINDS = {"gay_men": "Gay men", "bisexual_men": "Bisexual men", "heterosexual_men": "Heterosexual men", "women": "Women"}
_PANELS = {
    "sex_with_woman_6_months": "Sex with a woman, last 6 months",
    "sex_with_woman_ever": "Ever had sex with a woman",
    "married_or_cohabiting": "Married or cohabiting",
    "multiple_male_partners_6_months": "Several male partners, 6 months",
    "regular_male_partner": "Has a regular male partner",
    "hiv_prevalence": "HIV prevalence",
}


@house_style()
def plot_surveys(result: Result) -> Figure:
    figure, table, surveys = new_figure(4.8), result.details["trajectories"], result.details["surveys"]
    table = table[table.year >= result.settings["seed_year"]]
    for (name, title), axes in zip(_PANELS.items(), figure.subplots(2, 3).flat, strict=True):
        for (analysis, label), colour in zip(ANALYSES.items(), PALETTE, strict=False):
            draw_band(
                axes,
                table[(table.analysis == analysis) & (table.indicator == f"msm_{name.removeprefix('hiv_')}")],
                colour,
                label,
            )
        seen = surveys[(surveys.indicator == name) & (surveys.msm_definition == "recent")]
        axes.plot(seen.year, seen.proportion, "o", color="black", markersize=3, label="Surveys")
        axes.set(title=title, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 5, 10]))
        as_percent(axes.yaxis)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@house_style()
def plot_ages(result: Result) -> Figure:
    figure, year = new_figure(2.9), result.settings["age_report_year"]
    table = result.details["trajectories"].query("year == @year")
    bands = table.indicator.str.extract(r"(msm|other_men)_prevalence_(\d[05])_\d[49]$")
    table = table.assign(who=bands[0], age=bands[1].astype(float) + 2.5)
    for (analysis, title), axes in zip(ANALYSES.items(), figure.subplots(1, 2, sharey=True), strict=True):
        for who, label, colour in (
            ("msm", "Men who have sex with men", PALETTE[3]),
            ("other_men", "Other men", PALETTE[2]),
        ):
            draw_band(axes, table[(table.analysis == analysis) & (table.who == who)], colour, label, x="age")
        if "men_prevalence" in result.details:
            seen = result.details["men_prevalence"].query("year == @year")
            axes.errorbar(
                seen.age + 2.5,
                seen.prevalence,
                1.96 * seen.se,
                fmt="o",
                color="black",
                markersize=3,
                linewidth=0.7,
                label="Household survey",
            )
        axes.set(title=f"{title}: prevalence in {year:.0f}", xlabel="Age")
        as_percent(axes.yaxis)
    axes.set_ylim(bottom=0)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@house_style()
def plot_incidence(result: Result) -> Figure:
    figure, table = new_figure(2.6), result.table.set_index(["analysis", "indicator"])
    axes = figure.add_subplot()
    for shift, (analysis, label) in zip((-0.2, 0.2), ANALYSES.items(), strict=True):
        rows = table.loc[analysis].loc[[f"incidence_{kind}" for kind in KINDS]]
        axes.bar(
            np.arange(len(KINDS)) + shift,
            rows.value,
            0.4,
            yerr=[rows.value - rows.lower, rows.upper - rows.value],
            label=label,
        )
    axes.set_xticks(range(len(KINDS)), KINDS.values())
    axes.set_title(f"Yearly incidence at ages 15–49, in the ten years to {result.settings['report_year']:.0f}")
    as_percent(axes.yaxis)
    axes.legend()
    return figure


@house_style()
def plot_run(result: Result) -> Figure:
    figure, table = new_figure(3), result.table.pivot(index="year", columns="indicator", values="value")
    axes = figure.add_subplot(title="HIV prevalence in one simulated population")
    labels = {
        "msm_prevalence": "Men who have sex with men",
        "prevalence_women": "Women 15–49",
        "prevalence_men": "Men 15–49",
    }
    axes.plot(table.reindex(columns=list(labels)), label=list(labels.values()))
    as_percent(axes.yaxis)
    axes.legend()
    return figure
