"""The commands that analyse a survey."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import OUT_FOLDER, PRINTING, flags, take
from hiddenpop.cli.headlines import headlines
from hiddenpop.cli.printing import FORMAT, Printer, print_outputs, print_table, save_table
from hiddenpop.cli.progress import SHORT_RUN, progress_bar
from hiddenpop.cli.running import SurveyFile, input_files, is_study, run_on_survey
from hiddenpop.cli.telling import print_notes, say
from hiddenpop.errors import InputError, listing, require_choice
from hiddenpop.methods.diagnostics.options import DIAGNOSE
from hiddenpop.options.estimation import (
    AMONG,
    BY,
    ESTIMATES,
    ESTIMATION,
    ESTIMATOR,
    KINDS,
    RAKE,
    RANDOM_SEED,
    REFERENCE,
    WEIGHTING,
)
from hiddenpop.options.option import FILE, TEXT, Option
from hiddenpop.options.outputs import REPLICATE_WEIGHTS, REPORT
from hiddenpop.options.reading import READING, RECRUITMENT, VENUES

Variables = Annotated[list[str] | None, typer.Argument(metavar="VAR...", help="The columns to estimate.")]
SurveyFiles = Annotated[
    list[Path], typer.Argument(metavar="SURVEY...|study.toml", help="A survey file, several to stack, or a study file.")
]
_WRITE = Option("write", FILE, "Write a first study file, which asks about each doubt.", metavar="study.toml")
_ACCOUNT = Option("table", TEXT, "Print this table instead.", choices=("meanings", "reconciliation"))


@flags(OUT_FOLDER, RANDOM_SEED)
def demo(**options: Any) -> None:
    """Write a simulated study and analyse it."""
    with progress_bar(quiet_for=SHORT_RUN) as progress:
        outputs = hp.demo(progress=progress, **options)
    print_outputs(outputs, headlines(outputs))


@flags(Option("design", TEXT, "The survey's design.", default=RECRUITMENT, choices=(RECRUITMENT, VENUES)))
def practice(folder: Annotated[Path, typer.Argument(metavar="DIR")], **options: Any) -> None:
    """Write a simulated survey to practise on."""
    second = "visits.csv" if options.get("design") == VENUES else "codebook.csv"
    say(f"Wrote survey.csv and {second} to {hp.practice(folder, **options)}. Both are simulated.")


@flags(OUT_FOLDER, *ESTIMATES, *REPORT, *READING)
def analyze(source: SurveyFiles, **options: Any) -> None:
    """Turn a survey into a report, with tables and a study file."""
    with progress_bar(quiet_for=SHORT_RUN) as progress:
        is_study(source[0])
        outputs = hp.analyze(source, progress=progress, **options)
    print_outputs(outputs, headlines(outputs))


@flags(_WRITE, _ACCOUNT, FORMAT, *READING)
def check(path: SurveyFiles, **options: Any) -> None:
    """Show how a survey's files are understood, and every problem."""
    from hiddenpop.study.first_file import doubts_of, write_first_study

    printer, target = Printer.take(options), options.pop("write", None)
    form = printer.format
    if is_study(path[0]) and target:
        raise InputError(f"{path[0]} is a study file already. Give --write the survey's own files.")
    if target:
        write_first_study(path, target, options)
        say(f"Wrote {target}. Answer its questions, and then run: hiddenpop analyze {target}", aside=True)
    survey = hp.read_survey(path[0] if len(path) == 1 else path, **options)
    summary = survey.summary()
    if printer.table:
        require_choice(_ACCOUNT.slot, printer.table, _ACCOUNT.choices)
        print_table(getattr(survey, printer.table), form)
    elif form == "json":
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
        for key, text in survey.meanings.groupby("meaning", sort=False).definition.first().items():
            say(f"  {key} means {text}")
        if survey.seeds:
            say(f"Respondents by wave: {listing(summary['by_wave'], 40)}")
            say(f"Sizes of the trees: {listing(sorted(summary['tree_sizes'].values(), reverse=True), 40)}")
        say(f"Variables: {listing(summary['variables'], 200)}")
    print_notes(doubts_of(survey), every=True)


@flags(AMONG, BY, *ESTIMATION, FORMAT, *READING)
def estimate(path: SurveyFile, variables: Variables = None, **options: Any) -> None:
    """Estimate proportions, means and quantiles, with intervals."""
    run_on_survey(hp.estimate, path, *filter(None, [variables]), **options)


@flags(AMONG, BY, REFERENCE, *ESTIMATION, FORMAT, *READING)
def compare(path: SurveyFile, variables: Variables = None, **options: Any) -> None:
    """Estimate the differences between the subgroups of --by."""
    if "by" not in options and not is_study(path):
        raise InputError("Name the column whose groups are to be compared with --by.")
    run_on_survey(hp.compare, path, *filter(None, [variables]), **options)


@flags(*DIAGNOSE, *PRINTING, *READING)
def diagnose(
    path: SurveyFile,
    variables: Annotated[list[str] | None, typer.Argument(metavar="[VAR]...", help="The columns to check.")] = None,
    **options: Any,
) -> None:
    """Check homophily, convergence, bottlenecks and network sizes."""
    run_on_survey(hp.diagnose, path, *filter(None, [variables]), **options)


@flags(
    ESTIMATOR, *WEIGHTING, RAKE, *KINDS, Option("out", FILE, "Write them to this .csv or .xlsx file."), FORMAT, *READING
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
    inputs = input_files(path, options)
    survey = hp.read_survey(path, **take(options, READING))
    result = hp.weights(survey, variable, **options)
    print_notes([*survey.notes, *result.notes])
    save_table(result.table, out, inputs)


@flags(
    Option("out", FILE, "A new .csv, .xlsx, .dta, .sav, .rds, .rdsat or .graphml file.", required=True),
    *WEIGHTING,
    RAKE,
    REPLICATE_WEIGHTS,
    RANDOM_SEED,
    *READING,
)
def export(path: SurveyFile, **options: Any) -> None:
    """Save answers and weights for Stata, SPSS, R or others."""
    is_study(path)
    survey = hp.read_survey(path, **take(options, READING))
    print_notes([*survey.notes, *hp.export(survey, **options).notes])
    say(f"Wrote {options['out']}")


COMMANDS = (demo, practice, analyze, check, estimate, compare, diagnose, weights, export)
