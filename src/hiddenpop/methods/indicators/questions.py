"""Each respondent's yes or no to the standard questions, with their skips settled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.errors import Problems, count, quote, suggest
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.files.table import Column, Table
from hiddenpop.methods.indicators.definitions import Definitions, Question
from hiddenpop.results import Note
from hiddenpop.survey.denominators.skips import Skips, find_skips


class Answers:
    """The questions that a study has mapped, and those that follow from them.

    Attributes
    ----------
    truth
        By question: 1 for yes, 0 for no and NaN for unknown, for each person.
    sources
        By question: the survey's columns that it comes from.
    """

    def __init__(self, sample: Sample, definitions: Definitions, mapped: Mapping[str, str]) -> None:
        self.sample = sample
        self.truth: dict[str, np.ndarray] = {}
        self.sources: dict[str, list[str]] = {}
        self.notes: list[Note] = []
        mapped = {name.strip(): text for name, text in mapped.items()}
        problems = Problems()
        for name in mapped:
            if name in ("age", "gender"):
                problems.add(f"{quote(name)} is a column, not a question. Give it as --{name}, or beside `questions`.")
            elif name not in definitions.questions:
                problems.add(f"{quote(name)} is not a standard question. {suggest(name, list(definitions.questions))}")
        for name, question in definitions.questions.items():
            with problems.gather(f"The question {name}: "):
                if name in mapped:
                    self._read(name, question, mapped[name])
                elif question.otherwise and self.truth.keys() >= {*definitions.questions_in(question.otherwise)}:
                    condition, self.sources[name] = self.evaluate(question.otherwise)
                    self.truth[name] = condition.truth
        problems.raise_any()

    def evaluate(self, text: str, *, user_defined: bool = False) -> tuple[Condition, list[str]]:
        """A condition on questions and columns, and the survey's columns behind it.

        Where a question and a column share a name, it is the question, but in a `user_defined` condition the column.
        """
        cells = self.sample.people.cells
        visible = {name: truth for name, truth in self.truth.items() if not (user_defined and name in cells.columns)}
        condition = Condition(_with_questions(cells, visible), text)
        behind = (self.sources[name] if name in visible else [name] for name in condition.columns)
        return condition, list(dict.fromkeys(column for columns in behind for column in columns))

    def skips(self, columns: Sequence[str], unknown: np.ndarray) -> Skips:
        """Which of the `unknown` skipped one of these columns. A question that a whole site left out is no skip."""
        people = self.sample.people
        skips = find_skips(people.cells, people.roles, self.sample.included, columns, unknown)
        if any(skip.question == people.roles.site for skip in skips.found):
            return Skips((), np.zeros_like(unknown))
        return skips

    def _read(self, name: str, question: Question, text: str) -> None:
        condition = Condition(self.sample.people.cells, text)
        self.notes += condition.notes
        truth = condition.truth
        blank = self.sample.included & np.isnan(truth)
        if (earlier := self.truth.get(question.asked_if)) is not None:
            not_asked = blank & (earlier == 0)
            truth = self._as_no(name, truth, not_asked, f"{question.asked_if} is no", inferred=False)
            blank &= earlier == 1  # someone who did not answer the earlier question stays missing
        if question.skip_means_no and blank.any():
            skips = self.skips(condition.columns, blank)
            truth = self._as_no(name, truth, skips.skipped, skips.cause(), inferred=True)
        self.truth[name], self.sources[name] = truth, condition.columns

    def _as_no(self, name: str, truth: np.ndarray, who: np.ndarray, cause: str, *, inferred: bool) -> np.ndarray:
        if who.any():
            summary = f"{name} counts as no for {count(who.sum(), 'respondent')} who skipped it, because {cause}."
            check = " That skip was inferred from the blanks, so check it against the questionnaire."
            self.notes.append(Note(summary + check * inferred, warning=inferred))
        return np.where(who, 0.0, truth)


def _with_questions(table: Table, truths: Mapping[str, np.ndarray]) -> Table:
    """Each question as a column of yes and no. It replaces any column of its name, with that column's codes."""
    columns = {
        name: Column(name, ("no", "yes"), np.where(np.isnan(truth), -1, truth).astype(np.int32))
        for name, truth in truths.items()
    }
    return replace(
        table,
        columns={**table.columns, **columns},
        codings={name: codes for name, codes in table.codings.items() if name not in columns},
        multiples={name: choices for name, choices in table.multiples.items() if name not in columns},
    )
