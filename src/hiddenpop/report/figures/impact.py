"""Figures of the impact model."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from hiddenpop.models.impact.model.inputs import is_fraction
from hiddenpop.models.impact.model.province import FIT, REPORTED, SHARES
from hiddenpop.report.figures.style import GREY, PALETTE, as_percent, draw_band, house_style, new_figure, shorten
from hiddenpop.report.words import readable
from hiddenpop.results import Result

MEASURE_NAMES = {
    "prevalence": "Prevalence",
    "living_with_hiv": "People with HIV",
    "recorded_cases": "Living cases on record",
    "infections": "New infections",
    "incidence": "Incidence",
    "deaths": "Deaths from HIV",
    "diagnoses": "Reported diagnoses",
    "aids_cases": "Reported AIDS cases",
    "on_treatment": "People on treatment",
    "aware": "Aware, of those with HIV",
    "treated": "Treated, of those aware",
    "suppressed": "Suppressed, of those treated",
}
_MOST_BARS = 14


def _series(result: Result, group: str, indicator: str, scenario: str = "actual") -> pd.DataFrame:
    table = result.details["trajectories"]
    return table[(table.scenario == scenario) & (table.group == group) & (table.indicator == indicator)]


def year_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylim(bottom=0)


@house_style()
def plot_infections(result: Result) -> Figure:
    figure, last = new_figure(2.8), result.settings["programme_years"][1]
    axes = figure.add_subplot()
    for scenario, label, colour in (
        ("without both", "Without the programmes", PALETTE[1]),
        ("actual", "With them", PALETTE[0]),
    ):
        draw_band(axes, _series(result, "all", "infections", scenario).query(f"year <= {last}"), colour, label)
    axes.set(title="New infections each year")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    year_axis(axes)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes.legend(loc="upper left")
    return figure


@house_style()
def plot_fit(result: Result) -> Figure:
    """Each series that was observed, then prevalence in every other group."""
    curves, settings = result.details["curves"], result.settings
    observed = pd.concat([result.details["fit"], result.details["checks"]])
    series = zip(observed.measure, observed.group, strict=True)
    panels = list(dict.fromkeys([*series, *(("prevalence", group) for group in settings["groups"])]))
    last, down = max([settings["programme_years"][1], *observed.year]), -(-len(panels) // 3)
    figure = new_figure(1.75 * down, layout=False)
    figure.subplots_adjust(0.08, 0.14 / down, 0.98, 1 - 0.22 / down, 0.38, 0.55)
    for number, (measure, group) in enumerate(panels, 1):
        axes = figure.add_subplot(down, 3, number)
        points = observed[(observed.measure == measure) & (observed.group == group)]
        modelled = _series(result, group, measure).query(f"year <= {last}")
        if len(modelled) and measure != "on_treatment" and measure not in REPORTED:
            draw_band(axes, modelled, PALETTE[0])
        else:  # as reported, which is not all that happened
            axes.vlines(points.year, points.lower, points.upper, color=PALETTE[0], linewidth=7, alpha=0.18)
            axes.plot(points.year, points.model, "_", color=PALETTE[0], markersize=9)
            axes.set_xlim(settings["start_year"] - 1, last + 1)
        if measure == "prevalence":
            smooth = curves[curves.group == group]
            axes.plot(smooth.year, smooth.curve, color=GREY, linestyle="--", linewidth=1)
        if measure in (*SHARES, "incidence"):
            as_percent(axes.yaxis)
        colours = np.where(points.use == FIT, "black", PALETTE[1]).tolist()
        axes.vlines(points.year, points.value_lower, points.value_upper, colors=colours, linewidth=0.7)
        axes.scatter(points.year, points.value, 12, c=colours, zorder=3)
        what = "" if measure == "prevalence" else f"\n{MEASURE_NAMES[measure]}"
        axes.set_title(shorten(settings["labels"][group], 32) + what, size=8)
        year_axis(axes)
    return figure


@house_style()
def plot_inputs(result: Result, names: list[str]) -> Figure:
    paths, surveys, down = result.details["input_paths"], result.details["input_surveys"], -(-len(names) // 3)
    figure = new_figure(1.6 * down, layout=False)
    figure.subplots_adjust(0.1, 0.16 / down, 0.98, 1 - 0.26 / down, 0.45, 0.65)
    for number, name in enumerate(names, 1):
        axes, (owner, _, what) = figure.add_subplot(down, 3, number), name.partition(".")
        path, points = paths[paths.input == name], surveys[surveys.input == name]
        axes.fill_between(path.year, path.low, path.high, color=GREY, alpha=0.2, linewidth=0)
        draw_band(axes, path.assign(value=path.fitted), PALETTE[0])
        axes.scatter(points.year, points.value, 10, c="black", zorder=3)
        label = result.settings["labels"].get(owner, owner)
        axes.set_title(f"{shorten(label, 34)}\n{shorten(readable(what), 36)}", size=7.5)
        if is_fraction(what):
            as_percent(axes.yaxis)
        else:
            axes.yaxis.set_major_formatter(EngFormatter(sep="") if path.high.max() > 1000 else "{x:g}")
        year_axis(axes)
    return figure


@house_style()
def plot_tornado(names: pd.Series, correlations: pd.Series, meaning: str) -> Figure:
    rows = pd.DataFrame({"input": names, "correlation": correlations}).head(_MOST_BARS)[::-1]
    figure = new_figure(0.22 * len(rows) + 0.7)
    axes = figure.add_subplot()
    axes.barh(
        [shorten(readable(name), 56) for name in rows.input],
        rows.correlation,
        color=np.where(rows.correlation > 0, PALETTE[0], PALETTE[1]),
    )
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlim=(-1, 1), xlabel=meaning)
    return figure


@house_style()
def plot_commodities(commodities: pd.DataFrame) -> Figure:
    figure, items = new_figure(2.4), list(commodities.groupby("item", sort=False))
    titles = {"syringes": "Free syringes per person who injects", "condoms": "Free condoms per sex worker"}
    for (item, rows), axes in zip(items, figure.subplots(1, len(items), squeeze=False).flat, strict=True):
        axes.bar(rows.year, rows.per_head, color=PALETTE[5])
        twin = axes.twinx()
        twin.plot(rows.year, rows.prevalence, color="black")
        twin.set(ylabel="Their prevalence (line)", ylim=(0, 1.15 * rows.prevalence.max() or 1))
        as_percent(twin.yaxis)
        axes.set_title(titles[item])
        year_axis(axes)
    return figure
