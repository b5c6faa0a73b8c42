"""A setting as a study file spells it."""

from __future__ import annotations

import json
import re
from typing import Any

from hiddenpop.messages import Setting
from hiddenpop.options.estimation import ESTIMATES
from hiddenpop.options.outputs import REPORT
from hiddenpop.options.reading import MEANINGS, READING

_SHARED = {"survey": READING, "estimates": ESTIMATES, "report": REPORT}
_SECTION_OF = {option.name: section for section, options in _SHARED.items() for option in options}
_OWN_TABLES = (MEANINGS.name, "accepted")  # their entries are the keys of a section


def section_of(named: Setting) -> str:
    """Empty for a key of a method's section that the message does not name."""
    return named.section or (named.key if named.key in _OWN_TABLES else _SECTION_OF.get(named.key, ""))


def key_lines(named: Setting) -> list[str]:
    """The lines to put under its section."""
    entries = named.value if named.key == section_of(named) else {named.key: named.value}
    return [f"{_toml_key(key)} = {_toml_value(value)}" for key, value in entries.items()]


def as_key(named: Setting) -> str:
    section = section_of(named)
    if named.value is None and named.key == section:
        return f"[{section}]"
    written = f"`{named.key}`" if named.value is None else " and ".join(key_lines(named))
    if not section:
        return written
    return (
        f"{written} under [[{section}]]" if "." in section or section == "regress" else f"{written} under [{section}]"
    )


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml_value(key)


def _toml_value(value: Any) -> str:
    """On one line, to be pasted."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(key)} = {_toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
