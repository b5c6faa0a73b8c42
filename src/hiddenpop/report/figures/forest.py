"""Forest plots: a point and an interval on each line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hiddenpop.report.figures.style import GREY, house_style, new_figure, shorten


@house_style()
def plot_forest(
    rows: pd.DataFrame, *, percent: Sequence[str] = (), null: float | None = None, log: bool = False, xlabel: str = ""
) -> Figure:
    """`rows` has the columns panel, label, value, lower and upper. Panels in `percent` show fractions."""
    panels = list(rows.groupby("panel", sort=False))
    heights = [len(part) + 1 for _, part in panels]
    figure = new_figure(0.2 * sum(heights) + 0.55 * len(panels) + 0.2)
    for (title, part), axes in zip(
        panels, figure.subplots(len(panels), height_ratios=heights, squeeze=False).flat, strict=True
    ):
        y = np.arange(len(part))
        axes.hlines(y, part.lower, part.upper, linewidth=1.6)
        axes.plot(part.value, y, "o", markersize=5)
        axes.set_yticks(y, [shorten(label, 44) for label in part.label])
        axes.set(title=shorten(title, 70), ylim=(len(part) - 0.4, -0.6), xscale="log" if log else "linear")
        axes.grid(axis="x", color="#e6e8eb")
        if null is not None:
            axes.axvline(null, color=GREY, linewidth=0.8)
        if log:
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        if title in percent:
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            if null is None:
                axes.set_xlim(0, 1)
    axes.set_xlabel(xlabel)
    return figure
