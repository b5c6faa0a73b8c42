"""Define columns, and count skipped questions as no where the user asks for that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.answers.definitions import define_columns
from hiddenpop.answers.words import is_affirmative, is_negative
from hiddenpop.errors import InputError, count, quote
from hiddenpop.files.table import Column, Table, bare
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.denominators.skips import find_skips


def define_with_skips(
    table: Table, roles: Roles, definitions: Mapping[str, str] | None, skipped_as_no: Sequence[str]
) -> Table:
    """Each column is settled before the definitions that follow it, so that they see its new answers."""
    definitions = definitions or {}
    defined = {bare(name) for name in definitions}
    for name in dict.fromkeys(table[name].name for name in skipped_as_no if bare(name) not in defined):
        table = _skipped_as_no(table, roles, name)
    for name, text in definitions.items():
        table = define_columns(table, {name: text})
        if bare(name) in map(bare, skipped_as_no):
            table = _skipped_as_no(table, roles, table[name].name)
    return table


def _skipped_as_no(table: Table, roles: Roles, name: str) -> Table:
    column = table[name]
    no = _word_for_no(column)
    skips = find_skips(table, roles, np.ones(len(table), bool), [name], column.codes < 0)
    if not skips.skipped.any():
        summary = (
            f"No earlier answer explains the blanks of {quote(name)}, so {setting('skipped_as_no')} changed nothing."
        )
        note = Note(
            summary,
            'to count every blank as no, define it as "x is not missing and x == ..."',
            warning=True,
            kind="no-skip",
            subject=name,
        )
        return replace(table, notes=(*table.notes, note))
    texts = tuple(dict.fromkeys([*column.texts, no]))
    settled = Column(name, texts, np.where(skips.skipped, texts.index(no), column.codes))
    note = Note(
        f"{quote(name)} counts as no for {count(skips.skipped.sum(), 'respondent')} who skipped a question, "
        f"because {skips.cause()}.",
        kind="skip-as-no",
        subject=name,
    )
    sources = {**table.sources, name: ()} if name in table.sources else table.sources  # its skips are settled
    return replace(table, columns={**table.columns, name: settled}, sources=sources, notes=(*table.notes, note))


def _word_for_no(column: Column) -> str:
    if negative := [text for text in column.texts if is_negative(text)]:
        return negative[0]
    if all(map(is_affirmative, column.texts)):
        return "0" if column.texts == ("1",) else "no"
    raise InputError(
        f"{setting('skipped_as_no')} needs a yes or no, and cannot tell which answer of {quote(column.name)} is no. "
        f"Make one with {setting('define')}, and name that in {setting('skipped_as_no')}."
    )
