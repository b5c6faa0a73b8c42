"""Estimates as the rows of the team report's tables."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import pandas as pd

from hiddenpop.answers.words import yes_among
from hiddenpop.estimation.scope import EVERYONE
from hiddenpop.report.blocks import Block, Line, mark, round_up
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.words import DASH, number, percent, span, statistic_name
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.survey import respondents

_SEVERAL_ANSWERS = "several answers allowed, so shares need not sum to 100%; each option's checks are in results.xlsx"
_FEW_VARIABLES = 15  # up to this many, the report gives each in full; past it, only an HIV result


class Headline(NamedTuple):
    name: str
    answer: str
    estimate: str
    limits: str
    respondents: str


def by_variable(table: pd.DataFrame) -> dict[str, list[Any]]:
    """A table's rows as named tuples, which are far quicker to pick from than a frame."""
    rows: dict[str, list[Any]] = {}
    for row in table.itertuples():
        rows.setdefault(row.variable, []).append(row)
    return rows


def _hiv_variable(analysis: Analysis, proportions: Collection[str]) -> str | None:
    """The meaning of HIV status, or else the one column behind it, if it is estimated and not in doubt."""
    people = respondents(analysis.survey)
    if (hiv := people.meanings.known.get(HIV)) is None or people.meanings.doubts:
        return None
    columns = people.cells.behind(hiv.name)
    return next((name for name in (hiv.name, *columns[: len(columns) == 1]) if name in proportions), None)


