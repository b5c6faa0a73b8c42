"""The team's or a model's page for Word, and its figures as files. They hold what the page does, and no more."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hiddenpop.report.documents.word_tables import Cell, Row
from hiddenpop.report.figures.style import Drawings, house_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILE_DPI, _WORD_DPI = 300, 150
_FOLDED = "ancestor::details[not(@open)]"  # what the page does not print either
_BLOCKS = (
    "//body//*[self::h1 or self::h2 or self::h3 or self::p or self::li or self::table or self::figure or self::footer]"
)


def other_files(page: bytes, figures: Drawings, formats: Sequence[str]) -> dict[str, bytes]:
    """The figures' files are numbered in the page's order."""
    if not formats:
        return {}
    import lxml.html

    root = lxml.html.fromstring(page, parser=lxml.html.HTMLParser(encoding="utf-8", huge_tree=True))
    files = {"tables.docx": _word(root, figures)} if "docx" in formats else {}
    addresses = [address for address in root.xpath("//img/@src") if address in figures]
    for number, address in enumerate(addresses, 1):
        for kind in formats:
            if kind != "docx":
                files[f"figure-{number:02d}.{kind}"] = _image(figures[address](), kind, _FILE_DPI)
    return files


def _image(figure: Figure, kind: str, dpi: int) -> bytes:
    image = io.BytesIO()
    with house_style():
        figure.savefig(image, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)
    return image.getvalue()


def _word(root: Any, figures: Drawings) -> bytes:
    from hiddenpop.report.documents.word import WordFile

    marking = "CONFIDENTIAL" if root.find_class("confidential") else ""
    word = WordFile(root.findtext("head/title"), root.get("lang"), marking)
    for element in root.xpath(_BLOCKS + f"[not(ancestor::table or ancestor::li or ancestor::nav or {_FOLDED})]"):
        if element.tag == "table":
            word.table([_row(row) for row in element.iter("tr")])
        elif element.tag == "figure":
            caption = " ".join(map(_text, element.iter("figcaption")))
            for image in element.iter("img"):
                if draw := figures.get(image.get("src")):
                    word.picture(_image(draw(), "png", _WORD_DPI), image.get("alt"), caption)
        elif element.tag in ("h1", "h2", "h3"):
            word.heading(_text(element), int(element.tag[1]))
        else:
            word.paragraph(_text(element), _style(element), keep_with_next="lead" in element.classes)
    return word.content()


def _style(element: Any) -> str:
    if element.tag == "li":
        parent = element.getparent()
        return "List Number" if parent.tag == "ol" else "Caution" if "warnings" in parent.classes else "List Bullet"
    if "banner" in element.classes:
        return "Banner"
    return "Note" if element.tag == "footer" or "soft" in element.classes else "Normal"


def _row(row: Any) -> Row:
    """Without the column of small plots, which only repeats the numbers."""
    sources = [cell for cell in row if "plot" not in cell.classes]
    header = row.getparent().tag == "thead"
    if header and row.xpath("../../tbody/tr/td[@class='plot']"):
        sources.pop()
    cells = tuple(
        Cell(_text(cell), int(cell.get("colspan", 1)), "num" in cell.classes, "strong" in cell.classes)
        for cell in sources
    )
    return Row(cells, "header" if header else "subheading" if "block" in row.classes else "body")


def _text(element: Any) -> str:
    """A remark that the page sets apart in grey is put in brackets."""
    parts = [element.text or ""]
    for child in element:
        text = _text(child)
        parts += [f"({text})" if text and "soft" in child.classes else text, child.tail or ""]
    return " ".join("".join(parts).split())
