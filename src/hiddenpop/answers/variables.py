"""Typed variables, and the readers that make them. Methods get their answers from here, and from conditions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.multiple.choices import doubtful_options, holding, not_one_answer
from hiddenpop.answers.multiple.detection import doubts
from hiddenpop.answers.naming import match_key, names_of_texts
from hiddenpop.answers.values.bands import are_bands, band_names
from hiddenpop.answers.values.categories import MOST_LEVELS, read_categories
from hiddenpop.answers.values.dates import looks_like_dates, readable_dates
from hiddenpop.answers.values.laboratory import (
    is_laboratory,
    read_bounds,
    reading_notes,
    stray_text_remedy,
    substituted,
)
from hiddenpop.answers.values.non_answers import suspicious_codes
from hiddenpop.answers.values.numbers import counts, numbers, parse_texts
from hiddenpop.answers.words import answer_keys, is_affirmative, is_negative
from hiddenpop.errors import InputError, listing, quote, suggest
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Column, Table, tidy
from hiddenpop.messages import Message, setting
from hiddenpop.results import Note

MOST_CODES = 10  # whole numbers with no more distinct values than this are categories
_MOST_KEPT = 3_500_000  # respondents times variables; with what is worked out from it, an answer takes about 45 bytes
_KEPT: WeakKeyDictionary[Table, dict[tuple[object, ...], list[Variable]]] = WeakKeyDictionary()
_SHORT_ANSWERS = {"1.0": 1.0, "0.0": 0.0}
CHOSEN = "chosen"
_LEVELS = ("not chosen", CHOSEN)


@dataclass(frozen=True, eq=False)
class Variable:
    """`values` holds each person's number, day, or the index of their level; NaN where missing."""

    name: str
    values: np.ndarray
    levels: tuple[str, ...] | None = None  # None for a number or a date
    notes: tuple[Note, ...] = ()
    option: str = ""  # of a select-multiple question: the option that this variable is the yes or no of
    _: KW_ONLY
    ordered: bool = False  # whether the levels have an order of their own, as bands do
    natural: tuple[str, ...] = ()  # the levels as they sort. A model takes its reference from this order
    dated: bool = False  # whether the values are days since 1970
    bounds: Bounds | None = None  # of a measurement, which may be known only as <40 or as a band
    labels: Mapping[str, str] = field(default_factory=dict)  # the words for levels that are codes
    spelt: Mapping[str, str] = field(default_factory=dict)  # each level, by the key of its code or label
    unanswered: Mapping[str, int] = field(default_factory=dict)  # how many gave each code for no answer

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @property
    def codes(self) -> np.ndarray:
        """The index of each person's level; -1 where missing."""
        return np.nan_to_num(self.values, nan=-1).astype(np.intp)

    def compare(self, sign: str, number: float) -> np.ndarray:
        """1 or 0 for each person; NaN where the answer is missing, or is a bound that does not settle it."""
        return (self.bounds or Bounds.exactly(self.values)).compare(sign, number)


@dataclass(frozen=True)
class Kinds:
    """The user's overrides of how columns are understood, by exact column name."""

    numeric: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    bins: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @classmethod
    def resolve(
        cls,
        table: Table,
        numeric: Sequence[str],
        categorical: Sequence[str],
        bins: Mapping[str, Sequence[float]] | None,
    ) -> Kinds:
        kinds = cls(
            tuple(table[name].name for name in numeric),
            tuple(table[name].name for name in categorical),
            {table[name].name: _checked_cuts(name, cuts) for name, cuts in (bins or {}).items()},
        )
        if both := [name for name in kinds.numeric if name in kinds.categorical or name in kinds.bins]:
            raise InputError(
                f"{listing(map(quote, both))} cannot be both {setting('numeric')} and {setting('categorical')} or in "
                f"{setting('bins')}."
            )
        return kinds

    def overrides(self, name: str) -> bool:
        return name in self.numeric or name in self.categorical or name in self.bins

    def settings(self) -> dict[str, object]:
        return {"numeric": list(self.numeric), "categorical": list(self.categorical), "bins": dict(self.bins)}


def _checked_cuts(name: str, cuts: Sequence[float]) -> list[float]:
    try:
        points = [float(cut) for cut in cuts]
    except (TypeError, ValueError):
        points = []
    if not 0 < len(points) < MOST_LEVELS or not np.isfinite(points).all() or any(a >= b for a, b in pairwise(points)):
        raise InputError(f"{setting('bins')} for {quote(name)} must be increasing numbers, such as {name}=25,35,50.")
    return points


