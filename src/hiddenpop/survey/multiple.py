"""A select-multiple question as something to estimate: one yes or no for each option."""

from __future__ import annotations

import numpy as np

from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Table
from hiddenpop.files.values.multiple import doubtful_options, holding
from hiddenpop.results import Note
from hiddenpop.survey.variables import Kinds, Variable, read_variable

CHOSEN = "chosen"
_LEVELS = ("not chosen", CHOSEN)


def read_variables(table: Table, name: str, kinds: Kinds) -> list[Variable]:
    """The column's one variable or, for a select-multiple question, one for each option that anybody chose."""
    column = table[name]
    choices = table.multiples.get(column.name)
    if choices is None or kinds.overrides(column.name) or not column.texts:
        return [read_variable(table, name, kinds)]
    chosen = {code: holding(table, column, choices, code) for code in choices.options}
    used = {code: label for code, label in choices.options.items() if np.nansum(chosen[code])}
    if not used:
        raise InputError(f"{table.source}: nobody chose any option of {quote(column.name)}.")
    notes = list(choices.notes)
    if unused := [label for code, label in choices.options.items() if code not in used]:
        notes.append(Note(f"Only the options of {quote(column.name)} that were chosen have rows.", listing(unused)))
    notes += doubtful_options(column, used.values())
    return [Variable(column.name, chosen[code], _LEVELS, tuple(notes), label) for code, label in used.items()]
