"""A column as something to estimate: categories, or numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from hiddenpop.errors import InputError, listing, quote, suggest
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.multiple.detection import doubts
from hiddenpop.files.table import Column, Table, tidy
from hiddenpop.files.values.answers import answer_keys
from hiddenpop.files.values.laboratory import is_laboratory, read_bounds, reading_notes, stray_text_remedy, substituted
from hiddenpop.files.values.multiple import not_one_answer
from hiddenpop.files.values.non_answers import suspicious_codes
from hiddenpop.files.values.numbers import parse_texts
from hiddenpop.results import Note
from hiddenpop.survey.categories import MOST_LEVELS, read_categories

MOST_CODES = 10  # whole numbers with no more distinct values than this are categories


@dataclass(frozen=True, eq=False)
class Variable:
    """`values` holds each person's number, or the index of their level; NaN where missing."""

    name: str
    values: np.ndarray
    levels: tuple[str, ...] | None = None  # None for a number
    notes: tuple[Note, ...] = ()
    option: str = ""  # of a select-multiple question: the option that this variable is the yes or no of

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @property
    def codes(self) -> np.ndarray:
        """The index of each person's level; -1 where missing."""
        return np.nan_to_num(self.values, nan=-1).astype(np.intp)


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
            raise InputError(f"{listing(map(quote, both))} cannot be both --numeric and --categorical or in --bins.")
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
        raise InputError(f"--bins for {quote(name)} must be increasing numbers, such as {name}=25,35,50.")
    return points


def read_variable(table: Table, name: str, kinds: Kinds) -> Variable:
    """A column with one value for each person. `read_variables` also takes a select-multiple question."""
    column = table[name]
    if kinds.overrides(column.name) or not column.texts:
        others = {other: choices for other, choices in table.multiples.items() if other != column.name}
        return _one_answer_each(replace(table, multiples=others), name, kinds)
    if column.name in table.multiples:
        raise not_one_answer(table, column)
    doubted = doubts(table, column)
    try:
        variable = _one_answer_each(table, name, kinds)
    except InputError as error:
        raise InputError(*error.problems, *(note.summary for note in doubted)) from None
    return replace(variable, notes=(*doubted, *variable.notes))


def _one_answer_each(table: Table, name: str, kinds: Kinds) -> Variable:
    column = table[name]
    name = column.name
    if not column.texts:
        raise InputError(f"{table.source}, column {quote(name)}: every value is missing.")
    if name in kinds.bins:
        return _binned(table, column, kinds.bins[name])
    if name in kinds.numeric or (name not in kinds.categorical and is_laboratory(column)):
        values, said = substituted(table, column)
        return Variable(name, values, None, (*said, *suspicious_codes(table, column, read_bounds(table, column).exact)))
    parsed = parse_texts(table, column)
    is_number = ~np.isnan(parsed)
    distinct = np.unique(parsed[is_number])
    measured = len(distinct) > MOST_CODES or (distinct % 1 != 0).any()
    values = column.spread(parsed)
    notes = tuple(suspicious_codes(table, column, values))
    if measured and name not in kinds.categorical:
        if is_number.all():
            return Variable(name, values, None, notes)
        if len(distinct) > (~is_number).sum():
            remedy = f"{stray_text_remedy(column)} If the column holds categories, say so with --categorical."
            text = column.spread(is_number) == 0
            raise InputError(table.cell_problem(column, text, "text in a column of numbers", remedy))
    values, levels, level_notes = read_categories(table, column, parsed)
    return Variable(name, values, levels, (*notes, *level_notes))


def _binned(table: Table, column: Column, cuts: Sequence[float]) -> Variable:
    """Each cut starts a new bin. Bins that nobody falls into are left out, and a bound that spans a cut is missing."""
    edges = [cell_text(float(cut)) for cut in cuts]
    labels = [f"under {edges[0]}", *(f"{a} to under {b}" for a, b in pairwise(edges)), f"{edges[-1]} or more"]
    bounds = read_bounds(table, column)
    notes = [*reading_notes(table, column, bounds), *suspicious_codes(table, column, bounds.exact)]
    binned = np.sum([bounds.compare(">=", cut) for cut in cuts], axis=0)
    known = ~np.isnan(binned)
    if (spanning := bounds.known & ~known).any():
        summary = (
            f"In {quote(column.name)}, values whose bound spans a cut of --bins fit no one bin. They count as missing, "
            "which biases the shares. Choose cuts that are clear of the bounds."
        )
        notes.append(Note(summary, table.cite(column, spanning), warning=True))
    elif bounds.censored.any():
        notes.append(Note(f"In {quote(column.name)}, each value known only by a bound is in the bin that holds it."))
    used, binned[known] = np.unique(binned[known], return_inverse=True)
    return Variable(column.name, binned, tuple(labels[int(index)] for index in used), tuple(notes))


def read_subgroups(table: Table, name: str, kinds: Kinds, flag: str = "--by") -> Variable:
    variable = read_variable(table, name, kinds)
    if variable.levels is None:
        raise InputError(
            f"{flag} needs categories, but {quote(variable.name)} is a number. "
            f"Group it with --bins {variable.name}=A,B, or name it with --categorical."
        )
    return variable


def find_level(name: str, levels: Sequence[str], wanted: object) -> str:
    text = tidy(cell_text(wanted))
    for level in levels:
        if level.casefold() == text.casefold():
            return level
    *keys, key = answer_keys([*levels, text])
    if keys.count(key) == 1:  # a spelling that was merged into the level
        return levels[keys.index(key)]
    raise InputError(f"{quote(text)} is not a level of {quote(name)}. {suggest(text, levels)}")
