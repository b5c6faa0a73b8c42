"""A column of numbers in which some are bounds, as laboratories report viral loads: `TND`, `<40`, `>10000000`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.naming import non_answer_remedy
from hiddenpop.answers.values.bands import are_bands, has_numbered_labels, is_labelled, not_a_number, read_bands
from hiddenpop.answers.values.bound_spellings import Spelling, is_bound, plain_phrase, spelling, vocabulary
from hiddenpop.answers.values.numbers import MISSING_REMEDY, numbers_behind, parse_texts
from hiddenpop.answers.values.once import once
from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Note

_LOWEST_LIMIT = 20  # of viral load assays. Whole numbers below it, as in 0, 1, 2, 3+, are a question's options.
_MOST_OPTIONS = 10
_BAND = re.compile(r"\d ?(-|–|to|a|à|đến) ?<?\d")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


def is_named_as_viral_load(column: Column) -> bool:
    return bool(re.search(vocabulary()["viral_load_name"], plain_phrase(column.name)))


def stray_text_remedy(column: Column) -> str:
    """What to do about text among numbers. Among viral loads it may be a result in words that are not known here."""
    remedy = MISSING_REMEDY + non_answer_remedy(column)
    if is_named_as_viral_load(column) or any(map(is_bound, column.texts)):
        return f"{remedy} A result below a limit must not be made missing: write it like <40 or TND."
    return remedy


def _only_digits(column: Column) -> bool:
    """A quick way past long columns of plain numbers."""
    return not re.search(r"[^-0-9.,e]", "".join(column.texts))


def _spellings(column: Column) -> list[Spelling | None]:
    """What each distinct text says. "ND" is a result only among viral loads; elsewhere it is "no data"."""
    found = [spelling(text) for text in column.texts]
    viral_loads = is_named_as_viral_load(column) or any(
        cell and (cell.unit == "copies" or cell.word == "undetected") for cell in found
    )
    return [None if cell and cell.word == "doubtful" and not viral_loads else cell for cell in found]


def is_laboratory(column: Column) -> bool:
    """Whether a column is a measurement with bounds or units.

    Bands (`<25`, `25-34`), a question's options (`0`, `1`, `2+`) and detected or not detected are categories.
    """
    sample = column.texts[:: max(1, len(column.texts) // 200)]
    if _only_digits(column) or not any(map(spelling, sample)):
        return False
    found = _spellings(column)
    read = [cell for cell in found if cell]
    strays = [text for text, cell in zip(column.texts, found, strict=True) if not cell]
    if all(cell.plain for cell in read) or len(strays) > len(read):
        return False
    worded = any(cell.word for cell in read)
    measured = [cell.number for cell in read if cell.sign == "="]
    if len(measured) <= _MOST_OPTIONS and any(map(_BAND.search, strays)):
        return False
    if not measured:
        return worded and any(cell.number for cell in read) and all(cell.sign[0] == "<" for cell in read)
    options = len(measured) <= _MOST_OPTIONS and all(
        text.isdecimal() and float(text) < _LOWEST_LIMIT for text in measured
    )
    return worded or not options


def _stated_numbers(table: Table, column: Column, found: Sequence[Spelling | None]) -> np.ndarray:
    """The number written in each distinct text; NaN where there is none."""
    texts = [cell.number if cell else "" for cell in found]
    marked = [text for text in texts if "." in text or "," in text]
    in_copies = any(cell and cell.unit == "copies" for cell in found) or (
        any(cell and (cell.word or cell.sign[0] == "<") for cell in found)
        and any(text.isdecimal() and float(text) >= _LOWEST_LIMIT for text in texts)
    )
    # Copies are whole, so 11.404 beside <40 is eleven thousand. 10.000.000 can be nothing else anywhere.
    grouped = in_copies and not table.home(column).decimal and all(map(_THOUSANDS.fullmatch, marked))
    for index, (text, cell) in enumerate(zip(texts, found, strict=True)):
        whole_limit = in_copies and cell is not None and cell.sign != "="
        if (match := _THOUSANDS.fullmatch(text)) and (grouped or whole_limit or match[2]):
            texts[index] = text.replace(match[1], "")
    return parse_texts(table, replace(column, texts=tuple(texts)))


def _refuse_mixed_units(table: Table, column: Column, found: Sequence[Spelling | None]) -> None:
    units = [cell.unit if cell else "" for cell in found]
    if len(named := sorted(set(units) - {""})) > 1:
        rows = column.spread([unit == named[-1] for unit in units]) == 1
        raise InputError(table.cell_problem(column, rows, f"{' and '.join(named)} are mixed", "Convert to one unit."))


def _detection_limit(stated: np.ndarray, below: np.ndarray, exact: np.ndarray) -> float:
    """The column's highest stated limit, since a result may come from its least sensitive assay; else the usual one."""
    if len(limits := stated[below & (stated > 0)]):
        return float(min(limits.max(), vocabulary()["highest_limit"]))
    measured = stated[exact & (stated > 0)]
    if len(measured) and measured.max() < _LOWEST_LIMIT:  # another scale, such as logarithms
        return float(measured.min())
    return float(vocabulary()["usual_limit"])


