"""Keep the small gaps between the steps of a cascade from being worked out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate
from hiddenpop.report.disclosure.subtraction import Cell, Group, protect

Step = tuple[bool, str, str]  # whether adjusted; the basis; the step
_AWARE, _TREATED = ("unconditional", "aware"), ("unconditional", "treated")
_NEVER_ADJUSTED = ("unconditional", "suppressed")


def protect_steps(steps: Mapping[Step, list[Cell]], fewest_cases: int) -> None:
    groups: dict[Group, dict[Step, Cell]] = {}
    for step, cells in steps.items():
        for cell in cells:
            groups.setdefault(frozenset(cell.levels.items()), {})[step] = cell
    while changes := [change for group in groups.values() for change in _changes(group, fewest_cases)]:
        for cell, estimate in changes:
            cell.estimate = estimate
        for cells in steps.values():
            protect(cells, fewest_cases)


def _changes(group: Mapping[Step, Cell], fewest_cases: int) -> Iterator[tuple[Cell, Estimate]]:
    """Printed cells of one site or subgroup, each with what must stand in its place."""
    printed = {step: cell for step, cell in group.items() if cell.is_printed}
    for adjusted in (False, True):
        # The treated share of everyone is the product of two steps, and with one of them gives the other.
        factors = sum((adjusted, "conditional", step) in printed for step in ("aware", "treated"))
        if factors == 1 and (cell := printed.get((adjusted, *_TREATED))):
            yield cell, rounding.at_least(cell.people, cell.share, cell.largest_weight, fewest_cases)

    # The adjusted cascade less the reported one is the people who did not tell of their HIV or treatment.
    # Where they are few, the adjusted one stays, as the better estimate.
    pairs = [(group.get((True, *step)), group.get((False, *step))) for step in (_AWARE, _TREATED)]
    if any(after and before and (after.cases or 0) - (before.cases or 0) < fewest_cases for after, before in pairs):
        for (adjusted, basis, step), cell in printed.items():
            if not adjusted and (basis, step) != _NEVER_ADJUSTED and (True, basis, step) in printed:
                yield cell, WITHHELD
