"""One quantity's rows by site and subgroup, of which none that is withheld follows from the others by subtraction."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Row, Shown
from hiddenpop.report.presentation import Presentation
from hiddenpop.spellings import CROSS


@dataclass(eq=False)
class Cell:
    """A row of a result's table on its way through the gate."""

    levels: dict[str, str]  # by column
    people: float
    cases: float | None
    estimate: Estimate

    @property
    def is_printed(self) -> bool:
        return self.estimate.shown is Shown.VALUE


@dataclass(frozen=True)
class Rules:
    """What the gate knows of one report."""

    show: Presentation
    site: str | None  # the column of sites
    pooled: bool  # whether figures that span the sites describe a population
    private: frozenset[str]  # the columns whose answers are never printed

    @property
    def fewest_cases(self) -> int:
        return max(self.show.min_cell, rounding.FEWEST_CASES)

    def mentions_private(self, *texts: str) -> bool:
        """Whether a name, condition or formula has a private column in it, and so perhaps someone's words."""
        words = {word for text in texts for word in re.findall(r"[\w.]+", text.casefold())}
        quoted = [text.casefold() for text in texts]
        return any(
            name in words or (not name.isidentifier() and any(name in text for text in quoted))
            for name in map(str.casefold, self.private)
        )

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
                cases = _cases(row) if judge == self.share else None
                cells.append(Cell(levels, row.denominator, cases, judge(row)))
        protect(cells, self.fewest_cases)
        return cells

    def levels(self, row: Any) -> dict[str, str] | None:
        """A row's group by column; None if it is not for this report."""
        columns = row.by.split(CROSS) if row.by else []
        group = row.group.removeprefix(f"{row.by} ")  # as `stacked` names a group that clashes
        levels = group.split(CROSS) if len(columns) > 1 else [group][: len(columns)]
        spans_sites = self.site is not None and self.site not in columns
        if len(levels) != len(columns) or not self.private.isdisjoint(columns) or (spans_sites and not self.pooled):
            return None
        return dict(zip(columns, levels, strict=True))

    def rows(self, cells: Iterable[Cell], at: tuple[float, ...] = ()) -> tuple[Row, ...]:
        """A small subgroup is left out with its name, which may be one person's own words. A site keeps its row."""
        named = (
            cell for cell in cells if cell.people >= rounding.FEWEST_RESPONDENTS or set(cell.levels) <= {self.site}
        )
        return tuple(self.row(cell.levels, cell.estimate, at) for cell in named)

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


def protect(cells: list[Cell], fewest_cases: int) -> None:
    """Withhold further cells until no whole, less its printed parts, leaves one group or a small cell."""
    families = list(_families(cells))
    while any(_withhold_one(whole, parts, fewest_cases) for whole, parts in families):
        pass


def _families(cells: list[Cell]) -> Iterator[tuple[Cell, list[Cell]]]:
    """Each cell with the cells that it is cut into by one further set of columns."""
    by_levels = {frozenset(cell.levels.items()): cell for cell in cells}
    parts: dict[tuple[Cell, frozenset[str]], list[Cell]] = {}
    for cell in cells:
        for size in range(len(cell.levels)):
            for shared in combinations(cell.levels.items(), size):
                if whole := by_levels.get(frozenset(shared)):
                    parts.setdefault((whole, frozenset(cell.levels)), []).append(cell)
    return ((whole, own) for (whole, _), own in parts.items())


def _withhold_one(whole: Cell, parts: list[Cell], fewest_cases: int) -> bool:
    """The smallest printed part goes first, so that the whole can stay."""
    hidden = [part for part in parts if not part.is_printed]
    printed = [part for part in parts if part.is_printed]
    if not whole.is_printed or not hidden or not printed:
        return False
    people = sum(part.people for part in hidden)
    remainder_is_safe = len(hidden) > 1 and people >= rounding.FEWEST_RESPONDENTS
    if whole.cases is not None and people >= whole.people / 2:  # then rounding blurs the remainder little
        cases = sum(part.cases or 0 for part in hidden)
        remainder_is_safe &= min(cases, people - cases) >= fewest_cases
    if not remainder_is_safe:
        min(printed, key=lambda part: part.people).estimate = WITHHELD
    return not remainder_is_safe
