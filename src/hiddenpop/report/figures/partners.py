"""Figures of partners, acts, R0 and mixing."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hiddenpop.report.figures.style import GREY, PALETTE, as_percent, house_style, new_figure, shorten
from hiddenpop.results import Result

_BARS = 10


def _bars(table: pd.DataFrame, value: str) -> pd.DataFrame:
    """A row for each value, with its label. The largest values share the last."""
    capped = table.assign(**{value: table[value].clip(upper=_BARS)})
    bars = capped.groupby(value, as_index=False).sum(numeric_only=True)
    return bars.assign(label=[f"{size:g}{'+' * (size == _BARS)}" for size in bars[value]])


@house_style()
def plot_acts(result: Result) -> Figure:
    figure = new_figure(6.2)
    shares, tails, boxes = figure.subplots(3, 2)
    titles = {"partners": "Partners", "acts": "Acts with the recent partners"}
    for (name, table), bars, tail in zip(
        result.details["distributions"].groupby("variable", sort=False), shares, tails, strict=True
    ):
        runs = _bars(table, "value")
        bars.bar(runs.label, runs.estimate)
        bars.set(title=f"{name.capitalize()}, among those with any", ylabel="Population share")
        bars.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        tail.loglog(table.value, table.estimate[::-1].cumsum()[::-1], "o-", markersize=3, linewidth=0.8)
        tail.set(xlabel=f"{titles[name]} (log scale)", ylabel="Share with this many or more")
        tail.xaxis.set_major_formatter("{x:g}")
        as_percent(tail.yaxis)
        for axis in (tail.xaxis, tail.yaxis):
            axis.set_minor_formatter("")
    for axes, (measure, table) in zip(
        boxes, result.details["acts_by_partners"].groupby("measure", sort=False), strict=True
    ):
        _draw_boxes(axes, table)
        axes.set(title=f"{measure.capitalize()}, unweighted", xlabel="Partners", ylabel="Acts")
    return figure


def acts_at_each_size(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """One measure of "acts_by_partners", as everyone's acts under a label for their number of partners."""
    sizes = table.groupby(table.partners.clip(upper=_BARS))
    return {f"{size:g}{'+' * (size == _BARS)}": np.repeat(rows.acts.to_numpy(), rows.n) for size, rows in sizes}


def _draw_boxes(axes: Axes, table: pd.DataFrame) -> None:
    acts = acts_at_each_size(table)
    axes.boxplot(
        list(acts.values()),
        tick_labels=list(acts),
        showmeans=True,
        medianprops={"color": PALETTE[0], "linewidth": 1.6},
        meanprops={"marker": "D", "markersize": 3, "markerfacecolor": PALETTE[1], "markeredgecolor": PALETTE[1]},
        flierprops={"marker": ".", "markersize": 3, "markeredgecolor": GREY},
    )
    axes.set_yscale("symlog", linthresh=1, linscale=0.3)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter("{x:g}")


@house_style()
def plot_r0(result: Result) -> Figure:
    curve, risks = result.details["curve"], result.settings["per_act"]
    highest_risk = min(1.0, max(0.06, 1.1 * max(risks)))
    curve = curve[curve.per_act <= 1.4 * highest_risk]
    figure = new_figure(3.4)
    panels = figure.subplots(1, 2, sharey=True)
    for (model, part), axes in zip(curve.groupby("model"), panels, strict=True):
        for (scenario, shuffled), line in part.groupby(["scenario", "shuffled"]):
            colour = PALETTE[scenario == "high"]
            label = f"{scenario} scenario" + (", acts shuffled" if shuffled else "")
            axes.plot(line.per_act, line.r0, color=colour, linestyle="--" if shuffled else "-", label=label)
            if not shuffled:
                axes.fill_between(line.per_act, line.lower, line.upper, color=colour, alpha=0.13, linewidth=0)
        axes.axhline(1, color="black", linewidth=0.8)
        for risk in risks if len(risks) <= 5 else ():
            axes.axvline(risk, color=GREY, linewidth=0.6, linestyle=":")
        axes.set(title=f"The {model} model", xlabel="Risk per act", xlim=(0, highest_risk))
        as_percent(axes.xaxis)
    panels[0].set(ylabel="R0", ylim=(0, 1.3 * max(1, curve.r0[curve.per_act <= highest_risk].max())))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@house_style()
def plot_matrices(matrices: Mapping[str, pd.DataFrame]) -> Figure:
    """Heat maps of counts, with the index people in rows."""
    across = 1 if max(map(len, matrices.values())) > 8 else 2
    down = -(-len(matrices) // across)
    figure = new_figure(down * (2.9 if across == 2 else 6))
    for number, (name, counts) in enumerate(matrices.items(), 1):
        axes, top = figure.add_subplot(down, across, number), counts.to_numpy().max()
        axes.pcolormesh(counts, cmap="Blues", vmin=0, vmax=max(top, 1), edgecolors="#e6e8eb", linewidth=0.5)
        for (row, column), n in np.ndenumerate(counts.to_numpy() if len(counts) <= 20 else np.empty((0, 0))):
            text = f"{n:.0f}"
            axes.text(
                column + 0.5, row + 0.5, text, ha="center", va="center", color="white" if n > 0.55 * top else "black"
            )
        ticks, labels = np.arange(len(counts)) + 0.5, [shorten(label, 16) for label in counts.index]
        axes.set_xticks(
            ticks, labels, rotation=30 if len(counts) > 3 else 0, ha="right" if len(counts) > 3 else "center"
        )
        axes.set_yticks(ticks, labels)
        axes.set(title=shorten(name, 40), xlabel="Partner", ylabel="Index person", ylim=(len(counts), 0))
    return figure
