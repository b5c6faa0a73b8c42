"""One quantity's rows by site and subgroup: which may be named, and each as a cell of the ledger."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hiddenpop.estimation.scope import ANSWERED, EVERYONE
from hiddenpop.estimation.weights.log import Log, find_entry
from hiddenpop.files.table import Table
from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.cells import Cell, Group, Judge, Range, Why
from hiddenpop.report.disclosure.crowd import Crowd
from hiddenpop.report.disclosure.ledger import Ledger, by_group
from hiddenpop.report.disclosure.passed import Estimate, Measure, Row, Shown
from hiddenpop.report.presentation import Presentation
from hiddenpop.spellings import CROSS

_LAST = 9  # in importance
NAMED_FROM = 10  # an answer that fewer people gave may be their own words


@dataclass(frozen=True)
class Rules:
    """What the gate knows of one report."""

    show: Presentation
    site: str | None  # the column of sites
    pooled: bool  # whether figures that span the sites describe a population
    judge: Judge
    ledger: Ledger
    private: frozenset[str]  # the columns whose answers are never printed
    design_columns: frozenset[str] = frozenset()  # dates, waves and seeds, by which nothing is broken down
    enrolled: Mapping[Group, int] = field(default_factory=dict)  # the people in each group, as far as is known
    answers: Table | None = None
    logs: Sequence[Log] = ()
    hiv_answers: Mapping[str, Mapping[str, bool]] = field(default_factory=dict)  # by column: which of them mean HIV
    _crowds: dict[tuple[str, int, float], Crowd] = field(default_factory=dict)
    _cells: dict[int, tuple[Row, Cell]] = field(default_factory=dict)  # by each row's id

    @property
    def fewest_cases(self) -> int:
        return self.judge.fewest_cases

    def is_barred(self, column: str) -> bool:
        """Whether a column may be neither estimated nor used to make groups."""
        return column in self.private or column in self.design_columns

    def mentions_private(self, *texts: str) -> bool:
        """Whether a name, condition or formula has a private column in it, and so perhaps someone's words."""
        words = {word for text in texts for word in re.findall(r"[\w.]+", text.casefold())}
        quoted = [text.casefold() for text in texts]
        return any(
            name in words or (not name.isidentifier() and any(name in text for text in quoted))
            for name in map(str.casefold, self.private)
        )

    def is_common(self, column: str, answer: str) -> bool:
        """Whether enough people gave an answer for its words to be nobody's own."""
        return self._times_given(column, answer) >= NAMED_FROM

    def _times_given(self, column: str, answer: str) -> int:
        if self.answers is None or column not in self.answers:
            return 0
        given = zip(self.answers[column].texts, self.answers[column].frequencies(), strict=True)
        return sum(times for text, times in given if text.casefold() == answer.casefold())

    def crowd(self, row: Any) -> Crowd:
        group = self._group_name(getattr(row, "by", ""), getattr(row, "group", ""))
        key = group, int(row.denominator), getattr(row, "largest_weight", 0.0)
        if key not in self._crowds:
            entry = find_entry(self.logs, *key)
            self._crowds[key] = Crowd(*entry.of_group_and_counted()) if entry else _guessed(*key[1:])
        return self._crowds[key]

    def share(self, row: Any, levels: dict[str, str]) -> Cell:
        """`row` has the columns of `estimate_share`, or those of `estimate`."""
        return self.judge.share(Cell(levels, row.denominator, self.crowd(row), row.estimate, _cases(row)), row)

    def mean(self, row: Any, levels: dict[str, str]) -> Cell:
        scale = np.unique(np.concatenate([np.zeros(0), *(log.scales.get(row.variable, ()) for log in self.logs)]))
        if not len(scale):  # a count's is the strictest guess
            scale = np.array([0, 1, 10 * abs(row.estimate) + 2]) + min(np.nan_to_num(row.estimate), 0) * 2
        cell = self.judge.mean(Cell(levels, row.denominator, self.crowd(row)), row, scale)
        key = row.variable, self._group_name(getattr(row, "by", ""), getattr(row, "group", "")), row.denominator
        if cell.is_printed and any(log.varying.get(key, np.inf) < self.fewest_cases for log in self.logs):
            return cell.withheld(Why.FEW_CASES)  # it is a small count by another name
        return cell

    def cells(self, rows: Iterable[Any], judge: Callable[[Any, dict[str, str]], Cell]) -> list[Cell]:
        """The rows that may be named, each judged alone. The ledger will judge them with all the others."""
        named = [(row, levels) for row in rows if (levels := self.levels(row)) is not None]
        cells = [judge(row, levels) for row, levels in named]
        for cell in cells:  # "200" of 195 would show that all were asked, and any question may be a follow-up
            about = cell.estimate.respondents
            if about and about == self.enrolled.get(cell.group, 0) + 5:
                cell.estimate = replace(cell.estimate, respondents=about - 10)
        self.ledger.add_groups(cells)
        cells += self._empty_groups(cells)
        if named and self._is_follow_up(named[0][0]) and not hasattr(named[0][0], "year"):
            self.ledger.add_asked([self._without_telling_count(cell) for cell in cells], self.enrolled)
        return cells

    def made_from(self, needs: Sequence[Cell], estimate: Estimate, window: Range | None = None) -> Cell:
        """A figure that is printed only where those that it needs are. With a `window`, it restates the last."""
        cell = replace(needs[-1], needs=list(needs), importance=_LAST, why=None).printed(estimate, window or (0, 1))
        if window and cell.is_printed and cell.is_told_by(*window, self.fewest_cases):
            cell.withheld(Why.WEIGHTS)
        self.ledger.add_dependent(cell, restates=needs[-1] if window else None)
        return cell

    def _empty_groups(self, cells: list[Cell]) -> list[Cell]:
        """A site with nobody in the denominator must look like any other that is withheld, or its zero would show."""
        present = {cell.group for cell in cells}
        splits = {frozenset(cell.levels) for cell in cells}
        absent = (dict(group) for group in self.enrolled if group not in present)
        return [
            Cell(levels, 0, Crowd.alike(0), cases=0, why=Why.FEW_RESPONDENTS)
            for levels in absent
            if frozenset(levels) in splits
        ]

    def _without_telling_count(self, cell: Cell) -> Cell:
        """If 295 enrolled and "300" were asked a follow-up question, all 295 said yes to the one before.

        The count is left out from ten people further off, so that its absence tells no more. That an estimate is
        printed at all, or is not marked as rough, also says how many were asked.
        """
        enrolled, estimate = self.enrolled.get(cell.group), cell.estimate
        if not enrolled or not estimate.respondents:
            return cell
        if enrolled - rounding.FEWEST_RESPONDENTS < self.fewest_cases:
            return cell.withheld(Why.FOLLOW_UP)
        if enrolled - rounding.ROUGH_BELOW < self.fewest_cases:
            cell.estimate = replace(cell.estimate, rough=True)
        if enrolled - (estimate.respondents - 5) < self.fewest_cases + 10:
            cell.estimate = replace(cell.estimate, respondents=None)
        return cell

    def _is_follow_up(self, row: Any) -> bool:
        """The answers alone cannot show that a question is one, if hardly anyone was spared it."""
        if getattr(row, "among", EVERYONE) not in (EVERYONE, ANSWERED):
            return True
        name = getattr(row, "variable", "")
        return self.answers is not None and name in self.answers.follow_ups

    def levels(self, row: Any) -> dict[str, str] | None:
        """A row's group by column; None if it is not for this report."""
        columns = row.by.split(CROSS) if row.by else []
        group = self._group_name(row.by, row.group)
        levels = group.split(CROSS) if len(columns) > 1 else [group][: len(columns)]
        spans_sites = self.site is not None and self.site not in columns
        barred = any(map(self.is_barred, columns))
        if len(levels) != len(columns) or barred or (spans_sites and not self.pooled):
            return None
        return dict(zip(columns, levels, strict=True))

    def _group_name(self, by: str, group: str) -> str:
        """Without the column's name, which `stacked` puts before a group whose name is already taken.

        A name may begin so of itself, as "District 1" does. Sites come first in a table, so theirs are never taken.
        """
        prefix = f"{by} "
        if not group.startswith(prefix) or by == self.site or self._times_given(by, group):
            return group
        return group.removeprefix(prefix)

    def rows(self, cells: Iterable[Cell], at: tuple[float, ...] = ()) -> tuple[Row, ...]:
        """Drafts, until `settled` gives each its last word."""
        return tuple(self.draft(cell, at) for cell in self._sites_in_order(list(cells)))

    def draft(self, cell: Cell, at: tuple[float, ...] = ()) -> Row:
        row = self.row(cell.levels, cell.estimate, at)
        self._cells[id(row)] = row, cell
        return row

    def settled(self, measure: Measure, hidden: list[Measure]) -> Measure:
        """After the ledger has settled. What is not printed as a number is added to `hidden`, with its reason."""
        rows, untold = [], []
        for draft in measure.rows:
            _, cell = self._cells.get(id(draft), (draft, None))
            row = replace(draft, estimate=cell.estimate) if cell else draft
            if cell is None or self._is_named(cell):
                rows.append(row)
            if row.estimate.shown is not Shown.VALUE:
                untold.append(replace(row, why=(cell.why if cell and cell.why else Why.FOLLOWS).value))
        hidden += [replace(measure, rows=tuple(untold))] if untold else []
        return replace(measure, rows=tuple(rows))

    def agree(self, one: Measure, other: Measure) -> bool:
        """Whether two drafts have exactly the same figures, in the groups that they share."""
        cells = [[self._cells[id(row)][1] for row in measure.rows] for measure in (one, other)]
        pairs = [pair for pair in by_group(cells) if len(pair) == 2]
        return bool(pairs) and all(
            (a.people, a.cases) == (b.people, b.cases) and np.isclose(a.share, b.share) for a, b in pairs
        )

    def _is_named(self, cell: Cell) -> bool:
        """A small group is left out with its name, which may be one person's own words."""
        if self.site in cell.levels and not self.is_a_site(cell.levels[self.site or ""]):
            return False
        return cell.people >= rounding.FEWEST_RESPONDENTS or set(cell.levels) <= {self.site}

    def is_a_site(self, name: str) -> bool:
        """And not a stray entry in the column of sites."""
        return self.enrolled.get(frozenset([(self.site or "", name)]), NAMED_FROM) >= NAMED_FROM

    def _sites_in_order(self, cells: list[Cell]) -> list[Cell]:
        """An empty site's row takes its usual place among the others."""
        usual = {group: place for place, group in enumerate(self.enrolled)}
        sites = [cell for cell in cells if set(cell.levels) == {self.site}]
        if not sites:
            return cells
        start, others = cells.index(sites[0]), [cell for cell in cells if cell not in sites]
        sites.sort(key=lambda cell: usual.get(cell.group, len(usual)))
        return [*others[:start], *sites, *others[start:]]

    def row(self, levels: dict[str, str], estimate: Estimate, at: tuple[float, ...] = ()) -> Row:
        others = [column for column in levels if column != self.site]
        return Row(
            estimate,
            site=self.show.label(self.site, levels[self.site]) if self.site and self.site in levels else "",
            by=CROSS.join(map(self.show.name, others)),
            subgroup=CROSS.join(self.show.label(column, levels[column]) for column in others),
            at=at,
        )


def _cases(row: Any) -> float:
    return row.numerator if hasattr(row, "numerator") else row.n


def _guessed(people: int, largest: float) -> Crowd:
    """Where no log has the weights, one is the largest, and the others fall evenly to half of their mean."""
    others = np.linspace(1.5, 0.5, max(people - 1, 0)) * (1 - np.nan_to_num(largest)) / max(people - 1, 1)
    weights = people * np.append(others, largest if largest > 0 else 1 / max(people, 1))[:people]
    return Crowd(weights, weights)
