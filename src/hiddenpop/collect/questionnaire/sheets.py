"""Read an XLSForm's sheets."""

from __future__ import annotations

import re
from pathlib import Path

from hiddenpop.errors import InputError
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.formats.workbook import is_workbook, read_sheets
from hiddenpop.files.read import read_bytes

Rows = dict[int, dict[str, str]]  # by row number: the filled cells

MOST_ROWS = {"survey": 3000, "choices": 20_000, "external_choices": 20_000, "settings": 10}
_LARGEST_FILE = 20_000_000


def read_xlsform(path: Path) -> dict[str, Rows]:
    data = read_bytes(path, _LARGEST_FILE)
    grids = (
        {name.strip().lower(): grid for name, grid in read_sheets(path.name, data).items()} if is_workbook(data) else {}
    )
    if "survey" not in grids:
        raise InputError(f"{path.name} is not an XLSForm: a workbook with a sheet called survey.")
    sheets = {}
    for name, most in MOST_ROWS.items():
        header, *cells = [[cell_text(cell).strip() for cell in row] for row in grids.get(name, [[]])]
        header = [
            head + mark + language
            for head, mark, language in (
                re.sub(r"^[^:]+", lambda h: h[0].lower(), cell).partition("::") for cell in header
            )
        ]
        rows = {
            number: {key: cell for key, cell in zip(header, row, strict=False) if key and cell}
            for number, row in enumerate(cells, 2)
        }
        sheets[name] = {number: row for number, row in rows.items() if row}
        if len(sheets[name]) > most:
            raise InputError(f"{path.name}, sheet {name} has over {most:,} rows, which is the limit.")
    after = max(sheets["choices"], default=1)
    sheets["choices"] |= {after + number: row for number, row in sheets.pop("external_choices").items()}
    return sheets
