"""The commands of the epidemic models."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import Flag, flags
from hiddenpop.cli.printing import print_outputs, say
from hiddenpop.cli.progress import progress_bar

impact = typer.Typer(no_args_is_help=True, help="Estimate the infections that harm reduction averted.")


@impact.command("new")
def impact_new(
    file: Annotated[Path, typer.Argument(metavar="FILE.xlsx")],
    province: Annotated[
        str | None, typer.Option("--from", metavar="PROVINCE", help="Start from a built-in province.")
    ] = None,
) -> None:
    """Write a workbook to fill in."""
    say(f"Wrote {hp.impact_new(file, province=province)}. Its Guide sheet says how to fill it in.")


@impact.command("run")
@flags(
    "out",
    "random_seed",
    sets=Flag("N", "Accepted parameter sets. Default: 100.", int),
    syringes=Flag("X", "A future scenario: this multiple of the last year's syringes.", float),
    condoms=Flag("X", "The same for condoms.", float),
    survey=Flag("estimates.csv", "Also fit this survey's prevalence.", Path),
    survey_group=Flag("GROUP", "The group that was surveyed, such as msm."),
    survey_year=Flag("YEAR", "The year of the survey.", int),
    survey_variable=Flag("VAR[=LEVEL]", "Its HIV variable. Default: hiv."),
)
def impact_run(
    source: Annotated[
        str,
        typer.Argument(
            metavar="WORKBOOK|PROVINCE",
            help="A workbook, or an-giang, can-tho, da-nang, dien-bien, hai-phong, ha-noi or hcmc.",
        ),
    ],
    **options: Any,
) -> None:
    """Calibrate the model, and compare the world with and without the programmes."""
    with progress_bar() as progress:
        outputs = hp.impact_run(source, progress=progress, **options)
    row = outputs.table.iloc[0]
    print_outputs(outputs)
    label = "" if outputs.settings["calibrated"] else " (uncalibrated)"
    say(
        f"Infections averted in {row.period}{label}: "
        f"{row.averted:,.0f} (95% interval {row.lower:,.0f} to {row.upper:,.0f})."
    )


GROUPS = {"impact": impact}
