"""The team's log of visits to venues.

At visit j, drawn with chance pi_j, the team counts N_j eligible people and interviews n_j. Each of them stands for
N_j / (pi_j n_j) attendances (Karon and Wejnert 2012, J Urban Health 89:565).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import find_level, read_count, read_number
from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError, Problems, count, name_rows, quote
from hiddenpop.files.read import Source, read_table
from hiddenpop.files.table import Table
from hiddenpop.results import Note
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.recruitment.codes import loose
from hiddenpop.survey.sites import Sites

CHANCE, COUNTED, INTERVIEWED = "chance", "counted", "interviewed"
_HEADINGS = {
    CHANCE: "the chance that the visit was drawn",
    COUNTED: "the eligible people who were there",
    INTERVIEWED: "those of them who took part",
}


@dataclass(frozen=True, eq=False)
class Log:
    units: pd.DataFrame  # each visit's site, stratum and psu
    weights: np.ndarray  # (visits,)
    of: np.ndarray  # each respondent's visit; -1 for those who were not at a venue
    texts: tuple[tuple[str, ...], ...]  # of each column but the site's


def codes_of(table: Table, name: str, needed: np.ndarray) -> np.ndarray:
    """Each row's code, such that 7, 07 and 7.0 are one. The `needed` rows must have one."""
    column = table[name]
    if (blank := needed & (column.codes < 0)).any():
        raise InputError(
            f"{table.source}, {name_rows(table.rows[blank])}: {quote(column.name)} is missing. Fill it in."
        )
    return np.array([*(loose(text).lstrip("0") or "0" for text in column.texts), ""], object)[column.codes]


def read_visits(
    source: Source, survey: Table, roles: Roles, sites: Sites | None, at_venues: np.ndarray, notes: list[Note]
) -> Log:
    log = read_table(source, wanted=lambda header: COUNTED in map(str.casefold, header))
    notes += log.notes
    everywhere, problems = np.ones(len(log), bool), Problems()
    if lacking := [f"{quote(name)}, for {holds}" for name, holds in _HEADINGS.items() if not log.find(name)]:
        problems.add(f"{log.source} needs these headings. Rename its columns: {'; '.join(lacking)}.")
    for name in filter(None, (roles.psu, roles.strata)):
        with problems.gather():
            log[name]
    problems.raise_any()
    assert roles.psu is not None
    units = pd.DataFrame({"site": -1, "stratum": "", "psu": codes_of(log, roles.psu, everywhere)})
    people = pd.DataFrame({"site": sites.of if sites else 0, "psu": codes_of(survey, roles.psu, at_venues)})
    keys = ["psu"]
    if roles.strata:
        units["stratum"] = codes_of(log, roles.strata, everywhere)
    if sites and log.find(sites.column):
        units["site"], keys = _sites_named(log, sites), ["site", "psu"]
    if units.duplicated(keys).any() and roles.strata and survey.find(roles.strata):  # numbered within each stratum
        people["stratum"], keys = codes_of(survey, roles.strata, at_venues), [*keys, "stratum"]
    if (repeated := units.duplicated(keys, keep=False).to_numpy()).any():
        remedy = "Give each visit its own code, and one row."
        remedy += (
            f" If the sites reuse codes, add the column {quote(sites.column)}." if sites and "site" not in keys else ""
        )
        raise InputError(log.cell_problem(log[roles.psu], repeated, "a visit is repeated", remedy))

    visit = pd.MultiIndex.from_frame(units[keys]).get_indexer(pd.MultiIndex.from_frame(people[keys]))
    if (unlogged := at_venues & (visit < 0)).any():
        remedy = "Add it to the log, or correct it."
        problems.add(survey.cell_problem(survey[roles.psu], unlogged, f"no such visit in {log.source}", remedy))
    visit = np.where(at_venues, visit, -1)
    with problems.gather():
        weights = _weights(log, np.bincount(visit + 1, minlength=len(log) + 1)[1:], notes)
    problems.raise_any()
    if "site" not in keys:
        units["site"] = _sites_inferred(log, units, visit, people.site.to_numpy(), sites)
    notes += _unheard_notes(log, units.site.to_numpy(), weights, sites)
    of_sites = log.find(sites.column) if sites else None
    return Log(units, weights, visit, tuple(tuple(each.texts) for each in log.columns.values() if each is not of_sites))


