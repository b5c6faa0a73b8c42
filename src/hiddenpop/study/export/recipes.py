"""The commands that open an export in R, Stata or SPSS and give a weighted estimate.

Each recipe is complete, and meant to be pasted. The tests run R's as printed.
"""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import pandas as pd

from hiddenpop.answers.variables import MOST_CODES
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.estimation.weights.variable_weights import ASKED_OF_ALL
from hiddenpop.files.formats.other_programs import has_times
from hiddenpop.files.formats.rdsat import COUPON, DEGREE
from hiddenpop.messages import setting
from hiddenpop.results import Note

_R_NAME = re.compile(
    r"(?!(if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA|NA_\w+_)$)[A-Za-z][\w.]*", re.ASCII
)
_WIDTH = 100
WEIGHT, PSU, STRATUM = "design_weight", "design_psu", "design_stratum"
_POOLING_NOTE = Note(
    "Where a few answers are missing, hiddenpop keeps each site at its size. With rds_weight alone, a figure for all "
    "sites together then differs a little from hiddenpop's; each site's own does not. R's recipe makes the adjustment "
    "if its variable needs it.",
    kind="recipe",
)


@dataclass(frozen=True)
class _Example:
    """The variable that a recipe estimates."""

    name: str
    is_number: bool = False  # a measurement, which has a mean
    is_coded: bool = False  # categories that are stored as numbers


def recipes(path: Path, table: pd.DataFrame, renamed: Mapping[str, str], sample: Sample) -> list[Note]:
    """What the other programs' intervals are, then a recipe for each program.

    `table` has the file's columns, and `renamed` gives the file's name for each of the survey's that was changed.
    """
    suffix, file = path.suffix.lower(), path.absolute().as_posix()
    replicates = sum(bool(re.fullmatch(r"rds_rep\d+", name)) for name in table)
    roles, random_seed = sample.people.roles, sample.options.random_seed
    design = [renamed.get(name, name) for name in (*roles.identifiers(), roles.degree, roles.site) if name]
    design += [renamed.get(name, name) for name in (*roles.of_places, roles.weight, roles.attendance) if name]
    example = _example(table, {*design, DEGREE, COUPON, WEIGHT, PSU, STRATUM})
    if not sample.people.recruited.any():
        return _cluster_recipes(file, suffix, table, example, renamed.get(roles.site or "", roles.site), sample)
    if replicates:
        caution = (
            "The replicate weights do not give hiddenpop's default interval. They give the standard error of "
            f"`estimate --interval {'bootstrap' if sample.people.design else 'tree'} --replicates {replicates} "
            f"--random-seed {random_seed}`. Quote the intervals that hiddenpop gives."
        )
    else:
        caution = (
            "Without replicate weights, another program's intervals ignore recruitment and are too narrow. "
            "Quote the intervals that hiddenpop gives."
        )
    notes, pooling = [Note(caution, kind="recipe")], []
    if roles.site and sample.population_size:
        notes.append(_POOLING_NOTE)
        pooling = _r_pooling(table, renamed.get(roles.site, roles.site), example)
    if suffix == ".dta":
        notes.append(_recipe("In Stata", _stata(file, example, replicates)))
    if suffix == ".sav":
        heading = "In SPSS, whose own intervals ignore the replicate weights and are too narrow"
        notes.append(_recipe(heading, _spss(file, example)))
    notes.append(_recipe("In R", [*_r_loading(file, suffix, table), *pooling, *_r_estimate(example, replicates)]))
    return notes


