"""What python-calamine reads as a blank: error cells, formulas never calculated, and OpenDocument's merged cells."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from hiddenpop.errors import InputError, quote
from hiddenpop.files import limits
from hiddenpop.files.formats.old_excel import errors_in_xls

Place = tuple[int, int]  # row and column, from 0

UNCALCULATED = "#UNCALCULATED"
_CHUNK = 4_000_000
_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')
_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)><(?:\w+:)?(?:v>[^<]|is>|f[ >])')
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d{1,7})""")
_ERROR = re.compile(rb"""t=["']e["'][^<>]*(?<!/)>""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)")
_ROW_END = re.compile(rb"</(\w+:|)row>")
_CELL_END = re.compile(rb"</(?:\w+:)?c>")
_TEXT_RESULT = re.compile(rb"""t=["'](str|inlineStr)["']""")


def address(place: Place) -> str:
    """(19, 1) is B20."""
    letters, left = "", place[1] + 1
    while left:
        left, letter = divmod(left - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{place[0] + 1}"


def _place(letters: bytes, digits: bytes) -> Place:
    return int(digits) - 1, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def check_extent(source: str, archive: zipfile.ZipFile) -> None:
    """Refuse a sheet that spans too many cells. Its stated extent counts formatted cells, so is only a first test."""
    for name in archive.namelist():
        if not (name.startswith("xl/worksheets/") and name.endswith(".xml")):
            continue
        with archive.open(name) as part:
            stated = _EXTENT.search(part.read(4096))
        if stated and int(stated[2]) * (_place(*stated.groups())[1] + 1) <= limits.CELLS:
            continue
        if not stated and archive.getinfo(name).file_size > _CHUNK:
            continue  # slow to scan, and python-calamine has a limit of its own
        height = width = 0
        has_cells = False
        for chunk in _whole_rows(archive, name):
            has_cells = has_cells or b"sheetData" in chunk
            if not (cells := _FILLED.findall(chunk)):
                continue
            height = max(height, int(cells[-1][1]))
            width = max(width, *(_place(letters, b"1")[1] + 1 for letters in {cell[0] for cell in cells}))
            if height * width > limits.CELLS:
                limits.check_shape(f"{source}, with cells as far as {address((height - 1, width - 1))},", height, width)
        if stated and not has_cells:
            limits.check_shape(source, int(stated[2]), _place(*stated.groups())[1] + 1)


def _whole_rows(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that never cut a row."""
    with archive.open(name) as part:
        rest = b""
        while piece := part.read(_CHUNK):
            head, mark, tail = piece.rpartition(b"row>")
            if mark:
                yield rest + head + mark
            rest = tail if mark else rest + tail
        yield rest


def error_cells(source: str, data: bytes, sheet: str) -> dict[Place, str] | None:
    """Each such cell's text, as "#REF!". None for .xlsb and the oldest .xls, in which we cannot look."""
    if not data.startswith(b"PK"):
        return errors_in_xls(data, sheet)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _in_open_document(source, archive, sheet)
        if "xl/workbook.xml" in archive.namelist():
            return _in_excel(source, archive, sheet)
    return None


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _in_excel(source: str, archive: zipfile.ZipFile, sheet: str) -> dict[Place, str]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    link = next(_attributes(entry)["id"] for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    path = "xl/" + target.lstrip("/").removeprefix("xl/")
    # Some programs store 0 for every formula, and ask for a calculation on opening.
    only_zeros = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in book.iterfind("{*}calcPr"))
    found: list[tuple[bytes, str]] = []
    zeros: list[tuple[bytes, str]] = []
    for chunk in _whole_rows(archive, path):
        for match in _ERROR.finditer(chunk) if b'"e"' in chunk or b"'e'" in chunk else ():
            tag, value = _cell_at(chunk, chunk.rfind(b"<", 0, match.start()))
            if value:
                found.append((tag, value.decode(errors="replace")))
        prefix = row_end[1] if (row_end := _ROW_END.search(chunk)) else b""
        if b"<" + prefix + b"f" not in chunk:  # much quicker than the search below
            continue
        for match in re.finditer(b"<" + prefix + b"f[ >/]", chunk):
            tag, value = _cell_at(chunk, chunk.rfind(b"<", 0, match.start()))
            if not value and not _TEXT_RESULT.search(tag):
                found.append((tag, UNCALCULATED))
            elif only_zeros := only_zeros and value == b"0":
                zeros.append((tag, UNCALCULATED))
    cells = {}
    for tag, text in found + (zeros if only_zeros else []):
        if not (where := _ADDRESS.search(tag)):
            raise InputError(f"{source}, sheet {quote(sheet)} holds {text}. Open it in a spreadsheet and save it.")
        cells[_place(*where.groups())] = text
    return cells


def _cell_at(xml: bytes, start: int) -> tuple[bytes, bytes]:
    """The opening tag and stored value of the cell that starts there."""
    end = _CELL_END.search(xml, start)
    value = _VALUE.search(xml, start, end.start()) if end else None
    return xml[start : xml.find(b">", start)], value[1] if value else b""


def _open_document_cells(
    archive: zipfile.ZipFile, sheet: str, *signs: bytes
) -> Iterator[tuple[range, range, ElementTree.Element]]:
    """Each cell with the rows and columns that it stands for; none if the file holds none of the `signs`."""
    if not any(sign in chunk for chunk in _whole_rows(archive, "content.xml") for sign in signs):
        return
    rows, inside = range(0), False
    with archive.open("content.xml") as part:
        for event, element in ElementTree.iterparse(part, ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                rows, inside = range(0), _attributes(element).get("name") == sheet
            elif event == "end" and element.tag.endswith("}table-row"):
                rows, columns = _next_span(rows, element, "number-rows-repeated"), range(0)
                for cell in element if inside else ():
                    columns = _next_span(columns, cell, "number-columns-repeated")
                    yield rows, columns, cell
                element.clear()


def _next_span(last: range, element: ElementTree.Element, repeats: str) -> range:
    return range(last.stop, last.stop + int(_attributes(element).get(repeats, 1)))


def _in_open_document(source: str, archive: zipfile.ZipFile, sheet: str) -> dict[Place, str]:
    cells: dict[Place, str] = {}
    for rows, columns, cell in _open_document_cells(archive, sheet, b":formula=", b'"error"'):
        about, shown = _attributes(cell), "".join(text for p in cell.iterfind("{*}p") for text in p.itertext())
        if "formula" in about and "value-type" not in about and not len(cell):
            shown = UNCALCULATED
        if ("formula" in about or about.get("value-type") == "error") and re.match(r"#\S|Err:\d", shown):
            limits.check_shape(source, rows.stop, columns.stop)
            cells |= {(row, column): shown for row in rows for column in columns}
    return cells


def merged_in_open_document(data: bytes, sheet: str) -> list[tuple[Place, Place]]:
    """The first and last cell of each merged block; none in any other format."""
    if not data.startswith(b"PK"):
        return []
    blocks = []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" not in archive.namelist():
            return []
        for rows, columns, cell in _open_document_cells(archive, sheet, b"-spanned="):
            height, width = (int(_attributes(cell).get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if height * width > 1:
                blocks.append(((rows[0], columns[0]), (rows[0] + height - 1, columns[0] + width - 1)))
    return blocks
