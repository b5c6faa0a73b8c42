"""A setting as the command line spells it: a flag or, where the command was given a study file, a key."""

from __future__ import annotations

from contextvars import ContextVar
from typing import Any

from hiddenpop.messages import Message, Setting, Wording
from hiddenpop.options.wording import as_key

_ONE_FLAG_EACH = ("define", "meanings", "questions")  # conditions may hold commas
_CHOICES = ("estimator", "interval", "date_order", "errors", "family", "method", "unanswered", "unconfirmed")
_KEYS_ALONE = ("accepted",)
_FLAGS_ALONE = ("out", "report", "format", "table", "ties")


def as_flag(named: Setting) -> str:
    """Ready to paste into any shell."""
    flag, value = "--" + named.key.replace("_", "-"), named.value
    if named.key in _KEYS_ALONE or named.section == "survey.join":
        return f"{as_key(named)} in a study file"
    if value is None or value is True:
        return flag
    year = "YEAR:" if named.section == "trend.earlier" else ""
    if isinstance(value, dict):
        entries = [f"{year}{name}={_typed(entry)}" for name, entry in value.items()]
        apart = named.key in _ONE_FLAG_EACH or any(isinstance(entry, dict | list) for entry in value.values())
        return " ".join(f'{flag} "{text}"' for text in (entries if apart else [",".join(entries)]))
    is_bare = named.key in _CHOICES or not isinstance(value, str | list)
    return f"{flag} {_typed(value)}" if is_bare else f'{flag} "{_typed(value)}"'


def as_key_or_flag(named: Setting) -> str:
    """Beside a study file, which has no key for where to write or how to print."""
    return as_flag(named) if named.key in _FLAGS_ALONE else as_key(named)


def _typed(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{old}:{new}" for old, new in value.items())
    return ",".join(map(_typed, value)) if isinstance(value, list) else str(value)


WORDING: ContextVar[Wording] = ContextVar("wording", default=as_flag)


def worded(message: Message) -> str:
    return message.worded(WORDING.get())
