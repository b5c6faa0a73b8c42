"""One command for each method of the catalogue."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORT_FILE, REPORTING, flags, parse, take
from hiddenpop.cli.printing import Printer, save_table
from hiddenpop.cli.running import (
    SurveyFile,
    input_files,
    is_study,
    run_of_study,
    run_on_survey,
    take_survey,
    write_report,
)
from hiddenpop.cli.telling import hold, say
from hiddenpop.cli.wording import worded
from hiddenpop.errors import InputError, listing
from hiddenpop.methods.age_bias.options import AGE_BIAS
from hiddenpop.methods.areas.options import EXTRAPOLATE
from hiddenpop.methods.cascade.options import CASCADE
from hiddenpop.methods.cleaning.options import CLEAN
from hiddenpop.methods.incidence.options import INCIDENCE
from hiddenpop.methods.indicators.options import INDICATORS, SKIPPED_AS_NO
from hiddenpop.methods.infection.options import INFECTION, NAME
from hiddenpop.methods.partners.options import ACTS, EGOS, MIXING, R0
from hiddenpop.methods.planning.options import OWN_NETWORK, PLAN
from hiddenpop.methods.regression.options import FORMULA, REGRESS
from hiddenpop.methods.sensitivity.options import SENSITIVITY
from hiddenpop.methods.size.options import SIZE
from hiddenpop.methods.trend.options import TREND
from hiddenpop.options.estimation import AMONG, ESTIMATION, POPULATION_SIZE
from hiddenpop.options.option import FILE, Option
from hiddenpop.options.reading import READING

SurveyOrNone = Annotated[Path | None, typer.Argument(metavar="[SURVEY]", help="A survey file, or a study file.")]
Variable = Annotated[str | None, typer.Argument(metavar="VAR", help="A study file may name it.")]


@flags(
    *CLEAN.options,
    Option("out", FILE, "Save the survey with its exclusions marked."),
    AMONG,
    *ESTIMATION,
    *PRINTING,
    *READING,
)
def clean(
    path: SurveyFile,
    variables: Annotated[
        list[str] | None, typer.Argument(metavar="[VAR]...", help="Compare the samples on these.")
    ] = None,
    **options: Any,
) -> None:
    """Apply cleaning rules, and compare stricter samples."""
    from hiddenpop.survey.survey import EXCLUDED_COLUMN, before_cleaning

    printer, out = Printer.take(options), options.pop("out", None)
    inputs = input_files(path, options)
    survey = before_cleaning(take_survey(path, options))
    cleaning = hp.clean(survey, **take(options, CLEAN.options))
    if variables:
        hold(cleaning.notes)
        for step in cleaning.table.itertuples():
            say(f"{step.sample}: {step.rule} excluded {step.excluded:,}, leaving {step.remaining:,}.", aside=True)
    printer.print(hp.compare_samples(cleaning, variables, **options) if variables else cleaning, also=["differences"])
    if out:
        save_table(survey.data.assign(**{EXCLUDED_COLUMN: cleaning.survey.table.excluded}), out, inputs)


@flags(*CASCADE.options, *REPORTING, *PRINTING, *READING)
def cascade(path: SurveyFile, **options: Any) -> None:
    """Estimate the 95-95-95 cascade: aware, treated and suppressed."""
    run_on_survey(hp.cascade, path, also=["numbers"], **options)


@flags(
    *INDICATORS.options,
    Option(
        "out", FILE, "Save the exact sheet, and in the folder publish the one to send to UNAIDS.", metavar="FILE.xlsx"
    ),
    Option(
        "write_definitions",
        FILE,
        "Only write a copy of the standard definitions, to read or edit.",
        metavar="FILE.toml",
    ),
    *REPORTING,
    *PRINTING,
    *READING,
    replace(SKIPPED_AS_NO, help="Indicators, or yes-or-no columns, in which a skipped question counts as no."),
)
def indicators(path: SurveyOrNone = None, **options: Any) -> None:
    """Estimate the standard key-population indicators, and your own."""
    from hiddenpop.survey.meanings.definitions import read_definitions

    if copy := options.pop("write_definitions", None):
        _write_definitions(copy)
        return
    if path is None:
        raise InputError("Name a survey file, or give --write-definitions FILE.toml to see the definitions.")
    printer, report, out = Printer.take(options), take(options, REPORTING), options.pop("out", None)
    if out and out.suffix.lower() != ".xlsx":
        raise InputError(f"--out must name an .xlsx file, not {out}. For CSV, print with --table unaids --format csv.")
    inputs = input_files(path, options)

    # One flag serves both the indicators and the reading of the survey.
    keys = {*options.get("own", ()), *read_definitions(options.get("definitions"), []).indicators}
    skipped = options.pop("skipped_as_no", ())
    if columns := [name for name in skipped if name not in keys]:
        options["skipped_as_no"] = columns
    survey = take_survey(path, options)
    if of_indicators := [name for name in skipped if name in keys]:
        options["skipped_as_no"] = of_indicators
    result = hp.indicators(survey, **options)

    on_screen = result.table.drop(columns=["title", "se", "design_effect"])
    printer.print(replace(result, table=on_screen) if printer.format == "table" else result)
    write_report(result, survey, report, inputs)
    if out:
        from hiddenpop.study.single import unaids_files

        exact, to_send = unaids_files(result, survey, out, inputs, worded)
        say(f"Wrote {to_send}, which may be sent to UNAIDS. {exact} is exact, and confidential.", aside=True)


def _write_definitions(path: Path) -> None:
    from hiddenpop.files.write import write_files
    from hiddenpop.survey.meanings.definitions import STANDARD

    if path.suffix.lower() != ".toml" or path.exists():
        raise InputError(f"{path} {'already exists' if path.exists() else 'must end in .toml'}. Choose another name.")
    write_files(path.parent, {path.name: STANDARD.read_bytes()})
    say(f"Wrote {path}. Edit it, and give it to --definitions.")


@flags(*INCIDENCE.options, REPORT_FILE, *PRINTING, *READING)
def incidence(path: SurveyFile, **options: Any) -> None:
    """Estimate yearly HIV incidence from a recency assay."""
    run_on_survey(hp.incidence, path, **options)


@flags(*INFECTION.options, *REPORTING, *PRINTING, *READING)
def infection(
    path: SurveyFile,
    name: Annotated[str | None, typer.Argument(metavar="NAME", help=NAME.explanation)] = None,
    **options: Any,
) -> None:
    """Estimate the cascade of hepatitis C, or of any other infection."""
    if name is None and is_study(path):
        run_of_study(INFECTION, path, options)
    else:
        run_on_survey(hp.infection, path, *filter(None, [name]), **options)


_BY_ROUND = (POPULATION_SIZE, *READING)


@flags(*TREND.options, *REPORTING, *PRINTING, *(replace(o, kind=replace(o.kind, parse=list)) for o in _BY_ROUND))
def trend(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="SURVEY SURVEY...", help="Each round's file or published table, earliest first; or a study file."
        ),
    ],
    **options: Any,
) -> None:
    """Compare rounds of a survey: the changes, and a test of trend.

    A flag for reading the files, or --population-size, applies to one round if it begins with that round's year,
    as in --rename 2022:status=hiv.
    """
    from hiddenpop.methods.trend.rounds import dated, read_years
    from hiddenpop.study.rounds import read_rounds

    if len(paths) == 1 and is_study(paths[0]):
        shared, _ = _take_by_round(options, [])
        run_of_study(TREND, paths[0], options | shared, ("changes", "tests"))
        return
    if lacking := [option.slot for option in TREND.own if option.required and option.name not in options]:
        raise InputError(f"trend needs {' and '.join(lacking)}.")
    printer, report = Printer.take(options), take(options, REPORTING)
    years = read_years(options["years"], len(paths))
    shared, by_round = _take_by_round(options, years)
    size = shared.pop("population_size", None)
    sizes = {year: by_round[year].pop("population_size", size) for year in years}
    surveys = read_rounds(dict(zip(years, paths, strict=True)), shared, by_round, years[-1])
    surveyed = {year: each for year, each in zip(years, surveys, strict=True) if isinstance(each, hp.Survey)}
    hold(dated({year: survey.notes for year, survey in surveyed.items()}))
    of_study = surveyed[max(surveyed)]._settings.get("trend", {}) if surveyed else {}
    inherited = {option.name: of_study[option.name] for option in TREND.inherited if option.name in of_study}
    if any(sizes.values()):
        options["population_size"] = sizes
    result = hp.trend(surveys, **inherited | options)
    printer.print(result, ("changes", "tests"))
    write_report(result, surveyed[max(surveyed)], report, paths)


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
                known_years = f"--years has {listing(years)}" if years else "a study has that under [[trend.earlier]]"
                raise InputError(f"{option.slot} is given for {start}, but {known_years}.")
            else:
                texts.setdefault(None, []).append(text)
        for year, typed in texts.items():
            values = typed if option.kind.parse else list(map(option.kind.type, typed))
            (shared if year is None else by_round[year])[option.name] = parse(option, values)
    return shared, by_round


@flags(*REGRESS.options, *PRINTING, *READING)
def regress(
    path: SurveyFile,
    formula: Annotated[str | None, typer.Argument(metavar="FORMULA", help=FORMULA.explanation)] = None,
    **options: Any,
) -> None:
    """Fit odds ratios, prevalence ratios, rate ratios or differences."""
    if formula is None and is_study(path):
        run_of_study(REGRESS, path, options)
    else:
        run_on_survey(hp.regress, path, *filter(None, [formula]), **options)


@flags(*ACTS.options, *PRINTING, *READING)
def acts(path: SurveyFile, **options: Any) -> None:
    """Describe numbers of partners and acts."""
    run_on_survey(hp.acts, path, also=["shares"], **options)


@flags(*R0.options, *PRINTING, *READING)
def r0(path: SurveyFile, **options: Any) -> None:
    """Estimate R0 from partners and acts."""
    run_on_survey(hp.r0, path, also=["threshold", "protection"], **options)


@flags(*MIXING.options, *PRINTING)
def mixing(
    path: Annotated[Path, typer.Argument(metavar="DYADS", help="A table of dyads or of people, or a study file.")],
    **options: Any,
) -> None:
    """Measure how alike partners are, by Newman's r."""
    if is_study(path):
        run_of_study(MIXING, path, options)
    else:
        Printer.take(options).print(hp.mixing(path, **options))


