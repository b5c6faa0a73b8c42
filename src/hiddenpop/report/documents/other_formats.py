"""The report's tables for Word, and its figures as files. They withhold whatever the page does."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from hiddenpop.errors import require_choice
from hiddenpop.report.figures.style import house_style

FORMATS = ("docx", "svg", "png")


def other_files(page: bytes, figures: Sequence[Figure], formats: Sequence[str]) -> dict[str, bytes]:
    files = {}
    for kind in formats:
        require_choice("--also", kind, FORMATS)
        if kind == "docx":
            files["tables.docx"] = _word(page)
            continue
        for number, figure in enumerate(figures, 1):
            image = io.BytesIO()
            with house_style():
                figure.savefig(image, format=kind, dpi=300, metadata={"Date": None} if kind == "svg" else None)
            files[f"figure-{number:02d}.{kind}"] = image.getvalue()
    return files


def _text(element: Any) -> str:
    return " ".join(
        "".join(letter for letter in element.text_content() if letter.isprintable() or letter.isspace()).split()
    )


def _word(page: bytes) -> bytes:
    import docx
    import lxml.html

    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    for element in lxml.html.fromstring(page.decode()).xpath(
        "//body//*[self::h1 or self::h2 or self::h3 or self::p or self::li or self::table]"
    ):
        if element.tag == "table":
            _add_table(document, element)
        elif element.tag in ("p", "li"):
            document.add_paragraph(_text(element), "List Bullet" if element.tag == "li" else None)
        else:
            document.add_heading(_text(element), int(element.tag[1]) - 1)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _add_table(document: Any, source: Any) -> None:
    rows = [row.xpath("*[not(@class='plot')]") for row in source.iter("tr")]
    width = min((sum(int(cell.get("colspan", 1)) for cell in row) for row in rows), default=0)
    table = document.add_table(0, width, "Light List Accent 1")
    for row in rows:
        cells, at = table.add_row().cells, 0
        for cell in row:
            if at < width:
                end = min(at + int(cell.get("colspan", 1)), width)
                target = cells[at].merge(cells[end - 1]) if end > at + 1 else cells[at]
                target.text, at = _text(cell), end
    document.add_paragraph()
