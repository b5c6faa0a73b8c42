"""A message is words, and the settings that it names. Each front end spells those settings its own way.

    Message(f"Name its column with {setting('degree')}.")

names an argument in Python, a flag on the command line, a key beside a study file, and a field in the workbench.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

SLOT = "\ufdd0"  # stands on each side of a setting in a template. It is no character, and `tidy` takes it out of cells


@dataclass(frozen=True)
class Setting:
    """A key of the study. With a value, it is a change that the user can make."""

    key: str
    value: Any = None
    section: str = ""  # of the study file, where the key alone does not tell

    @property
    def slot(self) -> str:
        """Its place in a template."""
        return SLOT + json.dumps([self.key, self.value, self.section]) + SLOT


Wording = Callable[[Setting], str]


def setting(key: str, value: object = None, section: str = "") -> str:
    """A setting's place in a template."""
    return Setting(key, value, section).slot


def as_argument(named: Setting) -> str:
    return f"`{named.key}`" if named.value is None else f"{named.key}={_literal(named.value)}"


def _literal(value: object) -> str:
    return repr(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)


class Message(str):
    """As a string, it is worded for Python. Whoever needs to know what it says asks its attributes."""

    template: str
    parts: tuple[str | Setting, ...]
    kind: str  # such as "lopsided-seeds"
    subject: str  # the column, condition, file or the like that it concerns
    place: str  # the section of the study that it arose in, or "section.key"

    def __new__(cls, template: str, *, kind: str = "", subject: str = "", place: str = "") -> Self:
        template = template_of(template)
        parts = tuple(_part(piece) if at % 2 else piece for at, piece in enumerate(template.split(SLOT)))
        message = super().__new__(cls, _joined(parts, as_argument))
        message.template, message.parts = template, parts
        message.kind, message.subject, message.place = kind, subject, place
        return message

    def worded(self, wording: Wording) -> str:
        return _joined(self.parts, wording)

    def changed(self, prefix: str = "", settings: Wording | None = None, **attributes: Any) -> Self:
        """A copy with words before it, other `settings` in its template, or other attributes."""
        copy = self._reworded(prefix, settings) if prefix or settings else self._with_words(self)
        vars(copy).update(attributes)
        return copy

    def _reworded(self, prefix: str, settings: Wording | None) -> Self:
        return self._with_words(Message(prefix + (self.worded(settings) if settings else self.template)))

    def _with_words(self, words: Message) -> Self:
        copy = str.__new__(type(self), words)
        vars(copy).update(vars(self), template=words.template, parts=words.parts)
        return copy

    def within(self, section: str, keys: Collection[str]) -> Self:
        """A copy in which these `keys` are those of one section of the study, where it arose."""

        def placed(named: Setting) -> str:
            return (replace(named, section=section) if named.key in keys and not named.section else named).slot

        return self.changed(settings=placed, place=self.place or section)

    @property
    def settings(self) -> tuple[Setting, ...]:
        return tuple(part for part in self.parts if isinstance(part, Setting))

    @property
    def fix(self) -> tuple[Setting, ...]:
        """The changes to the study that it offers."""
        return tuple(named for named in self.settings if named.value is not None)


def together(values: Sequence[Any]) -> Any:
    """Values of one setting as one: lists and tables are joined, and otherwise the last stands."""
    if isinstance(values[-1], list):
        return list(dict.fromkeys(item for value in values for item in value or ()))
    if isinstance(values[-1], dict):
        return {key: item for value in values for key, item in (value or {}).items()}
    return values[-1]


def template_of(text: str) -> str:
    """A message as it can be put inside another, with its settings still settings."""
    return text.template if isinstance(text, Message) else text


def _part(slot: str) -> str | Setting:
    try:
        return Setting(*json.loads(slot))
    except (ValueError, TypeError):  # the mark came in with a file's name or the like
        return slot


def _joined(parts: tuple[str | Setting, ...], wording: Wording) -> str:
    return "".join(part if isinstance(part, str) else wording(part) for part in parts)
