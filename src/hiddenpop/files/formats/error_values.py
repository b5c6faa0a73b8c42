"""A spreadsheet's error values, such as #REF!, in a workbook or in text saved from one."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from hiddenpop.errors import count, listing, quote
from hiddenpop.files.formats.sheet_errors import address
from hiddenpop.files.table import Column, Table
from hiddenpop.results import Note

# In any language: #REF!, #DIV/0!, #NAME?, #¡VALOR!, #ЗНАЧ!; and LibreOffice's Err:502.
ERROR = re.compile(r"#[¡¿]?[^\W\da-z]{3,12}(/0)?[!?]|#GETTING_DATA|Err:\d{3}")
REMEDY = "Correct each formula, or type the value in its place."


def without_errors(table: Table) -> Table:
    """Make error values missing, with a warning. `faults` lets a reader refuse a column that must be whole."""
    columns, faults, notes = dict(table.columns), {}, []
    for name, column in table.columns.items():
        errors = {text for text in column.texts if text[:1] in "#E" and ERROR.fullmatch(text)}
        if not errors:
            continue
        rows = np.flatnonzero(column.spread([text in errors for text in column.texts]) == 1)
        cells = listing(_cite(table, column, int(row)) for row in rows)
        found = count(len(rows), "spreadsheet error")
        faults[name] = f"{table.source}, column {quote(name)}: {found} ({cells}). {REMEDY}"
        notes.append(
            Note(
                f"{quote(name)} has {found}, read as missing. {REMEDY}",
                cells,
                warning=True,
                kind="spreadsheet-errors",
                subject=name,
            )
        )
        columns[name] = column.relabel(None if text in errors else text for text in column.texts)
    return replace(table, columns=columns, faults=faults, notes=(*table.notes, *notes))


def _cite(table: Table, column: Column, at: int) -> str:
    row, text = int(table.rows[at]), column.texts[column.codes[at]]
    if table.form == "workbook" and column.name in table.positions:
        return f"{text} in row {row} at {address((row - 1, table.positions[column.name]))}"
    return f"{text} in row {row}"
