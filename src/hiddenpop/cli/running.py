"""The steps that commands share: read the survey, call the method, print its result and write its report."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import REPORTING, take
from hiddenpop.cli.printing import Printer
from hiddenpop.cli.telling import hold, say
from hiddenpop.cli.wording import WORDING, as_key_or_flag
from hiddenpop.errors import InputError
from hiddenpop.methods.method import Data, Method
from hiddenpop.options.outputs import LANGUAGE
from hiddenpop.options.reading import READING

if TYPE_CHECKING:
    from hiddenpop.results import Result
    from hiddenpop.survey.survey import Survey

SurveyFile = Annotated[
    Path, typer.Argument(metavar="SURVEY", help="A CSV, Excel, SPSS, Stata, SAS, R or RDSAT file; or a study file.")
]


def is_study(path: Path) -> bool:
    """If it is a study file, messages name keys from now on."""
    if found := path.suffix.lower() == ".toml":
        WORDING.set(as_key_or_flag)
    return found


def input_files(survey: Path | None, options: Mapping[str, Any]) -> list[Path]:
    """What a command reads, and so must not write over. Take the outputs from `options` first."""
    from hiddenpop.answers.codebook.reading import codebook_beside

    named = [value for value in options.values() if isinstance(value, Path)]
    named += [keys["file"] for keys in options.get("join", ())]
    if survey and is_study(survey):
        from hiddenpop.study.settings import files_of, load_study

        named += files_of(load_study(survey, {}, []), survey.parent)
    return [survey, codebook_beside(survey), *named] if survey else named


def take_survey(path: Path, options: dict[str, Any]) -> Survey:
    """Read the survey, removing the options that say how, and keep its notes for after the result."""
    is_study(path)
    survey = hp.read_survey(path, **take(options, READING))
    hold(survey.notes)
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


def run_of_study(method: Method, path: Path, options: dict[str, Any], also: Sequence[str] = ()) -> Result:
    """Run a study's section, or each of several, for a method that may need more than its survey or less."""
    from hiddenpop.study.methods import run_section, survey_of_study
    from hiddenpop.study.settings import load_study

    printer, report = Printer.take(options), take(options, REPORTING)
    inputs = input_files(path, options)
    reading = take(options, [option for option in READING if option not in method.options])
    study = load_study(path, reading, [])
    asked = getattr(study, method.name)
    sections = asked or [None] if method.several else [asked]
    if len(sections) > 1 and printer.format != "table":
        raise InputError(
            f"The study has {len(sections)} of [[{method.name}]], and --format prints one. Give its "
            f"{method.own[0].name}."
        )
    stands_alone = method.data is Data.NOTHING or (method.data is Data.SURVEY_OR_FILE and getattr(asked, "file", None))
    has_survey = study.survey and not stands_alone
    survey = survey_of_study(path, reading) if has_survey else None
    hold(survey.notes if survey else ())
    for section in sections:
        result = run_section(method, section, study, survey, path.parent, overriding=options)
        printer.print(result, also)
    write_report(result, survey, report, inputs)
    return result


def write_report(result: Result, survey: Survey | None, asked: Mapping[str, Any], inputs: Sequence[Path]) -> None:
    """For --report, --language and --translations, as taken from the options."""
    if "report" in asked:
        from hiddenpop.study.single import single_reports

        published, *team = single_reports(
            result, survey, asked["report"], asked.get("language", LANGUAGE.default), inputs, asked.get("translations")
        )
        say(f"Wrote {published}" + "".join(f", and {path}, which is confidential" for path in team), aside=True)
