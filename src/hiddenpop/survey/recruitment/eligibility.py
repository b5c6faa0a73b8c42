"""People who are in the file but not in the sample: the ineligible, and those who did not consent."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.naming import in_condition
from hiddenpop.answers.words import is_affirmative, is_negative
from hiddenpop.errors import InputError, count, listing, name_rows, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Doubt, Note
from hiddenpop.survey.recruitment.codes import is_called, loose, says
from hiddenpop.survey.survey import SEED

NOT_ELIGIBLE = "Not eligible"
_MOST_ANSWERS = 10


def exclusions(table: Table, reasons: np.ndarray, eligible: str | None, notes: list[Note]) -> np.ndarray:
    """Why each row is left out, by the `reasons` so far or by the condition; empty for the others."""
    if eligible:
        failed = _ineligible(table, eligible, np.isin(reasons, ["", SEED]), notes)
        reasons = np.where(failed, NOT_ELIGIBLE, reasons)
    notes += _left_in_notes(table, np.isin(reasons, ["", SEED]), eligible)
    return reasons


def _ineligible(table: Table, eligible: str, counted: np.ndarray, notes: list[Note]) -> np.ndarray:
    """Which of the `counted` fail the condition. Those for whom it is unknown are kept."""
    condition = Condition(table, eligible)
    if not (condition.truth == 1).any():
        raise InputError(
            f"{table.source}: nobody meets {setting('eligible')} {quote(eligible)}. It says who is kept.",
            *(note for note in condition.notes if note.warning),
        )
    failed, unknown = counted & (condition.truth == 0), counted & np.isnan(condition.truth)
    notes += [note for note in condition.notes if not _doubts_only_excluded(note, table, counted & ~failed)]
    if failed.any():
        summary = (
            f"{count(failed.sum(), 'respondent is', 'respondents are')} not eligible, and in no estimate. "
            "Their links were kept."
        )
        notes.append(Note(summary, name_rows(table.rows[failed]), kind="ineligible"))
    if unknown.any():
        answered = " and ".join(f"{in_condition(name)} is not missing" for name in dict.fromkeys(condition.columns))
        stricter = f"({eligible}) and {answered}"
        summary = f"{count(unknown.sum(), 'respondent was', 'respondents were')} kept, with eligibility unknown."
        detail = f"{name_rows(table.rows[unknown])}; to leave them out, give {setting('eligible', stricter)}"
        notes.append(Note(summary, detail, warning=True, kind="eligibility-unknown"))
    return failed


def _doubts_only_excluded(note: Note, table: Table, kept: np.ndarray) -> bool:
    """Such a note would advise making "refused" missing, which brings back those who refused consent."""
    return isinstance(note, Doubt) and set(note.texts).isdisjoint(table[note.column].take(kept).texts)


def _excluding_answers(table: Table, column: Column) -> list[str]:
    """The answers in this column, if it is one on eligibility or consent, that leave a person out."""
    if not 1 < len(column.texts) + (column.codes < 0).any() <= _MOST_ANSWERS:
        return []
    labels = table.labels.get(column.name, {})
    answers = {text: loose(labels.get(text, text)) for text in column.texts}
    if is_called("ineligible_name", column.name):
        return [text for text, answer in answers.items() if is_affirmative(answer)]
    if not is_called("eligible_name", column.name):
        return []
    commonest = answers[column.texts[column.frequencies().argmax()]]
    two_is_no = commonest == "1" and "0" not in answers.values()
    return [
        text
        for text, answer in answers.items()
        if is_negative(answer) or says("not_eligible", answer) or (two_is_no and answer == "2")
    ]


def _left_in_notes(table: Table, counted: np.ndarray, eligible: str | None) -> list[Note]:
    names, tests = [], [f"({eligible})"] if eligible else []
    left_in = np.zeros(len(table), dtype=bool)
    for name, column in table.columns.items():
        answers = _excluding_answers(table, column)
        if not answers:
            continue
        rows = counted & (column.spread([text in answers for text in column.texts]) == 1)
        if not rows.any():
            continue
        left_in |= rows
        names.append(name)
        test = " and ".join(f"{in_condition(name)} != '{answer}'" for answer in answers)
        tests.append(f"({test} or {in_condition(name)} is missing)" if (column.codes < 0).any() else test)
    if not names:
        return []
    summary = (
        f"By {listing(map(quote, names))}, {count(left_in.sum(), 'respondent was', 'respondents were')} ineligible "
        "or did not consent, yet the estimates count them."
    )
    detail = f"{name_rows(table.rows[left_in])}; leave them out with {setting('eligible', ' and '.join(tests))}"
    return [Note(summary, detail, warning=True, kind="ineligible-counted")]
