"""Estimates by round, with their intervals."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hiddenpop.report.figures.style import PALETTE, as_percent, house_style, new_figure, shorten
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Result

MOST_PANELS = 12
_COLOURS = [colour for colour in PALETTE if colour != "#000000"]  # black is for everyone together
_MARKERS = "os^Dv"


def main_rows(result: Result) -> pd.DataFrame:
    """The table without the no of a yes or no, or the negative of a test, which only mirror the other answer."""
    table = result.table
    two_answers = table.groupby("variable")["level"].transform("nunique") == 2
    mirrors = two_answers & table.level.str.casefold().isin(["no", "negative", "false", "0"])
    return table[~mirrors | table.variable.isin(result.settings["multiple"])]


def series_title(result: Result, show: Presentation, variable: str, level: str) -> str:
    if words := result.settings["figures"].get(variable):
        return ", ".join(filter(None, [words["title"], words["level"].lower()]))
    answer = show.label(variable, level) if variable in result.settings["proportions"] else "mean"
    return f"{show.name(variable)}: {answer}"


def group_name(result: Result, show: Presentation, by: str, group: str) -> str:
    return show.label(by, group) if group else "Sites pooled" if result.settings["site"] else "Everyone"


def plot_trend(result: Result) -> Figure:
    return draw_rounds(result, main_rows(result), Presentation(title=""))


@house_style()
def draw_rounds(result: Result, rows: pd.DataFrame, show: Presentation) -> Figure:
    """A panel for each answer, with a line for each site. Subgroups have further panels."""
    rows = rows.assign(split=rows.by.where(rows.by != result.settings["site"], ""))
    panels = sorted(rows.groupby(["variable", "level", "split"], sort=False), key=lambda panel: panel[0][2] != "")
    left_out, panels = len(panels) - MOST_PANELS, panels[:MOST_PANELS]
    columns = min(len(panels), 2)
    lines = math.ceil(len(panels) / columns)
    figure = new_figure(2.9 * lines)
    groups = list(dict.fromkeys(group for _, part in panels for group in part.group if group))
    for place, ((variable, level, split), part) in enumerate(panels, 1):
        axes = figure.add_subplot(lines, columns, place)
        title = series_title(result, show, str(variable), str(level))
        axes.set_title(shorten(f"{title}, by {show.name(str(split))}" if split else title, 100 // columns))
        _draw_panel(axes, result, part, show, groups)
    if left_out > 0:
        figure.suptitle(f"The first {MOST_PANELS} panels; {left_out} more are not drawn", fontsize=8)
    return figure


def _draw_panel(axes: Axes, result: Result, rows: pd.DataFrame, show: Presentation, groups: list[str]) -> None:
    years, series = result.settings["years"], rows.groupby(["by", "group"], sort=False)
    gap = np.diff(years).min()
    step = gap * min(0.04, 0.4 / len(series))  # so that the intervals stand side by side
    handles, names = [], []
    for place, ((by, group), group_rows) in enumerate(series):
        index = groups.index(str(group)) if group else 0
        colour = _COLOURS[index % len(_COLOURS)] if group else "black"
        marker = _MARKERS[index // len(_COLOURS) % len(_MARKERS)]
        x = group_rows.year + step * (place - (len(series) - 1) / 2)
        axes.vlines(x, group_rows.lower, group_rows.upper, color=colour, linewidth=1.2, alpha=0.6)
        handles += axes.plot(
            x, group_rows.estimate, color=colour, marker=marker, markersize=4, linewidth=1.3, clip_on=False
        )
        names.append(shorten(group_name(result, show, str(by), str(group))))
    axes.set_xticks(years, list(map(str, years)), rotation=90 if len(years) > 7 else 0)
    axes.set_xlim(years[0] - 0.3 * gap, years[-1] + 0.3 * gap)
    axes.grid(axis="y", color="#e6e8eb")
    if rows.variable.iloc[0] in result.settings["proportions"]:
        axes.set_ylim(0, min(1, axes.get_ylim()[1]))
        as_percent(axes.yaxis)
    if rows.group.any() and len(names) <= 12:
        axes.legend(handles, names, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2, fontsize=7)
