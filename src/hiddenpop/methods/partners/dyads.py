"""Pairs of partners from a survey in which index people gave coupons to their partners."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable
from hiddenpop.errors import InputError, Problems, count, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.results import Note
from hiddenpop.survey.columns import Roles, detect_roles
from hiddenpop.survey.forest import breadth_first
from hiddenpop.survey.recruitment.checks import refuse_cycles
from hiddenpop.survey.recruitment.links import link
from hiddenpop.survey.recruitment.order import id_order
from hiddenpop.survey.survey import SEED, Respondents, marked_rows

CLUSTER, INDEX, PARTNER = "index", "index_", "partner_"


def link_dyads(table: Table, given: Roles) -> Table:
    """From a file that need hold no network sizes."""
    roles, _ = detect_roles(table, given, need_degree=False)
    table.refuse_faults(roles.identifiers())
    problems = Problems()
    parent, notes = link(table, roles, problems)
    ranking = id_order(table, roles)
    refuse_cycles(table, parent, breadth_first(parent, ranking), problems)
    problems.raise_any()
    notes.insert(0, Note(f"Columns used: {roles.describe()}.", kind="columns"))
    return _dyads(table, roles, np.array(parent), np.argsort(ranking), marked_rows(table), notes)


def survey_dyads(people: Respondents) -> Table:
    if not people.recruited.any():
        people.require_recruitment("Mixing between respondents")
    return _dyads(people.cells, people.roles, people.forest.parent, people.rank, people.excluded, [])


def _dyads(
    table: Table, roles: Roles, parent: np.ndarray, rank: np.ndarray, excluded: np.ndarray, notes: list[Note]
) -> Table:
    """One row for each recruit: the recruiter's answers as index_NAME, and their own as partner_NAME."""
    valid = np.isin(excluded, ["", SEED])
    recruits = np.flatnonzero((parent >= 0) & valid & valid[parent])
    if lost := int((parent >= 0).sum()) - len(recruits):
        notes.append(Note(f"{count(lost, 'dyad')} left out, in which either person was excluded.", kind="excluded"))
    if not len(recruits):
        raise InputError(f"{table.source}: nobody recruited a partner, so there are no dyads.")
    indexes, codes = np.unique(rank[parent[recruits]], return_inverse=True)
    columns = [Column(CLUSTER, tuple(f"{number:09d}" for number in range(len(indexes))), codes)]
    for prefix, rows in ((INDEX, parent[recruits]), (PARTNER, recruits)):
        taken = (column.take(rows) for name, column in table.columns.items() if name not in roles.identifiers())
        columns += [Column(prefix + column.name, column.texts, column.codes) for column in taken]
    summary = (
        f"{count(len(recruits), 'recruit was', 'recruits were')} linked to "
        f"{count(len(indexes), 'index person', 'index people')}. "
        "Each pair is taken to be partners."
    )
    named = {column.name: column for column in columns}
    return Table(
        table.source,
        named,
        table.rows[recruits],
        table.form,
        (*table.notes, *notes, Note(summary, kind="dyads")),
        table.decimal,
        table.likely_decimal,
    )


def people_by_role(
    variables: Sequence[Variable], strata: Mapping[str, np.ndarray], who: Sequence[np.ndarray], notes: list[Note]
) -> pd.DataFrame:
    """Index people beside their partners, each once (Young's Table 5.1). Shares are of those with an answer.

    A variable has the index people's answers first, and the partners' after. `who` numbers both in each dyad.
    """
    rows = []
    for variable in variables:
        sides = zip(("index", "partner"), who, variable.values.reshape(2, -1), strict=True)
        for (role, person, answers), (group, in_stratum) in product(sides, strata.items()):
            given = pd.Series(answers[in_stratum]).groupby(person[in_stratum]).agg(["min", "max"])
            if not group and (unsettled := int((given["min"] < given["max"]).sum())):
                summary = (
                    f"In {quote(variable.name)}, {count(unsettled, 'person has', 'people have')} different answers "
                    "in different dyads. The table of people counts them as having none."
                )
                notes.append(Note(summary, kind="answers-vary", subject=variable.name))
            settled = given["min"][given["min"] == given["max"]].to_numpy(int)
            counts = np.bincount(settled, minlength=len(variable.levels or ()))
            rows += [
                (
                    variable.name,
                    level,
                    group,
                    role,
                    n,
                    len(settled),
                    n / len(settled) if len(settled) else np.nan,
                    len(given),
                )
                for level, n in zip(variable.levels or (), counts.tolist(), strict=True)
            ]
    return pd.DataFrame(rows, columns=["attribute", "level", "group", "role", "n", "denominator", "share", "people"])
