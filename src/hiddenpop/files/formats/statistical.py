"""SPSS, Stata and SAS files."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, listing, name_rows, quote
from hiddenpop.files import limits
from hiddenpop.files.formats.frames import read_frame
from hiddenpop.files.formats.labels import labelled
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.results import Note

_SIGNS = {
    ("SPSS", "sav"): rb"\$FL[23]",
    ("Stata", "dta"): rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    ("SAS", "sas7bdat"): rb"\0{12}\xc2\xea\x81\x60",
    ("SAS transport", "xport"): rb"HEADER RECORD\*{7}LIB",
}

# For each program: the day that it counts from, and its date formats by the seconds in their unit.
_SAS_DATES = (
    "1960-01-01",
    {r"DATETIME|[EB]8601DT|DATEAMPM": 1.0, r"DATE|YYMMDD|DDMMYY|MMDDYY|WEEKDATE|[EB]8601DA": 86400.0},
)
_DATES = {
    "sav": ("1582-10-14", {r"[AEJS]?DATE|YMDHMS": 1.0}),
    "dta": ("1960-01-01", {r"%-?t[cC]": 0.001, r"%-?t?d": 86400.0}),
    "sas7bdat": _SAS_DATES,
    "xport": _SAS_DATES,
}


def statistical_form(data: bytes) -> tuple[str, str] | None:
    return next((form for form, sign in _SIGNS.items() if re.match(sign, data)), None)


def read_statistical(path: Path, form: tuple[str, str], encoding: str | None) -> Table:
    import pyreadstat

    program, kind = form
    read: Any = getattr(pyreadstat, f"read_{kind}")
    options: dict[str, Any] = {"encoding": encoding}
    try:
        _, about = read(str(path), metadataonly=True, **options, **({"user_missing": True} if kind == "sav" else {}))
        limits.check_shape(path.name, about.number_rows or 0, about.number_columns)
        declared = list(about.missing_ranges)
        most = min(limits.ROWS, limits.CELLS // max(about.number_columns, 1)) + 1
        options["row_limit"] = 0 if about.number_rows else most  # 0 is no limit, for a file whose size was checked
        notes = []
        try:
            frame, about = read(str(path), **options)
        except (OverflowError, ValueError):
            frame, about = read(str(path), disable_datetime_conversion=True, **options)
            notes = _convert_dates(frame, about.original_variable_types, kind)
        labels = about.variable_value_labels
        if kind in ("sas7bdat", "xport") and (catalogue := _catalogue(path)):
            formats = pyreadstat.read_sas7bcat(str(catalogue), encoding=encoding)[1].value_labels
            labels = {
                name: formats[format_name]
                for name, format_name in about.variable_to_label.items()
                if format_name in formats
            }
    except InputError:
        raise
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        raise InputError(
            f"{path.name} cannot be read as a {program} file ({error}). Save it again; for an old file, try "
            f"{setting('encoding')}."
        ) from None
    table = read_frame(frame, path.name)
    if declared:
        notes.append(
            Note(
                "Codes that the file declares as missing were read as missing.",
                listing(map(quote, declared)),
                kind="missing-codes",
            )
        )
    table = replace(table, form=f"{program} file", notes=tuple(notes))
    return labelled(table, about.column_names_to_labels, labels)


def _convert_dates(frame: pd.DataFrame, formats: dict[str, str], kind: str) -> list[Note]:
    """Turn counts of time into dates, in place. One outside the years 1 to 9999 becomes missing, and is named."""
    origin, units = _DATES[kind]
    start, notes = np.datetime64(origin, "s"), []
    least, most = ((np.datetime64(day, "s") - start).astype(float) for day in ("0001-01-01", "9999-12-31"))
    for name, form in formats.items():
        unit = next((seconds for pattern, seconds in units.items() if re.match(pattern, form or "")), None)
        if unit is None:
            continue
        seconds = frame[name].to_numpy(dtype=float) * unit
        possible = (seconds >= least) & (seconds <= most)
        moments = start + np.where(possible, seconds, 0).round().astype("timedelta64[s]")
        frame[name] = pd.Series(np.where(possible, moments.astype(object), None), dtype=object)
        if len(rows := np.flatnonzero(~possible & ~np.isnan(seconds))):
            summary = f"{quote(name)} has {count(len(rows), 'impossible date')}, read as missing."
            notes.append(Note(summary, name_rows(rows + 1), warning=True, kind="impossible-dates", subject=name))
    return notes


def _catalogue(path: Path) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    return next(filter(Path.is_file, (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))), None)
