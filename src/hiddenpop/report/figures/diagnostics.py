"""Convergence, bottleneck and network-size plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hiddenpop.report.figures.style import GREY, PALETTE, house_style, new_figure, shorten

_MOST_LEVELS = 5


def draw_convergence(left: Axes, right: Axes, curves: pd.DataFrame, labels: Mapping[str, str]) -> None:
    """One variable's running estimate; beside it, each tree's for the level on which they differ most."""
    whole, trees = curves[curves.tree == 0], curves[curves.tree > 0]
    final = whole.groupby("level", sort=False).estimate.last()
    levels = list(final.index[-1:] if len(final) == 2 else final.nlargest(_MOST_LEVELS).index)
    lines = []
    for level, colour in zip(levels, PALETTE, strict=False):
        curve = whole[whole.level == level]
        lines += left.plot(curve.n, curve.estimate, color=colour, linewidth=1.4)
        left.axhline(final[level], color=colour, linewidth=0.6, linestyle=":")
    ends = trees[trees.level.isin(levels)].groupby(["level", "tree"]).estimate.last().groupby("level")
    shown = (ends.max() - ends.min()).idxmax() if len(ends) else levels[0]
    for _, curve in trees[trees.level == shown].groupby("tree"):
        right.plot(curve.n, curve.estimate, color=GREY, linewidth=1, marker="o", markersize=3.5, markevery=[-1])
    right.axhline(final[shown], color=PALETTE[levels.index(shown)], linewidth=1, linestyle=":")
    if not len(ends):
        right.text(0.5, 0.8, "No tree is large enough to show", ha="center", transform=right.transAxes)
    names = {level: shorten(labels.get(level, level), 22) or "mean" for level in levels}
    if len(levels) > 1:
        left.legend(lines, names.values(), loc="upper left", bbox_to_anchor=(-0.12, -0.3), ncols=5, borderaxespad=0)
    left.set_title("As the sample grew" + (f": {names[shown]}" if len(levels) == 1 else ""))
    right.set_title(f"In each large tree: {names[shown]}")
    for axes, label in ((left, "Respondents"), (right, "Respondents in the tree")):
        axes.set_xlabel(label)
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        if shown:
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            axes.set_ylim(0, min(1.02, axes.get_ylim()[1] * 1.15))


@house_style()
def plot_convergence(curves: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    legend = 0.25 if curves.level.nunique() > 2 else 0
    figure = new_figure(2 + legend, layout=False)
    margins = {"left": 0.08, "right": 0.98, "top": 1 - 0.25 / (2 + legend), "bottom": (0.42 + legend) / (2 + legend)}
    left, right = figure.subplots(1, 2, gridspec_kw=margins | {"wspace": 0.22})
    draw_convergence(left, right, curves, labels)
    return figure


@house_style()
def plot_all_convergence(curves: pd.DataFrame) -> Figure:
    titles = curves.variable + ", " + curves.site if "site" in curves else curves.variable
    variables = list(curves.groupby(titles, sort=False))
    figure = new_figure(2.4 * len(variables))
    for (name, part), panel in zip(variables, figure.subfigures(len(variables), squeeze=False).flat, strict=True):
        panel.suptitle(shorten(name, 60), fontweight="bold")
        left, right = panel.subplots(1, 2)
        draw_convergence(left, right, part, {})
        if legend := left.get_legend():
            legend.set_in_layout(False)
            panel.supxlabel(" \n ")
    return figure


def degree_bins(degrees: pd.DataFrame) -> pd.DataFrame:
    """Doubling ranges of network size."""
    highs = 2 ** np.ceil(np.log2(degrees.degree.clip(lower=1)))
    bins = degrees[["n", "estimate"]].groupby(highs.rename("high")).sum().reset_index()
    bins["low"] = bins.high.shift(fill_value=0) + 1
    labels = [
        f"{low:.0f}" if low == high else f"{low:.0f}–{high:.0f}" for low, high in zip(bins.low, bins.high, strict=True)
    ]
    return bins.assign(label=[*labels[:-1], f"{bins.low.iloc[-1]:.0f}+"])


def _bars(axes: Axes, labels: Sequence[str], series: Mapping[str, Sequence[float]]) -> None:
    width = 0.8 / len(series)
    for index, (name, heights) in enumerate(series.items()):
        axes.bar(np.arange(len(labels)) + width * (index + 0.5) - 0.4, heights, width, label=name)
    axes.set_xticks(range(len(labels)), labels)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


@house_style()
def plot_degrees(degrees: pd.DataFrame) -> Figure:
    """A pair of panels for the survey, or for each of its sites."""
    sites = list(degrees.groupby("site", sort=False)) if "site" in degrees else [("", degrees)]
    height = 2.4 * len(sites)
    figure = new_figure(height, layout=False)
    margins = {"left": 0.07, "right": 0.98, "top": 1 - 0.25 / height, "bottom": 0.7 / height, "hspace": 0.65}
    panels = figure.subplots(len(sites), 2, width_ratios=[3, 2], squeeze=False, gridspec_kw=margins)
    for (site, site_rows), (spread, digits) in zip(sites, panels, strict=True):
        _draw_degrees(spread, digits, site_rows)
        spread.set_title(f"Network size: {shorten(site)}" if site else "Network size")
    return figure


def _draw_degrees(spread: Axes, digits: Axes, degrees: pd.DataFrame) -> None:
    bins = degree_bins(degrees)
    _bars(spread, list(bins.label), {"Sample": bins.n / bins.n.sum(), "Population, estimated": bins.estimate})
    spread.tick_params("x", labelrotation=45 if len(bins) > 6 else 0)
    spread.set(xlabel="Contacts", ylim=(0, spread.get_ylim()[1] * 1.2))
    spread.legend(ncols=2, loc="upper left")
    large = degrees[degrees.degree >= 8]
    ending = np.bincount((large.degree.round() % 10).astype(int), large.n, 10)
    _bars(digits, list("0123456789"), {"Sample": list(ending / max(ending.sum(), 1))})
    digits.axhline(0.1, color=GREY, linestyle=":", linewidth=1)
    digits.set(title="Heaping, in sizes of 8 or more", xlabel="Last digit (dotted: no rounding)")
