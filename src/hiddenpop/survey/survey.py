"""A survey that has been read and checked."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.answers.values.dates import looks_like_dates
from hiddenpop.errors import InputError, count
from hiddenpop.files.table import Table, rows_and_files
from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.results import Note, notes_html
from hiddenpop.survey.assembly.matching import reconciliation
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.design.design import Design
from hiddenpop.survey.forest import Forest, grow_forest
from hiddenpop.survey.meanings.meaning import Meanings
from hiddenpop.survey.meanings.tally import tally
from hiddenpop.survey.sites import Sites

SEED = "Seed"
BY_PLACE = "hiddenpop_file_order"
OWN_RULE = "Own rule"  # followed by its number
EXCLUDED_COLUMN = "hiddenpop_excluded"  # in a file, the reason for leaving a row out


@dataclass(frozen=True, eq=False)
class Respondents:
    """What the methods work on. People are in the forest's order, which the file's order cannot change."""

    cells: Table
    roles: Roles
    forest: Forest
    degree: np.ndarray  # NaN where missing or zero
    date: np.ndarray | None  # any increasing measure of time; NaN where missing
    rank: np.ndarray  # each person's place when sorted by id
    excluded: np.ndarray  # why each person was cleaned out; empty for the others
    sites: Sites | None = None
    degree_as_read: np.ndarray | None = None  # before exclusions blanked some
    meanings: Meanings = field(default_factory=Meanings)
    design: Design | None = None  # unless every site has recruitment. Whoever it covers is alone in the forest

    @property
    def designs(self) -> tuple[str, ...]:
        """Of each site."""
        return self.design.kinds if self.design else (RECRUITMENT,) * (len(self.sites.names) if self.sites else 1)

    @cached_property
    def recruited(self) -> np.ndarray:
        """Who is at a site with recruitment, seeds included."""
        return self.design.recruited if self.design else np.ones(len(self.forest), bool)

    @cached_property
    def is_seed(self) -> np.ndarray:
        return self.recruited & (self.forest.parent < 0)

    def require_recruitment(self, what: str, who: np.ndarray | None = None) -> None:
        if not (self.recruited if who is None else self.recruited[who]).all():
            others = " and ".join(dict.fromkeys(kind for kind in self.designs if kind != RECRUITMENT))
            whose = "some sites'" if self.recruited.any() else "this survey's"
            raise InputError(
                f"{what} needs recruitment, as in a respondent-driven survey, but {whose} design is: {others}."
            )

    def part(self, who: np.ndarray) -> Respondents:
        """Whole recruitment trees, as a survey with no sites."""
        if who.all() and self.sites is None:
            return self
        members = np.flatnonzero(who)  # still in breadth-first order
        place = np.full(len(who) + 1, -1)
        place[members] = np.arange(len(members))
        return replace(
            self,
            cells=self.cells if who.all() else self.cells.take(members),
            forest=self.forest
            if who.all()
            else grow_forest(place[self.forest.parent[members]].tolist(), range(len(members))),
            degree=self.degree[members],
            date=None if self.date is None else self.date[members],
            rank=self.rank[members],
            excluded=self.excluded[members],
            sites=None,
            degree_as_read=None,
            design=None,
        )

    @property
    def has_calendar_dates(self) -> bool:
        """Then `date` is in days since 1970."""
        return self.date is not None and looks_like_dates(self.cells[self.roles.date or ""])

    @property
    def date_order(self) -> str | None:
        return self.cells.date_order

    def excluding(self, reasons: np.ndarray) -> Respondents:
        """Blank the answers of the excluded, but keep their links. A seed's answer still counts as a recruiter's."""
        void = (reasons != "") & (reasons != SEED)
        columns = {
            name: column if name in (*self.roles.identifiers(), self.roles.site) else column.blanked(void)
            for name, column in self.cells.columns.items()
        }
        meanings = {key: column.blanked(void) for key, column in self.cells.meanings.items()}
        cells = replace(self.cells, columns=columns, meanings=meanings)
        as_read = self.degree if self.degree_as_read is None else self.degree_as_read
        degree = np.where(void, np.nan, self.degree)
        return replace(self, cells=cells, degree=degree, excluded=reasons, degree_as_read=as_read)

    @cached_property
    def restricted(self) -> np.ndarray:
        """Those whom a condition of the study's own excluded. They are no less part of their site's population."""
        return np.char.startswith(self.excluded.astype(str), OWN_RULE)

    @cached_property
    def file_order(self) -> np.ndarray:
        return np.argsort(np.asarray(self.cells.rows))

    @cached_property
    def ids(self) -> np.ndarray:
        """Without an id column, a row's number is its id."""
        if self.roles.id:
            return np.array(self.cells[self.roles.id].cells(), object)
        rows, files = rows_and_files(self.cells.rows)
        numbers = rows.astype(str).astype(object)
        return numbers if files is None else files + ": " + numbers

    def enrolment_order(self, otherwise: np.ndarray) -> np.ndarray:
        """People by date; without dates by `otherwise`, if that puts recruiters first; else by wave."""
        parent, seeds = self.forest.parent, self.forest.seeds
        if self.date is None:
            if (otherwise[parent[seeds:]] < otherwise[seeds:]).all():
                return np.argsort(otherwise)
            return np.lexsort((self.rank, self.forest.wave))
        date = self.date.copy()
        for person in np.flatnonzero(np.isnan(date)):
            date[person] = date[parent[person]] if person >= seeds else -np.inf
        return np.lexsort((self.rank, self.forest.wave, date))


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """A survey, as `read_survey` returns it.

    Attributes
    ----------
    notes
        How the file was understood, and what was done about each irregularity.
    """

    _people: Respondents
    notes: tuple[Note, ...]
    _accounts: tuple[pd.DataFrame, ...] = ()  # the parts of the reconciliation table
    _settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # a study's arguments, by function
    _accept: Callable[[Iterable[Note], Respondents], tuple[Note, ...]] | None = None  # a study's [accepted]
    _index: pd.Index | None = None  # of the DataFrame that it was read from, in the file's order
    _uncleaned: Survey | None = None  # as it was before a study's [clean]

    @property
    def n(self) -> int:
        """The number of respondents, seeds included."""
        return len(self._people.forest)

    @property
    def seeds(self) -> int:
        """The number of respondents with no recruiter, at sites with recruitment."""
        return int(self._people.is_seed.sum())

    @property
    def max_wave(self) -> int:
        """The length of the longest chain. Seeds are wave 0."""
        return int(self._people.forest.wave[-1])

    @property
    def columns(self) -> Mapping[str, str | list[str]]:
        """The column used for each role, under the names of `read_survey`'s arguments."""
        return self._people.roles.named()

    @property
    def data(self) -> pd.DataFrame:
        """A copy of every cell as text, in the file's order."""
        people = self._people
        frame = pd.DataFrame({name: column.cells() for name, column in people.cells.columns.items()})
        return _in_file_order(frame.where(frame != "").iloc[people.file_order].reset_index(drop=True))

    @property
    def table(self) -> pd.DataFrame:
        """Each respondent's row, id, recruiter, seed, wave, recruits, degree and why excluded, in file order.

        Stacked files add `file`.
        """
        people, forest = self._people, self._people.forest
        rows, files = rows_and_files(people.cells.rows)
        columns = {
            "row": rows,
            "id": people.ids,
            "recruiter": np.append(people.ids, "")[forest.parent],
            "seed": np.where(people.recruited, people.ids[forest.tree], ""),
            "wave": forest.wave,
            "recruits": forest.recruits,
            "degree": people.degree,
            "excluded": people.excluded,
        } | ({} if files is None else {"file": files})
        return _in_file_order(pd.DataFrame({name: values[people.file_order] for name, values in columns.items()}))

    @property
    def reconciliation(self) -> pd.DataFrame:
        """Each row of a joined table, each respondent that it lacks and each rejected row, with what became of it."""
        return reconciliation(self._accounts)

    @property
    def meanings(self) -> pd.DataFrame:
        """For each meaning, which raw answers became yes, no and missing, and for how many respondents."""
        people = self._people
        return tally(people.cells, people.meanings, np.isin(people.excluded, ["", SEED]))

    def summary(self) -> dict[str, Any]:
        """What `hiddenpop check` prints."""
        people, forest = self._people, self._people.forest
        seeds = np.flatnonzero(people.is_seed)
        return {
            "n": self.n,
            "seeds": self.seeds,
            "max_wave": self.max_wave,
            "excluded": int((people.excluded != "").sum()),
            "missing_degree": int((np.isnan(people.degree) & people.recruited & (people.excluded == "")).sum()),
            "file_format": people.cells.form,
            "columns": self.columns,
            "variables": [name for name in people.cells.columns if name not in people.roles.identifiers()],
            "by_wave": np.bincount(forest.wave).tolist(),
            "by_recruits": np.bincount(forest.recruits).tolist(),
            "tree_sizes": dict(zip(people.ids[seeds], np.bincount(forest.tree)[seeds].tolist(), strict=True)),
            "notes": [str(note) for note in self.notes],
            "design": ", ".join(dict.fromkeys(people.designs)),
        }

    def __repr__(self) -> str:
        if self._people.design:
            return f"Survey of {count(self.n, 'respondent')} (design: {', '.join(dict.fromkeys(self._people.designs))})"
        return f"Survey of {count(self.n, 'respondent')} from {count(self.seeds, 'seed')}, to wave {self.max_wave}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self))}</p>{notes_html(self.notes)}"


def _in_file_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Marked, so that a Series made from it is matched to people by place, and not by a source's index."""
    frame.attrs[BY_PLACE] = True
    return frame


def respondents(survey: Survey) -> Respondents:
    if not isinstance(survey, Survey):
        raise InputError(f"Expected a survey, not a {type(survey).__name__}. Pass it through read_survey() first.")
    return survey._people


def before_cleaning(survey: Survey) -> Survey:
    """Without the exclusions of a study file's [clean], so that rules are never applied twice."""
    respondents(survey)
    return survey._uncleaned or survey


def marked_rows(table: Table) -> np.ndarray:
    """Each row's reason for exclusion, from the column that `hiddenpop clean `out` writes."""
    marks = np.array(table[EXCLUDED_COLUMN].cells() if EXCLUDED_COLUMN in table.columns else [""] * len(table), object)
    ours = np.array([bool(re.fullmatch(rf"|{SEED}|{OWN_RULE} \d{{1,3}}", mark)) for mark in marks])
    return np.where(ours, marks, "Marked as excluded in the file")
