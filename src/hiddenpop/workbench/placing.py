"""Put each problem beside the field that it is about."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from hiddenpop.workbench.fields import Field, Form


def place(problem: str, form: Form, fields: Iterable[Field], otherwise: str) -> tuple[str, str]:
    """The field that a problem is about, and its words with the flags of the command line turned into labels."""
    if tagged := re.fullmatch(r"<([\w.]+)>(.*)", problem, re.DOTALL):
        return tagged[1], tagged[2]
    prefix = re.match(r"\[(\w+)\] |study\.toml\W+(\w+)", problem)
    section = prefix and (prefix[1] or prefix[2]).replace("acts", "r0")
    own = [field for field in fields if field.section == section]
    by_flag = {field.option.flag: field for field in reversed([*own, *fields])}
    named = [by_flag[flag] for flag in re.findall(r"--[a-z-]+", problem) if flag in by_flag]
    filled = [field for field in own or fields if any(form.get(field.name, ()))]
    # What is quoted before any flag is the thing at fault; a flag after it is only the remedy.
    subjects = re.findall(r"'([^']+)'", problem.partition("--")[0].partition("The columns are")[0])[:1]
    holding = [field for field in filled[::-1] for subject in subjects if _holds(field, form[field.name], subject)]
    keyed = [field for field in own if field.option.name in problem]
    words = re.sub(r"--[a-z-]+( A,B,C)?", lambda flag: _label(flag[0], by_flag), re.sub(r"^\[\w+\] ", "", problem))
    words = re.sub(r"Make one with: hiddenpop.*", "Download one above, and edit it.", words)
    suspects = [
        *sorted(holding, key=lambda field: field.name == "estimates.variables"),
        *named,
        *keyed,
        *(filled if own else ()),
        *own,
    ]
    return suspects[0].name if suspects else otherwise, words


def _holds(field: Field, texts: list[str], subject: str) -> bool:
    return (
        bool(re.search(rf"(?<!\w){re.escape(subject.rstrip('.…'))}", texts[0]))
        if field.kind == "text"
        else subject in texts
    )


def _label(flag: str, by_flag: Mapping[str, Field]) -> str:
    field = by_flag.get(flag.split()[0])
    return f"“{field.label}”" if field else flag
