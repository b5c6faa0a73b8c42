"""R's .rds and .RData files, and RDS Analyst's .rdsobj. They are parsed; no R code is run."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files import limits
from hiddenpop.files.formats.frames import read_frame
from hiddenpop.files.formats.labels import labelled
from hiddenpop.files.formats.r_columns import RValue, flat_columns
from hiddenpop.files.table import Table, choose_part
from hiddenpop.messages import setting
from hiddenpop.results import Note

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_ROLES = {"id": "id", "recruiter.id": "recruiter", "network.size.variable": "degree", "time": "date"}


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
    return bool(
        re.match(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)", data)
    )


def read_r_object(
    source: str, data: bytes, name: str | None, encoding: str | None, wanted: Callable[[Sequence[str]], bool]
) -> Table:
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a file's name that does not fit its content
            parsed = rdata.parser.parse_data(re.sub(rb"\A(RDA[23])\r", rb"\1", data))
            frames = _named_frames(RValue(parsed.object, encoding or parsed.extra.encoding or "utf-8"))
            if not frames:
                raise InputError(f"{source} holds no data frame.")
            headers = {key: [column for column, _ in frame.members()] for key, frame in frames.items()}
            name, notes = choose_part(source, "data frames", headers, name, wanted)
            return _table(source, frames[name], notes)
    except InputError:
        raise
    except UnicodeError:
        raise InputError(
            f"{source} holds text that is not UTF-8. Name its encoding with {setting('encoding')}."
        ) from None
    except Exception as error:  # the parser has no error of its own
        cause = error if isinstance(error, NotImplementedError) else type(error).__name__
        raise InputError(
            f"{source} cannot be read as an R file ({cause}). Save the data frame alone with saveRDS, or as CSV."
        ) from None


def _frames_in(value: RValue, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], RValue]]:
    if value.inherits("data.frame"):
        yield path or ("data",), value
    elif not path or not value.attribute("class") or value.inherits("list"):  # not a fitted model's copy of its data
        for name, member in value.members():
            yield from _frames_in(member, (*path, name))


def _named_frames(content: RValue) -> dict[str, RValue]:
    """A frame within lists goes by its own name if that is enough, and else by LIST.NAME."""
    frames = list(_frames_in(content, ()))
    times = Counter(path[-1] for path, _ in frames)
    names = [path[-1] if times[path[-1]] == 1 and not path[-1].isdigit() else ".".join(path) for path, _ in frames]
    return {
        name if names.count(name) == 1 else f"{name}.{position}": frame
        for position, (name, (_, frame)) in enumerate(zip(names, frames, strict=True), 1)
    }


def _table(source: str, frame: RValue, notes: list[Note]) -> Table:
    columns = [column for name, member in frame.members() for column in flat_columns(name, member)]
    plain = {name: value for name, value, cells in columns if cells is not None}
    series = [cells.rename(name) for name, _, cells in columns if cells is not None]
    table = read_frame(pd.concat(series, axis=1) if series else pd.DataFrame(), source)
    if nested := [quote(name) for name, _, cells in columns if cells is None]:
        summary = "Columns that hold lists of lists, or other objects, were left out. To use one, unnest it in R."
        notes.append(Note(summary, listing(nested), warning=True, kind="lists-unread"))
    if declared := [quote(name) for name, value in plain.items() if value.declares_missing()]:
        notes.append(
            Note(
                "Codes that the file declares as missing were read as missing.", listing(declared), kind="missing-codes"
            )
        )
    roles = {role: column for key, role in _ROLES.items() if (column := frame.first(key)) in table.columns and column}
    table = replace(table, form="R file", notes=tuple(notes), roles=roles)
    labels = {name: known for name, value in plain.items() if (known := value.value_labels())}
    return labelled(table, {name: value.first("label") for name, value in plain.items()}, labels)
