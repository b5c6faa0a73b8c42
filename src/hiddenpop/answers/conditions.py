"""Conditions on a table's rows, such as `age < 18 or city in ('Hue', 'Vinh')`. They are parsed, never executed.

A condition is true (1), false (0) or unknown (NaN). It is unknown where it depends on a missing value, or on a
bound that does not settle it: `<40` is under 1,000, but may or may not be under 20.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NoReturn, TypeAlias

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.derivations import Value, as_column, choose, completed_years, is_answered, score, titre
from hiddenpop.answers.multiple.choices import chosen, option_warnings
from hiddenpop.answers.naming import in_condition
from hiddenpop.answers.values.bands import are_bands, not_a_number, read_bands, shown
from hiddenpop.answers.values.comparing import absent_value, compare_graded, equal_texts, is_graded, yes_or_no
from hiddenpop.answers.values.dates import calendar_days, dates, is_dated, readable_dates
from hiddenpop.answers.values.laboratory import bounds_where_readable, is_laboratory, read_bounds, reading_notes
from hiddenpop.answers.values.near_misses import near_misses
from hiddenpop.answers.values.non_answers import suspicious_codes
from hiddenpop.errors import InputError, count, listing, name_rows, quote
from hiddenpop.files.table import Column, Table, tidy
from hiddenpop.messages import Message
from hiddenpop.results import Note, distinct

LONGEST, DEEPEST = 5000, 30
_MOST_CODES = 10  # in a column with more values, it is no surprise that nobody has a given number
_QUOTES = str.maketrans("‘’“”", "''\"\"")
_MIRRORED = str.maketrans("<>", "><")
_FUNCTIONS = ("first", "years", "days", "titre", "titer", "score")
_TOKEN = re.compile(r"""\s*(`[^`]+`|'[^']*'|"[^"]*"|[0-9]+\.?[0-9]*(?!\w)|\.[0-9]+|\w[\w.]*|[<>=!]=|[-+*/<>=(),])""")


@dataclass(frozen=True, eq=False)
class Alternative:
    """One side of an `or`."""

    truth: np.ndarray
    columns: tuple[str, ...]


Settle: TypeAlias = Callable[[Sequence[Alternative]], Sequence[np.ndarray]]


def names_in(text: str) -> list[str]:
    """The words of a condition that could be names of columns."""
    tokens = _TOKEN.findall(text[:LONGEST].translate(_QUOTES))
    return [token.strip("`") for token in tokens if re.match(r"`|[^\W\d]", token)]


class Expression:
    """A condition, arithmetic, or a choice among answers.

    `settle` is given the sides of each `or`, and returns the truth that each is to have.

    Attributes
    ----------
    value
        Its number in each row; 1 and 0 for true and false.
    columns
        The names that it uses.
    notes
        What it assumed, could not settle or doubts. Whoever uses the value must pass these on to the user.
    """

    def __init__(self, table: Table, text: str, settle: Settle | None = None) -> None:
        self._table, self._text, self._depth, self._settle = table, text, 0, settle
        self._categories: Column | None = None  # the result, if it is text
        self._summed: dict[str, Column] = {}  # the labelled columns in its arithmetic
        self._unsettled = np.zeros(len(table), dtype=bool)
        self._bounded: dict[str, Column] = {}  # the columns with bounds, in order
        self._named: dict[str, np.ndarray] = {}  # by column: the rows whose answer is named in an equality
        self.columns: list[str] = []
        self.notes: list[Note] = []
        if not isinstance(text, str):
            raise InputError(f'A condition must be text here, such as "age < 25", not a {type(text).__name__}.')
        if len(text) > LONGEST:
            self._fail(f"it is over {LONGEST:,} characters")
        plain = text.translate(_QUOTES)
        if stray := _TOKEN.sub("", plain).strip():
            self._fail(f"{quote(stray[0])} has no meaning here")
        self._tokens = _TOKEN.findall(plain)[::-1]
        self.value = self._result(self._either())
        if self._tokens:
            self._fail(f"{quote(self._tokens[-1])} was not expected")
        self._check_sums()
        self.notes = list(distinct([*self.notes, *self._unsettled_notes(), *self._doubts()]))

    def column(self, name: str) -> Column:
        """Its result as cells."""
        if self._categories is None:
            return as_column(self._table, name, self.value)
        return Column(name, self._categories.texts, self._categories.codes)

    def _result(self, value: Value) -> Bounds:
        if isinstance(value, Bounds):
            return value
        if (truth := yes_or_no(value)) is not None:
            return Bounds.exactly(truth)
        derived = value.name not in self._table
        if derived or read_bands(self._table, value) or not bounds_where_readable(self._table, value).known.any():
            self._categories = value.relabel(shown(self._table, value))
            return Bounds.exactly(np.full(len(self._table), np.nan))
        return self._as_term(value)

    def _check_sums(self) -> None:
        """Bands cannot be added. Beside other labelled items they are a scale, whose codes are points."""
        summed = list(self._summed.values())
        if summed and all(are_bands(self._table, column) for column in summed):
            raise not_a_number(self._table, summed[0])
        if summed:
            names = [column.name for column in summed]
            summary = (
                f"The codes of {listing(map(quote, names))} were used as numbers. That is right only for the points of "
                f"a scale: if they are, write score({', '.join(map(in_condition, names))})."
            )
            self.notes.append(Note(summary, warning=True, kind="codes-as-numbers", subject=names[0]))

    def _unsettled_notes(self) -> list[Note]:
        if not (rows := self._unsettled & ~self.value.known).any():
            return []
        summary = (
            f"A condition on {listing(map(quote, self._bounded))} is unknown for some values, whose bound does not "
            "settle it: <40 may or may not be under 20. It counts as missing there, which biases any share made "
            "from it. Compare by size with a number that is clear of the bounds."
        )
        cited = self._table.cite(next(iter(self._bounded.values())), rows)
        where = cited if len(self._bounded) == 1 else name_rows(self._table.rows[rows])
        return [
            Note(
                summary,
                f"{quote(self._text)}, {count(rows.sum(), 'value')}: {where}",
                warning=True,
                kind="bound-unsettled",
                subject=next(iter(self._bounded)),
            )
        ]

    def _doubts(self) -> list[Note]:
        """The non-answers and near misses in the columns used. A column's only test may ask for a refusal by name."""
        notes = []
        for name in dict.fromkeys(self.columns):
            column = self._table[name]
            meant = self._named.get(name) if self.columns.count(name) == 1 else None
            numbers = bounds_where_readable(self._table, column).exact
            notes += suspicious_codes(self._table, column, numbers, meant=meant)
            notes += near_misses(self._table, column)
        return notes

    def _fail(self, why: str) -> NoReturn:
        problem = (
            f"The condition {quote(self._text)} cannot be read: {why}. Write it like age < 18 and city != 'Hue', "
            "with text in quotes and unusual column names in `backticks`."
        )
        raise InputError(Message(problem, kind="bad-condition", subject=self._text))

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

    def _is_next(self, *words: str) -> bool:
        """Whether one of these words of the language comes next. A column of that name wins."""
        word = self._tokens[-1] if self._tokens else ""
        return word.lower() in words and self._table.find(word) is None

    def _either(self) -> Value:
        if self._is_next("if"):
            return self._choice()
        sides, start = [], len(self.columns)
        value = self._both()
        while self._take("or"):
            sides.append(Alternative(self._as_truth(value), tuple(self.columns[start:])))
            start = len(self.columns)
            value = self._both()
        if not sides:
            return value
        sides.append(Alternative(self._as_truth(value), tuple(self.columns[start:])))
        truths = self._settle(sides) if self._settle else [side.truth for side in sides]
        return Bounds.exactly(reduce(_any, truths))

    def _choice(self) -> Value:
        """if A then X else if B then Y else Z. It is missing where a condition is unknown, or no branch is met."""
        values: list[Value] = []
        chosen, pending = np.full(len(self._table), -1), np.ones(len(self._table), dtype=bool)
        while not values or self._take("else"):
            truth, last = np.ones(len(self._table)), not self._is_next("if")
            if not last:
                self._expect("if")
                truth = self._as_truth(self._nested(self._either))
                self._expect("then")
            chosen[pending & (truth == 1)] = len(values)
            pending &= truth == 0
            values.append(self._nested(self._either))
            if last:
                break
        return choose(self._table, self._text, values, chosen)

    def _call(self, function: str) -> Value:
        arguments, most_missing = [self._nested(self._either)], 0
        while self._take(","):
            if function == "score" and [token.lower() for token in self._tokens[-2:]] == ["=", "missing"]:
                del self._tokens[-2:]
                if not (self._tokens and self._tokens[-1].isdecimal()):
                    self._fail("missing = needs a whole number of items")
                most_missing = int(self._tokens.pop()[:9])
            else:
                arguments.append(self._nested(self._either))
        self._expect(")")
        if function == "first":
            answered = np.array([is_answered(argument) for argument in arguments])
            return choose(
                self._table, self._text, arguments, np.where(answered.any(axis=0), answered.argmax(axis=0), -1)
            )
        if function in ("years", "days"):
            return self._span(function, arguments)
        columns = [argument for argument in arguments if isinstance(argument, Column) and argument.name]
        if len(columns) < len(arguments) or (function != "score" and len(columns) > 1):
            self._fail(f"{function}(...) takes {'columns' if function == 'score' else 'one column'}")
        if function != "score":
            return self._with_bounds(columns[0], titre(self._table, columns[0]))
        total, notes = score(self._table, columns, most_missing)
        self.notes += notes
        return Bounds.exactly(total)

    def _span(self, unit: str, arguments: Sequence[Value]) -> Bounds:
        if len(arguments) != 2:
            self._fail(f"{unit}(...) takes two dates, the earlier first")
        start, end = (self._as_dates(argument, timed=False).lower for argument in arguments)
        if (backwards := end < start).any():
            who = count(backwards.sum(), "respondent")
            summary = f"In {quote(self._text)}, the first date is after the second for {who}."
            detail = f"{name_rows(self._table.rows[backwards])}; the result is negative there, so check the dates"
            self.notes.append(Note(summary, detail, warning=True, kind="dates-backwards", subject=self._text))
        return Bounds.exactly(end - start if unit == "days" else completed_years(start, end))

    def _both(self) -> Value:
        value = self._negation()
        while self._take("and"):
            value = Bounds.exactly(1 - _any(1 - self._as_truth(value), 1 - self._as_truth(self._negation())))
        return value

    def _negation(self) -> Value:
        if self._take("not"):
            return Bounds.exactly(1 - self._as_truth(self._nested(self._negation)))
        left = self._sum()
        truth = self._comparison(left)
        return left if truth is None else Bounds.exactly(truth)

    def _comparison(self, left: Value) -> np.ndarray | None:
        """The truth of the comparison that follows `left`; None if none does."""
        if self._take("is"):
            negated = bool(self._take("not"))
            self._expect("missing")
            return ((left.codes < 0 if isinstance(left, Column) else ~left.known) != negated) * 1.0
        if sign := self._take("=", "==", "!="):
            equal = self._among(left, [self._sum()])
            return 1 - equal if sign == "!=" else equal
        if sign := self._take("<", "<=", ">", ">="):
            right = self._sum()
            quoted = [side.texts[0] for side in (left, right) if isinstance(side, Column) and not side.name]
            if not quoted:
                return self._by_size(left, sign, right)
            timed = any(":" in text for text in quoted)
            return self._compare(self._as_dates(left, timed), sign, self._as_dates(right, timed))
        if word := self._take("in", "not"):
            if word == "not":
                self._expect("in")
            found = self._among(left, self._list()) if self._take("(") else self._option_in(left, self._atom())
            return found if word == "in" else 1 - found
        return None

    def _by_size(self, left: Value, sign: str, right: Value) -> np.ndarray:
        if all(isinstance(side, Column) and is_dated(side) for side in (left, right)):
            return self._compare(self._as_dates(left, timed=False), sign, self._as_dates(right, timed=False))
        for column, way, other in ((left, sign, right), (right, sign.translate(_MIRRORED), left)):
            if isinstance(column, Column) and is_graded(self._table, column):
                truth, notes = compare_graded(self._table, column, way, self._as_numbers(other))
                self.notes += notes
                return truth
        return self._compare(self._as_numbers(left), sign, self._as_numbers(right))

    def _list(self) -> list[Value]:
        values = [self._sum()]
        while self._take(","):
            values.append(self._sum())
        self._expect(")")
        return values

    def _option_in(self, option: Value, question: Value) -> np.ndarray:
        """Whether a select-multiple answer holds an option, which is text in quotes or a code."""
        named: list[object] = []
        if isinstance(option, Bounds):
            named = np.unique(option.exact).tolist()
        elif not option.name:
            named = [option.texts[0]]
        if len(named) != 1 or not isinstance(question, Column) or not question.name:
            self._fail("'in' needs a list in brackets, or an option and its column, as in 'heroin' in drugs")
        self.notes += option_warnings(self._table, question, named[0])
        return chosen(self._table, question, named[0])

    def _sum(self) -> Value:
        value = self._product()
        while sign := self._take("+", "-"):
            value = self._as_term(value).combine(sign, self._as_term(self._product()))
        return value

    def _product(self) -> Value:
        value = self._atom()
        while sign := self._take("*", "/"):
            value = self._as_term(value).combine(sign, self._as_term(self._atom()))
        return value

    def _atom(self) -> Value:
        if self._take("("):
            value = self._nested(self._either)
            self._expect(")")
            return value
        if self._take("-"):
            return -self._as_term(self._nested(self._atom))
        if not self._tokens or self._tokens[-1][0] in "+*/<>=!),":
            self._fail("a column, a number or some text is missing")
        rows = len(self._table)
        if self._is_next("missing"):
            self._tokens.pop()
            return Bounds.exactly(np.full(rows, np.nan))
        token = self._tokens.pop()
        if token.lower() in _FUNCTIONS and self._take("("):
            return self._call(token.lower())
        if token[0] in "'\"":
            return Column("", (tidy(token[1:-1]),), np.zeros(rows, dtype=np.int32))
        if re.fullmatch(r"[0-9]{0,300}\.?[0-9]*", token) and len(token) < 300:
            return Bounds.exactly(np.full(rows, float(token)))
        column = self._table[token.strip("`")]
        self.columns.append(column.name)
        return column

    def _compare(self, one: Bounds, sign: str, other: Bounds) -> np.ndarray:
        truth = one.compare(sign, other)
        self._unsettled |= np.isnan(truth) & one.known & other.known
        return truth

    def _among(self, left: Value, values: list[Value]) -> np.ndarray:
        """Whether `left` equals any of the values. A text that nobody has is doubted, as is a list of unused codes."""
        found, unused_codes = np.zeros(len(self._table)), []
        for right in values:
            equal = self._equal(left, right)
            found = _any(found, equal)
            column, value = (left, right) if isinstance(left, Column) and left.name else (right, left)
            if (equal == 1).any() or not (isinstance(column, Column) and column.name and column.texts):
                continue
            if isinstance(value, Column) and not value.name:
                self.notes.append(absent_value(column, value.texts[0]))
            elif isinstance(value, Bounds) and len(column.texts) <= _MOST_CODES and np.ptp(value.lower) == 0:
                unused_codes.append(absent_value(column, f"{value.lower[0]:g}"))
        if isinstance(left, Column) and left.name:
            self._named[left.name] = found == 1
        if not (found == 1).any() and not self._unsettled.any():
            self.notes += unused_codes[:1]
        return found

    def _equal(self, left: Value, right: Value) -> np.ndarray:
        """Beside a number or a laboratory value, a cell is read as a number, and other text is unequal."""
        if isinstance(left, Column) and isinstance(right, Column):
            measured = left.name and right.name and (is_laboratory(left) or is_laboratory(right))
            if not measured:
                return equal_texts(self._table, left, right)
        one, other = (self._as_numbers(side, strict=False) for side in (left, right))
        answered = [side.codes >= 0 if isinstance(side, Column) else side.known for side in (left, right)]
        worded = answered[0] & answered[1] & ~(one.known & other.known)
        return np.where(worded, 0.0, self._compare(one, "==", other))

    def _as_numbers(self, value: Value, *, strict: bool = True) -> Bounds:
        """A yes counts as 1 and a no as 0, unless the file gives them codes."""
        if isinstance(value, Bounds):
            return value
        if strict and not value.name:
            self._fail(f"{quote(value.texts[0])} is text, where a number is needed")
        if value.name not in self._table.codings and (truth := yes_or_no(value)) is not None:
            return Bounds.exactly(truth)
        bounds = (read_bounds if strict else bounds_where_readable)(self._table, value)
        self.notes += reading_notes(self._table, value, bounds)
        return self._with_bounds(value, bounds)

    def _with_bounds(self, column: Column, bounds: Bounds) -> Bounds:
        if bounds.censored.any():
            self._bounded[column.name] = column
        return bounds

    def _as_term(self, value: Value) -> Bounds:
        """A value in arithmetic."""
        if not isinstance(value, Column) or not is_graded(self._table, value):
            return self._as_numbers(value)
        bands = read_bands(self._table, value)
        if bands and not are_bands(self._table, value):
            return self._with_bounds(value, bands)
        self._summed[value.name] = value
        return bounds_where_readable(self._table, value)

    def _as_dates(self, value: Value, timed: bool) -> Bounds:
        """Unless the condition gives a time, days are compared: noon on the 31st is not after the 31st."""
        read = dates if timed else calendar_days
        if not isinstance(value, Column) or np.isnan(days := read(self._table, value))[value.codes >= 0].any():
            if isinstance(value, Column) and value.name and is_dated(value):
                readable_dates(self._table, value)  # it names the cells
            self._fail("only numbers, or dates like '2024-03-31', can be compared by size or subtracted")
        return Bounds.exactly(days)

    def _as_truth(self, value: Value) -> np.ndarray:
        if isinstance(value, Bounds):
            if not value.is_truth:
                self._fail("a number must be compared with something")
            return value.lower
        if (truth := yes_or_no(value)) is None:
            self._fail(f"{quote(value.name or value.texts[0])} is not a yes or no, so compare it with something")
        return truth


class Condition(Expression):
    """An expression that must be a yes or no. `truth` holds its value in each row."""

    @property
    def truth(self) -> np.ndarray:
        return self.value.lower

    def _result(self, value: Value) -> Bounds:
        return Bounds.exactly(self._as_truth(value))


def _any(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.where((one == 1) | (other == 1), 1.0, np.maximum(one, other))
