"""Words and codes that look like no answer. They are pointed out, and never changed on a guess."""

from __future__ import annotations

import re

import numpy as np

from hiddenpop.answers.naming import as_missing
from hiddenpop.answers.values.bound_spellings import is_bound
from hiddenpop.answers.values.laboratory import scale_doubts
from hiddenpop.answers.words import is_affirmative, is_negative, is_non_answer, is_unresolved
from hiddenpop.errors import quote
from hiddenpop.files.table import Column, Table
from hiddenpop.results import Doubt, Note

_FEW_ANSWERS = 8  # among more, NC and NS are as likely to be places
_REASON = re.compile("[A-Z]{2,4}")
_NULL_FLAVOURS = frozenset(
    ["NI", "INV", "UNK", "NASK", "ASKU", "NAV", "NAVU", "MSK", "NP"]
)  # HL7's, which REDCap offers
_NINES = [10**digits - less for digits in range(2, 10) for less in (1, 2, 3)]  # 97, 98, 99, 997, ...
_REPEATED = [int(digit * length) for digit in "678" for length in range(2, 10)]  # 66, 77, 88, 666, ...
_NEAR_NINES = [10**digits - less for digits in range(2, 10) for less in (4, 5)]  # 95, 96, 995, ...
_LONG_CODES = np.array([*_NINES, *_REPEATED, *_NEAR_NINES, 999.9, 999.99, 9999.9, 9999.99])
_DIGITS = (7, 8, 9)
_OTHER = (95, 96)  # by custom "other", which is an answer


class SuspectCodes(Doubt):
    """The warning that a column's texts look like codes for no answer."""


def suspicious_codes(
    table: Table, column: Column, values: np.ndarray, *, amounts: bool = False, meant: np.ndarray | None = None
) -> list[Note]:
    """Point out non-answers, unresolved test results and a gross outlier, each with its remedy.

    `values` is each row's number, or NaN. With `amounts` they are known to be counts, so an 8 or 9 is no code.
    `meant` marks rows whose answers the user has asked for by name, and needs no warning of.
    """
    numbers = np.full(len(column.texts) + 1, np.nan)
    numbers[column.codes] = values
    numbers = numbers[:-1]  # by text
    words = _words(table, column, numbers)
    unanswered = _non_answers(column, words)
    coded = _codes(column, numbers, words, unanswered, digits=not amounts)
    notes = scale_doubts(column, values)
    doubted = unanswered | coded
    if meant is not None:
        doubted[column.codes[meant]] = False
    if doubted.any():
        summary = (
            f"{quote(column.name)} has values that look like codes for no answer. They were counted as answers. "
            f"If they mean no answer, add {_fix(column, doubted)}."
        )
        warning = SuspectCodes(
            summary,
            table.cite(column, column.spread(doubted) == 1),
            warning=True,
            doubt="codes",
            columns=[column.name],
            kind="codes",
            subject=column.name,
        )
        notes.append(warning.about(column.name, (column.texts[index] for index in np.flatnonzero(doubted))))
    if (unresolved := _unresolved(column, words)).any():
        summary = (
            f"{quote(column.name)} has results that are neither positive nor negative. They stay a level, and the "
            f"denominator holds them. For shares of the clear results alone, add {_fix(column, unresolved)}."
        )
        notes.append(Note(summary, kind="unclear-results", subject=column.name))
    ordinary = ~np.isnan(numbers) & ~unanswered & ~coded
    if (far := far_beyond(numbers[ordinary])).any():
        summary = f"{quote(column.name)} has a value far beyond all the others. It was used as given; check it."
        notes.append(
            Note(
                summary,
                table.cite(column, np.isin(values, numbers[ordinary][far])),
                warning=True,
                kind="outlier",
                subject=column.name,
            )
        )
    return notes


def _fix(column: Column, marked: np.ndarray) -> str:
    return as_missing(column, (column.texts[index] for index in np.flatnonzero(marked)))


def _words(table: Table, column: Column, numbers: np.ndarray) -> dict[int, str]:
    """By the index of each text that is not just a number: the text, or the label of its code."""
    labels = table.labels.get(column.name, {})
    if not labels and column.name not in table.codings:
        return {index: column.texts[index] for index in np.flatnonzero(np.isnan(numbers)).tolist()}
    shown = (labels.get(text, text) for text in column.texts)
    return {index: text for index, text in enumerate(shown) if np.isnan(numbers[index]) or any(map(str.isalpha, text))}


def _non_answers(column: Column, words: dict[int, str]) -> np.ndarray:
    found = np.zeros(len(column.texts), dtype=bool)
    for index, word in words.items():
        if word == "-":
            found[index] = "+" not in column.texts
        elif len(word) > 2 or len(words) <= _FEW_ANSWERS or word.casefold() == "dk":
            found[index] = is_non_answer(word)
    # Where the answers are codes or a yes and a no, REDCap's reasons for no answer stand out by their form: ASKU, NI.
    others = {index: word for index, word in words.items() if not (is_affirmative(word) or is_negative(word))}
    closed = len(column.texts) - len(others) >= 2
    if closed and all(found[index] or _REASON.fullmatch(word) for index, word in others.items()):
        reasons = [index for index, word in others.items() if not is_bound(word) and not is_unresolved(word)]
        found[reasons] |= found.any() or any(word in _NULL_FLAVOURS for word in others.values())
    return found


