"""All the figures of one report, and the sums and products that tie them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from hiddenpop.report.disclosure.cells import Cell, Group, Why
from hiddenpop.report.disclosure.crowd import Crowd
from hiddenpop.report.disclosure.passed import Shown
from hiddenpop.report.disclosure.relations import Product, Relation, SameCount, Sum
from hiddenpop.report.disclosure.rounding import FEWEST_RESPONDENTS, ROUGH_BELOW
from hiddenpop.report.disclosure.subtraction import Tied, touched


class Ledger:
    """All the figures of one report, and how they are tied."""

    def __init__(self, site: str | None, fewest_cases: int) -> None:
        self._site, self._fewest_cases = site, fewest_cases
        self._relations: list[Relation] = []
        self._first_of: dict[tuple[object, ...], Cell] = {}
        self._dependent: list[Cell] = []
        self._asked: list[Cell] = []
        self._counts: dict[tuple[Group, float], list[tuple[Cell, bool]]] = {}  # of the cells with equal weights

    def add_groups(self, cells: Sequence[Cell]) -> None:
        """One quantity's cells. A figure that another table has already is tied to that one."""
        cells = [cell for cell in cells if cell.crowd.total > 0 and np.isfinite(cell.share)]
        self._relations += _sums_of_groups(cells)
        for cell in (cell for cell in cells if cell.cases is not None and cell.people >= FEWEST_RESPONDENTS):
            key = cell.group, cell.people, cell.cases, round(cell.share, 9)
            if (first := self._first_of.setdefault(key, cell)) is not cell and cell.cases:
                self._relations.append(Sum(first, [cell]))
            if cell.crowd.step:
                cases = cell.cases or 0
                for number, is_no in ((cases, False), (cell.people - cases, True)):
                    self._counts.setdefault((cell.group, number), []).append((cell, is_no))

    def add_asked(self, cells: Sequence[Cell], enrolled: Mapping[Group, int]) -> None:
        """A follow-up question's figures tell roughly how many were asked it, and so how many said yes before."""
        counts = []
        for cell in cells:
            if (people := enrolled.get(cell.group, 0)) >= max(cell.people, 1):
                count = Cell(cell.levels, people, Crowd.alike(people), cell.people / people, cell.people, told_by=cell)
                count.window, count.why = _asked_window(cell, people, self._fewest_cases), Why.FEW_CASES
                counts.append(count)
        self._asked += counts
        self._relations += _sums_of_groups(counts)
        self._relations += [Sum(count, [count]) for count in counts]  # so that one with no other tie is checked too

    def add_answers(self, answers: Sequence[Sequence[Cell]]) -> None:
        """The answers that are named make up 100% in each group, with any others."""
        groups = [cells for cells in by_group(answers) if len(cells) > 1 and cells[0].crowd.total]
        groups = [cells for cells in groups if all(np.isfinite(cell.share) for cell in cells)]
        wholes = [Cell(each.levels, each.people, each.crowd, 1, each.people, window=(1, 1)) for each, *_ in groups]
        others = [_rest(whole, cells) for whole, cells in zip(wholes, groups, strict=True)]
        has_others = any(cell.cases for cell in others)
        self.add_groups(others if has_others else ())
        for whole, cells, rest in zip(wholes, groups, others, strict=True):
            self._relations.append(Sum(whole, [*cells, rest] if has_others else cells))

    def add_part(self, whole: Cell, part: Cell) -> None:
        if whole.crowd.total and np.isfinite(whole.share + part.share):
            self._relations.append(Sum(whole, [part, _rest(whole, [part])]))

    def add_product(self, whole: Cell | None, first: Cell | None, second: Cell | None) -> None:
        if whole and first and second and all(cell.share > 0 for cell in (whole, first, second)):
            self._relations.append(Product(whole, (first, second)))

    def add_dependent(self, cell: Cell, *, restates: Cell | None = None) -> None:
        """A figure that is made from those it `needs`. It may give one of them again, with another rounding."""
        self._dependent.append(cell)
        if restates and restates.is_printed and cell.is_printed:
            self._relations.append(Sum(restates, [cell]))

    def settle(self) -> None:
        for asked in (count for count in self._asked if count.window != (0, 1)):
            alike = self._counts.get((asked.group, asked.cases or 0), ())
            self._relations += [SameCount(asked, cell, is_no) for cell, is_no in alike if cell is not asked.told_by]
        for relations in _tied(self._relations):
            Tied(relations, self._site, self._fewest_cases).protect()
        for cell in self._dependent:
            if cell.is_printed and not all(needed.is_printed for needed in cell.needs):
                cell.withheld(Why.FOLLOWS)


