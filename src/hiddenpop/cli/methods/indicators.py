"""`hiddenpop indicators`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORTING, flags, take
from hiddenpop.cli.printing import Printer, say
from hiddenpop.cli.running import input_files, take_survey, write_report
from hiddenpop.errors import InputError
from hiddenpop.methods.indicators.options import INDICATORS, SKIPPED_AS_NO
from hiddenpop.options.option import FILE, Option
from hiddenpop.options.reading import READING
from hiddenpop.results import Result

OUT = Option(
    "out", FILE, "Save the sheet for UNAIDS reporting. Its small counts are not suppressed.", metavar="FILE.xlsx"
)
WRITE_DEFINITIONS = Option(
    "write_definitions", FILE, "Only write a copy of the standard definitions, to read or edit.", metavar="FILE.toml"
)
_SKIPPED = replace(SKIPPED_AS_NO, help="Indicators, or yes-or-no columns, in which a skipped question counts as no.")


@flags(*INDICATORS.options, OUT, WRITE_DEFINITIONS, *REPORTING, *PRINTING, *READING, _SKIPPED)
def command(path: Annotated[Path | None, typer.Argument(metavar="[SURVEY]")] = None, **options: Any) -> None:
    """Estimate the standard key-population indicators, and your own."""
    from hiddenpop.methods.indicators.definitions import read_definitions

    if copy := options.pop("write_definitions", None):
        _write_definitions(copy)
        return
    if path is None:
        raise InputError("Name a survey file, or give --write-definitions FILE.toml to see the definitions.")
    printer, report, out = Printer.take(options), take(options, REPORTING), options.pop("out", None)
    if out and out.suffix.lower() != ".xlsx":
        raise InputError(f"--out must name an .xlsx file, not {out}. For CSV, print with --table unaids --format csv.")
    inputs = input_files(path, options)

    # One flag serves both the indicators and the reading of the survey.
    keys = {*options.get("own", ()), *read_definitions(options.get("definitions"), []).indicators}
    skipped = options.get("skipped_as_no", ())
    options["skipped_as_no"] = [name for name in skipped if name not in keys]
    survey = take_survey(path, options)
    result = hp.indicators(survey, skipped_as_no=[name for name in skipped if name in keys], **options)

    on_screen = result.table.drop(columns=["title", "se", "design_effect"])
    printer.print(replace(result, table=on_screen) if printer.format == "table" else result)
    write_report(result, survey, report, inputs)
    if out:
        _write_sheet(result, out, inputs)


def _write_definitions(path: Path) -> None:
    from hiddenpop.files.write import write_files
    from hiddenpop.methods.indicators.definitions import STANDARD

    if path.suffix.lower() != ".toml" or path.exists():
        raise InputError(f"{path} {'already exists' if path.exists() else 'must end in .toml'}. Choose another name.")
    write_files(path.parent, {path.name: STANDARD.read_bytes()})
    say(f"Wrote {path}. Edit it, and give it to --definitions.")


def _write_sheet(result: Result, path: Path, inputs: list[Path]) -> None:
    import pandas as pd

    from hiddenpop.files.write import write_files
    from hiddenpop.report.documents.workbook import workbook_bytes

    notes = [("warning" if note.warning else "note", note.summary) for note in result.notes]
    sheets = {
        "unaids": result.details["unaids"],
        "definitions": result.details["definitions"],
        "notes": pd.DataFrame(notes, columns=["kind", "note"]).drop_duplicates(),
    }
    write_files(path.parent, {path.name: workbook_bytes(sheets)}, inputs=inputs)
    say(f"Wrote {path}. Its small counts are not suppressed.", aside=True)
