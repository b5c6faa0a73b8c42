"""The main job: a survey or study file in, a folder of results out."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.files.read import read_bytes
from hiddenpop.files.write import csv_bytes, same_file, write_files
from hiddenpop.rds.reading import read_survey
from hiddenpop.report.presentation import Analysis
from hiddenpop.report.survey_report import survey_report
from hiddenpop.report.workbook import workbook_bytes
from hiddenpop.results import Note, Result
from hiddenpop.study.analysis import run_study
from hiddenpop.study.settings import Study, is_study_file, load_study, path_from, study_bytes, was_edited
from hiddenpop.version import VERSION

WORKBOOK_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outputs(Result):
    """The result of a whole job. `files` gives the path of each file written, by name."""

    files: Mapping[str, Path]


def analyze(source: str | os.PathLike[str], *, out: str | os.PathLike[str] | None = None, **options: Any) -> Outputs:
    """Analyse a survey, and write report.html, results.xlsx, estimates.csv and study.toml.

    Parameters
    ----------
    source
        A survey file, or a study file (.toml) such as the one that this function writes.
    out
        The folder to write to; by default NAME-results in the working folder.
    options
        Any key of the study file's survey, estimates and report sections, such as `by="city"` or
        `min_cell=10`. They override the study file.

    Returns
    -------
    Outputs
        Its table is estimates.csv, its details are the workbook's sheets, and `files` holds the paths.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError("analyze needs a file, so that its study.toml can repeat the run. Save the table first.")
    path = Path(source)
    study, survey_path = load_study(path, options)
    folder = Path(f"{survey_path.stem}-results" if out is None else out)
    digest = hashlib.sha256(read_bytes(survey_path)).hexdigest()
    survey = read_survey(survey_path, **study.survey.model_dump(exclude={"file", "sha256"}))
    resolved, analysis, presentation = run_study(study, survey)
    analysis = replace(analysis, notes=(*_changes(study, digest), *analysis.notes))
    pinned = resolved.survey.model_copy(update={"file": path_from(folder, survey_path), "sha256": digest})
    resolved = resolved.model_copy(update={"survey": pinned, "hiddenpop": VERSION})

    sheets = _sheets(analysis, resolved)
    contents = {
        "report.html": survey_report(analysis, presentation),
        "results.xlsx": workbook_bytes(sheets),
        "estimates.csv": csv_bytes(sheets["estimates"]),
    }
    settings = study_bytes(resolved)
    if not (is_study_file(path) and same_file(path, folder / "study.toml")):
        if (folder / "study.toml").is_file() and was_edited(edited := read_bytes(folder / "study.toml")):
            contents[f"study-edited-{hashlib.sha256(edited).hexdigest()[:6]}.toml"] = edited  # someone's work
        contents["study.toml"] = settings
    elif read_bytes(path) != settings:  # the study file is an input, so it stays as it is
        contents["study-resolved.toml"] = settings
    return Outputs(
        method="analyze",
        table=sheets["estimates"],
        details=sheets,
        notes=analysis.notes,
        settings=resolved.model_dump(),
        random_seed=resolved.estimates.random_seed,
        files=write_files(folder, contents, inputs=[path, survey_path]),
    )


def _changes(study: Study, digest: str) -> list[Note]:
    notes = []
    if study.survey.sha256 not in (None, digest):
        notes.append(Note("The survey file has changed since the study file was written.", warning=True))
    if study.hiddenpop != VERSION:
        notes.append(Note(f"The study file was written by hiddenpop {study.hiddenpop}; this is {VERSION}."))
    return notes


def _sheets(analysis: Analysis, study: Study) -> dict[str, pd.DataFrame]:
    about = {
        "sharing": "For the study team only: small cells are not suppressed, and notes name rows. Share report.html.",
        "data": "Simulated" if study.report.simulated else Path(study.survey.file).name,
        "format": WORKBOOK_FORMAT,
        "hiddenpop": VERSION,
        "respondents": analysis.survey.n,
        "analysed": analysis.included,
    } | study.estimates.model_dump(exclude_none=True)
    shown = {
        key: str(value) if isinstance(value, list | dict) else value
        for key, value in about.items()
        if value not in ([], {})
    }
    results = dict(analysis.results)
    parts = [results.pop(key).table for key in ("estimates", "subgroups") if key in results]
    sheets = {"estimates": pd.concat(parts, ignore_index=True)}
    for name, result in results.items():
        sheets |= {name: result.table, **{key: table for key, table in result.details.items() if key != "convergence"}}
    sheets["notes"] = pd.DataFrame(
        {"kind": ["warning" if n.warning else "note" for n in analysis.notes], "note": map(str, analysis.notes)}
    )
    return {"about": pd.DataFrame({"setting": shown.keys(), "value": shown.values()})} | sheets
