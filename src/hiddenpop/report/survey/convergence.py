"""Each variable's running estimates, as the panels of a sketch."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd

from hiddenpop.report.figures.sketch import Panel, Sketch, Trace
from hiddenpop.report.figures.style import GREY, PALETTE

_MOST_LEVELS = 5

# By level and then by site: the whole sample's curve, followed by those of its large trees.
Curves = dict[str, dict[str, list[Trace]]]


def curves_by_variable(table: pd.DataFrame) -> dict[str, Curves]:
    """Cut the diagnostics' table of running estimates wherever a new curve starts, as its `n` stops rising."""
    n, estimate = table.n.to_numpy(), table.estimate.to_numpy()
    starts = np.flatnonzero(np.diff(n, prepend=np.inf) <= 0)
    # A curve of one point can be longer than the one before it, but then the tree changes.
    starts = np.union1d(starts, np.flatnonzero(np.diff(table.tree.to_numpy())) + 1)
    for column in {"variable", "site"} & set(table):
        names = table[column].to_numpy()
        starts = np.union1d(starts, np.flatnonzero(names[1:] != names[:-1]) + 1)
    found: dict[str, Curves] = {}
    for row, start, end in zip(table.iloc[starts].itertuples(), starts, [*starts[1:], len(n)], strict=True):
        sites = found.setdefault(row.variable, {}).setdefault(row.level, {})
        sites.setdefault(getattr(row, "site", ""), []).append(Trace(n[start:end], estimate[start:end]))
    return found


def convergence_sketch(
    curves: Curves, levels: Collection[str], label: Callable[[str], str], sites: Mapping[str, str]
) -> Sketch | None:
    """`sites` gives each site's label, and is empty if the survey has no sites."""
    finals = {
        level: float(np.mean([whole.y[-1] for whole, *_ in curve.values()]))
        for level, curve in curves.items()
        if level in levels
    }
    if not finals:
        return None
    commonest = sorted(finals, key=finals.__getitem__, reverse=True)[: 1 if sites else _MOST_LEVELS]
    colours = dict(zip(commonest, PALETTE, strict=False))
    key = [(label(level), colour) for level, colour in colours.items()]
    if sites:
        panels = [
            Panel(
                sites[site], "Respondents", [*trees, Trace(whole.x, whole.y, PALETTE[0])], [(whole.y[-1], PALETTE[0])]
            )
            for site, (whole, *trees) in curves[commonest[0]].items()
        ]
        key.append(("Each large tree", GREY))
    else:
        panels = _of_one_site({level: curves[level][""] for level in commonest}, colours, label)
    return Sketch(panels, shares=commonest != [""], key=key)


def _of_one_site(
    curves: Mapping[str, list[Trace]], colours: Mapping[str, str], label: Callable[[str], str]
) -> list[Panel]:
    """The running estimates; beside them, each tree's for the level on which the trees differ most."""
    wholes = [Trace(whole.x, whole.y, colours[level]) for level, (whole, *_) in curves.items()]
    panels = [Panel("As the sample grew", "Respondents", wholes, [(whole.y[-1], whole.colour) for whole in wholes])]
    gaps = {level: float(np.ptp([tree.y[-1] for tree in trees])) for level, (_, *trees) in curves.items() if trees}
    if gaps:
        level = max(gaps, key=gaps.__getitem__)
        whole, *trees = curves[level]
        final = (whole.y[-1], colours[level])
        panels.append(Panel(f"In each large tree: {label(level)}", "Respondents in the tree", trees, [final]))
    return panels
