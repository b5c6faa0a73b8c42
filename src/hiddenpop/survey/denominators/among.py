"""A denominator: the respondents who meet a condition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.errors import InputError, count, quote
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.denominators.skips import find_skips
from hiddenpop.survey.survey import Respondents

_MANY_UNKNOWN = 0.1  # of those who were asked


@dataclass(frozen=True, eq=False)
class Denominator:
    text: str
    member: np.ndarray
    notes: tuple[Note, ...] = ()
    columns: tuple[str, ...] = ()  # those in its condition


def read_denominator(people: Respondents, included: np.ndarray, text: str) -> Denominator:
    return denominator_of(people, included, Condition(people.cells, text), text, "among")


def denominator_of(people: Respondents, included: np.ndarray, condition: Condition, text: str, key: str) -> Denominator:
    """Someone for whom the condition is unknown is outside the denominator, and a note says why."""
    member, unknown = included & (condition.truth == 1), included & np.isnan(condition.truth)
    if not member.any():
        why = f" It is unknown for {count(unknown.sum(), 'respondent')}." if unknown.any() else ""
        raise InputError(
            f"Nobody meets {setting(key)} {quote(text)}, so the denominator is empty.{why} "
            "Check its codes and spelling against the data.",
            *(note for note in condition.notes if note.warning),
        )
    notes = list(condition.notes)
    skips = find_skips(people.cells, people.roles, included, condition.columns, unknown)
    if skips.skipped.any():
        summary = (
            f"The denominator leaves out {count(skips.skipped.sum(), 'respondent')} who skipped a question in it, "
            f"because {skips.cause()}."
        )
        notes.append(Note(summary, text, kind="denominator-skipped"))
    if unanswered := int((unknown & ~skips.skipped).sum()):
        summary = f"The denominator leaves out {count(unanswered, 'respondent')} with a missing answer in it."
        notes.append(
            Note(
                summary,
                text,
                warning=unanswered > _MANY_UNKNOWN * (included & ~skips.skipped).sum(),
                kind="denominator-missing",
            )
        )
    return Denominator(text, member, tuple(notes), tuple(condition.columns))
