"""Network sizes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hiddenpop.answers.values.laboratory import read_bounds, substituted
from hiddenpop.answers.values.non_answers import suspicious_codes
from hiddenpop.answers.values.numbers import MISSING_REMEDY, number_texts
from hiddenpop.errors import InputError, count, name_rows, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.recruitment.network_questions import degree_parts

_LARGEST_DEGREE = 10**9


def with_summed_degree(table: Table, degree: str, counted: np.ndarray, notes: list[Note]) -> Table:
    """Add the column "A + B", if the network size is in parts. A sum with a missing part is missing."""
    if degree in table.columns:
        return table
    columns = [_among(table[name], counted) for name in degree_parts(table, degree)]
    parts = np.array([_sizes(table, column, notes) for column in columns])
    for column, values in zip(columns, parts, strict=True):
        notes += suspicious_codes(table, column, values)
    total = parts.sum(axis=0)
    if (partial := np.isnan(total) & ~np.isnan(parts).all(axis=0)).any():
        summary = (
            f"{count(partial.sum(), 'respondent lacks', 'respondents lack')} a part of the network size, so the sum "
            "counts as missing. Where a blank means nobody, enter 0."
        )
        notes.append(Note(summary, name_rows(table.rows[partial]), warning=True, kind="network-part-missing"))
    sizes, codes = np.unique(total, return_inverse=True)
    summed = Column.from_raw(degree, number_texts(table, sizes), codes)
    return replace(table, columns={**table.columns, degree: summed})


def _among(column: Column, counted: np.ndarray) -> Column:
    """The column, blank for those who are not counted."""
    return replace(column, codes=np.where(counted, column.codes, -1)).take(np.arange(len(counted)))


def _sizes(table: Table, column: Column, notes: list[Note]) -> np.ndarray:
    name = column.name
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
        notes.append(Note(summary, table.cite(column, np.arange(len(table)) < 3), warning=True, kind="network-codes"))
    return values


def read_degrees(table: Table, name: str, counted: np.ndarray, notes: list[Note]) -> np.ndarray:
    """Each row's network size; NaN where it is missing or zero, or the row is not `counted`."""
    column = _among(table[name], counted)
    values = _sizes(table, column, notes)
    unknown = ~(values > 0)
    if unknown.all():
        raise InputError(
            f"{table.source}, column {quote(name)}: every network size (degree) is missing or zero. "
            f"Name the right column with {setting('degree')}."
        )
    if (lacking := unknown & counted).any():
        summary = (
            f"{count(lacking.sum(), 'respondent has', 'respondents have')} a missing or zero network size "
            "(degree). They stay in their chains."
        )
        notes.append(
            Note(
                summary,
                f"{name_rows(table.rows[lacking])}; {setting('missing_degree')} sets their weight",
                kind="no-network-size",
            )
        )
    if (fractional := values % 1 > 0).any():
        summary = f"{count(fractional.sum(), 'network size is', 'network sizes are')} fractional, and used as given."
        notes.append(
            Note(
                summary,
                table.cite(column, fractional),
                warning=bool((values[fractional] < 1).any()),
                kind="network-fractional",
            )
        )
    notes += suspicious_codes(table, column, read_bounds(table, column).exact, amounts=True)
    return np.where(unknown, np.nan, values)
