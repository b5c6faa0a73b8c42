"""Pass the indicators, the cascade, incidence and trends."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from hiddenpop.estimation.scope import ANSWERED
from hiddenpop.methods.cascade.numbers import GAPS, LIVING
from hiddenpop.methods.incidence.assay import Assay
from hiddenpop.methods.infection.infection import PREVALENCE, TEST, UNCONDITIONAL
from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.cells import POINT, Cell, Group, Why, around
from hiddenpop.report.disclosure.crowd import Crowd
from hiddenpop.report.disclosure.groups import Rules
from hiddenpop.report.disclosure.ledger import by_group
from hiddenpop.report.disclosure.passed import Estimate, Measure, Part, Shown, Unit
from hiddenpop.report.disclosure.questions import denominator_words, has_a_spread, told_levels
from hiddenpop.results import Result
from hiddenpop.survey.meanings.definitions import OWN_SOURCE

PREVALENCE_TITLE = "HIV prevalence"
_RATE_STEP, _HIGHEST_RATE = 0.001, 0.5
_STEP_OF = {gap: step for step, gap in GAPS.items()}
Step = tuple[bool, str, str]  # whether adjusted; the basis; the step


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
        asked = rows.assign(among=ANSWERED) if key in result.settings["of_everyone"] else rows
        passed = rules.rows(rules.cells(asked.itertuples(), rules.share))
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
    prevalence = rules.cells(result.details["prevalence"].itertuples(), rules.share)
    yield Measure(Part.PREVALENCE, Unit.SHARE, rules.rows(prevalence), title=PREVALENCE_TITLE)
    groups: dict[Group, dict[Step, Cell]] = {}
    for (adjusted, basis, step), rows in result.table.groupby(["adjusted", "basis", "step"], sort=False):
        cells = rules.cells(rows.itertuples(), rules.share)
        for cell in cells:
            cell.importance = 1 + 2 * (not adjusted) + (basis == "unconditional")
            groups.setdefault(cell.group, {})[adjusted, basis, step] = cell
        yield Measure(Part.CASCADE, Unit.SHARE, rules.rows(cells), step, tags=_tags(basis, adjusted=adjusted))
    for steps in groups.values():
        _tie_steps(steps, rules)
    if "numbers" not in result.details:
        return
    numbers = result.details["numbers"].astype({"estimate": float, "lower": float, "upper": float})  # NA to NaN
    with_hiv = {cell.group: cell for cell in prevalence}
    for (adjusted, quantity), rows in numbers.groupby(["adjusted", "quantity"], sort=False):
        behind = with_hiv
        if quantity != LIVING:
            step = (adjusted, "unconditional", _STEP_OF[quantity])
            behind = {group: steps[step] for group, steps in groups.items() if step in steps}
        cells = [_people(row, behind, with_hiv, rules) for row in rows.itertuples()]
        key = quantity.lower().replace(" ", "_")
        yield Measure(Part.NUMBERS, Unit.PEOPLE, rules.rows(cells), key, tags=_tags(adjusted=adjusted))


def _tie_steps(steps: Mapping[Step, Cell], rules: Rules) -> None:
    """Each step lies within the one before. The adjusted cascade less the reported one is those who did not tell."""
    for adjusted in (False, True):
        for before, step in (("aware", "treated"), ("treated", "suppressed")):
            keys = ("unconditional", step), ("unconditional", before), ("conditional", step)
            rules.ledger.add_product(*(steps.get((adjusted, *key)) for key in keys))
    for step in ("aware", "treated"):
        after, reported = (steps.get((adjusted, "unconditional", step)) for adjusted in (True, False))
        if after and reported and (after.cases or 0) > (reported.cases or 0):
            rules.ledger.add_part(after, reported)


def _tags(*tags: str, adjusted: bool) -> frozenset[str]:
    return frozenset([*tags, "adjusted"] if adjusted else tags)


def _people(row: Any, behind: Mapping[Group, Cell], with_hiv: Mapping[Group, Cell], rules: Rules) -> Cell:
    """A number of people is a known size times shares, and so is those shares over again."""
    levels = {rules.site: row.group} if rules.site and row.group else {}
    group = frozenset(levels.items())
    estimate = replace(
        rounding.rounded(row.estimate, row.lower, row.upper), rough=row.denominator < rounding.ROUGH_BELOW
    )
    if group in behind and group in with_hiv and row.estimate > 0:
        share = behind[group]
        is_gap = row.quantity != LIVING
        counted = 1 - share.share if is_gap else share.share
        low, high = around(row.estimate, rounding.two_figures(row.estimate), row.estimate / (counted or 1))
        return rules.made_from([with_hiv[group], share], estimate, (1 - high, 1 - low) if is_gap else (low, high))
    sites = [cell for cell in behind.values() if set(cell.levels) == {rules.site}]
    if levels or group in behind or not sites:
        return Cell(levels, row.denominator, Crowd.alike(0), why=Why.FOLLOWS)
    total = rules.made_from(
        sites, estimate
    )  # of sites that are not pooled, from which a hidden one could be subtracted
    total.levels = {}
    return total


def incidence(result: Result, rules: Rules) -> Iterator[Measure]:
    assay = Assay(*(result.settings[key] for key in ("mdri", "frr", "time_cutoff", "mdri_rse", "frr_rse")))

    def judge(row: Any, levels: dict[str, str]) -> Cell:
        """Its share is that of everyone who is recently infected. It also tells how many with HIV are not."""
        per_rate, of_none = (1 - row.prevalence) * assay.window, row.prevalence * assay.frr
        cell = Cell(levels, row.tested, rules.crowd(row), row.estimate * per_rate + of_none, row.recent)
        if row.tested_for_recency < rounding.FEWEST_RESPONDENTS or not math.isfinite(row.estimate):
            return cell.withheld(Why.FEW_RESPONDENTS)
        if min(row.tested_for_recency - row.recent, row.tested - row.positive) < rules.fewest_cases:
            return cell.withheld(Why.FEW_CASES)
        if row.recent < rules.fewest_cases:
            bound = rounding.to_step(rules.judge.reach_of_few(row.tested) / per_rate, POINT, 1)
            cell.withheld(Why.FEW_CASES)
            if bound > _HIGHEST_RATE or not rules.judge.can_bound(cell, row.estimate * per_rate, bound * per_rate):
                return cell
            estimate = Estimate(Shown.UNDER, upper=bound, respondents=rounding.tens(row.tested))
            return cell.printed(estimate, (0, bound * per_rate + of_none))
        window = around(row.estimate, _RATE_STEP, 1 / per_rate, -of_none / per_rate)
        if cell.crowd.needs_its_heaviest(*window, row.tested_for_recency):
            return cell.withheld(Why.WEIGHTS)
        return cell.printed(rounding.rounded(row.estimate, row.lower, row.upper, _RATE_STEP, row.tested), window)

    table = result.table.assign(denominator=result.table.tested)
    if not rules.mentions_private(*table.among):
        among, tags = denominator_words(table.among.iloc[0], rules)
        rows = rules.rows(rules.cells(table.itertuples(), judge))
        yield Measure(Part.INCIDENCE, Unit.RATE, rows, among=among, tags=tags)


def infection(result: Result, rules: Rules) -> Iterator[Measure]:
    if rules.mentions_private(*result.settings["conditions"].values()):
        return
    of_tests: list[list[Cell]] = []  # the first, the second, and the current prevalence that is their product
    for (step, basis), rows in result.table[result.table.basis != UNCONDITIONAL].groupby(["step", "basis"], sort=False):
        cells = rules.cells(rows.itertuples(), rules.share)
        of_tests += [cells] if basis in (PREVALENCE, TEST) else []
        among = "" if basis == PREVALENCE else rows.among.iloc[0]
        yield Measure(Part.INFECTION, Unit.SHARE, rules.rows(cells), basis, result.settings["name"], step, among)
    for first, second, current in (cells for cells in by_group(of_tests) if len(cells) == 3):
        current.importance, second.importance = 1, 2
        rules.ledger.add_product(current, first, second)


def trend(result: Result, rules: Rules) -> Iterator[Measure]:
    for name, table in result.table.groupby("variable", sort=False):
        is_share, figure = name in result.settings["proportions"], result.settings["figures"].get(name)
        if rules.is_barred(name) or rules.mentions_private(name, *table.among):
            continue
        if not is_share and not has_a_spread(name, rules):
            continue
        changes = result.details["changes"][result.details["changes"].variable == name]
        if positive := _as_positive(table, changes, rules.hiv_answers.get(name, {})):
            (table, changes), figure = positive, {"title": PREVALENCE_TITLE, "level": ""}
        for level, rounds in _rounds(name, table, result.settings, rules, is_figure=bool(figure)).items():
            among, tags = denominator_words(table.among.iloc[-1], rules)
            passed = tuple(row for year, cells in rounds.items() for row in rules.rows(cells, (year,)))
            measure = Measure(Part.ROUNDS, Unit.SHARE if is_share else Unit.NUMBER, passed, among=among, tags=tags)
            measure = replace(measure, title=rules.show.name(name), level=rules.show.label(name, level))
            if positive:
                measure = replace(measure, key="hiv", **figure)
            elif figure:
                measure = replace(measure, key="figure", tags=frozenset(), **figure)
            yield measure
            yield _changes(measure, changes[changes.level == level], rounds, rules)


def _as_positive(
    table: pd.DataFrame, changes: pd.DataFrame, has_hiv: Mapping[str, bool]
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """An HIV result's rows as a "yes": those of its one positive answer, or else the mirror of its one negative."""
    levels = list(table.level.unique())
    positive, others = ([level for level in levels if has_hiv.get(level, False) is side] for side in (True, False))
    if len(positive) == 1:
        table, changes = (rows[rows.level == positive[0]] for rows in (table, changes))
    elif positive and len(others) == 1:
        table, changes = (rows[rows.level == others[0]] for rows in (table, changes))
        limits = {"estimate": 1 - table.estimate, "lower": 1 - table.upper, "upper": 1 - table.lower}
        table = table.assign(n=table.denominator - table.n, **limits)
        changes = changes.assign(change=-changes.change, lower=-changes.upper, upper=-changes.lower)
    else:
        return None
    return table.assign(level="yes"), changes.assign(level="yes")


