"""Results to standard output."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hiddenpop.cli.telling import TELLING, print_notes, say
from hiddenpop.errors import InputError, require_choice
from hiddenpop.messages import setting
from hiddenpop.options.option import TEXT, Option

if TYPE_CHECKING:
    import pandas as pd

    from hiddenpop.results import Outputs, Result

FORMAT = Option("format", TEXT, "How to print the results.", default="table", choices=("table", "csv", "json"))
_NOT_ON_SCREEN = ("largest_weight",)  # it is in CSV and JSON, where width does not matter


@dataclass(frozen=True)
class Printer:
    format: str
    table: str | None

    @classmethod
    def take(cls, options: dict[str, Any]) -> Printer:
        """Remove --format and --table from a command's options."""
        printer = cls(options.pop("format", FORMAT.default), options.pop("table", None))
        require_choice(FORMAT.slot, printer.format, FORMAT.choices)
        return printer

    def print(self, result: Result, also: Iterable[str] = ()) -> None:
        """For a person, the details in `also` follow the main table. CSV and JSON hold one table."""
        if self.table:
            require_choice(setting("table"), self.table, list(result.details))
        print_table(result.details[self.table] if self.table else result.table, self.format)
        if self.format == "table" and not self.table:
            for name in (name for name in also if len(result.details.get(name, ()))):
                say(f"\n{name.capitalize().replace('_', ' ')}:\n{_aligned(result.details[name])}")
            if others := [name for name in result.details if name not in also]:
                say(f"More with --table: {', '.join(others)}.", aside=True)
        print_notes(result.notes)


def print_table(table: pd.DataFrame, form: str) -> None:
    from hiddenpop.files.write import csv_text, json_text

    if form == "table":
        say(_aligned(table))
    else:
        sys.stdout.write(csv_text(table) if form == "csv" else json_text(table))


def print_outputs(outputs: Outputs, findings: Iterable[str] = ()) -> None:
    """The findings, the warnings, and the file to open. A program that reads the output gets every file's name too."""
    for finding in findings:
        say(finding)
    print_notes(outputs.notes, keys=outputs.method == "analyze")
    if TELLING.get().verbose or not sys.stdout.isatty():
        for path in outputs.files.values():
            say(f"Wrote {path}")
    page = outputs.files.get("publish/report.html", outputs.files["report.html"])
    sharing = f" Share only the folder {page.parent}; the files beside it are confidential."
    say(f"Open {page} in a browser.{sharing * ('publish/report.html' in outputs.files)}")


def save_table(table: pd.DataFrame, path: Path, inputs: Iterable[Path]) -> None:
    from hiddenpop.files.write import csv_bytes, write_files
    from hiddenpop.report.documents.workbook import workbook_bytes

    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--out must name a .csv or .xlsx file, not {path}.")
    content = csv_bytes(table) if path.suffix.lower() == ".csv" else workbook_bytes({"data": table})
    write_files(path.parent, {path.name: content}, inputs=inputs)
    say(f"Wrote {path}", aside=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None or repr(value) == "<NA>" else str(value)
    return "" if math.isnan(value) else f"{value:.{4 if abs(value) < 100 else 1}f}"


def _aligned(table: pd.DataFrame) -> str:
    columns = []
    for name, values in table.items():
        cells = [str(name), *map(_cell, values.tolist())]
        if (any(cells[1:]) or table.empty) and name not in _NOT_ON_SCREEN:
            width = max(map(len, cells))
            columns.append([cell.rjust(width) if values.dtype.kind in "if" else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
