"""Find the earlier answer that explains why a question was skipped.

A questionnaire asks about treatment only of those who say that they have HIV. The file shows just blanks, but they
fall exactly where the earlier question has certain answers, which chance would not do.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log
from weakref import WeakKeyDictionary

import numpy as np

from hiddenpop.answers.values.numbers import parse_texts
from hiddenpop.errors import InputError, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.screening import reason_to_leave_out

_MOST_ANSWERS = 10  # of an earlier question; a number with more is taken as zero or above zero
_STRAY_SHARE = 0.02  # of those who should have skipped, this many may have answered all the same
_LEAST_EXPLAINED = 0.6  # of the blanks
_FALSE_ALARM = 0.001  # the chance of finding any skip among blanks that fall at random
_LONGEST_CHAIN = 5
_ROWS_AT_ONCE = 2000  # bounds the memory used in counting
_FEW = 5  # an answer of fewer people is not named


@dataclass(frozen=True, eq=False)
class Skip:
    question: str  # the earlier question
    answers: tuple[str, ...]  # its answers that lead on to the later one; rare ones are "other"
    skipping: tuple[str, ...]  # its answers that lead past it
    skipped: np.ndarray  # the people whose blank it explains

    def describe(self) -> str:
        return f"{quote(self.question)} is {' or '.join(self.answers)}"


@dataclass(frozen=True, eq=False)
class Skips:
    """Why a column, or a condition on several, is unknown for some people."""

    found: tuple[Skip, ...]
    skipped: np.ndarray  # those who lack nothing but answers that they were never asked for

    def cause(self) -> str:
        causes = (f"{quote(skip.question)} is {' or '.join(skip.skipping)}" for skip in self.found)
        return ", or ".join(dict.fromkeys(causes))


def find_skips(table: Table, roles: Roles, counted: np.ndarray, names: Sequence[str], unknown: np.ndarray) -> Skips:
    """Which of the `unknown` people owe it to skips in the columns `names`, or in those that they are defined from.

    Someone who was asked one of those questions, and gave no answer, has not skipped.
    """
    questions = [name for name in table.behind(*names) if name in table.columns]
    found, skipped, unanswered = [], np.zeros(len(table), bool), np.zeros(len(table), bool)
    for name in questions:
        blank = counted & (table[name].codes < 0)
        skip = _traced(table, roles, counted, name) if (blank & unknown).any() else None
        if skip and (skip.skipped & unknown).any():
            found.append(skip)
            skipped |= skip.skipped
        unanswered |= blank & ~skip.skipped if skip else blank
    return Skips(tuple(found), unknown & skipped & ~unanswered)


def _traced(table: Table, roles: Roles, counted: np.ndarray, name: str, depth: int = 1) -> Skip | None:
    """The skip behind a column's blanks. A blank in the earlier question counts only if it too was skipped."""
    blank = counted & (table[name].codes < 0)
    skip = find_skip(table, roles, counted & ~blank, blank, name)
    if skip is None or not (also_blank := skip.skipped & (table[skip.question].codes < 0)).any():
        return skip
    earlier = _traced(table, roles, counted, skip.question, depth + 1) if depth < _LONGEST_CHAIN else None
    if earlier is None:
        return replace(skip, skipped=skip.skipped & ~also_blank)
    return replace(skip, skipping=(*skip.skipping, "skipped"), skipped=skip.skipped & (~also_blank | earlier.skipped))


def find_skip(table: Table, roles: Roles, answered: np.ndarray, blank: np.ndarray, name: str) -> Skip | None:
    """The question that explains most of the `blank` people in the column `name`, if any does.

    Of questions that explain equally many, one that was itself put to more people comes first, and then the
    nearest before the later question.
    """
    if not answered.any() or blank.sum() < _FEW:
        return None
    filters = _filters(table, roles)
    place = {column: at for at, column in enumerate(table.columns)}
    found = []
    for column in filters.could_explain(answered, blank):
        if column.name != name and (skip := _explained_by(column, answered, blank, len(filters.columns))):
            distance = place[name] - place[column.name]
            rank = (skip.skipped.sum(), (column.codes >= 0).sum(), distance > 0, -abs(distance))
            found.append((rank, skip))
    return max(found, key=lambda pair: pair[0])[1] if found else None


