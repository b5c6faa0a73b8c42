"""A survey's files for publishing, and the report for its own team."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from hiddenpop.files.write import csv_bytes
from hiddenpop.report.disclosure.gate import pass_results, pass_survey
from hiddenpop.report.disclosure.passed import Measure, Passed
from hiddenpop.report.documents.other_formats import other_files
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.report.figures.style import embedded_figures
from hiddenpop.report.method_sections import build_sections
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.published import listing
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.published.files import WORD_REPORT, published_files, summary_files
from hiddenpop.report.survey.report import survey_report
from hiddenpop.report.survey.withheld import publishing_section, withheld_table
from hiddenpop.results import Note, Result
from hiddenpop.survey.survey import Respondents

TEAM = "team-"  # before the name of each confidential file
PUBLISH = "publish/"  # the folder of all that may leave the team
_ABOUT_THE_SHEET = (
    "These figures may be shared. They are those of the published report, and are rounded to protect respondents.",
    "There are no numerators. If a form needs one, give the weighted estimate times the denominator, and say so.",
    "Do not fill in a withheld figure from the team's own files.",
    f"Format {listing.FORMAT}.",
)


@dataclass(frozen=True, eq=False)
class Reports:
    files: dict[str, bytes]
    withheld: pd.DataFrame  # what is not printed as a number, and why


def survey_reports(analysis: Analysis, show: Presentation, cover: Cover) -> Reports:
    show, hidden = show.with_distinct_names(analysis.results.values()), list[Measure]()
    published = _for_publishing(pass_survey(analysis, show, hidden), analysis.results, cover)
    withheld = withheld_table(hidden)
    with embedded_figures(confidential=True) as figures:
        page = survey_report(analysis, _for_the_team(show), publishing_section(withheld, cover))
    return Reports(published | _team_files({"report.html": page} | other_files(page, figures, cover.also)), withheld)


def method_reports(
    results: Mapping[str, Result],
    notes: Sequence[Note],
    show: Presentation,
    cover: Cover,
    people: Respondents | None = None,
) -> Reports:
    """The same, for results without a whole study behind them."""
    show, hidden = show.with_distinct_names(results.values()), list[Measure]()
    published = _for_publishing(pass_results(results, notes, show, people, hidden), results, cover)
    show, cite, withheld = _for_the_team(show), Citations(), withheld_table(hidden)
    with embedded_figures(confidential=True) as figures:
        sections = [*build_sections(results, show, cite), *([publishing_section(withheld)] if len(withheld) else [])]
        page = sections_report(show, sections, notes, cite)
    return Reports(published | _team_files({"report.html": page} | other_files(page, figures, cover.also)), withheld)


def _for_publishing(passed: Passed, results: Mapping[str, Result], cover: Cover) -> dict[str, bytes]:
    """The report stays where the releases wrote it, too."""
    report = published_files(passed, cover)
    files = {"report.docx" if name == WORD_REPORT else name: content for name, content in report.items()}
    files |= summary_files(passed, cover)
    files["figures.csv"] = csv_bytes(_figures(passed))
    if any(result.method == "indicators" for result in results.values()):
        files["unaids.xlsx"] = unaids_workbook(passed)
    return report | {PUBLISH + name: content for name, content in files.items()}


def _figures(passed: Passed) -> pd.DataFrame:
    table = pd.DataFrame(listing.figure_rows(passed.measures), columns=listing.COLUMNS)
    return table.astype({"respondents": "Int64"})


def unaids_workbook(passed: Passed) -> bytes:
    about = ["These data are simulated. They describe no real people."] * passed.simulated + list(_ABOUT_THE_SHEET)
    return workbook_bytes(
        {"unaids": pd.DataFrame(listing.unaids_rows(passed)), "about": pd.DataFrame({"About": about})}
    )


def _for_the_team(show: Presentation) -> Presentation:
    return replace(show, confidential=True)


def _team_files(files: Mapping[str, bytes]) -> dict[str, bytes]:
    return {TEAM + name: content for name, content in files.items()}
