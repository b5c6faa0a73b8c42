"""Text tables whose cells are parted by commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from hiddenpop.errors import InputError, count, name_rows
from hiddenpop.files.formats.grid import Row, build_table
from hiddenpop.files.table import Table
from hiddenpop.results import Note

_SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\s]*', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_SNIFFED_LINES = 200


def lines(text: str) -> Iterator[str]:
    return (match.group() for match in _LINE.finditer(text))


def read_delimited(source: str, text: str) -> Table:
    top = list(islice(lines(text), _SNIFFED_LINES))
    declared = _DECLARED.fullmatch(top[0]) if top else None
    separator = declared.group(1) if declared else _sniff(top)
    rows: Iterator[Row] = islice(_rows(source, lines(text), separator), 1 if declared else 0, None)
    notes: list[Note] = []
    if separator == " ":
        rows = _complete(source, _without_comments(rows, notes))
    row_names = separator != " " and not declared and _has_row_names(top, separator)
    if row_names:
        number, header = next(rows)
        rows = chain([(number, ["", *header])], rows)
    table = build_table(source, f"{_SEPARATORS.get(separator, repr(separator))}-separated text", rows)
    if row_names:
        summary = "The header is one name short, so the first column was taken for R's row names."
        notes.append(Note(summary, warning=not top[1].startswith('"'), kind="header-short"))
    table = replace(table, notes=(*table.notes, *notes))
    # Semicolons are what spreadsheets write where the decimal mark is a comma.
    return replace(table, likely_decimal=None) if separator == ";" else table


def _has_row_names(top: list[str], separator: str) -> bool:
    """R's write.table leaves its row names unnamed. They are distinct, and quoted or else numbers before a tab."""
    try:
        header, *rows = [cells for cells in _reader(top, separator, strict=False) if cells] or [[]]
    except csv.Error:
        return False
    rows = rows[:-1] if len(top) == _SNIFFED_LINES else rows  # the last may be cut short
    if not rows or any(len(cells) != len(header) + 1 for cells in rows) or not any(cells[-1] for cells in rows):
        return False
    names = {cells[0] for cells in rows}
    quoted = top[0].startswith('"') and top[1].startswith('"')
    return len(names) == len(rows) and (quoted or (separator == "\t" and all(map(str.isdigit, names))))


def _reader(text: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    if separator == " ":
        text = (line.strip().replace("\t", " ") + "\n" for line in text)
    return csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)


def _sniff(top: list[str]) -> str:
    """The separator that cuts most lines into one number of cells. Spaces are the last resort."""

    def score(separator: str) -> tuple[int, int]:
        try:
            widths = Counter(len(cells) for cells in _reader(top, separator, strict=False) if len(cells) > 1)
        except csv.Error:
            return 0, 0
        return max(((times, width) for width, times in widths.items()), default=(0, 0))

    best = max("\t;,|", key=score)
    times, spaced = score(best)[0], score(" ")[0]
    return " " if spaced > 2 * times or (spaced > times and best == "\t") else best


def _rows(source: str, text: Iterable[str], separator: str) -> Iterator[Row]:
    """Rows numbered as a spreadsheet would show them."""
    number = 0
    try:
        for number, cells in enumerate(_reader(text, separator, strict=True), 1):
            yield number, cells
    except csv.Error as error:
        raise InputError(
            f"{source}, row {number + 1}: a quotation mark is misplaced or never closed, or a cell is over "
            f"{csv.field_size_limit():,} characters ({error}). Correct that row, or save the file as .xlsx."
        ) from None


def _without_comments(rows: Iterable[Row], notes: list[Note]) -> list[Row]:
    """A comment starts with #. So may an id, such as #12, but its row is as wide as the rest."""
    filled = [(number, cells) for number, cells in rows if cells]
    widths = {len(cells) for _, cells in filled if not cells[0].startswith("#")}
    kept: list[Row] = []
    comments = []
    for number, cells in filled:
        is_data = bool(kept) and cells[0] != "#" and len(cells) in widths
        if cells[0].startswith("#") and not is_data:
            comments.append(number)
        else:
            kept.append((number, cells))
    if comments:
        notes.append(
            Note(f"{count(len(comments), 'comment')} starting with # left out.", name_rows(comments), kind="comments")
        )
    return kept


def _complete(source: str, rows: list[Row]) -> Iterator[Row]:
    """Between spaces an empty cell is invisible, so a short row would shift its cells unseen."""
    if len(rows) > 1 and all(len(cells) == len(rows[0][1]) + 1 for _, cells in rows[1:]):
        rows[0] = (rows[0][0], ["", *rows[0][1]])  # R leaves the column of row names unnamed
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"{source}, row {number}: {len(cells)} cells between spaces, but the first row has "
                f"{len(rows[0][1])}. Write NA for a missing value and quote text that holds spaces, "
                "or save the file as CSV."
            )
        yield number, cells
