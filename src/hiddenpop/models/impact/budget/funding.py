"""The Funding sheet: named scenarios, each a list of dated changes to today's spending."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hiddenpop.answers.records import Records
from hiddenpop.errors import quote, suggest
from hiddenpop.models.impact.budget.programmes import BudgetSheet, Programme
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.models.impact.workbook.settings import read_settings

MOST_SCENARIOS, _LARGEST_SHARE = 20, 10


@dataclass(frozen=True, eq=False)
class Change:
    row: int
    year: int
    share: float  # of today's spending
    concerns: np.ndarray  # a mask over the Budget sheet's programmes
    rank: int  # in one year, a programme's change overrides its funder's, and that a change to all


class FundingSheet(BudgetSheet):
    """The Budget sheet, and the changes to it."""

    scenarios: dict[str, list[Change]]

    def __init__(self) -> None:
        super().__init__(None, is_given=False)

    def check(self, workbook: Mapping[str, Records], members: Mapping[str, np.ndarray], absent: set[str]) -> None:
        super().check(workbook, members, absent)
        sheet, (_, settings) = workbook["Funding"], read_settings(workbook["Settings"])
        first, last = int(settings["advice_from"]), int(settings["end_year"])
        years = sheet.numbers("from", first if first <= last else 0, last, whole=True)
        shares = sheet.numbers("share", 0, _LARGEST_SHARE)
        names, funders = (sheet.texts(column, required=False) for column in ("programme", "funder"))
        spelt: dict[str, str] = {}
        self.scenarios = {}
        for row, scenario in enumerate(sheet.texts("scenario")):
            concerns, rank = self._concerned(sheet, row, names[row], funders[row])
            if scenario and concerns.any() and not np.isnan(years[row] + shares[row]):
                changes = self.scenarios.setdefault(spelt.setdefault(scenario.casefold(), scenario), [])
                change = Change(row, int(years[row]), shares[row], concerns, rank)
                if any(_contradict(change, other) for other in changes):
                    sheet.fail(row, "share", "an earlier row gives the same money another share from the same year.")
                changes.append(change)
        if len(self.scenarios) > MOST_SCENARIOS:
            sheet.problems.add(f"{sheet.table.source} has over {MOST_SCENARIOS} scenarios, which is the limit.")

    def _concerned(self, sheet: Records, row: int, name: str, funder: str) -> tuple[np.ndarray, int]:
        """A funder may stand in either column. With both, the row concerns that funder's part of the programme."""
        rows = self.programmes
        titled = np.array([name.casefold() in (each.name.casefold(), each.title.casefold()) for each in rows], bool)
        funders = list(dict.fromkeys(each.funder for each in rows if each.funder))
        if not funder and not titled.any() and name.casefold() in map(str.casefold, funders):
            name, funder = "", name
        funded = np.array([not funder or each.funder.casefold() == funder.casefold() for each in rows], bool)
        is_all = not titled.any() and (name.casefold() == ALL or (not name and bool(funder)))
        concerns = funded & (titled | is_all)
        if not funded.any():
            hint = suggest(funder, funders) if funders else "Name the funders in a column funder of the Budget sheet."
            sheet.fail(row, "funder", f"{quote(funder)} pays for nothing on the Budget sheet. {hint}")
        if not name and not funder:
            sheet.fail(row, "programme", "name a programme or a funder, or write all.")
        elif not titled.any() and not is_all:
            known = [*dict.fromkeys(each.title for each in rows), *funders]
            sheet.fail(
                row, "programme", f"{quote(name)} is no programme or funder of the Budget sheet. {suggest(name, known)}"
            )
        elif funded.any() and not concerns.any():
            sheet.fail(row, "funder", f"{quote(funder)} does not pay for {quote(name)}.")
        elif concerns.any() and not any(each.spending for each, chosen in zip(rows, concerns, strict=True) if chosen):
            sheet.fail(row, "share", "nothing is spent on this today, so no share of that can change it.")
        return concerns, 2 * int(titled.any()) + bool(funder)


def _contradict(one: Change, other: Change) -> bool:
    is_alike = (one.year, one.rank) == (other.year, other.rank) and bool((one.concerns & other.concerns).any())
    return is_alike and one.share != other.share


def funds_by_year(changes: Sequence[Change], rows: Sequence[Programme], years: np.ndarray) -> np.ndarray:
    """Years by the Budget sheet's `rows`."""
    shares = np.ones((len(years), len(rows)))
    for change in sorted(changes, key=lambda each: (each.year, each.rank)):
        shares[change.year - years[0] :, change.concerns] = change.share
    return shares * [each.spending for each in rows]


def rebuilt(funds: np.ndarray, today: np.ndarray, years: float) -> np.ndarray:
    """What programmes can spend of their `funds`. A cut acts at once, and a rise comes in equal steps over `years`."""
    spending, level, step = np.empty_like(funds), today, np.zeros_like(today)
    for at, (offered, before) in enumerate(zip(funds, [today, *funds], strict=False)):
        step = np.where(offered == before, step, (offered - level).clip(0) / years)
        level = spending[at] = np.minimum(level + step, offered)
    return spending
