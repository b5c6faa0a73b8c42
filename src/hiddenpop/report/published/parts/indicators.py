"""HIV prevalence, the other indicators, and incidence."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from hiddenpop.report.disclosure.passed import Measure, Part, Passed, Unit
from hiddenpop.report.published.document import Block, Chart, Heading, Paragraph, Series
from hiddenpop.report.published.languages.words import Words, message
from hiddenpop.report.published.parts import tables

_MOST_CHARTED = 20
_OF_INFECTIONS = (  # the words that methods/infection/ gives its ready-made rows
    message("Tested positive"),
    message("Confirmed by the second test"),
    message("Currently infected"),
    message("those who tested positive"),
    message("Antibody positive"),
    message("RNA positive"),
    message("Viraemic"),
    message("Told of the infection"),
    message("Treated"),
    message("Cured (no RNA)"),
    message("people with antibodies"),
    message("those who were told"),
    message("those who were treated"),
)


def indicator_name(measure: Measure, say: Words) -> str:
    """With its denominator."""
    if measure.key:
        return tables.with_among(say.standard(measure.title), say.standard(measure.among), say)
    return tables.with_among(measure.title, tables.among(measure, say) or say("those who answered"), say)


def prevalence(passed: Passed, say: Words) -> Iterator[Block]:
    for measure in passed.of(Part.PREVALENCE):
        yield Heading(say("HIV prevalence"), anchor="prevalence")
        whom = "; ".join(filter(None, [say("people with an HIV test result"), tables.among(measure, say)]))
        yield Paragraph(say("The share who have HIV, among {whom}.", whom=whom))
        yield from tables.by_site_and_subgroup([("", measure)], say)
        yield from prevalence_chart(measure, say)


def indicators(passed: Passed, say: Words) -> Iterator[Block]:
    if named := [(indicator_name(measure, say), measure) for measure in passed.of(Part.INDICATOR)]:
        yield Heading(say("Indicators"), anchor="indicators")
        yield from tables.by_site_and_subgroup(named, say)


def prevalence_chart(measure: Measure, say: Words) -> Iterator[Chart]:
    shown = list(filter(tables.is_shown, tables.in_order(measure.rows)))
    rows = [row for row in shown if not row.by] if any(row.site and not row.by for row in shown) else shown
    points = tuple(
        tables.point(tables.group_name(tables.group_of(row), say), row.estimate, Unit.SHARE, say) for row in rows
    )
    if 1 < len(points) <= _MOST_CHARTED:
        caption = say("HIV prevalence in each group, with its confidence interval")
        yield Chart("intervals", (Series("", points),), caption, tables.ticks(points, Unit.SHARE, say))


def incidence(passed: Passed, say: Words) -> Iterator[Block]:
    for measure in passed.of(Part.INCIDENCE):
        yield Heading(say("HIV incidence"), anchor="incidence")
        yield Paragraph(
            say(
                "Incidence is the share of people without HIV who acquire it in a year. "
                "It rests on the few who were recently infected, so go by the confidence interval."
            )
        )
        whom = "; ".join(filter(None, [say("people with an HIV test result"), tables.among(measure, say)]))
        rows = ((tables.with_among(say("HIV incidence"), whom, say),), *tables.by_group(measure, say))
        yield tables.group_table(rows, say)


def infections(passed: Passed, say: Words) -> Iterator[Block]:
    for name, measures in groupby(passed.of(Part.INFECTION), lambda measure: measure.title):
        title = say.standard(name[0].upper() + name[1:])
        yield Heading(title)
        rows: list[tuple[str, ...]] = []
        points = []
        for measure in measures:
            step = tables.with_among(say.standard(measure.level), say.standard(measure.among), say)
            rows += [(step,), *tables.by_group(measure, say)]
            points += [
                tables.point(say.standard(measure.level), row.estimate, Unit.SHARE, say)
                for row in tables.main_rows(measure)
                if not row.site
            ]
        yield tables.group_table(rows, say)
        if len(points) > 1:
            caption = say.pair(title, say("each share is among the people whom the table names"))
            yield Chart("intervals", (Series("", tuple(points)),), caption, tables.ticks(points, Unit.SHARE, say))
