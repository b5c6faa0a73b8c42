"""Pass population sizes, regressions, scenarios, R0 and mixing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from hiddenpop.files.table import MEANING
from hiddenpop.methods.regression.model import INTERCEPT
from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.cells import POINT, Cell, around
from hiddenpop.report.disclosure.crowd import Crowd
from hiddenpop.report.disclosure.groups import Rules
from hiddenpop.report.disclosure.outcomes import PREVALENCE_TITLE
from hiddenpop.report.disclosure.passed import Measure, Part, Row, Unit
from hiddenpop.report.figures.design import main_levels
from hiddenpop.results import Result
from hiddenpop.survey.meanings.meaning import HIV

_MOST_SCENARIOS = 5  # many would between them give each age group's estimate unrounded


def size(result: Result, rules: Rules) -> Iterator[Measure]:
    """A multiplier is a count over a share of respondents, so it is printed only where that share may be."""
    table = result.table if "site" in result.table else result.table.assign(site="")
    shares: dict[tuple[str, str], Cell] = {}
    for source, rows in result.details["shares"].groupby("source") if "shares" in result.details else ():
        for row in rows.itertuples():
            shares[source, row.group] = rules.share(row, {row.by: row.group} if row.by else {})
        rules.ledger.add_groups([cell for (name, _), cell in shares.items() if name == source])
    for row, is_best in zip(table.itertuples(), ~table.site.duplicated(keep="last"), strict=True):
        if not rules.is_a_site(row.site):
            continue
        estimate, own = rounding.rounded(row.estimate, row.lower, row.upper), shares.get((row.source, row.site))
        needs = [cell for (_, site), cell in shares.items() if row.site in (site, "")]
        if row.method == "multiplier" and own:
            low, high = around(row.estimate, rounding.two_figures(row.estimate), row.estimate * own.share)
            cell = rules.made_from([own], estimate, (1 / high, 1 / low))
        elif row.method in ("consensus", "all-sites") and needs:
            cell = rules.made_from(needs, estimate)
        else:
            cell = Cell({}, 0, Crowd.alike(0), estimate=estimate)
        cell.levels = {rules.site: row.site} if rules.site and row.site else {}
        passed = rules.draft(cell) if rules.site or not row.site else Row(cell.estimate, row.site)
        tags = frozenset(["best"] if is_best else [])
        yield Measure(Part.SIZE, Unit.PEOPLE, (passed,), row.method, rules.show.name(row.source), tags=tags)


def regression(result: Result, rules: Rules) -> Iterator[Measure]:
    """A ratio is passed if its level and the reference level could each have a share printed."""
    if result.settings["event_assumed"]:  # its ratios may be upside down
        return
    settings, show = result.settings, rules.show
    if rules.mentions_private(settings["formula"], settings["among"] or "") or rules.is_barred(settings["outcome"]):
        return

    def is_large(row: Any) -> bool:
        varying = settings["varying"].get(f"{row.variable}={row.level}", settings["varying"][settings["outcome"]])
        return row.n >= rounding.FEWEST_RESPONDENTS and varying >= rules.fewest_cases

    table = result.table[result.table.variable != INTERCEPT]
    outcome = show.name(settings["outcome"])
    outcome += f": {show.label(settings['outcome'], settings['event'])}" if settings["event"] else ""
    blank = Measure(Part.REGRESSION, Unit.NUMBER, (), result.table.measure.iloc[0].replace(" ", "_"), outcome)
    for name, term_rows in table.groupby("variable", sort=False):
        rows = list(term_rows.itertuples())
        categorical = bool(term_rows.raw.notna().all())
        if not categorical and settings["varying"].get(name, math.inf) < rounding.FEWEST_RESPONDENTS:
            continue  # its coefficient rests on the few who differ from the rest
        if " × " in name or rules.is_barred(name) or not is_large(rows[0]):
            continue
        for row in rows[1:] if categorical else rows:
            if not categorical or is_large(row):
                estimate = rounding.rounded(row.adjusted, row.adjusted_lower, row.adjusted_upper, people=row.n)
                contrast = f"{show.label(name, row.level)} / {show.label(name, rows[0].level)}" if categorical else "+1"
                yield replace(
                    blank, rows=(Row(estimate),), level=f"{show.name(name)}: {contrast}", among=settings["among"] or ""
                )


def _few_scenarios(table: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced rows, starting with the first."""
    return table.iloc[:: math.ceil(len(table) / _MOST_SCENARIOS)]