@flags(*EGOS.options, *PRINTING)
def egos(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of respondents, a Network Canvas export or a study file.")
    ],
    **options: Any,
) -> None:
    """Describe respondents' partners and concurrency, by group."""
    if is_study(path):
        run_of_study(EGOS, path, options, ["definitions"])
    else:
        Printer.take(options).print(hp.egos(path, **options), also=["definitions"])


@flags(*SENSITIVITY.options, *REPORTING, *PRINTING, *READING)
def sensitivity(path: SurveyFile, variable: Variable = None, **options: Any) -> None:
    """Show what uneven recruitment would do to an estimate."""
    run_on_survey(hp.sensitivity, path, *filter(None, [variable]), **options)


@flags(*AGE_BIAS.options, *REPORTING, *PRINTING, *READING)
def age_bias(path: SurveyFile, variable: Variable = None, **options: Any) -> None:
    """Show how an estimate depends on the share of older people."""
    run_on_survey(hp.age_bias, path, *filter(None, [variable]), **options)


@flags(*SIZE.options, *REPORTING, *PRINTING, *READING)
def size(path: SurveyOrNone = None, **options: Any) -> None:
    """Estimate the size of the population."""
    if path and is_study(path):
        run_of_study(SIZE, path, options)
        return
    if path is None and "lists" in options:  # with no survey, the flags that say how to read are for the lists
        from hiddenpop.files.read import read_table

        if "site" in options:
            options.setdefault("lists_site", options["site"])
        if how := {name: options[name] for name in ("sheet", "encoding", "decimal") if name in options}:
            options["lists"] = read_table(options["lists"], **how)
    run_on_survey(hp.size, path, **options)


