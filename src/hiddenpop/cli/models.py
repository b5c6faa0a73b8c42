"""The commands of the epidemic models."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import Flag, flags
from hiddenpop.cli.printing import Printer, print_outputs, say
from hiddenpop.cli.progress import progress_bar
from hiddenpop.spellings import pairs

impact = typer.Typer(no_args_is_help=True, help="Estimate the infections that harm reduction averted.")


@impact.command("new")
def impact_new(
    file: Annotated[Path, typer.Argument(metavar="FILE.xlsx")],
    province: Annotated[
        str | None, typer.Option("--from", "--province", metavar="PROVINCE", help="Start from a built-in province.")
    ] = None,
) -> None:
    """Write a workbook to fill in."""
    say(f"Wrote {hp.impact_new(file, province=province)}. Its Guide sheet says how to fill it in.")


@impact.command("run")
@flags(
    "out",
    "also",
    "random_seed",
    sets=Flag("N", "Accepted parameter sets. Default: 100.", int),
    syringes=Flag("X", "A future scenario: this multiple of the last year's syringes.", float),
    condoms=Flag("X", "The same for condoms.", float),
    survey=Flag("estimates.csv|DIR", "Also fit this survey's prevalence; from its folder, take its size too.", Path),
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


agents = typer.Typer(no_args_is_help=True, help="Simulate a whole population, and calibrate it for age bias.")
Folder = Annotated[
    Path | None, typer.Argument(metavar="[DIR]", help="Tables from `agents new`. Default: South Africa.")
]
_MODEL = {
    "agents": Flag("N", "People at the start. Default: 20000.", int),
    "set": Flag(
        "NAME=VALUE", "Change a parameter.", parse=lambda texts: {k: float(v) for k, v in pairs(texts).items()}
    ),
}


@agents.command("new")
def agents_new(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Copy the model's tables, to edit for another country."""
    say(f"Wrote the tables to {hp.agents_new(folder)}. README.md there describes them.")


@agents.command("run")
@flags("random_seed", "format", **_MODEL, end_year=Flag("YEAR", "Default: 2015.", int))
def agents_run(folder: Folder = None, **options: Any) -> None:
    """Run the model once, and print the last year's indicators; with --format csv, every year's."""
    printer = Printer.take(options)
    with progress_bar() as progress:
        result = hp.agents_run(folder, progress=progress, **options)
    if printer.format == "table":
        result = replace(result, table=result.table[result.table.year == result.table.year.max()])
    printer.print(result)


@agents.command("calibrate")
@flags(
    "out",
    "random_seed",
    **_MODEL,
    runs=Flag("N", "Parameter sets to draw. Default: 20000.", int),
    best=Flag("N", "Sets to keep. Default: 100, or a fifth of the runs if fewer.", int),
    reruns=Flag("N", "Fresh seeds for each of the best. Default: 2.", int),
    surveys=Flag("FILE", "Your own survey table.", Path),
    workers=Flag("N", "Cores to use. Default: all.", int),
    scheduler=Flag("ADDRESS", "Run on a Dask cluster."),
)
def agents_calibrate(folder: Folder = None, **options: Any) -> None:
    """Fit the model to surveys, with and without age adjustment. Run it again to resume."""
    with progress_bar() as progress:
        outputs = hp.agents_calibrate(folder, progress=progress, **options)
    print_outputs(outputs)


GROUPS = {"impact": impact, "agents": agents}
