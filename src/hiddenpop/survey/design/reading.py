"""From a survey's columns, and any log of visits, to its design."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import find_level, read_number
from hiddenpop.errors import InputError, Problems, count, listing, name_rows, quote, require_choice
from hiddenpop.files.read import Source
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.options.reading import CLUSTERS, DESIGNS, RECRUITMENT, SIMPLE, VENUES
from hiddenpop.results import Note
from hiddenpop.spellings import words_of
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.design.attendance import read_attendance
from hiddenpop.survey.design.design import Design
from hiddenpop.survey.design.visits import codes_of, read_visits
from hiddenpop.survey.sites import Sites

_NEARLY_ALWAYS, _BY_CHANCE = 0.95, 0.8  # how often two people agree: in one cluster, and anywhere
_FEWEST_PAIRS = 10
_FEWEST_VENUES, _MOST_READ = 5, 2000
_CLOCK = re.compile(r"\d\d?([:h]\d\d(:\d\d)?|h| ?[ap]m)( ?[ap]m)?", re.IGNORECASE)


@dataclass(frozen=True)
class Asked:
    """`design` is one for the whole survey, one for each site, or None to go by the other settings."""

    roles: Roles
    design: str | Mapping[str, str] | None
    visits: Source | None

    def __post_init__(self) -> None:
        named = list(self.design.values()) if isinstance(self.design, Mapping) else filter(None, [self.design])
        for kind in named:
            require_choice(setting("design"), kind, DESIGNS)
        if (self.roles.attendance or self.design == VENUES) and self.visits is None:
            raise InputError(f"A venue survey needs the team's log of visits. Name it with {setting('visits')}.")
        if self.visits is not None and not self.roles.psu:
            raise InputError(
                f"{setting('visits')} needs {setting('psu')}, the column that names each visit in both files."
            )
        if isinstance(self.design, str) and self.implied and self.design != self.implied:
            raise InputError(
                f"{setting('design', self.design)} does not go with the settings of {self.implied}, such as "
                f"{setting('weight')}, {setting('psu')} and {setting('visits')}. Leave out one or the other."
            )
        if self.visits is not None and self.roles.weight and not isinstance(self.design, Mapping):
            raise InputError(f"Weights come from {setting('visits')} or from {setting('weight')}. Give one of them.")

    @property
    def implied(self) -> str | None:
        if self.visits is not None:
            return VENUES
        return CLUSTERS if self.roles.weight or self.roles.psu or self.roles.strata else None

    def has_recruitment(self, table: Table) -> bool:
        """Whether any site has."""
        if self.design or not self.implied:
            named = self.design.values() if isinstance(self.design, Mapping) else [self.design or RECRUITMENT]
            return RECRUITMENT in named
        return bool(self.roles.site) and not self._is_filled(table, table[self.roles.site or ""].codes + 1).all()

    def kinds(self, table: Table, sites: Sites | None) -> tuple[str, ...]:
        """Of each site. Unasked, a site whose cells of the design are all blank has recruitment."""
        if not isinstance(self.design, Mapping):
            kind = self.design or self.implied or RECRUITMENT
            if sites is None or self.design or not self.implied:
                return (kind,) * (len(sites.names) if sites else 1)
            return tuple(kind if filled else RECRUITMENT for filled in self._is_filled(table, sites.of))
        if sites is None:
            raise InputError(f"{setting('design')} is given by site, so name their column with {setting('site')}.")
        given = {find_level(sites.column, sites.names, site, sites.spelt): kind for site, kind in self.design.items()}
        if lacking := [quote(site) for site in sites.names if site not in given]:
            raise InputError(f"{setting('design')} needs the design of {listing(lacking)} too.")
        if VENUES in given.values() and self.visits is None:
            raise InputError(f"A venue survey needs the team's log of visits. Name it with {setting('visits')}.")
        return tuple(given[site] for site in sites.names)

    def _is_filled(self, table: Table, site: np.ndarray) -> np.ndarray:
        columns = filter(None, (self.roles.weight, self.roles.psu, self.roles.strata if self.visits is None else None))
        filled = np.any([table[name].codes >= 0 for name in columns], axis=0)
        return np.bincount(site, filled)[np.unique(site)] > 0


def read_design(
    table: Table, asked: Asked, sites: Sites | None, counted: np.ndarray, rank: np.ndarray, notes: list[Note]
) -> Design | None:
    """None if every site has recruitment. `rank` is an order of the rows that the file's cannot change."""
    kinds, roles = asked.kinds(table, sites), asked.roles
    if set(kinds) == {RECRUITMENT}:
        return None
    site = sites.of if sites else np.zeros(len(table), np.intp)
    kind = np.array(kinds)[site]
    weight = np.where(kind == RECRUITMENT, np.nan, 1.0)
    units = pd.DataFrame({"site": site, "stratum": "", "psu": rank.astype(str)})
    unvisited, problems = units.iloc[:0], Problems()
    logged: tuple[tuple[str, ...], ...] = ()
    if (in_clusters := kind == CLUSTERS).any():
        with problems.gather():
            weight[in_clusters] = _weights(table, roles.weight, in_clusters, counted, notes)[in_clusters]
        for key, name in (("stratum", roles.strata), ("psu", roles.psu)):
            with problems.gather():
                if name:
                    units.loc[in_clusters, key] = codes_of(table, name, in_clusters)[in_clusters]
    if (at_venues := kind == VENUES).any():
        assert asked.visits is not None
        with problems.gather():
            log = read_visits(asked.visits, table, roles, sites, at_venues, notes)
            units.loc[at_venues, ["stratum", "psu"]] = log.units.iloc[log.of[at_venues]][["stratum", "psu"]].to_numpy()
            unvisited, weight[at_venues] = log.units, log.weights[log.of[at_venues]]
            logged = log.texts
        with problems.gather():
            weight[at_venues] /= read_attendance(table, roles.attendance, at_venues & counted, site, notes)[at_venues]
    problems.raise_any()

    sampled = kind != RECRUITMENT
    everything = pd.concat([units[sampled], unvisited], ignore_index=True)
    numbers = everything.groupby(["site", "stratum", "psu"]).ngroup().to_numpy()
    clusters = everything.iloc[np.unique(numbers, return_index=True)[1]]
    stratum = clusters.groupby(["site", "stratum"]).ngroup().to_numpy()
    cluster = np.full(len(table), -1)
    cluster[sampled] = numbers[: sampled.sum()]
    stratum_site = clusters.site.to_numpy()[np.unique(stratum, return_index=True)[1]]
    design = Design(kinds, site, weight, cluster, stratum, stratum_site, bool(roles.attendance), logged)
    notes += _design_notes(design, clusters, sites)
    return design


