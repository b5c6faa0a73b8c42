"""From a file or DataFrame to a checked survey."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.errors import InputError, Problems, count, listing, name_rows, quote
from hiddenpop.files.read import Source, read_table
from hiddenpop.files.table import Table
from hiddenpop.files.values.conditions import define_columns
from hiddenpop.files.values.dates import dates, looks_like_dates
from hiddenpop.files.values.missing_values import blank_codes
from hiddenpop.files.values.non_answers import suspicious_codes
from hiddenpop.files.values.numbers import MISSING_REMEDY, numbers
from hiddenpop.results import Note
from hiddenpop.spellings import as_list
from hiddenpop.survey.columns import Roles, detect_roles, shows_recruitment
from hiddenpop.survey.forest import Forest, breadth_first, find_cycles, grow_forest
from hiddenpop.survey.links import link
from hiddenpop.survey.sites import read_sites, with_own_codes
from hiddenpop.survey.survey import EXCLUDED_COLUMN, Respondents, Survey, marked_rows

_USUAL_SEEDS = 30
_LARGEST_DEGREE = 10**9
_STRAY_DAYS = 3 * 365  # no survey lasts this long on either side of its middle


def read_survey(
    source: Source,
    *,
    id: str | None = None,
    recruiter: str | None = None,
    coupon: str | None = None,
    coupons: Sequence[str] = (),
    degree: str | None = None,
    date: str | None = None,
    date_order: str | None = None,
    site: str | None = None,
    site_sizes: Mapping[str, int] | None = None,
    missing_values: Sequence[str | float] = (),
    define: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Survey:
    """Read a respondent-driven survey, link its recruitment and check it.

    Columns that are not named are detected where only one can be meant. Ids and coupons are text.

    Parameters
    ----------
    source
        A file in any of the formats of docs/input.md, or a DataFrame, with one row for each respondent.
    id, recruiter
        The columns of each respondent's id and of their recruiter's id.
    coupon, coupons
        Instead of `recruiter`: the column of the coupon redeemed, and those of the coupons issued.
    degree
        The column of network size.
    date, date_order
        The column of the interview date, or of any number that gives the order of interviews; and
        "dmy" or "mdy" if its dates do not show whether the day or the month comes first.
    site, site_sizes
        The column of sites, each of which is linked and weighted alone; and their population sizes, to pool them.
    missing_values
        Codes for no answer: "99" for all columns but ids and coupons, or "age=99" for one.
    define
        New yes-or-no columns, each from a condition: `{"young": "age < 25"}`.
    sheet, encoding, decimal
        A workbook's sheet, a text file's encoding and the decimal mark, where they cannot be told.

    Raises
    ------
    InputError
        With every problem found, such as duplicate ids and recruitment cycles, by row.
    """
    table = read_table(source, sheet=sheet, encoding=encoding, decimal=decimal, wanted=shows_recruitment)
    roles, notes = detect_roles(table, Roles(id, recruiter, coupon, as_list(coupons), degree, date, site))
    table = define_columns(blank_codes(table, as_list(missing_values), spare=roles.identifiers()), define)
    if site_sizes and not roles.site:
        raise InputError("--site-sizes needs --site, the column that names each respondent's site.")
    if sites := read_sites(table, roles.site, site_sizes) if roles.site else None:
        table = with_own_codes(table, roles, sites)
    problems = Problems()
    parent, link_notes = link(table, roles, problems)
    notes += link_notes
    ranking = id_order(table, roles)
    order = breadth_first(parent, ranking)
    refuse_cycles(table, parent, order, problems)
    with problems.gather():
        degrees = _degrees(table, roles.degree or "", notes)
    with problems.gather():
        days = _dates(table, roles.date, date_order, notes, asked=date is not None) if roles.date else None
    problems.raise_any()

    if days is None:
        roles = replace(roles, date=None)
    forest, rows = grow_forest(parent, order), np.array(order)
    rank, nobody = np.argsort(ranking)[rows], np.full(len(rows), "", dtype=object)
    people = Respondents(
        table.take(rows),
        roles,
        forest,
        degrees[rows],
        None if days is None else days[rows],
        rank,
        nobody,
        sites and replace(sites, of=sites.of[rows]),
    )
    if EXCLUDED_COLUMN in table.columns:
        people = people.excluding(marked_rows(people.cells))
    notes += _recruitment_notes(people, forest)
    return Survey(people, (Note(f"Columns used: {roles.describe()}."), *table.notes, *notes))


def id_order(table: Table, roles: Roles) -> list[int]:
    """Rows sorted by id, with 9 before 10. The order of rows settles only what nothing else does."""

    def natural(text: str) -> str:
        return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(30), text.casefold())

    if roles.id:
        keys = [(natural(text), text) for text in table[roles.id].cells()]
    else:
        rows = zip(*(table[name].cells() for name in (*roles.identifiers(), *sorted(table.columns))), strict=True)
        keys = [(natural(row[0]), "\0".join(row)) for row in rows]
    return sorted(range(len(table)), key=keys.__getitem__)


def refuse_cycles(table: Table, parent: list[int], order: list[int], problems: Problems) -> None:
    cycles = find_cycles(parent, order) if len(order) < len(parent) else []
    if own := [cycle[0] for cycle in cycles if len(cycle) == 1]:
        problems.add(
            f"{table.source}, {name_rows(table.rows[own])}: self-recruitment, a respondent is their own "
            "recruiter. Correct the recruiter or coupon; leave it blank for a seed."
        )
    if rings := [name_rows(table.rows[cycle]) for cycle in cycles if len(cycle) > 1]:
        problems.add(
            f"{table.source}, {listing(rings, separator='; ')}: a recruitment cycle, these respondents recruited "
            "each other. Correct one of the links, so that the chain leads back to a seed."
        )


def _degrees(table: Table, name: str, notes: list[Note]) -> np.ndarray:
    column = table[name]
    values = numbers(table, column)
    impossible = (values < 0) | (values > _LARGEST_DEGREE) | (values > 0) & (values < 1 / _LARGEST_DEGREE)
    if impossible.any():
        cause = "a network size (degree) cannot be negative or beyond a billion"
        raise InputError(table.cell_problem(column, impossible, cause, MISSING_REMEDY))
    if column.name in table.codings:
        summary = (
            f"The network sizes are the codes behind the labels of {quote(name)}. If those are bands, "
            f"the weights are wrong."
        )
        notes.append(Note(summary, table.cite(column, np.arange(len(table)) < 3), warning=True))
    unknown = ~(values > 0)
    if unknown.all():
        raise InputError(
            f"{table.source}, column {quote(name)}: every network size (degree) is missing or zero. "
            "Name the right column with --degree."
        )
    if unknown.any():
        summary = (
            f"{count(unknown.sum(), 'respondent has', 'respondents have')} a missing or zero network size "
            "(degree). They stay in their chains."
        )
        notes.append(Note(summary, f"{name_rows(table.rows[unknown])}; --missing-degree sets their weight"))
    if (fractional := values % 1 > 0).any():
        summary = f"{count(fractional.sum(), 'network size is', 'network sizes are')} fractional, and used as given."
        notes.append(Note(summary, table.cite(column, fractional), warning=bool((values[fractional] < 1).any())))
    notes += suspicious_codes(table, column, values)
    return np.where(unknown, np.nan, values)


def _dates(table: Table, name: str, order: str | None, notes: list[Note], *, asked: bool) -> np.ndarray | None:
    column = table[name]
    if not looks_like_dates(column):
        return numbers(table, column)
    try:
        days = dates(table, column, order)
    except InputError as error:
        if asked or order:
            raise
        summary = f"The dates in {quote(name)} were not used. Say whether day or month comes first with --date-order."
        notes.append(Note(summary, str(error), warning=True))
        return None
    if (undated := np.isnan(days)).any():
        summary = (
            f"{count(undated.sum(), 'date is', 'dates are')} missing or unreadable. "
            "Where order matters, these respondents come just after their recruiter."
        )
        notes.append(Note(summary, table.cite(column, undated), warning=bool((column.codes[undated] >= 0).any())))
    if not undated.all() and (stray := np.abs(days - np.nanmedian(days)) > _STRAY_DAYS).any():
        summary = f"{count(stray.sum(), 'date is', 'dates are')} years away from the rest, and used as given."
        notes.append(Note(summary, table.cite(column, stray), warning=True))
    return days


def _recruitment_notes(people: Respondents, forest: Forest) -> list[Note]:
    notes = []
    if forest.seeds == len(forest):
        notes.append(Note("Nobody has a recruiter, so this is not a respondent-driven sample.", warning=True))
    elif forest.seeds > max(_USUAL_SEEDS, len(forest) / 20):
        summary = (
            f"There are {forest.seeds:,} seeds, unusually many. If recruiters or coupons were left blank, "
            "links are lost and the intervals are too narrow."
        )
        notes.append(Note(summary, name_rows(people.cells.rows[: forest.seeds]), warning=True))
    if people.date is not None and (early := (forest.parent >= 0) & (people.date < people.date[forest.parent])).any():
        summary = (
            f"{count(early.sum(), 'recruit is', 'recruits are')} dated before their recruiter. "
            "The links and dates were kept as given; check both."
        )
        notes.append(Note(summary, name_rows(people.cells.rows[early]), warning=True))
    return notes
