"""New columns from `define`: a yes or no from a condition, or numbers or categories from other answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hiddenpop.answers.conditions import Expression
from hiddenpop.errors import InputError, name_rows, quote
from hiddenpop.files.table import Column, Table, tidy
from hiddenpop.messages import setting
from hiddenpop.results import Note, distinct


def define_columns(table: Table, definitions: Mapping[str, str] | None) -> Table:
    """Add a column for each definition, which may use those before it. One that is always 0 or 1 is a yes or no."""
    for written, text in (definitions or {}).items():
        name = tidy(written)
        if name in table.columns or not name:
            raise InputError(f"{setting('define')} needs a new name for its column, not {quote(written)}.")
        expression = Expression(table, text)
        value, notes, column = expression.value, expression.notes, expression.column(name)
        if (lost := value.known & (column.codes < 0)).any():
            summary = (
                f"{quote(name)} is missing where it comes from a bound, like <40, and is left with no clear limit."
            )
            notes = [
                *notes,
                Note(summary, name_rows(table.rows[lost]), warning=True, kind="bound-unsettled", subject=name),
            ]
        sources = {**table.sources, name: tuple(expression.columns)}
        table = replace(
            table, columns={**table.columns, name: column}, sources=sources, notes=distinct([*table.notes, *notes])
        )
    return table


def with_meaning(table: Table, key: str, column: Column, sources: Sequence[str]) -> Table:
    """With no `sources`, the meaning is another name for a column of the table."""
    made_from = {**table.sources, column.name: tuple(sources)} if sources else table.sources
    return replace(table, meanings={**table.meanings, key: column}, sources=made_from)
