"""The main job: a survey or study file in, a folder of results out."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from hiddenpop.answers.codebook.reading import codebook_beside
from hiddenpop.errors import InputError, listing
from hiddenpop.estimation.tables import stacked
from hiddenpop.files.read import read_bytes, repeat_files
from hiddenpop.files.write import csv_bytes, same_file, write_files
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.methods.partners.network_canvas import export_files
from hiddenpop.options.option import FILE
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.published.languages.catalogue import words_in
from hiddenpop.report.reports import method_reports, survey_reports
from hiddenpop.results import Note, Outputs, Result, distinct
from hiddenpop.study.analysis import run_study
from hiddenpop.study.methods import run_methods, with_default_sections
from hiddenpop.study.settings import Study, is_study_file, load_study, path_from, study_bytes, was_edited
from hiddenpop.survey.reading import read_survey
from hiddenpop.uncertainty.batch import Progress, silent
from hiddenpop.version import VERSION

WORKBOOK_FORMAT = 1
_FILE_KEYS = ("file", "codebook", *(option.name for method in METHODS for option in method.own if option.kind is FILE))
_WRITTEN_BY_SOME_RUNS = re.compile(r"(estimates|size)\.csv|(team-)?(tables\.docx|figure-\d+\.(svg|png))")


def analyze(
    source: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Outputs:
    """Analyse a survey, and write report.html for publishing, with the confidential team-report.html and tables.

    Parameters
    ----------
    source
        A survey file, or a study file (.toml) such as the one that this function writes.
    out
        The folder to write to; by default NAME-results in the working folder.
    progress
        Called with what is being done, how much of it, and out of how much.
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
    of_file: list[Note] = []
    study = load_study(path, options, of_file)
    folder = Path(f"{Path(study.survey.file if study.survey else path).stem}-results" if out is None else out)
    pins, inputs, changes = _pin_files(study, path.parent, folder)
    resolved, results, notes, reports = _run(study, path.parent, [*of_file, *changes], progress)
    pinned = {name: getattr(resolved, name).model_copy(update=update) for name, update in pins.items()}
    resolved = resolved.model_copy(update=pinned | {"hiddenpop": VERSION})

    progress("Writing the tables", 0, 1)
    sheets = _sheets(results, notes, resolved)
    contents = reports | {"results.xlsx": workbook_bytes(sheets)}
    contents |= {f"{name}.csv": csv_bytes(sheets[name]) for name in ("estimates", "size") if name in sheets}
    inputs = [path, *inputs]
    files = write_files(folder, contents | _study_files(resolved, path, folder), inputs=inputs)
    return Outputs(
        method="analyze",
        table=sheets.get("estimates", pd.DataFrame()),
        details=sheets,
        notes=(*notes, *leftover_notes(folder, files, inputs)),
        settings=resolved.model_dump(),
        random_seed=resolved.estimates.random_seed,
        files=files,
    )


def _run(
    study: Study, home: Path, notes: Sequence[Note], progress: Progress
) -> tuple[Study, Mapping[str, Result], tuple[Note, ...], dict[str, bytes]]:
    def gathered(*earlier: Note, results: Mapping[str, Result]) -> tuple[Note, ...]:
        return distinct([*notes, *earlier, *(note for result in results.values() for note in result.notes)])

    translations = home / study.report.translations if study.report.translations else None
    if translations:
        words_in(study.report.language, translations)  # refuses a broken catalogue before the long work
    if study.survey is None:
        if study.clean or not (results := run_methods(study, None, home, progress)):
            raise InputError(
                "The study file needs a [survey] section with its file, or [mixing] or [egos] with theirs."
            )
        show = Presentation(
            **study.report.model_dump(exclude={"colour_by", "left_out", "also", "language", "translations"})
        )
        everything = gathered(results=results)
        return (
            study,
            results,
            everything,
            method_reports(results, everything, show, study.report.language, study.report.also, None, translations),
        )
    progress("Reading", 0, 1)
    reading = study.survey.model_dump(exclude={"file", "sha256", "codebook"}, exclude_none=True)
    codebook = home / study.survey.codebook if study.survey.codebook else None
    survey = read_survey(home / study.survey.file, codebook=codebook, **reading)
    resolved, analysis, show = run_study(study, survey, progress)
    extras = run_methods(with_default_sections(study, analysis), analysis.survey, home, progress)
    analysis = replace(
        analysis, results={**analysis.results, **extras}, notes=gathered(*analysis.notes, results=extras)
    )
    progress("Writing the reports", 0, 1)
    return (
        resolved,
        analysis.results,
        analysis.notes,
        survey_reports(analysis, show, study.report.language, study.report.also, translations),
    )


