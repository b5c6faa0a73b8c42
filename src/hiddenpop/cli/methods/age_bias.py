"""`hiddenpop age-bias`."""

from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORTING, flags
from hiddenpop.cli.running import SurveyFile, run_on_survey
from hiddenpop.methods.age_bias.options import AGE_BIAS
from hiddenpop.options.reading import READING


@flags(*AGE_BIAS.options, *REPORTING, *PRINTING, *READING)
def command(path: SurveyFile, variable: Annotated[str, typer.Argument(metavar="VAR")], **options: Any) -> None:
    """Show how an estimate depends on the share of older people."""
    run_on_survey(hp.age_bias, path, variable, **options)
