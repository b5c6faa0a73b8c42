"""Cell suppression: which cells of a table of counts a report may show.

Primary suppression hides the sensitive cells, which hold fewer people than a threshold. Complementary
suppression hides more, so that no sensitive cell follows by subtraction from the totals (Cox 1980,
Suppression methodology and statistical disclosure control, JASA 75). The complements are chosen
greedily, smallest first, so they need not be the fewest possible.
"""

from __future__ import annotations

import numpy as np


def hidden_cells(counts: np.ndarray, least: int, also: np.ndarray | None = None) -> np.ndarray:
    """Hide counts under `least`, and enough others that none can be had by subtraction from a total.

    In each row and column with anything hidden, at least two cells are, and together they hold at
    least `least` people, unless the whole of it is hidden. `counts` is (cells,) or (rows, columns).
    `also`, which marks cells to hide anyway, and the result are masks of the same shape.
    """
    table = np.atleast_2d(counts)
    two_way = min(table.shape) > 1
    suppressed = table < least
    if also is not None:
        suppressed = suppressed | np.atleast_2d(also)

    # A complement in a row can leave its column unprotected, so repeat until a pass adds nothing.
    while True:
        suppressed_before = suppressed.sum()
        for row in range(table.shape[0]):
            _protect_line(table[row], suppressed[row], least)
        for column in range(table.shape[1]):
            _protect_line(table[:, column], suppressed[:, column], least)
        if suppressed.sum() > suppressed_before:
            continue
        complement = _complement_for_bridge(table, suppressed, least) if two_way else None
        if complement is None:
            return suppressed.reshape(np.shape(counts))
        suppressed.flat[complement] = True


def _protect_line(counts: np.ndarray, suppressed: np.ndarray, least: int) -> None:
    """Add a row's or column's smallest published cells to `suppressed`, in place, until its total is safe."""
    while suppressed.any() and not suppressed.all():
        if suppressed.sum() >= 2 and counts[suppressed].sum() >= least:
            return
        suppressed[_smallest(counts, among=~suppressed)] = True


def _complement_for_bridge(table: np.ndarray, suppressed: np.ndarray, least: int) -> int | None:
    """The flat index of one more cell to hide, if a sensitive cell still follows from several totals together.

    Take rows and columns as the nodes of a graph, and suppressed cells as its edges. A cell on no cycle
    is a bridge, and is disclosed (Gusfield 1988): on one side of it, the hidden totals of the rows and of
    the columns differ by just that cell. Hiding another cell across the same cut puts an end to that.
    """
    sensitive = suppressed & (table < least)
    for row, column in np.argwhere(sensitive):
        other_edges = suppressed.copy()
        other_edges[row, column] = False
        rows, columns = _connected_component(other_edges, row)
        if columns[column]:  # the cell lies on a cycle
            continue
        across_cut = rows[:, None] != columns
        candidates = across_cut & ~suppressed
        if candidates.any():
            return _smallest(table, among=candidates)
    return None


def _connected_component(edges: np.ndarray, row: int) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows and of the columns that `edges`, (rows, columns), connect to this row."""
    rows = np.arange(len(edges)) == row
    while True:
        columns = edges[rows].any(axis=0)
        reached = rows | edges[:, columns].any(axis=1)
        if np.array_equal(reached, rows):
            return rows, columns
        rows = reached


def _smallest(counts: np.ndarray, among: np.ndarray) -> int:
    """The flat index of the smallest count that the mask allows; of equal ones, the first."""
    return int(np.where(among, counts, np.inf).argmin())


def pooled(n: np.ndarray, least: int) -> np.ndarray:
    """Join neighbouring rows, from the last backwards, until each run holds `least` people.

    `n`, (rows,), counts each row's people. The result, (rows,), is each row's run, numbered from the first.
    """
    run_from_end = np.zeros(len(n), dtype=int)
    run = 0
    people_in_run = 0
    for row in reversed(range(len(n))):
        run_from_end[row] = run
        people_in_run += n[row]
        if people_in_run >= least and n[:row].sum() >= least:  # the rows left must fill a run too
            run += 1
            people_in_run = 0
    return run_from_end.max(initial=0) - run_from_end
