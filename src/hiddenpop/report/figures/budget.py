"""Figures of budget advice."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hiddenpop.models.impact.model.province import ALL
from hiddenpop.report.figures.impact import MEASURE_NAMES, year_axis
from hiddenpop.report.figures.style import GREY, PALETTE, as_percent, draw_band, house_style, new_figure, shorten
from hiddenpop.results import Result

_HIGHEST_DRAWN = 4  # times the highest median, so that one wide band does not flatten the lines


@house_style()
def plot_allocation(result: Result) -> Figure:
    table, places = result.table[::-1], np.arange(len(result.table))
    figure = new_figure(0.32 * len(table) + 0.8)
    axes = figure.add_subplot()
    axes.barh(places + 0.19, table.current, 0.36, color=GREY, label="Now")
    axes.barh(places - 0.19, table.advised, 0.36, color=PALETTE[0], label="Advised")
    axes.hlines(places - 0.19, table.lower, table.upper, color="black", linewidth=0.9, label="Nearly as good")
    axes.set_yticks(places, [shorten(name, 40) for name in table.programme])
    axes.set_xlabel(f"{shorten(result.settings['currency'])} a year")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params("x", nbins=4)
    figure.legend(loc="outside upper right", ncols=3)
    return figure


@house_style()
def plot_projections(result: Result) -> Figure:
    figure, panels = new_figure(4.2), result.details["projections"].groupby("indicator", sort=False)
    for (name, rows), axes in zip(panels, figure.subplots(2, 2).flat, strict=True):
        draw_band(axes, rows[rows.allocation == "unchanged"], PALETTE[1], "Divided as now")
        draw_band(axes, rows[rows.allocation == "best"], PALETTE[0], "The best allocation")
        axes.set(
            title=MEASURE_NAMES[name], ylim=(0, 1.05 * min(rows.upper.max(), _HIGHEST_DRAWN * rows.value.max()) or 1)
        )
        axes.yaxis.set_major_formatter("{x:,.0f}")
        year_axis(axes)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


@house_style()
def plot_budgets(result: Result) -> Figure:
    figure, levels = new_figure(2.4), result.details["budgets"].drop_duplicates("multiple")
    axes = figure.add_subplot()
    axes.vlines(levels.multiple, levels.fraction_lower, levels.fraction_upper, color=PALETTE[0])
    axes.plot(levels.multiple, levels.fraction, "o-", color=PALETTE[0])
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(title="Share averted, against current spending", xlabel="Of today's budget", xticks=levels.multiple)
    as_percent(axes.xaxis)
    as_percent(axes.yaxis)
    return figure


@house_style()
def plot_scenario(result: Result, name: str) -> Figure:
    figure, changes = new_figure(2.0), result.details["changes"]
    own = changes[(changes.scenario == name) & (changes.group == ALL)].rename(columns={"change": "value"})
    for measure, axes in zip(("infections", "deaths", "on_treatment"), figure.subplots(1, 3), strict=True):
        draw_band(axes, own[own.measure == measure], PALETTE[1])
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_title(MEASURE_NAMES[measure])
        axes.yaxis.set_major_formatter("{x:+,.0f}")
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
    return figure
