"""One table of the indicators that a ministry asks for first, by site."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hiddenpop.report.disclosure.passed import Measure, Part, Passed
from hiddenpop.report.published.document import Block, Heading, Table
from hiddenpop.report.published.languages.words import Words
from hiddenpop.report.published.parts import cascade, size, tables

_MOST_UNASKED = 10


def chosen_indicators(passed: Passed, wanted: Sequence[str]) -> list[Measure]:
    """Those that the team named, in its order; or else the first few. Treatment is a step of any cascade."""
    found = passed.of(Part.INDICATOR)
    if wanted:
        return [measure for name in wanted for measure in found if name in (measure.key, measure.title)]
    return [each for each in found if each.key != "art_coverage" or not passed.of(Part.CASCADE)][:_MOST_UNASKED]


def priority(passed: Passed, wanted: Sequence[str], say: Words) -> Iterator[Block]:
    steps = cascade.steps(passed, "conditional", adjusted=cascade.leads_adjusted(passed))
    named = [
        *(
            (tables.with_among(say("HIV prevalence"), tables.among(each, say), say), each)
            for each in passed.of(Part.PREVALENCE)
        ),
        *(
            (tables.with_among(say(cascade.STEPS[step]), say(cascade.AMONG[step]), say), each)
            for step, each in steps.items()
        ),
        *(
            (tables.with_among(say("HIV incidence"), tables.among(each, say), say), each)
            for each in passed.of(Part.INCIDENCE)
        ),
        (
            say("People who attend venues") if size.is_of_venues(passed) else say("Population size"),
            size.best_size(passed),
        ),
        *((say.standard(each.title), each) for each in chosen_indicators(passed, wanted)),
    ]
    named = [(name, replace(each, rows=tuple(row for row in each.rows if not row.by))) for name, each in named]
    named = [(name, each) for name, each in named if each.rows]
    if passed.design is None or len(named) < 2:
        return
    yield Heading(say("Priority indicators"), anchor="priority")
    version = cascade.version(say, adjusted=cascade.leads_adjusted(passed))
    notes = [say.pair(say("The treatment cascade"), version) + "."] if steps else []
    notes += [say("The later tables say whom each indicator is among.")] if passed.of(Part.INDICATOR) else []
    for groups in tables.column_sets(each for _, each in named):
        rows = []
        for name, measure in named:
            own = {
                tables.group_of(row): tables.cell(row.estimate, measure.unit, say, counted=False)
                for row in measure.rows
            }
            rows.append((name, *(own.get(group, "") for group in groups)))
        header = (say("Indicator"), *(tables.group_name(group, say) for group in groups))
        yield Table(header, tuple(rows), note=" ".join(notes))
