"""From a study's files to a checked survey."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.errors import ROWS_PER_FILE, InputError, Problems
from hiddenpop.files.read import Source
from hiddenpop.files.table import Table, bare
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.spellings import as_list
from hiddenpop.survey.assembly.files import Files, assemble, described
from hiddenpop.survey.assembly.rows import REASON, accepted_rows, refuse_collisions, with_links_kept
from hiddenpop.survey.columns import Roles, detect_roles
from hiddenpop.survey.denominators.counting import define_with_skips
from hiddenpop.survey.design.reading import Asked, places_and_times, read_design
from hiddenpop.survey.forest import breadth_first, grow_forest
from hiddenpop.survey.meanings.hiv import with_hiv_status
from hiddenpop.survey.meanings.meaning import Meaning
from hiddenpop.survey.recruitment.checks import recruitment_notes, refuse_cycles
from hiddenpop.survey.recruitment.degrees import read_degrees, with_summed_degree
from hiddenpop.survey.recruitment.eligibility import exclusions
from hiddenpop.survey.recruitment.links import link
from hiddenpop.survey.recruitment.network_questions import degree_parts, series_notes
from hiddenpop.survey.recruitment.order import id_order, read_dates
from hiddenpop.survey.sample_flow import site_column
from hiddenpop.survey.sites import read_sites, undeclared_sites, with_own_codes
from hiddenpop.survey.survey import SEED, Respondents, Survey, marked_rows


@dataclass(frozen=True, kw_only=True)
class Reading(Files):
    """The arguments of `read_survey`."""

    id: str | None = None
    recruiter: str | None = None
    coupon: str | None = None
    coupons: Sequence[str] = ()
    lineage: str | None = None
    degree: str | None = None
    date: str | None = None
    site: str | None = None
    site_sizes: Mapping[str, int] | None = None
    eligible: str | None = None
    skipped_as_no: Sequence[str] = ()
    join: Sequence[Mapping[str, Any]] = ()
    meanings: Mapping[str, str] | None = None
    design: str | Mapping[str, str] | None = None
    weight: str | None = None
    psu: str | None = None
    strata: str | None = None
    visits: Source | None = None
    attendance: str | None = None
    implied: Mapping[str, str] = field(default_factory=dict)  # the meanings that a study's methods declare

    @property
    def roles(self) -> Roles:
        named = {role.name: getattr(self, role.name) for role in fields(Roles) if role.name != "of_places"}
        stacked_sites = self.stack_as if self.site_sizes or bare(self.stack_as or "") == "site" else None
        return replace(Roles(**named), coupons=as_list(self.coupons), site=self.site or stacked_sites)


def read_respondents(asked: Reading) -> Survey:
    assembly = assemble(asked, asked.join, asked.site)
    accepted = accepted_rows(assembly.table)
    given = replace(asked.roles, site=asked.roles.site or site_column(accepted))
    linked = Asked(given, asked.design, asked.visits).has_recruitment(accepted)
    roles, notes = detect_roles(accepted, given, linked=linked)
    table, rejected, of_rejected = with_links_kept(assembly.table, accepted, roles)
    table.refuse_faults(
        [
            *roles.identifiers(),
            *(degree_parts(table, roles.degree) if roles.degree else ()),
            roles.site,
            *roles.of_sampling(),
        ]
    )
    refuse_collisions(table, roles, asked.stack_as)
    spared = [*roles.identifiers(), *filter(None, [roles.weight, roles.psu])]
    table = described(table, asked, assembly.renamed, spared, [roles.degree, roles.date, roles.attendance])
    marks = np.where(rejected, REASON, marked_rows(table))
    table, meanings = _with_meanings(table, roles, np.isin(marks, ["", SEED]), asked)
    reasons = exclusions(table, marks, asked.eligible, notes)
    people = _linked(table, roles, reasons, asked, notes)
    people = with_hiv_status(people, meanings)
    notes += recruitment_notes(people.part(people.recruited)) if linked else []
    notes += undeclared_sites(people.cells, people.roles, people.forest)
    notes = [Note(f"Columns used: {people.roles.describe()}.", kind="columns"), *people.cells.notes, *notes]
    return Survey(people, tuple(notes), (*of_rejected, *assembly.accounts), _index=_index_of(asked, people))


def _index_of(asked: Reading, people: Respondents) -> pd.Index | None:
    """The labels of the respondents' rows, if every source is a DataFrame."""
    frames = [source for source in asked.sources if isinstance(source, pd.DataFrame)]
    if len(frames) < len(asked.sources):
        return None
    file, row = np.divmod(np.sort(np.asarray(people.cells.rows)), ROWS_PER_FILE)
    starts = np.cumsum([0, 0, *map(len, frames)])  # files count from 1, and a lone table is 0
    return frames[0].index.append([frame.index for frame in frames[1:]])[starts[file] + row - 1]


