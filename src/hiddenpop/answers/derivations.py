"""What a condition can derive from its columns: a choice among values, spans of time, titres and scores."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.values.bands import is_labelled
from hiddenpop.answers.values.laboratory import bounds_where_readable
from hiddenpop.answers.values.numbers import number_texts, numbers_behind, parse_texts
from hiddenpop.answers.words import is_affirmative, is_negative
from hiddenpop.errors import InputError, count, name_rows, quote
from hiddenpop.files.table import Column, Table, end_to_end
from hiddenpop.messages import setting
from hiddenpop.results import Note

Value: TypeAlias = Column | Bounds  # text in quotes is a column of one text, with no name

_TITRE = re.compile(
    r"(?:[^\d<>≥≤]*?)(?P<sign>[<>]=?|[≥≤])? ?(?:1 ?(?:[:/]|in) ?)?(?P<dilution>[1-9]\d{0,4})(?:\.0)?\)?(?: ?dils?)?"
)
_STRAY_SHARE = 0.05  # of those who should have skipped an item, this many may have answered it all the same


def is_answered(value: Value) -> np.ndarray:
    return value.codes >= 0 if isinstance(value, Column) else value.known


def choose(table: Table, name: str, values: Sequence[Value], chosen: np.ndarray) -> Value:
    """In each row, the value at the place `chosen`; missing where that is -1. It is text if any of them is."""
    rows = np.arange(len(table))
    measured = [_as_measure(table, value) for value in values]
    if all(measured):
        parts = zip(
            *((each.lower, each.upper, each.lower_open, each.upper_open) for each in measured if each), strict=True
        )
        lower, upper, lower_open, upper_open = (np.stack(part)[chosen, rows] for part in parts)
        return Bounds(np.where(chosen < 0, np.nan, lower), np.where(chosen < 0, np.nan, upper), lower_open, upper_open)
    texts = end_to_end(name, [_as_words(table, value) for value in values])
    return texts.take(np.maximum(chosen, 0) * len(table) + rows).blanked(chosen < 0)


def _as_measure(table: Table, value: Value) -> Bounds | None:
    if isinstance(value, Bounds):
        return value
    if not value.name or is_labelled(table, value):
        return None
    bounds = bounds_where_readable(table, value)
    return bounds if (bounds.known == is_answered(value)).all() else None


def _as_words(table: Table, value: Value) -> Column:
    if isinstance(value, Bounds):
        return as_column(table, "", value)
    labels = table.labels.get(value.name, {})
    return value.relabel(labels.get(text, text) for text in value.texts)


def as_column(table: Table, name: str, value: Bounds) -> Column:
    """Cells as a file would hold them: no and yes, or numbers. A range is written by one bound, such as `<0.04`."""
    if value.is_truth:
        return truth_column(name, value.lower)
    below = value.censored & np.isfinite(value.upper) & (value.lower >= 0)
    above = value.censored & np.isinf(value.upper) & np.isfinite(value.lower)
    signs = np.select([below & value.upper_open, below, above & value.lower_open, above], ["<", "<=", ">", ">="], "")
    ends = np.select([below, above | ~value.censored], [value.upper, value.lower], np.nan)
    stated, codes = np.unique(ends, return_inverse=True)
    texts = number_texts(table, stated)
    cells = (sign + texts[code] if texts[code] else None for sign, code in zip(signs.tolist(), codes, strict=True))
    return Column(name, (), np.arange(len(table))).relabel(cells)


def truth_column(name: str, truth: np.ndarray) -> Column:
    codes = np.nan_to_num(truth, nan=-1).astype(np.int32)
    return Column(name, ("no", "yes"), codes).take(np.arange(len(codes)))


def completed_years(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Between days since 1970, as an age is counted: it rises on the birthday, or on 1 March for 29 February."""
    known = ~np.isnan(start + end)

    def as_digits(days: np.ndarray) -> np.ndarray:
        """Year, month and day as YYYYMMDD, with each counted from zero."""
        day = days[known].astype("datetime64[D]")
        month = day.astype("datetime64[M]")
        years, months = np.divmod(month.astype(int), 12)
        return 10_000 * years + 100 * months + (day - month).astype(int)

    years = np.full(len(start), np.nan)
    years[known] = (as_digits(end) - as_digits(start)) // 10_000
    return years


