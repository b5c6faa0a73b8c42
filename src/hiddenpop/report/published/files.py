"""The published report and the summary sheet, as files."""

from __future__ import annotations

from collections.abc import Sequence

from hiddenpop.options.outputs import PARTS
from hiddenpop.report.disclosure.passed import Passed
from hiddenpop.report.published.chapters import arranged, contents, numbered
from hiddenpop.report.published.charts import draw
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.published.document import Document, Figure
from hiddenpop.report.published.languages.catalogue import words_in
from hiddenpop.report.published.page import web_page
from hiddenpop.report.published.parts import indicators, methods
from hiddenpop.report.published.parts.cascade import cascade
from hiddenpop.report.published.parts.cautions import cautions
from hiddenpop.report.published.parts.change import change
from hiddenpop.report.published.parts.checklist import checklist
from hiddenpop.report.published.parts.front import document
from hiddenpop.report.published.parts.further import further
from hiddenpop.report.published.parts.nation import nation
from hiddenpop.report.published.parts.opening import opening
from hiddenpop.report.published.parts.priority import priority
from hiddenpop.report.published.parts.questions import questions
from hiddenpop.report.published.parts.sample import sample
from hiddenpop.report.published.parts.size import size
from hiddenpop.report.published.summary import summary

WORD_REPORT = "tables.docx"


def published_files(passed: Passed, cover: Cover) -> dict[str, bytes]:
    return document_files(compose(passed, cover), cover.also)


def summary_files(passed: Passed, cover: Cover) -> dict[str, bytes]:
    sheet = summary(passed, cover)
    return {"summary.html": web_page(sheet)} | ({"summary.docx": _for_word(sheet)} if "docx" in cover.also else {})


def _for_word(composed: Document) -> bytes:
    from hiddenpop.report.published.word import word_file

    return word_file(composed)


def document_files(composed: Document, also: Sequence[str]) -> dict[str, bytes]:
    """Files by name: the page, and whichever of docx, svg and png are in `also`."""
    files = {"report.html": web_page(composed)}
    if "docx" in also:
        files[WORD_REPORT] = _for_word(composed)
    for number, chart in enumerate((block for block in composed.blocks if isinstance(block, Figure)), 1):
        if "svg" in also:
            files[f"figure-{number:02d}.svg"] = draw(chart).svg()
        if "png" in also:
            files[f"figure-{number:02d}.png"] = draw(chart).png(dpi=300)
    return files


def compose(passed: Passed, cover: Cover) -> Document:
    say, cite = words_in(cover.language, cover.translations), methods.References()
    parts = {
        "sample": sample(passed, say),
        "priority": priority(passed, cover.priority, say),
        "prevalence": indicators.prevalence(passed, say),
        "cascade": cascade(passed, say),
        "incidence": indicators.incidence(passed, say),
        "size": size(passed, say),
        "nation": nation(passed, say),
        "indicators": indicators.indicators(passed, say),
        "infections": indicators.infections(passed, say),
        "change": change(passed, say),
        "further": further(passed, say),
        "questions": questions(passed, say),
        "cautions": cautions(passed, say),
        "methods": methods.methods(passed, say, cite),
        "reading": methods.how_to_read(say),
        "checklist": checklist(passed, cover.checklist, say, cite),
    }
    body = numbered([*arranged({name: list(parts[name]) for name in PARTS}, cover.chapters), *cite.blocks(say)], say)
    listed = [contents(body, say)] if passed.design else []  # a single method's report is too short to need them
    return document(passed, cover, say, [*opening(passed, cover, say), *listed, *body])
