"""`hiddenpop trend`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORTING, flags, parse, take
from hiddenpop.cli.printing import Printer, print_notes
from hiddenpop.cli.running import write_report
from hiddenpop.errors import InputError, listing
from hiddenpop.methods.trend.options import TREND
from hiddenpop.options.estimation import POPULATION_SIZE
from hiddenpop.options.reading import READING

Rounds = Annotated[list[Path], typer.Argument(metavar="SURVEY SURVEY...", help="Each round's file, earliest first.")]

_BY_ROUND = (POPULATION_SIZE, *READING)
_AS_TYPED = [replace(option, kind=replace(option.kind, parse=list)) for option in _BY_ROUND]


@flags(*TREND.options, *REPORTING, *PRINTING, *_AS_TYPED)
def command(paths: Rounds, **options: Any) -> None:
    """Compare rounds of a survey: the changes, and a test of trend.

    A flag for reading the files, or --population-size, applies to one round if it begins with that round's year,
    as in --rename 2022:status=hiv.
    """
    from hiddenpop.methods.trend.rounds import dated, read_years
    from hiddenpop.study.rounds import read_rounds

    printer, report = Printer.take(options), take(options, REPORTING)
    years = read_years(options["years"], len(paths))
    shared, by_round = _take_by_round(options, years)
    size = shared.pop("population_size", None)
    sizes = {year: by_round[year].pop("population_size", size) for year in years}
    surveys = read_rounds(dict(zip(years, paths, strict=True)), shared, by_round, years[-1])
    print_notes(dated({year: survey.notes for year, survey in zip(years, surveys, strict=True)}))
    result = hp.trend(surveys, population_size=sizes, **options)
    printer.print(result, ("changes", "tests"))
    write_report(result, surveys[-1], report, paths)


def _take_by_round(
    options: dict[str, Any], years: Sequence[float]
) -> tuple[dict[str, Any], dict[float, dict[str, Any]]]:
    """Remove the options that may differ between rounds. Return those for all, and those for each year."""
    shared: dict[str, Any] = {}
    by_round: dict[float, dict[str, Any]] = {year: {} for year in years}
    known = {str(year): year for year in years}
    for option in _BY_ROUND:
        texts: dict[float | None, list[str]] = {}
        for text in options.pop(option.name, ()):
            start, colon, rest = text.partition(":")
            if colon and start in known:
                texts.setdefault(known[start], []).append(rest.strip())
            elif colon and len(start) == 4 and start.isdigit():
                raise InputError(f"{option.flag} is given for {start}, but --years has {listing(years)}.")
            else:
                texts.setdefault(None, []).append(text)
        for year, typed in texts.items():
            values = typed if option.kind.parse else list(map(option.kind.type, typed))
            (shared if year is None else by_round[year])[option.name] = parse(option, values)
    return shared, by_round
