"""Spectrum's estimates for adults, from the tagged blocks of a .DP file.

Each block is a tag, rows whose figures start in the fourth column with one for each year, and <End>. The rows of each
version of a tag are as the R package eppasm (Eaton and others) reads them.
"""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError

_AGES = np.arange(81)  # the last is 80 and over
_BY_SEX, _BY_AGE = (3 + _AGES, 84 + _AGES), (3 + 3 * _AGES, 4 + 3 * _AGES)  # men's rows and women's, from the tag
_WITH_A_GAP = 3 + _AGES, 85 + _AGES
_BLOCKS = {
    "population": {"BigPop MV3": _BY_SEX, "BigPop MV2": (3 + _AGES, 246 + _AGES), "BigPop MV": _BY_SEX},
    "living_with_hiv": {"HIVBySingleAge MV2": _BY_SEX, "HIVBySingleAge MV": _WITH_A_GAP},
    "infections": {"NewInfectionsBySingleAge MV": _BY_AGE},
    "deaths": {"AidsDeathsByAge MV2": _BY_SEX},
    "on_treatment": {"OnARTBySingleAge MV": _BY_AGE},
}
_FIRST_FIGURE, _DAY_ZERO = 3, date(1899, 12, 30)
_TREAT_ALL = 999  # as a CD4 threshold
_LONGEST_LAG = 5  # years between the last count of people on treatment and the file's saving


@dataclass(frozen=True, eq=False)
class Projection:
    """`adults` has a row for each year: population and men at 15 to 49, and the other keys of `_BLOCKS` from 15 on."""

    version: str
    adults: pd.DataFrame
    last_estimated: int  # later years are projections
    treatment_for_all_from: int | None


class _Blocks:
    def __init__(self, source: str, data: bytes) -> None:
        self._source = source
        self._rows: dict[str, list[list[str]]] = {}
        block: list[list[str]] = []
        try:
            for row in csv.reader(io.StringIO(data.decode("utf-8-sig", "replace"), newline="")):
                if row and row[0].startswith("<"):
                    block = self._rows.setdefault(row[0].strip("<> "), []) if row[0] != "<End>" else []
                block.append(row)
        except csv.Error as error:
            raise InputError(f"{source} is damaged: its projection is not readable text. Save it again.") from error

    def __contains__(self, tag: str) -> bool:
        return tag in self._rows

    def first_of(self, *tags: str) -> str:
        if found := [tag for tag in tags if tag in self]:
            return found[0]
        raise InputError(
            f"{self._source} has no block <{tags[0]}>. It is cut short, has no HIV module (AIM), or is from a version "
            "of Spectrum that hiddenpop does not know. Open it in Spectrum 5.6 or later, and save it again."
        )

    def text(self, tag: str) -> str:
        rows = self._rows.get(tag, [])[2:3]
        return "".join(cell for row in rows for cell in row[_FIRST_FIGURE : _FIRST_FIGURE + 1])

    def figures(self, tag: str, rows: np.ndarray | list[int], years: int = 1) -> np.ndarray:
        """Rows by years. Some computers write a decimal comma."""
        try:
            cells = [self._rows[tag][row][_FIRST_FIGURE : _FIRST_FIGURE + years] for row in rows]
            figures = np.array([[float(cell.replace(",", ".")) for cell in row] for row in cells])
        except (IndexError, ValueError):
            figures = np.array([np.nan])
        if figures.shape != (len(rows), years) or not np.isfinite(figures).all():
            raise InputError(
                f"{self._source} is damaged: its block <{tag}> lacks figures. Save it again from Spectrum."
            )
        return figures


def read_projection(source: str, data: bytes) -> Projection:
    blocks = _Blocks(source, data)
    first, last = (int(blocks.figures(blocks.first_of(f"{end}Year MV2"), [2])[0, 0]) for end in ("First", "Final"))
    if not 1900 <= first < last <= 2200:
        raise InputError(f"{source} is damaged: its years run from {first} to {last}.")
    years, adults = np.arange(first, last + 1), {}
    for name, versions in _BLOCKS.items():
        tag = blocks.first_of(*versions)
        ages = slice(15, 50 if name == "population" else None)
        men, women = (blocks.figures(tag, rows[ages], len(years)).sum(axis=0) for rows in versions[tag])
        adults[name] = men + women
        adults.setdefault("men", men)
    if not adults["living_with_hiv"].any() or (adults["population"] <= 0).any():
        raise InputError(f"{source} has no estimates of HIV. Run the projection in Spectrum, and save it again.")
    for_all = years[:0]
    if "CD4ThreshHoldAdults MV" in blocks:
        for_all = years[blocks.figures("CD4ThreshHoldAdults MV", [2], len(years))[0] >= _TREAT_ALL]
    table = pd.DataFrame(adults, years)
    return Projection(blocks.text("ValidVers MV"), table, _last_estimated(blocks, years), next(map(int, for_all), None))


def _last_estimated(blocks: _Blocks, years: np.ndarray) -> int:
    """The year before the file was saved; or the last for which treatment is a count, if targets in per cent follow."""
    days = blocks.figures(blocks.first_of("ValidDate MV"), [2])[0, 0]
    last = min((_DAY_ZERO + timedelta(days=float(np.clip(days, 0, 10**5)))).year - 1, int(years[-1]))
    if "HAARTBySexPerNum MV" in blocks and "HAARTBySex MV" in blocks:
        is_percent, treated = (
            blocks.figures(tag, [4, 5], len(years)) for tag in ("HAARTBySexPerNum MV", "HAARTBySex MV")
        )
        counted = years[((is_percent == 0) & (treated > 0)).any(axis=0) & (years >= last - _LONGEST_LAG)]
        last = min(last, int(counted.max())) if len(counted) else last
    return last