def by_group(quantities: Iterable[Sequence[Cell]]) -> list[list[Cell]]:
    """Several quantities' cells, gathered by the group that they describe."""
    groups: dict[Group, list[Cell]] = {}
    for cells in quantities:
        for cell in cells:
            groups.setdefault(cell.group, []).append(cell)
    return list(groups.values())


def _sums_of_groups(cells: Sequence[Cell]) -> list[Sum]:
    """Each cell with the cells that it is cut into by one further set of columns."""
    by_levels = {cell.group: cell for cell in cells}
    parts: dict[tuple[Cell, frozenset[str]], list[Cell]] = {}
    for cell in cells:
        for size in range(len(cell.levels)):
            for shared in combinations(cell.levels.items(), size):
                if whole := by_levels.get(frozenset(shared)):
                    parts.setdefault((whole, frozenset(cell.levels)), []).append(cell)
    return [Sum(whole, [*family, *_unplaced(whole, family)], of_groups=True) for (whole, _), family in parts.items()]


def _rest(whole: Cell, parts: Sequence[Cell]) -> Cell:
    """What the parts leave of the whole, among the same people. It is never printed."""
    cases = (whole.cases or 0) - sum(part.cases or 0 for part in parts)
    share = whole.share - sum(part.share for part in parts)
    return Cell(whole.levels, whole.people, whole.crowd, max(share, 0), max(cases, 0))


def _unplaced(whole: Cell, parts: Sequence[Cell]) -> Iterator[Cell]:
    """Those who are in none of the subgroups."""
    people = whole.people - sum(part.people for part in parts)
    weight = whole.crowd.total - sum(part.crowd.total for part in parts)
    if people > 0 and weight > 1e-9 * whole.crowd.total:
        share = (whole.crowd.total * whole.share - sum(part.crowd.total * part.share for part in parts)) / weight
        cases = None if whole.cases is None else max(whole.cases - sum(part.cases or 0 for part in parts), 0)
        crowd = Crowd.alike(people, weight)
        if not whole.crowd.is_known:
            crowd = Crowd(whole.crowd.of_group, crowd.counted)
        yield Cell(whole.levels, people, crowd, min(max(share, 0), 1), cases)


def _asked_window(cell: Cell, enrolled: int, fewest_cases: int) -> tuple[float, float]:
    """The shares of those enrolled who could be in this figure's denominator."""
    said = cell.estimate
    if said.shown is Shown.WITHHELD:
        return 0, 1
    fewest = FEWEST_RESPONDENTS if said.rough else ROUGH_BELOW
    possible = np.arange(
        *((said.respondents - 5, said.respondents + 5) if said.respondents else (fewest, enrolled + 1))
    )
    possible = possible[
        (possible <= enrolled) & ((possible > enrolled - fewest_cases) | (cell.people <= enrolled - fewest_cases))
    ]
    if cell.is_printed and cell.crowd.step and cell.cases is not None:  # few denominators can give this per cent
        possible = possible[np.ceil(cell.window[0] * possible - 1e-9) <= cell.window[1] * possible + 1e-9]
    return min([*possible, cell.people]) / enrolled, max([*possible, cell.people]) / enrolled


def _tied(relations: Sequence[Relation]) -> Iterator[list[Relation]]:
    """In sets that share no cell."""
    of_cell: dict[Cell, list[Relation]] = {}
    for relation in relations:
        for cell in touched(relation):
            of_cell.setdefault(cell, []).append(relation)
    seen: set[Relation] = set()
    for start in (relation for relation in relations if relation not in seen):
        found = [start]
        seen.add(start)
        for relation in found:
            further = dict.fromkeys(other for cell in touched(relation) for other in of_cell[cell] if other not in seen)
            seen.update(further)
            found += further
        yield found
