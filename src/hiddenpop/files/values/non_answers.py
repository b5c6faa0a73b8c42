"""Words and codes that look like no answer. They are pointed out, and never changed on a guess."""

from __future__ import annotations

import numpy as np

from hiddenpop.errors import quote
from hiddenpop.files.table import Column, Table
from hiddenpop.files.values.answers import is_affirmative, is_negative, is_non_answer, is_unresolved
from hiddenpop.files.values.codes import far_beyond, has_code_form, likely_codes
from hiddenpop.files.values.laboratory import scale_doubts
from hiddenpop.files.values.naming import Doubt, missing_values_flag
from hiddenpop.results import Note

_FEW_ANSWERS = 8  # among more, NC and NS are as likely to be places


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
            f"If they mean no answer, add {_flag(column, doubted)}."
        )
        warning = SuspectCodes(
            summary, table.cite(column, column.spread(doubted) == 1), warning=True, doubt="codes", columns=[column.name]
        )
        notes.append(warning.about(column.name, (column.texts[index] for index in np.flatnonzero(doubted))))
    if (unresolved := _unresolved(column, words)).any():
        summary = (
            f"{quote(column.name)} has results that are neither positive nor negative. They stay a level, and the "
            f"denominator holds them. For shares of the clear results alone, add {_flag(column, unresolved)}."
        )
        notes.append(Note(summary))
    ordinary = ~np.isnan(numbers) & ~unanswered & ~coded
    if (far := far_beyond(numbers[ordinary])).any():
        summary = f"{quote(column.name)} has a value far beyond all the others. It was used as given; check it."
        notes.append(Note(summary, table.cite(column, np.isin(values, numbers[ordinary][far])), warning=True))
    return notes


def _flag(column: Column, marked: np.ndarray) -> str:
    return missing_values_flag(column, (column.texts[index] for index in np.flatnonzero(marked)))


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
