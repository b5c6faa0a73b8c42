"""`missing_values` and `recode` for a select-multiple question, where they act on options and not on whole cells."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from hiddenpop.answers.multiple.choices import find_option
from hiddenpop.answers.naming import as_missing, match_key
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Choices, Column, Table, is_missing
from hiddenpop.results import Note


def without_options(column: Column, choices: Choices, keys: Collection[str]) -> tuple[list[bool], Choices]:
    """Drop the options that mean no answer. Also, for each text, whether that leaves it with no answer."""
    dropped = {code for code, label in choices.options.items() if match_key(code) in keys or match_key(label) in keys}
    emptied = [
        match_key(text) in keys or (bool(choices.held[text]) and choices.held[text] <= dropped) for text in column.texts
    ]
    options = {code: label for code, label in choices.options.items() if code not in dropped}
    held = {text: codes - dropped for text, codes in choices.held.items()}
    all_answer = all(held[text] for text, gone in zip(column.texts, emptied, strict=True) if not gone)
    settled = all_answer and not all(choices.held[text] for text in column.texts)  # the note on empty answers
    return emptied, replace(choices, options=options, held=held, notes=() if settled else choices.notes)


def recode_options(table: Table, column: Column, changes: Mapping[str, str]) -> Table:
    """Options that end with the same name are merged: whoever chose either has chosen it."""
    choices = table.multiples[column.name]
    for old, new in changes.items():
        if is_missing(new):
            flag = as_missing(column, [old])
            raise InputError(f"{quote(old)} has no new name. To make it missing, use {flag}.")
    renamed = {find_option(column, choices, old): new for old, new in changes.items()}
    kept = {code: label for code, label in choices.options.items() if code not in renamed}
    code_of = {name.casefold(): code for code, label in kept.items() for name in (code, label)}
    moved = {code: code_of.setdefault(new.casefold(), code) for code, new in renamed.items()}
    options = {
        code: renamed.get(code, label) for code, label in choices.options.items() if moved.get(code, code) == code
    }
    held = {text: frozenset(moved.get(code, code) for code in codes) for text, codes in choices.held.items()}
    note = Note(
        f"Options of {quote(column.name)} were recoded as asked.",
        listing(f"{quote(old)} to {quote(new)}" for old, new in changes.items()),
        kind="recoded",
        subject=column.name,
    )
    not_offered: dict[str, np.ndarray] = {}
    for code in choices.options if choices.not_offered else ():  # a merged option was offered if any of its parts was
        rows, merged = choices.not_offered.get(code, table.rows[:0]), moved.get(code, code)
        not_offered[merged] = np.intersect1d(not_offered.get(merged, rows), rows)
    multiples = {**table.multiples, column.name: replace(choices, options=options, held=held, not_offered=not_offered)}
    return replace(table, multiples=multiples, notes=(*table.notes, note))
