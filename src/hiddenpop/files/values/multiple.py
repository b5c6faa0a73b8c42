"""Select-multiple answers: the options that each cell holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from hiddenpop.errors import InputError, quote, suggest
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Choices, Column, Table, tidy

MOST_OPTIONS = 100
_COMMA = re.compile(r",(?![^()]*\))")  # but not inside brackets, as in "opioids (heroin, opium)"
_CODES = re.compile(r"-?[0-9]+(?:[ ,;|.]+-?[0-9]+)*[ ,;|]*")


def chosen(table: Table, column: Column, option: object) -> np.ndarray:
    """By row, 1 if the answer holds the option, 0 if not, and NaN if there is no answer.

    The option is named by its code or its label. A column not known as select-multiple is split as if it were.
    """
    choices = table.multiples.get(column.name) or read_choices(table, column)
    wanted = tidy(cell_text(option))
    for names in (list(choices.options), list(choices.options.values())):
        for code, name in zip(choices.options, names, strict=True):
            if name.casefold() == wanted.casefold():
                return holding(column, choices, code)
    hint = suggest(wanted, list(choices.options.values()))
    raise InputError(f"{quote(wanted)} is not an option of {quote(column.name)}. {hint}")


def holding(column: Column, choices: Choices, code: str) -> np.ndarray:
    return column.spread([code in choices.held[text] for text in column.texts])


def read_choices(table: Table, column: Column, known: Mapping[str, str] | None = None) -> Choices:
    """Split a column's texts into options, overlooking letter case. `known` holds a codebook's codes and labels."""
    known = known or {}
    codes = {name.casefold(): code for code, name in known.items()} | {code.casefold(): code for code in known}
    parts = [
        [text] if text.casefold() in codes else split
        for text, split in zip(column.texts, split_answers(column.texts, spaced=_all_single_words(known)), strict=True)
    ]
    spellings = Counter(part for split in parts for part in split)
    for spelling in sorted(spellings, key=lambda spelling: (-spellings[spelling], spelling)):
        codes.setdefault(spelling.casefold(), spelling)
    unlisted = sorted(set(codes.values()) - set(known), key=_natural)
    if len(unlisted) > MOST_OPTIONS:
        raise InputError(
            f"{table.source}, column {quote(column.name)} splits into {len(unlisted):,} different options; the limit "
            f"for a select-multiple question is {MOST_OPTIONS}. Free text must be coded into options first."
        )
    held = [frozenset(codes[part.casefold()] for part in split) for split in parts]
    return Choices({**known, **{code: code for code in unlisted}}, dict(zip(column.texts, held, strict=True)))


def split_answers(texts: Sequence[str], *, spaced: bool = False) -> list[list[str]]:
    """Split by semicolons or bars if any text has one, else by commas, else by spaces.

    Where options are known to be single words (`spaced`), or are all numbers, every one of these marks splits.
    Between numbers a point does too, since a spreadsheet turns 1,2 into 1.2.
    """
    if all(_CODES.fullmatch(text) for text in texts):
        return [[str(int(code)) for code in re.findall(r"-?[0-9]+", re.sub(r"\.0$", "", text))] for text in texts]
    if any(";" in text or "|" in text for text in texts):
        mark = re.compile("[;|]")
    else:
        mark = _COMMA if any(_COMMA.search(text) for text in texts) else re.compile(" ")
    parts = [[part.strip() for part in mark.split(text) if part.strip()] for text in texts]
    words = {part.casefold() for split in parts for part in split if not re.search("[ ,]", part)}

    def pieces(part: str) -> list[str]:
        """A part made wholly of other options was typed with another mark."""
        found = part.replace(",", " ").split()
        return found if spaced or words.issuperset(word.casefold() for word in found) else [part]

    return [[piece for part in split for piece in pieces(part)] for split in parts]


def _all_single_words(known: Mapping[str, str]) -> bool:
    return bool(known) and not any(" " in name for name in (*known, *known.values()))


def _natural(text: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), text.casefold())
