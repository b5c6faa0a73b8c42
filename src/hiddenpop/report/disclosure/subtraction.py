"""Withhold further estimates, so that none which is hidden follows from the printed ones by subtraction.

Three kinds of sum hold between estimates: sites or subgroups make up a whole; a question's answers make up 100%; and
one step of a cascade lies within another. docs/disclosure.md gives the reasons.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Shown

Group = frozenset[tuple[str, str]]  # columns with their levels; empty for everyone together
_CLEARANCE = 2.0  # more than for a single share, since a part's `weight` is only approximate
_HALF_POINT = 0.005


@dataclass(eq=False)
class Cell:
    """A row of a result's table on its way through the gate."""

    levels: dict[str, str]  # by column
    people: float
    cases: float | None  # None unless it is a share
    estimate: Estimate
    share: float = 0.0  # unrounded
    largest_weight: float = 0.0  # as a fraction of the group's
    weight: float = 0.0  # roughly how much it counts in a whole; 0 if an outsider cannot tell who is in it

    @property
    def is_printed(self) -> bool:
        return self.estimate.shown is Shown.VALUE


def protect(cells: list[Cell], fewest_cases: int) -> None:
    """Withhold cells until no whole, less its printed parts, leaves one group, a small cell or one person's weight."""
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
    return ((whole, family) for (whole, _), family in parts.items())


def _withhold_one(whole: Cell, parts: list[Cell], fewest_cases: int) -> bool:
    """The smallest part that tells anything goes first, so that the whole can stay."""
    hidden = [part for part in parts if not part.is_printed]
    printed = [part for part in parts if part.is_printed]
    if not whole.is_printed or not hidden:
        return False
    if printed and not _remainder_is_safe(whole, hidden, fewest_cases):
        min(printed, key=lambda part: part.people).estimate = WITHHELD
        return True
    bounded = [part for part in hidden if part.estimate.shown is not Shown.WITHHELD]
    if not printed and bounded and not _hides_everyone(hidden):
        min(bounded, key=lambda part: part.people).estimate = WITHHELD
        return True
    return False


def _remainder_is_safe(whole: Cell, hidden: list[Cell], fewest_cases: int) -> bool:
    people = sum(part.people for part in hidden)
    if len(hidden) == 1 or people < rounding.FEWEST_RESPONDENTS:
        return False
    if whole.cases is None or (not whole.weight and people < whole.people / 2):
        return True  # the parts' unknown sizes and the rounding blur so small a remainder
    cases = sum(part.cases or 0 for part in hidden)
    return min(cases, people - cases) >= fewest_cases and _hides_everyone(hidden)


def _hides_everyone(hidden: list[Cell]) -> bool:
    """Whether each part's heaviest person could have given either answer, though the parts' sum is known.

    With weights a, shares p and printed bounds [l, u], part k can gain sum_j a_j (p_j - l_j) from the others, and
    can lose sum_j a_j (u_j - p_j) to them.
    """
    for part in hidden:
        others = [other for other in hidden if other is not part]
        gain = sum(other.weight * (other.share - _least(other.estimate)) for other in others)
        loss = sum(other.weight * (_most(other.estimate) - other.share) for other in others)
        for share, borrowed in ((part.share, gain), (1 - part.share, loss)):
            if share < part.largest_weight and part.weight * (_CLEARANCE * part.largest_weight - share) > borrowed:
                return False
    return True


def _least(estimate: Estimate) -> float:
    """The smallest share that agrees with what is printed."""
    if estimate.shown is Shown.VALUE:
        return (estimate.value or 0) - _HALF_POINT
    return (estimate.lower or 0) if estimate.shown is Shown.OVER else 0


def _most(estimate: Estimate) -> float:
    return (estimate.upper or 1) if estimate.shown is Shown.UNDER else 1


def by_group(quantities: Iterable[Sequence[Cell]]) -> list[list[Cell]]:
    """Several quantities' cells, gathered by the group that they describe."""
    groups: dict[Group, list[Cell]] = {}
    for cells in quantities:
        for cell in cells:
            groups.setdefault(frozenset(cell.levels.items()), []).append(cell)
    return list(groups.values())


def protect_answers(answers: Sequence[list[Cell]], all_told: bool, fewest_cases: int) -> None:
    """What a question's printed answers leave of 100% must have room for a full cell, if any answer is hidden.

    `answers` has the cells of each answer that is named, and `all_told` says that there is no other.
    """

    def withhold_one(cells: list[Cell]) -> bool:
        told = [cell for cell in cells if _least(cell.estimate) > 0]
        room = 1 - sum(_least(cell.estimate) for cell in told)
        nothing_hidden = all_told and sum(cell.is_printed for cell in cells) == len(answers)
        if nothing_hidden or len(told) < 2 or room * told[0].people >= fewest_cases:
            return False
        min(told, key=lambda cell: cell.share).estimate = WITHHELD
        return True

    groups = by_group(answers)
    while any([withhold_one(cells) for cells in groups]):  # noqa: C419 - every group, in each pass
        for cells in answers:
            protect(cells, fewest_cases)
