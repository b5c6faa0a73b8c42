"""The published report for Word."""

from __future__ import annotations

from itertools import pairwise

from hiddenpop.report.documents.word import WordFile
from hiddenpop.report.documents.word_tables import Cell, Row
from hiddenpop.report.published.charts import describe, draw
from hiddenpop.report.published.document import Bullets, Contents, Document, Heading, Highlights, Paragraph, Table
from hiddenpop.report.published.pagination import heads, introduces, later_scale, opening_length, opening_scale

_DPI = 200
_PARAGRAPHS = {"plain": "Normal", "banner": "Banner", "lead": "Lead", "note": "Note"}
_LISTS = {"plain": "List Bullet", "cautions": "Caution", "messages": "Message", "numbered": "List Number"}


def word_file(document: Document) -> bytes:
    word = WordFile(document.title, document.language)
    if document.logo:
        word.logo(document.logo)
    word.heading(document.title, 1)
    opening, scale, later = opening_length(document), opening_scale(document), later_scale(document)
    for number, block in enumerate(document.blocks):
        word.scale = scale if number < opening else later
        match block:
            case Heading():
                word.heading(block.numbered, block.level, block.new_page, block.anchor)
            case Contents():
                word.contents(block.title, [(chapter.numbered, chapter.anchor) for chapter in block.chapters])
            case Paragraph():
                word.paragraph(block.text, _PARAGRAPHS[block.style], introduces(document, number))
            case Bullets():
                for item in block.items:
                    word.paragraph(item, _LISTS[block.style])
            case Highlights():
                word.highlights(block.items)
            case Table():
                if block.caption:
                    word.paragraph(block.caption, "Table Caption", keep_with_next=True)
                word.table(_rows(block), keep_with_next=bool(block.note))
                if block.note:
                    word.paragraph(block.note, "Note")
            case _:
                word.picture(draw(block).png(_DPI), describe(block), block.caption)
    word.paragraph(document.footer, "Note")
    return word.content()


def _rows(table: Table) -> list[Row]:
    def cells(texts: tuple[str, ...]) -> tuple[Cell, ...]:
        return tuple(Cell(text, right=column > 0 and not table.prose) for column, text in enumerate(texts))

    rows = [Row(cells(table.header), "header")]
    for texts, following in pairwise((*table.rows, ())):
        if len(texts) == 1:
            rows.append(Row((Cell(texts[0], len(table.header)),), "subheading"))
        else:
            question = heads(texts, following)
            rows.append(Row((Cell(texts[0], bold=question), *cells(texts)[1:]), keep_with_next=question))
    return rows
