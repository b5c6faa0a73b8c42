"""The survey's other questions, with the groups as columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from hiddenpop.report.disclosure.passed import Measure, Part, Passed
from hiddenpop.report.published.document import Block, Heading, Paragraph, Table
from hiddenpop.report.published.languages.words import Words
from hiddenpop.report.published.parts import tables


def questions(passed: Passed, say: Words) -> Iterator[Block]:
    measures = passed.of(Part.QUESTION)
    if not measures:
        return
    yield Heading(say("The survey's questions"), anchor="questions")
    yield Paragraph(say("Each row is among all who answered, unless it says otherwise. Rare answers are not listed."))
    by_question = [list(grouped) for _, grouped in groupby(measures, lambda each: (each.title, each.among, each.key))]
    for groups in tables.column_sets(measures):
        rows = tuple(row for answers in by_question for row in _rows(answers, groups, say))
        header = (say("Question"), *(tables.group_name(group, say) for group in groups))
        yield Table(header, rows, caption=say.joined(dict.fromkeys(say.name(by) for _, by, _ in groups if by)))


def _rows(answers: Sequence[Measure], groups: Sequence[tables.Group], say: Words) -> Iterator[tuple[str, ...]]:
    """One answer takes one row. Several follow a row that has the question and its numbers of respondents."""
    first, whom = answers[0], tables.among(answers[0], say)
    estimates = [{tables.group_of(row): row.estimate for row in answer.rows} for answer in answers]
    if not any(group in by_group for by_group in estimates for group in groups):
        return
    if len(answers) == 1:
        cells = (tables.cell(estimates[0].get(group), first.unit, say) for group in groups)
        yield tables.with_among(tables.subject(first, say), whom, say), *cells
        return
    counts = (
        max((tables.respondents(by_group[group], say) for by_group in estimates if group in by_group), default="")
        for group in groups
    )
    yield tables.with_among(say.name(first.title), whom, say), *counts
    for answer, by_group in zip(answers, estimates, strict=True):
        cells = (tables.cell(by_group.get(group), answer.unit, say, counted=False) for group in groups)
        yield f"– {say.label(answer.level)}", *cells
