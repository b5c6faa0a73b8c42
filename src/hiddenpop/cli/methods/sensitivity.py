"""`hiddenpop sensitivity`."""

from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORTING, flags
from hiddenpop.cli.running import SurveyFile, run_on_survey
from hiddenpop.methods.sensitivity.options import SENSITIVITY
from hiddenpop.options.reading import READING


@flags(*SENSITIVITY.options, *REPORTING, *PRINTING, *READING)
def command(path: SurveyFile, variable: Annotated[str, typer.Argument(metavar="VAR")], **options: Any) -> None:
    """Show what uneven recruitment would do to an estimate."""
    run_on_survey(hp.sensitivity, path, variable, **options)
