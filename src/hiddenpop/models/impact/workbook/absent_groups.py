"""In format 2, a group whose size is given as 0 is left out, with every row that is about it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hiddenpop.answers.records import Records
from hiddenpop.errors import Problems
from hiddenpop.files.table import Table


def _cells(table: Table, name: str) -> np.ndarray:
    return np.array([cell.lower() for cell in Records(table, Problems()).texts(name, required=False)], dtype=object)


def absent_groups(inputs: Table) -> set[str]:
    sizes = _cells(inputs, "input") == "population_size"
    groups = _cells(inputs, "group")
    is_zero = Records(inputs, Problems()).numbers("value", required=False) == 0
    return set(groups[sizes & is_zero]) - set(groups[sizes & ~is_zero])


def without_groups(tables: Mapping[str, Table], absent: set[str]) -> dict[str, Table]:
    """A kind of partnership goes too if it loses every group of one sex, or of one role."""
    kept = dict(tables)
    for title in {"Groups", "Partnerships", "Inputs", "Observations"} & set(tables):
        stays = ~np.isin(_cells(tables[title], "group"), list(absent))
        if title == "Partnerships":
            sex = dict(zip(_cells(tables["Groups"], "group"), _cells(tables["Groups"], "sex"), strict=True))
            kinds, groups, roles = (_cells(tables[title], name) for name in ("partnership", "group", "role"))
            poles = np.array([role or sex.get(group, "") for group, role in zip(groups, roles, strict=True)])
            for kind in set(kinds):
                if set(poles[kinds == kind]) != set(poles[(kinds == kind) & stays]):
                    stays &= kinds != kind
        kept[title] = tables[title].take(np.flatnonzero(stays))
    return {title: table for title, table in kept.items() if len(table) or title != "Observations"}
