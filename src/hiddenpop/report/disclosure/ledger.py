"""Withhold a second figure where it would give away the first, and nowhere else.

Each printed figure confines its share to a window. The sums and products that hold between figures narrow the windows
of those that are hidden. If one then becomes narrow enough to break the promise, the figures that are tied to it are
admitted again one at a time, the nation's first, and each is kept if all stay safe.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from hiddenpop.report.disclosure.cells import Cell, Why
from hiddenpop.report.disclosure.crowd import Crowd
from hiddenpop.report.disclosure.passed import Shown
from hiddenpop.report.disclosure.relations import Product, Relation, SameCount, Sum, confine
from hiddenpop.report.disclosure.rounding import FEWEST_RESPONDENTS, ROUGH_BELOW

Group = frozenset[tuple[str, str]]  # columns with their levels; empty for everyone together
_PASSES = 4
_MARGIN = 0.4  # of the range that each tie leaves open. Taken together, and in whole people, they leave less
_WITH_ITS_LIMITS = 3  # where weights are equal, each limit can be the share over again, rounded elsewhere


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
        for whole, parts in _families(cells):
            self._relations.append(Sum(whole, [*parts, *_unplaced(whole, parts)], of_groups=True))
        for cell in (cell for cell in cells if cell.cases is not None and cell.people >= FEWEST_RESPONDENTS):
            key = frozenset(cell.levels.items()), cell.people, cell.cases, round(cell.share, 9)
            if (first := self._first_of.setdefault(key, cell)) is not cell and cell.cases:
                self._relations.append(Sum(first, [cell]))
            for number, is_no in (
                ((cell.cases or 0, False), (cell.people - (cell.cases or 0), True)) if cell.crowd.step else ()
            ):
                self._counts.setdefault((key[0], number), []).append((cell, is_no))

    def add_asked(self, cells: Sequence[Cell], enrolled: Mapping[Group, int]) -> None:
        """A follow-up question's figures tell roughly how many were asked it, and so how many said yes before."""
        counts = []
        for cell in cells:
            if (people := enrolled.get(frozenset(cell.levels.items()), 0)) >= max(cell.people, 1):
                count = Cell(cell.levels, people, Crowd.alike(people), cell.people / people, cell.people, told_by=cell)
                count.window, count.why = _asked_window(cell, people, self._fewest_cases), Why.FEW_CASES
                counts.append(count)
        self._asked += counts
        self._relations += [
            Sum(whole, [*parts, *_unplaced(whole, parts)], of_groups=True) for whole, parts in _families(counts)
        ]
        self._relations += [
            Sum(count, [count]) for count in counts
        ]  # so that each is checked, even if tied to no other

    def add_answers(self, answers: Iterable[Sequence[Cell]]) -> None:
        """The answers that are named, and all others, make up 100% in each group."""
        for cells in by_group(answers):
            if len(cells) > 1:
                first = cells[0]
                self.add_part(Cell(first.levels, first.people, first.crowd, 1, first.people, window=(1, 1)), *cells)

    def add_part(self, whole: Cell, *parts: Cell) -> None:
        """What the parts leave of the whole, among the same people, is a figure that is never printed."""
        if not whole.crowd.total or not all(np.isfinite(cell.share) for cell in (whole, *parts)):
            return
        cases = (whole.cases or 0) - sum(part.cases or 0 for part in parts)
        share = max(whole.share - sum(part.share for part in parts), 0)
        self._relations.append(
            Sum(whole, [*parts, Cell(whole.levels, whole.people, whole.crowd, share, max(cases, 0))])
        )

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
            alike = self._counts.get((frozenset(asked.levels.items()), asked.cases or 0), ())
            self._relations += [SameCount(asked, cell, is_no) for cell, is_no in alike if cell is not asked.told_by]
        for relations in _tied(self._relations):
            self._protect(relations)
        for cell in self._dependent:
            if cell.is_printed and not all(needed.is_printed for needed in cell.needs):
                cell.withheld(Why.FOLLOWS)

    def _protect(self, relations: Sequence[Relation]) -> None:
        cells = list(dict.fromkeys(cell for relation in relations for cell in _touched(relation)))
        secrets = [cell for cell in cells if cell.told_by or (not cell.is_printed and cell.window != (1, 1))]
        if not secrets or not any(self._broken(relations, cells, secrets, set())):
            return
        shown = sorted((cell for cell in cells if cell.estimate.shown is not Shown.WITHHELD), key=self._priority)
        unsaid = set(shown)
        assumed = set(self._broken(relations, cells, secrets, unsaid))  # by our taking each denominator to be known
        waiting = [shown]
        while waiting:  # many at once where that is safe, which comes to the same as one at a time
            batch = waiting.pop()
            if all(each in assumed for each in self._broken(relations, cells, secrets, unsaid.difference(batch))):
                unsaid.difference_update(batch)
            elif len(batch) > 1:
                waiting += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
        for cell in unsaid:
            cell.withheld(cell.why or Why.SUBTRACTION)

    def _priority(self, cell: Cell) -> tuple[int, bool, int, bool, float]:
        subgroups = len(cell.levels.keys() - {self._site})
        return subgroups, self._site in cell.levels, cell.importance, not cell.is_printed, -cell.people

    def _broken(
        self, relations: Sequence[Relation], cells: Sequence[Cell], secrets: Sequence[Cell], unsaid: set[Cell]
    ) -> Iterator[Cell | Sum]:
        """The secrets, and the sums of them, that a reader could break if the `unsaid` cells were withheld too."""
        windows = {cell: (0, 1) if (cell.told_by or cell) in unsaid else cell.window for cell in cells}
        slack = {cell: [max(cell.share - low, 0), max(high - cell.share, 0)] for cell, (low, high) in windows.items()}
        for cell in (cell for cell in cells if cell.is_printed and cell not in unsaid and cell.crowd.step):
            confine(slack, cell, *(side / _WITH_ITS_LIMITS for side in slack[cell]))
        for number in range(_PASSES):
            for relation in relations:
                relation.narrow(slack)
                if number == _PASSES - 2 and isinstance(relation, Sum) and relation.whole not in unsaid:
                    relation.narrow_by_counting(slack, self._fewest_cases)
        for cell in secrets:
            at_first = max(cell.share - windows[cell][0], 0), max(windows[cell][1] - cell.share, 0)
            narrowed = [now < before - 1e-9 for now, before in zip(slack[cell], at_first, strict=True)]
            confine(
                slack,
                cell,
                *(side * (_MARGIN if is_less else 1) for side, is_less in zip(slack[cell], narrowed, strict=True)),
            )
            low, high = max(cell.share - slack[cell][0], 0), min(cell.share + slack[cell][1], 1)
            if (any(narrowed) or cell.told_by) and cell.is_told_by(low, high, self._fewest_cases):
                yield cell
        for relation in (each for each in relations if isinstance(each, Sum)):
            hidden = [part for part in relation.parts if not part.is_printed or part in unsaid]
            if relation.tells_of_the_rest(slack, hidden, self._fewest_cases):
                yield relation


