"""Each respondent's number of partners, and the acts with the most recent ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hiddenpop.answers.variables import Variable, read_count
from hiddenpop.errors import InputError, Problems, count, name_rows, quote
from hiddenpop.estimation.weights.groups import Groups, group_by
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Note


@dataclass(frozen=True, eq=False)
class Activity:
    partners: Variable
    acts: np.ndarray  # people by slots; NaN where there is no such partner, or no answer
    groups: Groups  # for the bootstraps that need them; its members are those who count
    notes: tuple[Note, ...]

    @property
    def reported(self) -> np.ndarray:
        return (~np.isnan(self.acts)).sum(axis=1)


def refuse_surplus(table: Table, total: Column, surplus: np.ndarray) -> None:
    if surplus.any():
        cause = "more partnerships are reported than this number of partners"
        raise InputError(table.cell_problem(total, surplus, cause, "Correct the number, or clear the extra answers."))


def read_activity(sample: Sample, partners: str, acts: Sequence[str]) -> Activity:
    table, problems = sample.people.cells, Problems()
    if not acts or len(set(acts)) < len(acts):
        raise InputError(f"{setting('acts')} needs the columns of acts with each recent partner, each named once.")
    values, notes = [], list[Note]()
    for name in (partners, *acts):
        with problems.gather():
            counted = read_count(table, name)
            values.append(counted.values)
            notes += counted.notes
    problems.raise_any()
    total, slots = values[0], np.column_stack(values[1:])
    slots[(slots == 0) & (np.arange(len(acts)) >= total[:, None])] = np.nan  # zeros that only fill unused slots
    reported = (~np.isnan(slots)).sum(axis=1)
    refuse_surplus(table, table[partners], reported > total)
    variable = Variable(table[partners].name, total)
    groups = group_by(sample, variable)
    if not groups.member.any():
        raise InputError(f"Nobody who is included in the analysis answered {quote(partners)}.")
    for who, what in (
        (np.isnan(total), "gave no number of partners, and are left out of the partnership analyses"),
        (reported < np.minimum(total, len(acts)), "gave no number of acts for a partner whom they were asked about"),
        ((slots == 0).any(axis=1), "gave zero acts for a partner, who counts as a partner who cannot be infected"),
    ):
        if (who := who & sample.included).any():
            summary = f"{count(who.sum(), 'respondent')} {what}."
            notes.append(
                Note(
                    summary,
                    name_rows(table.rows[who]),
                    warning=who.sum() > 0.1 * sample.included.sum(),
                    kind="partner-counts",
                )
            )
    return Activity(variable, np.where(groups.member[:, None], slots, np.nan), groups, tuple(notes))
