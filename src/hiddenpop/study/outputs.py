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
from hiddenpop.files.read import is_study_file, read_bytes, repeat_files
from hiddenpop.files.settings import Section
from hiddenpop.files.write import csv_bytes, same_file, write_files
from hiddenpop.methods.partners.network_canvas import export_files
from hiddenpop.options.wording import as_key
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.reports import Reports, method_reports, survey_reports
from hiddenpop.report.survey.findings import findings_sheet
from hiddenpop.results import Note, Outputs, Result, distinct
from hiddenpop.study.accepted import acceptance_of, keep_record, with_record
from hiddenpop.study.analysis import accounts_of, run_study
from hiddenpop.study.method_settings import SurveyFiles
from hiddenpop.study.methods import read_study_survey, run_methods
from hiddenpop.study.prevalence import with_sensitivity
from hiddenpop.study.publishing import priority_notes, read_cover, set_aside
from hiddenpop.study.settings import Study, files_of, load_study, path_from, study_bytes, was_edited, with_paths
from hiddenpop.study.triage import triaged
from hiddenpop.survey.survey import respondents
from hiddenpop.uncertainty.batch import Progress, silent
from hiddenpop.version import VERSION

WORKBOOK_FORMAT = 1
_WRITTEN_BY_SOME_RUNS = re.compile(r"(estimates|size|nation)\.csv|(team-)?(tables\.docx|figure-\d+\.(svg|png))")


