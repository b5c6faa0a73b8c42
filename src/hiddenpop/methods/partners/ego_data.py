"""Respondents (egos) and the partners they described, from wide slots or from two tables."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hiddenpop.answers.missing_values import blank_codes
from hiddenpop.answers.variables import Kinds, read_count
from hiddenpop.errors import InputError, Problems, count, listing, quote, suggest
from hiddenpop.files.table import Table, stack_columns
from hiddenpop.messages import setting
from hiddenpop.methods.partners.activity import refuse_surplus
from hiddenpop.results import Note
from hiddenpop.survey.columns import candidates
from hiddenpop.survey.recruitment.links import check_ids

_SLOT_FIRST = re.compile(r"(?:p|partner|alter|a)[ _.]?(?P<slot>\d+)[ _.]+(?P<stem>.+)", re.IGNORECASE)
_MOST_OFFERED = 12
_SLOT_LAST = re.compile(r"(?P<stem>.*?[^\W\d_])(?:[ _.]+(?:p|partner))?[ _.]*(?P<slot>\d+)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class EgoData:
    egos: Table
    partners: Table
    owner: np.ndarray  # each partner's row in `egos`
    notes: tuple[Note, ...] = ()

    @property
    def named(self) -> np.ndarray:
        """How many partners each ego described."""
        return np.bincount(self.owner, minlength=len(self.egos))

    def keeping(self, kept: np.ndarray) -> EgoData:
        if kept.all():
            return self
        if not kept.any():
            raise InputError(f"{self.egos.source}: everyone was cleaned out, so there are no ego networks.")
        theirs = np.flatnonzero(kept[self.owner])
        note = Note(f"Ego networks leave out {(~kept).sum():,} who were cleaned out.", kind="excluded")
        return EgoData(
            self.egos.take(np.flatnonzero(kept)),
            self.partners.take(theirs),
            (kept.cumsum() - 1)[self.owner[theirs]],
            (*self.notes, note),
        )

    def _belongs(self, name: str, table: Table) -> bool:
        """An option that names a column applies to each table that has it; to both if neither does."""
        return name in table.columns or not (name in self.egos.columns or name in self.partners.columns)

    def blanked(self, codes: Sequence[str | float]) -> EgoData:
        egos, partners = (
            blank_codes(replace(table, notes=()), [c for c in codes if self._belongs(str(c).rpartition("=")[0], table)])
            for table in (self.egos, self.partners)
        )
        return EgoData(egos, partners, self.owner, (*self.notes, *egos.notes, *partners.notes))

    def kinds(
        self, numeric: Sequence[str], categorical: Sequence[str], bins: Mapping[str, Sequence[float]]
    ) -> list[Kinds]:
        """The overrides for the egos' columns, and for the partners'."""
        return [
            Kinds.resolve(
                table,
                [name for name in numeric if self._belongs(name, table)],
                [name for name in categorical if self._belongs(name, table)],
                {name: cuts for name, cuts in bins.items() if self._belongs(name, table)},
            )
            for table in (self.egos, self.partners)
        ]


def _slots(names: Sequence[str]) -> dict[str, dict[int, str]]:
    """Columns such as age1, age2 or p1_age, p2_age, by stem and slot."""
    found: dict[str, dict[int, str]] = {}
    for name in names:
        if (match := _SLOT_FIRST.fullmatch(name) or _SLOT_LAST.fullmatch(name)) and not (
            candidates("coupons", [name]) or name.startswith("rds_rep")
        ):
            found.setdefault(match["stem"], {})[int(match["slot"])] = name
    return {stem: slots for stem, slots in found.items() if sorted(slots) == list(range(1, len(slots) + 1))}


def _plain_slots(found: Mapping[str, dict[int, str]]) -> dict[str, dict[int, str]]:
    """Those with several slots. Failing that, a lone slot whose name says so: p1_age does, and q1 does not."""
    several = {stem: slots for stem, slots in found.items() if len(slots) > 1}
    return several or {stem: slots for stem, slots in found.items() if _SLOT_FIRST.fullmatch(slots[1])}


def from_wide(table: Table, stems: Sequence[str], total: str | None, identifiers: Collection[str]) -> EgoData:
    """A slot holds a partner if anything is written in it, other than zeros beyond the `total` of partners.

    `identifiers` are a survey's ids and coupons, which are no slots even if they are numbered.
    """
    found = _slots([name for name in table.columns if name not in identifiers])
    for stem in stems:
        if stem not in found:
            raise InputError(f"{table.source} has no columns like {stem}1, {stem}2. {suggest(stem, list(found))}")
    lone, found = list(found), found if stems else _plain_slots(found)
    if not found:
        offer = f" If there is just one partner, give {setting('slots', lone[:_MOST_OFFERED])}." if lone else ""
        raise InputError(
            f"{table.source} has no partner slots, such as age1, age2 or p1_age, p2_age. "
            f"Name a table of partners with {setting('partner_file')}.{offer}"
        )
    size = max(len(found[stem]) for stem in stems or found)
    if not stems:  # a numbered series of another length, such as q1 to q20, is not about partners
        lengths = [len(slots) for slots in found.values()]
        size = max(lengths, key=lambda length: (lengths.count(length), -length))
        stems = [stem for stem, slots in found.items() if len(slots) == size]
    columns = {stem: [found[stem].get(slot) for slot in range(1, size + 1)] for stem in stems}
    stacked = stack_columns(table, columns)
    owner, slot = np.tile(np.arange(len(table)), size), np.repeat(np.arange(size), len(table))
    filled = np.any([column.codes >= 0 for column in stacked.columns.values()], axis=0)
    if total:
        zeros = np.all(
            [column.spread([text != "0" for text in column.texts]) != 1 for column in stacked.columns.values()], axis=0
        )
        filled &= ~(zeros & (slot >= read_count(table, total).values[owner]))
    answered = {stem: (column.codes >= 0).reshape(size, -1).mean(axis=1) for stem, column in stacked.columns.items()}
    doubts = []
    if always := [
        stem
        for stem, shares in answered.items()
        if shares.min() > 0.95 and any(other[-1] < 0.5 for other in answered.values())
    ]:
        summary = (
            f"Nearly everyone has {listing(map(quote, always))} in every slot. If these are not about partners, "
            f"choose with {setting('slots')}."
        )
        doubts.append(Note(summary, warning=True, kind="doubtful-slots"))
    used = {name for names in columns.values() for name in names}
    egos = replace(table, columns={name: column for name, column in table.columns.items() if name not in used})
    note = Note(
        f"Partners were read from {count(size, 'slot')} of {listing(map(quote, stems), 30)}.",
        f"{setting('slots')} chooses others",
        kind="slots",
    )
    return EgoData(egos, stacked.take(np.flatnonzero(filled)), owner[filled], (*table.notes, note, *doubts))


def from_tables(egos: Table, partners: Table, key: str | None) -> EgoData:
    """Join on the column that both tables have. Egos without partners stay in."""
    shared = [name for name in egos.columns if name in partners.columns]
    keys = [key] if key else [name for name in shared if len(egos[name].texts) == len(egos)] or shared
    if len(keys) != 1:
        raise InputError(
            f"Name the column of the respondent's id, which both tables must have, with {setting('id')}. "
            f"They share {listing(map(quote, shared)) or 'none'}."
        )
    ids, refers = egos[keys[0]], partners[keys[0]]
    problems = Problems()
    check_ids(egos, ids, problems)
    row = {text: person for person, text in enumerate(ids.cells())}
    owner = refers.spread([row.get(text, np.nan) for text in refers.texts])
    if np.isnan(owner).any():
        problems.add(
            partners.cell_problem(refers, np.isnan(owner), f"no such respondent in {egos.source}", "Correct the id.")
        )
    problems.raise_any()
    egos, partners = (
        replace(t, columns={n: c for n, c in t.columns.items() if c not in (ids, refers)}) for t in (egos, partners)
    )
    return EgoData(
        egos,
        partners,
        owner.astype(np.intp),
        (*egos.notes, *partners.notes, Note(f"The tables were joined on {quote(ids.name)}.", kind="joined")),
    )


def check_total(data: EgoData, total: str) -> np.ndarray:
    """Each ego's stated number of partners, which must cover those described."""
    stated = read_count(data.egos, total).values
    refuse_surplus(data.egos, data.egos[total], data.named > stated)
    return stated
