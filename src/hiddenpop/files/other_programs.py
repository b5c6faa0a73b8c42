"""A table as the file that Stata, SPSS or R opens."""

from __future__ import annotations

import re
import tempfile
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hiddenpop.errors import InputError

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


def program_bytes(frame: pd.DataFrame, suffix: str, titles: Mapping[str, str]) -> bytes:
    """For .dta, .sav or .rds. Stata and SPSS get categories as labelled codes, and each old name as a label."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"data{suffix}")
        if suffix == ".rds":
            import rdata

            rdata.write_rds(path, frame.astype(dict.fromkeys(frame.select_dtypes(["object", "string"]), "string")))
            return path.read_bytes()
        import pyreadstat

        names = [titles.get(name, name).encode()[:250].decode(errors="ignore")[:80] for name in frame]
        coded, labels = frame.set_axis(legal_names(frame), axis=1), {}
        for name in coded.select_dtypes("category"):
            labels[name] = dict(enumerate(coded[name].cat.categories, 1))
            coded[name] = (coded[name].cat.codes + 1.0).where(coded[name].notna())
        write: Any = pyreadstat.write_dta if suffix == ".dta" else pyreadstat.write_sav
        try:
            write(coded, path, column_labels=names, variable_value_labels=labels)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise InputError(f"The data cannot be saved as {suffix} ({error}). Export them as .csv.") from None
        return path.read_bytes()
