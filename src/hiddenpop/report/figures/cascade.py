"""The cascade's bars, with the targets drawn across them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hiddenpop.report.figures.style import GREY, PALETTE, as_percent, house_style, new_figure, shorten
from hiddenpop.results import Result

TARGETS = {
    "conditional": {"aware": 0.95, "treated": 0.95, "suppressed": 0.95},
    "unconditional": {"aware": 0.95, "treated": 0.90, "suppressed": 0.86},
}
VERSIONS = {False: "As reported", True: "Adjusted by blood tests"}
EVERYONE = "Everyone"
MOST_PANELS = 12
_TITLES = {"conditional": "Of those at the step before", "unconditional": "Of everyone with HIV"}
_COLOURS = {False: PALETTE[5], True: PALETTE[0]}
_TARGET_COLOUR = PALETTE[1]


def rows_by_group(table: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    """Each breakdown, group and its rows, with everyone together first."""
    groups = [(str(by), str(group), rows) for (by, group), rows in table.groupby(["by", "group"], sort=False)]
    return sorted(groups, key=lambda found: found[0] != "")


def plot_cascade(result: Result) -> Figure:
    everyone = "All sites" if result.settings["site"] else EVERYONE
    return draw_cascades([(group or everyone, rows) for _, group, rows in rows_by_group(result.table)])


@house_style()
def draw_cascades(groups: list[tuple[str, pd.DataFrame]]) -> Figure:
    """A pair of panels for each of the first groups. A row whose estimate is missing is marked as not shown."""
    drawn = groups[:MOST_PANELS]
    everything = pd.concat(rows for _, rows in drawn)
    versions = sorted(set(everything.adjusted))
    steps = [step for step in TARGETS["conditional"] if step in set(everything.step)]
    figure = new_figure(0.7 + 2.0 * len(drawn))
    for pair, (name, rows) in zip(figure.subplots(len(drawn), 2, sharey=True, squeeze=False), drawn, strict=True):
        for axes, (basis, targets) in zip(pair, TARGETS.items(), strict=True):
            _draw_panel(axes, rows[rows.basis == basis], {step: targets[step] for step in steps}, versions)
            axes.set_title(f"{shorten(name, 40)}\n{_TITLES[basis]}" if name != EVERYONE else _TITLES[basis])
    keys = [Patch(color=_COLOURS[adjusted], label=VERSIONS[adjusted]) for adjusted in versions]
    target = Line2D([], [], color=_TARGET_COLOUR, linestyle="--", label="UNAIDS target")
    figure.legend(handles=[*keys, target], loc="outside lower center", ncols=3)
    if len(groups) > len(drawn):
        figure.suptitle(f"The first {len(drawn)} of {len(groups)} groups")
    return figure


def _draw_panel(axes: Axes, rows: pd.DataFrame, targets: Mapping[str, float], versions: list[bool]) -> None:
    width = 0.72 / len(versions)
    for row in rows.itertuples():
        x = list(targets).index(row.step) + width * (versions.index(row.adjusted) - (len(versions) - 1) / 2)
        if np.isnan(row.estimate):
            axes.text(x, 0.03, "not shown", rotation=90, ha="center", va="bottom", color=GREY)
            continue
        axes.bar(x, row.estimate, 0.94 * width, color=_COLOURS[row.adjusted])
        axes.vlines(x, row.lower, row.upper, color="black", linewidth=0.9)
        axes.text(x, -0.025, f"{100 * row.estimate:.0f}%", ha="center", va="top")
    for place, target in enumerate(targets.values()):
        axes.hlines(target, place - 0.42, place + 0.42, color=_TARGET_COLOUR, linestyle="--", linewidth=1.1)
        axes.text(place, 1.02, f"target {100 * target:.0f}%", ha="center", va="bottom", color=_TARGET_COLOUR, size=7)
    axes.set(xlim=(-0.55, len(targets) - 0.45), ylim=(0, 1.12), yticks=[0, 0.25, 0.5, 0.75, 1])
    axes.set_xticks(range(len(targets)), [step.capitalize() for step in targets])
    axes.tick_params(axis="x", length=0, pad=15)
    as_percent(axes.yaxis)