class EstimateTables:
    """Decides once the order of the variables and each one's headline, so that every part of the report agrees."""

    def __init__(self, analysis: Analysis, presentation: Presentation) -> None:
        self.analysis, self.show = analysis, presentation
        result = analysis.results["estimates"]
        self.proportions = set(result.settings["proportions"])
        self.multiple = result.settings["multiple"]
        self.hiv = _hiv_variable(analysis, self.proportions)
        self.overall = dict(sorted(by_variable(result.table).items(), key=lambda item: item[0] != self.hiv))
        self.among = {
            name: f"among: {variable_rows[0].among}"
            for name, variable_rows in self.overall.items()
            if variable_rows[0].among != EVERYONE
        }
        self.splits = {  # by what the subgroups are of, and then by variable
            result.settings["by"]: by_variable(result.table)
            for key, result in analysis.results.items()
            if key.startswith("subgroups")
        }
        self.headline_levels = {name: self._headline_levels(name) for name in self.overall}
        self.anchors = {name: f"v{place}" for place, name in enumerate(self.overall, 1)}
        self.many = len(self.overall) > _FEW_VARIABLES
        self.leading = [name for name in self.overall if name == self.hiv or not self.many]
        self.others = [name for name in self.overall if name not in self.leading]

    def _label(self, name: str, level: str) -> str:
        return self.show.label(name, level) if name in self.proportions else statistic_name(level)

    def _scale(self, name: str, rows: list[Any]) -> tuple[float, float]:
        if name in self.proportions:
            return 0, 1
        values = _known(value for row in rows for value in (row.lower, row.estimate, row.upper))
        return -round_up(-min(values)), round_up(max(values))

    def _block(self, name: str, title: str, scale: tuple[float, float]) -> Block:
        ends = ("0%", "100%") if name in self.proportions else (f"{scale[0]:z,.10g}", f"{scale[1]:z,.10g}")
        return Block(title, scale=ends)

    def _dagger(self, row: Any) -> str:
        return (
            ""
            if row.interval in ("none", "correlation", self.analysis.results["estimates"].settings["interval"])
            else " †"
        )

    def _line(self, label: str, row: Any, scale: tuple[float, float]) -> Line:
        text = percent if row.variable in self.proportions else number
        effect = DASH if math.isnan(row.design_effect) else f"{row.design_effect:.1f}"
        limits = span(text(row.lower), text(row.upper)) + self._dagger(row)
        cells = [f"{row.n:,}", text(row.raw), f"{row.denominator:,}", text(row.estimate), limits, effect]
        return Line(label, cells, mark(row.estimate, row.lower, row.upper, scale))

    def main(self) -> list[Block]:
        blocks = []
        for name, rows in self.overall.items():
            scale = self._scale(name, rows)
            block = self._block(name, self.show.name(name), scale)
            block.anchor = self.anchors[name]
            block.lines = [self._line(self._label(name, row.level), row, scale) for row in rows]
            if missing := self.analysis.included - rows[0].denominator:
                block.remark = self.among.get(name) or f"no answer: {missing:,}"
            if name in self.multiple:
                block.remark = "; ".join(filter(None, [_SEVERAL_ANSWERS, block.remark]))
            blocks.append(block)
        return blocks

    def _headline_levels(self, name: str) -> list[str]:
        """A test's result or a yes or no has one headline: the positive. Of two other levels, it is the rarer."""
        rows = self.overall[name]
        levels = [row.level for row in rows]
        if name not in self.proportions:
            return levels[:1]
        if name in self.multiple:
            return levels
        words = {level: self.show.label(name, level) for level in levels}
        affirmed = [level for level in levels if words[level] in yes_among(list(words.values()))]
        positive = [level for level in affirmed if not words[level].isdigit()]
        if len(positive) == 1:
            return positive
        commonest = max(rows, key=lambda row: row.n).level
        if name == self.hiv and len(affirmed) == 1 and affirmed != [commonest]:
            return affirmed
        if len(levels) != 2:
            return levels
        return affirmed[:1] or [min(rows, key=lambda row: row.estimate).level]

    def headlines(self, names: Iterable[str]) -> list[Headline]:
        found = []
        for name in names:
            wanted = self.headline_levels[name]
            if rows := [row for row in self.overall[name] if row.level in wanted and not math.isnan(row.estimate)]:
                row = max(rows, key=lambda row: row.estimate)
                cells, label = self._line("", row, (0, 1)).cells, self._label(name, row.level)
                if label.isdigit():
                    label = f"code {label}"
                label += " (the commonest)" if len(rows) > 1 else ""
                found.append(Headline(name, label, cells[3], cells[4], cells[2]))
        return found

    def subgroups(self, by: str, names: Iterable[str]) -> list[Block]:
        blocks = []
        for name in filter(self.splits[by].__contains__, names):
            rows = self.splits[by][name]
            scale = self._scale(name, rows)
            for level in self.headline_levels[name]:
                block = self._block(name, f"{self.show.name(name)}: {self._label(name, level)}", scale)
                block.remark = self.among.get(name, "")
                level_rows = (row for row in rows if row.level == level)
                block.lines = [self._line(self.show.label(by, row.group), row, scale) for row in level_rows]
                blocks.append(block)
        return blocks

    def differences(self, names: Iterable[str]) -> list[Block]:
        result = self.analysis.results["differences"]
        rows = by_variable(result.table)
        return [
            self._differences(name, level_rows, result.settings["by"])
            for name in names
            for level in self.headline_levels[name]
            if (level_rows := [row for row in rows.get(name, ()) if row.level == level])
        ]

    def _differences(self, name: str, rows: list[Any], by: str) -> Block:
        distances = (abs(value) for row in rows for value in (row.lower, row.difference, row.upper))
        axis_limit = round_up(max(_known(distances)))
        text = percent if name in self.proportions else number
        block = Block(f"{self.show.name(name)}: {self._label(name, rows[0].level)}")
        block.scale = text(-axis_limit, signed=True), text(axis_limit, signed=True)
        block.remark = "percentage points" if name in self.proportions else ""
        for row in rows:
            label = " minus ".join(self.show.label(by, group) for group in (row.group, row.reference))
            value, lower, upper = (text(x, signed=True) for x in (row.difference, row.lower, row.upper))
            verdict = DASH if math.isnan(row.lower) else "yes" if row.lower * row.upper > 0 else "no"
            plotted = mark(row.difference, row.lower, row.upper, (-axis_limit, axis_limit), 0)
            block.lines.append(Line(label, [value, span(lower, upper) + self._dagger(row), verdict], plotted))
        return block


def _known(values: Iterable[float]) -> list[float]:
    return [value for value in values if math.isfinite(value)] or [0.0]
