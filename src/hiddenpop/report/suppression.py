"""Which cells of a table of counts a report may show."""

from __future__ import annotations

import numpy as np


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
        if hidden.sum() == before:
            return hidden.reshape(np.shape(counts))
