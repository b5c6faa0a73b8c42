"""A table as Word's XML. It is written whole, since python-docx slows with every row that is added."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape

from hiddenpop.report.figures.drawing import printable

NAVY = "12395B"
_SUBHEADING, _WASH, _BAND = "DAE5F0", "EEF3F8", "F3F5F8"
TEXT_WIDTH = 9860  # in twentieths of a point, as are all lengths here: A4 less margins of 18 mm
_PADDING = 80
_LETTER = 11  # an ample width of a letter, for each point of type size
_SIZES = (9, 8, 7, 6)
_SHORT_TABLE, _SHORT_GROUP = 12, 6  # rows that are never parted
_NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'


@dataclass(frozen=True)
class Cell:
    text: str
    span: int = 1
    right: bool = False  # aligned as a number
    bold: bool = False


@dataclass(frozen=True)
class Row:
    cells: tuple[Cell, ...]
    role: str = "body"  # or header, or subheading
    keep_with_next: bool = False


def table_xml(rows: Sequence[Row], keep_with_next: bool) -> str:
    """Header rows repeat on each page, and no row is split between two.

    Rows are banded, not ruled. Where a rule under a table's first rows falls just past the foot of a page,
    LibreOffice 7.4 shows none of the rows that follow.
    """
    size, widths = _fit(rows)
    lines = []
    for number, row in enumerate(rows):
        last = number == len(rows) - 1
        style = {"header": "TableHeading", "subheading": "TableSubheading"}.get(row.role, "TableText")
        fill = {"header": NAVY, "subheading": _SUBHEADING}.get(row.role, _BAND if number % 2 == 0 else None)
        keep = keep_with_next if last else _stays_with_next(rows, number)
        missing = len(widths) - sum(cell.span for cell in row.cells)
        cells, at = [], 0
        for cell in (*row.cells, *[Cell("")] * missing):
            text = _paragraph(cell.text, style, keep, "right" if cell.right else "left", size, cell.bold)
            cells.append(_cell(text, sum(widths[at : at + cell.span]), cell.span, fill))
            at += cell.span
        repeat = "<w:tblHeader/>" if row.role == "header" else ""
        lines.append(f"<w:tr><w:trPr><w:cantSplit/>{repeat}</w:trPr>{''.join(cells)}</w:tr>")
    return _table(lines, widths, borders="")


def highlights_xml(items: Sequence[tuple[str, str, str]]) -> str:
    """Large figures side by side, each over what it is and its interval."""
    width = TEXT_WIDTH // len(items)
    cells = []
    for figure, name, interval in items:
        size = max(10, min(18, (width - 2 * _PADDING) // (_LETTER * (len(figure) + 1))))
        text = _paragraph(figure, "KeyFigure", size=size) + _paragraph(name, "TableText") + _paragraph(interval, "Note")
        cells.append(_cell(text, width, 1, _WASH))
    row = f"<w:tr><w:trPr><w:cantSplit/></w:trPr>{''.join(cells)}</w:tr>"
    gaps = '<w:tblBorders><w:insideV w:val="single" w:sz="36" w:color="FFFFFF"/></w:tblBorders>'
    return _table([row], [width] * len(items), gaps)


def _stays_with_next(rows: Sequence[Row], number: int) -> bool:
    """No page ends in a heading or in a group's first row, or starts with a group's last. Short groups stay whole."""
    if rows[number].role != "body" or rows[number].keep_with_next:
        return True
    wordy = any(len(cell.text) > 80 for row in rows[:_SHORT_TABLE] for cell in row.cells)
    if len(rows) <= _SHORT_TABLE + 1 and not wordy:
        return True
    if rows[number + 1].role != "body":
        return False
    before = _body_rows(rows[max(0, number - _SHORT_GROUP) : number][::-1])
    after = _body_rows(rows[number + 1 : number + 1 + _SHORT_GROUP])
    return before == 0 or after == 1 or (before + 1 + after < _SHORT_GROUP and not wordy)


def _body_rows(rows: Sequence[Row]) -> int:
    """How many come before the first heading."""
    return next((count for count, row in enumerate(rows) if row.role != "body"), len(rows))


def _fit(rows: Sequence[Row]) -> tuple[int, list[int]]:
    """The largest type at which no word need be broken, and the columns' widths.

    Each column gets its longest word, or a number with its interval. What is left goes to the columns in
    proportion to how much more they need to hold their longest cell on one line.
    """
    count = max(sum(cell.span for cell in row.cells) for row in rows)
    columns: list[list[tuple[Cell, str]]] = [[] for _ in range(count)]
    for row in rows:
        at = 0
        for cell in row.cells:
            if cell.span == 1:
                columns[at].append((cell, row.role))
            at += cell.span
    needs = [_letters_needed(column, first=at == 0) for at, column in enumerate(columns)]
    words, numbers, whole = (list(letters) for letters in zip(*needs, strict=True))

    def measured(letters: list[int], size: int) -> list[int]:
        return [length * _LETTER * size + 2 * _PADDING for length in letters]

    choices = [(numbers, size) for size in _SIZES[:2]] + [(words, size) for size in _SIZES[1:]]
    letters, size = next((choice for choice in choices if sum(measured(*choice)) <= TEXT_WIDTH), choices[-1])
    least = measured(letters, size)
    wanted = [max(0, most - width) for most, width in zip(measured(whole, size), least, strict=True)]
    granted = min(1, max(0, TEXT_WIDTH - sum(least)) / max(1, sum(wanted)))
    widths = [width + granted * more for width, more in zip(least, wanted, strict=True)]
    return size, [int(width * TEXT_WIDTH / sum(widths)) for width in widths]


def _letters_needed(column: Sequence[tuple[Cell, str]], first: bool) -> tuple[int, int, int]:
    """The widths at which no word is broken; nor most numbers; nor any short text. Each cell is with its row's role."""
    words = max((min(20, 1 + len(word)) for cell, _ in column for word in cell.text.split(" ")), default=1)
    lengths = sorted(len(cell.text) for cell, role in column if cell.right and role == "body")
    numbers = lengths[int(0.95 * len(lengths))] if lengths else 0  # a few long ones do not widen a long table
    most = 50 if first else 110
    texts = [
        min(len(cell.text), 24 if role == "header" else most)
        for cell, role in column
        if role == "header" or not cell.right
    ]
    whole = max([numbers, *texts])
    words = max(words, min(whole, 22) if first else 0)
    return words, max(words, numbers), whole


def _table(rows: Sequence[str], widths: Sequence[int], borders: str) -> str:
    padding = "".join(f'<w:{side} w:w="{_PADDING}" w:type="dxa"/>' for side in ("left", "right"))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl {_NAMESPACE}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>{borders}'
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{padding}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _cell(paragraphs: str, width: int, span: int, fill: str | None) -> str:
    spanning = f'<w:gridSpan w:val="{span}"/>' if span > 1 else ""
    shading = f'<w:shd w:val="clear" w:color="auto" w:fill="{fill}"/>' if fill else ""
    return f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{spanning}{shading}</w:tcPr>{paragraphs}</w:tc>'


def _paragraph(
    text: str, style: str, keep: bool = False, align: str = "left", size: int = 9, bold: bool = False
) -> str:
    layout = f'<w:pStyle w:val="{style}"/>{"<w:keepNext/>" if keep else ""}<w:jc w:val="{align}"/>'
    font = ("<w:b/>" if bold else "") + ("" if size == _SIZES[0] else f'<w:sz w:val="{2 * size}"/>')
    run = f'<w:r><w:rPr>{font}</w:rPr><w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'
    return f"<w:p><w:pPr>{layout}</w:pPr>{run}</w:p>"
