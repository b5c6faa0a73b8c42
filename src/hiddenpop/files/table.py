"""A table of text cells that remembers where each row came from.

Nothing is taken for a number or a date until a method asks, so codes keep their leading zeros.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np

from hiddenpop.errors import ROWS_PER_FILE, InputError, listing, name_rows, quote, suggest
from hiddenpop.messages import Message, setting
from hiddenpop.results import Note

MEANING = "meanings."  # before the name of a meaning that a column has too
_MISSING = frozenset(["", ".", "na", "n/a", "#n/a", "nan", "null", "<na>", "#null!", "\\n"])
# Invisible marks go, and the full-width letters of East Asian keyboards become plain ones.
_PLAIN = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\ufdd0")) | {
    code + 0xFEE0: code for code in range(33, 127)
}


def tidy(text: str) -> str:
    """Trim, compose accents, and turn each run of white space into one space."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_PLAIN))
    return " ".join(text.split())


def bare(name: str) -> str:
    """What is left of a name however its words are joined."""
    return name.casefold().translate(dict.fromkeys(map(ord, " _.-")))


def natural_key(text: str) -> str:
    """Sorts 9 before 10, in any letter case."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(30), text.casefold())


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


class StackedRows(np.ndarray):
    """The numbers of rows from several files. Any selection of them keeps the files' names, for `name_rows`."""

    sources: tuple[str, ...] = ()

    def __array_finalize__(self, parent: object) -> None:
        self.sources = getattr(parent, "sources", ())


