"""`hiddenpop mixing`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, flags
from hiddenpop.cli.printing import Printer
from hiddenpop.methods.partners.options import MIXING

Dyads = Annotated[Path, typer.Argument(metavar="DYADS", help="A table of dyads, or of people.")]


@flags(*MIXING.options, *PRINTING)
def command(path: Dyads, **options: Any) -> None:
    """Measure how alike partners are, by Newman's r."""
    Printer.take(options).print(hp.mixing(path, **options))
