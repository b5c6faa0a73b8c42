"""Estimates as the rows of the report's tables, with small cells suppressed."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.estimation.scope import EVERYONE
from hiddenpop.files.values.answers import is_affirmative
from hiddenpop.report.blocks import WITHHELD, Block, Line, mark, round_up
from hiddenpop.report.disclosure.suppression import hidden_cells
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.survey.option_rows import suppress_options, suppress_split_options
from hiddenpop.report.words import DASH, number, percent, span, statistic_name
from hiddenpop.spellings import CROSS

_SEVERAL_ANSWERS = "several answers allowed, so shares need not sum to 100%; each option's checks are in results.xlsx"


class EstimateTables:
    """Decides once what is suppressed, so that every part of the report agrees."""

    def __init__(self, analysis: Analysis, presentation: Presentation) -> None:
        self.analysis, self.show = analysis, presentation
        result = analysis.results["estimates"]
        self.proportions = set(result.settings["proportions"])
        self.multiple = result.settings["multiple"]
        described = result.table[result.table.among != EVERYONE]
        self.among = {name: f"among: {who}" for name, who in zip(described.variable, described.among, strict=True)}
        self.overall = {name: self._suppress(name, rows) for name, rows in result.table.groupby("variable", sort=False)}
        self.splits = {  # by what the subgroups are of, and then by variable
            result.settings["by"]: {
                name: self._suppress_split(name, rows) for name, rows in result.table.groupby("variable", sort=False)
            }
            for key, result in analysis.results.items()
            if key.startswith("subgroups")
        }

    def _thin(self, rows: pd.DataFrame) -> np.ndarray:
        """A quantile is one person's answer, so it needs a full cell of people on each side."""
        share = np.array([float(level[1:]) / 100 if level else np.nan for level in rows.level])
        return np.where(np.isnan(share), 1, np.minimum(share, 1 - share)) * rows.n.to_numpy() < self.show.min_cell

    def _marked(self, name: str, rows: pd.DataFrame, withheld: np.ndarray) -> pd.DataFrame:
        """A `withheld` row loses its counts. A `hidden` row loses its estimate too.

        That is so if it is small itself, or is all that stands between a small cell and 100%.
        """
        if name not in self.proportions:
            return rows.assign(withheld=withheld | self._thin(rows), hidden=self._thin(rows))
        large = rows.n >= self.show.min_cell
        alone = large.groupby(rows.group).transform("sum") == 1
        several = rows.groupby("group").n.transform("size") > 1
        return rows.assign(withheld=withheld, hidden=~large | alone & several)

    def _suppress(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        if name in self.multiple:
            return suppress_options(rows, self.show.min_cell)
        counts = rows.n.to_numpy()
        return self._marked(name, rows, hidden_cells(counts, self.show.min_cell) & (name in self.proportions))

    def _suppress_split(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        overall, by = self.overall[name], rows.by.iloc[0]
        if CROSS in by:  # with both its margins printed, any count could give another away
            if name in self.multiple:
                return suppress_options(rows, self.show.min_cell).assign(withheld=True)
            return self._marked(name, rows, np.ones(len(rows), dtype=bool))
        if name in self.multiple:
            counted = self.counted_levels(by) if by in self.overall else rows.group
            uncounted = ~rows.group.isin(counted).to_numpy()
            return suppress_split_options(rows, overall, self.show.min_cell, uncounted)
        levels = len(overall)
        counts, totals = rows.n.to_numpy().reshape(-1, levels), overall.n.to_numpy()
        if name not in self.proportions:
            counts, totals = counts[:, :1], totals[:1]
        # Those with no subgroup are one more row, known by subtraction from the overall table.
        rest = totals - counts.sum(axis=0)
        grid = np.vstack([counts, rest]) if rest.any() else counts
        also = np.zeros(grid.shape, dtype=bool) | overall.withheld.to_numpy()[: grid.shape[1]]
        if by in self.overall:
            also[: len(counts)] |= ~rows.group.iloc[::levels].isin(self.counted_levels(by)).to_numpy()[:, None]
        withheld = hidden_cells(grid, self.show.min_cell, also)[: len(counts)]
        return self._marked(name, rows, np.broadcast_to(withheld, (len(counts), levels)).ravel())

    def shown_levels(self, name: str) -> list[str]:
        return list(self.overall[name].query("~hidden").level)

    def counted_levels(self, name: str) -> list[str]:
        return list(self.overall[name].query("~hidden & ~withheld").level)

    def warnings(self) -> list[str]:
        return [
            f"{self.show.name(name)} is not shown: an answer was given by fewer than {self.show.min_cell} people, "
            "too few to estimate from or to print safely."
            for name, rows in self.overall.items()
            if rows.hidden.all()
        ]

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

    def _dagger(self, row: Any) -> str:
        return "" if row.interval in ("none", self.analysis.results["estimates"].settings["interval"]) else " †"

    def _line(self, label: str, row: Any, scale: tuple[float, float]) -> Line:
        if row.hidden:
            return Line(label)
        text = percent if row.variable in self.proportions else number
        effect = DASH if math.isnan(row.design_effect) else f"{row.design_effect:.1f}"
        limits = span(text(row.lower), text(row.upper)) + self._dagger(row)
        cells = [
            *([WITHHELD] * 2 if row.withheld else [f"{row.n:,}", text(row.raw)]),
            WITHHELD if row.withheld and row.variable not in self.proportions else f"{row.denominator:,}",
            text(row.estimate),
            limits,
            effect,
        ]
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
            missing = self.analysis.included - rows.denominator.iloc[0]
            if missing and not rows.hidden.all():
                block.remark = self.among.get(name) or f"no answer: {missing:,}"
            if name in self.multiple:
                block.remark = "; ".join(filter(None, [_SEVERAL_ANSWERS, block.remark]))
            blocks.append(block)
        return blocks

    def headline_levels(self, name: str) -> list[str]:
        """A test's result or a yes or no has one headline: the positive. Of two other levels, it is the rarer."""
        rows = self.overall[name]
        if name not in self.proportions:
            return self.shown_levels(name)[:1]
        if name in self.multiple:
            return self.shown_levels(name)
        shown = rows[~rows.hidden]
        words = {level: self.show.label(name, level) for level in rows.level}
        positive = [level for level, word in words.items() if is_affirmative(word) and not word.isdigit()]
        if len(positive) == 1:  # if it is suppressed, the negative share must not stand in for it
            return [level for level in shown.level if level in positive]
        if len(shown) != 2:
            return list(shown.level)
        levels = list(shown.sort_values("estimate", kind="stable").level)
        return ([level for level in levels if is_affirmative(self.show.label(name, level))] or levels)[:1]

    def headlines(self) -> list[tuple[str, str, str, str, str]]:
        """For each variable: its column, what is estimated, the estimate, its interval and its denominator."""
        found = []
        for name, rows in self.overall.items():
            shown = rows[rows.level.isin(self.headline_levels(name))].dropna(subset="estimate")
            if len(shown):
                row = next(shown.nlargest(1, "estimate").itertuples())
                cells, label = self._line("", row, (0, 1)).cells, self._label(name, row.level)
                label = f"code {label}" if label.isdigit() else label
                found.append(
                    (name, label + (" (the commonest)" if len(shown) > 1 else ""), cells[3], cells[4], cells[2])
                )
        return found

    def subgroups(self, by: str) -> list[Block]:
        blocks = []
        for name, rows in self.splits[by].items():
            sizes = rows.groupby("group").denominator.first()
            scale = self._scale(name, rows)
            for level in self.headline_levels(name):
                block = self._block(name, f"{self.show.name(name)}: {self._label(name, level)}", scale)
                block.remark = self.among.get(name, "")
                for row in rows[rows.level == level].itertuples():
                    if sizes[row.group] >= self.show.min_cell:
                        block.lines.append(self._line(self.show.label(by, row.group), row, scale))
                if (sizes < self.show.min_cell).any():
                    block.lines.append(Line("Small groups"))
                blocks.append(block)
        return blocks

    def differences(self) -> list[Block]:
        """Only differences between two cells that are both shown."""
        result, blocks = self.analysis.results.get("differences"), []
        for (name, level), rows in result.table.groupby(["variable", "level"], sort=False) if result else ():
            by = self.analysis.results["differences"].settings["by"]
            cells = self.splits[by][name]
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
                label = " minus ".join(self.show.label(by, group) for group in (row.group, row.reference))
                value, lower, upper = (text(x, signed=True) for x in (row.difference, row.lower, row.upper))
                verdict = DASH if math.isnan(row.lower) else "yes" if row.lower * row.upper > 0 else "no"
                plotted = mark(row.difference, row.lower, row.upper, (-reach, reach), 0)
                block.lines.append(Line(label, [value, span(lower, upper) + self._dagger(row), verdict], plotted))
            blocks.append(block)
        return blocks
