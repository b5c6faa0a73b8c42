"""The commands that analyse a respondent-driven survey."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import INTERVAL, KINDS, READING, SAMPLE, Flag, flags, take
from hiddenpop.cli.printing import Printer, print_notes, print_outputs, print_table, save_table, say
from hiddenpop.errors import InputError, listing

SurveyFile = Annotated[Path, typer.Argument(metavar="SURVEY", help="A CSV, Excel, SPSS, Stata, SAS, R or RDSAT file.")]
Variables = Annotated[list[str], typer.Argument(metavar="VAR...", help="The columns to estimate.")]
ESTIMATION = ("estimator", *SAMPLE, *INTERVAL, "quantiles", "rake", *KINDS)


def take_survey(path: Path, options: dict[str, Any]) -> Any:
    """Read the survey, removing the options that say how, and print its notes."""
    survey = hp.read_survey(path, **take(options, READING))
    print_notes(survey.notes)
    return survey


def run_on_survey(method: Any, path: Path, *arguments: object, also: Sequence[str] = (), **options: Any) -> None:
    printer = Printer.take(options)
    printer.print(method(take_survey(path, options), *arguments, **options), also)


@flags("out", "random_seed")
def demo(**options: Any) -> None:
    """Write a simulated study and analyse it."""
    print_outputs(hp.demo(**options))


@flags("out", "variables", "by", "reference", "title", "min_cell", "colour_by", "also", *ESTIMATION, *READING)
def analyze(
    source: Annotated[Path, typer.Argument(metavar="SURVEY|study.toml", help="A survey file, or a study file.")],
    **options: Any,
) -> None:
    """Turn a survey into a report, with tables and a study file."""
    print_outputs(hp.analyze(source, **options))


@flags("format", *READING)
def check(path: SurveyFile, **options: Any) -> None:
    """Show how a survey file is understood, and every problem."""
    form = Printer.take(options).format
    survey = hp.read_survey(path, **options)
    summary = survey.summary()
    print_notes(survey.notes)
    if form == "json":
        say(json.dumps(summary, indent=1))
    elif form == "csv":
        import pandas as pd

        print_table(
            pd.DataFrame([{key: value for key, value in summary.items() if isinstance(value, int | str)}]), form
        )
    else:
        say(f"{survey!r}, read as {summary['file_format']}.")
        for role, name in survey.columns.items():
            say(f"  {role:<11}{name if isinstance(name, str) else ', '.join(name)}")
        say(f"Respondents by wave: {listing(summary['by_wave'], 40)}")
        say(f"Sizes of the trees: {listing(sorted(summary['tree_sizes'].values(), reverse=True), 40)}")
        say(f"Variables: {listing(summary['variables'], 200)}")


@flags("by", *ESTIMATION, "format", *READING)
def estimate(path: SurveyFile, variables: Variables, **options: Any) -> None:
    """Estimate proportions, means and quantiles, with intervals."""
    run_on_survey(hp.estimate, path, variables, **options)


@flags("by", "reference", *ESTIMATION, "format", *READING)
def compare(path: SurveyFile, variables: Variables, **options: Any) -> None:
    """Estimate the differences between the subgroups of --by."""
    if "by" not in options:
        raise InputError("Name the column whose groups are to be compared with --by.")
    run_on_survey(hp.compare, path, variables, **options)


@flags(*SAMPLE, "ties", *KINDS, "format", "table", *READING)
def diagnose(
    path: SurveyFile,
    variables: Annotated[list[str] | None, typer.Argument(metavar="[VAR]...", help="The columns to check.")] = None,
    **options: Any,
) -> None:
    """Check homophily, convergence, bottlenecks and network sizes."""
    run_on_survey(hp.diagnose, path, variables or (), **options)


@flags(
    "estimator",
    *SAMPLE,
    "rake",
    *KINDS,
    "format",
    *READING,
    out=Flag("FILE", "Write them to this .csv or .xlsx file.", Path),
)
def weights(
    path: SurveyFile,
    variable: Annotated[str | None, typer.Argument(metavar="[VAR]", help="Needed for rds1 and hcg.")] = None,
    **options: Any,
) -> None:
    """Export each respondent's weight."""
    if "out" not in options:
        run_on_survey(hp.weights, path, variable, **options)
        return

    out = options.pop("out")
    if options.pop("format", "csv") != "csv":
        raise InputError("--out writes CSV or Excel, by the file's name. Leave out --format.")
    survey = hp.read_survey(path, **take(options, READING))
    result = hp.weights(survey, variable, **options)
    print_notes([*survey.notes, *result.notes])
    save_table(result.table, out, inputs=[path])


@flags(
    *SAMPLE,
    "rake",
    "random_seed",
    *READING,
    out=Flag("FILE", "A new .csv, .xlsx, .dta, .sav, .rds, .rdsat or .graphml file.", Path).required(),
    replicates=Flag("N", "Columns of replicate weights. Default: 200.", int),
)
def export(path: SurveyFile, **options: Any) -> None:
    """Save answers and weights for Stata, SPSS, R or others."""
    survey = hp.read_survey(path, **take(options, READING))
    print_notes([*survey.notes, *hp.export(survey, **options).notes])
    say(f"Wrote {options['out']}")


COMMANDS = (demo, analyze, check, estimate, compare, diagnose, weights, export)