def rows_and_files(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's number in its own file and, if they are stacked, that file's name."""
    if not isinstance(rows, StackedRows):
        return rows, None
    file, row = np.divmod(np.asarray(rows), ROWS_PER_FILE)
    return row, np.array(rows.sources, dtype=object)[file - 1]


@dataclass(frozen=True, eq=False)
class Origin:
    """The file that a joined column came from, and the number there of each cell's row."""

    table: Table
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class Column:
    """Cells as indices into their distinct texts, so that each text is parsed once. -1 is missing."""

    name: str
    texts: tuple[str, ...]
    codes: np.ndarray
    origin: Origin | None = None
    as_read: Column | None = None  # before any answer was recoded or declared missing

    @classmethod
    def from_raw(cls, name: str, raw: Iterable[str], codes: np.ndarray) -> Column:
        cleaned = (tidy(text) for text in raw)
        return cls(name, (), codes).relabel(None if is_missing(text) else text for text in cleaned)

    def relabel(self, labels: Iterable[str | None]) -> Column:
        """Give each text a new label. Equal labels merge, and None makes a cell missing."""
        index: dict[str, int] = {}
        moved = [-1 if label is None else index.setdefault(label, len(index)) for label in labels]
        return replace(self, texts=tuple(index), codes=np.array([*moved, -1], dtype=np.int32)[self.codes])

    def edit(self, labels: Iterable[str | None]) -> Column:
        """As `relabel`, for a change that the user asked for. The answers as they were read stay with it."""
        return replace(self.relabel(labels), as_read=self.as_read or self)

    def take(self, rows: np.ndarray) -> Column:
        """The given rows, keeping only the texts that they use."""
        origin = self.origin and replace(self.origin, rows=self.origin.rows[rows])
        taken = replace(self, codes=self.codes[rows], origin=origin, as_read=self.as_read and self.as_read.take(rows))
        used = taken.frequencies() > 0
        if used.all():
            return taken
        return taken.relabel(text if keep else None for text, keep in zip(self.texts, used, strict=True))

    def blanked(self, who: np.ndarray) -> Column:
        """With no answer in these rows."""
        blank = replace(self, codes=np.where(who, -1, self.codes), as_read=self.as_read and self.as_read.blanked(who))
        return blank.take(np.arange(len(who)))

    def frequencies(self) -> np.ndarray:
        return np.bincount(self.codes + 1, minlength=len(self.texts) + 1)[1:]

    def cells(self) -> list[str]:
        """Each row's text; empty where it is missing."""
        return np.array([*self.texts, ""], dtype=object)[self.codes].tolist()

    def spread(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        """One number for each distinct text, laid out by row; NaN where missing."""
        return np.append(np.asarray(values, dtype=float), np.nan)[self.codes]


@dataclass(frozen=True)
class Choices:
    """What the texts of a select-multiple column mean."""

    options: Mapping[str, str]  # each option's code, and the name under which it is shown
    held: Mapping[str, frozenset[str]]  # for each text, the codes of the options that it holds
    parts: tuple[str, ...] = ()  # the 0/1 columns that hold the same answers
    notes: tuple[Note, ...] = ()  # to be given when the question is estimated
    not_offered: Mapping[str, np.ndarray] = field(default_factory=dict)  # by option: the numbers of such rows


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: Mapping[str, Column]
    rows: np.ndarray  # the number under which the user sees each row: a file's line, a sheet's row
    form: str
    notes: tuple[Note, ...] = ()
    decimal: str | None = None  # the decimal mark, if the user or the format has settled it
    likely_decimal: str | None = "."  # the mark to assume for "1.234" when nothing else tells
    date_order: str | None = None  # "dmy" or "mdy", if the user said which
    positions: Mapping[str, int] = field(default_factory=dict)  # each column's place in the file, from 0
    titles: Mapping[str, str] = field(default_factory=dict)  # readable names of columns
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column: readable names of its texts
    codings: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by column: the number behind each text
    aliases: Mapping[str, str] = field(default_factory=dict)  # the file's names for columns that were renamed
    roles: Mapping[str, str] = field(default_factory=dict)  # what the file says its columns are for
    faults: Mapping[str, str] = field(default_factory=dict)  # by column: the message naming its spreadsheet errors
    text_codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column: each label's code, as text
    orders: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by column: the order of its categories
    multiples: Mapping[str, Choices] = field(default_factory=dict)  # the select-multiple columns
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by defined column: those it is made from
    follow_ups: frozenset[str] = frozenset()  # the columns that a codebook says are asked only after some answers
    meanings: Mapping[str, Column] = field(default_factory=dict)  # what the study says its answers mean
    events: tuple[Table, ...] = ()  # further REDCap events of the same records, which are yet to be joined

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Column:
        if (column := self.find(name)) is None:
            known = [*self.columns, *(meaning.name for meaning in self.meanings.values())]
            problem = f"{self.source} has no column {quote(name)}. {suggest(str(name), known)}"
            raise InputError(Message(problem, kind="no-column", subject=str(name)))
        return column

    def __contains__(self, name: str) -> bool:
        """Whether a column or a meaning has exactly this name."""
        return name in self.columns or any(meaning.name == name for meaning in self.meanings.values())

    def find(self, name: str) -> Column | None:
        """A column by name, overlooking case, then spaces and underscores, where that leaves one; else a meaning."""
        if (exact := self.aliases.get(name, name)) in self.columns:
            return self.columns[exact]
        for key in (str.casefold, bare):
            wanted = key(tidy(str(name)))
            alike = [column for known, column in self.columns.items() if key(known) == wanted]
            if len(alike) == 1:
                return alike[0]
        return self.meanings.get(str(name).removeprefix(MEANING))

    def home(self, column: Column) -> Table:
        """The table by whose habits a column's numbers and dates are read."""
        return column.origin.table if column.origin else self

    def behind(self, *names: str) -> list[str]:
        """The file's own columns from which these columns or meanings come."""
        found = (self.behind(*self.sources[name]) if self.sources.get(name) else [name] for name in names)
        return list(dict.fromkeys(name for sources in found for name in sources))

    def take(self, rows: np.ndarray) -> Table:
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        meanings = {name: column.take(rows) for name, column in self.meanings.items()}
        return replace(self, columns=columns, meanings=meanings, rows=self.rows[rows])

    def refuse_faults(self, names: Iterable[str | None]) -> None:
        """Stop if any of these columns held a spreadsheet's errors, since a blank there would mean something else."""
        if found := [self.faults[name] for name in names if name and name in self.faults]:
            raise InputError(*found)

    def cite(self, column: Column, where: np.ndarray) -> str:
        """Name some cells for a message: "row 4 'ten', row 9 '-1'"."""
        found = np.flatnonzero(where)
        rows = column.origin.rows if column.origin else self.rows
        found = found[np.argsort(rows[found])]
        texts = (*column.texts, "")

        def cell(at: int) -> str:
            place = (
                name_rows(rows[at : at + 1]) if rows[at] else f"the respondent in {name_rows(self.rows[at : at + 1])}"
            )
            return f"{place} {quote(texts[column.codes[at]])}"

        return listing(map(cell, found.tolist()))

    def cell_problem(self, column: Column, where: np.ndarray, cause: str, remedy: str) -> str:
        problem = (
            f"{self.home(column).source}, column {quote(column.name)}: {cause} ({self.cite(column, where)}). {remedy}"
        )
        return Message(problem, kind="bad-cell", subject=column.name)


def choose_part(
    source: str,
    parts: str,
    headers: Mapping[str, Sequence[str]],
    name: str | None,
    wanted: Callable[[Sequence[str]], bool],
) -> tuple[str, list[Note]]:
    """Of a file's sheets or the like: the one named, the only one, or the only one whose header is `wanted`."""
    if name is not None:
        alike = [known for known in headers if tidy(known).casefold() == tidy(name).casefold()]
        if name not in headers and len(alike) != 1:
            raise InputError(f"{source} has no {quote(name)} among its {parts}. {suggest(name, list(headers))}")
        return name if name in headers else alike[0], []
    fitting = [known for known, header in headers.items() if len(headers) == 1 or wanted(header)]
    if len(fitting) != 1:
        raise InputError(
            f"{source} has several {parts}: {listing(map(quote, fitting or headers))}. Choose one with "
            f"{setting('sheet')}."
        )
    note = Note(
        f"Of {len(headers)} {parts}, {quote(fitting[0])} was read. {setting('sheet')} chooses another.",
        kind="one-sheet",
    )
    return fitting[0], [note] if len(headers) > 1 else []


def shared_start(lists: Sequence[Sequence[str]]) -> list[str]:
    """The words that all the lists begin with."""
    return [words[0] for words in takewhile(lambda words: len(set(words)) == 1, zip(*lists, strict=False))]


def name_columns(source: str, header: Sequence[str]) -> list[str]:
    """Tidy a header. An unnamed column is called after its position; a repeated name is an error."""
    names = [tidy(cell) or f"column_{position}" for position, cell in enumerate(header, 1)]
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise InputError(
            f"{source} has more than one column called {listing(map(quote, repeated))}. Give each column its own name."
        )
    return names


def end_to_end(name: str, parts: Sequence[Column]) -> Column:
    starts = np.cumsum([0, *(len(part.texts) for part in parts)])
    codes = [np.where(part.codes < 0, -1, part.codes + start) for part, start in zip(parts, starts, strict=False)]
    return Column(name, (), np.concatenate(codes)).relabel(text for part in parts for text in part.texts)


def stack_columns(table: Table, stacks: Mapping[str, Sequence[str | None]]) -> Table:
    """Put columns end to end, so that they are read alike. None stands for an empty column."""
    empty = Column("", (), np.full(len(table), -1))
    columns = {
        name: end_to_end(name, [table[part] if part else empty for part in parts]) for name, parts in stacks.items()
    }
    return replace(table, columns=columns, meanings={}, rows=np.tile(table.rows, len(next(iter(stacks.values())))))


def concatenate(tables: Sequence[Table]) -> Table:
    """Put tables end to end, matching columns by name. The rows of several are counted through."""
    if len(tables) == 1:
        return tables[0]
    names = dict.fromkeys(name for table in tables for name in table.columns)
    columns = {
        n: end_to_end(n, [t.columns.get(n) or Column(n, (), np.full(len(t), -1)) for t in tables]) for n in names
    }
    source, notes = f"{tables[0].source} and the files after it", tuple(note for t in tables for note in t.notes)
    return replace(tables[0], source=source, columns=columns, rows=np.arange(sum(map(len, tables))) + 1, notes=notes)