def _cluster_recipes(
    file: str, suffix: str, table: pd.DataFrame, example: _Example, site: str | None, sample: Sample
) -> list[Note]:
    """With sites, R's is of the first site, since pooling them is not part of the design."""
    design = sample.people.design
    assert design is not None
    caution = (
        f"These give the estimates and errors of {setting('interval', 'linearised')}. The default limits are wider."
    )
    caution += " Their errors do not allow for raking." if sample.options.rake else ""
    term = f"factor({_r_name(example.name)})" if example.is_coded else _r_name(example.name)
    r_lines = [
        *_r_loading(file, suffix, table),
        'options(survey.lonely.psu = "adjust")',
        f"design <- survey::svydesign(ids = ~{PSU}, strata = ~{STRATUM}, weights = ~{WEIGHT}, data = d)",
    ]
    if site:
        r_lines.append(f"survey::svyby(~{term}, ~{_r_name(site)}, design, survey::svymean, na.rm = TRUE)")
    else:
        r_lines.append(f"survey::svymean(~{term}, design, na.rm = TRUE)")
    if not site and not example.is_number:
        freedom = design.degrees_of_freedom(sample.weights > 0)
        last = f"I(as.integer(factor({term})) == nlevels(factor({term})))"
        r_lines.append(f'survey::svyciprop(~{last}, design, method = "xlogit", df = {freedom}, na.rm = TRUE)')
    notes = [Note(caution, kind="recipe")]
    if suffix == ".dta":
        opening, _, estimate = _stata(file, example, 1)
        svyset = f"svyset {PSU} [pweight={WEIGHT}], strata({STRATUM}) singleunit(centered)"
        notes.append(_recipe("In Stata", [opening, svyset, estimate]))
    if suffix == ".sav":
        opening, _, estimate = _spss(file, example)
        heading = "In SPSS, whose intervals are too narrow without its Complex Samples module"
        notes.append(_recipe(heading, [opening, f"WEIGHT BY {WEIGHT}.", estimate]))
    return [*notes, _recipe("In R", r_lines)]


def _recipe(heading: str, lines: Iterable[str]) -> Note:
    return Note(f"{heading}:\n" + textwrap.indent("\n".join(lines), "    "), kind="recipe")


def _example(table: pd.DataFrame, design: Collection[str]) -> _Example:
    """HIV status if a column is named for it, else the categories with the fewest levels, else a number."""
    ranked = []
    for name, cells in table.items():
        estimable = cells.dtype == "category" or cells.dtype.kind in "if"
        escaped_in_csv = name.startswith(tuple("=+-@"))
        if not estimable or escaped_in_csv or name in design or name.startswith("rds_") or cells.nunique() < 2:
            continue
        numeric = cells.dtype != "category"
        is_number = numeric and (cells.nunique() > MOST_CODES or bool((cells % 1 > 0).any()))
        rank = (is_number, not re.search(r"(?i)(?<![a-z])(hiv|vih)", name), name.lower() != "hiv", cells.nunique())
        ranked.append((rank, _Example(name, is_number, numeric and not is_number)))
    return (
        min(ranked, key=lambda entry: entry[0])[1]
        if ranked
        else _Example(WEIGHT if WEIGHT in table else "rds_wave", is_number=True)
    )


def _r_loading(file: str, suffix: str, table: pd.DataFrame) -> list[str]:
    """Read the file into `d`, with each column's type, and with NA for each missing answer."""
    path = json.dumps(file, ensure_ascii=False)  # R's strings are escaped as JSON's are
    if suffix == ".rds":
        return [f"d <- readRDS({path})"]
    if suffix == ".xlsx":
        return [f"d <- readxl::read_excel({path}, guess_max = {len(table)})"]
    if suffix in (".dta", ".sav"):
        texts = [cells.dtype != "category" and cells.dtype.kind == "O" for _, cells in table.items()]
        return [
            f"d <- haven::read_{suffix[1:]}({path})",
            *_r_conversion("categories", table.dtypes == "category", "haven::as_factor"),
            *_r_conversion("texts", texts, "haven::zap_empty"),
            "d <- haven::zap_labels(d)",
        ]
    if suffix == ".csv":
        lines = [
            f'd <- read.csv({path}, na.strings = "",',
            '  check.names = FALSE, colClasses = "character", encoding = "UTF-8")',
        ]
        time_format = "%Y-%m-%d %H:%M:%OS"
    else:
        lines = [
            f"file <- {path}",
            'd <- read.table(file, skip = 2, colClasses = "character", encoding = "UTF-8")',
            'header <- scan(file, "", skip = 1, nlines = 1, encoding = "UTF-8", quiet = TRUE)',
            'names(d) <- c("id", "network.size", "own.coupon", paste0("coupon.", 1:header[2]), header[-(1:3)])',
        ]
        time_format = "%Y-%m-%dT%H:%M:%OS"
    moments = [cells.dtype.kind == "M" and has_times(cells) for _, cells in table.items()]
    days = [cells.dtype.kind == "M" and not has_times(cells) for _, cells in table.items()]
    return [
        *lines,
        *_r_conversion("numbers", [dtype.kind in "if" for dtype in table.dtypes], "as.numeric"),
        *_r_conversion("dates", days, "as.Date"),
        *_r_conversion("times", moments, f'as.POSIXct, tz = "UTC", format = "{time_format}"'),
    ]