def read_variables(table: Table, name: str, kinds: Kinds) -> list[Variable]:
    """The column's one variable or, for a select-multiple question, one for each option that anybody chose.

    They are kept with the table while there is room, so that every method works on the same ones.
    """
    column = table[name]
    kept = _KEPT.setdefault(table, {})
    cuts = tuple(kinds.bins.get(column.name, ()))
    key = column.name, column.name in kinds.numeric, column.name in kinds.categorical, cuts
    if key in kept:
        return kept[key]
    is_list = column.name in table.multiples and column.texts and not kinds.overrides(column.name)
    variables = _options(table, column) if is_list else [_one_variable(table, column.name, kinds)]
    if (sum(map(len, kept.values())) + len(variables)) * len(table) <= _MOST_KEPT:
        kept[key] = variables
    return variables


def read_variable(table: Table, name: str, kinds: Kinds) -> Variable:
    """A column with one value for each person."""
    column = table[name]
    if column.name in table.multiples and column.texts and not kinds.overrides(column.name):
        raise not_one_answer(table, column)
    return read_variables(table, name, kinds)[0]


def _one_variable(table: Table, name: str, kinds: Kinds) -> Variable:
    column = table[name]
    if kinds.overrides(column.name) or not column.texts:
        others = {other: choices for other, choices in table.multiples.items() if other != column.name}
        return _one_answer_each(replace(table, multiples=others), name, kinds)
    doubted = doubts(table, column)
    try:
        variable = _one_answer_each(table, name, kinds)
    except InputError as error:
        raise InputError(*error.problems, *(note.summary for note in doubted)) from None
    return replace(variable, notes=(*doubted, *variable.notes), unanswered=_unanswered(column))


def _unanswered(column: Column) -> dict[str, int]:
    if column.as_read is None:
        return {}
    removed = column.as_read.blanked(column.codes >= 0)
    return dict(zip(removed.texts, removed.frequencies().tolist(), strict=True))


def _one_answer_each(table: Table, name: str, kinds: Kinds) -> Variable:
    column = table[name]
    name = column.name
    if not column.texts:
        raise InputError(f"{table.source}, column {quote(name)}: every value is missing.")
    if name in kinds.bins:
        return _binned(table, column, kinds.bins[name])
    if name in kinds.numeric or (name not in kinds.categorical and is_laboratory(column)):
        values, said = substituted(table, column)
        bounds = read_bounds(table, column)
        return Variable(name, values, None, (*said, *suspicious_codes(table, column, bounds.exact)), bounds=bounds)
    parsed = parse_texts(table, column)
    is_number = ~np.isnan(parsed)
    distinct = np.unique(parsed[is_number])
    measured = (len(distinct) > MOST_CODES or (distinct % 1 != 0).any()) and not _has_codes(table, column)
    values = column.spread(parsed)
    notes = tuple(suspicious_codes(table, column, values))
    if measured and name not in kinds.categorical:
        if is_number.all():
            return Variable(name, values, None, notes)
        if len(distinct) > (~is_number).sum():
            remedy = (
                f"{stray_text_remedy(column)} If the column holds categories, say so with {setting('categorical')}."
            )
            text = column.spread(is_number) == 0
            raise InputError(table.cell_problem(column, text, "text in a column of numbers", remedy))
    values, levels, level_notes = read_categories(table, column, parsed)
    natural = levels
    if order := table.orders.get(name):
        values, levels = _in_order(values, levels, order)
    ordered, labels = name in table.codings, table.labels.get(name, {})
    described = ordered or labels or name in table.text_codes
    keys = zip(column.texts, names_of_texts(table, column), strict=True) if described else ()
    spelt = {key: text for text, own in keys for key in own}
    return Variable(
        name,
        values,
        levels,
        (*notes, *level_notes),
        ordered=ordered or bool(order),
        labels=labels,
        spelt=spelt,
        natural=natural,
    )


def _in_order(values: np.ndarray, levels: tuple[str, ...], order: Sequence[str]) -> tuple[np.ndarray, tuple[str, ...]]:
    """Levels that the order lacks come last."""
    ranked = tuple(sorted(levels, key=lambda level: (*order, level).index(level)))
    moved = np.array([*map(ranked.index, levels), np.nan])
    return moved[np.nan_to_num(values, nan=-1).astype(int)], ranked


def _has_codes(table: Table, column: Column) -> bool:
    """Whether its numbers stand for categories, however many: a word labels nearly each one."""
    if not (labels := table.labels.get(column.name)):
        return False
    worded = sum(any(map(str.isalpha, labels.get(text, ""))) for text in column.texts)
    return worded > 0.8 * len(column.texts)


