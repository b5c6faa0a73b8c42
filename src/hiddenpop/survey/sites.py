"""Several sites in one file: each is linked and weighted alone, and they are pooled by population size."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hiddenpop.answers.variables import Kinds, find_level, read_subgroups
from hiddenpop.errors import InputError, listing, name_rows, quote, require_whole
from hiddenpop.files.table import Column, Table
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.recruitment.codes import SEED_MARKS


@dataclass(frozen=True, eq=False)
class Sites:
    column: str
    names: tuple[str, ...]
    of: np.ndarray  # each person's site
    sizes: np.ndarray | None


def read_sites(table: Table, name: str, sizes: Mapping[str, float] | None) -> Sites:
    variable = read_subgroups(table, name, Kinds(categorical=(name,)), "--site")
    if not variable.known.all():
        raise InputError(f"{table.source}, {name_rows(table.rows[~variable.known])}: {quote(name)} is missing.")
    sites = Sites(name, variable.levels or (), variable.codes, None)
    if not sizes:
        return sites
    given = {find_level(name, sites.names, site): size for site, size in sizes.items()}
    if lacking := [quote(site) for site in sites.names if site not in given]:
        raise InputError(f"--site-sizes needs the population size of {listing(lacking)} too.")
    checked = [
        require_whole(f"--site-sizes for {quote(site)}", given[site], int(respondents), 10**10)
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
