"""One quantity's rows by site and subgroup, of which none that is withheld follows from the others by subtraction."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hiddenpop.estimation.scope import ANSWERED, EVERYONE
from hiddenpop.files.table import Table
from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Row
from hiddenpop.report.disclosure.subtraction import Cell, Group, protect
from hiddenpop.report.presentation import Presentation
from hiddenpop.spellings import CROSS

NAMED_FROM = 10  # an answer that fewer people gave may be their own words


@dataclass(frozen=True)
class Rules:
    """What the gate knows of one report."""

    show: Presentation
    site: str | None  # the column of sites
    pooled: bool  # whether figures that span the sites describe a population
    private: frozenset[str]  # the columns whose answers are never printed
    design_columns: frozenset[str] = frozenset()  # dates, waves and seeds, by which nothing is broken down
    enrolled: Mapping[Group, int] = field(default_factory=dict)  # the people in each group, as far as is known
    site_weights: Mapping[str, float] = field(default_factory=dict)  # the people for whom one respondent stands
    answers: Table | None = None

    @property
    def fewest_cases(self) -> int:
        return max(self.show.min_cell, rounding.FEWEST_CASES)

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

    def share(self, row: Any) -> Estimate:
        """`row` has the columns of `estimate_share`, or those of `estimate`."""
        limits = row.estimate, row.lower, row.upper
        return rounding.share(_cases(row), row.denominator, *limits, row.largest_weight, self.fewest_cases)

    def mean(self, row: Any) -> Estimate:
        return rounding.mean(row.denominator, row.estimate, row.lower, row.upper, row.largest_weight)

    def cells(self, rows: Iterable[Any], judge: Callable[[Any], Estimate]) -> list[Cell]:
        """The rows that may be named, each judged alone, and then with the others."""
        cells = []
        for row in rows:
            levels = self.levels(row)
            if levels is not None:
                cell = Cell(levels, row.denominator, None, self._without_telling_count(judge(row), row, levels))
                if judge == self.share:
                    cell = replace(cell, cases=_cases(row), share=row.estimate, largest_weight=row.largest_weight)
                cells.append(cell)
        cells += self._empty_groups(cells)
        self._weigh(cells)
        protect(cells, self.fewest_cases)
        return cells

    def _empty_groups(self, cells: list[Cell]) -> list[Cell]:
        """A site with nobody in the denominator must look like any other that is withheld, or its zero would show."""
        present = {frozenset(cell.levels.items()) for cell in cells}
        splits = {frozenset(cell.levels) for cell in cells}
        absent = (dict(group) for group in self.enrolled if group not in present)
        return [Cell(levels, 0, 0, WITHHELD) for levels in absent if frozenset(levels) in splits]

    def _without_telling_count(self, estimate: Estimate, row: Any, levels: dict[str, str]) -> Estimate:
        """If 295 enrolled and "300" were asked a follow-up question, all 295 said yes to the one before.

        The count is left out from ten people further off, so that its absence tells no more. That an estimate is
        printed at all, or is not marked as rough, also says how many were asked.
        """
        enrolled = self.enrolled.get(frozenset(levels.items()))
        if not enrolled or not estimate.respondents or not self._is_follow_up(row):
            return estimate
        evidently_asked = rounding.FEWEST_RESPONDENTS if estimate.rough else rounding.ROUGH_BELOW
        if enrolled - evidently_asked < self.fewest_cases:
            return WITHHELD
        most_not_asked = enrolled - (estimate.respondents - 5)
        return replace(estimate, respondents=None) if most_not_asked < self.fewest_cases + 10 else estimate

    def _is_follow_up(self, row: Any) -> bool:
        """The answers alone cannot show that a question is one, if hardly anyone was spared it."""
        if getattr(row, "among", EVERYONE) not in (EVERYONE, ANSWERED):
            return True
        name = getattr(row, "variable", "")
        return self.answers is not None and name in self.answers.follow_ups

    def _weigh(self, cells: list[Cell]) -> None:
        """Where most people answered, the enrolment log says near enough who is in each group, and their weights."""
        if max((cell.people for cell in cells), default=0) >= self.enrolled.get(frozenset(), 0) / 2:
            for cell in cells:
                cell.weight = cell.people * self.site_weights.get(cell.levels.get(self.site or "", ""), 1)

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
        """A small subgroup is left out with its name, which may be one person's own words. A site keeps its row."""
        named = (
            cell for cell in cells if cell.people >= rounding.FEWEST_RESPONDENTS or set(cell.levels) <= {self.site}
        )
        return tuple(self.row(cell.levels, cell.estimate, at) for cell in self._sites_in_order(list(named)))

    def _sites_in_order(self, cells: list[Cell]) -> list[Cell]:
        """An empty site's row takes its usual place among the others."""
        usual = {group: place for place, group in enumerate(self.enrolled)}
        sites = [cell for cell in cells if set(cell.levels) == {self.site}]
        if not sites:
            return cells
        start, others = cells.index(sites[0]), [cell for cell in cells if cell not in sites]
        sites.sort(key=lambda cell: usual.get(frozenset(cell.levels.items()), len(usual)))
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
