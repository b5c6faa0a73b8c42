"""A table as the file that Stata or SPSS opens."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.files.table import Table
from hiddenpop.spellings import in_ascii

_LONGEST_NAME = 32  # Stata's limit; SPSS allows more
_LARGEST_CODE = 2_147_483_620  # that Stata can label
_RESERVED = re.compile(
    r"all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with"  # in SPSS
    r"|byte|double|float|if|in|int|long|using|strl|str\d+"  # in Stata
)


def has_times(moments: pd.Series) -> bool:
    """Whether a column of dates also tells the time of day."""
    known = moments.dropna()
    return bool((known != known.dt.normalize()).any())


def with_plain_dates(frame: pd.DataFrame) -> pd.DataFrame:
    """Dates as Python's own, by which the writers tell a day from a moment."""
    plain = frame.copy()
    for name, moments in frame.select_dtypes("datetime").items():
        timed = has_times(moments)
        cells = [None if pd.isna(cell) else cell.to_pydatetime() if timed else cell.date() for cell in moments]
        plain[name] = pd.Series(cells, index=frame.index, dtype=object)
    return plain


def legal_names(names: Sequence[str], protected: re.Pattern[str]) -> list[str]:
    """Distinct names that both Stata and SPSS accept.

    A name that is legal has the first claim to itself. No other name is changed into one that is `protected`.
    """
    stems = {}
    for name in names:
        stem = re.sub(r"\W+", "_", in_ascii(name)).strip("_")
        intrudes = protected.fullmatch(stem.lower()) and not protected.fullmatch(name)
        if intrudes or not stem[:1].isalpha() or _RESERVED.fullmatch(stem.lower()):
            stem = f"v_{stem}"
        stems[name] = stem[:_LONGEST_NAME].rstrip("_")
    legal, used = {}, set()
    for name in sorted(names, key=lambda name: stems[name] != name):
        candidate, number = stems[name], 1
        while candidate.lower() in used:
            number += 1
            candidate = f"{stems[name][: _LONGEST_NAME - 5]}_{number}"
        legal[name] = candidate
        used.add(candidate.lower())
    return [legal[name] for name in names]


def stata_or_spss_bytes(frame: pd.DataFrame, names: Sequence[str], suffix: str, source: Table) -> bytes:
    """For .dta or .sav, with the columns called `names`. Categories become labelled codes, and old names labels."""
    import pyreadstat

    titles = [source.titles.get(name, name).encode()[:250].decode(errors="ignore")[:80] for name in frame]
    coded, labels = with_plain_dates(frame).set_axis(names, axis=1), {}
    for old, name in zip(frame, names, strict=True):
        if coded[name].dtype == "category":
            coding = _coding(list(coded[name].cat.categories), source.codings.get(old, {}))
            coded[name] = coded[name].astype(object).map(coding).astype(float)
            labels[name] = {code: text for text, code in coding.items()}
        elif coded[name].dtype == float:
            given = source.labels.get(old, {})
            if by_code := {int(code): text for code, text in given.items() if re.fullmatch(r"-?[0-9]{1,9}", code)}:
                labels[name] = by_code
    write: Any = pyreadstat.write_dta if suffix == ".dta" else pyreadstat.write_sav
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"data{suffix}")
        try:
            write(coded, path, column_labels=titles, variable_value_labels=labels)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise InputError(f"The data cannot be saved as {suffix} ({error}). Export them as .csv.") from None
        return path.read_bytes()


def _coding(levels: Sequence[str], given: Mapping[str, float]) -> dict[str, int]:
    """The codes that the levels came with, if each has a whole one to itself; else 1, 2, 3 and so on."""
    codes = [given.get(level, float("nan")) for level in levels]
    usable = {code for code in codes if code % 1 == 0 and abs(code) <= _LARGEST_CODE}
    if len(usable) == len(levels):
        return {level: int(code) for level, code in zip(levels, codes, strict=True)}
    return {level: code for code, level in enumerate(levels, 1)}
