"""A first look at a survey file: as much as can be understood, with every problem found."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from hiddenpop.answers.values.non_answers import SuspectCodes
from hiddenpop.answers.variables import Kinds, read_variables
from hiddenpop.errors import InputError
from hiddenpop.files.read import read_table
from hiddenpop.files.table import Table
from hiddenpop.results import Note, distinct
from hiddenpop.study.gathered_codes import with_codes_gathered
from hiddenpop.study.reading import read_survey
from hiddenpop.survey.columns import Roles, detect_roles, shows_recruitment
from hiddenpop.survey.screening import reason_to_leave_out
from hiddenpop.survey.survey import respondents

_ROWS = 5
_MOST_ANSWERS = 25  # that a menu offers


@dataclass
class Question:
    """A column, as menus offer it."""

    name: str
    title: str
    answers: list[tuple[str, str]]  # each as written, with its label; none if they are many
    multiple: bool
    left_out: str = ""  # why it is not analysed unless it is asked for


@dataclass
class Preview:
    columns: list[Question] = field(default_factory=list)
    header: list[str] = field(default_factory=list)  # the file's own columns
    rows: list[tuple[str, ...]] = field(default_factory=list)
    summary: str = ""
    roles: Mapping[str, str | list[str]] = field(default_factory=dict)
    variables: list[str] = field(default_factory=list)  # those that are safe to show
    notes: tuple[Note, ...] = ()
    problems: tuple[str, ...] = ()


def preview(path: Path, options: Mapping[str, Any]) -> Preview:
    found = Preview()
    try:
        table = _open(path, options)
        top = table.take(np.arange(min(len(table), _ROWS)))
        found.columns, found.header, found.notes = _questions(table), list(table.columns), table.notes
        found.rows = list(zip(*(column.cells() for column in top.columns.values()), strict=True))
        given = {role.name: options[role.name] for role in fields(Roles) if role.name in options}
        with suppress(InputError):  # reading the survey gives these problems again, with any others
            found.roles = detect_roles(table, Roles(**given), need_degree=False)[0].named()
        survey = read_survey(path, **options)
    except InputError as error:
        found.problems = error.problems
        return found
    people = respondents(survey)
    found.columns = _questions(people.cells)
    found.summary, found.roles = f"{survey!r}.", survey.columns
    notes = [*people.meanings.doubts, *survey.notes[1:]]
    for question in found.columns:
        try:
            question.left_out = reason_to_leave_out(people.cells, people.roles, question.name) or ""
            if not question.left_out:
                variable = read_variables(people.cells, question.name, Kinds())[0]
                found.variables.append(question.name)
                notes += [note for note in variable.notes if isinstance(note, SuspectCodes)]
        except InputError as error:
            notes.append(Note(error.template, warning=True, kind="unreadable", subject=question.name))
    found.notes = distinct(with_codes_gathered(notes, people.cells, people.roles.identifiers()))
    return found


def column_names(path: Path, options: Mapping[str, Any]) -> list[str]:
    return list(_open(path, options).columns)


def _open(path: Path, options: Mapping[str, Any]) -> Table:
    of_file = {key: options[key] for key in ("sheet", "encoding", "decimal") if options.get(key)}
    return read_table(path, wanted=shows_recruitment, events=True, **of_file)


def _questions(table: Table) -> list[Question]:
    questions = []
    for name, column in table.columns.items():
        choices = table.multiples.get(name)
        labels = choices.options if choices else table.labels.get(name, {})
        texts = choices.options if choices else column.texts if len(column.texts) <= _MOST_ANSWERS else ()
        in_order = sorted(texts, key=lambda text: text.zfill(20) if text.isdigit() else text.casefold())
        answers = [(text, labels.get(text, text)) for text in in_order]
        questions.append(Question(name, table.titles.get(name, ""), answers, multiple=bool(choices)))
    return questions