def _sites_named(log: Table, sites: Sites) -> np.ndarray:
    column, problems, found = log[sites.column], Problems(), []
    codes_of(log, sites.column, np.ones(len(log), bool))
    for code, text in enumerate(column.texts):
        with problems.gather(f"{log.source}, {name_rows(log.rows[column.codes == code])}: "):
            found.append(sites.names.index(find_level(sites.column, sites.names, text, sites.spelt)))
    problems.raise_any()
    return np.array(found)[column.codes]


def _sites_inferred(
    log: Table, units: pd.DataFrame, visit: np.ndarray, site: np.ndarray, sites: Sites | None
) -> np.ndarray:
    """A visit is at its respondents' site. One with none is at its stratum's, if that is at one site."""
    met = pd.DataFrame({"visit": visit, "site": site})[visit >= 0].drop_duplicates()
    found = met.drop_duplicates("visit", keep=False).set_index("visit").site.reindex(range(len(units)))
    of_stratum = found.groupby(units.stratum).transform(lambda own: own.max() if own.nunique() == 1 else np.nan)
    found = found.fillna(of_stratum.where(~found.index.isin(met.visit)))
    if met.site.nunique() == 1:
        return np.full(len(units), met.site.iloc[0])
    if sites and found.isna().any():
        raise InputError(
            f"{log.source}, {name_rows(log.rows[found.isna().to_numpy()])}: the respondents do not show this visit's "
            f"site. Add the column {quote(sites.column)} to the log."
        )
    return found.to_numpy(int)


def _weights(log: Table, respondents: np.ndarray, notes: list[Note]) -> np.ndarray:
    chance = read_number(log, CHANCE).values
    counted, interviewed = (read_count(log, name).values for name in (COUNTED, INTERVIEWED))
    interviewed = np.where((counted == 0) & np.isnan(interviewed), 0, interviewed)
    faults = (
        (CHANCE, ~((chance > 0) & (chance <= 1)), "a chance must be above 0 and at most 1", "Write 5% as 0.05."),
        (COUNTED, np.isnan(counted), "no count", "Write 0 for a visit that found nobody."),
        (INTERVIEWED, np.isnan(interviewed), "no count", "Write 0 if nobody was."),
        (INTERVIEWED, interviewed > counted, "more were interviewed than counted", "Correct either number."),
        (
            COUNTED,
            (respondents > counted) & (interviewed <= counted),
            "the survey has more respondents from this visit than were counted",
            "Correct the count, or their visit.",
        ),
        (
            INTERVIEWED,
            (interviewed == 0) & (respondents > 0),
            "the survey has respondents from this visit",
            "Correct the number, or their visit.",
        ),
    )
    if problems := [log.cell_problem(log[name], where, *words) for name, where, *words in faults if where.any()]:
        raise InputError(*problems)
    if (differing := respondents != interviewed).any():
        summary = (
            f"For {count(differing.sum(), 'visit')}, the survey has another number of respondents than the log says "
            "were interviewed. The log's number was used. If interviews were lost, lower it, so that the others "
            "stand for them."
        )
        notes.append(
            Note(summary, f"{log.source}, {name_rows(log.rows[differing])}", warning=True, kind="visits-disagree")
        )
    return ratio(counted, chance * interviewed, 0)


def _unheard_notes(log: Table, site: np.ndarray, weights: np.ndarray, sites: Sites | None) -> list[Note]:
    attendances = read_count(log, COUNTED).values / read_number(log, CHANCE).values
    unheard = (attendances > 0) & (weights == 0)
    if not unheard.any():
        return []
    shares = ratio(np.bincount(site, attendances * unheard), np.bincount(site, attendances), 0)
    where = f" in {quote(sites.names[shares.argmax()])}" if sites else ""
    summary = (
        f"At {count(unheard.sum(), 'visit')}, people were counted and none was interviewed. Nobody stands for "
        f"them, so the estimates and the size leave out {shares.max():.0%} of all attendances{where}."
    )
    rows = f"{log.source}, {name_rows(log.rows[unheard])}"
    return [Note(summary, rows, warning=shares.max() > 0.05, kind="visits-unheard")]
