"""The slips in HIV results and viral loads that would otherwise give a wrong number without a word."""

from __future__ import annotations

import re
from collections.abc import Sequence
from math import inf

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.derivations import choose
from hiddenpop.answers.naming import in_condition
from hiddenpop.answers.values.bound_spellings import is_bound, spelling
from hiddenpop.answers.values.comparing import yes_or_no
from hiddenpop.answers.values.laboratory import is_named_as_viral_load, read_bounds, reading_notes, scale_doubts
from hiddenpop.answers.values.non_answers import suspicious_codes
from hiddenpop.answers.words import is_negative
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.spellings import words_of

_SUPPRESSED = re.compile(r"supp?r[ei]|\bvls\b|uc che")
_NEGATED = re.compile(r"\b(un|not?|non|nao|khong) ?(supp?r|uc che)")
_OTHER_VIRUS = re.compile(r"h[bc]v|vh[bc]|hep")
_FEWEST_COPIES = 20  # that assays commonly measure
_MOST_RESULTS = 10  # a column with more is a measurement, such as an optical density


def mixed_negatives(cells: Table, columns: Sequence[str], negative: np.ndarray, what: str, remedy: str) -> list[Note]:
    """An indeterminate result is neither positive nor negative, but `result == 1` is false for it."""
    if len(columns) != 1:
        return []
    column = cells[columns[0]]
    results = [column.texts[code] for code in np.unique(column.codes[negative]) if code >= 0]
    words = (cells.labels.get(column.name, {}).get(result, result) for result in results)
    if not 1 < len(results) <= _MOST_RESULTS or all(is_negative(word) or is_bound(word) for word in words):
        return []
    summary = f"{what} counts more than one result as negative. To leave out an indeterminate one, {remedy}."
    return [
        Note(
            summary,
            f"{quote(column.name)}: {listing(map(quote, results))}",
            warning=True,
            kind="mixed-negatives",
            subject=column.name,
        )
    ]


def read_viral_loads(
    cells: Table, name: str, with_hiv: np.ndarray, threshold: float, *, adjust_below: float = 0
) -> tuple[Bounds, list[Note]]:
    """The column must be on the scale of the limits that it will be compared with."""
    if not 0 < threshold < inf:
        raise InputError(f"{setting('threshold')} must be a viral load above 0, such as 1000, not {threshold:g}.")
    column = cells[name]
    if yes_or_no(column) is not None and not all(map(str.isdigit, column.texts)):
        fix = setting("meanings", {"suppressed": f"{in_condition(column.name)} == 'yes'"})
        raise InputError(
            f"{quote(column.name)} holds a yes or no, and not viral loads. If yes means suppressed, give {fix}."
        )
    loads, completed = _with_undetected(cells, column, with_hiv)
    if not (with_hiv & loads.known).any():
        raise InputError(
            f"Nobody with HIV has a viral load in {quote(column.name)}, so the denominator of suppression is empty. "
            f"Name another column, or leave out {setting('viral_load')}."
        )
    if (negative := with_hiv & (loads.upper < 0)).any():
        remedy = (
            f"If it means no result, name it with {setting('missing_values')}. If it means not detected, write TND."
        )
        raise InputError(cells.cell_problem(column, negative, "not a viral load", remedy))

    measured = loads.lower[with_hiv & (loads.lower > 0)]
    has_real_limit = (np.isfinite(loads.upper) & (loads.upper >= _FEWEST_COPIES)).any()
    if len(measured) and measured.max() < _FEWEST_COPIES <= max(threshold, adjust_below) and not has_real_limit:
        in_logarithms = setting("threshold", 3) + (f" and {setting('adjust_below', 2.301)}" if adjust_below else "")
        raise InputError(
            f"Every value of {quote(column.name)} is under {_FEWEST_COPIES}, so it does not hold copies/mL, and "
            f"everyone would count as suppressed. If they are logarithms, give {in_logarithms}. "
            "If they are codes, name the column of measured values."
        )
    if (measured >= _FEWEST_COPIES).any():
        for named, limit, usual in (
            (setting("threshold"), threshold, 1000),
            (setting("adjust_below"), adjust_below, 200),
        ):
            if 0 < limit < _FEWEST_COPIES:
                raise InputError(f"{named} {limit:g} is below what assays measure. Give copies/mL, such as {usual}.")
    doubts = [*scale_doubts(column, loads.exact), *suspicious_codes(cells, column, loads.exact)]
    return loads, [*completed, *reading_notes(cells, column, loads), *doubts]


def is_suppression(cells: Table, name: str) -> bool:
    """Whether a column that was named as the viral load plainly says only who is suppressed."""
    words = words_of(cells[name].name)
    return bool(_SUPPRESSED.search(words)) and not _NEGATED.search(words) and yes_or_no(cells[name]) is not None


def _with_undetected(cells: Table, column: Column, with_hiv: np.ndarray) -> tuple[Bounds, list[Note]]:
    """A laboratory may give copies only where it could count them, and say "not detected" in another column."""
    loads, lacking = read_bounds(cells, column), with_hiv & (column.codes < 0)
    for other in cells.columns.values() if lacking.any() else ():
        if other is column or len(other.texts) > _MOST_RESULTS:
            continue
        below = [bool((said := spelling(text)) and said.sign in ("<", "<=")) for text in other.texts]
        low = with_hiv & (other.spread(below) == 1)
        if (low & lacking).sum() < max(2, 0.9 * low.sum()):
            continue
        both = f"first({in_condition(column.name)}, {in_condition(other.name)})"
        if not is_named_as_viral_load(other) or _OTHER_VIRUS.search(words_of(other.name)):
            summary = (
                f"Where {quote(column.name)} is blank, {quote(other.name)} says that the result was below a limit. If "
                f"that is the viral load, suppression is too low: give {setting('meanings', {'viral_load': both})}."
            )
            return loads, [Note(summary, warning=True, kind="viral-load-in-two", subject=column.name)]
        only_low = other.relabel(text if is_low else None for text, is_low in zip(other.texts, below, strict=True))
        merged = choose(cells, column.name, [loads, read_bounds(cells, only_low)], 1 * (column.codes < 0))
        assert isinstance(merged, Bounds)
        summary = f"Where {quote(column.name)} is blank, a viral load below a limit was taken from {quote(other.name)}."
        return merged, [Note(summary, kind="viral-load-in-two", subject=column.name)]
    return loads, []