def age_bias(result: Result, rules: Rules) -> Iterator[Measure]:
    name, seen, level = result.settings["variable"], result.details["observed"].iloc[0], main_levels(result)[0]
    if rules.is_barred(name) or seen.fewest < rules.fewest_cases or seen.smaller_group < rounding.FEWEST_RESPONDENTS:
        return
    is_share, table = result.settings["proportion"], result.table[result.table.level == level]
    judge = rules.share if is_share else rules.mean
    rows = tuple(Row(judge(row, {}).estimate, at=(row.share_older,)) for row in _few_scenarios(table).itertuples())
    unit = Unit.SHARE if is_share else Unit.NUMBER
    yield Measure(Part.AGE_BIAS, unit, rows, title=rules.show.name(name), level=rules.show.label(name, level))


def sensitivity(result: Result, rules: Rules) -> Iterator[Measure]:
    """The smallest and largest factor, and a factor of 1, for the groups whose usual estimate is printed."""
    name, table, usual = result.settings["variable"], result.table, result.details["tipping"]
    if rules.is_barred(name):
        return
    usual = usual.assign(by=[rules.site if group else "" for group in usual.group])
    printed = [cell for cell in rules.cells(usual.itertuples(), rules.share) if cell.is_printed]
    rows = []
    for cell in printed:
        group_rows = table[table.group == "".join(cell.levels.values())]
        factors = [group_rows.factor.min(), 1, group_rows.factor.max()]
        for row in group_rows[group_rows.factor.isin(factors)].itertuples():
            estimate = rounding.rounded(row.estimate, row.lower, row.upper, 0.01, cell.people)
            slope = row.estimate * (1 - row.estimate) / (cell.share * (1 - cell.share))
            window = around(row.estimate, POINT, slope, row.estimate - slope * cell.share) if slope > 0 else None
            rows.append(rules.draft(rules.made_from([cell], estimate, window), (row.factor,)))
    level = result.settings["level"]
    if rules.hiv_answers.get(name, {}).get(level) or (name.removeprefix(MEANING), level) == (HIV, "yes"):
        yield Measure(Part.SENSITIVITY, Unit.SHARE, tuple(rows), "hiv", PREVALENCE_TITLE)
    else:
        yield Measure(
            Part.SENSITIVITY, Unit.SHARE, tuple(rows), title=rules.show.name(name), level=rules.show.label(name, level)
        )


def r0(result: Result, rules: Rules) -> Iterator[Measure]:
    if result.settings["with_several_partners"] >= rounding.FEWEST_RESPONDENTS:
        table = result.table.query("model == 'ego' and not shuffled").drop_duplicates(["scenario", "per_act"])
        for scenario, scenario_rows in table.groupby("scenario", sort=False):
            risks = _few_scenarios(scenario_rows).itertuples()
            rows = (Row(rounding.rounded(row.r0, row.lower, row.upper), at=(row.per_act,)) for row in risks)
            yield Measure(Part.R0, Unit.NUMBER, tuple(rows), scenario)


def mixing(result: Result, rules: Rules) -> Iterator[Measure]:
    """The resampled r of all dyads, to one decimal: between recruiters and recruits, it sums a recruitment matrix."""
    sizes = result.details["sizes"].set_index(["attribute", "group"])
    for row in result.table[result.table.group == ""].drop_duplicates("attribute").itertuples():
        _, index_people = sizes.loc[row.attribute, ""]
        if not rules.is_barred(row.attribute) and abs(row.r) < 0.9:
            estimate = rounding.rounded(row.r, row.lower, row.upper, 0.1, index_people)
            yield Measure(Part.MIXING, Unit.NUMBER, (Row(estimate),), title=rules.show.name(row.attribute))
