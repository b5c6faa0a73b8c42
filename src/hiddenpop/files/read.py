"""The one door through which every table is read. The form is told from the content, not the name."""

from __future__ import annotations

import glob
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from hiddenpop.errors import InputError, quote, require_choice
from hiddenpop.files import limits
from hiddenpop.files.formats.delimited import read_delimited
from hiddenpop.files.formats.encoding import decode
from hiddenpop.files.formats.error_values import without_errors
from hiddenpop.files.formats.field_apps import belongs_to, from_odk, from_redcap, is_odk, is_repeat
from hiddenpop.files.formats.frames import read_frame
from hiddenpop.files.formats.r_objects import is_r_object, read_r_object, unpacked
from hiddenpop.files.formats.rdsat import is_rdsat, read_rdsat
from hiddenpop.files.formats.statistical import read_statistical, statistical_form
from hiddenpop.files.formats.workbook import is_workbook, read_workbook, zipped_texts
from hiddenpop.files.table import Table, choose_part
from hiddenpop.messages import setting
from hiddenpop.results import Note, distinct

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_LONGEST_HEADER = 1_000_000


def read_table(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    wanted: Callable[[Sequence[str]], bool] = lambda header: len(header) > 1,
    events: bool = False,
) -> Table:
    """Read a file or DataFrame. Among several sheets, `wanted` recognises the right one by its header.

    With `events`, the caller joins the table's further REDCap events, so the user need not choose one.
    """
    if isinstance(source, pd.DataFrame):
        table = read_frame(source)
    elif isinstance(source, str | os.PathLike):
        if is_study_file(source):
            raise InputError(f"{source} is a study file, where a table is needed. Name the data file.")
        table = _read_file(Path(source), sheet, encoding, wanted)
        table = table if is_odk(table.columns) else from_redcap(table, sheet, wanted if events else None)
    else:
        raise InputError(f"Expected a file's path or a DataFrame, not a {type(source).__name__}.")
    if decimal is not None:
        require_choice(setting("decimal"), decimal, (".", ","))
    main, *further = (replace(without_errors(part), decimal=decimal or part.decimal) for part in (table, *table.events))
    return replace(main, events=tuple(further))


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"{path} cannot be read: {cause}.") from None
    raise InputError(f"{path.name} is larger than {limit / 10**6:,g} MB, which is the limit.")


def _read_file(path: Path, sheet: str | None, encoding: str | None, wanted: Callable[[Sequence[str]], bool]) -> Table:
    name, data = path.name, read_bytes(path)
    if form := statistical_form(data):
        return read_statistical(path, form, encoding)
    data = unpacked(name, data)
    if is_r_object(data):
        return read_r_object(name, data, sheet, encoding, wanted)
    if not is_workbook(data):
        table, repeats = _with_repeats(_read_text(name, data, encoding), path, encoding)
    elif texts := zipped_texts(name, data):
        table, repeats = _read_zipped(name, texts, sheet, encoding, wanted)
    else:
        table, repeats = read_workbook(name, data, sheet, wanted)
    table = _with_warnings_of(repeats, table)
    return from_odk(table, repeats) if is_odk(table.columns) else table


def _read_zipped(
    source: str,
    texts: Mapping[str, bytes],
    sheet: str | None,
    encoding: str | None,
    wanted: Callable[[Sequence[str]], bool],
) -> tuple[Table, dict[str, Table]]:
    """Of the CSV files in a zip: the one that is meant, and the repeats."""
    mains = {name: _read_text(name, text, encoding) for name, text in texts.items() if not _heads_repeat(text)}
    if not mains:
        raise InputError(f"{source} holds only repeats. Export it again, with the form's main table.")
    headers = {name: list(table.columns) for name, table in mains.items()}
    chosen, notes = choose_part(source, "files", headers, sheet, wanted)
    repeats = {}
    for name, text in texts.items():
        if name not in mains and (repeat := _read_repeat(name, text, encoding)):
            repeats[name] = repeat
    return replace(mains[chosen], notes=(*notes, *mains[chosen].notes)), repeats


def _with_warnings_of(repeats: Mapping[str, Table], table: Table) -> Table:
    warnings = [note for repeat in repeats.values() for note in repeat.notes if note.warning]
    return replace(table, notes=distinct([*table.notes, *warnings]))


def repeat_files(path: Path) -> list[Path]:
    """ODK saves the repeats of form.csv beside it, as form-NAME.csv."""
    found = []
    for file in filter(Path.is_file, sorted(path.parent.glob(f"{glob.escape(path.stem)}-*.csv"))):
        with suppress(OSError), file.open("rb") as opened:
            if _heads_repeat(opened.readline(_LONGEST_HEADER)):
                found.append(file)
    return found


def _with_repeats(table: Table, path: Path, encoding: str | None) -> tuple[Table, dict[str, Table]]:
    """Another form's name can begin with this one's, so a file beside it is a repeat only if their keys meet."""
    repeats = {}
    for file in repeat_files(path) if is_odk(table.columns) else ():
        repeat = _read_repeat(file.name, read_bytes(file), encoding)
        if repeat and belongs_to(repeat, table):
            repeats[file.name] = repeat
        elif repeat:
            summary = f"{quote(file.name)} was not read as a repeat, since none of its rows belongs to anyone here."
            table = replace(
                table, notes=(*table.notes, Note(summary, warning=True, kind="repeat-unread", subject=file.name))
            )
    return table, repeats


def _heads_repeat(data: bytes) -> bool:
    return b"PARENT_KEY" in data[:_LONGEST_HEADER].partition(b"\n")[0]


def _read_repeat(name: str, data: bytes, encoding: str | None) -> Table | None:
    table = _read_text(name, data, encoding) if len(data.strip().splitlines()) > 1 else None
    return table if table and is_repeat(table.columns) else None


def _read_text(name: str, data: bytes, encoding: str | None) -> Table:
    limits.check_text(name, data)
    text, notes = decode(name, data, encoding)
    table = read_rdsat(name, text) if is_rdsat(text) else read_delimited(name, text)
    return replace(table, notes=(*notes, *table.notes))


def is_study_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"