def _r_conversion(name: str, chosen: Iterable[bool], function: str) -> list[str]:
    """Apply a function to some columns. They go by position, which is short and needs no quoting."""
    runs = []
    for is_chosen, run in groupby(enumerate(chosen, 1), key=lambda column: column[1]):
        positions = [position for position, _ in run]
        if is_chosen:
            runs.append(str(positions[0]) if len(positions) == 1 else f"{positions[0]}:{positions[-1]}")
    if not runs:
        return []
    selection = textwrap.wrap(f"{name} <- c({', '.join(runs)})", _WIDTH, subsequent_indent="  ")
    return [*selection, f"d[{name}] <- lapply(d[{name}], {function})"]


def _r_name(name: str) -> str:
    return name if _R_NAME.fullmatch(name) else "`" + re.sub(r"([`\\])", r"\\\1", name) + "`"


def _r_pooling(table: pd.DataFrame, site: str, example: _Example) -> list[str]:
    """What `weigh` does for a question that was put to everyone: scale each site's answers up to the site's size."""
    counted = table[table.rds_weight > 0]
    answered = counted[example.name].notna()
    if answered.all() or answered.groupby(counted[site], observed=True).mean().min() < ASKED_OF_ALL:
        return []
    return [
        f"# Keep each site at its size among those who answered {_r_name(example.name)}.",
        f"site_total <- function(w) ave(w, d[[{list(table).index(site) + 1}]], FUN = sum)",
        f"scale <- site_total(d$rds_weight) / site_total(d$rds_weight * !is.na(d${_r_name(example.name)}))",
        'weights <- grep("^rds_(weight|rep[0-9]+)$", names(d))',
        "d[weights] <- d[weights] * scale",
    ]


def _r_estimate(example: _Example, replicates: int) -> list[str]:
    term = _r_name(example.name)
    if example.is_coded:
        term = f"factor({term})"
    mean = f"survey::svymean(~{term}, design, na.rm = TRUE)"
    if not replicates:
        return ["design <- survey::svydesign(ids = ~1, weights = ~rds_weight, data = d)", f"coef({mean})"]
    return [
        'design <- survey::svrepdesign(data = d, weights = ~rds_weight, repweights = "^rds_rep[0-9]+$",',
        '  type = "bootstrap", combined.weights = TRUE, mse = FALSE)',
        mean,
    ]


def _stata(file: str, example: _Example, replicates: int) -> list[str]:
    literal = re.sub(r"([$`])", r"\\\1", file)  # or Stata would expand a macro
    quoted = f'`"{literal}"\'' if '"' in file else f'"{literal}"'
    variance = f", bsrweight(rds_rep1-rds_rep{replicates}) vce(bootstrap)" if replicates else ""
    estimate = f"mean {example.name}" if example.is_number else f"tabulate {example.name}" + ", se" * bool(replicates)
    return [f"use {quoted}, clear", f"svyset [pweight=rds_weight]{variance}", f"svy: {estimate}"]


def _spss(file: str, example: _Example) -> list[str]:
    literal = file.replace("'", "''")
    procedure = "DESCRIPTIVES" if example.is_number else "FREQUENCIES"
    return [f"GET FILE='{literal}'.", "WEIGHT BY rds_weight.", f"{procedure} VARIABLES={example.name}."]
