"""The commands for age bias, population size and planning."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import READING, SAMPLE, Flag, flags, take
from hiddenpop.cli.printing import Printer, save_table, say
from hiddenpop.cli.surveys import SurveyFile, take_survey
from hiddenpop.spellings import named_counts, named_numbers, numbers, whole

_REPORT = Flag("FILE.html", "Also write a report with a figure.", Path)


def _finish(printer: Printer, result: Any, report: Path | None, *inputs: Path | None) -> None:
    printer.print(result)
    if report:
        from hiddenpop.study.single import write_report

        say(f"Wrote {write_report(result, report, [path for path in inputs if path])}", aside=True)


@flags(
    *SAMPLE,
    "confidence",
    "format",
    "table",
    *READING,
    age=Flag("COL", "Column of ages. Default: age."),
    older=Flag("AGE", "The age from which people count as older. Default: 25.", float),
    shares=Flag("P,P", "Shares of older people to assume. Default: 0.1 to 0.9.", parse=numbers),
    report=_REPORT,
)
def age_bias(path: SurveyFile, variable: Annotated[str, typer.Argument(metavar="VAR")], **options: Any) -> None:
    """Show how an estimate depends on the share of older people."""
    printer, report, survey = Printer.take(options), options.pop("report", None), take_survey(path, options)
    _finish(printer, hp.age_bias(survey, variable, **options), report, path)


@flags(
    "seeds",
    "missing_degree",
    "confidence",
    "random_seed",
    "format",
    "table",
    *READING,
    multiplier=Flag(
        "COL=COUNT", "A yes-or-no column, and how many truly used that service or got that object.", parse=named_counts
    ),
    capture=Flag("FIRST,SECOND,BOTH", "Two counts and their overlap, without thousands separators.", parse=numbers),
    prior_median=Flag("N", "Your guess before the survey. Turns on SS-PSE.", parse=whole),
    other=Flag(
        "NAME=N,LOWER,UPPER", "An estimate from elsewhere, for the consensus. Repeat for more.", parse=named_numbers
    ),
    report=_REPORT,
)
def size(path: Annotated[Path | None, typer.Argument(metavar="[SURVEY]")] = None, **options: Any) -> None:
    """Estimate the size of the population."""
    printer, report = Printer.take(options), options.pop("report", None)
    survey = take_survey(path, options) if path else None
    take(options, READING)
    _finish(printer, hp.size(survey, **options), report, path)


@flags(
    "confidence",
    "random_seed",
    "format",
    "table",
    sample_size=Flag("N", "Respondents. Default: 500.", parse=whole),
    seeds=Flag("N", "Seeds. Default: 10.", int),
    coupons=Flag("N", "Coupons for each respondent. Default: 3.", int),
    response=Flag("P", "Chance that a coupon brings a respondent. Default: 0.5.", float),
    precision=Flag("P", "Wanted half-width of the interval. Default: 0.05.", float),
    population_size=Flag("N", "People in the generated network. Default: 10000.", parse=whole),
    mean_degree=Flag("X", "Their mean network size. Default: 10.", float),
    homophily=Flag("P", "Share of ties reserved for people of the same status. Default: 0.3.", float),
    prevalence=Flag("P", "Share with the trait. Default: 0.2.", float),
    network=Flag("FILE", "Your own network: a table with one tie a row.", Path),
    people=Flag("FILE", "Its people, with their ids first.", Path),
    trait=Flag("CONDITION", "Who of them has the trait, such as \"hiv == 'positive'\"."),
    out=Flag("FILE", "Also save the table as .csv or .xlsx.", Path),
    runs=Flag("N", "Surveys to simulate. Default: 1000.", int),
    report=_REPORT,
)
def plan(**options: Any) -> None:
    """Simulate a survey's design, and find the sample size needed."""
    printer, report = Printer.take(options), options.pop("report", None)
    out, inputs = options.pop("out", None), [options[name] for name in ("network", "people") if name in options]
    _finish(printer, result := hp.plan(**options), report, *inputs)
    if out:
        save_table(result.table, out, inputs)


COMMANDS = (age_bias, size, plan)
