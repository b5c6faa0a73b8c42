"""Answers that are bands of a number, such as 18-19, 20-24 and 25+. Their codes say nothing of their size."""

from __future__ import annotations

import math
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.values.bound_spellings import plain_phrase, vocabulary
from hiddenpop.answers.values.once import once
from hiddenpop.answers.words import is_negative, is_non_answer
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Column, Table, natural_key
from hiddenpop.messages import setting

_MOST_BANDS = 30
_NUMBER = re.compile(r"([1-9]\d{0,2}(?:[ ,.]\d{3})+(?!\d)|\d+(?:[.,]\d+)?)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([ ,.]\d{3})+")
_OWN_CODE = re.compile(r"^\d+ ?[.):=] ")
_NOTHING = re.compile(r"(none|zero|cero|never|aucune?|jamais|ningun[oa]?|nenhuma?|nunca|no|khong)\b")
_AND_BEYOND = re.compile(r"\b(or|and|ou|et|o|y|e|tro)\b")


class _Band(NamedTuple):
    lower: float
    upper: float
    lower_open: bool = False
    upper_open: bool = False


_NO_ANSWER = _Band(math.nan, math.nan)


def is_labelled(table: Table, column: Column) -> bool:
    """Whether its answers are categories with codes, and not numbers of which a few have a label."""
    labels = table.labels.get(column.name, {})
    worded = sum(text in labels and not is_non_answer(labels[text]) for text in column.texts)
    return column.name in table.codings or worded > len(column.texts) / 2


def shown(table: Table, column: Column) -> list[str]:
    """Each of the column's texts as people read it."""
    labels = table.labels.get(column.name, {})
    return [labels.get(text, text) for text in column.texts]


def has_numbered_labels(table: Table, column: Column) -> bool:
    """Whether a number beside this column could mean either a code or what the labels count."""
    codes = table.codings.get(column.name, {})
    for text, label in zip(column.texts, shown(table, column), strict=True):
        code = f"{codes[text]:g}" if text in codes else text
        if set(re.findall(r"\d+", label)) - {code} and not is_non_answer(label) and not math.isnan(codes.get(text, 0)):
            return True
    return False


def are_bands(table: Table, column: Column) -> bool:
    """Whether its answers are bands, of which some have two ends."""
    bands = read_bands(table, column)
    return bands is not None and bool((bands.censored & (bands.lower > 0) & np.isfinite(bands.upper)).any())


@once
def read_bands(table: Table, column: Column) -> Bounds | None:
    """Each row's band. None unless every answer is one, no two overlap, and any codes rise with them."""
    if len(column.texts) > _MOST_BANDS:
        return None
    labels = [_OWN_CODE.sub("", label) for label in shown(table, column)]
    stated = [_number(text) for label in labels if not is_non_answer(label) for text in _NUMBER.findall(label)]
    if len(stated) < 2:
        return None
    bands = []
    for label in labels:
        if (band := _band(label, min(stated), max(stated))) is None:
            return None
        bands.append(band)
    codes = table.codings.get(column.name, {})
    rising = sorted(
        (band, codes.get(text, 0)) for band, text in zip(bands, column.texts, strict=True) if band is not _NO_ANSWER
    )
    in_order = [code for band, code in rising if band.upper > 0]
    if any(_overlap(one, other) for (one, _), (other, _) in pairwise(rising)):
        return None
    if in_order not in (sorted(in_order), sorted(in_order, reverse=True)):  # as with months, and then years
        return None
    lower, upper, lower_open, upper_open = map(column.spread, zip(*bands, strict=True))
    return Bounds(lower, upper, lower_open == 1, upper_open == 1)


def _overlap(one: _Band, other: _Band) -> bool:
    """Bands such as 0-5 and 5-10 may touch. A single number may not lie on another band's end."""
    if one == other or one.upper < other.lower:
        return False
    apart = one.upper_open or other.lower_open or (one.lower < one.upper and other.lower < other.upper)
    return one.upper > other.lower or not apart


def _number(text: str) -> float:
    return float(re.sub(r"\D", "", text) if _THOUSANDS.fullmatch(text) else text.replace(",", "."))


def _band(label: str, lowest: float, highest: float) -> _Band | None:
    """`lowest` and `highest` are the extreme numbers in the column's labels."""
    if is_non_answer(label):
        return _NO_ANSWER
    pieces = _NUMBER.split(label)
    numbers, words = list(map(_number, pieces[1::2])), list(map(plain_phrase, pieces[::2]))
    if not numbers:
        return _Band(0, 0) if is_negative(label) or _NOTHING.match(words[0]) else None
    if len(numbers) == 2 and numbers[0] < numbers[1]:
        return _Band(numbers[0], numbers[1], _sign(words[0], "before") == ">", _sign(words[1], "before") == "<")
    if len(numbers) > 1 or words[0].endswith("-"):
        return None
    (number,) = numbers
    sign = _sign(words[0], "before") or _sign(words[1], "after")
    if not sign and _AND_BEYOND.search(words[1]):  # "35 or older": its place among the bands tells which way
        sign = {lowest: "<=", highest: ">="}.get(number, "")
    if sign.startswith("<"):
        return _Band(0, number, upper_open=sign == "<")
    return _Band(number, math.inf if sign else number, lower_open=sign == ">")


def _sign(words: str, place: str) -> str:
    """Of the phrases that stand before or after a number, the longest that these words end with."""
    found = (
        (len(phrase), sign)
        for sign, phrases in vocabulary()[place].items()
        for phrase in phrases
        if re.search(rf"(?<![a-z]){re.escape(phrase)}[ $€£]*$", words) or (words.startswith(phrase) and phrase == "+")
    )
    return max(found, default=(0, ""))[1]


def band_names(table: Table, column: Column) -> str:
    return listing(map(quote, sorted(shown(table, column), key=natural_key)), _MOST_BANDS)


def not_a_number(table: Table, column: Column) -> InputError:
    """The error for categories where a number is needed."""
    return InputError(
        f"{table.home(column).source}, column {quote(column.name)} holds the bands {band_names(table, column)}, "
        f"and their codes are not numbers. Name the bands that you mean, as in \"x in ('A', 'B')\", "
        f"or give each a number with {setting('recode')}. If the codes are the points of a scale, use score(...)."
    )