@flags(*EXTRAPOLATE.options, *REPORTING, *PRINTING)
def extrapolate(
    path: Annotated[Path, typer.Argument(metavar="AREAS", help="A table of areas, or a study file.")], **options: Any
) -> None:
    """Estimate every area, province and the nation from a few."""
    also = ("provinces", "basis", "nation", "models", "survey_next")
    if is_study(path):
        run_of_study(EXTRAPOLATE, path, options, also)
        return
    printer, report = Printer.take(options), take(options, REPORTING)
    inputs = input_files(path, options)
    printer.print(result := hp.extrapolate(path, **options), also)
    write_report(result, None, report, inputs)


@flags(
    *PLAN.options, *OWN_NETWORK, Option("out", FILE, "Also save the table as .csv or .xlsx."), REPORT_FILE, *PRINTING
)
def plan(path: Annotated[Path | None, typer.Argument(metavar="[study.toml]")] = None, **options: Any) -> None:
    """Simulate a survey's design, and find the sample size needed."""
    out = options.pop("out", None)
    inputs = input_files(path, {key: value for key, value in options.items() if key != REPORT_FILE.name})
    if path and not is_study(path):
        raise InputError(f"plan takes a study file or no file, not {path}.")
    if path:
        result = run_of_study(PLAN, path, options)
    else:
        printer, report = Printer.take(options), take(options, [REPORT_FILE])
        printer.print(result := hp.plan(**options))
        write_report(result, None, report, inputs)
    if out:
        save_table(result.table, out, inputs)
