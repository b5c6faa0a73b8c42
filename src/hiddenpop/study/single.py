"""The reports of one method's result, outside a study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hiddenpop.errors import InputError
from hiddenpop.files.write import write_files
from hiddenpop.messages import setting
from hiddenpop.options.outputs import OTHER_TITLE, TITLE
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.method_sections import build_sections
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.reports import TEAM, method_reports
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
        files = method_reports({"": result}, notes, show, language, people=people, translations=translations)
        contents = {path.name: files["report.html"], TEAM + path.name: files[f"{TEAM}report.html"]}
    return list(write_files(path.parent, contents, inputs=inputs).values())
