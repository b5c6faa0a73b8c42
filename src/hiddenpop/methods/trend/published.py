"""A round of which only the published table survives: its rows, checked, as those of a survey's round."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import find_level, read_number
from hiddenpop.answers.words import yes_among
from hiddenpop.errors import InputError, Problems, listing, name_rows, quote
from hiddenpop.estimation.intervals.formulas import normal_score, wilson
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.survey import Respondents

MOST_ROWS = 5000
AS_PUBLISHED, FROM_SE, ASSUMED = "published", "published se", "assumed design effect"
_NUMBERS = ("estimate", "lower", "upper", "se", "n")
_LIMITS = ["estimate", "lower", "upper"]
_PUBLISHED_CONFIDENCE = 0.95
_AS_IF_SIMPLE = 1.2  # a design effect under this, in most rows, shows that the design was not allowed for


def is_published(table: Table) -> bool:
    """It has estimates, with something to tell their precision. No survey of respondents has."""
    return bool(table.find("estimate")) and any(map(table.find, _NUMBERS[1:]))


@dataclass(frozen=True, eq=False)
class Published:
    table: Table
    site_sizes: Mapping[str, float] | None = None  # of its own year
    design: str | None = None

    def rows(
        self, year: float, surveyed: pd.DataFrame, people: Respondents, options: EstimationOptions, notes: list[Note]
    ) -> pd.DataFrame:
        """`surveyed` has the latest survey's rows of the trend, whose series these join."""
        table = self.table
        if not is_published(table) or len(table) > MOST_ROWS:
            raise InputError(
                f"{table.source} is not a published table, which has the column estimate, with lower and upper, or se, "
                f"or n, and up to {MOST_ROWS:,} rows. Pass a survey through read_survey() first."
            )
        problems = Problems()
        rows = _series(table, surveyed, people, problems).assign(**_numbers(table, problems))
        problems.raise_any()
        _check(table, rows)
        if unused := sorted(set(rows.named[rows.variable == ""])):
            summary = (
                f"The published table's rows of {listing(map(quote, unused))} were not asked for, and are not used."
            )
            notes.append(Note(summary, kind="published-unused"))
        rows = rows[rows.variable != ""]
        if rows.empty:
            raise InputError(f"{table.source} has no row of {listing(map(quote, surveyed.variable.unique()))}.")
        rows = _with_intervals(rows, options, notes)
        rows = pd.concat([rows, *self._pooled(rows, people, notes)], ignore_index=True)
        rows = pd.concat([rows, _mirrored(rows, surveyed)], ignore_index=True)
        rows["by"] = np.where(rows.group == "", "", people.roles.site or "")
        alike = surveyed.drop_duplicates("variable").set_index("variable").among
        cases = (rows.estimate * rows.n).round().where(rows.level != "", rows.n)
        rows = rows.assign(
            year=year, n=cases, denominator=rows.n, among=rows.variable.map(alike), estimator="published"
        )
        return rows.reindex(columns=surveyed.columns)

    def _pooled(self, rows: pd.DataFrame, people: Respondents, notes: list[Note]) -> Iterable[pd.DataFrame]:
        """Where every site has a row and everyone together has none. The distances to each limit add in squares."""
        sites = people.sites
        if sites is None or sites.sizes is None:
            return
        sizes = dict(zip(sites.names, sites.sizes, strict=True))
        sizes |= {
            find_level(sites.column, sites.names, site, sites.spelt): size
            for site, size in (self.site_sizes or {}).items()
        }
        for _, series in rows.groupby(["variable", "level"], sort=False):
            if set(series.group) != set(sites.names) or series.restricted.any():
                continue
            shares = series.group.map(sizes) / sum(sizes.values())
            estimate = shares @ series.estimate
            yield series.iloc[:1].assign(
                group="",
                n=series.n.sum(skipna=False),
                estimate=estimate,
                se=np.linalg.norm(shares * series.se),
                lower=estimate - np.linalg.norm(shares * (series.estimate - series.lower)),
                upper=estimate + np.linalg.norm(shares * (series.upper - series.estimate)),
                design_effect=np.nan,
            )
            notes.append(Note(f"The published sites were pooled by {setting('site_sizes')}.", kind="published-pooled"))


