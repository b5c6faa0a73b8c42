"""Each round's estimates, and the change between rounds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from hiddenpop.report.disclosure.passed import Measure, Part, Passed, Row, Unit
from hiddenpop.report.published.document import Block, Chart, Heading, Paragraph, Series, Table
from hiddenpop.report.published.languages.words import Words
from hiddenpop.report.published.parts import tables

_MOST_CHARTS = 3
_MOST_LINES = 6
_MOST_ROUNDS_ACROSS = 5


def trends(passed: Passed) -> list[tuple[Measure, Measure | None]]:
    """Each variable's rounds, with its changes if any could be shown. HIV comes first."""
    changes = {(measure.title, measure.level, measure.among): measure for measure in passed.of(Part.CHANGE)}
    hiv = {measure.title for measure in passed.of(Part.PREVALENCE)}
    rounds = sorted(passed.of(Part.ROUNDS), key=lambda measure: measure.key != "hiv" and measure.title not in hiv)
    return [(measure, changes.get((measure.title, measure.level, measure.among))) for measure in rounds]


def direction(row: Row) -> int:
    """1 or -1 if the printed interval lies on one side of zero, and otherwise 0."""
    lower, upper = row.estimate.lower, row.estimate.upper
    return 0 if lower is None or upper is None else (lower > 0) - (upper < 0)


def change(passed: Passed, say: Words) -> Iterator[Block]:
    yield from tables.if_any(Heading(say("Change between rounds"), anchor="change"), _trends(passed, say))


def _trends(passed: Passed, say: Words) -> Iterator[Block]:
    if not passed.of(Part.ROUNDS):
        return
    yield Paragraph(
        say(
            "A change is clear when its confidence interval excludes zero. It can also come from reaching different "
            "people."
        )
    )
    if "standardise_to" in passed.facts:
        year = say.year(passed.facts["standardise_to"])
        yield Paragraph(say("Every round is weighted to the make-up of the {year} round.", year=year))
    for fact, design_effect in passed.facts.items():
        if fact.startswith("published "):
            yield Paragraph(_published(say.year(float(fact.split()[1])), design_effect, say))
    for number, (rounds, changes) in enumerate(trends(passed)):
        whom = tables.among(rounds, say) or say("those who answered")
        yield Heading(tables.with_among(tables.subject(rounds, say), whom, say), 3)
        years = sorted({row.at[0] for row in rounds.rows})
        columns = [
            (say.year(year), replace(rounds, rows=tuple(row for row in rounds.rows if row.at[0] == year)))
            for year in years
        ]
        for start in range(0, len(columns), _MOST_ROUNDS_ACROSS):
            yield tables.side_by_side(columns[start : start + _MOST_ROUNDS_ACROSS], say)
        if changes:
            yield _changes(changes, say)
        if number < _MOST_CHARTS:
            yield from chart(rounds, years, say)


def _published(year: str, design_effect: float, say: Words) -> str:
    if not design_effect:
        return say("The figures of {year} and their confidence intervals are taken from a published table.", year=year)
    return say(
        "The figures of {year} are taken from a published table. Where it gave no confidence interval, one was "
        "assumed from the sample size and a design effect of {effect}.",
        year=year,
        effect=say.number(design_effect),
    )


def _changes(changes: Measure, say: Words) -> Table:
    verdicts = {1: say("Rise"), -1: say("Fall"), 0: say("No clear change")}
    amount = say("Change in percentage points") if changes.unit is Unit.POINTS else say("Change")
    rows = tuple(
        (
            tables.group_name(tables.group_of(row), say),
            "–".join(map(say.year, row.at)),
            tables.cell(row.estimate, changes.unit, say),
            verdicts[direction(row)],
        )
        for row in tables.in_order(changes.rows)
    )
    return Table((say("Group"), say("Rounds"), amount, say("Finding")), rows, caption=amount)


def chart(rounds: Measure, years: list[float], say: Words) -> Iterator[Chart]:
    """A round that is withheld, or given by a bound, keeps its place and breaks the line."""
    sites: dict[str, list[Row]] = {}
    for row in rounds.rows:
        if not row.by:
            sites.setdefault(row.site, []).append(row)
    estimated = Counter(row.site for row in rounds.rows if not row.by and row.estimate.value is not None)
    series = tuple(
        Series(
            tables.group_name((site, "", ""), say),
            tuple(tables.point(row.at[0], row.estimate, rounds.unit, say) for row in rows),
        )
        for site, rows in sites.items()
        if estimated[site] > 1 and (len(estimated) <= _MOST_LINES or not site)
    )
    if series:
        caption = say("{subject}, in each round", subject=tables.subject(rounds, say))
        ticks = tables.ticks((point for line in series for point in line.points), rounds.unit, say)
        yield Chart("lines", series, caption, ticks, tuple((year, say.year(year)) for year in years))
