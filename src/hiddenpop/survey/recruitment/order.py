"""The order of respondents: by id and by date."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.values.dates import dates, looks_like_dates
from hiddenpop.answers.values.numbers import numbers
from hiddenpop.errors import InputError, count, quote
from hiddenpop.files.table import Column, Table, natural_key
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.columns import Roles

_STRAY_DAYS = 3 * 365  # no survey lasts this long on either side of its middle


def id_order(table: Table, roles: Roles) -> list[int]:
    """Rows sorted by id, with 9 before 10. The order of rows settles only what nothing else does."""
    if roles.id:
        keys = [(natural_key(text), text) for text in table[roles.id].cells()]
    else:
        rows = zip(*(table[name].cells() for name in (*roles.identifiers(), *sorted(table.columns))), strict=True)
        keys = [(natural_key(row[0]), "\0".join(row)) for row in rows]
    return sorted(range(len(table)), key=keys.__getitem__)


def read_dates(table: Table, name: str, order: str | None, notes: list[Note], *, asked: bool) -> np.ndarray | None:
    column = table[name]
    if not column.texts:
        summary = (
            f"The date column {quote(name)} is empty, so no dates were used. A method that needs the order of "
            "recruitment says whether it took that of the rows, the ids or the waves."
        )
        notes.append(Note(summary, warning=True, kind="dates-unused"))
        return None
    if not looks_like_dates(column):
        places = numbers(table, column)
        notes += _undated_notes(table, column, places)
        return places
    try:
        days = dates(table, column, order)
    except InputError as error:
        if asked or order:
            raise
        summary = (
            f"The dates in {quote(name)} were not used. Say whether day or month comes first with "
            f"{setting('date_order')}."
        )
        notes.append(Note(summary, error.template, warning=True, kind="dates-unused"))
        return None
    notes += _undated_notes(table, column, days)
    if not np.isnan(days).all() and (stray := np.abs(days - np.nanmedian(days)) > _STRAY_DAYS).any():
        summary = f"{count(stray.sum(), 'date is', 'dates are')} years away from the rest, and used as given."
        notes.append(Note(summary, table.cite(column, stray), warning=True, kind="stray-dates"))
    return days


def _undated_notes(table: Table, column: Column, days: np.ndarray) -> list[Note]:
    if not (undated := np.isnan(days)).any():
        return []
    summary = (
        f"{count(undated.sum(), 'date is', 'dates are')} missing or unreadable. "
        "Where order matters, these respondents come just after their recruiter."
    )
    serious = (column.codes[undated] >= 0).any() or undated.mean() > 0.5
    return [Note(summary, table.cite(column, undated), warning=bool(serious), kind="dates-missing")]
