"""`hiddenpop clean`."""

from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, flags, take
from hiddenpop.cli.printing import Printer, print_notes, save_table, say
from hiddenpop.cli.running import SurveyFile, input_files
from hiddenpop.methods.cleaning.options import CLEAN
from hiddenpop.options.estimation import AMONG, ESTIMATION
from hiddenpop.options.option import FILE, Option
from hiddenpop.options.reading import READING

Variables = Annotated[list[str] | None, typer.Argument(metavar="[VAR]...", help="Compare the samples on these.")]


@flags(
    *CLEAN.options,
    Option("out", FILE, "Save the survey with its exclusions marked."),
    AMONG,
    *ESTIMATION,
    *PRINTING,
    *READING,
)
def command(path: SurveyFile, variables: Variables = None, **options: Any) -> None:
    """Apply cleaning rules, and compare stricter samples."""
    printer, out = Printer.take(options), options.pop("out", None)
    inputs = input_files(path, options)
    survey = hp.read_survey(path, **take(options, READING))
    cleaning = hp.clean(survey, **take(options, CLEAN.options))
    print_notes(survey.notes)
    if variables:
        print_notes(cleaning.notes)
        for step in cleaning.table.itertuples():
            say(f"{step.sample}: {step.rule} excluded {step.excluded:,}, leaving {step.remaining:,}.", aside=True)
    printer.print(hp.compare_samples(cleaning, variables, **options) if variables else cleaning, also=["differences"])
    if out:
        from hiddenpop.survey.survey import EXCLUDED_COLUMN

        save_table(survey.data.assign(**{EXCLUDED_COLUMN: cleaning.survey.table.excluded}), out, inputs)
