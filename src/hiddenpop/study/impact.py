"""Impact jobs: write a workbook to fill in, and turn one into a folder of results."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hiddenpop.errors import InputError, listing
from hiddenpop.files.write import csv_bytes, write_files
from hiddenpop.messages import setting
from hiddenpop.models.impact.evaluation import evaluate_with_sets
from hiddenpop.models.impact.model.province import Province
from hiddenpop.models.impact.options import SETS, SURVEY_VARIABLE
from hiddenpop.models.impact.several import TOTAL, add_up
from hiddenpop.models.impact.spectrum.filling import TO_DO, filled_form
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.models.impact.workbook.loading import from_tables, tables_of
from hiddenpop.options.estimation import RANDOM_SEED
from hiddenpop.options.outputs import require_formats
from hiddenpop.report.documents.other_formats import other_files
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.report.figures.style import embedded_figures
from hiddenpop.report.models.impact import impact_report, sum_report
from hiddenpop.report.reports import PUBLISH
from hiddenpop.results import Note, Outputs, Result
from hiddenpop.spellings import as_list
from hiddenpop.study.fitted_survey import FittedSurvey
from hiddenpop.study.outputs import leftover_notes
from hiddenpop.study.publishing import set_aside
from hiddenpop.uncertainty.batch import Progress, silent

_MOST_PROVINCES = 100


def impact_new(
    file: str | os.PathLike[str],
    *,
    province: str | None = None,
    budget: bool = False,
    spectrum: str | os.PathLike[str] | None = None,
    groups: Mapping[str, str] | Sequence[str] = (),
) -> Path:
    """Write a workbook to fill in, for `impact_run` or, with `budget`, for `impact_optimise` and `impact_scenarios`.

    It is a blank form, or has the figures of a built-in `province`, such as "hai-phong" or "guyana".

    Parameters
    ----------
    spectrum
        A country's .PJNZ file, from which to fill the budget form. The workbook's first sheet lists what is left.
    groups
        The group of each of its sub-populations whose name is not plain, as ["Gays=msm"] or {"Gays": "msm"}.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> hp.impact_new("inputs.xlsx", province="hai-phong").name
    'inputs.xlsx'
    """
    return new_workbook(Path(file), province=province, budget=budget, spectrum=spectrum, groups=groups)[0]


def new_workbook(
    path: Path,
    *,
    province: str | None,
    budget: bool,
    spectrum: str | os.PathLike[str] | None,
    groups: Mapping[str, str] | Sequence[str],
) -> tuple[Path, list[str], list[Note]]:
    """The workbook; and, if it is from a Spectrum file, what is left to fill in, and the notes."""
    if path.suffix.lower() != ".xlsx" or path.exists():
        raise InputError(f"{path} {'already exists' if path.exists() else 'must end in .xlsx'}. Choose another name.")
    if spectrum is not None and province:
        raise InputError(f"Start from {setting('spectrum')} or from a built-in place, not from both.")
    if groups and spectrum is None:
        raise InputError(f"{setting('groups')} is for the sub-populations of a file given in {setting('spectrum')}.")
    notes: list[Note] = []
    if spectrum is not None:
        pairs = (
            groups.items()
            if isinstance(groups, Mapping)
            else (each.rpartition("=")[::2] for each in ([groups] if isinstance(groups, str) else groups))
        )
        tables, notes = filled_form(Path(spectrum), {name.strip(): group.strip().lower() for name, group in pairs})
    else:
        tables = sheets.for_budgets() if budget and not province else sheets.built_in(province)
    if budget and "Budget" not in tables:
        raise InputError(
            f"{province} has no budget. Leave out {setting('from')}, or choose {listing(sheets.countries())}."
        )
    first = {TO_DO: tables[TO_DO]} if TO_DO in tables else {}
    guide = sheets.packaged("countries/guide" if "Budget" in tables else "guide")
    content = workbook_bytes(first | {"Guide": guide} | tables, decimals=False)
    left = [
        f"{sheet}: {what}"
        for table in first.values()
        for sheet, what in table.itertuples(index=False)
        if what not in notes
    ]
    return write_files(path.parent, {path.name: content})[path.name], left, notes


def impact_run(
    source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str] | None = None,
    sets: int = SETS.default,
    syringes: float | None = None,
    condoms: float | None = None,
    survey: str | os.PathLike[str] | None = None,
    survey_group: str | None = None,
    survey_year: int | None = None,
    survey_variable: str = SURVEY_VARIABLE.default,
    also: Sequence[str] = (),
    random_seed: int = RANDOM_SEED.default,
    progress: Progress = silent,
) -> Outputs:
    """Estimate the infections and deaths that free syringes and condoms averted.

    Parameters
    ----------
    source
        A workbook from `impact_new`, or a built-in province such as "hai-phong". Given a list, each gets a
        folder of its own, and the table has their sum and each one's totals, told apart by a last column, province.
    out
        The folder for report.html, averted.csv, trajectories.csv and results.xlsx; by default NAME-results.
    sets
        How many accepted sets of inputs the intervals rest on.
    syringes, condoms
        One more future scenario, as multiples of the last programme year's levels.
    survey, survey_group, survey_year, survey_variable
        An estimates.csv to fit as well, with the group and year surveyed, and its HIV variable. Given the
        folder that `analyze` wrote, the group's size is also taken from its size.csv, if there is one.
    also
        Any of "docx", "svg" and "png": the report for Word, and its figures as files.
    progress
        Called with what is being done, how much of it, and out of how much.

    Returns
    -------
    Outputs
        Its table is averted.csv: programme, measure, group, period, averted, lower, upper, and the same
        as a fraction of what would have happened.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> outputs = hp.impact_run("hai-phong", out="impact", sets=10)
    >>> outputs.files["report.html"].name
    'report.html'
    """
    require_formats(as_list(also))
    sources = [Path(source)] if isinstance(source, str | os.PathLike) else [Path(each) for each in source]
    fitted = FittedSurvey(survey, survey_group, survey_year, survey_variable)
    if not 1 <= len(sources) <= _MOST_PROVINCES:
        raise InputError(f"Give from 1 to {_MOST_PROVINCES} workbooks or provinces.")
    if survey is not None and len(sources) > 1:
        raise InputError(f"A {setting('survey')} is of one province. Add it to that workbook's Observations sheet.")
    provinces = [_with_scenario(fitted.add_to(_with_a_past(each, fitted)), syringes, condoms) for each in sources]
    folders = [sheets.slug(province.name).strip("-") or "province" for province in provinces]
    if len(set(folders)) < len(folders) or (len(folders) > 1 and TOTAL in folders):
        raise InputError(
            f"Each province needs a name of its own, other than {TOTAL!r}, or it would be counted twice. These are "
            f"called {listing(province.name for province in provinces)}."
        )
    runs = [evaluate_with_sets(each, sets=sets, random_seed=random_seed, progress=progress) for each in provinces]
    results, inputs = [result for result, _ in runs], [*sources, *fitted.files]
    contents = [model_files(result, impact_report, "averted", as_list(also), fitted) for result in results]
    folder = Path(f"{sources[0].stem if len(sources) == 1 else 'provinces'}-results" if out is None else out)
    if len(sources) == 1:
        return write_model_files(results[0], folder, contents[0], inputs)
    total = add_up(results, [by_set for _, by_set in runs])
    parts = {
        f"{name}/{file}": data for name, files in zip(folders, contents, strict=True) for file, data in files.items()
    }
    return write_model_files(total, folder, model_files(total, sum_report, "averted", as_list(also)) | parts, inputs)


def _with_a_past(source: Path, fitted: FittedSurvey) -> Province:
    tables = tables_of(source)
    if "Budget" in tables and "Programmes" not in tables:
        raise InputError(
            f"{source.name} has a Budget sheet but no Programmes sheet of syringes and condoms handed out, so there "
            "is no past programme to evaluate. For what its programmes avert, run: hiddenpop impact optimise "
            f"{source.name}"
        )
    return from_tables(tables, fitted.size)


def _with_scenario(province: Province, syringes: float | None, condoms: float | None) -> Province:
    if syringes is None and condoms is None:
        return province
    levels = (1 if syringes is None else syringes, 1 if condoms is None else condoms)
    if not all(0 <= level <= 1000 for level in levels):
        raise InputError(
            f"{setting('syringes')} and {setting('condoms')} are multiples of the last year's level, from 0 to 1,000."
        )
    return replace(
        province, scenarios={f"Syringes × {levels[0]:g}, condoms × {levels[1]:g}": levels, **province.scenarios}
    )


def write_model_files(result: Result, folder: Path, contents: Mapping[str, bytes], inputs: Sequence[Path]) -> Outputs:
    files = write_files(folder, contents, inputs=inputs)
    result = replace(
        result, notes=(*result.notes, *set_aside(folder, files, inputs), *leftover_notes(folder, files, inputs))
    )
    return Outputs(**vars(result), files=files)


def model_files(
    result: Result,
    report: Callable[[Result], bytes],
    name: str,
    also: Sequence[str],
    fitted: FittedSurvey | None = None,
    more: Mapping[str, bytes] | None = None,
) -> dict[str, bytes]:
    """`name` is that of the result's own table. With a survey, only what is in publish may be shared."""
    tables = {title: table for title, table in result.details.items() if title != "trajectories" and len(table)}
    with embedded_figures() as figures:
        page = report(fitted.as_passed(result) if fitted else result)
    files = {
        "report.html": page,
        **other_files(page, figures, also),
        f"{name}.csv": csv_bytes(result.table),
        **(more or {}),
    }
    exact = {"trajectories.csv": csv_bytes(result.details["trajectories"])}
    sheets = {name: result.table} | tables
    if not fitted or not fitted.files:
        return files | exact | {"results.xlsx": workbook_bytes(sheets)}
    sheets["sharing"] = pd.DataFrame(
        {"sharing": ["This workbook has the survey's exact figures. Share only the folder publish."]}
    )
    exact["results.xlsx"] = workbook_bytes(sheets, opening="sharing", confidential=True)
    return files | exact | {PUBLISH + file: content for file, content in files.items()}
