"""The one door through which every table is read. The form is told from the content, not the name."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from hiddenpop.errors import InputError, count, listing, quote, require_choice
from hiddenpop.files import limits
from hiddenpop.files.delimited import read_delimited
from hiddenpop.files.encoding import decode
from hiddenpop.files.frames import cell_text, read_frame
from hiddenpop.files.rdsat import is_rdsat, read_rdsat
from hiddenpop.files.table import Table, tidy
from hiddenpop.files.workbook import is_workbook, read_workbook
from hiddenpop.results import Note

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_table(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    wanted: Callable[[Sequence[str]], bool] = lambda header: len(header) > 1,
) -> Table:
    """Read a file or DataFrame. Among several sheets, `wanted` recognises the right one by its header."""
    if isinstance(source, pd.DataFrame):
        table = read_frame(source)
    elif isinstance(source, str | os.PathLike):
        if Path(source).suffix.lower() == ".toml":
            raise InputError(f"{source} is a study file, which only `hiddenpop analyze` takes. Name the data file.")
        name, data = Path(source).name, read_bytes(Path(source))
        table = read_workbook(name, data, sheet, wanted) if is_workbook(data) else _read_text(name, data, encoding)
    else:
        raise InputError(f"Expected a file's path or a DataFrame, not a {type(source).__name__}.")
    if decimal is not None:
        require_choice("--decimal", decimal, (".", ","))
        table = replace(table, decimal=decimal)
    return table


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"{path} cannot be read: {cause}.") from None
    raise InputError(f"{path.name} is larger than {limit / 10**6:,g} MB, which is the limit.")


def _read_text(name: str, data: bytes, encoding: str | None) -> Table:
    text, notes = decode(name, data, encoding)
    table = read_rdsat(name, text) if is_rdsat(text) else read_delimited(name, text)
    return replace(table, notes=(*notes, *table.notes))


def blank_codes(table: Table, codes: Sequence[object], spare: Sequence[str] = ()) -> Table:
    """Make the user's missing-value codes missing. "99" applies to all but `spare`; "age=99" to one column."""
    everywhere: set[str] = set()
    within: dict[str, set[str]] = {}
    for code in codes:
        name, _, text = tidy(cell_text(code)).rpartition("=")
        (within.setdefault(table[name].name, set()) if name else everywhere).add(text.strip().casefold())
    if not codes:
        return table
    columns, changed = dict(table.columns), {}
    for name, column in table.columns.items():
        blank = within.get(name, set()) | (set() if name in spare else everywhere)
        columns[name] = column.relabel(
            None if text.casefold().removesuffix(".0") in blank else text for text in column.texts
        )
        if cells := int((columns[name].codes < 0).sum() - (column.codes < 0).sum()):
            changed[name] = cells
    note = Note(
        f"{count(sum(changed.values()), 'cell')} with a declared missing-value code treated as missing.",
        listing(f"{cells} in {quote(name)}" for name, cells in changed.items()),
    )
    return replace(table, columns=columns, notes=(*table.notes, note))
