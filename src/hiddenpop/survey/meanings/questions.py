"""Each respondent's yes or no to the standard questions, with their skips settled."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hiddenpop.answers.conditions import Alternative, Condition, names_in
from hiddenpop.answers.derivations import truth_column
from hiddenpop.answers.naming import in_condition
from hiddenpop.errors import Problems, Undeclared, count, listing, name_rows, quote, suggest
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.results import UNDECLARED, Note
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.denominators.skips import Skips, find_skips
from hiddenpop.survey.meanings.definitions import Definitions, Question
from hiddenpop.survey.meanings.hiv import hiv_doubts
from hiddenpop.survey.meanings.meaning import AWARE, HIV, TREATED
from hiddenpop.survey.survey import Respondents

_INFECTIONS = ("hiv", "syphilis", "hepatitis_b", "hepatitis_c")
_OF_BLOOD = (
    *(f"{infection}_positive" for infection in _INFECTIONS),
    "suppressed",
    "drug_detected",
    "recent",
    "hepatitis_c_antibody",
    "hepatitis_c_rna",
)
_REPORTED = (AWARE, TREATED, "ever_tested", "recent_negative")
_FEWEST_MISSED = 3
_MANY_LEFT_OUT = 0.1  # of those with a no on some side of an `or`


class Answers:
    """The answers of the `counted` rows to the questions that have been read.

    Attributes
    ----------
    truth
        By question: 1 for yes, 0 for no and NaN for unknown, for each person.
    sources, skipped
        By question: the columns that it comes from, and who counts as no for having skipped it.
    """

    def __init__(self, cells: Table, roles: Roles, counted: np.ndarray, reported: Sequence[str] = ()) -> None:
        """`reported` are columns that are known to hold what people say, and no laboratory's result."""
        self.cells, self.roles, self.counted = cells, roles, counted
        self.truth: dict[str, np.ndarray] = {}
        self.sources: dict[str, list[str]] = {}
        self.skipped: dict[str, np.ndarray] = {}
        self.notes: list[Note] = []
        meant = (cells.meanings[key].name for key in _REPORTED if key in cells.meanings)
        self._reported = {*reported, *cells.behind(*meant)}

    def read_all(self, definitions: Definitions, mapped: Mapping[str, str]) -> None:
        """The `mapped` questions, and those that follow from them."""
        mapped = {name.strip(): text for name, text in mapped.items()}
        problems = Problems()
        for name in mapped:
            if name in ("age", "gender"):
                problems.add(f"{quote(name)} is a column, not a question. Give it as {setting(name)}.")
            elif name not in definitions.questions:
                problems.add(f"{quote(name)} is not a standard question. {suggest(name, list(definitions.questions))}")
        self._reported |= set(reported_columns(self.cells, mapped))
        for name, question in definitions.questions.items():
            with problems.gather(f"The question {name}: "):
                if name in mapped:
                    self.read(name, question, mapped[name])
                elif question.otherwise and self.truth.keys() >= {*definitions.questions_in(question.otherwise)}:
                    condition, self.sources[name] = self.evaluate(question.otherwise)
                    self.truth[name] = condition.truth
        problems.raise_any()

    def condition(self, name: str, text: str, *, from_blood: bool = False) -> Condition:
        """A question's condition, in which a skipped side of an `or` is no, unless it is a laboratory's result."""
        self.skipped[name] = np.zeros(len(self.cells), dtype=bool)
        return Condition(self.cells, text, partial(self._settle, name, from_blood or name in _OF_BLOOD))

    def read(self, name: str, question: Question, text: str) -> None:
        condition = self.condition(name, text)
        self.notes += condition.notes
        truth = condition.truth
        blank = self.counted & np.isnan(truth)
        if (earlier := self.truth.get(question.asked_if)) is not None:
            truth = self._as_no(name, truth, blank & (earlier == 0), f"{question.asked_if} is no")
            blank &= earlier == 1  # someone who did not answer the earlier question stays missing
        if question.skip_means_no and blank.any():
            skips = self.skips(condition.columns, blank)
            truth = self._as_no(name, truth, skips.skipped, skips.cause())
        self.truth[name], self.sources[name] = truth, condition.columns

    def evaluate(self, text: str, *, user_defined: bool = False) -> tuple[Condition, list[str]]:
        """A condition on questions and columns, and the survey's columns behind it.

        Where a question and a column share a name, it is the question, but in a `user_defined` condition the column.
        """
        cells = self.cells
        visible = {name: truth for name, truth in self.truth.items() if not (user_defined and name in cells.columns)}
        condition = Condition(_with_questions(cells, visible), text)
        behind = (self.sources[name] if name in visible else [name] for name in condition.columns)
        return condition, list(dict.fromkeys(column for columns in behind for column in columns))

    def skips(self, columns: Sequence[str], unknown: np.ndarray) -> Skips:
        """Which of the `unknown` skipped one of these columns. A question that a whole site left out is no skip."""
        skips = find_skips(self.cells, self.roles, self.counted, columns, unknown)
        if any(skip.question == self.roles.site for skip in skips.found):
            return Skips((), np.zeros_like(unknown))
        return skips

    def _settle(self, name: str, from_blood: bool, sides: Sequence[Alternative]) -> list[np.ndarray]:
        truths = np.array([side.truth for side in sides])
        open_no = self.counted & (truths == 0).any(axis=0) & ~(truths == 1).any(axis=0)
        measured = self._measured(sides) if from_blood else []
        for at, side in enumerate(sides):
            if at not in measured and (unknown := open_no & np.isnan(side.truth)).any():
                skips = self.skips(side.columns, unknown)
                truths[at] = self._as_no(name, side.truth, skips.skipped, skips.cause(), side.columns)
        if measured:
            self._doubt_left_out(name, sides, open_no & np.isnan(truths).any(axis=0), open_no)
        return list(truths)

    def _measured(self, sides: Sequence[Alternative]) -> list[int]:
        """The sides that may be a laboratory's. Undeclared, a self-report is one that misses far more cases."""
        reported = [self._reported.issuperset(self.cells.behind(*side.columns)) for side in sides]
        if not any(reported) or all(reported):
            cases = np.any([side.truth == 1 for side in sides], axis=0)
            missed = np.array([(cases & (side.truth == 0)).sum() for side in sides])
            reported = list(missed >= max(_FEWEST_MISSED, _FEWEST_MISSED * missed.min() + 1))
        return [at for at, said in enumerate(reported) if not said]

    def _doubt_left_out(self, name: str, sides: Sequence[Alternative], lost: np.ndarray, open_no: np.ndarray) -> None:
        """Someone with a no and a blank is left out, but someone with a yes and a blank is counted."""
        if lost.sum() <= _MANY_LEFT_OUT * open_no.sum():
            return
        columns = dict.fromkeys(in_condition(column) for side in sides for column in side.columns)
        summary = (
            f"{name} is unknown for {count(lost.sum(), 'respondent')} with a no on one side of its 'or' and a blank on "
            f"another, which makes its share too high. If any one answer settles it, compare "
            f"first({', '.join(columns)}). "
            'If a blank means no, write that side as "x is not missing and x == ...".'
        )
        note = Note(summary, name_rows(self.cells.rows[lost]), warning=True, kind="half-answered", subject=name)
        if name == HIV:
            behind = self.cells.behind(*(column for side in sides for column in side.columns))
            note = note.changed(doubt=UNDECLARED, columns=tuple(behind))
        elif lost.sum() > open_no.sum() / 2:
            raise Undeclared(note)
        self.notes.append(note)

    def _as_no(self, name: str, truth: np.ndarray, who: np.ndarray, cause: str, side: Sequence[str] = ()) -> np.ndarray:
        if who.any():
            what = f"In {name}, {listing(map(quote, dict.fromkeys(side)))}" if side else name
            summary = f"{what} counts as no for {count(who.sum(), 'respondent')} who skipped it, because {cause}."
            self.notes.append(Note(summary, kind="skip-as-no", subject=name))
            self.skipped[name] |= who
        return np.where(who, 0.0, truth)


