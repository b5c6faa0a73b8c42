"""A table as R's .rds file.

rdata's own conversion of a DataFrame writes a missing category as the code 0, which R does not take for NA, and has no
dates. So each column is built here as the vector and attributes that R itself would save.
"""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.files.formats.other_programs import has_times

_EPOCH = pd.Timestamp("1970-01-01").as_unit("ms")


@dataclass(frozen=True, eq=False)
class _Vector:
    values: Any
    attributes: dict[str, Any]


def rds_bytes(frame: pd.DataFrame, titles: Mapping[str, str]) -> bytes:
    """A data.frame. Each column's title becomes its `label`, as in the haven package."""
    import rdata

    columns = []
    for name, cells in frame.items():
        column = _column(cells)
        if name in titles:
            column.attributes["label"] = titles[name]
        columns.append(column)
    automatic_row_names = _integers(np.array([0, -len(frame)]), missing=np.array([True, False]))
    attributes = {"names": frame.columns.to_numpy(object), "class": "data.frame", "row.names": automatic_row_names}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.rds")
        rdata.write_rds(path, _Vector(columns, attributes), constructor_dict={_Vector: _r_object})
        return path.read_bytes()


def _column(cells: pd.Series) -> _Vector:
    if cells.dtype == "category":
        codes = cells.cat.codes.to_numpy(np.int32)
        levels = cells.cat.categories.to_numpy(object)
        return _Vector(_integers(codes + 1, missing=codes < 0), {"levels": levels, "class": "factor"})
    if cells.dtype.kind == "M":
        seconds = (cells - _EPOCH).dt.total_seconds()
        if has_times(cells):
            return _Vector(_doubles(seconds), {"class": np.array(["POSIXct", "POSIXt"]), "tzone": "UTC"})
        return _Vector(_doubles(seconds / 86400), {"class": "Date"})
    if cells.dtype.kind in "iuf":
        return _Vector(_doubles(cells), {})
    return _Vector(cells.to_numpy(object), {})


def _integers(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    from rdata.missing import R_INT_NA

    return np.ma.array(values.astype(np.int32), mask=missing, fill_value=R_INT_NA)


def _doubles(cells: pd.Series) -> np.ndarray:
    """R's NA is one particular NaN."""
    from rdata.missing import R_FLOAT_NA

    return np.where(cells.isna(), R_FLOAT_NA, cells.to_numpy(float))


def _r_object(vector: _Vector, converter: Any) -> Any:
    plain = converter.convert_to_r_object(vector.values)
    if not vector.attributes:
        return plain
    info = replace(plain.info, object="class" in vector.attributes, attributes=True)
    return replace(plain, info=info, attributes=converter.convert_to_r_attributes(vector.attributes))
