"""Add a study's defined columns and its meanings to a table, each after those that it names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from hiddenpop.answers.conditions import Expression, names_in
from hiddenpop.answers.definitions import with_meaning
from hiddenpop.answers.derivations import truth_column
from hiddenpop.errors import InputError, Problems, listing, quote, suggest
from hiddenpop.files.table import MEANING, Table, bare, tidy
from hiddenpop.results import UNDECLARED, distinct
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.denominators.counting import define_with_skips
from hiddenpop.survey.meanings.ages import require_years
from hiddenpop.survey.meanings.definitions import Question, standard_questions
from hiddenpop.survey.meanings.meaning import AGE, FURTHER, HIV, VALUES, VIRAL_LOAD, Meaning
from hiddenpop.survey.meanings.questions import Answers, reported_columns

_SUPPRESSED_BELOW = 1000  # copies/mL, unless a cascade has another threshold
_Step = tuple[bool, str]  # whether it is a meaning, and its name


class Declaring:
    """`implied` meanings come from methods' sections. One that cannot be read is left for its section to refuse."""

    def __init__(
        self, table: Table, roles: Roles, counted: np.ndarray, declared: Mapping[str, str], implied: Mapping[str, str]
    ) -> None:
        self.table, self._roles, self._counted = table, roles, counted
        self.known: dict[str, Meaning] = {}
        self._questions = {key: Question(meaning=words) for key, words in FURTHER.items()} | standard_questions()
        self._declared = _checked(declared, list(self._questions))
        self._texts = {key: text for key, text in implied.items() if key in self._questions} | self._declared
        if VIRAL_LOAD in self._texts:
            self._texts.setdefault("suppressed", f"{MEANING}{VIRAL_LOAD} < {_SUPPRESSED_BELOW}")
        if (
            HIV in self._texts
            and (tested := self._texts.get("hiv_tested"))
            and not {HIV, MEANING + HIV} & set(names_in(tested))
        ):
            self._texts[HIV] = f"if {tested} then ({self._texts[HIV]})"
        self._truth: dict[str, np.ndarray] = {}

    def add_all(self, define: Mapping[str, str], skipped_as_no: Sequence[str]) -> None:
        defined = {bare(name) for name in define}
        own = [name for name in skipped_as_no if bare(name) not in defined]
        self.table = define_with_skips(self.table, self._roles, {}, own)
        problems = Problems()
        for is_meaning, name in self._in_order(define):
            if not is_meaning:
                settled = [each for each in skipped_as_no if bare(each) == bare(name)]
                try:
                    self.table = define_with_skips(self.table, self._roles, {name: define[name]}, settled)
                except InputError:
                    problems.raise_any()  # it may only lack a meaning that could not be read
                    raise
            elif name in self._declared:
                with problems.gather(f"The meaning {name}: "):
                    self._add(name)
            else:
                with suppress(InputError):
                    self._add(name)
        problems.raise_any()

    def _in_order(self, define: Mapping[str, str]) -> Iterable[_Step]:
        """Definitions keep their order, as each may use those before it."""
        by_key = {bare(name): name for name in define}

        def named(text: str, itself: _Step) -> Iterable[_Step]:
            for word in names_in(text):
                key = word.removeprefix(MEANING)
                if self.table.find(word) is None and bare(word) in by_key and (False, by_key[bare(word)]) != itself:
                    yield False, by_key[bare(word)]
                elif self.table.find(word) is None and key in self._texts and (True, key) != itself:
                    yield True, key

        order = TopologicalSorter[_Step]()
        for last, name in pairwise(define):
            order.add((False, name), (False, last))
        for name in define:
            order.add((False, name), *(step for step in named(define[name], (False, name)) if step[0]))
        for key in (key for key in self._questions if key in self._texts):
            order.add((True, key), *named(self._texts[key], (True, key)))
            if (earlier := self._questions[key].asked_if) in self._texts:
                order.add((True, key), *{(True, earlier)} - self._users_of(key))
        try:
            return list(order.static_order())
        except CycleError as error:
            names = listing(dict.fromkeys(quote(name) for _, name in error.args[1]))
            raise InputError(f"{names} are each made from another. Make one from the survey's own columns.") from None

    def _users_of(self, key: str) -> set[_Step]:
        return {(True, other) for other, text in self._texts.items() if {key, MEANING + key} & set(names_in(text))}

    def _add(self, key: str) -> None:
        table, text, skipped = self.table, self._texts[key], np.empty(0, int)
        name = MEANING + key if table.find(key) else key
        if key not in VALUES:
            answers = Answers(table, self._roles, self._counted, reported_columns(table, self._texts))
            answers.truth = self._truth
            answers.read(key, self._questions[key], text)
            column, sources, notes = truth_column(name, answers.truth[key]), answers.sources[key], answers.notes
            skipped = np.asarray(table.rows[answers.skipped[key]])
        elif same := table.find(text.strip("`")):
            column, sources, notes = same, [], []
        else:
            expression = Expression(table, text)
            column, sources, notes = expression.column(name), expression.columns, expression.notes
        table = with_meaning(table, key, column, sources)
        if key == AGE:
            require_years(table, column.name)
        notes = [note for note in notes if key in self._declared or note.doubt == UNDECLARED]
        table = replace(table, notes=distinct([*table.notes, *notes]))
        self.table, self.known[key] = table, Meaning(text, column.name, key in self._declared, skipped)


def _checked(declared: Mapping[str, str], keys: Sequence[str]) -> dict[str, str]:
    if not isinstance(declared, Mapping):
        raise InputError('The meanings must be names with their conditions, such as {"hiv_positive": "hiv == 1"}.')
    texts, problems = {tidy(str(key)): text for key, text in declared.items()}, Problems()
    for key, text in texts.items():
        if key not in keys:
            problems.add(f"{quote(key)} is not a meaning. {suggest(key, keys)}")
        elif not isinstance(text, str) or not text.strip():
            problems.add(f"The meaning {key} needs a {'column' if key in VALUES else 'condition'}, in quotes.")
    problems.raise_any()
    return texts
