"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from xml.etree.ElementTree import ParseError

from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.files import limits
from hiddenpop.files.formats.error_values import ERROR, REMEDY
from hiddenpop.files.formats.field_apps import is_repeat
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.formats.grid import build_table, header_position
from hiddenpop.files.formats.merged_cells import Block, Grid, top_texts, unmerge
from hiddenpop.files.formats.sheet_errors import (
    UNCALCULATED,
    Place,
    address,
    check_extent,
    error_cells,
    merged_in_open_document,
)
from hiddenpop.files.table import Table, choose_part
from hiddenpop.results import Note

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NOT_FOUND, _SPSS_MISSING = "#N/A", "#NULL!"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(source: str, data: bytes) -> dict[str, Grid]:
    """The cells of each sheet that has any, counted from A1. An error cell holds its text, as "#REF!"."""
    grids = {}
    for name, (grid, merged) in _open(source, data).items():
        with _opening(source):
            _write_in(source, grid, error_cells(source, data, name) or {})
        if merged:
            unmerge(grid, merged)
        grids[name] = grid
    return grids


def read_workbook(
    source: str, data: bytes, sheet: str | None, wanted: Callable[[Sequence[str]], bool]
) -> tuple[Table, dict[str, Table]]:
    """The sheet that is meant, and the sheets of its repeats."""
    sheets = _open(source, data)
    if not sheets:
        raise InputError(f"{source} has only empty sheets, or formulas that were never calculated.")
    headers = {name: _header(*content) for name, content in sheets.items()}
    repeats = [name for name, header in headers.items() if is_repeat(header)]
    mains = {name: header for name, header in headers.items() if name not in repeats}
    sheet, notes = choose_part(source, "filled sheets", mains if mains and sheet is None else headers, sheet, wanted)
    table = _data_table(source, data, sheet, *sheets[sheet])
    filled = {
        name: _data_table(source, data, name, *sheets[name])
        for name in repeats
        if sheet in mains and len(sheets[name][0]) > 1
    }
    return replace(table, notes=(*notes, *table.notes)), filled


def sheet_table(source: str, grid: Grid, header: Sequence[str] = ()) -> Table:
    """A sheet of settings or parameters, in which no error cell can pass for a blank."""
    errors = {
        (row, column): cell
        for row, cells in enumerate(grid)
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and (cell in (UNCALCULATED, _NOT_FOUND) or ERROR.fullmatch(cell))
    }
    _refuse_uncalculated(source, errors)
    if errors:
        cells = listing(f"{text} in cell {address(place)}" for place, text in errors.items())
        raise InputError(f"{source}: {count(len(errors), 'spreadsheet error')} ({cells}). {REMEDY}")
    return _as_table(source, grid, header)


@contextmanager
def _opening(source: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, KeyError, OSError, RuntimeError) as error:
        if "limit exceeded" in str(error):
            raise InputError(
                f"{source} spans more than {limits.CELLS:,} cells, which is the limit. "
                "Delete any stray cells beyond the table."
            ) from None
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). If it has a password, save a copy without one."
        ) from None


def _open(source: str, data: bytes) -> dict[str, tuple[Grid, list[Block]]]:
    from python_calamine import CalamineWorkbook

    with _opening(source):
        if data.startswith(_ZIP):
            _check_size(source, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        for sheet in sheets.values():
            limits.check_shape(source, sheet.total_height, sheet.total_width)
        return {
            name: (
                [list(row) for row in sheet.to_python(skip_empty_area=False)],
                sheet.merged_cell_ranges or merged_in_open_document(data, name),
            )
            for name, sheet in sheets.items()
            if sheet.height
        }


def _data_table(source: str, data: bytes, name: str, grid: Grid, merged: Sequence[Block]) -> Table:
    """#N/A is how a look-up says that it found nothing, and #NULL! is how SPSS writes a missing value."""
    with _opening(source):
        found = error_cells(source, data, name)
    errors, notes = found or {}, []
    if found is None:
        summary = (
            "In this kind of workbook, an error such as #REF! cannot be told from a blank. "
            "If the sheet has formulas, save it as .xlsx."
        )
        notes.append(Note(summary, warning=True, kind="errors-unseen"))
    _refuse_uncalculated(f"{source}, sheet {quote(name)}", errors)
    if absent := [address(place) for place, text in errors.items() if text == _NOT_FOUND]:
        summary = f"{count(len(absent), 'cell')} of #N/A read as missing. Check that no look-up failed by mistake."
        notes.append(Note(summary, f"sheet {quote(name)}, {listing(absent)}", warning=True, kind="spreadsheet-errors"))
    _write_in(source, grid, {at: text for at, text in errors.items() if text not in (_NOT_FOUND, _SPSS_MISSING)})
    notes += unmerge(grid, merged)
    table = _as_table(source, grid)
    return replace(table, notes=(*notes, *table.notes))


def _as_table(source: str, grid: Grid, header: Sequence[str] = ()) -> Table:
    return build_table(source, "workbook", enumerate(([cell_text(cell) for cell in row] for row in grid), 1), header)


def _write_in(source: str, grid: Grid, errors: Mapping[Place, str]) -> None:
    if not errors:
        return
    height = max(len(grid), 1 + max(row for row, _ in errors))
    width = max(len(grid[0]), 1 + max(column for _, column in errors))
    limits.check_shape(source, height, width)
    grid.extend([] for _ in range(height - len(grid)))
    for cells in grid:
        cells.extend([""] * (width - len(cells)))
    for (row, column), text in errors.items():
        grid[row][column] = text


def _refuse_uncalculated(source: str, errors: Mapping[Place, str]) -> None:
    if cells := [address(place) for place, text in errors.items() if text == UNCALCULATED]:
        raise InputError(
            f"{source}: {count(len(cells), 'formula was', 'formulas were')} never calculated, so no value is stored "
            f"({listing(cells)}). Open the file in Excel or LibreOffice, recalculate it (Ctrl+Alt+F9 in Excel, "
            "Ctrl+Shift+F9 in LibreOffice) and save it."
        )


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


def _header(grid: Grid, merged: Sequence[Block]) -> list[str]:
    copy: Grid = [list(row) for row in top_texts(grid)]
    unmerge(copy, merged)
    top = top_texts(copy)
    return top[header_position(top)]


def _check_size(source: str, data: bytes) -> None:
    """Refuse before unpacking: a small file can unpack to gigabytes, or span billions of empty cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to more than {limits.UNPACKED_BYTES // 10**6:,} MB, which is the limit. "
                "Save the sheet as CSV."
            )
        check_extent(source, archive)