def _rounds(
    name: str, table: pd.DataFrame, settings: Mapping[str, Any], rules: Rules, *, is_figure: bool
) -> dict[str, dict[float, list[Cell]]]:
    """One variable's cells, by answer and year. A published round is public already."""
    is_share, multiple = name in settings["proportions"], name in settings["multiple"]

    def as_published(row: Any, levels: dict[str, str]) -> Cell:
        estimate = rounding.rounded(row.estimate, row.lower, row.upper, POINT if is_share else None)
        return Cell(levels, math.inf, Crowd.alike(0), estimate=estimate)

    def cells(year: float, rows: pd.DataFrame) -> list[Cell]:
        judge = as_published if year in settings["published"] else rules.share if is_share else rules.mean
        return rules.cells(rows.itertuples(), judge)

    most = table.groupby("level", sort=False).n.max().to_dict()
    told = ["yes"] if is_figure else told_levels(name, most, rules, multiple) if is_share else [""]
    answers = {
        level: {year: cells(year, rows) for year, rows in table[table.level == level].groupby("year")} for level in told
    }
    for year in sorted(set(table.year) - set(settings["published"])) if is_share and not multiple else ():
        rules.ledger.add_answers([rounds.get(year, []) for rounds in answers.values()])
    return answers


def _changes(measure: Measure, table: pd.DataFrame, rounds: Mapping[float, list[Cell]], rules: Rules) -> Measure:
    """Only between two rounds that are both printed."""
    is_share, rows = measure.unit is Unit.SHARE, []
    for row in table.itertuples():
        levels, years = rules.levels(row), (row.from_year, row.to_year)
        both = [cell for year in years for cell in rounds.get(year, ()) if cell.levels == levels and cell.is_printed]
        if len(both) == 2:
            estimate = rounding.rounded(row.change, row.lower, row.upper, POINT if is_share else None)
            rows.append(rules.draft(rules.made_from(both, estimate), years))
    return replace(measure, part=Part.CHANGE, unit=Unit.POINTS if is_share else Unit.NUMBER, rows=tuple(rows))
