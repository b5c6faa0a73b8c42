"""A column's texts as the levels of a categorical variable."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from hiddenpop.answers.multiple.choices import NO_ANSWER_CODE
from hiddenpop.answers.values.near_misses import near_misses
from hiddenpop.answers.words import answer_keys, canonical, is_non_answer, is_standard
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Column, Table, natural_key
from hiddenpop.messages import setting
from hiddenpop.results import Note

MOST_LEVELS = 100
_MOST_SPELLINGS = 20 * MOST_LEVELS
_RARE = 5

_Key: TypeAlias = tuple[float, str]  # a number, or infinity and a text


def read_categories(
    table: Table, column: Column, parsed: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...], tuple[Note, ...]]:
    """Each row's level, the levels in natural order, and notes. `parsed` is the number in each text, or NaN.

    Plain spellings of one answer are one level: Pos and positive, or 1 and 1.0.
    """
    spellings: dict[_Key, list[tuple[str, int]]] = {}
    keys = []
    answers = answer_keys(column.texts) if len(column.texts) <= _MOST_SPELLINGS else column.texts
    for text, answer, number, times in zip(column.texts, answers, parsed, column.frequencies(), strict=True):
        if np.isnan(number) or abs(number) >= 1e15:
            keys.append((np.inf, _natural(answer)))
        else:
            keys.append((number, ""))
            if number % 1 == 0 and not text.isdigit():
                text = cell_text(number)
        spellings.setdefault(keys[-1], []).append((text, times))
    if len(spellings) > MOST_LEVELS:
        raise InputError(
            f"{table.source}, column {quote(column.name)} has {len(spellings):,} different values; the limit for "
            f"categories is {MOST_LEVELS}. Group them first; numbers can be grouped with {setting('bins')}."
        )
    names = {key: _level_name(key[1], found) for key, found in spellings.items()}
    coding = {
        text: np.inf if np.isnan(code) else code  # an answer that the codebook does not list comes last
        for text, code in table.codings.get(column.name, {}).items()
    }
    ranked = sorted(names, key=lambda key: (coding.get(names[key], 0), key[0], _natural(names[key])))
    position = {key: index for index, key in enumerate(ranked)}
    levels = tuple(names[key] for key in ranked)
    values = column.spread([position[key] for key in keys])
    doubts = near_misses(table, column) or _rare_answers(table, column, values, levels)
    return values, levels, (*_merges(column, spellings), *doubts)


def _natural(text: str) -> str:
    return natural_key(text.removesuffix("."))


def _level_name(answer: str, spellings: list[tuple[str, int]]) -> str:
    """The commonest spelling, but a whole word before an abbreviation."""

    def preference(spelling: tuple[str, int]) -> tuple[bool, bool, int, str]:
        text, times = spelling
        short_form = is_standard(answer) and canonical(text) != answer
        abbreviated = answer in ("positive", "negative", "indeterminate") and len(text) <= 5
        return short_form, abbreviated, -times, text

    return min(spellings, key=preference)[0]


def _merges(column: Column, spellings: dict[_Key, list[tuple[str, int]]]) -> list[Note]:
    merged = [sorted({text for text, _ in found}) for found in spellings.values()]
    merges = [" = ".join(map(quote, texts)) for texts in merged if len(texts) > 1]
    summary = f"In {quote(column.name)}, plain spellings and abbreviations of one answer were merged."
    return (
        [Note(summary, listing(merges, separator="; "), kind="spellings-merged", subject=column.name)] if merges else []
    )


def _may_be_no_answer(level: str) -> bool:
    """These have a warning of their own."""
    return is_non_answer(level) or (len(level) > 1 and bool(NO_ANSWER_CODE.fullmatch(level)))


def _rare_answers(table: Table, column: Column, values: np.ndarray, levels: tuple[str, ...]) -> list[Note]:
    sizes = np.bincount(values[column.codes >= 0].astype(int))
    rare = [level for level in np.flatnonzero(sizes < _RARE) if not _may_be_no_answer(levels[level])]
    if not rare or sizes.max() < 10 * _RARE:
        return []
    summary = f"{quote(column.name)} has rare answers. If they are typing slips, correct them."
    return [Note(summary, table.cite(column, np.isin(values, rare)), kind="rare-answers", subject=column.name)]
