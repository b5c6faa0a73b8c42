"""Estimates as the rows of the report's tables, with small cells suppressed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.suppression import hidden_cells
from hiddenpop.report.words import DASH, number, percent, span, statistic_name

_AFFIRMATIVE = {"yes", "y", "true", "positive", "pos", "reactive", "+", "1", "có"}


@dataclass(frozen=True)
class Mark:
    """A point and its interval on a row's small forest plot, in hundredths of its width."""

    point: float
    lower: float
    upper: float
    null: float | None = None


@dataclass(frozen=True)
class Line:
    """One row of a table. A row without cells is suppressed."""

    label: str
    cells: Sequence[str] = ()
    mark: Mark | None = None


@dataclass
class Block:
    title: str
    lines: list[Line] = field(default_factory=list)
    remark: str = ""
    scale: tuple[str, str] = ("", "")


def mark(
    value: float, lower: float, upper: float, scale: tuple[float, float], null: float | None = None
) -> Mark | None:
    def place(x: float) -> float:
        return round(100 * float(np.clip((x - scale[0]) / ((scale[1] - scale[0]) or 1), 0, 1)), 1)

    if math.isnan(value):
        return None
    ends = (value, value) if math.isnan(lower) else (lower, upper)
    return Mark(place(value), place(ends[0]), place(ends[1]), None if null is None else place(null))


def round_up(value: float) -> float:
    """A round end for a scale, which gives away no one's own value."""
    if not value > 0:
        return 0.0
    power = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / power) * power


