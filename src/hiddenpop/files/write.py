"""Write outputs whole or not at all, never over an input, with users' text kept as text."""

from __future__ import annotations

import csv
import io
import json
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.messages import setting

_FORMULA = re.compile(r"[=+\-@\t\r].", re.DOTALL)
_SIGNED_NUMBER = re.compile(r"[-+]\d*\.?\d+([eE][-+]?\d+)?")


def _inert(cell: object) -> object:
    """A spreadsheet runs a CSV cell that starts like a formula; an apostrophe before it stops that."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def plain_rows(frame: pd.DataFrame) -> list[list[object]]:
    """The cells as Python values, with None for missing."""
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def _csv_line(cells: Iterable[object]) -> str:
    """The writer quotes only the line breaks that its terminator holds, and a bare one would start a new row."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(map(_inert, cells))
    return line.getvalue().removesuffix("\r\n") + "\n"


def csv_text(frame: pd.DataFrame) -> str:
    return "".join(map(_csv_line, [list(frame.columns), *plain_rows(frame)]))


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Excel needs a byte-order mark to read accents; plain ASCII goes without, for other programs' sake."""
    text = csv_text(frame)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def json_text(frame: pd.DataFrame) -> str:
    finite = frame.replace([float("inf"), -float("inf")], None)
    return json.dumps([dict(zip(frame.columns, row, strict=True)) for row in plain_rows(finite)], indent=1) + "\n"


def same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def write_files(folder: Path, contents: Mapping[str, bytes], *, inputs: Iterable[Path] = ()) -> dict[str, Path]:
    """Write every file under a temporary name, then move them all into place.

    The files can be read by their owner alone, since some hold unsuppressed answers.
    """
    paths = {name: folder / name for name in contents}
    for source in inputs:
        for path in paths.values():
            if same_file(path, source):
                raise InputError(
                    f"{path} is an input, and would be overwritten. Choose another place with {setting('out')}."
                )
    staged: dict[Path, str] = {}
    path = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, path in paths.items():
            if path.exists():
                path.open("ab").close()  # fails now, before anything is replaced, if Excel holds it open
            path.parent.mkdir(exist_ok=True)
            handle, staged[path] = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
            with os.fdopen(handle, "wb") as file:
                file.write(contents[name])
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            os.replace(temporary, path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Close it if it is open, or choose another place with "
            f"{setting('out')}."
        ) from None
    finally:
        for temporary in staged.values():
            Path(temporary).unlink(missing_ok=True)
    return paths
