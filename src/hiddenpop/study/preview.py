"""A first look at a survey file: as much as can be understood, with every problem found."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from hiddenpop.errors import InputError
from hiddenpop.files.read import read_table
from hiddenpop.results import Note
from hiddenpop.survey.columns import Roles, detect_roles, shows_recruitment
from hiddenpop.survey.multiple import read_variables
from hiddenpop.survey.reading import read_survey
from hiddenpop.survey.screening import reason_to_leave_out
from hiddenpop.survey.survey import respondents
from hiddenpop.survey.variables import Kinds

_ROWS = 5


@dataclass
class Preview:
    columns: list[str] = field(default_factory=list)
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
        of_file = {key: options[key] for key in ("sheet", "encoding", "decimal") if key in options}
        table = read_table(path, wanted=shows_recruitment, **of_file)
        top = table.take(np.arange(min(len(table), _ROWS)))
        found.columns, found.header, found.notes = list(table.columns), list(table.columns), table.notes
        found.rows = list(zip(*(column.cells() for column in top.columns.values()), strict=True))
        given = {role.name: options[role.name] for role in fields(Roles) if role.name in options}
        with suppress(InputError):  # reading the survey gives these problems again, with any others
            found.roles = detect_roles(table, Roles(**given), need_degree=False)[0].named()
        survey = read_survey(path, **options)
    except InputError as error:
        found.problems = error.problems
        return found
    people = respondents(survey)
    found.columns = list(people.cells.columns)
    found.summary, found.roles, found.notes = f"{survey!r}.", survey.columns, survey.notes[1:]
    for name in found.columns:
        try:
            if not reason_to_leave_out(people.cells, people.roles, name):
                found.variables.append(read_variables(people.cells, name, Kinds())[0].name)
        except InputError as error:
            found.notes = (*found.notes, Note(str(error), warning=True))
    return found
