"""Text to numbers, with either decimal mark and with thousands separators."""

from __future__ import annotations

import math
import re

import numpy as np

from hiddenpop.answers.multiple.choices import not_one_answer
from hiddenpop.answers.naming import non_answer_remedy
from hiddenpop.answers.values.bands import is_labelled, not_a_number, read_bands
from hiddenpop.answers.values.bound_spellings import is_bound
from hiddenpop.answers.values.once import once
from hiddenpop.errors import InputError
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting

LARGEST_COUNT = 1_000_000
MISSING_REMEDY = f"Correct the cells or, if they stand for no answer, name the code with {setting('missing_values')}."


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
EITHER_MARK = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_TO_PYTHON = {".": str.maketrans("−", "-", ", '’"), ",": str.maketrans("−,", "-.", ". '’")}


def _parse(text: str, decimal: str) -> float:
    if not _PATTERNS[decimal].fullmatch(text):
        return math.nan
    value = float(text.translate(_TO_PYTHON[decimal]))
    return value if math.isfinite(value) else math.nan


def _telling_marks(column: Column) -> set[str]:
    """The decimal marks shown by cells that only one mark can explain, such as 1,5."""
    marked = (text for text in column.texts if "." in text or "," in text)
    fits = ([mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)] for text in marked)
    return {marks[0] for marks in fits if len(marks) == 1}


def _marks_of_table(table: Table) -> set[str]:
    own = (column for name, column in table.columns.items() if name not in table.multiples and not column.origin)
    return set().union(*map(_telling_marks, own))


@once
def parse_texts(table: Table, column: Column) -> np.ndarray:
    """The number in each distinct text of a column; NaN where it holds none."""
    if column.name in table.multiples:  # 1,2 is two options
        return np.full(len(column.texts), np.nan)
    home = table.home(column)
    if home.decimal or not any("." in text or "," in text for text in column.texts):
        return np.array([_parse(text, home.decimal or ".") for text in column.texts])
    dot, comma = (np.array([_parse(text, mark) for text in column.texts]) for mark in ".,")
    torn = np.abs(dot - comma) > 0  # "1,234" and "1.234" read both ways
    if not torn.any():
        return np.where(np.isnan(dot), comma, dot)
    marks = _telling_marks(column) or _marks_of_table(home)
    if not marks and home.likely_decimal and not any("," in text for text in column.texts):
        marks = {home.likely_decimal}
    if len(marks) != 1:
        cause = "the mark could be a decimal mark or a thousands separator"
        remedy = f"Name the decimal mark with {setting('decimal', '.')} or {setting('decimal', ',')}."
        raise InputError(table.cell_problem(column, column.spread(torn) == 1, cause, remedy))
    return dot if marks == {"."} else comma


def number_texts(table: Table, values: np.ndarray) -> list[str]:
    """Numbers as cells that `parse_texts` reads back, and that sway no other column's decimal mark. NaN is empty."""
    texts = ["" if np.isnan(value) else f"{value + 0.0:.15g}" for value in values]
    if not any("." in text for text in texts):
        return texts
    marks = {table.decimal} if table.decimal else _marks_of_table(table)
    cells = (text for column in table.columns.values() if not column.origin for text in column.texts)
    if len(marks) != 1 and any(map(EITHER_MARK.fullmatch, cells)):
        return [_without_mark(text) for text in texts]
    mark = marks.pop() if len(marks) == 1 else "."
    return [(f"{text}0" if EITHER_MARK.fullmatch(text) else text).replace(".", mark) for text in texts]


def _without_mark(text: str) -> str:
    """1.25 as 125e-2."""
    if "." not in text:
        return text
    digits, _, power = text.partition("e")
    whole, fraction = digits.split(".")
    return f"{int(whole + fraction)}e{int(power or 0) - len(fraction)}"


def numbers_behind(table: Table, column: Column) -> np.ndarray:
    """As `parse_texts`, but a value label stands for its code."""
    coding = table.codings.get(column.name)
    return np.array([coding.get(text, np.nan) for text in column.texts]) if coding else parse_texts(table, column)


def numbers(table: Table, column: Column) -> np.ndarray:
    """Each row's number; NaN where missing. A cell that is no number is an error."""
    if column.name in table.multiples:
        raise not_one_answer(table, column)
    if is_labelled(table, column) and (bands := read_bands(table, column)):
        if bands.censored.any():
            raise not_a_number(table, column)
        return bands.lower
    values = column.spread(numbers_behind(table, column))
    bad = np.isnan(values) & (column.codes >= 0)
    if bad.any():
        if (bounded := bad & (column.spread([is_bound(text) for text in column.texts]) == 1)).any():
            remedy = "These are answers, so do not make them missing: replace each with the number to use."
            raise InputError(table.cell_problem(column, bounded, "a bound, where an exact number is needed", remedy))
        raise InputError(table.cell_problem(column, bad, "not a number", MISSING_REMEDY + non_answer_remedy(column)))
    return values


def counts(table: Table, column: Column) -> np.ndarray:
    """Each row's whole number from zero up; NaN where missing."""
    values = numbers(table, column)
    if (bad := (values < 0) | (values % 1 > 0) | (values > LARGEST_COUNT)).any():
        cause = f"a count cannot be negative, fractional or over {LARGEST_COUNT:,}"
        raise InputError(table.cell_problem(column, bad, cause, MISSING_REMEDY))
    return values
