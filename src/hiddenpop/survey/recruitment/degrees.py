"""Network sizes."""

from __future__ import annotations

import numpy as np

from hiddenpop.errors import InputError, count, name_rows, quote
from hiddenpop.files.table import Table
from hiddenpop.files.values.laboratory import read_bounds, substituted
from hiddenpop.files.values.non_answers import suspicious_codes
from hiddenpop.files.values.numbers import MISSING_REMEDY
from hiddenpop.results import Note

_LARGEST_DEGREE = 10**9


def read_degrees(table: Table, name: str, notes: list[Note]) -> np.ndarray:
    column = table[name]
    values, said = substituted(table, column)
    notes += said
    impossible = (values < 0) | (values > _LARGEST_DEGREE) | (values > 0) & (values < 1 / _LARGEST_DEGREE)
    if impossible.any():
        cause = "a network size (degree) cannot be negative or beyond a billion"
        raise InputError(table.cell_problem(column, impossible, cause, MISSING_REMEDY))
    if column.name in table.codings:
        summary = (
            f"The network sizes are the codes behind the labels of {quote(name)}. If those are bands, "
            f"the weights are wrong."
        )
        notes.append(Note(summary, table.cite(column, np.arange(len(table)) < 3), warning=True))
    unknown = ~(values > 0)
    if unknown.all():
        raise InputError(
            f"{table.source}, column {quote(name)}: every network size (degree) is missing or zero. "
            "Name the right column with --degree."
        )
    if unknown.any():
        summary = (
            f"{count(unknown.sum(), 'respondent has', 'respondents have')} a missing or zero network size "
            "(degree). They stay in their chains."
        )
        notes.append(Note(summary, f"{name_rows(table.rows[unknown])}; --missing-degree sets their weight"))
    if (fractional := values % 1 > 0).any():
        summary = f"{count(fractional.sum(), 'network size is', 'network sizes are')} fractional, and used as given."
        notes.append(Note(summary, table.cite(column, fractional), warning=bool((values[fractional] < 1).any())))
    notes += suspicious_codes(table, column, read_bounds(table, column).exact, amounts=True)
    return np.where(unknown, np.nan, values)