def _weights(table: Table, name: str | None, who: np.ndarray, counted: np.ndarray, notes: list[Note]) -> np.ndarray:
    if name is None:
        return np.ones(len(table))
    column, weights, problems = table[name], read_number(table, name).values, Problems()
    for cause, faulty in (("no weight", counted & np.isnan(weights)), ("a weight cannot be negative", weights < 0)):
        if (who & faulty).any():
            problems.add(table.cell_problem(column, who & faulty, cause, "Correct it, or give 0 to leave someone out."))
    problems.raise_any()
    if not (weights[who & counted] > 0).any():
        raise InputError(f"{table.source}, column {quote(name)}: every weight is 0.")
    if (zero := who & (weights == 0)).any():
        summary = (
            f"{count(zero.sum(), 'respondent has', 'respondents have')} a weight of zero, and add nothing to estimates."
        )
        notes.append(Note(summary, name_rows(table.rows[zero]), kind="zero-weight"))
    return np.nan_to_num(weights)


def _design_notes(design: Design, clusters: pd.DataFrame, sites: Sites | None) -> Sequence[Note]:
    notes = []
    if (alone := design.stratum_sizes[design.stratum] == 1).any():
        names = [
            " ".join(filter(None, [sites.names[row.site] if sites else "", row.stratum])) or "the whole survey"
            for row in clusters[alone].itertuples()
        ]
        summary = (
            f"{count(alone.sum(), 'stratum has', 'strata have')} one cluster, which cannot show how clusters vary. It "
            "is compared with the overall mean instead. Merge it with a similar stratum, or correct its spelling."
        )
        notes.append(Note(summary, listing(map(quote, names)), warning=True, kind="lone-cluster"))
    if SIMPLE in design.kinds:
        summary = (
            "A plain sample has no design to weight by. Its figures describe those who took part, and may differ from "
            "the population's by more than their intervals."
        )
        notes.append(Note(summary, kind="plain-sample"))
    if len(set(design.kinds)) > 1 and sites:
        named = listing(
            (f"{name}, {kind}" for name, kind in zip(sites.names, design.kinds, strict=True)), separator="; "
        )
        summary = (
            "The sites have different designs, which reach different people. That can look like a difference between "
            "them."
        )
        notes.append(Note(summary, named, kind="designs"))
    return notes


def places_and_times(table: Table, design: Design, roles: Roles) -> tuple[str, ...]:
    """The columns that describe a cluster and not a person, as a venue's name or the hour of a visit does.

    So does any that repeats the venues' names, such as where someone usually goes, or that holds times of day.
    """
    order = np.argsort(design.cluster, kind="stable")
    first, second = order[:-1], order[1:]
    together = (design.cluster[first] == design.cluster[second]) & (design.cluster[first] >= 0)
    found = [name for name in (roles.psu, roles.strata) if name and name != roles.site and name in table.columns]
    for name, column in table.columns.items() if roles.psu else ():
        known = together & (column.codes[first] >= 0) & (column.codes[second] >= 0)
        if name == roles.site or known.sum() < _FEWEST_PAIRS:
            continue
        shares = np.bincount(column.codes[(column.codes >= 0) & (design.cluster >= 0)])
        is_shared = (column.codes[first] == column.codes[second])[known].mean() >= _NEARLY_ALWAYS
        if is_shared and ((shares / shares.sum()) ** 2).sum() < _BY_CHANCE:
            found.append(name)
    lists = [*design.logged, *(table[name].texts for name in found)]
    names = {words_of(text) for texts in lists if len(texts) >= _FEWEST_VENUES for text in texts if _is_name(text)}
    for name, column in table.columns.items() if roles.psu else ():
        tells = [words_of(text) in names or bool(_CLOCK.fullmatch(text)) for text in column.texts[:_MOST_READ]]
        if name not in (roles.site, roles.date) and sum(tells) >= 2:
            found.append(name)
    return tuple(dict.fromkeys(found))


def _is_name(text: str) -> bool:
    return sum(map(str.isalpha, text)) > 3
