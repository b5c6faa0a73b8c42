"""Find and read a codebook. Its form is told from its content."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from hiddenpop.answers.codebook.entries import Entry
from hiddenpop.answers.codebook.sheet import is_codebook, sheet_entries
from hiddenpop.answers.codebook.xlsform import is_xlsform, xlsform_entries
from hiddenpop.errors import InputError
from hiddenpop.files.formats.workbook import is_workbook, read_sheets
from hiddenpop.files.read import read_bytes, read_table
from hiddenpop.messages import setting
from hiddenpop.results import Note


@dataclass(frozen=True)
class Codebook:
    source: str
    entries: list[Entry]
    carried: bool  # it was found beside the data, and not named
    notes: tuple[Note, ...] = ()


def codebook_beside(data: Path) -> Path:
    """Where `collect export` puts the codebook of survey.csv or survey.xlsx: survey.codebook.csv."""
    return data.parent / f"{data.stem}.codebook.csv"


def find_codebook(data: object, named: str | os.PathLike[str] | None, language: str | None) -> Codebook | None:
    """The codebook that was named, or else the one that lies beside the data file."""
    if named is not None:
        if not isinstance(named, str | os.PathLike):
            raise InputError(f"The codebook must be a file's path, not a {type(named).__name__}.")
        return _read(Path(named), language, carried=False)
    if language:
        raise InputError(
            f"{setting('codebook_language')} chooses among the languages of an XLSForm, so it needs "
            f"{setting('codebook')}."
        )
    if isinstance(data, str | os.PathLike) and (beside := codebook_beside(Path(data))).is_file():
        return _read(beside, None, carried=True)
    return None


def _read(path: Path, language: str | None, *, carried: bool) -> Codebook:
    content = read_bytes(path)
    if is_workbook(content) and is_xlsform(sheets := read_sheets(path.name, content)):
        return Codebook(path.name, xlsform_entries(path.name, sheets, language), carried)
    if language:
        raise InputError(
            f"{path.name} is not an XLSForm, so it has one language. Leave out {setting('codebook_language')}."
        )
    try:
        table = read_table(path, wanted=is_codebook)
    except InputError as error:  # the sheet and the encoding are the survey's, so their advice does not hold here
        raise InputError(
            f"The codebook cannot be read. Save it alone, as CSV in UTF-8. The cause: {error.template}"
        ) from None
    doubts = tuple(
        Note(
            "The codebook may have been misread.", n.template, warning=True, kind="codebook-misread", subject=path.name
        )
        for n in table.notes
        if n.warning
    )
    return Codebook(path.name, sheet_entries(table), carried, doubts)
