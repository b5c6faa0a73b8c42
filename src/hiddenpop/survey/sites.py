"""Several sites in one file: each is linked and weighted alone, and they are pooled by population size."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np

from hiddenpop.answers.naming import match_key
from hiddenpop.answers.values.categories import MOST_LEVELS
from hiddenpop.answers.values.comparing import yes_or_no
from hiddenpop.answers.variables import Kinds, find_level, read_subgroups
from hiddenpop.answers.words import answer_keys
from hiddenpop.errors import InputError, listing, name_rows, quote, require_whole
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import UNDECLARED, Note
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.forest import Forest
from hiddenpop.survey.recruitment.codes import SEED_MARKS
from hiddenpop.survey.screening import reason_to_leave_out

_FEWEST_AT_A_SITE = 20
_STRAY_SPELLINGS = 10


@dataclass(frozen=True, eq=False)
class Sites:
    column: str
    names: tuple[str, ...]
    of: np.ndarray  # each person's site
    sizes: np.ndarray | None
    spelt: Mapping[str, str] = field(default_factory=dict)  # the names, by the keys of their codes and files
    errors: np.ndarray | None = None  # of each log size, where the study estimated them itself


def read_sites(table: Table, name: str, sizes: Mapping[str, float] | None) -> Sites:
    variable = read_subgroups(table, name, Kinds(categorical=(name,)), "site")
    if not variable.known.all():
        raise InputError(f"{table.source}, {name_rows(table.rows[~variable.known])}: {quote(name)} is missing.")
    files = {match_key(file): PurePath(file).stem for file in getattr(table.rows, "sources", ())}
    sites = Sites(name, variable.levels or (), variable.codes, None, {**files, **variable.spelt})
    if not sizes:
        return sites
    given = {find_level(name, sites.names, site, sites.spelt): size for site, size in sizes.items()}
    if lacking := [quote(site) for site in sites.names if site not in given]:
        raise InputError(f"{setting('site_sizes')} needs the population size of {listing(lacking)} too.")
    checked = [
        require_whole(f"{setting('site_sizes')} for {quote(site)}", given[site], int(respondents), 10**10)
        for site, respondents in zip(sites.names, np.bincount(sites.of), strict=True)
    ]
    return replace(sites, sizes=np.array(checked))


def with_own_codes(table: Table, roles: Roles, sites: Sites) -> Table:
    """Sites often reuse ids and coupons, so each code gets its site's name in front."""
    columns, place = dict(table.columns), np.array(sites.names)[sites.of]
    ids = set(zip(place, table[roles.id].cells(), strict=True)) if roles.id and roles.recruiter else set()
    for name in roles.identifiers():
        cells = []
        for site, code in zip(place, table[name].cells(), strict=True):
            marks_a_seed = code.casefold() in SEED_MARKS and name != roles.id and (site, code) not in ids
            cells.append(f"{site}: {code}" if code and not marks_a_seed else code)
        columns[name] = Column.from_raw(name, cells, np.arange(len(table)))
    return replace(table, columns=columns)


def undeclared_sites(table: Table, roles: Roles, forest: Forest) -> list[Note]:
    """Ask about a column whose answer every recruit shares with their recruiter, as in a survey of several cities."""
    recruits = np.arange(forest.seeds, len(forest))
    for name, column in () if roles.site or not len(recruits) else sorted(table.columns.items()):
        if not 1 < len(column.texts) <= min(forest.seeds + _STRAY_SPELLINGS, MOST_LEVELS) or name in table.multiples:
            continue
        answers = column.relabel(answer_keys(column.texts))
        own, theirs = answers.codes[recruits], answers.codes[forest.parent[recruits]]
        both = (own >= 0) & (theirs >= 0)
        if (own != theirs)[both].any() or both.mean() < 0.5 or (answers.frequencies() >= _FEWEST_AT_A_SITE).sum() < 2:
            continue
        if yes_or_no(column) is None and not reason_to_leave_out(table, roles, name):
            summary = (
                f"Is {quote(name)} the survey's site? Nobody recruited across its answers, and one figure for separate "
                f"sites describes no population. If it is, give {setting('site', name)}."
            )
            return [Note(summary, warning=True, doubt=UNDECLARED, kind="undeclared", subject="site")]
    return []
