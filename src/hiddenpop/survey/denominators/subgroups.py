"""The subgroups of `by`: one column's categories, or several columns crossed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hiddenpop.answers.variables import Kinds, Variable, read_subgroups
from hiddenpop.errors import InputError, quote
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.spellings import CROSS, as_list, names
from hiddenpop.survey.survey import Respondents

By = str | Sequence[str] | None
MOST_SUBGROUPS = 500


def by_columns(table: Table, by: By) -> list[str]:
    """The columns that `by` names, each once. A comma parts two names, unless it is within one."""
    written = [name for text in as_list(by) for name in ([text] if text in table.columns else names([str(text)]))]
    return list(dict.fromkeys(table[name].name for name in written))


def read_by(people: Respondents, by: By, kinds: Kinds) -> Variable | None:
    """Each combination that occurs is a level, such as "Hanoi / under 25". It needs an answer in every column."""
    parts = [_part(people, name, kinds) for name in by_columns(people.cells, by)]
    if len(parts) < 2:
        return parts[0] if parts else None
    name = CROSS.join(part.name for part in parts)
    codes = np.column_stack([part.codes for part in parts])
    known = (codes >= 0).all(axis=1)
    combinations, level = np.unique(codes[known], axis=0, return_inverse=True)
    if not 0 < len(combinations) <= MOST_SUBGROUPS:
        raise InputError(
            f"Crossing {quote(name)} gives {len(combinations):,} subgroups; {setting('by')} takes from 1 to "
            f"{MOST_SUBGROUPS}."
        )
    values = np.full(len(codes), np.nan)
    values[known] = level.ravel()
    levels = tuple(
        CROSS.join((part.levels or ())[code] for part, code in zip(parts, combination, strict=True))
        for combination in combinations
    )
    return Variable(name, values, levels, tuple(note for part in parts for note in part.notes))


def _part(people: Respondents, name: str, kinds: Kinds) -> Variable:
    if people.sites and name == people.sites.column:  # sites are categories, however many have numbers for names
        return Variable(name, people.sites.of.astype(float), people.sites.names)
    return read_subgroups(people.cells, name, kinds)


def breakdowns(people: Respondents, by: By, *, overall: bool = False) -> list[list[str]]:
    """The columns of each set of rows that a result gives; no columns stand for everyone together.

    A survey of several sites gives each site, and each site by subgroup. Sites are put together only if their
    sizes are known. If `by` names the site itself, it is taken to be all that is wanted, unless `overall` is.
    """
    columns, sites = by_columns(people.cells, by), people.sites
    if sites is None:
        return [[], columns] if overall and columns else [columns]
    if sites.column in columns and not overall:
        return [columns]
    others = [name for name in columns if name != sites.column]
    crossed = columns if sites.column in columns else [sites.column, *columns]
    within_sites = [[sites.column], crossed] if others else [[sites.column]]
    pooled: list[list[str]] = [others, []] if others else [[]]
    return within_sites if sites.sizes is None else [*within_sites, *pooled]
