"""The two reports of a survey: one for publishing, and one for the study team."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hiddenpop.report.disclosure.gate import pass_results, pass_survey
from hiddenpop.report.documents.other_formats import other_files
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.figures.style import embedded_figures
from hiddenpop.report.method_sections import build_sections
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.published.files import published_files
from hiddenpop.report.survey.report import survey_report
from hiddenpop.results import Note, Result
from hiddenpop.survey.survey import Respondents

TEAM = "team-"  # before the name of each confidential file


def survey_reports(
    analysis: Analysis, show: Presentation, language: str, also: Sequence[str], translations: Path | None = None
) -> dict[str, bytes]:
    """Files by name."""
    show = show.with_distinct_names(analysis.results.values())
    published = published_files(pass_survey(analysis, show), language, also, translations)
    with embedded_figures() as figures:
        page = survey_report(analysis, _for_the_team(show))
    return published | _team_files({"report.html": page} | other_files(page, figures, also))


def method_reports(
    results: Mapping[str, Result],
    notes: Sequence[Note],
    show: Presentation,
    language: str,
    also: Sequence[str] = (),
    people: Respondents | None = None,
    translations: Path | None = None,
) -> dict[str, bytes]:
    """The same, for results without a whole study behind them."""
    show = show.with_distinct_names(results.values())
    published = published_files(pass_results(results, notes, show, people), language, also, translations)
    show, cite = _for_the_team(show), Citations()
    with embedded_figures() as figures:
        page = sections_report(show, build_sections(results, show, cite), notes, cite)
    return published | _team_files({"report.html": page} | other_files(page, figures, also))


def _for_the_team(show: Presentation) -> Presentation:
    return replace(show, confidential=True)


def _team_files(files: Mapping[str, bytes]) -> dict[str, bytes]:
    return {TEAM + name: content for name, content in files.items()}
