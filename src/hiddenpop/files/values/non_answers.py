"""Words and codes that look like no answer. They are pointed out, and never changed on a guess."""

from __future__ import annotations

import numpy as np

from hiddenpop.errors import quote
from hiddenpop.files.table import Column, Table
from hiddenpop.results import Note

_MISSING_CODES = (-999, -99, -98, -88, -77, -9, -8, -7, -1, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999)


def suspicious_codes(table: Table, column: Column, values: np.ndarray) -> list[Note]:
    """Point out a 99, a -9 or a gross outlier that stands apart. It is never changed on a guess."""
    coded = np.isin(values, _MISSING_CODES)
    others = values[~coded & ~np.isnan(values)]
    if not len(others):
        return []
    sizes = np.unique(np.abs(others))
    if len(sizes) > 10 and sizes[-1] > 8 * sizes[-2]:
        summary = f"{quote(column.name)} has a value far beyond all the others. It was used as given; check it."
        return [Note(summary, table.cite(column, np.abs(values) == sizes[-1]), warning=True)]
    apart = coded & ((values > 1.2 * others.max()) & (values > 0) | (values < 0) & (others.min() >= 0))
    if not apart.any():
        return []
    summary = (
        f"{quote(column.name)} has values that look like codes for no answer. They were used as given; "
        "if they are codes, name them with --missing-values."
    )
    return [Note(summary, table.cite(column, apart), warning=True)]
