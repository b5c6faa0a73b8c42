"""Rename and merge the answers in a column, as `recode` asks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from hiddenpop.answers.multiple.editing import recode_options
from hiddenpop.answers.naming import as_missing, column_in_flag, match_key, named_column, names_of_texts, typable
from hiddenpop.answers.values.numbers import parse_texts
from hiddenpop.answers.words import answer_keys
from hiddenpop.errors import InputError, Problems, listing, quote, suggest
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Column, Table, is_missing, tidy
from hiddenpop.messages import setting
from hiddenpop.results import Note


def as_recoded(column: Column, changes: Mapping[str, str]) -> str:
    """The fix that makes these changes."""
    return setting("recode", {column_in_flag(column): {typable(old): typable(new) for old, new in changes.items()}})


def recode_columns(table: Table, recodings: Mapping[str, Mapping[str, str]] | None) -> Table:
    """Give each old answer, in all its plain spellings, its new name. A column's changes are made at once."""
    problems = Problems()
    for name, changes in (recodings or {}).items():
        with problems.gather(f"{setting('recode')}: "):
            if not isinstance(changes, Mapping):
                raise InputError(f"{quote(name)} needs old and new answers, such as {{'reactive': 'positive'}}.")
            texts = {tidy(cell_text(old)): tidy(cell_text(new)) for old, new in changes.items()}
            table = _recoded(table, named_column(table, name), texts)
    problems.raise_any()
    return table


def _recoded(table: Table, column: Column, changes: Mapping[str, str]) -> Table:
    if column.name in table.multiples:
        return recode_options(table, column, changes)
    renamed = _new_names(table, column, changes)
    recoded = column.edit(renamed.get(text, text) for text in column.texts)
    codings, labels = dict(table.codings), dict(table.labels)
    if column.name in codings:
        codings[column.name] = _new_coding(table, recoded, renamed)
    if column.name in labels:
        labels[column.name] = {code: label for code, label in labels[column.name].items() if code not in renamed}
    note = Note(
        f"Answers in {quote(column.name)} were recoded as asked.",
        listing(f"{quote(old)} to {quote(new)}" for old, new in renamed.items()),
        kind="recoded",
        subject=column.name,
    )
    columns = {**table.columns, column.name: recoded}
    return replace(table, columns=columns, codings=codings, labels=labels, notes=(*table.notes, note))


def _new_names(table: Table, column: Column, changes: Mapping[str, str]) -> dict[str, str]:
    """By text. An answer that is named outright is not changed again as a spelling of another."""
    names, keys = names_of_texts(table, column), answer_keys(column.texts)
    as_printed = {typable(text): text for text in column.texts if any(map(str.isalpha, text))}
    outright: dict[str, str] = {}
    by_spelling: dict[str, str] = {}
    problems = Problems()
    for old, given in changes.items():
        if is_missing(given):
            problems.add(f"{quote(old)} has no new name. To make it missing, use {as_missing(column, [old])}.")
        new = given if given in column.texts else as_printed.get(given, given)
        wanted = match_key(old)
        named = [index for index, candidate in enumerate(names) if wanted in candidate]
        if not named:
            *theirs, key = answer_keys([*column.texts, old])
            named = [index for index, candidate in enumerate(theirs) if candidate == key]
        else:
            outright |= {column.texts[index]: new for index in named}
        if not named:
            problems.add(
                f"{table.source}, column {quote(column.name)} has no answer {quote(old)}. {suggest(old, column.texts)}"
            )
        by_spelling |= {keys[index]: new for index in named}
    problems.raise_any()
    return {
        text: by_spelling[key] for text, key in zip(column.texts, keys, strict=True) if key in by_spelling
    } | outright


def _new_coding(table: Table, recoded: Column, renamed: Mapping[str, str]) -> dict[str, float]:
    """A label that stays keeps its code. A new name takes its own number, or else the lowest code that it replaces."""
    before = table.codings[recoded.name]
    coding = {}
    for text, number in zip(recoded.texts, parse_texts(table, recoded).tolist(), strict=True):
        if text in before and text not in renamed:
            coding[text] = before[text]
        elif math.isnan(number):
            coding[text] = min((before[old] for old in before if renamed.get(old) == text), default=math.nan)
        else:
            coding[text] = number
    return coding
