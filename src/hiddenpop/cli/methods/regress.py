"""`hiddenpop regress`."""

from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, flags
from hiddenpop.cli.running import SurveyFile, run_on_survey
from hiddenpop.methods.regression.options import FORMULA, REGRESS
from hiddenpop.options.reading import READING

Formula = Annotated[str, typer.Argument(metavar="FORMULA", help=FORMULA.explanation)]


@flags(*REGRESS.options, *PRINTING, *READING)
def command(path: SurveyFile, formula: Formula, **options: Any) -> None:
    """Fit a logistic, Poisson or linear regression."""
    run_on_survey(hp.regress, path, formula, **options)
