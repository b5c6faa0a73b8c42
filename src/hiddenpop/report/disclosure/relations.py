"""The sums and products that hold between figures, and how each narrows what a hidden one could be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hiddenpop.report.disclosure.cells import Cell
from hiddenpop.report.disclosure.crowd import Crowd

Slack = dict[Cell, list[float]]  # how far below and above the truth each share could be, for all that is printed
_MOST_TRIED = 5000
_KNOWN = 0.02  # the width of the window of a printed share, with room to spare
_MOST_OF_IT = 0.6  # of a whole's weight


def confine(slack: Slack, cell: Cell, below: float, above: float) -> None:
    if cell.cases is not None and (step := cell.crowd.step):  # people come in whole numbers
        below, above = (step * math.floor(min(side, 1) / step + 1e-6) for side in (below, above))
    elif cell.cases in (0, cell.people) and cell.crowd.total:  # the least change is the lightest person's
        below, above = (side * (side >= cell.crowd.weights[-1] - 1e-9) for side in (below, above))
    slack[cell] = [min(slack[cell][0], max(below, 0)), min(slack[cell][1], max(above, 0))]


@dataclass(frozen=True, eq=False)
class Sum:
    """Groups that make up a whole; or answers that do, among the same people."""

    whole: Cell
    parts: Sequence[Cell]
    of_groups: bool = False

    @property
    def cells(self) -> Sequence[Cell]:
        return (self.whole, *self.parts)

    def weight(self, part: Cell) -> float:
        return part.crowd.total / self.whole.crowd.total if self.of_groups else 1

    def narrow(self, slack: Slack) -> None:
        own = [[self.weight(part) * side for side in slack[part]] for part in self.parts]
        below, above = (sum(sides) for sides in zip(*own, strict=True))
        confine(slack, self.whole, below, above)
        for part, (own_below, own_above) in zip(self.parts, own, strict=True):
            lost, gained = slack[self.whole][0] + above - own_above, slack[self.whole][1] + below - own_below
            confine(slack, part, lost / self.weight(part), gained / self.weight(part))

    def narrow_the_largest(self, slack: Slack) -> None:
        """A hidden part that is most of a whole is taken to be given away with it, since the others blur so little."""
        for part in self.parts if self.of_groups and sum(slack[self.whole]) < _KNOWN else ():
            if not part.is_printed and not part.told_by and self.weight(part) > _MOST_OF_IT:
                confine(slack, part, *(side / self.weight(part) for side in slack[self.whole]))

    def narrow_by_counting(self, slack: Slack, fewest_cases: int) -> None:
        """Where each site's people weigh the same, few sets of counts can make up a printed whole. All are tried."""
        whole, parts = self.whole, self.parts
        if not self.of_groups or not whole.is_printed or not whole.cases or not all(part.crowd.step for part in parts):
            return
        ends = [[math.floor(side / part.crowd.step + 1e-6) for side in slack[part]] for part in parts]
        if not 1 < math.prod(below + above + 1 for below, above in ends) <= _MOST_TRIED:
            return
        changes = np.stack(np.meshgrid(*(np.arange(-below, above + 1) for below, above in ends))).reshape(
            len(parts), -1
        )
        moved = [self.weight(part) * part.crowd.step for part in parts] @ changes
        cases = whole.cases + changes.sum(axis=0)
        fits = (-slack[whole][0] - 1e-9 <= moved) & (moved <= slack[whole][1] + 1e-9)
        fits &= np.minimum(cases, whole.people - cases) >= fewest_cases
        for part, own in zip(parts, changes[:, fits], strict=True):
            confine(slack, part, -own.min(initial=0) * part.crowd.step, own.max(initial=0) * part.crowd.step)

    def leaves_one_answer(self, slack: Slack) -> bool:
        """Whether the heaviest person is too heavy for all of a question's answers but one."""
        crowd = self.whole.crowd
        if self.whole.window != (1, 1) or not crowd.is_known:
            return False
        return sum(bool(part.share + slack[part][1] >= crowd.weights[0] - 1e-9) for part in self.parts) < 2

    def tells_of_the_rest(self, slack: Slack, hidden: Sequence[Cell], fewest_cases: int) -> bool:
        """Whether the `hidden` parts, taken together, are shown to have exactly so many cases, and few."""
        if len(hidden) < 2 or self.whole.cases is None:
            return False
        cases, people = sum(part.cases or 0 for part in hidden), hidden[0].people
        people = sum(part.people for part in hidden) if self.of_groups else people
        if not any(0 < number < fewest_cases for number in (cases, people - cases)):
            return False
        crowd, weight = hidden[0].crowd, 1.0
        if self.of_groups:
            crowd = Crowd(
                *(np.concatenate([getattr(part.crowd, key) for part in hidden]) for key in ("of_group", "counted"))
            )
            weight = sum(map(self.weight, hidden))
        share = sum(self.weight(part) * part.share for part in hidden) / weight
        others = [part for part in self.parts if part not in hidden]
        below, above = (
            (slack[self.whole][side] + sum(self.weight(part) * slack[part][1 - side] for part in others)) / weight
            for side in (0, 1)
        )
        if cases >= fewest_cases:
            share, below, above = 1 - share, above, below
        return share > below and crowd.tells_how_many(share - below, share + above, np.inf)


@dataclass(frozen=True, eq=False)
class Product:
    """A share of everyone is the share at the step before, times the share of those."""

    whole: Cell
    parts: tuple[Cell, Cell]

    @property
    def cells(self) -> Sequence[Cell]:
        return (self.whole, *self.parts)

    def narrow(self, slack: Slack) -> None:
        def ends(cell: Cell) -> tuple[float, float]:
            """As multiples of the truth."""
            return max(1 - slack[cell][0] / cell.share, 1e-9), 1 + slack[cell][1] / cell.share

        def scale(cell: Cell, least: float, most: float) -> None:
            confine(slack, cell, cell.share * (1 - least), cell.share * (most - 1))

        first, second = self.parts
        scale(self.whole, ends(first)[0] * ends(second)[0], ends(first)[1] * ends(second)[1])
        for own, other in (self.parts, self.parts[::-1]):
            scale(own, ends(self.whole)[0] / ends(other)[1], ends(self.whole)[1] / ends(other)[0])


@dataclass(frozen=True, eq=False)
class SameCount:
    """Those who gave an answer are those who were asked the next question. With equal weights, a share is a count."""

    asked: Cell
    answer: Cell
    is_its_no: bool

    @property
    def cells(self) -> Sequence[Cell]:
        return self.asked, self.answer

    def narrow(self, slack: Slack) -> None:
        for own, other in (self.cells, self.cells[::-1]):
            sides = slack[other][::-1] if self.is_its_no else slack[other]
            confine(slack, own, *(side * other.people / own.people for side in sides))


Relation = Sum | Product | SameCount
