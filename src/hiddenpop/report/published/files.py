"""The published report as files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from hiddenpop.report.disclosure.passed import Passed
from hiddenpop.report.published.charts import draw
from hiddenpop.report.published.compose import compose
from hiddenpop.report.published.document import Chart, Document
from hiddenpop.report.published.page import web_page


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
    charts = [block for block in document.blocks if isinstance(block, Chart)]
    for number, chart in enumerate(charts, 1):
        if "svg" in also:
            files[f"figure-{number:02d}.svg"] = draw(chart).svg()
        if "png" in also:
            files[f"figure-{number:02d}.png"] = draw(chart).png(dpi=300)
    return files
