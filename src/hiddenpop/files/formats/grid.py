"""Find the table in a grid of cells: skip titles, blank rows and footnotes, and say so."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, name_rows
from hiddenpop.files import limits
from hiddenpop.files.table import Column, Table, name_columns, tidy
from hiddenpop.results import Note

Row = tuple[int, Sequence[str]]  # its number in the file, and its cells

_LOOK_AHEAD = 50
_CELLS_PER_BATCH = 500_000
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|tổng( cộng| số)?:?", re.IGNORECASE)
_REMARK = re.compile(r"#|\S+ \S+ |(notes?|source)\b", re.IGNORECASE)


def build_table(source: str, form: str, rows: Iterable[Row], header_words: Sequence[str] = ()) -> Table:
    """The header is the first row with one of `header_words` in it, if any row has."""
    notes: list[Note] = []
    filled = (row for row in rows if any(map(str.strip, row[1])))
    top = list(islice(filled, _LOOK_AHEAD))
    named = (
        at for at, (_, cells) in enumerate(top) if {tidy(cell).casefold() for cell in cells}.intersection(header_words)
    )
    start = next(named, header_position([cells for _, cells in top]))
    if len(top) - start < 2:
        raise InputError(f"{source} holds no data. It needs a header row with rows of data below it.")
    if start:
        titles = name_rows(number for number, _ in top[:start])
        notes.append(Note(f"{count(start, 'title row')} above the header left out.", titles, kind="title-rows"))
    header = top[start][1]
    limits.check_shape(source, 0, len(header))
    body = _without_footer(chain(top[start + 1 :], filled), header, notes)
    numbers, columns = _encode(source, name_columns(source, header), body, notes)
    kept = {column.name: column for cell, column in zip(header, columns, strict=True) if tidy(cell) or column.texts}
    return Table(
        source, kept, numbers, form, tuple(notes), positions={column.name: at for at, column in enumerate(columns)}
    )


def header_position(rows: Sequence[Sequence[str]]) -> int:
    """The first row that is neither a comment nor, like a title, much emptier than the rest."""
    widths = [0 if _is_remark(cells) else _width(cells) for cells in rows]
    needed = max(widths, default=0) / 2
    start = next((position for position, width in enumerate(widths) if width > needed), 0)
    # "#id,recruiter,..." is a header, not a comment, when it is as wide as what follows it.
    if start and _width(rows[start - 1]) == len(rows[start]) > 1 and rows[start - 1][0].startswith("#"):
        return start - 1
    return start


def _is_remark(cells: Sequence[str]) -> bool:
    """A comment, or a label with its value, such as "Date:" and a date."""
    filled = [text for cell in cells if (text := cell.strip())]
    is_labelled = len(filled) == 2 and filled[0].endswith(":") and not filled[1].endswith(":")
    return is_labelled or (bool(cells) and cells[0].startswith("#") and len(cells[0]) > 1)


def _width(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _is_footer(cells: Sequence[str]) -> bool:
    texts = [text for text in map(tidy, cells) if text]
    if not texts or len(cells) == 1 or _TOTAL.fullmatch(texts[0]):
        return True
    return texts[0].startswith("# ") or (len(texts) == 1 and bool(_REMARK.match(texts[0])))


def _without_footer(rows: Iterator[Row], header: Sequence[str], notes: list[Note]) -> Iterator[Row]:
    """The rows of data: not the totals and remarks below them, nor the header printed again."""
    waiting: deque[Row] = deque()
    repeats = []
    for row in rows:
        if row[1] == header:
            repeats.append(row[0])
            continue
        waiting.append(row)
        if len(waiting) > _LOOK_AHEAD:
            yield waiting.popleft()
    footer = []
    while len(waiting) > 1 and len(header) > 1 and _is_footer(waiting[-1][1]):
        footer.append(waiting.pop()[0])
    if footer:
        summary = f"{count(len(footer), 'row')} of totals or remarks below the data left out."
        notes.append(Note(summary, name_rows(footer), warning=True, kind="footer"))
    if repeats:
        notes.append(
            Note(f"{count(len(repeats), 'repeat')} of the header left out.", name_rows(repeats), kind="header-repeated")
        )
    yield from waiting


def _encode(source: str, names: list[str], rows: Iterator[Row], notes: list[Note]) -> tuple[np.ndarray, list[Column]]:
    """Turn rows into columns a batch at a time, so that each distinct text is held only once."""
    width = len(names)
    numbers: list[int] = []
    short: list[int] = []
    long: list[int] = []
    seen: list[dict[str, int]] = [{} for _ in names]
    parts: list[list[np.ndarray]] = [[] for _ in names]
    while batch := list(islice(rows, _CELLS_PER_BATCH // width)):
        numbers.extend(number for number, _ in batch)
        limits.check_shape(source, len(numbers), width)
        short.extend(number for number, cells in batch if len(cells) < width)
        long.extend(number for number, cells in batch if any(map(str.strip, cells[width:])))
        by_column = zip_longest(names, *(cells for _, cells in batch), fillvalue="")
        for known, part, cells in zip(seen, parts, by_column, strict=False):
            codes, texts = pd.factorize(np.array(cells[1:], dtype=object))
            moved = [known.setdefault(text, len(known)) for text in texts]
            part.append(np.array(moved, dtype=np.int32)[codes])
    if long:
        raise InputError(
            f"{source}, {name_rows(long)}: more cells than the header's {width}. "
            "Put quotes round any cell that holds the separator, or name the extra column."
        )
    if not numbers:
        raise InputError(f"{source} has a header but no rows of data.")
    if short:
        summary = f"{count(len(short), 'row has', 'rows have')} fewer cells than the header; the rest are missing."
        notes.append(Note(summary, name_rows(short), warning=True, kind="short-rows"))
    columns = [
        Column.from_raw(name, known, np.concatenate(part)) for name, known, part in zip(names, seen, parts, strict=True)
    ]
    return np.array(numbers), columns
