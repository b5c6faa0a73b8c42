"""Suppression among the rows of a select-multiple question.

Options do not add up to the number who answered, so none is another's complement. Each is a table of its own,
of those who chose it and those who did not, and either may be too few.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.report.disclosure.suppression import hidden_cells


def suppress_options(rows: pd.DataFrame, least: int) -> pd.DataFrame:
    others = rows.denominator - rows.n
    small = (rows.n < least) | (others < least)
    return rows.assign(withheld=small, hidden=small, others=others)


def suppress_split_options(
    rows: pd.DataFrame, overall: pd.DataFrame, least: int, uncounted: np.ndarray
) -> pd.DataFrame:
    """As above, by subgroup. `uncounted` marks the rows of subgroups whose own size is withheld."""
    rows = suppress_options(rows, least)
    withheld = np.zeros(len(rows), dtype=bool)
    for total in overall.itertuples():
        own = (rows.level == total.level).to_numpy()
        counts = rows.loc[own, ["n", "others"]].to_numpy()  # (subgroups, 2)
        rest = np.array([total.n, total.others]) - counts.sum(axis=0)  # those in no subgroup
        grid = np.vstack([counts, rest]) if rest.any() else counts
        also = np.full(grid.shape, total.withheld)
        also[: len(counts)] |= uncounted[own, None]
        withheld[own] = hidden_cells(grid, least, also)[: len(counts)].any(axis=1)
    return rows.assign(withheld=withheld)
