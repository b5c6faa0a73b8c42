"""Conditions on a table's rows, such as `age < 18 or city in ('Hue', 'Vinh')`. They are parsed, never executed.

A condition is true (1), false (0) or, where it depends on a missing value, unknown (NaN).
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NoReturn, TypeAlias

import numpy as np

from hiddenpop.errors import InputError, quote
from hiddenpop.files.table import Column, Table, tidy
from hiddenpop.files.values.dates import dates
from hiddenpop.files.values.numbers import numbers, numbers_behind

Value: TypeAlias = Column | np.ndarray  # text in quotes is a column of one text

LONGEST, DEEPEST = 5000, 30
AFFIRMATIVE = frozenset(["yes", "y", "true", "positive", "pos", "reactive", "+", "1", "có"])
_NEGATIVE = frozenset(["no", "n", "false", "negative", "neg", "non-reactive", "-", "0", "không"])
_TOKEN = re.compile(r"""\s*(`[^`]+`|'[^']*'|"[^"]*"|[0-9]+\.?[0-9]*(?!\w)|\.[0-9]+|\w[\w.]*|[<>=!]=|[-+*/<>=(),])""")
_EQUALITY = {"=": True, "==": True, "!=": False}
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


class Condition:
    """`truth` holds the condition's value in each row, and `columns` the names that it uses."""

    def __init__(self, table: Table, text: str) -> None:
        self._table, self._text, self._depth = table, text, 0
        self.columns: list[str] = []
        if len(text) > LONGEST:
            self._fail(f"it is over {LONGEST:,} characters")
        plain = text.translate(str.maketrans("‘’“”", "''\"\""))
        if stray := _TOKEN.sub("", plain).strip():
            self._fail(f"{quote(stray[0])} has no meaning here")
        self._tokens = _TOKEN.findall(plain)[::-1]
        self.truth = self._as_truth(self._either())
        if self._tokens:
            self._fail(f"{quote(self._tokens[-1])} was not expected")

    def _fail(self, why: str) -> NoReturn:
        raise InputError(
            f"The condition {quote(self._text)} cannot be read: {why}. Write it like age < 18 and city != 'Hue', "
            "with text in quotes and unusual column names in `backticks`."
        )

    def _take(self, *words: str) -> str:
        return self._tokens.pop().lower() if self._tokens and self._tokens[-1].lower() in words else ""

    def _expect(self, word: str) -> None:
        if not self._take(word):
            self._fail(f"{quote(word)} is missing")

    def _nested(self, parse: Callable[[], Value]) -> Value:
        self._depth += 1
        if self._depth > DEEPEST:
            self._fail(f"it is nested more than {DEEPEST} deep")
        value = parse()
        self._depth -= 1
        return value

    def _either(self) -> Value:
        value = self._both()
        while self._take("or"):
            value = _any(self._as_truth(value), self._as_truth(self._both()))
        return value

    def _both(self) -> Value:
        value = self._negation()
        while self._take("and"):
            value = 1 - _any(1 - self._as_truth(value), 1 - self._as_truth(self._negation()))
        return value

    def _negation(self) -> Value:
        return 1 - self._as_truth(self._nested(self._negation)) if self._take("not") else self._comparison()

    def _comparison(self) -> Value:
        left = self._sum()
        if self._take("is"):
            negated = bool(self._take("not"))
            self._expect("missing")
            return ((left.codes < 0 if isinstance(left, Column) else np.isnan(left)) != negated) * 1.0
        if sign := self._take(*_EQUALITY):
            equal = self._equal(left, self._sum())
            return equal if _EQUALITY[sign] else 1 - equal
        if sign := self._take(*_ORDER):
            right = self._sum()
            as_dates = any(isinstance(side, Column) and not side.name for side in (left, right))
            one, other = (self._as_dates(side) if as_dates else self._as_numbers(side) for side in (left, right))
            return np.where(np.isnan(one + other), np.nan, _ORDER[sign](one, other))
        if word := self._take("in", "not"):
            if word == "not":
                self._expect("in")
            self._expect("(")
            found = self._equal(left, self._sum())
            while self._take(","):
                found = _any(found, self._equal(left, self._sum()))
            self._expect(")")
            return found if word == "in" else 1 - found
        return left

    def _sum(self, signs: str = "+-") -> Value:
        def operand() -> Value:
            return self._sum("*/") if signs == "+-" else self._atom()

        value = operand()
        while sign := self._take(*signs):
            with np.errstate(all="ignore"):
                result = _ARITHMETIC[sign](self._as_numbers(value), self._as_numbers(operand()))
            value = np.where(np.isfinite(result), result, np.nan)
        return value

    def _atom(self) -> Value:
        if self._take("("):
            value = self._nested(self._either)
            self._expect(")")
            return value
        if self._take("-"):
            return -self._as_numbers(self._nested(self._atom))
        if not self._tokens or self._tokens[-1][0] in "+*/<>=!),":
            self._fail("a column, a number or some text is missing")
        token, rows = self._tokens.pop(), len(self._table)
        if token[0] in "'\"":
            return Column("", (tidy(token[1:-1]),), np.zeros(rows, dtype=np.int32))
        if re.fullmatch(r"[0-9]{0,300}\.?[0-9]*", token) and len(token) < 300:
            return np.full(rows, float(token))
        column = self._table[token.strip("`")]
        self.columns.append(column.name)
        return column

    def _equal(self, left: Value, right: Value) -> np.ndarray:
        """Text is equal whatever its letter case. Beside a number, a cell is read as a number."""
        if isinstance(left, Column) and isinstance(right, Column):
            one, other = ([cell.casefold() for cell in side.cells()] for side in (left, right))
            return np.where((left.codes < 0) | (right.codes < 0), np.nan, list(map(operator.eq, one, other)))
        first, second = (
            side.spread(np.nan_to_num(numbers_behind(self._table, side), nan=np.inf))
            if isinstance(side, Column)
            else side
            for side in (left, right)
        )
        return np.where(np.isnan(first) | np.isnan(second), np.nan, first == second)

    def _as_numbers(self, value: Value) -> np.ndarray:
        if isinstance(value, Column) and not value.name:
            self._fail(f"{quote(value.texts[0])} is text, where a number is needed")
        return numbers(self._table, value) if isinstance(value, Column) else value

    def _as_dates(self, value: Value) -> np.ndarray:
        if not isinstance(value, Column) or np.isnan(days := dates(self._table, value))[value.codes >= 0].any():
            self._fail("only numbers, or dates like '2024-03-31', can be compared by size")
        return days

    def _as_truth(self, value: Value) -> np.ndarray:
        if isinstance(value, Column):
            words = [text.casefold() for text in value.texts]
            if not AFFIRMATIVE.union(_NEGATIVE).issuperset(words):
                self._fail(f"{quote(value.name or words[0])} is not a yes or no, so compare it with something")
            return value.spread([word in AFFIRMATIVE for word in words])
        if not np.isin(value[~np.isnan(value)], (0, 1)).all():
            self._fail("a number must be compared with something")
        return value


def _any(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.where((one == 1) | (other == 1), 1.0, np.maximum(one, other))


def define_columns(table: Table, definitions: Mapping[str, str] | None) -> Table:
    """Add a yes-or-no column for each named condition."""
    for name, text in (definitions or {}).items():
        if tidy(name) in table.columns or not tidy(name):
            raise InputError(f"--define needs a new name for its column, not {quote(name)}.")
        codes = np.nan_to_num(Condition(table, text).truth, nan=-1).astype(np.int32)
        column = Column(tidy(name), ("no", "yes"), codes).take(np.arange(len(table)))
        table = replace(table, columns={**table.columns, column.name: column})
    return table
