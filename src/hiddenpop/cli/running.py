"""The steps that commands share: read the survey, call the method, print its result and write its report."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import REPORTING, take
from hiddenpop.cli.printing import Printer, print_notes, say
from hiddenpop.options.outputs import LANGUAGE
from hiddenpop.options.reading import READING

if TYPE_CHECKING:
    from hiddenpop.results import Result
    from hiddenpop.survey.survey import Survey

SurveyFile = Annotated[Path, typer.Argument(metavar="SURVEY", help="A CSV, Excel, SPSS, Stata, SAS, R or RDSAT file.")]


def input_files(survey: Path | None, options: Mapping[str, Any]) -> list[Path]:
    """What a command reads, and so must not write over. Take the outputs from `options` first."""
    from hiddenpop.answers.codebook.reading import codebook_beside

    named = [value for value in options.values() if isinstance(value, Path)]
    return [survey, codebook_beside(survey), *named] if survey else named


def take_survey(path: Path, options: dict[str, Any]) -> Survey:
    """Read the survey, removing the options that say how, and print its notes."""
    survey = hp.read_survey(path, **take(options, READING))
    print_notes(survey.notes)
    return survey


def run_on_survey(
    method: Callable[..., Result], path: Path | None, *arguments: object, also: Sequence[str] = (), **options: Any
) -> None:
    """`also` names the details to print after the main table. A method that needs no survey gets None for it."""
    printer, report = Printer.take(options), take(options, REPORTING)
    inputs = input_files(path, options)
    survey = take_survey(path, options) if path else None
    take(options, READING)  # they are still there if no survey was read
    result = method(survey, *arguments, **options)
    printer.print(result, also)
    write_report(result, survey, report, inputs)


def write_report(result: Result, survey: Survey | None, asked: Mapping[str, Any], inputs: Sequence[Path]) -> None:
    """For --report, --language and --translations, as taken from the options."""
    if "report" in asked:
        from hiddenpop.study.single import single_reports

        published, *team = single_reports(
            result, survey, asked["report"], asked.get("language", LANGUAGE.default), inputs, asked.get("translations")
        )
        say(f"Wrote {published}" + "".join(f", and {path}, which is confidential" for path in team), aside=True)