def _pin_files(study: Study, home: Path, folder: Path) -> tuple[dict[str, dict[str, Any]], list[Path], list[Note]]:
    """For each section that reads files: their paths from the output folder, and their checksum."""
    inputs: list[Path] = []
    notes: list[Note] = []

    def pin(name: str, section: Any, *, is_survey: bool) -> dict[str, Any]:
        paths = {key: home / value for key in _FILE_KEYS if (value := getattr(section, key, None))}
        files = [file for path in paths.values() for file in export_files(path) or [path, *repeat_files(path)]]
        if not files:
            return {}
        if is_survey and "codebook" not in paths:
            files += filter(Path.is_file, [codebook_beside(paths["file"])])
        digest = hashlib.sha256(b"".join(map(read_bytes, files))).hexdigest()
        inputs.extend(files)
        if section.sha256 not in (None, digest):
            notes.append(Note(f"The {name} file has changed since the study file was written.", warning=True))
        return {key: path_from(folder, path) for key, path in paths.items()} | {"sha256": digest}

    pins = {name: found for name, section in study if (found := pin(name, section, is_survey=name == "survey"))}
    if study.trend:
        earlier = [
            section.model_copy(update=pin(f"round {number}", section, is_survey=True))
            for number, section in enumerate(study.trend.earlier, 1)
        ]
        pins["trend"] = {"earlier": earlier}
    if study.report.translations:
        pins["report"] = {"translations": path_from(folder, home / study.report.translations)}
    if study.hiddenpop != VERSION:
        notes.append(Note(f"The study file was written by hiddenpop {study.hiddenpop}; this is {VERSION}."))
    return pins, inputs, notes


def _study_files(resolved: Study, source: Path, folder: Path) -> dict[str, bytes]:
    """The resolved study file, without losing one that someone has written."""
    settings, usual = study_bytes(resolved), folder / "study.toml"
    if is_study_file(source) and same_file(source, usual):
        return {} if read_bytes(source) == settings else {"study-resolved.toml": settings}
    if usual.is_file() and was_edited(edited := read_bytes(usual)):
        return {"study.toml": settings, f"study-edited-{hashlib.sha256(edited).hexdigest()[:6]}.toml": edited}
    return {"study.toml": settings}


def _sheets(results: Mapping[str, Result], notes: Sequence[Note], study: Study) -> dict[str, pd.DataFrame]:
    about = {
        "sharing": "For the study team only: small cells are not suppressed, and notes name rows. Share report.html.",
        "simulated": study.report.simulated,
        "format": WORKBOOK_FORMAT,
        "hiddenpop": VERSION,
    } | study.estimates.model_dump(exclude_none=True)
    shown = {
        key: str(value) if isinstance(value, list | dict) else value
        for key, value in about.items()
        if value not in ([], {})
    }
    sheets = {"about": pd.DataFrame({"setting": shown.keys(), "value": shown.values()})}
    for name, result in results.items():
        if name.startswith("subgroups"):
            sheets["estimates"] = stacked([sheets["estimates"], result.table])
        else:
            sheets[name] = result.table
            for key, table in result.details.items():
                if (name, key) != ("diagnostics", "convergence"):
                    sheets[f"{name} {key}"] = table
    sheets["notes"] = pd.DataFrame(
        {"kind": ["warning" if note.warning else "note" for note in notes], "note": list(map(str, notes))}
    )
    return sheets


def leftover_notes(folder: Path, written: Collection[str], inputs: Sequence[Path]) -> list[Note]:
    """A warning for the user, and not for a report, whose bytes must not depend on the folder. Nothing is deleted."""
    left = [
        path.name
        for path in sorted(folder.glob("*"))
        if _WRITTEN_BY_SOME_RUNS.fullmatch(path.name)
        and path.name not in written
        and not any(same_file(path, source) for source in inputs)
    ]
    if not left:
        return []
    summary = (
        f"The output folder holds files that this run did not write: {listing(left)}. "
        "If they are from an earlier run, delete them before you share the folder or fit a model to it."
    )
    return [Note(summary, warning=True)]