def _codes(
    column: Column, numbers: np.ndarray, words: dict[int, str], unanswered: np.ndarray, *, digits: bool
) -> np.ndarray:
    """A code whose label is a real answer is no suspect."""
    known = ~np.isnan(numbers)
    distinct, place = np.unique(numbers[known], return_inverse=True)
    times = np.bincount(place, column.frequencies()[known], len(distinct))
    in_words = sum(not unanswered[index] and word[0].isalpha() for index, word in words.items())
    coded = np.zeros(len(numbers), dtype=bool)
    if in_words > 1 and has_code_form(distinct).all():  # yes, no, 9
        coded[known] = True
    else:
        coded[known] = likely_codes(distinct, times, digits=digits)[place]
    coded[list(words)] = False
    return coded


def _unresolved(column: Column, words: dict[int, str]) -> np.ndarray:
    found = np.zeros(len(column.texts), dtype=bool)
    if len(words) <= 5 * _FEW_ANSWERS and any(is_affirmative(word) or is_negative(word) for word in words.values()):
        found[[index for index, word in words.items() if is_unresolved(word)]] = True
    return found


def likely_codes(numbers: np.ndarray, times: np.ndarray, *, digits: bool) -> np.ndarray:
    """Mark the likely codes among a column's distinct `numbers`, which are sorted and given `times` each.

    With `digits`, a 7, 8 or 9 may be one. In a column known to hold counts it never is.
    """
    coded = _negative_codes(numbers) | _long_codes(numbers, times)
    if digits:
        coded[~coded] = _digit_codes(numbers[~coded], times[~coded])
    return coded


def has_code_form(numbers: np.ndarray) -> np.ndarray:
    return np.isin(np.abs(numbers), (*_LONG_CODES, *_DIGITS)) | np.isin(numbers, range(-6, 0))


def far_beyond(numbers: np.ndarray) -> np.ndarray:
    """Mark a largest number that is over eight times the next, among more than ten."""
    sizes = np.unique(np.abs(numbers))
    if len(sizes) > 10 and sizes[-1] > 8 * sizes[-2]:
        return np.abs(numbers) == sizes[-1]
    return np.zeros(len(numbers), dtype=bool)


def _negative_codes(numbers: np.ndarray) -> np.ndarray:
    """Negative codes where nothing else is negative, unless they run on from zero as a scale does; or far below."""
    negative = numbers < 0
    long = negative & np.isin(-numbers, _LONG_CODES)
    short = numbers[negative & ~long]
    if not len(short):
        return long
    steps = len(short)
    from_zero = np.array_equal(short, np.arange(-steps, 0))
    scale = from_zero and (steps >= 4 or (steps >= 2 and steps in numbers and steps + 1 not in numbers))
    if not scale and has_code_form(short).all() and (from_zero or steps <= 4) and not negative.all():
        return negative
    return long & (numbers < 3 * short[0])


def _long_codes(numbers: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Codes such as 88, 99 and 9998, where they stand apart from the ordinary numbers or are heaped among them."""
    formed = np.isin(numbers, _LONG_CODES)
    is_ordinary = ~formed & (numbers >= 0)
    is_ordinary[is_ordinary] = ~far_beyond(numbers[is_ordinary])
    coded = np.zeros(len(numbers), dtype=bool)
    if not is_ordinary.any():
        return coded
    tail = numbers[is_ordinary][-5:].tolist()
    positive = numbers[is_ordinary & (numbers > 0)]
    nines_apart = np.isin(numbers[numbers > 1.2 * tail[-1]], _NINES).any()
    for at in np.flatnonzero(formed):
        number, top = numbers[at], tail[-1]
        past_the_tail = number > 1.2 * top and number - top > 1.5 * np.diff(tail).max(initial=0)
        # An age of 77 or 88 is rare but real, so such a number needs more against it than a 99 does.
        in_a_set = nines_apart and (number >= 88 or 88 in numbers or number > 2 * top)
        telling = number in _NINES or times[at] >= 3 or in_a_set or number > 3 * top
        neighbours = times[is_ordinary & (numbers > 0.6 * number)]
        heaped = times[at] >= 5 * neighbours.max(initial=1)
        far_below = len(positive) > 10 and 10 * number < positive[0]  # an income of 99
        coded[at] = ((past_the_tail and telling) or heaped or far_below) and number not in _OTHER
        if not coded[at] and top < number <= 1.2 * top:
            tail.append(number)
    return coded


def _digit_codes(numbers: np.ndarray, times: np.ndarray) -> np.ndarray:
    """7, 8 or 9 after a gap, above a short list of codes. A count thins out towards its top, and a list does not."""
    none = np.zeros(len(numbers), dtype=bool)
    if len(numbers) < 2 or not np.isin(numbers, range(10)).all() or numbers[0] > 2:
        return none
    gaps = np.flatnonzero((np.diff(numbers) > 1) & (numbers[1:] >= _DIGITS[0]))
    if not len(gaps):
        return none
    last = gaps[0]
    top, above = numbers[last], numbers > numbers[last]
    if top >= 7 and numbers[0] == 0:
        return none
    listed = last + 1 >= top - numbers[0]  # at most one code of the list is unused
    least_share = 0.5 if numbers[0] == 0 else 0.25  # counts start at zero, and most lists at one
    usual = times[~above].mean() if times[above].sum() > 2 else 2 * times.max()  # a stray or two prove less
    even = times[last] >= max(3, least_share * usual)
    heaped = times[above].max() >= max(3, 2 * times[last])
    return above if top <= 3 or (listed and (even or heaped)) else none
