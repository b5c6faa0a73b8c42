"""Pass the indicators, the cascade, incidence and trends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from hiddenpop.methods.cascade.numbers import GAPS, LIVING
from hiddenpop.methods.incidence.assay import Assay
from hiddenpop.methods.incidence.rate import yearly_rate
from hiddenpop.methods.infection.infection import PREVALENCE, UNCONDITIONAL
from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.groups import Rules
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Measure, Part, Unit
from hiddenpop.report.disclosure.questions import denominator_words, has_a_spread, told_levels
from hiddenpop.report.disclosure.steps import protect_steps
from hiddenpop.report.disclosure.subtraction import Cell, protect, protect_answers
from hiddenpop.results import Result
from hiddenpop.survey.meanings.definitions import OWN_SOURCE

PREVALENCE_TITLE = "HIV prevalence"


def prevalence(result: Result, rules: Rules) -> Iterator[Measure]:
    whom = result.table.among.iloc[0]
    if not rules.mentions_private(whom):
        among, tags = denominator_words(whom, rules)
        rows = rules.rows(rules.cells(result.table.itertuples(), rules.share))
        yield Measure(Part.PREVALENCE, Unit.SHARE, rows, title=PREVALENCE_TITLE, among=among, tags=tags)


def indicators(result: Result, rules: Rules) -> Iterator[Measure]:
    definitions = result.details["definitions"].set_index("indicator")
    rules = replace(rules, show=replace(rules.show, names={**rules.show.names, **result.settings["headings"]}))
    for key, rows in result.table.groupby("indicator", sort=False):
        defined = definitions.loc[key]
        if rules.mentions_private(rows.among.iloc[0], defined.numerator):
            continue
        passed = rules.rows(rules.cells(rows.itertuples(), rules.share))
        if key == "hiv_prevalence":
            yield Measure(Part.PREVALENCE, Unit.SHARE, passed, title=PREVALENCE_TITLE)
        else:
            user_defined = defined.source == OWN_SOURCE
            among, tags = (
                denominator_words(rows.among.iloc[0], rules)
                if user_defined
                else (defined.denominator, frozenset[str]())
            )
            yield Measure(
                Part.INDICATOR, Unit.SHARE, passed, "" if user_defined else key, defined.title, among=among, tags=tags
            )


def cascade(result: Result, rules: Rules) -> Iterator[Measure]:
    """A number of people is the share that it comes from over again, so it is passed only where that share was.

    No step is held back for one person's weight. The log does not say who has HIV, so whoever is too heavy for the
    rare side of a step may as well be outside its denominator.
    """
    prevalence = rules.cells(result.details["prevalence"].itertuples(), rules.share)
    yield Measure(Part.PREVALENCE, Unit.SHARE, rules.rows(prevalence), title=PREVALENCE_TITLE)
    behind = {(LIVING, adjusted): prevalence for adjusted in (False, True)}
    steps = {
        step: rules.cells(rows.itertuples(), rules.share)
        for step, rows in result.table.assign(largest_weight=0.0).groupby(["adjusted", "basis", "step"], sort=False)
    }
    protect_steps(steps, rules.fewest_cases)
    for (adjusted, basis, step), cells in steps.items():
        if basis == "unconditional":
            behind[GAPS[step], adjusted] = cells
        yield Measure(Part.CASCADE, Unit.SHARE, rules.rows(cells), step, tags=_tags(basis, adjusted=adjusted))
    if "numbers" not in result.details:
        return
    numbers = result.details["numbers"].astype({"estimate": float, "lower": float, "upper": float})  # NA to NaN
    for (adjusted, quantity), rows in numbers.groupby(["adjusted", "quantity"], sort=False):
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
    estimate = rounding.rounded(row.estimate, row.lower, row.upper) if enough and all(matching) else WITHHELD
    return Cell(levels, row.denominator, row.numerator, replace(estimate, rough=row.denominator < rounding.ROUGH_BELOW))


def incidence(result: Result, rules: Rules) -> Iterator[Measure]:
    assay = Assay(*(result.settings[key] for key in ("mdri", "frr", "time_cutoff", "mdri_rse", "frr_rse")))

    def judge(row: Any) -> Estimate:
        """It also tells the recent share of those with HIV, so they must be many, and not all be recent.

        A bound is no lower than the rate that a full cell of recent infections would give.
        """
        others = min(row.tested_for_recency - row.recent, row.tested - row.positive)
        if row.tested_for_recency < rounding.FEWEST_RESPONDENTS or others < rules.fewest_cases:
            return WITHHELD
        upper = row.upper
        if row.recent < rules.fewest_cases:
            upper = max(upper, yearly_rate(row.prevalence, rules.fewest_cases / row.tested_for_recency, assay))
        return rounding.rate(row.recent, row.tested, row.estimate, row.lower, upper, rules.fewest_cases)

    table = result.table.assign(denominator=result.table.tested)
    if not rules.mentions_private(*table.among):
        among, tags = denominator_words(table.among.iloc[0], rules)
        yield Measure(
            Part.INCIDENCE, Unit.RATE, rules.rows(rules.cells(table.itertuples(), judge)), among=among, tags=tags
        )


def infection(result: Result, rules: Rules) -> Iterator[Measure]:
    """The current prevalence is the product of two shares, so it is passed only where both were."""
    if rules.mentions_private(*result.settings["conditions"].values()):
        return
    hidden: list[dict[str, str]] = []
    for (step, basis), rows in result.table.groupby(["step", "basis"], sort=False):
        cells = rules.cells(rows.itertuples(), rules.share)
        if step == result.settings["current"]:
            cells = [replace(cell, estimate=WITHHELD) if cell.levels in hidden else cell for cell in cells]
            protect(cells, rules.fewest_cases)
        hidden += [cell.levels for cell in cells if not cell.is_printed]
        if basis != UNCONDITIONAL:
            among = "" if basis == PREVALENCE else rows.among.iloc[0]
            yield Measure(Part.INFECTION, Unit.SHARE, rules.rows(cells), basis, result.settings["name"], step, among)


def trend(result: Result, rules: Rules) -> Iterator[Measure]:
    for name, table in result.table.groupby("variable", sort=False):
        is_share = name in result.settings["proportions"]
        if rules.is_barred(name) or rules.mentions_private(name, *table.among):
            continue
        if not is_share and not has_a_spread(name, rules):
            continue
        for level, rounds in _rounds(name, table, result.settings, rules).items():
            among, tags = denominator_words(table.among.iloc[-1], rules)
            passed = tuple(row for year, cells in rounds.items() for row in rules.rows(cells, (year,)))
            measure = Measure(Part.ROUNDS, Unit.SHARE if is_share else Unit.NUMBER, passed, among=among, tags=tags)
            measure = replace(measure, title=rules.show.name(name), level=rules.show.label(name, level))
            if figure := result.settings["figures"].get(name):
                measure = replace(measure, key="figure", tags=frozenset(), **figure)
            yield measure
            changes = result.details["changes"]
            yield _changes(measure, changes[(changes.variable == name) & (changes.level == level)], rounds, rules)


def _rounds(
    name: str, table: pd.DataFrame, settings: Mapping[str, Any], rules: Rules
) -> dict[str, dict[float, list[Cell]]]:
    """One variable's cells, by answer and year. A published round is public already."""
    is_share, multiple = name in settings["proportions"], name in settings["multiple"]

    def as_published(row: Any) -> Estimate:
        return rounding.rounded(row.estimate, row.lower, row.upper, 0.01 if is_share else None)

    def cells(year: float, rows: pd.DataFrame) -> list[Cell]:
        if year in settings["published"]:
            return rules.cells(rows.fillna({"denominator": 0}).itertuples(), as_published)
        return rules.cells(rows.itertuples(), rules.share if is_share else rules.mean)

    most = table.groupby("level", sort=False).n.max().to_dict()
    told = ["yes"] if name in settings["figures"] else told_levels(name, most, rules, multiple) if is_share else [""]
    answers = {
        level: {year: cells(year, rows) for year, rows in table[table.level == level].groupby("year")} for level in told
    }
    for year in set(table.year) - set(settings["published"]) if is_share and not multiple else ():
        of_year = [rounds.get(year, []) for rounds in answers.values()]
        protect_answers(of_year, len(answers) == len(most), rules.fewest_cases)
    return answers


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