class _Filters:
    """A table's questions that could lead to a skip, laid out so that all their answers can be counted at once."""

    def __init__(self, columns: list[Column], people: int) -> None:
        self.columns = columns
        self.levels = np.zeros((people, len(columns)), np.int8)  # 0 is no answer
        for at, column in enumerate(columns):
            self.levels[:, at] = column.codes + 1
        self.totals = self._counts(np.ones(people, bool))

    def could_explain(self, answered: np.ndarray, blank: np.ndarray) -> list[Column]:
        """A quick sieve: those that pass the first test of `_explained_by`."""
        answers, blanks = self.totals - self._counts(~answered), self._counts(blank)
        explained = (blanks * (answers <= _STRAY_SHARE * (answers + blanks))).sum(axis=1)
        return [self.columns[at] for at in np.flatnonzero(explained >= _LEAST_EXPLAINED * blank.sum())]

    def _counts(self, who: np.ndarray) -> np.ndarray:
        """As (questions, levels)."""
        counts = np.zeros((len(self.columns), _MOST_ANSWERS + 1), int)
        first_cells = np.arange(0, counts.size, counts.shape[1])
        levels = self.levels[who]
        for start in range(0, len(levels), _ROWS_AT_ONCE):
            cells = levels[start : start + _ROWS_AT_ONCE] + first_cells
            counts += np.bincount(cells.ravel(), minlength=counts.size).reshape(counts.shape)
        return counts


def _explained_by(column: Column, answered: np.ndarray, blank: np.ndarray, candidates: int) -> Skip | None:
    """Having no answer to the earlier question counts as one more answer, since skips come in chains."""
    level = column.codes + 1
    answers, blanks = (np.bincount(level[who], minlength=len(column.texts) + 1) for who in (answered, blank))
    leads_past = (blanks > 0) & (answers <= _STRAY_SHARE * (answers + blanks))
    explained = blanks[leads_past].sum()
    if explained < _LEAST_EXPLAINED * blanks.sum() or not leads_past[1:].any() or (answers[0] and not leads_past[0]):
        return None

    # If blanks fell at random, all who answered would miss these levels with chance under (1 - their share)^answered.
    share = (answers + blanks)[leads_past].sum() / (answers + blanks).sum()
    answering = answers.sum() / (answers + blanks).sum()
    if share == 1:
        return None
    log_chance = min(answers[~leads_past].sum() * log(1 - share), explained * log(1 - answering))
    comparisons = candidates * 2 ** len(column.texts)
    if log_chance + log(comparisons) > log(_FALSE_ALARM):
        return None

    leads_on = ~leads_past & (answers > 0)
    return Skip(column.name, _named(column, leads_on[1:]), _named(column, leads_past[1:]), blank & leads_past[level])


def _named(column: Column, chosen: np.ndarray) -> tuple[str, ...]:
    common = column.frequencies() >= _FEW
    named = sorted(column.texts[code] for code in np.flatnonzero(chosen & common))
    return (*named, "other") if (chosen & ~common).any() else tuple(named)


_FILTERS: WeakKeyDictionary[Table, _Filters] = WeakKeyDictionary()


def _filters(table: Table, roles: Roles) -> _Filters:
    """The questions that could lead to a skip, and that are safe to name. They are found once for each table."""
    if table not in _FILTERS:
        asked = (name for name in table.columns if name not in table.sources)
        columns = [column for name in asked if (column := _as_filter(table, roles, name))]
        _FILTERS[table] = _Filters(columns, len(table))
    return _FILTERS[table]


def _as_filter(table: Table, roles: Roles, name: str) -> Column | None:
    try:
        column = table[name]
        column = column if len(column.texts) <= _MOST_ANSWERS else _zero_or_more(table, column)
        return None if len(column.texts) < 2 or reason_to_leave_out(table, roles, name) else column
    except InputError:  # a column that cannot be read explains nothing
        return None


def _zero_or_more(table: Table, column: Column) -> Column:
    if "0" not in column.texts:
        return column.relabel(None for _ in column.texts)
    return column.relabel(
        "0" if value == 0 else "above 0" if value > 0 else None for value in parse_texts(table, column)
    )
