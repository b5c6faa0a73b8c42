"""`hiddenpop egos`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, flags
from hiddenpop.cli.printing import Printer
from hiddenpop.methods.partners.options import EGOS

Egos = Annotated[Path, typer.Argument(metavar="FILE", help="A table of respondents, or a Network Canvas export.")]


@flags(*EGOS.options, *PRINTING)
def command(path: Egos, **options: Any) -> None:
    """Describe respondents' partners and concurrency, by group."""
    Printer.take(options).print(hp.egos(path, **options), also=["definitions"])
