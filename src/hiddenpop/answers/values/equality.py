"""When two sides of a condition are equal, and when a column is a yes or no."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.values.bound_spellings import spelling
from hiddenpop.answers.words import answer_keys, canonical, is_affirmative, is_negative
from hiddenpop.errors import listing, quote, suggest
from hiddenpop.files.table import Column, Table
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
    return Note(summary, f"Nobody has {quote(value)}. {hint}", warning=True)
