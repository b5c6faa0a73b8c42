"""How a condition compares answers: as texts, as a yes or no, and as categories with a number."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.naming import in_condition, in_quotes
from hiddenpop.answers.values.bands import (
    are_bands,
    band_names,
    has_numbered_labels,
    is_labelled,
    not_a_number,
    read_bands,
    shown,
)
from hiddenpop.answers.values.bound_spellings import spelling
from hiddenpop.answers.values.laboratory import bounds_where_readable, is_laboratory
from hiddenpop.answers.values.numbers import MISSING_REMEDY
from hiddenpop.answers.words import answer_keys, canonical, is_affirmative, is_negative
from hiddenpop.errors import InputError, listing, quote, suggest
from hiddenpop.files.table import Column, Table, natural_key
from hiddenpop.results import Note

_MOST_SPELLINGS = 200  # a column with more texts is not a closed question


def yes_or_no(column: Column) -> np.ndarray | None:
    """1 or 0 for each row; None unless every answer is a yes or a no."""
    if len(column.texts) > _MOST_SPELLINGS:
        return None
    keys = answer_keys(column.texts)
    if not all(is_affirmative(key) or is_negative(key) for key in keys):
        return None
    return column.spread([is_affirmative(key) for key in keys])


def _bound_key(text: str) -> str:
    """One key for TND and "undetectable", and one for `<40` and `< 40 copies/mL`; empty for other text."""
    found = spelling(text)
    if found is None or found.sign == "=" or found.word == "doubtful":
        return ""
    return f"\0{found.word if found.word == 'undetected' else found.sign + (found.number or found.word)}"


def equal_texts(table: Table, left: Column, right: Column) -> np.ndarray:
    """Plain spellings of one answer are equal. Text in quotes, which has no name, also matches a value's label."""
    if not left.name:
        left, right = right, left
    texts = (*left.texts, *right.texts)
    index: dict[str, int] = {}
    keys = answer_keys(texts)
    if any(map(_bound_key, right.texts)):
        keys = [_bound_key(text) or key for text, key in zip(texts, keys, strict=True)]
    answers = [index.setdefault(key, len(index)) for key in keys]
    one, other = left.spread(answers[: len(left.texts)]), right.spread(answers[len(left.texts) :])
    equal = one == other
    if (
        not right.name
        and not equal.any()
        and (labels := table.text_codes.get(left.name) or table.labels.get(left.name))
    ):
        wanted = canonical(right.texts[0])
        equal = left.spread([canonical(labels.get(text, text)) == wanted for text in left.texts]) == 1
    return np.where(np.isnan(one + other), np.nan, equal)


def absent_value(column: Column, value: str) -> Note:
    """The warning for a comparison with a value that nobody has."""
    summary = (
        f"A condition compares {quote(column.name)} with a value that nobody in it has. "
        "If that is a slip, write the value as the column does."
    )
    hint = suggest(value, column.texts) if len(column.texts) <= _MOST_SPELLINGS else ""
    if not hint.startswith("Did"):
        hint = f"It holds {listing(map(quote, column.texts))}."
    return Note(summary, f"Nobody has {quote(value)}. {hint}", warning=True, kind="unknown-value", subject=column.name)


def is_graded(table: Table, column: Column) -> bool:
    """Whether it holds categories that someone may take for numbers: bands, or labelled codes other than 0 and 1."""
    if not column.name or is_laboratory(column):
        return False
    if not is_labelled(table, column):
        return are_bands(table, column)
    codes, truth = bounds_where_readable(table, column), yes_or_no(column.relabel(shown(table, column)))
    return truth is None or not np.array_equal(truth, codes.lower, equal_nan=True)


def compare_graded(table: Table, column: Column, sign: str, limit: Bounds) -> tuple[np.ndarray, list[Note]]:
    """Bands are compared by what their labels say. A number is taken for a code only where it can mean nothing else."""
    bands, codes = read_bands(table, column), bounds_where_readable(table, column)
    if bands:
        truth = bands.compare(sign, limit)
        settled = truth[bands.known & limit.known]
        if np.isnan(settled).any():
            raise InputError(
                f"{quote(column.name)} holds the bands {band_names(table, column)}, and the number falls within one of "
                "them. Compare with the end of a band, or name the bands, as in \"x in ('A', 'B')\"."
            )
        can_only_be_a_code = len(set(settled.tolist())) == 1 and np.isin(limit.lower, codes.lower).all()
        if not (can_only_be_a_code and is_labelled(table, column)):
            return truth, []
    elif has_numbered_labels(table, column):
        raise not_a_number(table, column)
    if (unlisted := ~codes.known & (column.codes >= 0)).any():
        raise InputError(table.cell_problem(column, unlisted, "an answer with no code", MISSING_REMEDY))
    truth = codes.compare(sign, limit)
    taken = column.take(np.flatnonzero(truth == 1))
    answers = ", ".join(map(in_quotes, sorted(taken.texts, key=natural_key)))
    summary = f"{quote(column.name)} holds categories, so the number that it is compared with was taken for a code."
    detail = f"to be sure of what is counted, write {in_condition(column.name)} in ({answers})"
    return truth, [Note(summary, detail, warning=True, kind="codes-as-numbers", subject=column.name)]
