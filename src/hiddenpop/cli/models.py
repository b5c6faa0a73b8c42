"""The commands of the epidemic models."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import OUT_FOLDER, flags
from hiddenpop.cli.printing import FORMAT, Printer, print_notes, print_outputs
from hiddenpop.cli.progress import progress_bar
from hiddenpop.cli.telling import say
from hiddenpop.models.agents.options import AGENTS_CALIBRATE, AGENTS_RUN
from hiddenpop.models.impact.options import BRIEF_LANGUAGE, IMPACT_OPTIMISE, IMPACT_RUN, IMPACT_SCENARIOS
from hiddenpop.options.estimation import RANDOM_SEED
from hiddenpop.options.outputs import ALSO

impact = typer.Typer(no_args_is_help=True, help="Estimate what programmes averted, and advise on a budget.")


@impact.command("new")
def impact_new(
    file: Annotated[Path, typer.Argument(metavar="FILE.xlsx")],
    province: Annotated[
        str | None, typer.Option("--from", "--province", metavar="PLACE", help="Start from a built-in place.")
    ] = None,
    budget: Annotated[
        bool, typer.Option("--budget", help="A form for `impact optimise` and `impact scenarios`.")
    ] = False,
    spectrum: Annotated[
        Path | None, typer.Option(metavar="FILE.PJNZ", help="Fill that form from a country's Spectrum file.")
    ] = None,
    groups: Annotated[
        list[str] | None, typer.Option(metavar="NAME=GROUP", help="The group of one of that file's sub-populations.")
    ] = None,
) -> None:
    """Write a workbook to fill in."""
    from hiddenpop.study.impact import new_workbook

    path, left, notes = new_workbook(file, province=province, budget=budget, spectrum=spectrum, groups=groups or ())
    for line in ["Left to fill in:", *(f"  {each}" for each in left)] if left else ():
        say(line)
    print_notes(notes)
    say(f"Wrote {path}. Its Guide sheet says how to fill it in.")


@impact.command("run")
@flags(OUT_FOLDER, *IMPACT_RUN, ALSO, RANDOM_SEED)
def impact_run(
    source: Annotated[
        list[str],
        typer.Argument(
            metavar="WORKBOOK|PROVINCE...",
            help="A workbook, or an-giang, can-tho, da-nang, dien-bien, hai-phong, ha-noi or hcmc. Several are added "
            "up.",
        ),
    ],
    **options: Any,
) -> None:
    """Calibrate the model, and compare the world with and without the programmes."""
    with progress_bar() as progress:
        outputs = hp.impact_run(source, progress=progress, **options)
    row = outputs.table.iloc[0]
    label = "" if outputs.settings["calibrated"] else " (uncalibrated, and not to be quoted)"
    averted = f"{row.averted:,.0f} (95% interval {row.lower:,.0f} to {row.upper:,.0f})"
    headline = f"Infections averted in {row.period}{label}: {averted}."
    print_outputs(outputs, [headline if row.lower or row.upper else "No programme was given, so none was evaluated."])


@impact.command("optimise")
@flags(OUT_FOLDER, *IMPACT_OPTIMISE, BRIEF_LANGUAGE, ALSO, RANDOM_SEED)
def impact_optimise(
    source: Annotated[str, typer.Argument(metavar="WORKBOOK|COUNTRY", help="A workbook, or guyana, sudan or vietnam.")],
    **options: Any,
) -> None:
    """Advise how to divide a budget among programmes, and say how sure that is."""
    from hiddenpop.report.models.advice_words import advice

    with progress_bar() as progress:
        outputs = hp.impact_optimise(source, progress=progress, **options)
    print_outputs(outputs, advice(outputs))


@impact.command("scenarios")
@flags(OUT_FOLDER, *IMPACT_SCENARIOS, BRIEF_LANGUAGE, ALSO, RANDOM_SEED)
def impact_scenarios(
    source: Annotated[
        str,
        typer.Argument(
            metavar="WORKBOOK|COUNTRY", help="A workbook with a Funding sheet, or guyana, sudan or vietnam."
        ),
    ],
    **options: Any,
) -> None:
    """Say what dated changes in funding would do, and to whom."""
    from hiddenpop.report.models.scenarios import findings

    with progress_bar() as progress:
        outputs = hp.impact_scenarios(source, progress=progress, **options)
    print_outputs(outputs, findings(outputs))


agents = typer.Typer(no_args_is_help=True, help="Simulate a whole population, and calibrate it for age bias.")
Folder = Annotated[
    Path | None, typer.Argument(metavar="[DIR]", help="Tables from `agents new`. Default: South Africa.")
]


@agents.command("new")
def agents_new(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Copy the model's tables, to edit for another country."""
    say(f"Wrote the tables to {hp.agents_new(folder)}. README.md there describes them.")


@agents.command("run")
@flags(*AGENTS_RUN, RANDOM_SEED, FORMAT)
def agents_run(folder: Folder = None, **options: Any) -> None:
    """Run the model once, and print the last year's indicators; with --format csv, every year's."""
    printer = Printer.take(options)
    with progress_bar() as progress:
        result = hp.agents_run(folder, progress=progress, **options)
    if printer.format == "table":
        result = replace(result, table=result.table[result.table.year == result.table.year.max()])
    printer.print(result)


@agents.command("calibrate")
@flags(OUT_FOLDER, *AGENTS_CALIBRATE, RANDOM_SEED)
def agents_calibrate(folder: Folder = None, **options: Any) -> None:
    """Fit the model to surveys, with and without age adjustment. Run it again to resume."""
    with progress_bar() as progress:
        outputs = hp.agents_calibrate(folder, progress=progress, **options)
    print_outputs(outputs)


GROUPS = {"impact": impact, "agents": agents}