def _series(table: Table, surveyed: pd.DataFrame, people: Respondents, problems: Problems) -> pd.DataFrame:
    """Each row's variable, level and site. The variable is empty for one that the trend does not follow."""
    followed, sites = list(surveyed.variable.unique()), people.sites
    site_column = next(filter(None, map(table.find, [people.roles.site or "site", "site", "group"])), None)
    named = table["variable"].cells() if table.find("variable") else followed[:1] * len(table)
    if not table.find("variable") and len(followed) > 1:
        problems.add(
            f"{table.source} needs a column 'variable', to say which of {listing(map(quote, followed))} a row is of."
        )
    if sites and site_column is None and len(set(named)) < len(table) and not table.find("level"):
        raise InputError(f"{table.source} needs a column of sites, called {quote(sites.column)} or 'site'.")
    levels = table["level"].cells() if table.find("level") else [""] * len(table)
    places = site_column.cells() if site_column else [""] * len(table)
    same = {name.casefold(): name for name in followed}
    found = []
    for row, name, level, place in zip(table.rows, named, levels, places, strict=True):
        with problems.gather(f"{table.source}, {name_rows([row])}: "):
            column = people.cells.find(name)
            variable = same.get((column.name if column else name).casefold(), "")
            own = surveyed[surveyed.variable == variable]
            level = _level(variable, level, list(own.level.unique()), people) if variable else level
            found.append((name, variable, level, _site(place, people), bool(variable) and own.restricted.any()))
    columns = ["named", "variable", "level", "group", "restricted"]
    return pd.DataFrame(found, columns=columns).reindex(range(len(table)))


def _site(place: str, people: Respondents) -> str:
    sites = people.sites
    if place and sites is None:
        raise InputError(
            f"{quote(place)} is a site, but the survey has none. Give {setting('site')}, or leave it blank."
        )
    try:
        return find_level(sites.column, sites.names, place, sites.spelt) if sites and place else ""
    except InputError as error:
        raise InputError(f"{error.template} For all the sites together, leave it blank.") from None


def _level(variable: str, wanted: str, levels: Sequence[str], people: Respondents) -> str:
    """A mean has none. Without a level, a row is of the answer that plainly says yes."""
    if levels == [""]:
        if wanted not in ("", "mean"):
            raise InputError(f"{quote(variable)} is a number, so its row is a mean and has no level.")
        return ""
    labels = people.cells.labels.get(variable, {})
    words = {labels.get(level, level): level for level in levels}
    if wanted:
        return words[wanted] if wanted in words else find_level(variable, levels, wanted)
    if len(affirmed := yes_among(list(words))) != 1:
        raise InputError(f"Say in a column 'level' which answer this is: {listing(map(quote, levels))}.")
    return words[affirmed[0]]


def _numbers(table: Table, problems: Problems) -> dict[str, np.ndarray]:
    numbers = {name: np.full(len(table), np.nan) for name in _NUMBERS}
    for name in filter(table.find, _NUMBERS):
        with problems.gather():
            column = table[name]
            if (marked := column.spread(["%" in text for text in column.texts]) == 1).any():
                raise InputError(table.cell_problem(column, marked, "a percentage", "Write 15% as 0.15."))
            numbers[name] = read_number(table, name).values
    return numbers


