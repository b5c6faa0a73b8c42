"""From R's parsed objects to plain columns. Only what a data frame needs is looked at, so functions do no harm."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.files.formats.frames import cell_text

_ATOMIC = ("LGL", "INT", "REAL", "CPLX", "STR")
_NA_INTEGER64 = np.iinfo(np.int64).min
_SECONDS_IN_DAY = 86_400


@dataclass(frozen=True, eq=False)
class RValue:
    """One node of rdata's parse tree."""

    node: Any
    encoding: str

    @property
    def kind(self) -> str:
        return str(self.node.info.type.name)

    def _child(self, node: Any) -> RValue:
        return RValue(node.referenced_object or node, self.encoding)

    def _text(self, node: Any) -> str | None:
        from rdata.conversion import convert_char

        text = convert_char(node, default_encoding=self.encoding)
        return text.decode() if isinstance(text, bytes) else text

    def _pairs(self, node: Any) -> Iterator[tuple[str, RValue]]:
        while node is not None and node.info.type.name == "LIST":
            name = self._text(self._child(node.tag).node.value) if node.tag else ""
            yield name or "", self._child(node.value[0])
            node = node.value[1]

    @cached_property
    def attributes(self) -> dict[str, RValue]:
        return dict(self._pairs(self.node.attributes))

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].atoms() if name in self.attributes else []

    def first(self, name: str) -> str | None:
        return next((str(value) for value in self.attribute(name) if value is not None), None)

    def inherits(self, name: str) -> bool:
        return name in self.attribute("class")

    def atoms(self) -> list[Any]:
        """A vector's elements as stored, with None or NaN for NA. Other objects have none."""
        if self.kind == "STR":
            return [self._text(node) for node in self.node.value]
        if self.kind == "REAL" and self.inherits("integer64"):  # whole numbers kept in the bits of doubles
            whole = np.asarray(self.node.value, dtype=np.float64).view(np.int64)
            return [None if number == _NA_INTEGER64 else number for number in whole.tolist()]
        return list(np.ma.asarray(self.node.value).tolist()) if self.kind in _ATOMIC else []

    def members(self) -> list[tuple[str, RValue]]:
        """A list's or workspace's elements. One with no name is called after its position."""
        if self.kind != "VEC":
            return list(self._pairs(self.node))
        names = self.attribute("names") or [""] * len(self.node.value)
        pairs = enumerate(zip(names, self.node.value, strict=True), 1)
        return [(name or str(position), self._child(node)) for position, (name, node) in pairs]

    def value_labels(self) -> dict[Any, str]:
        if (labels := self.attributes.get("labels")) is None:
            return {}
        pairs = zip(labels.atoms(), labels.attribute("names"), strict=False)
        return {code: label for code, label in pairs if not pd.isna(code)}

    def declares_missing(self) -> bool:
        """SPSS's missing codes, or labels on Stata's and SAS's tagged NAs."""
        return bool(self.attribute("na_values") or self.attribute("na_range")) or any(
            pd.isna(code) for code in self.attribute("labels")
        )


def flat_columns(name: str, value: RValue) -> Iterator[tuple[str, RValue, pd.Series | None]]:
    """A column's cells, or None if it has no plain ones. A matrix or data frame gives NAME.PART, as R prints it."""
    shape = value.attribute("dim")
    if value.inherits("data.frame"):
        for part, member in value.members():
            yield from flat_columns(f"{name}.{part}", member)
    elif (cells := _cells(value)) is None or len(shape) > 2:
        yield name, value, None
    elif len(shape) == 2 and shape[1] != 1:
        titles = value.attributes["dimnames"].members()[1][1].atoms() if "dimnames" in value.attributes else []
        for at, title in enumerate(titles or range(1, shape[1] + 1)):
            yield f"{name}.{title}", value, cells.iloc[at * shape[0] : (at + 1) * shape[0]].reset_index(drop=True)
    else:
        yield name, value, cells


def _cells(value: RValue) -> pd.Series | None:
    if value.inherits("POSIXlt"):
        return _clock_times(value)
    if value.kind == "VEC":
        return _list_cells(value)
    if value.kind not in _ATOMIC:
        return None
    cells = pd.Series(value.atoms(), dtype=object)
    if value.inherits("factor"):
        return cells.map(dict(enumerate(value.attribute("levels"), 1)))
    if codes := value.attribute("na_values"):
        cells = cells.mask(cells.isin(codes))
    if span := value.attribute("na_range"):
        cells = cells.mask(cells.dropna().between(*span).reindex(cells.index, fill_value=False))
    if value.inherits("Date") or value.inherits("POSIXct"):
        seconds = cells.astype(float) * (_SECONDS_IN_DAY if value.inherits("Date") else 1)
        moments = pd.to_datetime(seconds.where(np.isfinite(seconds)), unit="s")
        return moments.dt.tz_localize("UTC").dt.tz_convert(value.first("tzone") or "UTC").dt.tz_localize(None)
    return cells


def _clock_times(value: RValue) -> pd.Series:
    parts = {name: pd.Series(member.atoms(), dtype=float) for name, member in value.members()[:6]}
    days = pd.DataFrame({"year": parts["year"] + 1900, "month": parts["mon"] + 1, "day": parts["mday"]})
    seconds = parts["hour"] * 3600 + parts["min"] * 60 + parts["sec"]
    return pd.to_datetime(days, errors="coerce") + pd.to_timedelta(seconds, unit="s")


def _list_cells(value: RValue) -> pd.Series | None:
    """Several answers in one cell are parted by semicolons, as those to a select-multiple question are."""
    members = [member for _, member in value.members()]
    if value.inherits("vctrs_rcrd") or any(member.kind not in (*_ATOMIC, "NILVALUE") for member in members):
        return None
    answers = (_cells(member) if member.attributes else member.atoms() for member in members)
    texts = ["; ".join(cell_text(one) for one in cell if not pd.isna(one)) for cell in answers if cell is not None]
    return pd.Series(texts, dtype=object)
