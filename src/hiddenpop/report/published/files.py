"""The published report as files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.report.disclosure.passed import Passed
from hiddenpop.report.published.charts import draw
from hiddenpop.report.published.document import Block, Chart, Document, Heading, Map, Paragraph
from hiddenpop.report.published.languages.catalogue import ENGLISH, words_in
from hiddenpop.report.published.languages.words import Words
from hiddenpop.report.published.page import web_page
from hiddenpop.report.published.parts import methods
from hiddenpop.report.published.parts.cascade import cascade
from hiddenpop.report.published.parts.cautions import cautions
from hiddenpop.report.published.parts.change import change
from hiddenpop.report.published.parts.checklist import checklist
from hiddenpop.report.published.parts.further import further
from hiddenpop.report.published.parts.indicators import incidence, indicators, infections
from hiddenpop.report.published.parts.nation import nation
from hiddenpop.report.published.parts.opening import opening
from hiddenpop.report.published.parts.questions import questions
from hiddenpop.report.published.parts.size import size
from hiddenpop.version import VERSION

_PARTS = (
    indicators,
    cascade,
    size,
    nation,
    change,
    incidence,
    infections,
    further,
    questions,
    cautions,
    methods.sample,
)


def published_files(
    passed: Passed, language: str, also: Sequence[str], translations: Path | None = None
) -> dict[str, bytes]:
    return document_files(compose(passed, language, translations), also)


def document_files(document: Document, also: Sequence[str]) -> dict[str, bytes]:
    """Files by name: the page, and whichever of docx, svg and png are in `also`."""
    files = {"report.html": web_page(document)}
    if "docx" in also:
        from hiddenpop.report.published.word import word_file

        files["tables.docx"] = word_file(document)
    charts = [block for block in document.blocks if isinstance(block, Chart | Map)]
    for number, chart in enumerate(charts, 1):
        if "svg" in also:
            files[f"figure-{number:02d}.svg"] = draw(chart).svg()
        if "png" in also:
            files[f"figure-{number:02d}.png"] = draw(chart).png(dpi=300)
    return files


def compose(passed: Passed, language: str, translations: Path | None = None) -> Document:
    """`translations` is a study's corrected copy of the language's catalogue."""
    say, cite = words_in(language, translations), methods.References()
    first_page = [*_notices(passed, say, corrected=translations is not None), *opening(passed, say)]
    rest = [block for part in _PARTS for block in part(passed, say)]
    rest += [*methods.methods(passed, say, cite), *methods.how_to_read(say), *checklist(passed, say, cite)]
    rest += cite.blocks(say)
    if passed.design and isinstance(rest[0], Heading):  # a single method's summary is too short to fill a page
        rest[0] = replace(rest[0], new_page=True)
    usual = say("Respondent-driven survey: results") if passed.designs == (RECRUITMENT,) else say("Survey results")
    title = passed.title or usual
    return Document(language, title, (*first_page, *rest), say("Made with hiddenpop {version}.", version=VERSION))


def _notices(passed: Passed, say: Words, *, corrected: bool) -> Iterator[Block]:
    if passed.simulated:
        yield Paragraph(say("These data are simulated. They describe no real people."), "banner")
    if say.language != ENGLISH and corrected:
        yield Paragraph(say("Machine-translated from English, with the study team's corrections."), "note")
    elif say.language != ENGLISH:
        yield Paragraph(say("Machine-translated from English, and not checked by a translator."), "note")
