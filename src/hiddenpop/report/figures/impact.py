"""Figures of the impact model."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hiddenpop.report.figures.style import GREY, PALETTE, as_percent, draw_band, house_style, new_figure, shorten
from hiddenpop.report.words import readable
from hiddenpop.results import Result

_MOST_BARS = 14


def _series(result: Result, group: str, indicator: str, scenario: str = "actual") -> pd.DataFrame:
    table = result.details["trajectories"]
    return table[(table.scenario == scenario) & (table.group == group) & (table.indicator == indicator)]


def _years(axes: Axes) -> None:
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
    _years(axes)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes.legend(loc="upper left")
    return figure


@house_style()
def plot_fit(result: Result) -> Figure:
    """Prevalence in every group and observed family, then each observed count."""
    fit, curves, settings = result.details["fit"], result.details["curves"], result.settings
    observed = dict.fromkeys(zip(fit.measure, fit.group, strict=True))
    panels = list(dict.fromkeys([*observed, *(("prevalence", group) for group in settings["groups"])]))
    last, down = max([settings["programme_years"][1], *fit.year]), -(-len(panels) // 3)
    figure = new_figure(1.75 * down, layout=False)
    figure.subplots_adjust(0.07, 0.17 / down, 0.98, 1 - 0.14 / down, 0.32, 0.45)
    for number, (measure, group) in enumerate(panels, 1):
        axes, points = figure.add_subplot(down, 3, number), fit[(fit.measure == measure) & (fit.group == group)]
        if measure == "prevalence":
            draw_band(axes, _series(result, group, measure).query(f"year <= {last}"), PALETTE[0])
            smooth = curves[curves.group == group]
            axes.plot(smooth.year, smooth.curve, color=GREY, linestyle="--", linewidth=1)
            as_percent(axes.yaxis)
        else:  # as reported, which is not all that happened
            draw_band(axes, points.assign(value=points.model).sort_values("year"), PALETTE[0])
        axes.vlines(points.year, points.value_lower, points.value_upper, color="black", linewidth=0.7)
        axes.plot(points.year, points.value, "o", color="black", markersize=3.5)
        axes.set_title(
            shorten(settings["labels"][group] + ("" if measure == "prevalence" else f": {readable(measure)}"), 32),
            size=8,
        )
        _years(axes)
    return figure


@house_style()
def plot_tornado(sensitivity: pd.DataFrame) -> Figure:
    rows = sensitivity.head(_MOST_BARS)[::-1]
    figure = new_figure(0.22 * len(rows) + 0.7)
    axes = figure.add_subplot()
    axes.barh(
        [shorten(readable(name), 56) for name in rows.input],
        rows.prcc,
        color=np.where(rows.prcc > 0, PALETTE[0], PALETTE[1]),
    )
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlim=(-1, 1), xlabel="Partial rank correlation with infections averted")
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
        _years(axes)
    return figure
