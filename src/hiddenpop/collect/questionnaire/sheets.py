"""Read an XLSForm's sheets."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from hiddenpop.errors import InputError, name_rows, quote
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.formats.workbook import is_workbook, read_sheets
from hiddenpop.files.read import read_bytes
from hiddenpop.results import Note

Rows = dict[int, dict[str, str]]  # by row number: the filled cells

MOST_ROWS = {"survey": 3000, "choices": 20_000, "external_choices": 20_000, "settings": 10}
_LARGEST_FILE = 20_000_000


def read_xlsform(path: Path, notes: list[Note]) -> dict[str, Rows]:
    data = read_bytes(path, _LARGEST_FILE)
    grids = (
        {name.strip().lower(): grid for name, grid in read_sheets(path.name, data).items()} if is_workbook(data) else {}
    )
    if "survey" not in grids:
        raise InputError(f"{path.name} is not an XLSForm: a workbook with a sheet called survey.")
    sheets = {}
    for name, most in MOST_ROWS.items():
        grid = [[cell_text(cell).strip() for cell in row] for row in grids.get(name, [[]])]
        sheets[name] = _filled_rows(f"{path.name}, sheet {name}", grid, notes)
        if len(sheets[name]) > most:
            raise InputError(f"{path.name}, sheet {name} has over {most:,} rows, which is the limit.")
    after = max(sheets["choices"], default=1)
    sheets["choices"] |= {after + number: row for number, row in sheets.pop("external_choices").items()}
    return sheets


def _filled_rows(source: str, grid: Sequence[Sequence[str]], notes: list[Note]) -> Rows:
    """Columns are named in lower case, but for the language after a colon."""
    header = [re.sub(r"^[^:]+", lambda name: name[0].lower(), cell) for cell in grid[0]]
    rows: Rows = {}
    clashes: dict[str, list[int]] = {}  # by column: the rows in which it has two different cells
    for number, cells in enumerate(grid[1:], 2):
        for column, cell in zip(header, cells, strict=False):
            if column and cell:
                row = rows.setdefault(number, {})
                if row.get(column, cell) != cell:
                    clashes.setdefault(column, []).append(number)
                row[column] = cell
    for column, numbers in clashes.items():
        summary = f"{source} has more than one column {quote(column)}. Only the last is used, in {name_rows(numbers)}."
        notes.append(Note(summary, warning=True, kind="form-column-twice", subject=column))
    return rows