def read_condition(
    people: Respondents, counted: np.ndarray, key: str, text: str, reported: Sequence[str] = ()
) -> tuple[Condition, list[Note]]:
    """A method's condition for a meaning, and the notes on it. `reported` are conditions on self-reports."""
    answers = Answers(people.cells, people.roles, counted, columns_in(people.cells, reported))
    condition = answers.condition(key, text)
    doubts = hiv_doubts(people, text, condition.truth, condition.columns, counted) if key == HIV else []
    return condition, [*condition.notes, *answers.notes, *doubts]


def columns_in(cells: Table, texts: Iterable[str | None]) -> list[str]:
    """The file's own columns that these conditions name, so far as that can be told without reading them."""
    words = (word for text in texts for word in names_in(text or ""))
    return cells.behind(*(column.name for word in words if (column := cells.find(word))))


def reported_columns(cells: Table, texts: Mapping[str, str]) -> list[str]:
    """Those of the questions on awareness, treatment and testing."""
    return columns_in(cells, map(texts.get, _REPORTED))


def _with_questions(table: Table, truths: Mapping[str, np.ndarray]) -> Table:
    """Each question as a column of yes and no. It replaces any column of its name, with that column's codes."""
    columns = {name: truth_column(name, truth) for name, truth in truths.items()}
    return replace(
        table,
        columns={**table.columns, **columns},
        codings={name: codes for name, codes in table.codings.items() if name not in columns},
        labels={name: labels for name, labels in table.labels.items() if name not in columns},
        multiples={name: choices for name, choices in table.multiples.items() if name not in columns},
    )
