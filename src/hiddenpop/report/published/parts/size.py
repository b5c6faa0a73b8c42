"""The population's size, and the numbers of people whom the cascade misses."""

from __future__ import annotations

from collections.abc import Iterator

from hiddenpop.options.reading import SIMPLE
from hiddenpop.report.disclosure.passed import Measure, Part, Passed, Unit
from hiddenpop.report.published.document import Block, Chart, Heading, Paragraph, Series, Table
from hiddenpop.report.published.languages.words import Words, message
from hiddenpop.report.published.parts import cascade, tables

_MOST_CHARTED = 20
_METHODS = {
    "multiplier": message("Multiplier"),
    "capture-recapture": message("Capture-recapture"),
    "log-linear": message("Lists: log-linear model"),
    "model-average": message("Lists: model average"),
    "latent-class": message("Lists: latent classes"),
    "sspse": message("Successive sampling"),
    "venues": message("Venue survey: those who attend"),
    "mapping": message("Mapping: those who attend"),
    "mapping-all": message("Mapping, with those who attend no spot"),
    "other": message("From elsewhere"),
    "consensus": message("Consensus"),
    "all-sites": message("Sum of the sites"),
}
NUMBERS = {
    "living_with_hiv": message("Living with HIV"),
    "undiagnosed": message("Undiagnosed"),
    "untreated": message("Not on treatment"),
    "unsuppressed": message("Not virally suppressed"),
}


def method_name(measure: Measure, say: Words) -> str:
    return say(_METHODS[measure.key])


def best_size(passed: Passed) -> Measure:
    """The size to quote for each site, as one measure."""
    rows = tuple(row for measure in passed.of(Part.SIZE) if "best" in measure.tags for row in measure.rows)
    return Measure(Part.SIZE, Unit.PEOPLE, rows)


def is_of_venues(passed: Passed) -> bool:
    """Whether every size counts only those who attend."""
    methods = {measure.key for measure in passed.of(Part.SIZE)} - {"consensus", "all-sites"}
    return bool(methods) and methods <= {"venues", "mapping"}


def whom_numbers_describe(passed: Passed, say: Words) -> str:
    """Empty if it is the whole population."""
    if SIMPLE in passed.designs:
        return say("These numbers assume that the plain sample is like the population, which it may not be.")
    if any("best" in measure.tags and measure.key in ("venues", "mapping") for measure in passed.of(Part.SIZE)):
        return say("Where the size is from venues, these numbers are only of people who attend them.")
    return ""


def chart(passed: Passed, say: Words) -> Iterator[Chart]:
    rows = list(filter(tables.is_shown, tables.in_order(best_size(passed).rows)))[:_MOST_CHARTED]
    points = tuple(
        tables.point(tables.group_name(tables.group_of(row), say), row.estimate, Unit.PEOPLE, say) for row in rows
    )
    if points:
        caption = say("The estimated number of people, with its confidence interval")
        yield Chart("intervals", (Series("", points),), caption, tables.ticks(points, Unit.PEOPLE, say))


def numbers(passed: Passed, *, adjusted: bool) -> dict[str, Measure]:
    """Adjustment does not change the number living with HIV, so either version serves."""
    by_quantity = {m.key: m for m in passed.of(Part.NUMBERS) if ("adjusted" in m.tags) == adjusted}
    living = {m.key: m for m in passed.of(Part.NUMBERS) if m.key == "living_with_hiv"}
    return living | by_quantity if by_quantity else {}


def size(passed: Passed, say: Words) -> Iterator[Block]:
    yield from tables.if_any(Heading(say("Population size"), anchor="size"), _sizes(passed, say))
    yield from tables.if_any(Heading(say("Numbers of people"), anchor="numbers"), _numbers(passed, say))


def _sizes(passed: Passed, say: Words) -> Iterator[Block]:
    sites: dict[str, list[tuple[str, ...]]] = {}
    for measure in passed.of(Part.SIZE):
        for row in measure.rows:
            name = say.pair(method_name(measure, say), measure.title)
            sites.setdefault(row.site, []).append((name, tables.cell(row.estimate, Unit.PEOPLE, say)))
    rows: list[tuple[str, ...]] = []
    for site, site_rows in sites.items():
        rows += [(tables.group_name((site, "", ""), say),), *site_rows] if any(sites) else site_rows
    if rows:
        note = say(
            "Where a place has several estimates, the summary quotes the last. If those who use a service are "
            "also likelier to take part, multipliers and recaptures give too small a size."
        )
        yield Table((say("Method"), say("People (confidence interval)")), tuple(rows), note=note)
        yield from chart(passed, say) if len(sites) > 1 else ()


def _numbers(passed: Passed, say: Words) -> Iterator[Block]:
    if passed.of(Part.NUMBERS):
        how = say(
            "These numbers come from the population's size and the survey's shares. Those not on treatment include "
            "the undiagnosed."
        )
        yield Paragraph(f"{how} {whom_numbers_describe(passed, say)}".strip())
    for adjusted in (True, False):
        if by_quantity := numbers(passed, adjusted=adjusted):
            yield Heading(cascade.version(say, adjusted=adjusted), 3)
            columns = [(say(name), by_quantity[key]) for key, name in NUMBERS.items() if key in by_quantity]
            yield tables.side_by_side(columns, say)
