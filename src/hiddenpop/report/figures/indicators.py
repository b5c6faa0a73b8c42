"""Each indicator with its interval, site beside site."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hiddenpop.methods.indicators.breakdowns import with_parts
from hiddenpop.report.figures.style import PALETTE, as_percent, house_style, new_figure, shorten
from hiddenpop.results import Result

_MARKERS = "osD^v"  # with the palette's eight colours, these tell forty sites apart


def plot_indicators(result: Result) -> Figure:
    rows = with_parts(result.table, result.details["groups"])
    rows = rows[rows.breakdown == ""]
    return plot_sites(rows.assign(site=rows.site.replace("", "All sites")), result.settings["confidence"])


@house_style()
def plot_sites(rows: pd.DataFrame, confidence: float) -> Figure:
    """`rows` has indicator, title, site, estimate, lower and upper."""
    titles = rows.drop_duplicates("indicator").set_index("indicator").title
    sites = list(dict.fromkeys(rows.site))
    figure = new_figure(0.9 + len(titles) * (0.2 + 0.09 * len(sites)))
    axes = figure.subplots()
    for place, site in enumerate(sites):
        site_rows = rows[rows.site == site]
        y = titles.index.get_indexer(site_rows.indicator) + 0.8 * ((place + 0.5) / len(sites) - 0.5)
        colour, marker = PALETTE[place % len(PALETTE)], _MARKERS[place % len(_MARKERS)]
        axes.hlines(y, site_rows.lower, site_rows.upper, color=colour, linewidth=1.4)
        axes.plot(site_rows.estimate, y, marker, color=colour, markersize=4, label=shorten(site, 20), clip_on=False)
    axes.set_yticks(np.arange(len(titles)), [shorten(title, 44) for title in titles])
    axes.set_yticks(np.arange(len(titles) - 1) + 0.5, minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.set(xlim=(0, 1), ylim=(len(titles) - 0.5, -0.5), xlabel=f"Estimate and {100 * confidence:g}% interval")
    axes.grid(axis="x", color="#e6e8eb")
    axes.grid(axis="y", which="minor", color="#e6e8eb")
    as_percent(axes.xaxis)
    if sites != ["All sites"]:
        figure.legend(loc="outside upper right", ncols=min(len(sites), 5))
    return figure
