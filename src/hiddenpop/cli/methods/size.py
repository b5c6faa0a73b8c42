"""`hiddenpop size`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORTING, flags
from hiddenpop.cli.running import run_on_survey
from hiddenpop.methods.size.options import SIZE
from hiddenpop.options.reading import READING


@flags(*SIZE.options, *REPORTING, *PRINTING, *READING)
def command(path: Annotated[Path | None, typer.Argument(metavar="[SURVEY]")] = None, **options: Any) -> None:
    """Estimate the size of the population."""
    if path is None and "lists" in options:  # with no survey, the flags that say how to read are for the lists
        from hiddenpop.files.read import read_table

        if "site" in options:
            options.setdefault("lists_site", options["site"])
        if how := {name: options[name] for name in ("sheet", "encoding", "decimal") if name in options}:
            options["lists"] = read_table(options["lists"], **how)
    run_on_survey(hp.size, path, **options)