def analyze(
    source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Outputs:
    """Analyse a survey, and write the folder publish, with the confidential team-report.html and tables beside it.

    Parameters
    ----------
    source
        A survey file, several to stack, or a study file (.toml) such as the one that this function writes.
    out
        The folder to write to; by default NAME-results in the working folder.
    progress
        Called with what is being done, how much of it, and out of how much.
    options
        Any key of the study file's survey, estimates and report sections, such as `by="city"` or
        `min_cell=10`, and `meanings` and `accepted`. They override the study file.

    Returns
    -------
    Outputs
        Its table is estimates.csv, its details are the workbook's sheets, and `files` holds the paths.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> hp.demo_data().to_csv("survey.csv", index=False)
    >>> outputs = hp.analyze("survey.csv", out="results", variables=["hiv", "age"])
    >>> outputs.files["report.html"].name
    'report.html'
    """
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources or not all(isinstance(each, str | os.PathLike) for each in sources):
        raise InputError("analyze needs a file, so that its study.toml can repeat the run. Save the table first.")
    path, *further = map(Path, sources)
    of_file: list[Note] = []
    study = with_record(load_study(path, options, of_file, further), path)
    named = study.survey.file if study.survey and isinstance(study.survey.file, str) else path
    folder = Path(f"{Path(named).stem}-results" if out is None else out)
    pins, inputs, changes = _pin_files(study, path.parent, folder)
    resolved, results, notes, reports, findings = _run(study, path.parent, [*of_file, *changes], progress)
    content = resolved.model_dump()
    for name, keys in pins.items():
        asked = getattr(study, name).model_dump(exclude_none=True)
        content[name] |= {key: value for key, value in keys.items() if value != asked.get(key)}
    resolved = Study.model_validate(content | {"hiddenpop": VERSION})

    progress("Writing the tables", 0, 1)
    sheets = _sheets(results, notes, resolved) | {"withheld": reports.withheld, "findings": findings}
    contents = reports.files | {"results.xlsx": workbook_bytes(sheets, opening="findings", confidential=True)}
    contents |= {f"{name}.csv": csv_bytes(sheets[name]) for name in ("estimates", "size") if name in sheets}
    contents |= {"nation.csv": csv_bytes(sheets["extrapolate nation"])} if "extrapolate" in sheets else {}
    inputs = [path, *inputs, *files_of(study, path.parent)]
    files = write_files(folder, contents | _study_files(resolved, path, folder), inputs=inputs)
    keep_record(path, study.accepted_for, resolved.accepted_for)
    return Outputs(
        method="analyze",
        table=sheets.get("estimates", pd.DataFrame()),
        details=sheets,
        notes=(*notes, *set_aside(folder, files, inputs), *leftover_notes(folder, files, inputs)),
        settings=resolved.model_dump(),
        random_seed=resolved.estimates.random_seed,
        files=files,
    )


def _run(
    study: Study, home: Path, notes: Sequence[Note], progress: Progress
) -> tuple[Study, Mapping[str, Result], tuple[Note, ...], Reports, pd.DataFrame]:
    """The study with every choice filled in; its results, notes and reports; and its sheet of findings."""

    def gathered(*earlier: Note, results: Mapping[str, Result]) -> tuple[Note, ...]:
        return distinct([*notes, *earlier, *(note for result in results.values() for note in result.notes)])

    acceptance, cover = acceptance_of(study), read_cover(study.report, home)
    if study.survey is None:
        if study.clean or not (results := run_methods(study, None, home, progress)[0]):
            raise InputError(
                "The study file needs a [survey] section with its file, or [mixing], [egos] or [extrapolate] with "
                "theirs."
            )
        show = Presentation(**study.report.model_dump(include={"title", "min_cell", "simulated", "names", "labels"}))
        everything = acceptance.applied(gathered(results=results), None)
        findings = findings_sheet(results, show, "", pooled=True)
        return study, results, everything, method_reports(results, everything, show, cover), findings
    progress("Reading", 0, 1)
    resolved, analysis, show = run_study(study, read_study_survey(study, home), progress)
    extras, questions = run_methods(with_sensitivity(study, analysis), analysis.survey, home, progress)
    results = {**analysis.results, **extras, **accounts_of(analysis.survey)}
    people = respondents(analysis.survey)
    doubts = gathered(*analysis.notes, *questions, *priority_notes(cover, results), results=extras)
    said = acceptance.applied(triaged(doubts, results, study, people), people)
    analysis = replace(analysis, results=results, notes=(*said, *acceptance.unused(said, people)))
    resolved = resolved.model_copy(update={"accepted_for": acceptance.marks(said, people)})
    progress("Writing the reports", 0, 1)
    pooled = people.sites is None or people.sites.sizes is not None
    findings = findings_sheet(results, show, people.roles.site or "", pooled=pooled)
    return resolved, results, analysis.notes, survey_reports(analysis, show, cover), findings


def _pin_files(study: Study, home: Path, folder: Path) -> tuple[dict[str, dict[str, Any]], list[Path], list[Note]]:
    """For each section that reads files: their paths from the output folder, and their checksum."""
    inputs: list[Path] = []
    notes: list[Note] = []

    def pin(name: str, section: Section) -> dict[str, Any]:
        keys = section.model_dump(exclude_none=True)
        moved = with_paths(keys, lambda path: path_from(folder, home / path))
        files = files_read(keys, home, is_survey=isinstance(section, SurveyFiles))
        if not files or "sha256" not in type(section).model_fields:
            return moved
        digest = hashlib.sha256()
        for file in files:
            digest.update(read_bytes(file))
        inputs.extend(files)
        if keys.get("sha256") not in (None, digest.hexdigest()):
            others = ", or one that is read with it," if len(files) > 1 else ""
            summary = f"The {name} file{others} has changed since the study file was written."
            notes.append(Note(summary, warning=True, kind="file-changed", subject=name))
        return moved | {"sha256": digest.hexdigest()}

    pins = {name: pin(name, section) for name, section in study if isinstance(section, Section)}
    if study.trend:
        pins["trend"]["earlier"] = [pin(f"round {number}", each) for number, each in enumerate(study.trend.earlier, 1)]
    if study.hiddenpop != VERSION:
        notes.append(
            Note(f"The study file was written by hiddenpop {study.hiddenpop}; this is {VERSION}.", kind="other-version")
        )
    return pins, inputs, notes


def files_read(keys: Mapping[str, Any], home: Path, *, is_survey: bool) -> list[Path]:
    """Every file that a section's keys lead to, with the repeats and the codebook that lie beside a survey."""
    paths: list[Path] = []
    with_paths(keys, lambda path: paths.append(home / path))
    files = [file for path in paths for file in export_files(path) or [path, *repeat_files(path)]]
    if is_survey and not keys.get("codebook"):
        files += filter(Path.is_file, map(codebook_beside, paths))
    return files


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
        "sharing": "CONFIDENTIAL: small cells are not suppressed, and notes name rows. Share only the folder publish.",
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
        {
            "kind": ["warning" if note.warning else "note" for note in notes],
            "note": [note.worded(as_key) for note in notes],
            "key": [note.key for note in notes],
            "figures": [", ".join(note.figures) for note in notes],
            "accepted": [note.accepted for note in notes],
            "doubt": [note.doubt for note in notes],
        }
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
    return [Note(summary, warning=True, kind="leftover-files")]