def _check(table: Table, rows: pd.DataFrame) -> None:
    is_share, has_limits = rows.level != "", rows.lower.notna() & rows.upper.notna()
    faults = {
        "there is no estimate. Give it, or delete the row.": rows.estimate.isna(),
        "a share is outside 0 to 1. Give fractions, not percentages: 15% is 0.15.": is_share
        & ((rows[[*_LIMITS, "se"]] > 1) | (rows[_LIMITS] < 0)).any(axis=1),
        "the estimate is outside its limits. Check the three numbers.": (rows.estimate < rows.lower)
        | (rows.estimate > rows.upper),
        "the interval has one limit, or no width. Give both limits, or neither.": (
            rows.lower.isna() != rows.upper.isna()
        )
        | (rows.lower == rows.upper),
        "n must be a whole number from 2, and se must be above 0.": (rows.n < 2) | (rows.n % 1 > 0) | (rows.se <= 0),
        "nothing tells the estimate's precision. Give lower and upper, or se or, for a share, n.": ~has_limits
        & rows.se.isna()
        & (rows.n.isna() | ~is_share),
        "these are of the same figure and site. Keep one.": rows.duplicated(["variable", "level", "group"], keep=False),
    }
    used = (rows.variable != "").to_numpy()
    found = {fault: table.rows[where.to_numpy() & used] for fault, where in faults.items()}
    if problems := [f"{table.source}, {name_rows(where)}: {fault}" for fault, where in found.items() if len(where)]:
        raise InputError(*problems)


def _with_intervals(rows: pd.DataFrame, options: EstimationOptions, notes: list[Note]) -> pd.DataFrame:
    """Published limits are taken as 95% ones. Without them, a share gets Wilson's at its effective size."""
    z_published, z = normal_score(_PUBLISHED_CONFIDENCE), normal_score(options.confidence)
    estimate, is_share, has_limits = rows.estimate, rows.level != "", rows.lower.notna()
    made = np.select([has_limits, rows.se.notna()], [AS_PUBLISHED, FROM_SE], ASSUMED)
    variance = (estimate * (1 - estimate)).where(is_share)
    se = ((rows.upper - rows.lower) / (2 * z_published)).fillna(rows.se)
    size = (variance.where(variance > 0) / se**2).where(made != ASSUMED, rows.n / options.design_effect)
    own_se, own_lower, own_upper = wilson(estimate.to_numpy(), size.to_numpy(), options.confidence).T
    se = se.fillna(pd.Series(own_se, rows.index))
    limits = {}
    for side, sign, own in (("lower", -1, own_lower), ("upper", 1, own_upper)):
        rescaled = estimate + (rows[side] - estimate) * z / z_published
        limit = rescaled.fillna(pd.Series(own, rows.index)).fillna(estimate + sign * z * se)
        limits[side] = limit.where(~is_share, limit.clip(0, 1))
    rows = rows.assign(se=se, interval=made, design_effect=rows.n / size, **limits)
    notes += _interval_notes(rows, options.design_effect)
    return rows


def _interval_notes(rows: pd.DataFrame, assumed: float) -> Iterable[Note]:
    given = rows[rows.interval != ASSUMED]
    if len(given):
        implied = given.design_effect.median()
        summary = "The published intervals or errors are taken as they stand, at 95%, whatever method made them."
        summary += f" They imply a design effect of about {implied:.1f}." if implied > 0 else ""
        if implied < _AS_IF_SIMPLE:
            summary += (
                " That is the precision of a simple random sample, so a change may look clearer than it is. "
                f"To assume {setting('design_effect')} instead, give only n."
            )
        yield Note(
            summary,
            warning=implied < _AS_IF_SIMPLE,
            kind="published-narrow" if implied < _AS_IF_SIMPLE else "published",
        )
    if len(given) < len(rows):
        summary = (
            f"Where the published table has only n, its interval is assumed, with a design effect of {assumed:g}. "
            f"{setting('design_effect')} changes that."
        )
        yield Note(summary, warning=True, kind="published-assumed")


def _mirrored(rows: pd.DataFrame, surveyed: pd.DataFrame) -> pd.DataFrame:
    """Of a question with two answers, the one that the table leaves out."""
    answers = surveyed[surveyed.exclusive].groupby("variable")["level"].unique()
    other = {(name, a): b for name, two in answers.items() if len(two) == 2 for a, b in product(two, two) if a != b}
    mirrors = rows.assign(level=[other.get(key) for key in zip(rows.variable, rows.level, strict=True)])
    mirrors = mirrors.assign(estimate=1 - rows.estimate, lower=1 - rows.upper, upper=1 - rows.lower).dropna(
        subset="level"
    )
    both = pd.concat([rows, mirrors])
    return both[~both.duplicated(["variable", "level", "group"])][len(rows) :]
