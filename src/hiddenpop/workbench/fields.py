"""A field of the page: an option, the control that shows it, and its value as text and back."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hiddenpop.errors import InputError, quote
from hiddenpop.messages import Message
from hiddenpop.options.option import ALL_CONDITIONS, CONDITION, CROSSED_COLUMNS, FILE, Option

Form = Mapping[str, list[str]]  # what was entered, by field
_ITEM = re.compile(r"""(?:'[^']*'|"[^"]*"|[^;])+""")  # up to a semicolon that is not in quotes


@dataclass(frozen=True)
class Field:
    """An option as the page shows it. The controls pairs, own, rounds and labels hold their value as JSON."""

    section: str
    option: Option
    control: str = ""  # where the option's kind does not settle it
    parts: tuple[str, ...] = ()  # of pairs: the control and label of each key, then those of each value
    further: bool = False  # shown under "More settings"

    @property
    def name(self) -> str:
        return f"{self.section}.{self.option.name}"

    @property
    def label(self) -> str:
        return self.option.label

    @property
    def kind(self) -> str:
        """text, column, columns, crossed, tick, choice, condition or file, unless it has a control of its own."""
        kind = self.option.kind
        if self.control or self.option.choices:
            return self.control or "choice"
        if kind in (CONDITION, ALL_CONDITIONS):
            return "condition"
        return {FILE: "file", CROSSED_COLUMNS: "crossed"}.get(kind, kind.control)

    @property
    def hint(self) -> str:
        if self.kind in ("condition", "pairs", "own"):  # their examples show how to type what menus give here
            return self.option.help
        return self.option.explanation + (" (Put semicolons between several.)" if self.option.kind.repeated else "")

    def value(self, texts: list[str]) -> Any:
        try:
            return self._read(texts)
        except InputError as error:
            raise InputError(*(problem.changed(place=self.name) for problem in error.problems)) from None
        except (ValueError, OverflowError):
            entered = "This" if texts[0].startswith("[") else quote(texts[0])
            raise InputError(Message(f"{entered} cannot be read. {self.option.explanation}", place=self.name)) from None

    def _read(self, texts: list[str]) -> Any:
        kind = self.option.kind
        if self.kind == "columns" or (self.kind == "crossed" and len(texts) > 1):
            return texts
        if self.kind in ("column", "crossed", "file"):  # chosen from a menu, so a comma is part of its name
            return texts[0]
        if self.kind in ("own", "rounds", "labels"):
            return json.loads(texts[0])
        if self.kind == "pairs" and kind.parse and texts[0].startswith("["):
            return kind.parse([self._pair(*pair) for pair in json.loads(texts[0])])
        if kind.parse:
            return kind.parse([item.strip() for item in _ITEM.findall(texts[0])] if kind.repeated else texts)
        return _number(texts[0]) if kind.type is float else kind.type(texts[0])

    def _pair(self, key: str, value: str) -> str:
        if not value.strip() or not (key.strip() or self.name == "cascade.size"):
            raise InputError("A row is unfinished. Fill it in, or remove it.")
        return f"{key}={value}" if key else value

    def texts(self, value: Any) -> list[str] | None:
        """What to enter to get this value of a study file; None if the field cannot hold it exactly."""
        texts = self._written(value)
        try:
            read = self.value(texts) if texts and all(texts) else None
        except InputError:
            return None
        return texts if read is not None and (read == value or [read] == value) else None

    def _written(self, value: Any) -> list[str]:
        if self.kind in ("own", "labels"):
            return [json.dumps(value)]
        if self.kind == "pairs":
            items = value.items() if isinstance(value, dict) else [("", value)]
            return [json.dumps([[key, typed(entry)] for key, entry in items])]
        if self.kind in ("columns", "crossed") and isinstance(value, list):
            return value
        separator = "; " if self.option.kind.repeated else ","
        if isinstance(value, dict):
            return [separator.join(f"{key}={typed(entry)}" for key, entry in value.items())]
        if isinstance(value, list) and all(isinstance(item, str) for item in value):
            return [separator.join(value)]
        return [typed(value)]


def _number(entered: str) -> float:
    """With either decimal mark, unless its comma could as well mark thousands."""
    as_decimal = entered.replace(",", ".")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", entered):
        raise InputError(f"{quote(entered)} can be read in two ways. Write {entered.replace(',', '')} or {as_decimal}.")
    return float(as_decimal)


def typed(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}:{typed(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ",".join(map(typed, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
