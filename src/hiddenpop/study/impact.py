"""Impact jobs: write a workbook to fill in, and turn one into a folder of results."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hiddenpop.errors import InputError
from hiddenpop.files.write import csv_bytes, write_files
from hiddenpop.models.impact import sheets
from hiddenpop.models.impact.evaluation import evaluate
from hiddenpop.models.impact.loading import load_province
from hiddenpop.models.impact.options import SETS, SURVEY_VARIABLE
from hiddenpop.models.impact.survey_targets import surveyed_size, with_survey
from hiddenpop.options.estimation import RANDOM_SEED
from hiddenpop.options.outputs import require_formats
from hiddenpop.report.documents.other_formats import other_files
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.report.figures.style import embedded_figures
from hiddenpop.report.models.impact import impact_report
from hiddenpop.results import Note, Outputs
from hiddenpop.spellings import as_list
from hiddenpop.study.settings import load_study
from hiddenpop.uncertainty.batch import Progress, silent


def impact_new(file: str | os.PathLike[str], *, province: str | None = None) -> Path:
    """Write a workbook for `impact_run`: a built-in `province`'s figures to edit, or a blank form."""
    path = Path(file)
    if path.suffix.lower() != ".xlsx" or path.exists():
        raise InputError(f"{path} {'already exists' if path.exists() else 'must end in .xlsx'}. Choose another name.")
    content = workbook_bytes({"Guide": sheets.packaged("guide")} | sheets.built_in(province), decimals=False)
    return write_files(path.parent, {path.name: content})[path.name]


def impact_run(
    source: str | os.PathLike[str],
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
        A workbook from `impact_new`, or a built-in province such as "hai-phong".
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
    """
    require_formats(as_list(also))
    inputs, size = [Path(source)], None
    if survey is not None and Path(survey).is_dir():
        if survey_group and (sizes := Path(survey, "size.csv")).is_file():
            size = survey_group, surveyed_size(sizes)
        inputs.append(Path(survey, "results.xlsx"))
        survey = Path(survey, "estimates.csv")
    province = load_province(source, size)
    if survey is not None:
        inputs.append(Path(survey))
        if (settings := Path(survey).with_name("study.toml")).is_file() and load_study(settings, {}).report.simulated:
            made_up = Note(
                "The survey that was fitted is simulated, so these results describe no real place.", warning=True
            )
            province = replace(
                province, name=f"{province.name}, with a simulated survey", notes=(made_up, *province.notes)
            )
        province = with_survey(province, Path(survey), survey_group, survey_year, survey_variable)
    if syringes is not None or condoms is not None:
        levels = (1 if syringes is None else syringes, 1 if condoms is None else condoms)
        if not all(0 <= level <= 1000 for level in levels):
            raise InputError("--syringes and --condoms are multiples of the last year's level, from 0 to 1,000.")
        province = replace(
            province, scenarios={f"Syringes × {levels[0]:g}, condoms × {levels[1]:g}": levels, **province.scenarios}
        )
    result = evaluate(province, sets=sets, random_seed=random_seed, progress=progress)
    tables = {name: table for name, table in result.details.items() if name != "trajectories" and len(table)}
    with embedded_figures() as figures:
        page = impact_report(result)
    contents = {
        "report.html": page,
        **other_files(page, figures, as_list(also)),
        "averted.csv": csv_bytes(result.table),
        "trajectories.csv": csv_bytes(result.details["trajectories"]),
        "results.xlsx": workbook_bytes({"averted": result.table} | tables),
    }
    folder = Path(f"{Path(source).stem}-results" if out is None else out)
    return Outputs(**vars(result), files=write_files(folder, contents, inputs=inputs))
