"""A sheet's merged cells, and headers of more than one row."""

from __future__ import annotations

from collections.abc import Sequence

from hiddenpop.errors import count, listing, name_rows
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.formats.grid import header_position
from hiddenpop.files.formats.sheet_errors import Place, address
from hiddenpop.files.table import tidy
from hiddenpop.results import Note

Grid = list[list[object]]
Block = tuple[Place, Place]  # its first and last cell

_LOOK_AHEAD = 50


def top_texts(grid: Grid) -> list[list[str]]:
    return [[tidy(cell_text(cell)) for cell in row] for row in grid[:_LOOK_AHEAD]]


def unmerge(grid: Grid, merged: Sequence[Block]) -> list[Note]:
    """Make the header one row, and give each row of a merged block the value that the sheet shows, in place."""
    top = top_texts(grid)
    rows = _header_rows(top, merged)
    notes = []
    if len(rows) > 1:
        names = _joined_names(top, rows, merged)
        for row in rows:
            grid[row] = [""] * len(names)
        grid[rows[-1]] = list(names)
        notes.append(
            Note(
                f"A header of {len(rows)} rows was read as one.",
                name_rows(row + 1 for row in rows),
                kind="header-merged",
            )
        )
    down, across = [], []
    for first, last in sorted(merged):
        row, column = first
        if not rows[-1] < row < len(grid) or column >= len(grid[row]) or grid[row][column] == "":
            continue
        if sum(cell != "" for cell in grid[row]) == 1 and last[1] > column:  # a remark under the table
            continue
        for below in grid[row + 1 : last[0] + 1]:
            if any(cell != "" for cell in below):
                below[column] = grid[row][column]
        span = f"{address(first)}:{address(last)}"
        if last[0] > row:
            down.append(span)
        if last[1] > column:
            across.append(span)
    if down:
        summary = f"{count(len(down), 'block')} of merged cells gave the same value to each row."
        notes.append(Note(summary, listing(down), kind="cells-merged"))
    if across:
        summary = (
            f"In {count(len(across), 'block')} of cells merged across columns, only the first column has the value. "
            "If it belongs to the others too, unmerge them and fill them in."
        )
        notes.append(Note(summary, listing(across), warning=True, kind="merged-across"))
    return notes


def _header_rows(top: list[list[str]], merged: Sequence[Block]) -> range:
    at = header_position(top)
    tall = [(a[0], b[0]) for a, b in merged if a[0] <= at <= b[0] < len(top) and a[0] < b[0] and any(top[a[0]][a[1] :])]
    if tall:
        return range(min(first for first, _ in tall), max(last for _, last in tall) + 1)
    if at + 1 < len(top) and _subdivides(top[at], top[at + 1]):
        return range(at, at + 2)
    named = [name for name in top[at] if name]
    repeats = len(set(named)) < len(named) and at > 0 and sum(map(bool, top[at - 1])) > 1
    if repeats or (at > 0 and _subdivides(top[at - 1], top[at]) and sum(map(bool, top[at - 1])) > 1):
        return range(at - 1, at + 1)
    return range(at, at + 1)


def _subdivides(upper: list[str], lower: list[str]) -> bool:
    """Whether `lower` is blank under some names, and filled only under those that stretch over several columns."""
    filled = {column for column, text in enumerate(lower) if text}
    stretched = {column for column in filled if not upper[column]}
    leaders = {column - 1 for column in stretched}
    alone = any(name and not text for name, text in zip(upper, lower, strict=True))
    return alone and bool(stretched) and filled == stretched | leaders


def _joined_names(top: list[list[str]], rows: range, merged: Sequence[Block]) -> list[str]:
    """ "Condom use" over "regular" and "casual" gives "Condom use regular" and "Condom use casual"."""
    for row in rows[:-1]:
        ends = {first[1]: last[1] for first, last in merged if first[0] == row}
        last_covered = -1  # the last column that the name to the left can cover
        for column, text in enumerate(list(top[row])):
            if text:
                last_covered = ends.get(column, len(top[row]) if top[row + 1][column] else column)
            elif column <= last_covered and top[rows[-1]][column]:
                top[row][column] = top[row][column - 1]
    return [" ".join(filter(None, parts)) for parts in zip(*(top[row] for row in rows), strict=True)]
