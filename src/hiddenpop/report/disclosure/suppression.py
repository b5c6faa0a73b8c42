"""Which cells of a table of counts a report may show."""

from __future__ import annotations

import numpy as np


def _close_a_gap(grid: np.ndarray, hidden: np.ndarray, least: int) -> bool:
    """Hide one more cell, if a small one is the only hidden cell between two sets of rows and columns.

    The hidden totals of those rows and columns would differ by just that cell.
    """
    for row, column in np.argwhere(hidden & (grid < least)):
        others = hidden.copy()
        others[row, column] = False
        rows = np.arange(len(grid)) == row
        while not np.array_equal(rows, grown := rows | others[:, others[rows].any(axis=0)].any(axis=1)):
            rows = grown
        columns = others[rows].any(axis=0)
        crossing = ~hidden & (rows[:, None] != columns)
        if not columns[column] and crossing.any():
            hidden.flat[np.where(crossing, grid, np.inf).argmin()] = True
            return True
    return False


def hidden_cells(counts: np.ndarray, least: int, also: np.ndarray | None = None) -> np.ndarray:
    """Hide counts under `least`, and enough others that none can be had by subtraction from a total.

    In each row and column with anything hidden, at least two cells are, and together they hold at
    least `least` people. `counts` is a list or a two-way table; `also` marks cells to hide anyway.
    """
    grid = np.atleast_2d(counts)
    hidden = (grid < least) | (False if also is None else np.atleast_2d(also))
    while True:
        before = hidden.sum()
        for values, mask in (*zip(grid, hidden, strict=True), *zip(grid.T, hidden.T, strict=True)):
            while mask.any() and not mask.all() and (mask.sum() < 2 or values[mask].sum() < least):
                mask[np.where(mask, np.inf, values).argmin()] = True
        if hidden.sum() == before and not (min(grid.shape) > 1 and _close_a_gap(grid, hidden, least)):
            return hidden.reshape(np.shape(counts))


def pooled(n: np.ndarray, least: int) -> np.ndarray:
    """Join neighbouring rows, from the last backwards, until each run holds `least` people; each row's run."""
    run, held, number = np.zeros(len(n), dtype=int), 0, 0
    for row in reversed(range(len(n))):
        run[row], held = number, held + n[row]
        if held >= least and n[:row].sum() >= least:
            number, held = number + 1, 0
    return run.max(initial=0) - run
