"""Check a table of parameters cell by cell, and gather every fault with its place."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hiddenpop.answers.values.numbers import parse_texts
from hiddenpop.errors import Problems, quote, suggest
from hiddenpop.files.formats.sheet_errors import address
from hiddenpop.files.table import Column, Table, bare


class Records:
    """A faulty cell comes back as missing, so that checking can go on."""

    def __init__(self, table: Table, problems: Problems) -> None:
        self.table, self.problems = table, problems

    def __len__(self) -> int:
        return len(self.table)

    def fail(self, row: int | np.integer, name: str, why: str) -> None:
        table = self.table
        position = {bare(known): at for known, at in table.positions.items()}.get(bare(name))
        if table.form == "workbook" and position is not None:
            cell = address((int(table.rows[row]) - 1, position))
            self.problems.add(f"{table.source}, cell {cell} ({name}): {why}")
        else:
            self.problems.add(f"{table.source}, row {table.rows[row]}, column {quote(name)}: {why}")

    def _column(self, name: str, required: bool) -> Column:
        if required or bare(name) in map(bare, self.table.columns):
            with self.problems.gather():
                column = self.table[name]
                self.table.refuse_faults([column.name])
                for row in np.flatnonzero(column.codes < 0) if required else ():
                    self.fail(row, name, "this must be filled in.")
                return column
        return Column(name, (), np.full(len(self), -1))

    def texts(self, name: str, choices: Sequence[str] | None = None, *, required: bool = True) -> list[str]:
        """Among `choices`, letter case does not matter."""
        cells = self._column(name, required).cells()
        if choices is None:
            return cells
        known = {choice.casefold(): choice for choice in choices}
        for row, cell in enumerate(cells):
            if cell and cell.casefold() not in known:
                self.fail(row, name, f"{quote(cell)} is unknown. {suggest(cell, choices)}")
        return [known.get(cell.casefold(), "") for cell in cells]

    def numbers(
        self, name: str, least: float = 0, most: float = math.inf, *, required: bool = True, whole: bool = False
    ) -> np.ndarray:
        column, values = self._column(name, required), np.full(len(self), np.nan)
        with self.problems.gather():
            values = column.spread(parse_texts(self.table, column))
            bad = (column.codes >= 0) & ~((values >= least) & (values <= most) & ((values % 1 == 0) | (not whole)))
            span = "" if math.isinf(least) else f" from {least:g}" + (" up" if math.isinf(most) else f" to {most:g}")
            for row in np.flatnonzero(bad):
                text = column.texts[column.codes[row]]
                remedy = " Write 12% as 0.12." if text.endswith("%") else ""
                self.fail(row, name, f"{quote(text)} must be a {'whole ' * whole}number{span}.{remedy}")
            values[bad] = np.nan
        return values
