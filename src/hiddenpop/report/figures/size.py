"""The figure for population size."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from hiddenpop.report.figures.style import GREY, PALETTE, house_style, new_figure, shorten
from hiddenpop.results import Result

_METHODS = {
    "multiplier": "Multiplier",
    "capture-recapture": "Capture-recapture",
    "log-linear": "Lists: log-linear model",
    "model-average": "Lists: model average",
    "latent-class": "Lists: latent classes",
    "sspse": "Successive sampling",
    "venues": "Venue survey: those who attend",
    "mapping": "Mapping: those who attend",
    "mapping-all": "Mapping, with those who attend no spot",
    "other": "From elsewhere",
    "consensus": "Consensus",
    "all-sites": "Total",
}
_WIDEST_LINEAR = 20  # limits that differ by more than this factor are drawn on a log scale


def row_labels(rows: pd.DataFrame, name: Callable[[str], str]) -> list[str]:
    return [_METHODS[row.method] + (row.source and f": {name(row.source)}") for row in rows.itertuples()]


def rows_by_site(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Under each site's heading, which is empty if there are no sites."""
    if "site" not in table:
        return {"": table}
    return {site or "All sites": rows for site, rows in table.groupby("site", sort=False)}


@house_style()
def plot_size(result: Result) -> Figure:
    table, sites = result.table, rows_by_site(result.table)
    curve = None if "site" in table else result.details.get("posterior")
    heights = [0.3 + 0.27 * len(rows) for rows in sites.values()] + [1.7] * (curve is not None)
    figure = new_figure(sum(heights) + 0.6 + 0.3 * (len(sites) - 1))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    logarithmic = table.upper.max() > _WIDEST_LINEAR * table.lower.min()
    for axes, (site, rows) in zip(panels, sites.items(), strict=False):
        _draw_estimates(axes, rows[::-1])
        axes.set_title(shorten(site))
    if curve is not None:
        _draw_prior_and_posterior(panels[-1], curve, logarithmic)
    if logarithmic:
        panels[-1].set(xscale="log", xlabel="People in the population (log scale)")
        left, right = panels[-1].get_xlim()
        decades = np.log10(right / left)
        panels[-1].xaxis.set_major_locator(LogLocator(subs=(1, 3) if decades < 3 else (1,)))
        panels[-1].xaxis.set_minor_formatter(NullFormatter())
    else:
        panels[-1].set(xlabel="People in the population", xlim=0)
    panels[-1].xaxis.set_major_formatter("{x:,.0f}")
    return figure


def _draw_estimates(axes: Axes, rows: pd.DataFrame) -> None:
    places = np.arange(len(rows))
    combined = rows.method.isin(["consensus", "all-sites"]).to_numpy()
    for chosen, marker, colour in ((~combined, "o", PALETTE[0]), (combined, "D", PALETTE[1])):
        axes.hlines(places[chosen], rows.lower[chosen], rows.upper[chosen], color=colour)
        axes.plot(rows.estimate[chosen], places[chosen], marker, color=colour)
    axes.set(yticks=places, yticklabels=row_labels(rows, shorten), ylim=(-0.6, len(rows) - 0.4))


def _draw_prior_and_posterior(axes: Axes, curve: pd.DataFrame, logarithmic: bool) -> None:
    for name, colour in (("prior", GREY), ("posterior", PALETTE[0])):
        edges = curve[name].to_numpy()[::6]
        widths = np.diff(np.log(edges) if logarithmic else edges)
        axes.stairs(1 / widths.clip(1e-9), edges, fill=True, alpha=0.45, color=colour, label=name.capitalize())
    axes.set(yticks=[], title="Successive sampling: belief before and after the survey")
    axes.legend()
