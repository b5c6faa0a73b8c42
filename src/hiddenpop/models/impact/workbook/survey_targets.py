"""Take calibration targets from a survey's results, and a size from its size.csv."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from hiddenpop.answers.records import Records
from hiddenpop.answers.words import is_affirmative, yes_among
from hiddenpop.errors import InputError, Problems, listing, quote, require_choice, require_whole
from hiddenpop.files.formats.workbook import read_sheets, sheet_table
from hiddenpop.files.read import read_bytes, read_table
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.models.impact.model.indicators import CASCADE
from hiddenpop.models.impact.model.inputs import Point
from hiddenpop.models.impact.model.province import Province
from hiddenpop.models.impact.workbook.loading import with_observation
from hiddenpop.results import UNDECLARED, Note

_HIV = "hiv"
_EVERYONE = "everyone"  # in the column `among` of an estimate that has no narrower denominator


def surveyed_size(file: Path) -> Point:
    """The last row of a size.csv: the sites' total, the consensus, or the only estimate."""
    table = Records(read_table(file), Problems())
    if table.texts("site", required=False)[-1]:
        raise InputError(
            f"{file} has no total, because some site has no size. Give every site one under [size] and analyze "
            f"again, or give {setting('survey')} the folder's estimates.csv to keep the workbook's size."
        )
    return size_in(table.table)


def national_row(file: Path, quantity: str) -> Table | None:
    """Of the nation.csv that `extrapolate` gives; None for any other file, or if it has no such row."""
    table = read_table(file)
    rows = np.flatnonzero(np.array(table["quantity"].cells()) == quantity) if table.find("quantity") else ()
    return table.take(np.asarray(rows)) if len(rows) else None


def size_in(row: Table) -> Point:
    """Its limits give the range."""
    table = Records(row, problems := Problems())
    value, low, high = (table.numbers(name, 1, 1e10)[-1] for name in ("estimate", "lower", "upper"))
    problems.raise_any()
    return Point(np.nan, value, low, high)


def with_survey(
    province: Province, file: Path, group: str | None, year: int | None, variable: str, workbook: Path | None = None
) -> Province:
    """`variable` is "hiv", for the prevalence in the study's `workbook` if it has one; or a row, "hiv=positive"."""
    if group is None or year is None:
        raise InputError(f"{setting('survey_year' if group else 'survey_group')} is needed to fit a survey.")
    require_choice(setting("survey_group"), group, list(province.members))
    year = require_whole(setting("survey_year"), year, int(province.years[0]), int(province.years[-1]))
    problems = Problems()
    row = _prevalence_of_study(workbook) if workbook and variable == _HIV else None
    cell = Records(national_row(file, "HIV prevalence") or row or _row_of_variable(file, variable), problems)
    value, se = cell.numbers("estimate", 0, 1)[0], cell.numbers("se", 1e-9, 1)[0]
    among = cell.texts("among", required=False)[0]
    problems.raise_any()
    if among not in ("", _EVERYONE):
        warning = (
            f"The survey's prevalence describes only some people (among: {among}), but was fitted as that of all "
            f"{province.labels[group].lower()}. Check that they are the same people."
        )
        province = replace(province, notes=(*province.notes, Note(warning, warning=True, kind="survey-restricted")))
    return with_observation(
        province, measure="prevalence", group=group, year=year, value=value, n=np.nan, se=se, source=file.name
    )


def _prevalence_of_study(file: Path) -> Table | None:
    """Its row for everyone. A study that is still asking who has HIV is refused."""
    sheets = read_sheets(file.name, read_bytes(file))
    if "notes" in sheets:
        notes = Records(sheet_table(f"{file.name}, sheet notes", sheets["notes"], header=["note"]), Problems())
        kinds, doubts, texts = (notes.texts(name, required=False) for name in ("kind", "doubt", "note"))
        asked = [text for *said, text in zip(kinds, doubts, texts, strict=True) if said == ["warning", UNDECLARED]]
        if asked:
            raise InputError("The survey has no HIV prevalence yet. Answer this, and analyze it again.", *asked)
    if "prevalence" not in sheets:
        return None
    table = sheet_table(f"{file.name}, sheet prevalence", sheets["prevalence"], header=["estimate"])
    overall = np.flatnonzero(table["group"].codes < 0)
    return table.take(overall) if len(overall) else None


def _row_of_variable(file: Path, variable: str) -> Table:
    name, _, level = (part.strip().casefold() for part in variable.partition("="))
    table = Records(read_table(file), problems := Problems())
    variables = table.texts("variable")
    levels, subgroups = (table.texts(column, required=False) for column in ("level", "group"))
    problems.raise_any()
    overall = [row for row in range(len(table)) if levels[row] and not subgroups[row]]
    rows = [row for row in overall if variables[row].casefold() == name]
    wanted = [level] if level else yes_among([levels[row].casefold() for row in rows])
    rows = [row for row in rows if levels[row].casefold() in wanted]
    if len(rows) != 1:
        choices = listing((quote(f"{variables[row]}={levels[row]}") for row in overall), 30)
        raise InputError(
            f"{file.name} has no single row for {quote(variable)}. Give {setting('survey_variable')} one of {choices}."
        )
    return table.table.take(np.array(rows))


def with_cascade(province: Province, file: Path, group: str, year: int) -> Province:
    """Each step's share of the step before, from a results.xlsx that has them; adjusted by blood tests if it can be."""
    grid = read_sheets(file.name, read_bytes(file)).get("cascade")
    if not grid:
        return province
    sheet = Records(sheet_table(f"{file.name}, sheet cascade", grid, header=["step"]), problems := Problems())
    steps, bases, adjusted = (sheet.texts(name) for name in ("step", "basis", "adjusted"))
    subgroups = sheet.texts("group", required=False)
    values, errors, people = (sheet.numbers(name, required=False) for name in ("estimate", "se", "denominator"))
    problems.raise_any()
    overall = [row for row in range(len(sheet)) if bases[row] == "conditional" and not subgroups[row]]
    by_step = {steps[row]: row for row in sorted(overall, key=lambda row: is_affirmative(adjusted[row]))}
    taken = {step: row for step, row in by_step.items() if step in CASCADE and np.isfinite(values[row])}
    for step, row in taken.items():
        se = errors[row] if errors[row] > 0 else np.nan  # at 0% or 100%, only the sample's size tells the error
        province = with_observation(
            province, measure=step, group=group, year=year, value=values[row], n=people[row], se=se, source=file.name
        )
    said = f"The survey's shares {listing(taken)} were fitted." if taken else "The survey has no pooled cascade to fit."
    return replace(province, notes=(*province.notes, Note(said, warning=not taken, kind="survey-cascade")))
