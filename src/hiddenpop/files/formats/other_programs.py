"""A table as the file that Stata, SPSS or R opens."""

from __future__ import annotations

import re
import tempfile
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.files.table import Table

_RESERVED = frozenset(
    [
        "all",
        "and",
        "by",
        "eq",
        "ge",
        "gt",
        "le",
        "lt",
        "ne",
        "not",
        "or",
        "to",
        "with",
        "byte",
        "double",
        "float",
        "if",
        "in",
        "int",
        "long",
        "using",
        "strl",
    ]
)


def legal_names(names: Iterable[str]) -> list[str]:
    """Distinct names that both Stata and SPSS accept."""
    found: dict[str, str] = {}
    for name in names:
        plain = (
            unicodedata.normalize("NFKD", name.replace("đ", "d").replace("Đ", "D")).encode("ascii", "ignore").decode()
        )
        stem = re.sub(r"\W+", "_", plain).strip("_")
        stem = (
            stem
            if stem[:1].isalpha() and stem.lower() not in _RESERVED and not re.fullmatch(r"str\d+", stem)
            else f"v_{stem}"
        )
        legal, number = stem[:32].rstrip("_"), 1
        while legal.lower() in found:
            number += 1
            legal = f"{stem[:27]}_{number}"
        found[legal.lower()] = legal
    return list(found.values())


def program_bytes(frame: pd.DataFrame, suffix: str, source: Table) -> bytes:
    """For .dta, .sav or .rds. Stata and SPSS get categories as labelled codes, and each old name as a label."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"data{suffix}")
        if suffix == ".rds":
            import rdata

            rdata.write_rds(path, frame.astype(dict.fromkeys(frame.select_dtypes(["object", "string"]), "string")))
            return path.read_bytes()
        import pyreadstat

        names = [source.titles.get(name, name).encode()[:250].decode(errors="ignore")[:80] for name in frame]
        coded, labels = frame.set_axis(legal_names(frame), axis=1), {}
        for old, name in zip(frame, coded, strict=True):
            if coded[name].dtype == "category":  # the codes that it came with, if any
                coding = source.codings.get(old) or {text: at for at, text in enumerate(coded[name].cat.categories, 1)}
                coded[name] = coded[name].astype(object).map(coding).astype(float)
                labels[name] = {int(code): text for text, code in coding.items() if code % 1 == 0}
            elif own := {int(code): text for code, text in source.labels.get(old, {}).items() if code.isdecimal()}:
                labels[name] = own if coded[name].dtype == float else {}
        write: Any = pyreadstat.write_dta if suffix == ".dta" else pyreadstat.write_sav
        try:
            write(
                coded,
                path,
                column_labels=names,
                variable_value_labels={name: own for name, own in labels.items() if own},
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise InputError(f"The data cannot be saved as {suffix} ({error}). Export them as .csv.") from None
        return path.read_bytes()
