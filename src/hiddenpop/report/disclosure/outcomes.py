"""Pass the indicators, the cascade, incidence and trends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from hiddenpop.methods.cascade.numbers import GAPS, LIVING
from hiddenpop.methods.indicators.definitions import OWN_SOURCE
from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.groups import Cell, Rules, protect
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Measure, Part, Unit
from hiddenpop.report.disclosure.questions import denominator_words, told_levels
from hiddenpop.results import Result


def indicators(result: Result, rules: Rules) -> Iterator[Measure]:
    definitions = result.details["definitions"].set_index("indicator")
    rules = replace(rules, show=replace(rules.show, names={**rules.show.names, **result.settings["headings"]}))
    for key, rows in result.table.groupby("indicator", sort=False):
        defined = definitions.loc[key]
        if rules.mentions_private(rows.among.iloc[0], defined.numerator):
            continue
        passed = rules.rows(rules.cells(rows.itertuples(), rules.share))
        if key == "hiv_prevalence":
            yield Measure(Part.PREVALENCE, Unit.SHARE, passed)
        else:
            own = defined.source == OWN_SOURCE
            among, tags = (
                denominator_words(rows.among.iloc[0], rules) if own else (defined.denominator, frozenset[str]())
            )
            yield Measure(Part.INDICATOR, Unit.SHARE, passed, "" if own else key, defined.title, among=among, tags=tags)


def cascade(result: Result, rules: Rules) -> Iterator[Measure]:
    """A number of people is the share that it comes from over again, so it is passed only where that share was."""
    prevalence = rules.cells(result.details["prevalence"].itertuples(), rules.share)
    yield Measure(Part.PREVALENCE, Unit.SHARE, rules.rows(prevalence))
    behind = {(LIVING, adjusted): prevalence for adjusted in (False, True)}
    for (adjusted, basis, step), rows in result.table.groupby(["adjusted", "basis", "step"], sort=False):
        cells = rules.cells(rows.itertuples(), rules.share)
        if basis == "unconditional":
            behind[GAPS[step], adjusted] = cells
        yield Measure(Part.CASCADE, Unit.SHARE, rules.rows(cells), step, tags=_tags(basis, adjusted=adjusted))
    numbers = result.details.get("numbers")
    for (adjusted, quantity), rows in () if numbers is None else numbers.groupby(["adjusted", "quantity"], sort=False):
        cells = [_people(row, behind.get((quantity, adjusted), []), rules) for row in rows.itertuples()]
        protect(cells, rules.fewest_cases)
        key = quantity.lower().replace(" ", "_")
        yield Measure(Part.NUMBERS, Unit.PEOPLE, rules.rows(cells), key, tags=_tags(adjusted=adjusted))


def _tags(*tags: str, adjusted: bool) -> frozenset[str]:
    return frozenset([*tags, "adjusted"] if adjusted else tags)


def _people(row: Any, shares: list[Cell], rules: Rules) -> Cell:
    levels = {rules.site: row.group} if rules.site and row.group else {}
    matching = [cell.is_printed for cell in shares if cell.levels == levels]
    enough = row.denominator >= rounding.FEWEST_RESPONDENTS
    enough &= min(row.numerator, row.denominator - row.numerator) >= rules.fewest_cases
    limits = [float("nan") if pd.isna(value) else float(value) for value in (row.estimate, row.lower, row.upper)]
    estimate = rounding.rounded(limits[0], limits[1], limits[2]) if enough and all(matching) else WITHHELD
    return Cell(levels, row.denominator, row.numerator, replace(estimate, rough=row.denominator < rounding.ROUGH_BELOW))


def incidence(result: Result, rules: Rules) -> Iterator[Measure]:
    def judge(row: Any) -> Estimate:
        """It also tells the recent share of those with HIV, so they must be many, and not all be recent."""
        if row.tested_for_recency < rounding.FEWEST_RESPONDENTS:
            return WITHHELD
        cases = min(row.recent, row.tested_for_recency - row.recent)
        return rounding.rate(cases, row.denominator, row.estimate, row.lower, row.upper, rules.fewest_cases)

    table = result.table.assign(denominator=result.table.tested)
    if not rules.mentions_private(*table.among):
        among, tags = denominator_words(result.settings["among"] or "everyone", rules)
        yield Measure(
            Part.INCIDENCE, Unit.RATE, rules.rows(rules.cells(table.itertuples(), judge)), among=among, tags=tags
        )


def trend(result: Result, rules: Rules) -> Iterator[Measure]:
    for name, table in result.table.groupby("variable", sort=False):
        if rules.mentions_private(name, *table.among):
            continue
        is_share = name in result.settings["proportions"]
        most = table.groupby("level", sort=False).n.max().to_dict()
        for level in told_levels(name, most, rules, name in result.settings["multiple"]) if is_share else [""]:
            rounds = {
                year: rules.cells(rows.itertuples(), rules.share if is_share else rules.mean)
                for year, rows in table[table.level == level].groupby("year", sort=False)
            }
            among, tags = denominator_words(table.among.iloc[-1], rules)
            passed = tuple(row for year, cells in rounds.items() for row in rules.rows(cells, (year,)))
            measure = Measure(Part.ROUNDS, Unit.SHARE if is_share else Unit.NUMBER, passed, among=among, tags=tags)
            measure = replace(measure, title=rules.show.name(name), level=rules.show.label(name, level))
            yield measure
            changes = result.details["changes"]
            yield _changes(measure, changes[(changes.variable == name) & (changes.level == level)], rounds, rules)


def _changes(measure: Measure, table: pd.DataFrame, rounds: Mapping[float, list[Cell]], rules: Rules) -> Measure:
    """Only between two rounds that are both printed."""
    is_share, rows = measure.unit is Unit.SHARE, []
    for row in table.itertuples():
        levels, years = rules.levels(row), (row.from_year, row.to_year)
        both = all(any(cell.levels == levels and cell.is_printed for cell in rounds.get(year, ())) for year in years)
        if levels is not None and both:
            estimate = rounding.rounded(row.change, row.lower, row.upper, 0.01 if is_share else None)
            rows.append(rules.row(levels, estimate, years))
    return replace(measure, part=Part.CHANGE, unit=Unit.POINTS if is_share else Unit.NUMBER, rows=tuple(rows))
