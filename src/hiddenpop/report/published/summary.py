"""The summary sheet: two pages, led by charts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from hiddenpop.report.disclosure.passed import Part, Passed, Shown, Unit
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.published.document import Block, Bullets, Chart, Document, Heading, Paragraph, Series
from hiddenpop.report.published.languages.catalogue import words_in
from hiddenpop.report.published.languages.words import ROUGH_MARK, WITHHELD_MARK, Words
from hiddenpop.report.published.pagination import PAGE, height, title_height
from hiddenpop.report.published.parts import cascade, cautions, change, front, indicators, opening, size, tables
from hiddenpop.report.published.parts.nation import national_size
from hiddenpop.report.published.parts.priority import chosen_indicators

_SQUEEZE = 1.2  # a page may hold this much more than fits, in smaller type
_MOST_BARS = 8


def summary(passed: Passed, cover: Cover) -> Document:
    say = words_in(cover.language, cover.translations)
    head = front.document(passed, cover, say, [*front.lead(passed, cover, say), *opening.highlights(passed, say)])
    sections = [] if passed.asking else list(filter(None, _sections(passed, say)))
    closing = [*front.key_messages(cover, say, 2), *cautions.gravest(passed, say, alone=True), _marks(say)]
    room = 2 * _SQUEEZE * PAGE - title_height(head, 1) - height([*head.blocks, *closing])
    others = [] if passed.asking else _indicators(passed, cover, say)
    if others and height([*others, *(block for section in sections for block in section)]) < room - PAGE / 5:
        sections.append(others)
    if not sections and not passed.asking and (found := opening.findings(passed, say)):
        sections.append([Bullets(tuple(found))])
    return replace(head, blocks=_on_two_pages(head, [*sections, closing]), is_sheet=True)


def _on_two_pages(head: Document, sections: list[list[Block]]) -> tuple[Block, ...]:
    """The break comes where it leaves the fuller page least full. A short sheet has none."""

    def pages(first: int) -> tuple[list[Block], list[Block]]:
        before, after = ([block for each in side for block in each] for side in (sections[:first], sections[first:]))
        return [*head.blocks, *before], after

    def fullest(first: int) -> float:
        front_page, back_page = pages(first)
        return max(title_height(head, 1) + height(front_page), height(back_page), PAGE)

    front_page, back_page = pages(min(reversed(range(1, len(sections) + 1)), key=fullest))
    if back_page and isinstance(back_page[0], Heading):
        back_page[0] = replace(back_page[0], new_page=True)
    return (*front_page, *back_page)


def _section(title: str, charts: Iterable[Chart], sentences: Iterable[str]) -> list[Block]:
    text = " ".join(sentences)
    return tables.if_any(Heading(title), [*islice(charts, 1), *([Paragraph(text)] if text else [])])


def _sections(passed: Passed, say: Words) -> Iterator[list[Block]]:
    for measure in passed.of(Part.PREVALENCE):
        charts = indicators.prevalence_chart(measure, say)
        yield _section(say("HIV prevalence"), charts, opening.of_prevalence(measure, say))
    yield _section(say("The treatment cascade"), cascade.charts(passed, say), opening.of_cascade(passed, say))
    sentences = [*opening.of_people(passed, say), *national_size(passed, say)]
    yield _section(say("Population size"), size.chart(passed, say), sentences)
    for rounds in [rounds for rounds, changes in change.trends(passed) if tables.main_rows(changes)][:1]:
        charts = change.chart(rounds, sorted({row.at[0] for row in rounds.rows}), say)
        yield _section(say("Change between rounds"), charts, opening.of_changes(passed, say))


def _indicators(passed: Passed, cover: Cover, say: Words) -> list[Block]:
    points = tuple(
        tables.point(say.standard(measure.title), row.estimate, Unit.SHARE, say)
        for measure in chosen_indicators(passed, cover.priority)
        for row in measure.rows
        if not row.site and not row.by and row.estimate.shown is not Shown.WITHHELD
    )[:_MOST_BARS]
    caption = say("Each share is among the people whom the full report names, with its confidence interval")
    chart = Chart("intervals", (Series("", points),), caption, tables.ticks(points, Unit.SHARE, say))
    return _section(say("Priority indicators"), [chart] if points else [], ())


def _marks(say: Words) -> Paragraph:
    rough = say("{mark} marks a rough estimate, from fewer than 55 respondents.", mark=ROUGH_MARK)
    withheld = say("{mark} is withheld, to protect respondents.", mark=WITHHELD_MARK)
    more = say("The full report has the methods, and every table.")
    return Paragraph(f"{rough} {withheld} {more}", "note")
