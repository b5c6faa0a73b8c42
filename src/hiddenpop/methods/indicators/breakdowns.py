"""The groups in which indicators are reported: each site, by age and by gender."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.variables import Kinds, Variable
from hiddenpop.errors import InputError, quote
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.files.table import Column
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.spellings import CROSS
from hiddenpop.survey.denominators.subgroups import By, breakdowns, by_columns, read_by
from hiddenpop.survey.meanings.ages import require_years
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.survey import Respondents

AGE_CUT = 25
AGE_GROUP = "age group"  # the column made from `under_25`


def reporting_splits(
    sample: Sample, age: str | None, under_25: str | None, gender: str | None, by: By
) -> tuple[list[Variable | None], pd.DataFrame, list[Note]]:
    """The splits for `estimate_share`, and a table of their groups.

    That table has `by` and `group`, as in the estimates, and their parts: site (empty for the whole survey),
    breakdown (the columns besides the site) and subgroup.
    """
    people, notes = sample.people, list[Note]()
    further = by_columns(people.cells, by)
    for name in filter(None, [age, gender, *further]):
        refuse_identifying(people.cells, people.roles, name)
    if age and under_25:
        raise InputError(f"Give {setting('age')} or {setting('under_25')}, not both.")
    if under_25:
        condition = Condition(people.cells, under_25)
        people, age, notes = _with_age_group(people, condition.truth), AGE_GROUP, condition.notes

    wanted: list[tuple[list[str], Kinds]] = [([], sample.kinds)]
    if age:
        age = people.cells[age].name
        require_years(people.cells, age)
        wanted.append(([age], replace(sample.kinds, bins={age: [AGE_CUT]})))
    if gender:
        wanted.append(([people.cells[gender].name], sample.kinds))
    if further:
        if age and further == [age] and list(sample.kinds.bins.get(age, [AGE_CUT])) != [AGE_CUT]:
            raise InputError(
                f"{setting('age')} cuts {quote(age)} at {AGE_CUT}. For other cuts, give {setting('by')} and "
                f"{setting('bins')} without it."
            )
        wanted.append((further, sample.kinds))

    splits: dict[tuple[str, ...], Variable | None] = {}
    groups: list[tuple[str, ...]] = []
    for chosen, kinds in wanted:
        for columns in breakdowns(people, chosen, overall=True):
            if tuple(columns) not in splits:
                split = splits[tuple(columns)] = read_by(people, columns, kinds)
                groups += _groups(people, split, columns, kinds)
    table = pd.DataFrame(groups, columns=["by", "group", "site", "breakdown", "subgroup"])
    return list(splits.values()), table, notes


def _with_age_group(people: Respondents, young: np.ndarray) -> Respondents:
    """A column with 0 for the young and 25 for the rest, which is then cut like any ages."""
    codes = np.nan_to_num(1 - young, nan=-1).astype(np.int32)
    column = Column(AGE_GROUP, ("0", str(AGE_CUT)), codes)
    return replace(people, cells=replace(people.cells, columns={**people.cells.columns, AGE_GROUP: column}))


def _groups(
    people: Respondents, split: Variable | None, columns: Sequence[str], kinds: Kinds
) -> Iterator[tuple[str, str, str, str, str]]:
    if split is None:
        yield "", "", "", "", ""
        return
    sites = people.sites if people.roles.site in columns else None
    within = read_by(people, [name for name in columns if name != people.roles.site], kinds)
    codes, members = np.unique(split.codes, return_index=True)
    for code, member in zip(codes[codes >= 0], members[codes >= 0], strict=True):
        site = sites.names[sites.of[member]] if sites else ""
        subgroup = (within.levels or ())[int(within.values[member])] if within else ""
        yield split.name, (split.levels or ())[code], site, within.name if within else "", subgroup


def with_parts(table: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """Estimates with their site, breakdown and subgroup. `stacked` may have put `by` before a group's name."""
    spellings = pd.concat([groups, groups.assign(group=groups.by + " " + groups.group)])
    return table.merge(spellings.drop_duplicates(["by", "group"]), on=["by", "group"], how="left")


def labelled(people: Respondents, breakdown: str, subgroup: str) -> str:
    """A subgroup in the words of the file's value labels."""
    columns, levels = breakdown.split(CROSS), subgroup.split(CROSS)
    if len(columns) != len(levels):
        return subgroup
    labels = people.cells.labels
    return CROSS.join(labels.get(name, {}).get(level, level) for name, level in zip(columns, levels, strict=True))
