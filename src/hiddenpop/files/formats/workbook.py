"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace

from hiddenpop.errors import InputError
from hiddenpop.files import limits
from hiddenpop.files.formats.field_apps import is_repeat
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.formats.grid import build_table, header_position
from hiddenpop.files.table import Table, choose_part, tidy

Grid = list[list[object]]

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(source: str, data: bytes) -> dict[str, Grid]:
    """The cells of each sheet that has any, counted from A1."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _check_size(source, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        for sheet in sheets.values():
            limits.check_shape(source, sheet.total_height, sheet.total_width)
        return {
            name: [list(row) for row in sheet.to_python(skip_empty_area=False)]
            for name, sheet in sheets.items()
            if sheet.height
        }
    except (CalamineError, zipfile.BadZipFile, OSError, RuntimeError) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). If it has a password, save a copy without one."
        ) from None


def read_workbook(
    source: str, data: bytes, sheet: str | None, wanted: Callable[[Sequence[str]], bool]
) -> tuple[Table, dict[str, Table]]:
    """The sheet that is meant, and the sheets of its repeats."""
    sheets = read_sheets(source, data)
    if not sheets:
        raise InputError(f"{source} has only empty sheets.")
    headers = {name: _header(grid) for name, grid in sheets.items()}
    repeats = [name for name, header in headers.items() if is_repeat(header)]
    mains = {name: header for name, header in headers.items() if name not in repeats}
    sheet, notes = choose_part(source, "filled sheets", mains if mains and sheet is None else headers, sheet, wanted)
    table = sheet_table(source, sheets[sheet])
    filled = {name: sheet_table(source, sheets[name]) for name in repeats if sheet in mains and len(sheets[name]) > 1}
    return replace(table, notes=(*notes, *table.notes)), filled


def sheet_table(source: str, grid: Grid, header: Sequence[str] = ()) -> Table:
    return build_table(source, "workbook", enumerate(([cell_text(cell) for cell in row] for row in grid), 1), header)


def zipped_texts(source: str, data: bytes) -> dict[str, bytes]:
    """The CSV files in a zip, such as ODK Central's export; none if it is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [
                p for p in archive.infolist() if p.filename.lower().endswith(".csv") and "__MACOSX" not in p.filename
            ]
            if sum(part.file_size for part in parts) > limits.FILE_BYTES:
                raise InputError(f"{source} unpacks to more than {limits.FILE_BYTES // 10**6} MB, which is the limit.")
            return {part.filename: archive.read(part) for part in parts}
    except (zipfile.BadZipFile, RuntimeError, OSError, EOFError, zlib.error):
        return {}  # opening it as a workbook will say what is wrong


def _header(grid: Grid) -> list[str]:
    top = [[tidy(cell_text(cell)) for cell in row] for row in grid[:50]]
    return top[header_position(top)]


def _check_size(source: str, data: bytes) -> None:
    """Refuse before unpacking: a small file can unpack to gigabytes, or span billions of empty cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to more than {limits.UNPACKED_BYTES // 10**6:,} MB, which is the limit. "
                "Save the sheet as CSV."
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as part:
                    extent = _EXTENT.search(part.read(4096))
                if extent:
                    columns = sum((letter - 64) * 26**place for place, letter in enumerate(extent[1][::-1]))
                    if int(extent[2]) * columns > limits.CELLS:
                        limits.check_shape(source, int(extent[2]), columns)
