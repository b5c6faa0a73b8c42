"""Withhold a second figure where it would give away the first, and nowhere else.

Each printed figure confines its share to a window. The ties between figures narrow the windows of those that are
hidden. If one then becomes narrow enough to break the promise, the figures are admitted again one at a time, the
nation's first, and each is kept if all stay safe.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hiddenpop.report.disclosure.cells import Cell, Why
from hiddenpop.report.disclosure.passed import Shown
from hiddenpop.report.disclosure.relations import Relation, Slack, Sum, confine
from hiddenpop.report.disclosure.rounding import ROUGH_BELOW

_PASSES = 4
_MARGIN = 0.4  # of the range that the ties leave open. Taken together, and in whole people, they leave less
_WITH_ITS_LIMITS = 3  # where weights are equal, each limit can be the share over again, rounded elsewhere


def touched(relation: Relation) -> list[Cell]:
    return [*relation.cells, *(cell.told_by for cell in relation.cells if cell.told_by)]


class Tied:
    """Figures that are tied to each other, and to no others."""

    def __init__(self, relations: Sequence[Relation], site: str | None, fewest_cases: int) -> None:
        self._relations, self._site, self._fewest_cases = relations, site, fewest_cases
        self._sums = [relation for relation in relations if isinstance(relation, Sum)]
        self._cells = list(dict.fromkeys(cell for relation in relations for cell in touched(relation)))
        self._secrets = [cell for cell in self._cells if cell.told_by or not (cell.is_printed or cell.window == (1, 1))]
        self._unaided: Slack = {}  # what the ties leave with nothing printed, as each denominator is taken to be known

    def protect(self) -> None:
        def priority(cell: Cell) -> tuple[int, bool, int, bool, float]:
            subgroups = len(cell.levels.keys() - {self._site})
            return subgroups, self._site in cell.levels, cell.importance, not cell.is_printed, -cell.people

        has_answers = any(relation.whole.window == (1, 1) for relation in self._sums)
        if not (self._secrets or has_answers) or not any(self._broken(set())):
            return
        shown = sorted((cell for cell in self._cells if cell.estimate.shown is not Shown.WITHHELD), key=priority)
        unsaid, waiting = set(shown), [shown]
        self._unaided = self._slack(unsaid)
        anyway = set(self._broken(unsaid))
        while waiting:  # many at once where that is safe, which comes to the same as one at a time
            batch = waiting.pop()
            if all(each in anyway for each in self._broken(unsaid.difference(batch))):
                unsaid.difference_update(batch)
            elif len(batch) > 1:
                waiting += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
        for cell in unsaid:
            cell.withheld(cell.why or Why.SUBTRACTION)

    def _is_of_a_small_site(self, cell: Cell) -> bool:
        """So few people make so few sums that any narrowing is taken to give the share exactly."""
        return cell.levels.keys() == {self._site} and len(cell.crowd.of_group) < ROUGH_BELOW and not cell.told_by

    def _slack(self, unsaid: set[Cell]) -> Slack:
        """If the `unsaid` cells were withheld too."""
        slack = {cell: _own_slack(cell, unsaid) for cell in self._cells}
        for cell in (cell for cell in self._cells if cell.is_printed and cell not in unsaid and cell.crowd.step):
            confine(slack, cell, *(side / _WITH_ITS_LIMITS for side in slack[cell]))
            if cell.cases is not None:  # it would not be printed with fewer on either side
                sides = cell.cases, cell.people - cell.cases
                confine(slack, cell, *((side - self._fewest_cases) / cell.people for side in sides))
        for number in range(_PASSES):
            for relation in self._relations:
                relation.narrow(slack)
            for relation in self._sums if number == _PASSES - 2 else ():
                if relation.whole not in unsaid:
                    relation.narrow_by_counting(slack, self._fewest_cases)
        for relation in self._sums:
            relation.narrow_the_largest(slack)
        return slack

    def _broken(self, unsaid: set[Cell]) -> Iterator[Cell | Sum]:
        """The secrets, and the sums of them, that a reader could break."""
        slack = self._slack(unsaid)
        for cell in self._secrets:
            before = map(min, _own_slack(cell, unsaid), self._unaided.get(cell, (1, 1)))
            narrowed = [now < then - 1e-9 for now, then in zip(slack[cell], before, strict=True)]
            margin = 0 if self._is_of_a_small_site(cell) else _MARGIN
            margins = (margin if is_narrowed else 1 for is_narrowed in narrowed)
            confine(slack, cell, *(side * margin for side, margin in zip(slack[cell], margins, strict=True)))
            low, high = max(cell.share - slack[cell][0], 0), min(cell.share + slack[cell][1], 1)
            if (any(narrowed) or cell.told_by) and cell.is_told_by(low, high, self._fewest_cases):
                yield cell
        for relation in self._sums:
            hidden = [part for part in relation.parts if not part.is_printed or part in unsaid]
            if relation.leaves_one_answer(slack) or relation.tells_of_the_rest(slack, hidden, self._fewest_cases):
                yield relation


def _own_slack(cell: Cell, unsaid: set[Cell]) -> list[float]:
    low, high = (0, 1) if (cell.told_by or cell) in unsaid else cell.window
    return [max(cell.share - low, 0), max(high - cell.share, 0)]
