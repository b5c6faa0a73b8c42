"""A column's texts as the levels of a categorical variable."""

from __future__ import annotations

import re

import numpy as np

from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Column, Table
from hiddenpop.results import Note

MOST_LEVELS = 100
_RARE = 5


def read_categories(
    table: Table, column: Column, parsed: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...], tuple[Note, ...]]:
    """Levels in natural order. Spellings that differ only in case, or as 1 and 1.0 do, are one level."""
    spellings: dict[tuple[float, str], list[tuple[int, str]]] = {}
    keys = []
    notes: tuple[Note, ...] = ()
    for text, number, times in zip(column.texts, parsed, column.frequencies(), strict=True):
        if np.isnan(number) or abs(number) >= 1e15:
            keys.append(
                (np.inf, re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), text.casefold().removesuffix(".")))
            )
        else:
            keys.append((number, ""))
            if number % 1 == 0 and not text.isdigit():
                text = cell_text(number)
        spellings.setdefault(keys[-1], []).append((-times, text))
    if len(spellings) > MOST_LEVELS:
        raise InputError(
            f"{table.source}, column {quote(column.name)} has {len(spellings):,} different values; the limit for "
            f"categories is {MOST_LEVELS}. Group them first; numbers can be grouped with --bins."
        )
    coding = table.codings.get(column.name, {})
    ranked = sorted(spellings, key=lambda key: (coding.get(spellings[key][0][1], 0), key))
    position = {key: index for index, key in enumerate(ranked)}
    levels = tuple(min(spellings[key])[1] for key in position)
    merged = [sorted({text for _, text in found}) for found in spellings.values()]
    if merges := [" = ".join(map(quote, texts)) for texts in merged if len(texts) > 1]:
        summary = (
            f"In {quote(column.name)}, spellings that differ only in letter case, zeros or a full stop were merged."
        )
        notes = (*notes, Note(summary, listing(merges, separator="; ")))
    values = column.spread([position[key] for key in keys])
    sizes = np.bincount(values[column.codes >= 0].astype(int))
    if sizes.min() < _RARE <= sizes.max() / 10:
        summary = f"{quote(column.name)} has rare answers. If they are typing slips, correct them."
        notes = (*notes, Note(summary, table.cite(column, np.isin(values, np.flatnonzero(sizes < _RARE)))))
    return values, levels, notes
