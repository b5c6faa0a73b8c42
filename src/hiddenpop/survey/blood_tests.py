"""The slips in HIV results and viral loads that would otherwise give a wrong number without a word."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.values.laboratory import read_bounds, reading_notes, scale_doubts
from hiddenpop.answers.values.non_answers import suspicious_codes
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Table
from hiddenpop.results import Note

_FEWEST_COPIES = 20  # that assays commonly measure
_MOST_RESULTS = 10  # a column with more is a measurement, such as an optical density


def mixed_negatives(cells: Table, columns: Sequence[str], negative: np.ndarray, what: str, remedy: str) -> list[Note]:
    """An indeterminate result is neither positive nor negative, but `result == 1` is false for it."""
    if len(columns) != 1:
        return []
    column = cells[columns[0]]
    results = [column.texts[code] for code in np.unique(column.codes[negative]) if code >= 0]
    if not 1 < len(results) <= _MOST_RESULTS:
        return []
    summary = f"{what} counts more than one result as negative. To leave out an indeterminate one, {remedy}."
    return [Note(summary, f"{quote(column.name)}: {listing(map(quote, results))}", warning=True)]


def read_viral_loads(
    cells: Table, name: str, with_hiv: np.ndarray, threshold: float, *, adjust_below: float = 0
) -> tuple[Bounds, list[Note]]:
    """The column must be on the scale of the limits that it will be compared with."""
    if not 0 < threshold < inf:
        raise InputError(f"--threshold must be a viral load above 0, such as 1000, not {threshold:g}.")
    column = cells[name]
    loads = read_bounds(cells, column)
    if not (with_hiv & loads.known).any():
        raise InputError(
            f"Nobody with HIV has a viral load in {quote(column.name)}, so the denominator of suppression is empty. "
            "Name another column, or leave out --viral-load."
        )
    if (negative := with_hiv & (loads.upper < 0)).any():
        remedy = "If it means no result, name it with --missing-values. If it means not detected, write TND."
        raise InputError(cells.cell_problem(column, negative, "not a viral load", remedy))

    measured = loads.lower[with_hiv & (loads.lower > 0)]
    has_real_limit = (np.isfinite(loads.upper) & (loads.upper >= _FEWEST_COPIES)).any()
    if len(measured) and measured.max() < _FEWEST_COPIES <= max(threshold, adjust_below) and not has_real_limit:
        in_logarithms = "--threshold 3 --adjust-below 2.301" if adjust_below else "--threshold 3"
        raise InputError(
            f"Every value of {quote(column.name)} is under {_FEWEST_COPIES}, so it does not hold copies/mL, and "
            f"everyone would count as suppressed. If they are logarithms, give {in_logarithms}. "
            "If they are codes, name the column of measured values."
        )
    if (measured >= _FEWEST_COPIES).any():
        for flag, limit, usual in (("--threshold", threshold, 1000), ("--adjust-below", adjust_below, 200)):
            if 0 < limit < _FEWEST_COPIES:
                raise InputError(f"{flag} {limit:g} is below what assays measure. Give copies/mL, such as {usual}.")
    doubts = [*scale_doubts(column, loads.exact), *suspicious_codes(cells, column, loads.exact)]
    return loads, [*reading_notes(cells, column, loads), *doubts]