@once
def bounds_where_readable(table: Table, column: Column) -> Bounds:
    """As `read_bounds`, but a cell that is neither a number nor a bound is missing."""
    found = [] if _only_digits(column) else _spellings(column)
    labelled = column.name in table.codings and not is_laboratory(column)
    if labelled or all(cell is None or cell.plain for cell in found):
        return Bounds.exactly(column.spread(numbers_behind(table, column)))
    _refuse_mixed_units(table, column, found)
    stated = _stated_numbers(table, column, found)
    signs = np.array([cell.sign if cell else "" for cell in found])
    below, above, exact = np.isin(signs, ("<", "<=")), np.isin(signs, (">", ">=")), signs == "="
    unstated = np.array([cell is not None and not cell.number for cell in found])
    detected = np.array([cell is not None and cell.word == "detected" for cell in found])

    ends = stated.copy()
    ends[unstated & below] = _detection_limit(stated, below, exact)
    ends[unstated & above] = np.nanmax(stated[exact | above], initial=0)  # over the assay's range, so over all results
    ends[unstated & detected] = 0
    floor = -np.inf if (stated < 0).any() or (stated[below] == 0).any() else 0.0
    lower = np.where(below & ~np.isnan(ends), floor, ends)
    upper = np.where(above & ~np.isnan(ends), np.inf, ends)
    lower_open = (signs == ">") | below & (detected | np.isinf(lower))
    upper_open = (signs == "<") | above
    return Bounds(
        column.spread(lower), column.spread(upper), column.spread(lower_open) == 1, column.spread(upper_open) == 1
    )


def read_bounds(table: Table, column: Column) -> Bounds:
    """Each row's lower and upper bound. `read_bounds(table, column).compare("<", 1000)` is viral suppression.

    "Not detected" lies from zero to under the detection limit; `reading_notes` says which limit was taken.
    A band, such as 20-24, is read by its label and never by its code. Any other cell is an error.
    """
    if is_labelled(table, column) and not is_laboratory(column):
        if bands := read_bands(table, column):
            return bands
        if has_numbered_labels(table, column):
            raise not_a_number(table, column)
    bounds = bounds_where_readable(table, column)
    if (bad := ~bounds.known & (column.codes >= 0)).any():
        if are_bands(table, column):
            return read_bands(table, column) or bounds
        raise InputError(table.cell_problem(column, bad, "not a number", stray_text_remedy(column)))
    return bounds


def reading_notes(table: Table, column: Column, bounds: Bounds) -> list[Note]:
    """What was assumed to give the column's words their `bounds`."""
    if not bounds.censored.any() or are_bands(table, column):
        return []
    found, name, notes = _spellings(column), quote(column.name), []
    wordy = column.spread([bool(cell and cell.sign[0] == "<" and not cell.number) for cell in found]) == 1
    if wordy.any():
        stated = any(cell and cell.sign[0] == "<" and cell.number for cell in found)
        origin = "from the limits that the column states" if stated else "since the column states no limit"
        limit = bounds.upper[wordy][0]
        notes.append(
            Note(
                f"In {name}, a result of 'not detected' or the like is taken as under {limit:g}, {origin}.",
                kind="detection-limit",
                subject=column.name,
            )
        )
    if (doubtful := column.spread([bool(cell and cell.word == "doubtful") for cell in found]) == 1).any():
        summary = (
            f"In {name}, a word that can mean either 'not detected' or 'not done' was read as not detected. "
            f"If no test was done, name it with {setting('missing_values')}."
        )
        notes.append(Note(summary, table.cite(column, doubtful), warning=True, kind="not-done", subject=column.name))
    return notes


