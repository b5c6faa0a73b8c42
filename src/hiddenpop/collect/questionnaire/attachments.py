"""The CSV files from which a form takes choices and looks up values."""

from __future__ import annotations

import csv
import io
from pathlib import Path

from hiddenpop.errors import InputError
from hiddenpop.files.formats.encoding import decode
from hiddenpop.files.read import read_bytes
from hiddenpop.results import Note

FOLDER = "media"  # where a study keeps them
LARGEST_FILE, MOST_CELLS = 10_000_000, 300_000


def find(form: Path, name: str) -> Path | None:
    """In a media folder beside the form, or beside the form itself."""
    if Path(name).name != name or "\\" in name:
        return None
    places = (form.parent / folder / f"{name}.csv" for folder in (FOLDER, f"{form.stem}-{FOLDER}", ""))
    return next((path for path in places if path.is_file()), None)


def read_rows(path: Path, notes: list[Note]) -> list[dict[str, str]]:
    """Every cell is text, as it was written: 007 and NA are names of choices like any other."""
    content, guesses = decode(path.name, read_bytes(path, LARGEST_FILE), None)
    notes += guesses
    lines = io.StringIO(content.lstrip("\r\n"), newline=None).readlines()
    declared = lines.pop(0)[4:5] if lines and lines[0].lower().startswith("sep=") else ""
    separator = declared or max(",;\t", key="".join(lines[:1]).count)
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator, strict=True)]
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path.name} cannot be read as CSV: {error}.") from None
    header, *rows = rows or [[]]
    if len(header) * len(rows) > MOST_CELLS:
        raise InputError(f"{path.name} has over {MOST_CELLS:,} cells, which is the limit.")
    if long := [number for number, row in enumerate(rows, 2) if any(row[len(header) :])]:
        raise InputError(f"{path.name}, row {long[0]} has more cells than the header. Put quotes around its text.")
    return [dict(zip(header, row, strict=False)) for row in rows if any(row)]