def _binned(table: Table, column: Column, cuts: Sequence[float]) -> Variable:
    """Each cut starts a new bin. Bins that nobody falls into are left out, and a bound that spans a cut is missing."""
    edges = [cell_text(float(cut)) for cut in cuts]
    labels = [f"under {edges[0]}", *(f"{a} to under {b}" for a, b in pairwise(edges)), f"{edges[-1]} or more"]
    bounds = read_bounds(table, column)
    notes = [*reading_notes(table, column, bounds), *suspicious_codes(table, column, bounds.exact)]
    binned = np.sum([bounds.compare(">=", cut) for cut in cuts], axis=0)
    known = ~np.isnan(binned)
    if (spanning := bounds.known & ~known).any():
        if are_bands(table, column):
            raise InputError(
                f"{quote(column.name)} holds the bands {band_names(table, column)}, which cannot be cut at "
                f"{listing(edges)}. Cut where a band begins."
            )
        summary = (
            f"In {quote(column.name)}, values whose bound spans a cut of {setting('bins')} fit no one bin. They count "
            "as missing, which biases the shares. Choose cuts that are clear of the bounds."
        )
        notes.append(
            Note(summary, table.cite(column, spanning), warning=True, kind="bound-unsettled", subject=column.name)
        )
    elif bounds.censored.any() and not are_bands(table, column):
        notes.append(
            Note(
                f"In {quote(column.name)}, each value known only by a bound is in the bin that holds it.",
                kind="bounds-binned",
                subject=column.name,
            )
        )
    used, binned[known] = np.unique(binned[known], return_inverse=True)
    return Variable(column.name, binned, tuple(labels[int(index)] for index in used), tuple(notes), ordered=True)


def read_subgroups(table: Table, name: str, kinds: Kinds, key: str = "by") -> Variable:
    variable = read_variable(table, name, kinds)
    if variable.levels is None:
        raise InputError(
            f"{setting(key)} needs categories, but {quote(variable.name)} is a number. "
            f"Group it with {setting('bins')}, or name it with {setting('categorical')}."
        )
    return variable


def find_level(name: str, levels: Sequence[str], wanted: object, spelt: Mapping[str, str] | None = None) -> str:
    """The level that a user named. With a variable's `spelt`, they may name it by its code or its label."""
    text = tidy(cell_text(wanted))
    for level in levels:
        if level.casefold() == text.casefold():
            return level
    if spelt and spelt.get(match_key(text)) in levels:
        return spelt[match_key(text)]
    *keys, key = answer_keys([*levels, text])
    if keys.count(key) == 1:  # a spelling that was merged into the level
        return levels[keys.index(key)]
    problem = f"{quote(text)} is not a level of {quote(name)}. {suggest(text, levels)}"
    raise InputError(Message(problem, kind="no-level", subject=text))


def _options(table: Table, column: Column) -> list[Variable]:
    choices = table.multiples[column.name]
    chosen = {code: holding(table, column, choices, code) for code in choices.options}
    used = {code: label for code, label in choices.options.items() if np.nansum(chosen[code])}
    if not used:
        raise InputError(f"{table.source}: nobody chose any option of {quote(column.name)}.")
    notes = list(choices.notes)
    if unused := [label for code, label in choices.options.items() if code not in used]:
        notes.append(
            Note(
                f"Only the options of {quote(column.name)} that were chosen have rows.",
                listing(unused),
                kind="options-unchosen",
                subject=column.name,
            )
        )
    notes += doubtful_options(column, used.values())
    return [Variable(column.name, chosen[code], _LEVELS, tuple(notes), label) for code, label in used.items()]


def read_number(table: Table, name: str, *, strict: bool = True) -> Variable:
    """Exact numbers. Any other answer is an error or, if not `strict`, missing."""
    column = table[name]
    return Variable(column.name, numbers(table, column) if strict else column.spread(parse_texts(table, column)))


def read_count(table: Table, name: str) -> Variable:
    """Whole numbers from zero up."""
    column = table[name]
    values = counts(table, column)
    return Variable(column.name, values, None, tuple(suspicious_codes(table, column, values, amounts=True)))


def read_measure(table: Table, name: str) -> Variable:
    """Numbers and bounds, to be compared with a limit. `values` is missing where there is only a bound."""
    column = table[name]
    bounds = read_bounds(table, column)
    notes = (*reading_notes(table, column, bounds), *suspicious_codes(table, column, bounds.exact))
    return Variable(column.name, bounds.exact, None, notes, bounds=bounds)


def holds_dates(table: Table, name: str) -> bool:
    return looks_like_dates(table[name])


def read_date(table: Table, name: str, order: str | None = None) -> Variable:
    """Days since 1970, with the time of day as a fraction."""
    column = table[name]
    return Variable(column.name, readable_dates(table, column, order), dated=True)


def read_ticks(table: Table, name: str) -> Variable:
    """A yes or no, which is missing for any other answer."""
    column = table[name]
    keys = answer_keys(column.texts)
    ticks = [
        1.0 if is_affirmative(key) else 0.0 if is_negative(key) else _SHORT_ANSWERS.get(key, np.nan) for key in keys
    ]
    return Variable(column.name, column.spread(ticks), ("no", "yes"))
