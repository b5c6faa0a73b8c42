"""R's .rds and .RData files, and RDS Analyst's .rdsobj. They are parsed; no R code is run."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.files import limits
from hiddenpop.files.formats.frames import read_frame
from hiddenpop.files.formats.labels import labelled
from hiddenpop.files.table import Table, choose_part

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_ROLES = {"id": "id", "recruiter.id": "recruiter", "network.size.variable": "degree", "time": "date"}


@dataclass(frozen=True, eq=False)
class _Tagged:
    values: Any
    attributes: Mapping[str, Any]

    def first(self, name: str) -> str | None:
        return str(self.attributes[name][0]) if len(self.attributes.get(name, ())) else None


def unpacked(source: str, data: bytes) -> bytes:
    """R compresses what it saves. The size is counted first, without keeping anything."""
    packer = next((module for sign, module in _PACKERS.items() if data.startswith(sign)), None)
    if packer is None:
        return data
    try:
        with packer.open(io.BytesIO(data)) as file:
            if file.seek(limits.FILE_BYTES + 1) > limits.FILE_BYTES:
                raise InputError(f"{source} unpacks to more than {limits.FILE_BYTES // 10**6} MB, which is the limit.")
        return packer.decompress(data)
    except (OSError, EOFError, lzma.LZMAError, zlib.error):
        raise InputError(f"{source} is a damaged compressed file. Save it again.") from None


def is_r_object(data: bytes) -> bool:
    return bool(re.match(rb"(RDX[23]\n)?X\n\0\0\0[\x02\x03]", data))


def read_r_object(
    source: str, data: bytes, name: str | None, encoding: str | None, wanted: Callable[[Sequence[str]], bool]
) -> Table:
    import rdata

    classes: Any = dict.fromkeys(("data.frame", "factor", "Date", "POSIXct", "haven_labelled"), _Tagged)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of classes that we have no use for
            parsed = rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RDX") else ".rds")
            content = rdata.conversion.convert(
                parsed, classes, default_encoding=encoding or parsed.extra.encoding or "utf-8"
            )
        objects = content if isinstance(content, dict) else {"data": content}
        frames = {str(key): o for key, o in objects.items() if isinstance(o, _Tagged) and isinstance(o.values, dict)}
        cells = {key: pd.DataFrame({str(n): _plain(c) for n, c in o.values.items()}) for key, o in frames.items()}
    except Exception as error:  # the parser has no error of its own
        raise InputError(f"{source} cannot be read as an R file ({type(error).__name__}). Save it as CSV.") from None
    if not frames:
        raise InputError(f"{source} holds no data frame.")
    name, notes = choose_part(source, "data frames", {key: list(frame) for key, frame in cells.items()}, name, wanted)
    chosen, table = frames[name], read_frame(cells[name], source)
    roles = {role: column for key, role in _ROLES.items() if (column := chosen.first(key)) in table.columns and column}
    tagged = {str(key): column for key, column in chosen.values.items() if isinstance(column, _Tagged)}
    labels = {
        key: dict(zip(coded.values.tolist(), coded[coded.dims[0]].values, strict=True))
        for key, column in tagged.items()
        if hasattr(coded := column.attributes.get("labels"), "dims") and coded is not None
    }
    table = replace(table, form="R file", notes=tuple(notes), roles=roles)
    return labelled(table, {key: column.first("label") for key, column in tagged.items()}, labels)


def _plain(column: Any) -> Any:
    tagged = column if isinstance(column, _Tagged) else _Tagged(column, {})
    values, classes = np.ma.asarray(tagged.values), list(tagged.attributes.get("class", ()))
    cells = pd.Series([cell.decode() if isinstance(cell, bytes) else cell for cell in values.tolist()], dtype=object)
    if "factor" in classes:
        return cells.map(dict(enumerate(tagged.attributes["levels"], 1)))
    if "Date" in classes or "POSIXct" in classes:
        moments = pd.to_datetime(cells.astype(float), unit="D" if "Date" in classes else "s")
        zone = tagged.first("tzone") or "UTC"
        return moments.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    return cells
