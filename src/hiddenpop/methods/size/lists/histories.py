"""Read a table of lists into the number of people with each capture history."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hiddenpop.answers.variables import read_number, read_ticks
from hiddenpop.errors import InputError, Problems, listing, name_rows, quote
from hiddenpop.files.table import Column, Table, bare
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.sites import read_sites

FEWEST_LISTS, MOST_LISTS = 3, 6
_MOST_PEOPLE = 5_000_000
_FREQUENCY_NAMES = ("freq", "frequency", "count", "n")
_ID_NAME = re.compile(r"(.*[\W_])?(p?id|uid|uic|code|name)|id[\W_].*|(person|participant|record)id|column_1|unnamed: 0")


@dataclass(frozen=True, eq=False)
class Histories:
    """`counts[h]` people have history h, whose bit j says whether they are on list j. `counts[0]`, the unseen, is 0."""

    names: tuple[str, ...]
    counts: np.ndarray

    @property
    def seen(self) -> int:
        return int(self.counts.sum())

    @property
    def on_list(self) -> np.ndarray:
        return membership(len(self.names))

    @property
    def recaptured(self) -> np.ndarray:
        """`counts`, for only the people on two lists or more."""
        return self.counts * (self.on_list.sum(axis=1) > 1)


def membership(lists: int) -> np.ndarray:
    """(histories, lists): 1 where the history is on the list."""
    return np.arange(2**lists)[:, None] >> np.arange(lists) & 1


def model_name(terms: set[int]) -> str:
    """A model by its highest terms, as in [12,3]. A term is a set of lists, in the bits of a number."""
    highest = [term for term in terms if not any(term != other and term & other == term for other in terms)]
    words = ["".join(str(j + 1) for j in range(MOST_LISTS) if term >> j & 1) for term in highest]
    return "[" + ",".join(sorted(words, key=lambda word: (-len(word), word))) + "]"


def read_histories(table: Table, site: str | None) -> tuple[dict[str, Histories], list[Note]]:
    """The histories of each site, or under "" if there is no `site` column."""
    if not len(table):
        raise InputError(f"{table.source} has no rows.")
    table.refuse_faults(table.columns)
    sites = read_sites(table, table[site].name, None) if site else None
    place = sites.of if sites else np.zeros(len(table), int)
    columns = [column for column in table.columns.values() if not (sites and column.name == sites.column)]
    frequency = _frequency_column(table, columns)
    ids = [column for column in columns if column is not frequency and _is_id(table, column)]
    lists = [column for column in columns if column is not frequency and column not in ids]

    problems, people, marks = Problems(), np.ones(len(table)), []
    if frequency:
        with problems.gather():
            people = _frequencies(table, frequency)
    for column in lists:
        with problems.gather():
            marks.append(_marks(table, column))
    for column in ids[:1]:
        with problems.gather():
            _refuse_repeated_ids(table, column, place)
    problems.raise_any()
    _check_number_of_lists(table, lists)

    history = np.column_stack(marks) @ 2 ** np.arange(len(lists))
    if (unlisted := (history == 0) & (people > 0)).any():
        raise InputError(
            f"{table.source}, {name_rows(table.rows[unlisted])}: every list is 0, but people on no list cannot "
            "have been counted: they are what is estimated. Mark their lists, or remove the row."
        )
    found = {}
    for index, name in enumerate(sites.names if sites else [""]):
        counts = np.bincount(history, people * (place == index), 2 ** len(lists))
        with problems.gather(f"{table.source}{name and f', site {quote(name)}'}: "):
            found[name] = _checked(_without_unused(lists, counts) if sites else _histories(lists, counts))
    problems.raise_any()
    notes = [
        Note(f"In the lists, {quote(column.name)} was taken for an id, not a list.", kind="list-id") for column in ids
    ]
    return found, [*table.notes, *notes]


def _histories(lists: list[Column], counts: np.ndarray) -> Histories:
    return Histories(tuple(column.name for column in lists), counts)


def _without_unused(lists: list[Column], counts: np.ndarray) -> Histories:
    """A site need not have every list, so long as it has enough."""
    on_list = membership(len(lists))
    used = counts @ on_list > 0
    if used.sum() < FEWEST_LISTS:
        return _histories(lists, counts)
    kept = [column for column, is_used in zip(lists, used, strict=True) if is_used]
    return _histories(kept, counts[~on_list[:, ~used].any(axis=1)])


def _frequency_column(table: Table, columns: list[Column]) -> Column | None:
    named = [column for column in columns if bare(column.name) in _FREQUENCY_NAMES]
    # A list may be called N or Count, but never freq.
    named = [column for column in named if bare(column.name).startswith("freq") or not _is_ticks(table, column)]
    if len(named) > 1:
        names = listing(quote(column.name) for column in named)
        raise InputError(f"{table.source} has several columns of counts: {names}. Keep one, called freq.")
    return named[0] if named else None


def _is_id(table: Table, column: Column) -> bool:
    """By its name, or by differing in every row. In a short table, distinct numbers may be counts instead."""
    if _is_ticks(table, column):
        return False
    if _ID_NAME.fullmatch(column.name.casefold()):
        return True
    worded = all(any(map(str.isalpha, text)) for text in column.texts)
    return len(column.texts) == len(table) and (worded or len(table) > 2**MOST_LISTS)


def _marks(table: Table, column: Column) -> np.ndarray:
    marks, blank = read_ticks(table, column.name).values, column.codes < 0
    if (unknown := np.isnan(marks) & ~blank).any():
        remedy = "Correct them. If this is no list, remove it, call it freq if it counts people, or site if it is one."
        raise InputError(table.cell_problem(column, unknown, "a list has values other than 0/1 or yes/no", remedy))
    if blank.any():
        raise InputError(
            f"{table.source}, column {quote(column.name)}, {name_rows(table.rows[blank])}: the cell is blank. "
            "Put 1 for a person on this list, and 0 for one who is not."
        )
    return marks.astype(int)


def _frequencies(table: Table, column: Column) -> np.ndarray:
    people, problems = read_number(table, column.name, strict=False).values, Problems()
    whole = "Give the whole number of people with exactly this row's lists."
    for wrong, cause, remedy in (
        (np.isnan(people), "the count is missing", whole),
        (people < 0, "the count is negative", f"{whole} If you subtracted, there are more recaptures than captures."),
        (people % 1 > 0, "the count is fractional", whole),
        (people > _MOST_PEOPLE, f"the count is over the limit of {_MOST_PEOPLE:,}", whole),
    ):
        if wrong.any():
            problems.add(table.cell_problem(column, wrong, cause, remedy))
    problems.raise_any()
    return people


def _refuse_repeated_ids(table: Table, column: Column, place: np.ndarray) -> None:
    _, which, times = np.unique(place * (len(table) + 1) + column.codes, return_inverse=True, return_counts=True)
    if (repeated := (times[which] > 1) & (column.codes >= 0)).any():
        raise InputError(
            f"{table.source}, column {quote(column.name)}, {name_rows(table.rows[repeated])}: an id is repeated. "
            "Give each person one row, with a 1 for every list that they are on."
        )


def _check_number_of_lists(table: Table, lists: list[Column]) -> None:
    names = listing(quote(column.name) for column in lists) or "none"
    needed = f"It needs {FEWEST_LISTS} to {MOST_LISTS}, a column for each."
    if len(lists) < FEWEST_LISTS:
        raise InputError(
            f"{table.source} has too few lists ({names}). {needed} For two lists, use {setting('capture')}."
        )
    if len(lists) > MOST_LISTS:
        raise InputError(
            f"{table.source} has too many lists ({names}). {needed} Merge the smallest: 1 for a person on either."
        )


def _checked(histories: Histories) -> Histories:
    """Refuse lists that can say nothing of the people missed."""
    names = [quote(name) for name in histories.names]
    together = histories.on_list.T @ (histories.on_list * histories.counts[:, None])  # people on both of two lists
    sizes, overlaps = together.diagonal(), histories.recaptured @ histories.on_list
    if histories.seen and not overlaps.any():
        raise InputError("the lists have no overlap: with no recaptures, the size has no upper limit.")
    problems, remove = Problems(), "remove its column, and the people who are only on it"
    for name, size, overlap in zip(names, sizes, overlaps, strict=True):
        if not size:
            problems.add(f"the list {name} is empty. Fill it in, or remove its column.")
        elif not overlap:
            problems.add(
                f"the list {name} has no overlap with any other. Check how people were matched, or else {remove}."
            )
        elif size == histories.seen:
            problems.add(f"everyone is on the list {name}, so none seem to be missed. Add those only on the others.")
    for first, second in combinations(range(len(names)), 2):
        if 0 < sizes[first] == sizes[second] == together[first, second]:
            problems.add(f"the lists {names[first]} and {names[second]} are identical. Remove one of them.")
    problems.raise_any()
    return histories


def _is_ticks(table: Table, column: Column) -> bool:
    return bool(read_ticks(table, column.name).known[column.codes >= 0].all())
