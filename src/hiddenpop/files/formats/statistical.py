"""SPSS, Stata and SAS files."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files import limits
from hiddenpop.files.formats.frames import read_frame
from hiddenpop.files.formats.labels import labelled
from hiddenpop.files.table import Table
from hiddenpop.results import Note

_SIGNS = {
    ("SPSS", "sav"): rb"\$FL[23]",
    ("Stata", "dta"): rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    ("SAS", "sas7bdat"): rb"\0{12}\xc2\xea\x81\x60",
    ("SAS transport", "xport"): rb"HEADER RECORD\*{7}LIB",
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
        frame, about = read(str(path), row_limit=0 if about.number_rows else most, **options)
        labels = about.variable_value_labels
        if kind.startswith(("sas", "x")) and (catalogue := _catalogue(path)):
            formats = pyreadstat.read_sas7bcat(str(catalogue), encoding=encoding)[1].value_labels
            labels = {name: formats[own] for name, own in about.variable_to_label.items() if own in formats}
    except InputError:
        raise
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        raise InputError(
            f"{path.name} cannot be read as a {program} file ({error}). Save it again; for an old file, try --encoding."
        ) from None
    table = read_frame(frame, path.name)
    notes = [Note("Codes that the file declares as missing were read as missing.", listing(map(quote, declared)))]
    table = replace(table, form=f"{program} file", notes=tuple(notes if declared else ()))
    return labelled(table, about.column_names_to_labels, labels)


def _catalogue(path: Path) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    return next(filter(Path.is_file, (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))), None)