def _with_meanings(table: Table, roles: Roles, counted: np.ndarray, asked: Reading) -> tuple[Table, dict[str, Meaning]]:
    """With the defined columns too, since each may use the other."""
    if not asked.meanings and not asked.implied:
        return define_with_skips(table, roles, asked.define, as_list(asked.skipped_as_no)), {}
    from hiddenpop.survey.meanings.declaring import Declaring  # it loads pydantic

    declaring = Declaring(table, roles, counted, asked.meanings or {}, asked.implied)
    declaring.add_all(asked.define or {}, as_list(asked.skipped_as_no))
    return declaring.table, declaring.known


def _linked(table: Table, roles: Roles, reasons: np.ndarray, asked: Reading, notes: list[Note]) -> Respondents:
    counted = np.isin(reasons, ["", SEED])
    if asked.site_sizes and not roles.site:
        raise InputError(
            f"{setting('site_sizes')} needs {setting('site')}, the column that names each respondent's site."
        )
    sites = read_sites(table, roles.site, asked.site_sizes) if roles.site else None
    if sites:
        table = with_own_codes(table, roles, sites)
    ranking = id_order(table, roles)
    rank = np.argsort(ranking)
    design = read_design(table, Asked(roles, asked.design, asked.visits), sites, counted, rank, notes)
    recruited = design.recruited if design else np.ones(len(table), bool)
    roles = replace(roles, of_places=places_and_times(table, design, roles)) if design else roles
    problems, parent, degrees = Problems(), [-1] * len(table), np.full(len(table), np.nan)
    if roles.degree:
        notes += series_notes(table, roles.degree, asked=asked.degree is not None)
        parent = _parents(table, roles, recruited, problems, notes)
    order = breadth_first(parent, ranking)
    refuse_cycles(table, parent, order, problems)
    with problems.gather():
        if roles.degree:
            table = with_summed_degree(table, roles.degree, counted & recruited, notes)
            degrees = read_degrees(table, roles.degree, counted & recruited, notes)
    with problems.gather():
        named = asked.date is not None
        days = read_dates(table, roles.date, asked.date_order, notes, asked=named) if roles.date else None
    problems.raise_any()

    rows = np.array(order)
    people = Respondents(
        cells=table.take(rows),
        roles=replace(roles, date=None) if days is None else roles,
        forest=grow_forest(parent, order),
        degree=degrees[rows],
        date=None if days is None else days[rows],
        rank=rank[rows],
        excluded=np.full(len(rows), "", dtype=object),
        sites=replace(sites, of=sites.of[rows]) if sites else None,
        design=design and design.take(rows),
    )
    return people.excluding(reasons[rows]) if (reasons != "").any() else people


def _parents(table: Table, roles: Roles, recruited: np.ndarray, problems: Problems, notes: list[Note]) -> list[int]:
    """Each row's recruiter, or -1. The links are those of the `recruited` rows alone."""
    rows = np.flatnonzero(recruited)
    own, link_notes = link(table if recruited.all() else table.take(rows), roles, problems, offer_site=not roles.site)
    notes += link_notes
    parent = np.full(len(table), -1)
    parent[rows] = np.append(rows, -1)[own]
    return parent.tolist()