class EstimateTables:
    """Decides once what is suppressed, so that every part of the report agrees."""

    def __init__(self, analysis: Analysis, presentation: Presentation) -> None:
        self.analysis, self.show = analysis, presentation
        result = analysis.results["estimates"]
        self.proportions = set(result.settings["proportions"])
        self.overall = {name: self._suppress(name, rows) for name, rows in result.table.groupby("variable", sort=False)}
        subgroups = analysis.results.get("subgroups")
        self.by = subgroups.settings["by"] if subgroups else None
        parts = subgroups.table.groupby("variable", sort=False) if subgroups else ()
        self.split = {name: self._suppress_split(name, rows) for name, rows in parts}

    def _thin(self, rows: pd.DataFrame) -> np.ndarray:
        """A quantile is one person's answer, so it needs a full cell of people on each side."""
        share = np.array([float(level[1:]) / 100 if level else np.nan for level in rows.level])
        return np.where(np.isnan(share), 1, np.minimum(share, 1 - share)) * rows.n.to_numpy() < self.show.min_cell

    def _suppress(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        counts = rows.n.to_numpy()
        return rows.assign(
            hidden=hidden_cells(counts, self.show.min_cell) if name in self.proportions else self._thin(rows)
        )

    def _suppress_split(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        overall, least = self.overall[name], self.show.min_cell
        levels = len(overall)
        counts, totals = rows.n.to_numpy().reshape(-1, levels), overall.n.to_numpy()
        if name not in self.proportions:
            counts, totals = counts[:, :1], totals[:1]
        # Those with no subgroup are one more row, known by subtraction from the overall table.
        rest = totals - counts.sum(axis=0)
        grid = np.vstack([counts, rest]) if rest.any() else counts
        also = np.zeros(grid.shape, dtype=bool) | overall.hidden.to_numpy()[: grid.shape[1]]
        also[: len(counts)] |= (
            ~rows.group.iloc[::levels].isin(self.shown_levels(self.by, rows.group)).to_numpy()[:, None]
        )
        hidden = np.broadcast_to(hidden_cells(grid, least, also)[: len(counts)], (len(counts), levels)).ravel()
        return rows.assign(hidden=hidden if name in self.proportions else hidden | self._thin(rows))

    def shown_levels(self, name: str | None, otherwise: Sequence[str] = ()) -> list[str]:
        rows = self.overall.get(name)
        return list(otherwise) if rows is None else list(rows.level[~rows.hidden])

    def _label(self, name: str, level: str) -> str:
        return self.show.label(name, level) if name in self.proportions else statistic_name(level)

    def _scale(self, name: str, rows: pd.DataFrame) -> tuple[float, float]:
        if name in self.proportions:
            return 0, 1
        shown = rows.loc[~rows.hidden, ["lower", "estimate", "upper"]]
        return -round_up(-shown.min(axis=None)), round_up(shown.max(axis=None))

    def _block(self, name: str, title: str, scale: tuple[float, float]) -> Block:
        ends = ("0%", "100%") if name in self.proportions else (f"{scale[0]:z,.10g}", f"{scale[1]:z,.10g}")
        return Block(title, scale=ends)

    def _line(self, label: str, row: Any, scale: tuple[float, float]) -> Line:
        if row.hidden:
            return Line(label)
        text = percent if row.variable in self.proportions else number
        effect = DASH if math.isnan(row.design_effect) else f"{row.design_effect:.1f}"
        fell_back = row.interval not in ("none", self.analysis.results["estimates"].settings["interval"])
        limits = span(text(row.lower), text(row.upper)) + (" †" if fell_back else "")
        cells = [f"{row.n:,}", text(row.raw), text(row.estimate), limits, effect]
        return Line(label, cells, mark(row.estimate, row.lower, row.upper, scale))

    def main(self) -> list[Block]:
        blocks = []
        for name, rows in self.overall.items():
            scale = self._scale(name, rows)
            block = self._block(name, self.show.name(name), scale)
            # A rare answer can be someone's own words, so it loses its label as well as its numbers.
            rare = (rows.n < self.show.min_cell) & (name in self.proportions)
            block.lines = [self._line(self._label(name, row.level), row, scale) for row in rows[~rare].itertuples()]
            if rare.any():
                block.lines.append(Line("Rare answers"))
            missing = self.analysis.included - int(rows.n.sum() if name in self.proportions else rows.n.iloc[0])
            if missing and not rows.hidden.all():
                block.remark = (
                    f"no answer: {missing:,}"
                    if missing >= self.show.min_cell
                    else f"no answer: under {self.show.min_cell}"
                )
            blocks.append(block)
        return blocks

    def headline_levels(self, name: str) -> list[str]:
        """Of two levels one tells all: the "yes" if there is one, else the rarer."""
        rows = self.overall[name]
        if name not in self.proportions:
            return self.shown_levels(name)[:1]
        if len(rows) != 2 or rows.hidden.any():
            return self.shown_levels(name)
        levels = list(rows.sort_values("estimate", kind="stable").level)
        coded = set(levels) != {"0", "1"} and "1" in levels and name not in self.show.labels
        yes = [level for level in levels if self.show.label(name, level).casefold() in _AFFIRMATIVE and not coded]
        return (yes or levels)[:1]

    def headlines(self) -> list[tuple[str, str, str, str]]:
        """For each variable: its column, what is estimated, the estimate and its interval."""
        found = []
        for name, rows in self.overall.items():
            shown = rows[rows.level.isin(self.headline_levels(name))].dropna(subset="estimate")
            if len(shown):
                row = next(shown.nlargest(1, "estimate").itertuples())
                cells, label = self._line("", row, (0, 1)).cells, self._label(name, row.level)
                found.append((name, label + (" (the commonest)" if len(shown) > 1 else ""), cells[2], cells[3]))
        return found

    def subgroups(self) -> list[Block]:
        blocks = []
        for name, rows in self.split.items():
            sizes = rows.groupby("group").n.sum() if name in self.proportions else rows.groupby("group").n.first()
            scale = self._scale(name, rows)
            for level in self.headline_levels(name):
                block = self._block(name, f"{self.show.name(name)}: {self._label(name, level)}", scale)
                for row in rows[rows.level == level].itertuples():
                    if sizes[row.group] >= self.show.min_cell:
                        block.lines.append(self._line(self.show.label(self.by or "", row.group), row, scale))
                if (sizes < self.show.min_cell).any():
                    block.lines.append(Line("Small groups"))
                blocks.append(block)
        return blocks

    def differences(self) -> list[Block]:
        """Only differences between two cells that are both shown."""
        result, blocks = self.analysis.results.get("differences"), []
        for (name, level), rows in result.table.groupby(["variable", "level"], sort=False) if result else ():
            cells = self.split[name]
            visible = cells.group[(cells.level == level) & ~cells.hidden]
            rows = rows[rows.group.isin(visible) & rows.reference.isin(visible)]
            if level not in self.headline_levels(name) or rows.empty:
                continue
            reach = round_up(rows[["lower", "difference", "upper"]].abs().max(axis=None))
            text = percent if name in self.proportions else number
            block = Block(f"{self.show.name(name)}: {self._label(name, level)}")
            block.scale = text(-reach, signed=True), text(reach, signed=True)
            block.remark = "percentage points" if name in self.proportions else ""
            for row in rows.itertuples():
                label = " minus ".join(self.show.label(self.by or "", group) for group in (row.group, row.reference))
                value, lower, upper = (text(x, signed=True) for x in (row.difference, row.lower, row.upper))
                verdict = DASH if math.isnan(row.lower) else "yes" if row.lower * row.upper > 0 else "no"
                plotted = mark(row.difference, row.lower, row.upper, (-reach, reach), 0)
                block.lines.append(Line(label, [value, span(lower, upper), verdict], plotted))
            blocks.append(block)
        return blocks
