"""The Observations sheet."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
import pandas as pd

from hiddenpop.answers.records import Records
from hiddenpop.errors import listing, name_rows, quote
from hiddenpop.models.impact.model.province import FIT, KINDS, MEASURES, SHARES, USES
from hiddenpop.results import Note


def read_observations(sheet: Records | None, groups: list[str], years: np.ndarray, notes: list[Note]) -> pd.DataFrame:
    if sheet is None:
        numbers = {name: np.zeros(0) for name in ("year", "value", "n", "se")}
        return pd.DataFrame(numbers).assign(measure="", group="", source="", use=FIT)
    table = pd.DataFrame(
        {
            "measure": sheet.texts("measure", MEASURES),
            "group": sheet.texts("group", groups),
            "year": sheet.numbers("year", 1970, years[-1], whole=True),
            "value": sheet.numbers("value"),
            "n": sheet.numbers("n", 1, required=False),
            "se": sheet.numbers("se", 1e-9, required=False),
            "source": sheet.texts("source", required=False),
            "use": [use or FIT for use in sheet.texts("use", USES, required=False)],
            "site": _sites(sheet.texts("site", required=False), notes),
            "kind": sheet.texts("kind", KINDS, required=False),
        }
    )
    is_share = table.measure.isin([*SHARES, "incidence"])
    for row in np.flatnonzero(is_share & (table.value > 1)):
        sheet.fail(row, "value", f"{table.measure[row]} cannot be over 1. Write 12% as 0.12.")
    for row in np.flatnonzero(is_share & (table.se > 0.5)):
        sheet.fail(row, "se", "a share's standard error cannot be over 0.5. Write 2.5 points as 0.025.")
    if (repeats := table.drop(columns="source").duplicated().to_numpy()).any():
        summary = "Some observations repeat earlier rows, and so count twice. Delete them, or give each its site."
        notes.append(Note(summary, name_rows(sheet.table.rows[repeats]), warning=True, kind="repeated-observations"))
    return table


def _sites(cells: list[str], notes: list[Note]) -> list[str]:
    """Names that differ only in case, spaces, punctuation or leading zeros are one site, as it was first spelt.

    Those that differ in their accents may be two places, so they stay apart and are queried.
    """
    keys = [
        re.sub(r"^0+(?=\d)|\.0+$|[\s_'’()/,-]", "", unicodedata.normalize("NFC", cell).casefold()) for cell in cells
    ]
    first: dict[str, str] = {"": ""}
    names = [first.setdefault(key, cell) for key, cell in zip(keys, cells, strict=True)]
    if changed := {
        f"{quote(cell)} as {quote(name)}" if name else f"{quote(cell)} as none"
        for cell, name in zip(cells, names, strict=True)
        if cell != name
    }:
        notes.append(Note(f"Some sites were read as others: {listing(sorted(changed))}.", kind="site-spellings"))
    plain = pd.Series(
        {name: re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", key)) for key, name in first.items()}
    )
    if alike := list(plain.index[plain.duplicated(keep=False)]):
        summary = (
            f"These are taken as different sites: {listing(map(quote, alike))}. If they are one, spell it one way."
        )
        notes.append(Note(summary, warning=True, kind="site-accents"))
    return names