def scale_doubts(column: Column, values: np.ndarray) -> list[Note]:
    """Warn of viral loads that are too small to be copies: logarithms, or thousands read as decimals."""
    measured = values[values > 0]
    small_fractions = (measured % 1 > 0) & (measured < _LOWEST_LIMIT)
    if (
        small_fractions.sum() <= len(measured) / 10
        or not is_named_as_viral_load(column)
        or "log" in plain_phrase(column.name)
    ):
        return []
    if any(cell and cell.unit == "logarithms" for cell in map(spelling, column.texts)):
        return []
    summary = (
        f"{quote(column.name)} has fractions under {_LOWEST_LIMIT}, which are unlikely as copies of a virus, and were "
        "used as given. If they are logarithms, 1,000 copies is 3. If 1.250 means 1250, add "
        f"{setting('decimal', ',')}."
    )
    return [Note(summary, warning=True, kind="logarithms", subject=column.name)]


def substituted(table: Table, column: Column) -> tuple[np.ndarray, list[Note]]:
    """One number for each row, with notes that say how: half of an upper bound, or a lower bound itself.

    Half the limit is the usual substitute for a result below it (Hornung and Reed 1990).
    """
    bounds = read_bounds(table, column)
    if not bounds.censored.any():
        return bounds.lower, []
    if are_bands(table, column):
        raise not_a_number(table, column)
    if (sizeless := (bounds.lower == 0) & np.isinf(bounds.upper)).any():
        remedy = f"Enter the measured value, or use the column in a condition, with {setting('define')}."
        raise InputError(table.cell_problem(column, sizeless, "a result with no size", remedy))
    below = bounds.censored & np.isfinite(bounds.upper)
    values = np.where(below, np.where(bounds.lower == 0, bounds.upper / 2, bounds.upper), bounds.lower)
    rules = {
        "a value below a limit counts as half the limit": below & (bounds.lower == 0),
        "a value below a limit counts as the limit": below & (bounds.lower != 0),
        "a value above a limit counts as the limit": bounds.censored & ~below,
    }
    summary = (
        f"{quote(column.name)} has values known only by a bound. Where one number is needed, "
        f"{' and '.join(rule for rule, rows in rules.items() if rows.any())}. A mean, weight or model rests on that "
        "choice, and a quantile that reaches a limit shows only that it lies beyond it."
    )
    codes, first, times = np.unique(column.codes[bounds.censored], return_index=True, return_counts=True)
    taken = zip(codes, values[bounds.censored][first], times, strict=True)
    detail = listing(f"{quote(column.texts[code])} as {value:.12g} in {count(n, 'row')}" for code, value, n in taken)
    return values, [
        *reading_notes(table, column, bounds),
        Note(summary, detail, warning=True, kind="bounds-substituted", subject=column.name),
    ]


def discarded_results(before: Column, after: Column) -> list[Note]:
    """Warn if declaring missing values has removed bounds: the lowest viral loads are the suppressed ones."""
    if len(after.texts) == len(before.texts):
        return []
    lost = [text for text in set(before.texts) - set(after.texts) if is_bound(text)]
    if not lost:
        return []
    summary = (
        f"{setting('missing_values')} has removed results from {quote(before.name)} that are bounds, like <40 or TND. "
        "Leaving out the lowest or highest values biases every estimate: viral suppression comes out too low. Take "
        f"them out of {setting('missing_values')}; they are read as they stand."
    )
    return [Note(summary, listing(map(quote, sorted(lost))), warning=True, kind="bounds-removed", subject=before.name)]
