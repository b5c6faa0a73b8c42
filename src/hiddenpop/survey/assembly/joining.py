"""Add a further table's columns to the survey, row by row. Where values disagree, none is chosen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from hiddenpop.answers.naming import match_key
from hiddenpop.answers.words import answer_keys
from hiddenpop.errors import InputError, Problems, count, listing, name_rows, quote
from hiddenpop.files import limits
from hiddenpop.files.formats.field_apps import is_bookkeeping, rejected_rows
from hiddenpop.files.renaming import rename_columns
from hiddenpop.files.table import Column, Origin, Table, end_to_end
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.assembly import matching
from hiddenpop.survey.assembly.matching import account, match_ids
from hiddenpop.survey.assembly.stacking import described_together

SECTION = "survey.join"
WIDE_CONFLICT = "many-conflicts"  # enough to bias a figure
_MANY, _MANY_TORN = 0.1, 0.02  # of the respondents


class Join:
    """`on` and `within` each name the survey's column and the other table's.

    Attributes
    ----------
    table
        The survey with the further columns.
    account
        Its rows of the reconciliation table.
    """

    def __init__(self, survey: Table, other: Table, on: Sequence[str], within: Sequence[str] = ()) -> None:
        self._survey, self._other = survey, other
        self._ours, self._theirs = survey[on[0]], other[on[1]]
        survey.refuse_faults([self._ours.name])
        other.refuse_faults([self._theirs.name])
        self._places = [table[name] for table, name in zip((survey, other), within, strict=False)]
        self._live, self._rejected = ~rejected_rows(survey), rejected_rows(other)
        self._match()
        self._conflicts = np.full(len(other), "", dtype=object)  # by row: the columns in which its twin differs
        self._torn_columns: list[str] = []
        self._notes = [note.changed(f"{other.source}: ") for note in other.notes]
        joined = self._with_columns()
        self.table = replace(joined, notes=(*survey.notes, *self._notes, *self._remarks()))
        self.account = self._account()

    def _match(self) -> None:
        """A rejected respondent is matched only by an id that nobody else has, since they may still be a link."""
        theirs = self._theirs.blanked(self._rejected) if self._rejected.any() else self._theirs
        found = match_ids(self._ours, theirs, self._places, self._live)
        self._owner, self._loose, self._ambiguous = found.owner, found.loose, found.ambiguous
        if not self._live.all():
            of_rejected = match_ids(self._ours, theirs, self._places, ~self._live).owner
            self._owner = np.where((self._owner < 0) & ~self._ambiguous, of_rejected, self._owner)
        self._placed = np.flatnonzero(self._owner >= 0)
        self._times = np.bincount(self._owner[self._placed], minlength=len(self._survey))
        if self._ambiguous.sum() > max(_MANY * len(self._placed), 2):
            raise InputError(
                f"{self._other.source} cannot be joined: its ids fit several respondents each "
                f"({self._other.cite(self._theirs, self._ambiguous)}). If sites use the same ids, name the column of "
                f"sites in both tables with {setting('within', section=SECTION)}. Otherwise join on another column."
            )
        if not len(self._placed) and self._places and set(self._ours.texts) & set(self._theirs.texts):
            our_sites, their_sites = (listing(map(quote, place.texts)) for place in self._places)
            raise InputError(
                f"No row of {self._other.source} matches a respondent at its site. Its sites are {their_sites}, and "
                f"the survey's are {our_sites}. Give them the same names with {setting('recode', section=SECTION)}."
            )
        if not len(self._placed):
            our_ids, their_ids = (
                listing(map(quote, column.texts[:3])) or "no ids" for column in (self._ours, self._theirs)
            )
            raise InputError(
                f"No row of {self._other.source} matches a respondent. Its {quote(self._theirs.name)} has {their_ids}, "
                f"and the survey's {quote(self._ours.name)} has {our_ids}. Check {setting('on', section=SECTION)}."
            )

    def _with_columns(self) -> Table:
        survey, other, problems = self._survey, self._other, Problems()
        keys = {self._theirs.name, *(place.name for place in self._places[1:])}
        names = [name for name in other.columns if name not in keys and not is_bookkeeping(name)]
        limits.check_shape(survey.source, len(survey), len(survey.columns) + len(names))
        columns, renamed = dict(survey.columns), {}
        for name in names:
            column = self._by_respondent(other.columns[name])
            if name not in survey.columns:
                columns[name] = column
                continue
            with problems.gather():
                if merged := self._merged(survey.columns[name], column):
                    columns[name] = merged
                else:
                    renamed[name] = self._other_name(name)
                    columns[renamed[name]] = replace(column, name=renamed[name])
        problems.raise_any()
        described = described_together([survey, rename_columns(other, renamed)])
        described["roles"] = survey.roles
        return replace(survey, columns=columns, **described)

    def _by_respondent(self, column: Column) -> Column:
        """Rows of one respondent fill each other's blanks. Where they differ, the cell is missing."""
        filled = self._placed[column.codes[self._placed] >= 0]
        row = np.full(len(self._survey), -1)
        row[self._owner[filled[::-1]]] = filled[::-1]
        if len(twins := filled[self._times[self._owner[filled]] > 1]):
            answers = np.full(len(self._other), -1)
            answers[twins] = _answers(column.take(twins))
            torn = np.unique(self._owner[twins[answers[twins] != answers[row[self._owner[twins]]]]])
            row[torn] = -1
            self._torn_columns += [column.name] if len(torn) else []
            for at in twins[np.isin(self._owner[twins], torn)]:
                self._conflicts[at] += f"; {column.name} = {quote(column.texts[column.codes[at]])}"
        numbers = self._other.rows[row]
        numbers[row < 0] = 0
        codes = np.where(row < 0, -1, column.codes[row])
        taken = Column(column.name, column.texts, codes).take(np.arange(len(row)))
        return replace(taken, origin=Origin(self._other, numbers))

    def _merged(self, ours: Column, theirs: Column) -> Column | None:
        """One column from two of the same name. None if they mostly differ, and so are different questions."""
        if not ours.texts:
            return theirs
        together = end_to_end(ours.name, [ours, theirs])
        our_answers, their_answers = _answers(together).reshape(2, -1)
        both = (our_answers >= 0) & (their_answers >= 0) & self._live
        differing = both & (our_answers != their_answers)
        if differing.sum() > both.sum() / 2:
            return None
        if differing.any():
            rename = setting("rename", {ours.name: self._free_name(ours.name)}, SECTION)
            raise InputError(
                f"{quote(ours.name)} is in both {self._survey.source} ({self._survey.cite(ours, differing)}) and "
                f"{self._other.source} ({self._survey.cite(theirs, differing)}), and they differ for "
                f"{count(differing.sum(), 'respondent')}. Correct one, or keep both with {rename}. If it is the site, "
                f"and sites reuse ids, give {setting('within', ours.name, SECTION)} instead."
            )
        people = np.arange(len(ours.codes))
        return replace(together.take(np.where(ours.codes < 0, people + len(people), people)), origin=ours.origin)

    def _free_name(self, name: str) -> str:
        free = f"{name}_{PurePath(self._other.source).stem}"
        while free in self._survey.columns or free in self._other.columns:
            free += "_"
        return free

    def _other_name(self, name: str) -> str:
        summary = (
            f"{self._other.source} also has a column {quote(name)}, with other values. It is kept as "
            f"{quote(self._free_name(name))}, and {quote(name)} is the survey's. To choose the names, give "
            f"{setting('rename', section=SECTION)}."
        )
        self._notes.append(Note(summary, warning=True, kind="same-name", subject=name, columns=[name]))
        return self._free_name(name)

    def _status(self) -> np.ndarray:
        twice = np.append(self._times > 1, False)[np.maximum(self._owner, -1)]
        cases = {
            matching.REJECTED: self._rejected,
            matching.NO_ID: self._theirs.codes < 0,
            matching.AMBIGUOUS: self._ambiguous,
            matching.NOT_IN_SURVEY: self._owner < 0,
            matching.CONFLICT: self._conflicts != "",
            matching.TWICE: twice,
            matching.LOOSELY: self._loose,
        }
        return np.array([*cases, matching.MATCHED], dtype=object)[np.select(list(cases.values()), range(7), 7)]

    def _remarks(self) -> Iterator[Note]:
        source, status = self._other.source, self._status()
        absent = self._live & (self._times == 0)
        strays = np.isin(status, [matching.NOT_IN_SURVEY, matching.NO_ID])
        matched = count(int((self._live & ~absent).sum()), "respondent")
        yield Note(f"{source} was joined to {matched}, by {quote(self._theirs.name)}.", kind="joined", subject=source)
        for rows, kind, warning, words in (
            (self._loose, "ids-matched-loosely", False, "matched though spaces, case or leading zeros differ."),
            (status == matching.TWICE, "joined-twice", False, "with a repeated id and no disagreement, taken as one."),
            (self._rejected, "rejected", False, "marked as rejected or deleted, and left out."),
            (self._ambiguous, "ambiguous-id", True, "not joined, as the id fits several respondents. Correct the ids."),
            (strays, "unmatched", absent.any(), "with no respondent, and left out. Check the ids for slips."),
        ):
            if rows.any():
                summary = f"{source} has {count(rows.sum(), 'row')} {words}"
                yield Note(summary, self._other.cite(self._theirs, rows), warning=warning, kind=kind, subject=source)
        if absent.any():
            summary = f"{source} has no row for {count(absent.sum(), 'respondent')}, whose answers there are missing."
            many = absent.sum() > _MANY * self._live.sum() and not strays.any()
            yield Note(summary, self._survey.cite(self._ours, absent), warning=many, kind="not-joined", subject=source)
        if len(torn := np.flatnonzero(status == matching.CONFLICT)):
            summary = (
                f"{source} has conflicting rows for {count(len(set(self._owner[torn])), 'respondent')}. The values "
                "that differ are missing. Correct the file, so that each person has one value in each column."
            )
            cells = (
                f"{name_rows(self._other.rows[at : at + 1])} {quote(self._theirs.texts[self._theirs.codes[at]])}: "
                + self._conflicts[at][2:]
                for at in torn[np.argsort(self._owner[torn], kind="stable")]
            )
            kind = WIDE_CONFLICT if len(set(self._owner[torn])) > max(2, _MANY_TORN * len(self._survey)) else "conflict"
            yield Note(summary, listing(cells), warning=True, kind=kind, subject=source, columns=self._torn_columns)

    def _account(self) -> pd.DataFrame:
        ours = pd.DataFrame(account(self._survey, self._ours, "survey_"))
        owners = ours.reindex(np.maximum(self._owner, -1)).reset_index(drop=True)
        detail = [text[2:] for text in self._conflicts]
        theirs = pd.DataFrame(account(self._other, self._theirs)).assign(status=self._status(), detail=detail)
        absent = ours[self._live & (self._times == 0)].assign(file=self._other.source, status=matching.NOT_IN_FILE)
        return pd.concat([theirs.join(owners), absent] if len(absent) else [theirs.join(owners)], ignore_index=True)


def _answers(column: Column) -> np.ndarray:
    """Each row's answer as a number that plain spellings share, such as Pos and positive, or 7 and 7.0; -1 if none."""
    return column.relabel(answer_keys([match_key(text) for text in column.texts])).codes
