"""The reports of one method's result, outside a study."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.files.write import write_files
from hiddenpop.messages import Message, setting
from hiddenpop.options.outputs import OTHER_TITLE, TITLE
from hiddenpop.report.disclosure.gate import pass_results
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.report.method_sections import build_sections
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.reports import PUBLISH, TEAM, method_reports, unaids_workbook
from hiddenpop.results import Result
from hiddenpop.survey.survey import Survey, respondents


def single_reports(
    result: Result,
    survey: Survey | None,
    path: Path,
    language: str,
    inputs: Sequence[Path],
    translations: Path | None = None,
) -> list[Path]:
    """The report for publishing at `path`, and the team's beside it. A plan has no respondents, and one report."""
    if path.suffix.lower() != ".html":
        raise InputError(f"{setting('report')} must name a .html file, not {path}.")
    if result.method == "plan":
        show, cite = Presentation("Respondent-driven survey", simulated=True), Citations()
        contents = {path.name: sections_report(show, build_sections({"": result}, show, cite), result.notes, cite)}
    else:
        people = respondents(survey) if survey else None
        show = Presentation(OTHER_TITLE if result.method == "extrapolate" else TITLE.default)
        if people:
            show = replace(
                show,
                title=OTHER_TITLE if people.design else show.title,
                names=people.cells.titles,
                labels=people.cells.labels,
            )
        notes = [*(survey.notes if survey else ()), *result.notes]
        files = method_reports({"": result}, notes, show, Cover(language, translations), people).files
        contents = {path.name: files["report.html"], TEAM + path.name: files[f"{TEAM}report.html"]}
    return list(write_files(path.parent, contents, inputs=inputs).values())


def unaids_files(
    result: Result, survey: Survey, path: Path, inputs: Sequence[Path], worded: Callable[[Message], str]
) -> list[Path]:
    """The exact sheet at `path`, for the team; and in the folder publish beside it, the one that may be sent."""
    people = respondents(survey)
    show = Presentation("", names=people.cells.titles, labels=people.cells.labels)
    notes = [("warning" if note.warning else "note", worded(note.summary)) for note in result.notes]
    sheets = {
        "unaids": result.details["unaids"],
        "definitions": result.details["definitions"],
        "notes": pd.DataFrame(notes, columns=["kind", "note"]).drop_duplicates(),
    }
    contents = {
        path.name: workbook_bytes(sheets, confidential=True),
        PUBLISH + path.name: unaids_workbook(pass_results({"": result}, [*survey.notes, *result.notes], show, people)),
    }
    return list(write_files(path.parent, contents, inputs=inputs).values())