def by_group(quantities: Iterable[Sequence[Cell]]) -> list[list[Cell]]:
    """Several quantities' cells, gathered by the group that they describe."""
    groups: dict[Group, list[Cell]] = {}
    for cells in quantities:
        for cell in cells:
            groups.setdefault(frozenset(cell.levels.items()), []).append(cell)
    return list(groups.values())


def _families(cells: Sequence[Cell]) -> Iterator[tuple[Cell, list[Cell]]]:
    """Each cell with the cells that it is cut into by one further set of columns."""
    by_levels = {frozenset(cell.levels.items()): cell for cell in cells}
    parts: dict[tuple[Cell, frozenset[str]], list[Cell]] = {}
    for cell in cells:
        for size in range(len(cell.levels)):
            for shared in combinations(cell.levels.items(), size):
                if whole := by_levels.get(frozenset(shared)):
                    parts.setdefault((whole, frozenset(cell.levels)), []).append(cell)
    return ((whole, family) for (whole, _), family in parts.items())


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


def _touched(relation: Relation) -> list[Cell]:
    return [*relation.cells, *(cell.told_by for cell in relation.cells if cell.told_by)]


def _tied(relations: Sequence[Relation]) -> Iterator[list[Relation]]:
    """In sets that share no cell."""
    of_cell: dict[Cell, list[Relation]] = {}
    for relation in relations:
        for cell in _touched(relation):
            of_cell.setdefault(cell, []).append(relation)
    seen: set[Relation] = set()
    for start in (relation for relation in relations if relation not in seen):
        found = [start]
        seen.add(start)
        for relation in found:
            further = dict.fromkeys(
                other for cell in _touched(relation) for other in of_cell[cell] if other not in seen
            )
            seen.update(further)
            found += further
        yield found
