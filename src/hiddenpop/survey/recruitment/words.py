"""The word lists of words.toml, as patterns."""

from __future__ import annotations

import re
import tomllib
from importlib import resources

from hiddenpop.files.values.answers import unaccented

_LISTS = tomllib.loads(resources.files(__package__).joinpath("words.toml").read_text("utf-8"))
_PATTERNS = {name: re.compile("|".join(entries)) for name, entries in _LISTS.items()}
_QUESTION_NUMBER = re.compile(r"^[a-z]{0,3}\d+[a-z]? (?=\D)")


def _words(text: str) -> str:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.split(r"[\W_]+", unaccented(parted.casefold()))).strip()


def says(kind: str, answer: str) -> bool:
    """Whether the whole answer is in the list."""
    return bool(_PATTERNS[kind].fullmatch(_words(answer)))


def is_called(kind: str, name: str) -> bool:
    """Whether the column's whole name, but for a question number such as q12, is in the list."""
    return bool(_PATTERNS[kind].fullmatch(_QUESTION_NUMBER.sub("", _words(name))))


def mentions(kind: str, name: str) -> bool:
    return bool(_PATTERNS[kind].search(_words(name)))
