"""What the page and the Word file both need to know to break their pages well. Heights are estimates, in points."""

from __future__ import annotations

import math
from collections.abc import Sequence

from hiddenpop.report.published.charts import draw
from hiddenpop.report.published.document import (
    Block,
    Bullets,
    Chart,
    Contents,
    Document,
    Heading,
    Highlights,
    Paragraph,
    Table,
)

PAGE = 700  # A4 less its margins, and a little to spare
_LOGO, _FOOTER = 55, 30
_LINE, _LETTERS_PER_LINE = 13.5, 102
_SCALES = (1.2, 1.15, 1.1, 1.05, 1.0, 0.95, 0.9, 0.85, 0.8)


def opening_length(document: Document) -> int:
    """How many blocks come before the first forced page break; none if there is no such break."""
    breaks = (
        isinstance(block, Contents) or (isinstance(block, Heading) and block.new_page) for block in document.blocks
    )
    return next((number for number, is_break in enumerate(breaks) if is_break), 0)


def opening_scale(document: Document) -> float:
    """The largest size of type, as a multiple of the usual, at which the opening fits one page."""
    opening = document.blocks[: opening_length(document)]
    if document.is_sheet:
        return _sheet_scale(opening, title_height(document, 1))
    fitting = (
        scale
        for scale in _SCALES
        if opening and scale * (title_height(document, scale) + height(opening, scale)) <= PAGE
    )
    return next(fitting, 1.0)  # one that no size can fit may as well be easy to read


def later_scale(document: Document) -> float:
    """Of all that follows the opening."""
    return _sheet_scale(document.blocks[opening_length(document) :], _FOOTER) if document.is_sheet else 1.0


def _sheet_scale(blocks: Sequence[Block], besides: float) -> float:
    """A sheet is mostly charts, whose heights are known, and so needs less to spare."""
    scales = (step / 20 for step in range(20, 9, -1))
    return next((scale for scale in scales if scale * (besides + height(blocks, scale)) <= 1.08 * PAGE), 0.5)


def title_height(document: Document, scale: float) -> float:
    return 18 + 25 * math.ceil(len(document.title) * scale / 45) + _LOGO * bool(document.logo)


def height(blocks: Sequence[Block], scale: float = 1) -> float:
    return sum(_height(block, scale) for block in blocks)


def closing_start(document: Document) -> int:
    """The first of the blocks that are kept together at the end, so that the last page is not nearly empty."""
    if document.is_sheet:
        return len(document.blocks)
    kept = 0.0
    for number in reversed(range(opening_length(document), len(document.blocks))):
        kept += _height(document.blocks[number], 1)
        if kept > PAGE / 4:
            return number if kept < PAGE / 2 else number + 1
    return len(document.blocks)


def closing_is_thin(document: Document) -> bool:
    """Whether those blocks are so few that the end of the long one before them must come too."""
    return not document.is_sheet and height(document.blocks[closing_start(document) :]) < PAGE / 3


def introduces(document: Document, number: int) -> bool:
    """Whether this block is a paragraph that belongs on the page of the table, list or chart after it."""
    block, *following = document.blocks[number : number + 2]
    leads = isinstance(block, Paragraph) and block.style != "note"
    return leads and any(isinstance(other, Table | Chart | Bullets) for other in following)


def heads(row: tuple[str, ...], following: tuple[str, ...]) -> bool:
    """Whether this row is a question, and the next its first answer, which starts with a dash."""
    return bool(following) and following[0].startswith("–") and not row[0].startswith("–")


def _height(block: Block, scale: float) -> float:
    """Before it is enlarged by `scale`, but with its lines broken as they then will be."""

    def text(words: str, letters: float = _LETTERS_PER_LINE) -> float:
        return math.ceil(len(words) * scale / letters) * _LINE

    match block:
        case Heading():
            return 40 if block.level == 2 else 30
        case Contents():
            return 40 + 18 * len(block.chapters)
        case Paragraph():
            return text(block.text) + (14 if block.style == "banner" else 6)
        case Bullets():
            return 10 + sum(text(item, _LETTERS_PER_LINE - 7) + 3 for item in block.items)
        case Highlights():
            letters = _LETTERS_PER_LINE / max(1, len(block.items)) - 5
            return 65 + max((text(name, letters) + text(limits, letters) for _, name, limits in block.items), default=0)
        case Table():
            return (
                14
                + sum(text(" ".join(row)) + 5 for row in (block.header, *block.rows))
                + text(block.note + block.caption)
            )
        case _:
            return 0.75 * draw(block).height + text(block.caption) + 16
