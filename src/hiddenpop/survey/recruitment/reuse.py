"""Codes that clash because several sites used the same ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hiddenpop.errors import count, quote
from hiddenpop.files.table import Table
from hiddenpop.survey.recruitment.words import mentions

_MOST_SITES = 100
_MOST_TRIED = 500
_NEARLY_ALL = 0.9
_BEYOND_CHANCE = 10  # clashes; fewer could be told apart by any question


def site_advice(table: Table, clashes: Sequence[Sequence[int]]) -> str:
    """Name the column that tells apart the rows which share each code; empty if none does."""
    tried = clashes[:: max(1, len(clashes) // _MOST_TRIED)]
    fitting = []
    for name, column in table.columns.items():
        named_site = mentions("site", name)
        if len(clashes) < (2 if named_site else _BEYOND_CHANCE):
            continue
        if not 1 < len(column.texts) <= (_MOST_SITES if named_site else 2 * max(map(len, tried))):
            continue
        parted = np.mean([len(set(column.codes[rows].tolist()) - {-1}) == len(rows) for rows in map(list, tried)])
        if parted >= _NEARLY_ALL:
            fitting.append((not named_site, -parted, len(column.texts), name))
    if not fitting:
        return ""
    name = min(fitting)[-1]
    return (
        f"{table.source}: {count(len(clashes), 'id or coupon is', 'ids or coupons are')} used by several respondents, "
        f'who differ in {quote(name)}. If sites reused them, link each site alone with --site "{name}".'
    )
