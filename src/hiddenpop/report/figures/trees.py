"""The recruitment trees."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hiddenpop.report.figures.style import PALETTE, WIDTH, house_style, new_figure, shorten
from hiddenpop.survey.forest import Forest

_ROW_WIDTH = 150  # leaves side by side before the trees wrap
_MOST_VECTOR_POINTS = 3000


def tree_layout(forest: Forest) -> tuple[np.ndarray, np.ndarray]:
    """Each person's place. Siblings are ordered by the size of their branch, which says nothing of who they are."""
    families = list(forest.families())
    leaves = np.ones(len(forest))
    for recruiter, recruits in reversed(families):
        leaves[recruiter] = leaves[recruits].sum()
    depth = np.zeros(forest.seeds)
    np.maximum.at(depth, forest.tree, forest.wave)
    left, top = np.zeros(len(forest)), np.zeros(forest.seeds)
    width = max(_ROW_WIDTH, leaves[: forest.seeds].max(), (leaves[: forest.seeds].sum() + 2 * forest.seeds) / 4)
    x = y = row_depth = 0.0
    for seed in np.argsort(-leaves[: forest.seeds], kind="stable"):
        if x and x + leaves[seed] > width:
            x, y, row_depth = 0.0, y + row_depth + 2, 0.0
        left[seed], top[seed] = x, y
        x, row_depth = x + leaves[seed] + 2, max(row_depth, depth[seed])
    for recruiter, recruits in families:
        order = recruits.start + np.argsort(-leaves[recruits], kind="stable")
        left[order] = left[recruiter] + leaves[order].cumsum() - leaves[order]
    return left + leaves / 2, top[forest.tree] + forest.wave


@house_style()
def plot_trees(forest: Forest, answer: np.ndarray | None = None, levels: Sequence[str] = (), title: str = "") -> Figure:
    """Coloured by wave or, given each person's `answer` as an index into `levels`, by that."""
    x, y = tree_layout(forest)
    height = float(np.clip(0.2 * y.max() + 1, 2.2, 7))
    figure = new_figure(height, layout=answer is not None)
    axes = figure.add_subplot()
    many = len(forest) > _MOST_VECTOR_POINTS
    points = np.column_stack([x, y])
    ties = np.stack([points[forest.parent[forest.seeds :]], points[forest.seeds :]], axis=1)
    axes.add_collection(LineCollection(list(ties), colors="#b8bcc4", linewidths=0.5, zorder=1, rasterized=many))
    size = np.clip((72 * WIDTH / x.max()) ** 2, 5, 22) * np.where(forest.parent < 0, 2.5, 1)
    if answer is None:
        dots = axes.scatter(x, y, size, forest.wave, cmap="viridis", linewidths=0, rasterized=many)
        figure.subplots_adjust(0.01, 0.4 / height, 0.99, 0.99)
        place: dict[str, Any] = {"location": "bottom", "shrink": 0.4, "pad": 0.01, "fraction": 0.16 / height}
        figure.colorbar(dots, label="Wave", ticks=MaxNLocator(integer=True), **place)
    else:
        colours = np.array([*PALETTE[: len(levels)], "#dddddd"])
        axes.scatter(x, y, size, colours[answer], linewidths=0, rasterized=many)
        keys = [Line2D([], [], marker="o", linestyle="", color=colour) for colour in colours]
        labels = [*map(shorten, levels), "other or no answer"]
        figure.legend(keys, labels, title=shorten(title), loc="outside lower center", ncols=4)
    axes.invert_yaxis()
    axes.set_axis_off()
    return figure
