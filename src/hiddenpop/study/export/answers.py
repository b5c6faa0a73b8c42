"""Each column of answers as what it is: numbers, dates, categories or text.

Categories are those that `estimate` sees, so that another program finds the same shares. No answer becomes missing:
a column that is not wholly numbers, or wholly dates, stays text.
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from hiddenpop.answers.multiple.choices import holding
from hiddenpop.answers.values.dates import dates, looks_like_dates
from hiddenpop.answers.values.laboratory import is_laboratory
from hiddenpop.answers.values.numbers import parse_texts
from hiddenpop.answers.variables import Kinds, Variable, read_variable
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.survey import EXCLUDED_COLUMN, Respondents

_CODE = re.compile(r"0\d+|\+\d+|\d{16,}")  # as a number, it would lose a zero, a sign or its last digits
_NUMBERING = re.compile(r"\d\.\d+\.\d\d|\d+\.\d\.\d\d")  # 1.2.10 is more likely a version than a date
_TIME_ZONE = re.compile(r":\d\d(\.\d+)?[-+]\d[\d:]*$")
_LONGEST_LABEL = 120  # in bytes: SPSS's limit
_EARLIEST_DAY, _LATEST_DAY = -25_567, 84_006  # 1900 to 2200, in days since 1970: what every format can hold
_MILLISECONDS_A_DAY = 86_400_000


def typed_answers(people: Respondents) -> tuple[pd.DataFrame, list[Note]]:
    """The answers in the forest's order, and what was done to them."""
    notes: list[Note] = []
    columns = {name: _typed(people, column, notes) for name, column in people.cells.columns.items()}
    columns |= _option_columns(people.cells, notes)
    if (people.excluded != "").any():
        columns[EXCLUDED_COLUMN] = pd.Series([reason or None for reason in people.excluded], dtype=object)
    return pd.DataFrame(columns), notes


def _typed(people: Respondents, column: Column, notes: list[Note]) -> pd.Series:
    table = people.cells
    if column.name in people.roles.identifiers() or column.name in table.multiples:
        return _texts(column)
    if _holds_dates(people, column):
        return _dates(people, column, notes)
    if is_laboratory(column):
        summary = (
            f"{quote(column.name)} has bounds or units, so it was written as text. Converting it to numbers would lose "
            f"those results. Make a yes or no from it with {setting('define')}."
        )
        notes.append(Note(summary, warning=True, kind="bounds-as-text", subject=column.name))
        return _texts(column)
    variable = _as_estimated(table, column)
    if variable:
        notes += [note for note in variable.notes if note.warning]
    levels = variable.levels if variable else None
    has_codes = any(map(_CODE.fullmatch, column.texts))
    if not has_codes and column.name not in table.codings:
        numbers = parse_texts(table, column)
        if not np.isnan(numbers).any() and (variable or not column.texts):
            return pd.Series(column.spread(numbers))
    if variable is None or levels is None:
        return _texts(column)
    merged = Column(column.name, levels, variable.codes)
    if len(levels) < len(column.texts):
        notes.append(_merging_note(column, merged))
    elif has_codes:
        return _texts(column)
    if has_codes or any(len(level.encode()) > _LONGEST_LABEL for level in levels):
        return _texts(merged)
    return pd.Series(pd.Categorical.from_codes(variable.codes, levels))


def _option_columns(table: Table, notes: list[Note]) -> dict[str, pd.Series]:
    """A 0/1 column for each option of each select-multiple question, named as ODK names them: drugs/heroin.

    They replace any of those names in the survey, which may hold 0 for people who were not asked.
    """
    columns: dict[str, pd.Series] = {}
    for name, choices in table.multiples.items():
        options = {
            f"{name}/{code}": pd.Series(holding(table, table.columns[name], choices, code)) for code in choices.options
        }
        summary = (
            f"Each option of {quote(name)} has a column: 1 if chosen, 0 if not, and missing if there is no answer."
        )
        notes.append(Note(summary, listing(map(quote, options)), kind="options", subject=name))
        columns |= options
    return columns


def _texts(column: Column) -> pd.Series:
    return pd.Series([text or None for text in column.cells()], dtype=object)


def _as_estimated(table: Table, column: Column) -> Variable | None:
    """None for a column that `estimate` refuses, such as free text."""
    try:
        return read_variable(table, column.name, Kinds())
    except InputError:
        return None


def _merging_note(column: Column, merged: Column) -> Note:
    pairs = sorted(set(zip(column.cells(), merged.cells(), strict=True)))
    changes = [f"{quote(text)} as {quote(level)}" for text, level in pairs if text != level]
    summary = f"In {quote(column.name)}, spellings of one answer were written alike, as `estimate` counts them."
    return Note(summary, listing(changes), kind="spellings-merged", subject=column.name)


def _holds_dates(people: Respondents, column: Column) -> bool:
    """Bare numbers, such as Excel's day numbers, are dates only in the column of interview dates."""
    if not looks_like_dates(column):
        return False
    if column.name == people.roles.date:
        return True
    spelled = [text for text in column.texts if not re.fullmatch(r"\d+([.,]\d+)?", text)]
    return len(spelled) > len(column.texts) / 2 and not all(map(_NUMBERING.fullmatch, spelled))


def _dates(people: Respondents, column: Column, notes: list[Note]) -> pd.Series:
    table, name = people.cells, quote(column.name)
    try:
        days = _days(people, column)
    except InputError:
        summary = (
            f"{name} was written as text. To get dates, say whether day or month comes first with "
            f"{setting('date_order')}."
        )
        notes.append(Note(summary, warning=True, kind="dates-as-text", subject=column.name))
        return _texts(column)
    readable = (days >= _EARLIEST_DAY) & (days < _LATEST_DAY)
    if (unreadable := ~readable & (column.codes >= 0)).any():
        summary = (
            f"{name} was written as text, since some cells are not dates from 1900 to 2199. "
            f"To get dates, correct them or name them with {setting('missing_values')}."
        )
        notes.append(
            Note(summary, table.cite(column, unreadable), warning=True, kind="dates-as-text", subject=column.name)
        )
        return _texts(column)
    if any(map(_TIME_ZONE.search, column.texts)):
        notes.append(Note(f"The times in {name} have a time zone, and were written in UTC.", kind="time-zone"))
    return pd.Series(pd.to_datetime(np.round(days * _MILLISECONDS_A_DAY), unit="ms"))


def _days(people: Respondents, column: Column) -> np.ndarray:
    """Days since 1970. `date_order` serves the columns that do not show their own order."""
    if column.name == people.roles.date and people.date is not None:
        return people.date
    try:
        return dates(people.cells, column)
    except InputError:
        return dates(people.cells, column, people.date_order)
