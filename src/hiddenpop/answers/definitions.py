"""New columns from --define: a yes or no from a condition, or a number from arithmetic."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.conditions import Expression
from hiddenpop.answers.values.numbers import number_texts
from hiddenpop.errors import InputError, name_rows, quote
from hiddenpop.files.table import Column, Table, tidy
from hiddenpop.results import Note, distinct


def define_columns(table: Table, definitions: Mapping[str, str] | None) -> Table:
    """Add a column for each definition, which may use those before it. One that is always 0 or 1 is a yes or no."""
    for written, text in (definitions or {}).items():
        name = tidy(written)
        if name in table.columns or not name:
            raise InputError(f"--define needs a new name for its column, not {quote(written)}.")
        expression = Expression(table, text)
        value, notes = expression.value, expression.notes
        if value.is_truth:
            codes = np.nan_to_num(value.lower, nan=-1).astype(np.int32)
            column = Column(name, ("no", "yes"), codes).take(np.arange(len(table)))
        else:
            column = _number_column(table, name, value)
        if (lost := value.known & (column.codes < 0)).any():
            summary = (
                f"{quote(name)} is missing where it comes from a bound, like <40, and is left with no clear limit."
            )
            notes = [*notes, Note(summary, name_rows(table.rows[lost]), warning=True)]
        sources = {**table.sources, name: tuple(expression.columns)}
        table = replace(
            table, columns={**table.columns, name: column}, sources=sources, notes=distinct([*table.notes, *notes])
        )
    return table


def _number_column(table: Table, name: str, value: Bounds) -> Column:
    """Cells as a file would hold them. A range is written by one bound that is true of it, such as `<0.04`."""
    below = value.censored & np.isfinite(value.upper) & (value.lower >= 0)
    above = value.censored & np.isinf(value.upper) & np.isfinite(value.lower)
    signs = np.select([below & value.upper_open, below, above & value.lower_open, above], ["<", "<=", ">", ">="], "")
    ends = np.select([below, above | ~value.censored], [value.upper, value.lower], np.nan)
    stated, codes = np.unique(ends, return_inverse=True)
    texts = number_texts(table, stated)
    cells = (sign + texts[code] if texts[code] else None for sign, code in zip(signs.tolist(), codes, strict=True))
    return Column(name, (), np.arange(len(table))).relabel(cells)
