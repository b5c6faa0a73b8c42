"""The flags that commands share. Each becomes the keyword argument of the same name."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Annotated, Any

import typer

from hiddenpop.errors import InputError, quote
from hiddenpop.spellings import conditions, named_counts, named_numbers, names, numbers, pairs, targets, whole


@dataclass(frozen=True)
class Flag:
    metavar: str
    help: str
    type: Any = str
    parse: Callable[[list[str]], object] | None = None  # for a flag that may be repeated
    needed: bool = False

    def required(self) -> Flag:
        return replace(self, needed=True)


FLAGS = {
    "id": Flag("COL", "Column of respondents' ids."),
    "recruiter": Flag("COL", "Column of recruiters' ids."),
    "coupon": Flag("COL", "Column of the coupon that each respondent redeemed."),
    "coupons": Flag("A,B,C", "Columns of the coupons that each respondent was given.", parse=names),
    "degree": Flag("COL", "Column of network size."),
    "date": Flag("COL", "Column of the interview date."),
    "date_order": Flag("dmy|mdy", "Whether day or month comes first, if the dates do not show it."),
    "site": Flag("COL", "Column of sites, each of which is analysed alone."),
    "site_sizes": Flag("SITE=N,...", "Each site's population size, to pool them.", parse=named_counts),
    "also": Flag("docx,svg,png", "Also write the report's tables for Word, or its figures.", parse=names),
    "missing_values": Flag("CODE,COL=CODE", "Codes that mean no answer, in all columns or in one.", parse=names),
    "define": Flag("NAME=CONDITION", 'A new yes-or-no column, such as "young=age < 25".', parse=conditions),
    "table": Flag("NAME", "Print this further table of the result instead."),
    "sheet": Flag("NAME", "Sheet of a workbook, data frame in an R file, or REDCap event."),
    "encoding": Flag("NAME", "Encoding of a text file, such as cp1258."),
    "decimal": Flag(".|,", "Decimal mark, if the numbers do not show it."),
    "estimator": Flag("NAME", "rds1, rds1-smoothed, rds2, ss or hcg. Default: ss with --population-size, else rds2."),
    "population_size": Flag("N", "Size of the whole population.", parse=whole),
    "seeds": Flag("keep|drop", "Whether seeds count in the estimates. Default: keep."),
    "missing_degree": Flag("mean|max|drop", "For a missing or zero network size. Default: mean. R uses max."),
    "interval": Flag(
        "NAME", "auto (default), correlation, tree, salganik, gile, neighbourhood, design-effect or none."
    ),
    "replicates": Flag("N", "Bootstrap replicates. Default: 1000.", int),
    "confidence": Flag("P", "Level of the intervals. Default: 0.95.", float),
    "design_effect": Flag("X", "For --interval design-effect, and for fallbacks. Default: 4.", float),
    "random_seed": Flag("N", "Seed of the random numbers. Default: 1.", int),
    "by": Flag("COL", "Column of subgroups."),
    "reference": Flag("LEVEL", "Subgroup that the others are compared with. Default: the largest."),
    "quantiles": Flag("P,P", "Quantiles of numbers, such as 0.25,0.5,0.75.", parse=numbers),
    "numeric": Flag("A,B", "Columns to treat as numbers.", parse=names),
    "categorical": Flag("A,B", "Columns to treat as categories.", parse=names),
    "bins": Flag("COL=X,Y", "Group a number at these cut points. Repeat for more columns.", parse=named_numbers),
    "rake": Flag(
        "COL=LEVEL:SHARE,...", "Known shares, such as age=18-24:0.3,25+:0.7. Repeat for more columns.", parse=targets
    ),
    "ties": Flag("LEVEL=COL,...", "Columns that count each respondent's contacts in each level.", parse=pairs),
    "variables": Flag("A,B", "Columns to analyse. Default: all that are safe to show.", parse=names),
    "title": Flag("TEXT", "Title of the report."),
    "min_cell": Flag("N", "The report suppresses cells of fewer people. Default: 5.", int),
    "colour_by": Flag("COL", "Colour the trees by an answer. This makes the report confidential."),
    "out": Flag("DIR", "Folder to write to."),
    "format": Flag("table|csv|json", "How to print the results. Default: table."),
}
FILE = ("missing_values", "sheet", "encoding", "decimal")
LINKS = ("id", "recruiter", "coupon", "coupons")
READING = (*LINKS, "degree", "date", "date_order", "site", "site_sizes", "define", *FILE)
SAMPLE = ("population_size", "seeds", "missing_degree")
INTERVAL = ("interval", "replicates", "confidence", "design_effect", "random_seed")
KINDS = ("numeric", "categorical", "bins")

Command = Callable[..., None]


def flags(*shared: str, **own: Flag) -> Callable[[Command], Command]:
    """Add flags to a command. Its `**options` receives those that were given, so defaults live in one place."""
    chosen = own | {name: FLAGS[name] for name in shared}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**values: Any) -> None:
            given = {name: value for name, value in values.items() if value is not None or name not in chosen}
            for name, flag in chosen.items():
                if name in given and flag.parse:
                    given[name] = _parse(name, flag, given[name])
            command(**given)

        signature = inspect.signature(command, eval_str=True)
        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters += [_parameter(name, flag) for name, flag in chosen.items()]
        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _spelling(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parameter(name: str, flag: Flag) -> inspect.Parameter:
    option = typer.Option(_spelling(name), metavar=flag.metavar, help=flag.help, show_default=False)
    kind: Any = list[str] if flag.parse else flag.type
    default = inspect.Parameter.empty if flag.needed else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind | None, option]
    )


def _parse(name: str, flag: Flag, texts: list[str]) -> object:
    try:
        return flag.parse(texts) if flag.parse else texts
    except ValueError:
        raise InputError(f"{_spelling(name)} takes {flag.metavar}, not {quote(' '.join(texts))}. {flag.help}") from None


def take(options: dict[str, Any], wanted: tuple[str, ...]) -> dict[str, Any]:
    """Remove these options, and return them."""
    return {name: options.pop(name) for name in wanted if name in options}
