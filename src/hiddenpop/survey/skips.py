"""Find the earlier answer that explains why a question was skipped.

A questionnaire asks about treatment only of those who say that they have HIV. The file shows just blanks, but they
fall exactly where the earlier question has certain answers, which chance would not do.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import log
from weakref import WeakKeyDictionary

import numpy as np

from hiddenpop.errors import InputError, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.files.values.numbers import parse_texts
from hiddenpop.survey.screening import reason_to_leave_out
from hiddenpop.survey.survey import Respondents

_MOST_ANSWERS = 10  # of an earlier question; a number with more is taken as zero or above zero
_STRAY_SHARE = 0.02  # of those who should have skipped, this many may have answered all the same
_LEAST_EXPLAINED = 0.6  # of the blanks
_FALSE_ALARM = 0.001  # the chance of finding any skip among blanks that fall at random
_FEW = 5  # an answer of fewer people is not named


@dataclass(frozen=True, eq=False)
class Skip:
    question: str  # the earlier question
    answers: tuple[str, ...]  # its answers that lead on to the later one; rare ones are "other"
    skipped: np.ndarray  # the people whose blank it explains

    def describe(self) -> str:
        return f"{quote(self.question)} is {' or '.join(self.answers)}"


def find_skip(people: Respondents, answered: np.ndarray, blank: np.ndarray, own: tuple[str, ...]) -> Skip | None:
    """The question that explains most of the `blank` people, if any does. `own` names the later question's columns.

    Of questions that explain equally many, one that was itself put to more people comes first, and then the
    nearest before the later question.
    """
    if not answered.any() or blank.sum() < _FEW:
        return None
    filters = _filters(people)
    place = {name: at for at, name in enumerate(people.cells.columns)}
    own_place = min((place[name] for name in own if name in place), default=len(place))
    found = []
    for column in filters:
        if column.name not in own and (skip := _explained_by(column, answered, blank, len(filters))):
            distance = own_place - place[column.name]
            rank = (skip.skipped.sum(), (column.codes >= 0).sum(), distance > 0, -abs(distance))
            found.append((rank, skip))
    return max(found, key=lambda pair: pair[0])[1] if found else None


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

    leads_on = np.flatnonzero(~leads_past[1:] & (answers[1:] > 0))
    sizes = column.frequencies()
    named = sorted(column.texts[code] for code in leads_on if sizes[code] >= _FEW)
    other = ["other"] * (len(named) < len(leads_on))
    return Skip(column.name, (*named, *other), blank & leads_past[level])


_FILTERS: WeakKeyDictionary[Respondents, list[Column]] = WeakKeyDictionary()


def _filters(people: Respondents) -> list[Column]:
    """The questions that could lead to a skip, and that are safe to name. They are found once for each survey."""
    if people not in _FILTERS:
        _FILTERS[people] = [column for name in people.cells.columns if (column := _as_filter(people, name))]
    return _FILTERS[people]


def _as_filter(people: Respondents, name: str) -> Column | None:
    try:
        column = people.cells[name]
        column = column if len(column.texts) <= _MOST_ANSWERS else _zero_or_more(people.cells, column)
        return None if len(column.texts) < 2 or reason_to_leave_out(people.cells, people.roles, name) else column
    except InputError:  # a column that cannot be read explains nothing
        return None


def _zero_or_more(table: Table, column: Column) -> Column:
    if "0" not in column.texts:
        return column.relabel(None for _ in column.texts)
    return column.relabel(
        "0" if value == 0 else "above 0" if value > 0 else None for value in parse_texts(table, column)
    )
