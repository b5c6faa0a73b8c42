"""What a form's name for a language, such as "Français (fr)" or "Arabic", says about it."""

from __future__ import annotations

import unicodedata
from contextlib import suppress
from functools import cache

from babel import Locale, UnknownLocaleError

from hiddenpop.collect.questionnaire.xform import Form

_ENGLISH = Locale("en")


def key_of(language: str) -> str:
    """The name of its table in texts.toml: the code in brackets, or else its whole name."""
    return language.rpartition("(")[2].rstrip(")").strip().lower()


@cache
def code_of(language: str) -> str:
    """Empty if it cannot be told."""
    if "(" in language:
        return key_of(language)
    return next((code for code, name in _ENGLISH.languages.items() if name.lower() == key_of(language)), "")


@cache
def locale_of(language: str) -> Locale:
    with suppress(ValueError, UnknownLocaleError):
        return Locale.parse(code_of(language).partition("-")[0])
    return _ENGLISH


def runs_right_to_left(form: Form, language: str) -> bool:
    """By the letters of its questions, since a language may have no code, or be written in two scripts."""
    labels = (item.texts["label"] for item in form.items)
    words = "".join(
        part for label in labels for part in label.get(language, label.get("", [])) if isinstance(part, str)
    )
    directions = [unicodedata.bidirectional(letter) for letter in words]
    return directions.count("R") + directions.count("AL") > directions.count("L")
