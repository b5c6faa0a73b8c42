"""Cells that already have a type, from a DataFrame or a workbook, as text."""

from __future__ import annotations

import datetime
import math

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.files import limits
from hiddenpop.files.table import Column, Table, name_columns, tidy


def cell_text(value: object) -> str:
    """11.0 becomes "11". A float too large to be exact keeps its exponent, which marks it as rounded."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        if abs(float(value)) >= (2**24 if isinstance(value, np.float32) else 1e15):
            return np.format_float_scientific(value, trim="-")
        return str(int(value)) if value == int(value) else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def read_frame(frame: pd.DataFrame, source: str = "The table") -> Table:
    """Rows are numbered from 1. A named index counts as a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    limits.check_shape(source, *frame.shape)
    if frame.empty:
        raise InputError(f"{source} has no rows of data.")
    columns, orders = {}, {}
    for position, name in enumerate(name_columns(source, [cell_text(name) for name in frame.columns])):
        cells = frame.iloc[:, position]
        try:
            codes, values = pd.factorize(cells)
        except TypeError:  # lists and other cells that cannot be hashed
            codes, values = pd.factorize(cells.map(str, na_action="ignore"))
        typed = values.to_numpy() if cells.dtype == np.float32 else values
        columns[name] = Column.from_raw(name, map(cell_text, typed), codes)
        if isinstance(cells.dtype, pd.CategoricalDtype) and cells.cat.ordered:
            orders[name] = tuple(tidy(cell_text(category)) for category in cells.cat.categories)
    return Table(source, columns, np.arange(1, len(frame) + 1), "DataFrame", orders=orders)