def titre(table: Table, column: Column) -> Bounds:
    """The dilution: 8 for 1:8 or 1/8, and 0 for a test that did not react."""
    labels = table.labels.get(column.name, {})
    written = [_dilution(labels.get(text, text)) for text in column.texts]
    if (unread := column.spread([cell is None for cell in written]) == 1).any():
        remedy = (
            "Write it like 1:8. A spreadsheet turns that into a time or a date, unless the cells are text. "
            f"If it means no result, name it with {setting('missing_values')}."
        )
        raise InputError(table.cell_problem(column, unread, "not a titre", remedy))
    return bounds_where_readable(table, replace(column.relabel(written), name=f"titre({column.name})"))


def _dilution(text: str) -> str | None:
    if is_negative(text):
        return "0"
    if text.casefold() in ("neat", "pur", "puro"):
        return "1"
    if not (match := _TITRE.fullmatch(text.casefold())):
        return None
    return (match["sign"] or "") + match["dilution"]


def score(table: Table, items: Sequence[Column], most_missing: int) -> tuple[np.ndarray, list[Note]]:
    """The sum of the items' points, in which a skipped item has none.

    With m of the k items that were asked unanswered, it is the sum times k / (k - m), or missing if m > `most_missing`.
    """
    points = np.column_stack([_points(table, item) for item in items])
    skipped = _skipped_items(points)
    unanswered = (np.isnan(points) & ~skipped).sum(axis=1)
    asked = len(items) - skipped.sum(axis=1)
    usable = (unanswered <= most_missing) & (unanswered < asked)
    total = np.full(len(table), np.nan)
    total[usable] = (np.nansum(points, axis=1) * asked)[usable] / (asked - unanswered)[usable]
    name, notes = f"The score of {quote(items[0].name)} to {quote(items[-1].name)}", []
    for who, fate in (
        (skipped.any(axis=1), "has no points for the items that {} skipped after answering 0"),
        (usable & (unanswered > 0), "is scaled up from the other items for {} who left some unanswered"),
        (~usable & (unanswered < asked), "is missing for {} who left items unanswered"),
    ):
        if who.any():
            summary = f"{name} {fate.format(count(who.sum(), 'respondent'))}."
            notes.append(Note(summary, name_rows(table.rows[who]), kind="score", subject=items[0].name))
    return total, notes


def _points(table: Table, item: Column) -> np.ndarray:
    """An item's code. A yes has one point and a no has none, whatever their codes."""
    labels = table.labels.get(item.name, {})
    words = [labels.get(text, text) for text in item.texts]
    if all(is_affirmative(word) or is_negative(word) for word in words):
        return item.spread(list(map(is_affirmative, words)))
    points = item.spread(numbers_behind(table, item) if is_labelled(table, item) else parse_texts(table, item))
    if (unread := np.isnan(points) & (item.codes >= 0)).any():
        remedy = f"Give each answer its points with {setting('recode')}, or name it with {setting('missing_values')}."
        raise InputError(table.cell_problem(item, unread, "an answer with no points", remedy))
    return points


def _skipped_items(points: np.ndarray) -> np.ndarray:
    """As (people, items): blanks after a 0 in an earlier item, where hardly anyone with that 0 answered."""
    blank, skipped = np.isnan(points), np.zeros(points.shape, dtype=bool)
    for earlier in range(points.shape[1] - 1):
        none = points[:, earlier] == 0
        others = points[:, earlier] > 0
        for item in range(earlier + 1, points.shape[1]):
            led_past = none.any() and blank[none, item].mean() >= 1 - _STRAY_SHARE
            if led_past and others.any() and blank[others, item].mean() < 0.5:
                skipped[:, item] |= none & blank[:, item]
    return skipped
