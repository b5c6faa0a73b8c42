"""What the parts share: the names of groups and denominators, tables of estimates, and charts' axes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from hiddenpop.report.disclosure.passed import Estimate, Measure, Row, Shown, Unit
from hiddenpop.report.published.document import Block, Point, Table
from hiddenpop.report.published.languages.words import WITHHELD_MARK, Words

Group = tuple[str, str, str]  # site, by, subgroup
_MOST_COLUMNS = 5  # of estimates, on a printed page


def group_of(row: Row) -> Group:
    return row.site, row.by, row.subgroup


def in_order(rows: Iterable[Row]) -> list[Row]:
    """Everyone together, then the sites, then the subgroups, and last the subgroups within sites."""
    return sorted(rows, key=lambda row: (bool(row.by), bool(row.site)))


def group_name(group: Group, say: Words) -> str:
    site, by, subgroup = group
    parts = [say.label(site), say.pair(say.name(by), say.label(subgroup))]
    return ", ".join(filter(None, parts)) or say("Overall")


def is_shown(row: Row) -> bool:
    return row.estimate.shown is not Shown.WITHHELD


def main_rows(measure: Measure | None) -> list[Row]:
    """What is shown of everyone together or, failing that, of each site."""
    whole = [row for row in (measure.rows if measure else ()) if not row.by and is_shown(row)]
    return [row for row in whole if not row.site] or whole


def subject(measure: Measure, say: Words) -> str:
    if measure.key in ("figure", "hiv"):  # an indicator or a step, in our own words
        return say.pair(say.standard(measure.title), say.standard(measure.level))
    detail = say.label(measure.level) if measure.level or measure.unit is not Unit.NUMBER else average(measure, say)
    return say.pair(say.name(measure.title), detail)


def average(measure: Measure, say: Words) -> str:
    return say("median") if measure.key == "median" else say("mean")


def among(measure: Measure, say: Words) -> str:
    """The denominator of a study's own question or indicator; empty if it is everyone."""
    if measure.key == "figure":
        return say.standard(measure.among)
    condition = re.sub(r"(?<= [=|] )[^|;]+?(?= \||;|$)", lambda answer: say.label(answer[0]), measure.among)
    parts = [say("people with {condition}", condition=condition)] if condition else []
    if "restricted" in measure.tags:
        parts.append(say("those to whom the question applied"))
    if "answered" in measure.tags:
        parts.append(say("those who answered"))
    return "; ".join(parts)


def with_among(text: str, whom: str, say: Words) -> str:
    return say("{subject}, among {whom}", subject=text, whom=whom) if whom else text


def respondents(estimate: Estimate, say: Words) -> str:
    return "" if estimate.respondents is None else f"n≈{say.number(estimate.respondents)}"


def cell(estimate: Estimate | None, unit: Unit, say: Words, *, counted: bool = True) -> str:
    """A group that the gate left out reads as withheld."""
    if estimate is None:
        return WITHHELD_MARK
    return f"{say.estimate(estimate, unit, short=True)} {respondents(estimate, say) * counted}".strip()


def by_group(measure: Measure, say: Words) -> tuple[tuple[str, ...], ...]:
    """A row for each group, to go in a `group_table`."""
    return tuple(
        (
            group_name(group_of(row), say),
            cell(row.estimate, measure.unit, say, counted=False),
            "" if row.estimate.respondents is None else say.number(row.estimate.respondents),
        )
        for row in in_order(measure.rows)
    )


def group_table(rows: Sequence[tuple[str, ...]], say: Words) -> Table:
    """With no column of respondents where the gate passed no such number."""
    header = say("Group"), say("Estimate (confidence interval)"), say("Respondents, about")
    columns = len(header) if any(any(row[2:]) for row in rows) else 2
    return Table(header[:columns], tuple(row[:columns] for row in rows))


def by_site_and_subgroup(named: Sequence[tuple[str, Measure]], say: Words) -> Iterator[Table]:
    """Each measure under its name. If sites have subgroups, the sites are the columns; else each group has a row."""
    every = [row for _, measure in named for row in measure.rows]
    if not any(row.site and row.by for row in every):
        yield group_table([row for name, each in named for row in (*[(name,)] * bool(name), *by_group(each, say))], say)
        return
    for places in column_sets(replace(each, rows=tuple(row for row in each.rows if not row.by)) for _, each in named):
        rows: list[tuple[str, ...]] = []
        for name, measure in named:
            own = {group_of(row): row.estimate for row in measure.rows}
            rows += [(name,)] * bool(name)
            for by, subgroup in dict.fromkeys((row.by, row.subgroup) for row in in_order(measure.rows)):
                cells = (cell(own.get((site, by, subgroup)), measure.unit, say) for site, _, _ in places)
                rows.append((group_name(("", by, subgroup), say), *cells))
        yield Table((say("Group"), *(group_name(place, say) for place in places)), tuple(rows))


def side_by_side(columns: Sequence[tuple[str, Measure]], say: Words, note: str = "") -> Table:
    """A row for each group, and a column for each measure."""
    estimates = [({group_of(row): row.estimate for row in measure.rows}, measure.unit) for _, measure in columns]
    groups = dict.fromkeys(map(group_of, in_order(row for _, measure in columns for row in measure.rows)))
    rows = tuple(
        (group_name(group, say), *(cell(by_group.get(group), unit, say) for by_group, unit in estimates))
        for group in groups
    )
    return Table((say("Group"), *(name for name, _ in columns)), rows, note=note)


def column_sets(measures: Iterable[Measure]) -> Iterator[list[Group]]:
    """The groups, in sets that fit across a page."""
    groups = list(dict.fromkeys(map(group_of, in_order(row for measure in measures for row in measure.rows))))
    kinds: dict[str, list[Group]] = {}
    for group in groups:
        kinds.setdefault(group[1] if len(groups) > _MOST_COLUMNS else "", []).append(group)
    for alike in kinds.values():
        width = math.ceil(len(alike) / math.ceil(len(alike) / _MOST_COLUMNS))
        yield from (alike[start : start + width] for start in range(0, len(alike), width))


def point(x: str | float, estimate: Estimate, unit: Unit, say: Words) -> Point:
    lower = 0.0 if estimate.shown is Shown.UNDER else estimate.lower
    upper = 1.0 if estimate.shown is Shown.OVER else estimate.upper
    return Point(x, estimate.value, lower, upper, say.figure(estimate, unit))


def ticks(points: Iterable[Point], unit: Unit, say: Words) -> tuple[tuple[float, str], ...]:
    """Round values that span zero and every point, in five steps or so."""
    values = [0, *(value for each in points for value in (each.value, each.lower, each.upper) if value is not None)]
    span = max(values) - min(values) or 1
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if 5 * power * factor >= span - 1e-9)
    first, last = math.floor(round(min(values) / step, 9)), max(math.ceil(round(max(values) / step, 9)), 1)
    return tuple((round(n * step, 9), say.amount(n * step, unit)) for n in range(first, last + 1))


def if_any(heading: Block, blocks: Iterable[Block]) -> list[Block]:
    body = list(blocks)
    return [heading, *body] if body else []
