"""`hiddenpop size`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORT_FILE, flags
from hiddenpop.cli.running import run_on_survey
from hiddenpop.methods.size.options import SIZE
from hiddenpop.options.reading import READING


@flags(*SIZE.options, REPORT_FILE, *PRINTING, *READING)
def command(path: Annotated[Path | None, typer.Argument(metavar="[SURVEY]")] = None, **options: Any) -> None:
    """Estimate the size of the population."""
    run_on_survey(hp.size, path, **options)
