"""A message as the page gives it: beside its field, with labels for settings, and buttons that make its fixes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from hiddenpop.messages import Message, Setting, setting
from hiddenpop.options.wording import as_key
from hiddenpop.workbench.fields import Field, Form, typed
from hiddenpop.workbench.layout import BY_NAME, WORDS

Placed = dict[str, Any]  # its field, words, fixes, and whether it is a warning

_BUTTONS = {  # by key: the button's words, and whether it adds to what the field holds
    "missing_values": ("Declare these codes missing", True),
    "skipped_as_no": ("Count the skipped as no", True),
    "hiv_positive": ("Use this for who has HIV", False),
    "degree": ("Use {} as the network size", False),
    "site": ("Use {} as the site", False),
    "categorical": ("Treat {} as categories", True),
    "numeric": ("Treat {} as a number", True),
    "standardise_to": ("Standardise to {}", False),
    "standardise_on": ("Standardise on {}", False),
}


def place(message: Message, form: Form, fields: Sequence[Field], otherwise: str) -> Placed:
    """`otherwise` is where it goes if it is about no field."""
    message = message.changed(settings=_one_meaning)
    section = "r0" if message.place == "acts" else message.place
    by_key = _by_key(fields, form, section)
    at_fault = (
        message.place
        if "." in message.place or message.kind == "no-file"
        else _at_fault(message, form, fields, section, by_key)
    )
    return {
        "field": at_fault or otherwise,
        "words": message.worded(partial(_as_label, by_key)),
        "fixes": _fixes(message, by_key),
        "warning": bool(getattr(message, "warning", False)),
    }


def _one_meaning(named: Setting) -> str:
    """Each meaning is a key of its own, with its own field."""
    if named.key == "meanings" and named.value and not named.section:
        return " and ".join(setting(key, text, "meanings") for key, text in named.value.items())
    return named.slot


def hint(field: Field, fields: Sequence[Field]) -> str:
    return Message(field.hint).worded(partial(_as_label, _by_key(fields, {}, field.section)))


def _by_key(fields: Sequence[Field], form: Form, section: str) -> dict[str, Field]:
    """Where sections share a key: the message's own, then reading and estimating, then one that is in use."""
    in_use = {name.partition(".")[0] for name, texts in form.items() if any(texts)}

    def rank(field: Field) -> tuple[bool, ...]:
        return field.section == section, field.section in ("survey", "estimates"), field.section in in_use

    best_first = sorted(fields, key=rank, reverse=True)
    return {field.option.name: field for field in reversed(best_first)}


def _field_of(named: Setting, by_key: Mapping[str, Field]) -> Field | None:
    return BY_NAME.get(named.section) or BY_NAME.get(f"{named.section}.{named.key}") or by_key.get(named.key)


def _at_fault(
    message: Message, form: Form, fields: Sequence[Field], section: str, by_key: Mapping[str, Field]
) -> str | None:
    """The field that holds its subject; else one that it names; else one of its section."""
    in_section = [field for field in fields if field.section == section]
    filled = [field for field in in_section or fields if any(form.get(field.name, ())) and field.kind != "labels"]
    holding = [field for field in filled[::-1] if message.subject and _holds(field, form[field.name], message.subject)]
    suspects = [
        *sorted(holding, key=lambda field: field.name == "estimates.variables"),
        *filter(None, (_field_of(named, by_key) for named in message.settings)),
        *(filled if in_section else ()),
        *in_section,
    ]
    return suspects[0].name if suspects else None


def _holds(field: Field, texts: list[str], subject: str) -> bool:
    if field.kind in ("text", "condition", "pairs", "own"):
        return bool(re.search(rf"(?<!\w){re.escape(subject)}", texts[0]))
    return subject in texts


def _as_label(by_key: Mapping[str, Field], named: Setting) -> str:
    if not (field := _field_of(named, by_key)):
        return WORDS["settings"].get(named.key) or f"the study file's {as_key(named)}"
    is_for_this_field = named.value is not None and field.option.name == named.key
    return f"“{field.label}”" + (f": {typed(named.value)}" if is_for_this_field else "")


def _fixes(message: Message, by_key: Mapping[str, Field]) -> list[dict[str, Any]]:
    """Each is a button that puts a text in a field."""
    fixes = []
    for fix in message.fix:
        if fix.key in _BUTTONS and (field := _field_of(fix, by_key)):
            (label, adds), text = _BUTTONS[fix.key], typed(fix.value)
            fixes.append({"label": label.format(text), "field": field.name, "text": text, "adds": adds})
    return fixes
