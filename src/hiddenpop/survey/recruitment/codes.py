"""Ids and coupons as text, the placeholders that stand for none, and the word lists of words.toml."""

from __future__ import annotations

import re
import tomllib
from importlib import resources

from hiddenpop.spellings import words_of

SEED_MARKS = frozenset(["seed", "0", "-1", "none", "-"])
_AS_FLOAT = re.compile(r"((?:.*: )?-?\d+)[.,]0+")  # a code may have its site in front
_NO_NUMBER = re.compile(r"-\d{1,4}|\W+")
_REPEATED_DIGITS = re.compile(r"9{2,}[78]?|8{2,}|7{2,}")
_LISTS = tomllib.loads(resources.files(__package__).joinpath("words.toml").read_text("utf-8"))
_PATTERNS = {name: re.compile("|".join(entries)) for name, entries in _LISTS.items()}
_QUESTION_NUMBER = re.compile(r"^[a-z]{0,3}\d+[a-z]? (?=\D)")


def loose(code: str) -> str:
    """A code without what typing and spreadsheets add: letter case, and the ".0" of a float."""
    whole = _AS_FLOAT.fullmatch(code)
    return (whole[1] if whole else code).casefold()


def without_site(code: str) -> str:
    return code.rpartition(": ")[2]


def means_none(code: str) -> bool:
    """Whether it is a placeholder on its face: 0000, xxx, -9, none."""
    plain = without_site(loose(code))
    return bool(_NO_NUMBER.fullmatch(plain)) or says("no_code", plain)


def may_mean_none(code: str) -> bool:
    """Whether it is a placeholder, or a number such as 999 that may be either that or a real code."""
    return means_none(code) or bool(_REPEATED_DIGITS.fullmatch(without_site(loose(code))))


def says(kind: str, answer: str) -> bool:
    """Whether the whole answer is in the list."""
    return bool(_PATTERNS[kind].fullmatch(words_of(answer)))


def is_called(kind: str, name: str) -> bool:
    """Whether the column's whole name, but for a question number such as q12, is in the list."""
    return bool(_PATTERNS[kind].fullmatch(_QUESTION_NUMBER.sub("", words_of(name))))


def mentions(kind: str, name: str) -> bool:
    return bool(_PATTERNS[kind].search(words_of(name)))
