"""A message as the page gives it: beside its field, with labels for flags, and buttons that follow its advice."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from hiddenpop.methods.planning.options import PLAN
from hiddenpop.workbench.fields import Field, Form
from hiddenpop.workbench.layout import BY_NAME, WORDS

Message = dict[str, Any]  # its field, words, fixes, and whether it is a warning

_FLAG = re.compile(r'(?<![\w-])(--[a-z][a-z0-9-]*)(?: "([^"]*)")?')
_ADVICE = re.compile(r'(--[a-z-]+) (?:"([^"]+)"|(\d{4}|age,network|network)\b)')
# A study file can ask for a plan, which the page has no fields for.
_OF_A_STUDY_FILE = {option.flag: f"the study file's plan.{option.name}" for option in PLAN.own}
_BUTTONS = {  # by flag: the button's words, and whether it adds to what the field holds
    "--missing-values": ("Declare these codes missing", True),
    "--skipped-as-no": ("Count the skipped as no", True),
    "--degree": ("Use {} as the network size", False),
    "--site": ("Use {} as the site", False),
    "--categorical": ("Treat {} as categories", True),
    "--numeric": ("Treat {} as a number", True),
    "--standardise-to": ("Standardise to {}", False),
    "--standardise-on": ("Standardise on {}", False),
}


def place(text: str, form: Form, fields: Sequence[Field], otherwise: str) -> Message:
    """`otherwise` is where it goes if it is about no field."""
    warning = bool(getattr(text, "warning", False))
    tagged = re.fullmatch(r"<([\w.]+)>(.*)", text, re.DOTALL)
    prefix = re.match(r"\[(\w+)\] |study\.toml\W+(\w+)", text)
    section = prefix and (prefix[1] or prefix[2]).replace("acts", "r0")
    by_flag = _by_flag(fields, form, section)
    words = tagged[2] if tagged else re.sub(r"^\[\w+\] ", "", text)
    if "--skipped-as-no" in words and _is_of_an_indicator(words, form):
        by_flag["--skipped-as-no"] = BY_NAME["indicators.skipped_as_no"]
    return {
        "field": tagged[1] if tagged else _at_fault(text, form, fields, section, by_flag) or otherwise,
        "words": _labelled(words, by_flag),
        "fixes": _fixes(words, by_flag),
        "warning": warning,
    }


def hint(field: Field, fields: Sequence[Field]) -> str:
    return _labelled(field.hint, _by_flag(fields, {}, field.section))


def _by_flag(fields: Sequence[Field], form: Form, section: str | None) -> dict[str, Field]:
    """Where sections share a flag: the message's own, then reading and estimating, then one that is in use."""
    in_use = {name.partition(".")[0] for name, texts in form.items() if any(texts)}

    def rank(field: Field) -> tuple[bool, ...]:
        return field.section == section, field.section in ("survey", "estimates"), field.section in in_use

    best_first = sorted(fields, key=rank, reverse=True)
    return {field.option.flag: field for field in reversed(best_first)}


def _is_of_an_indicator(words: str, form: Form) -> bool:
    """The advice names a new column or else an indicator, and each has its own field."""
    advised = re.search(r'--skipped-as-no "([^"]+)"', words)
    if not advised or not (form.get("indicators.own") or form.get("indicators.questions")):
        return False
    columns = json.loads("".join(form.get("survey.define", ())) or "[]")
    return not (words.startswith(f"{advised[1]} is unknown") and advised[1] in dict(columns))


def _at_fault(
    problem: str, form: Form, fields: Sequence[Field], section: str | None, by_flag: Mapping[str, Field]
) -> str | None:
    if section == "trend" and re.match(r"\[trend\] (\d{4}|If a round|The rounds)", problem):
        return "trend.earlier"
    in_section = [field for field in fields if field.section == section]
    named = [by_flag[flag] for flag, _ in _FLAG.findall(problem) if flag in by_flag]
    filled = [field for field in in_section or fields if any(form.get(field.name, ())) and field.kind != "labels"]
    # What is quoted before any flag is the thing at fault; a flag after it is only the remedy.
    subjects = re.findall(r"'([^']+)'", problem.partition("--")[0].partition("The columns are")[0])[:1]
    holding = [field for field in filled[::-1] for subject in subjects if _holds(field, form[field.name], subject)]
    keyed = [field for field in in_section if field.option.name in problem and not field.further]
    suspects = [
        *sorted(holding, key=lambda field: field.name == "estimates.variables"),
        *named,
        *keyed,
        *(filled if in_section else ()),
        *in_section,
    ]
    return suspects[0].name if suspects else None


def _holds(field: Field, texts: list[str], subject: str) -> bool:
    if field.kind in ("text", "condition", "pairs", "own"):
        return bool(re.search(rf"(?<!\w){re.escape(subject.rstrip('.…'))}", texts[0]))
    return subject in texts


def _labelled(words: str, by_flag: Mapping[str, Field]) -> str:
    def label(match: re.Match[str]) -> str:
        flag, value = match.groups()
        if flag not in by_flag:
            return match[0].replace(flag, _OF_A_STUDY_FILE.get(flag, flag))
        return f"“{by_flag[flag].label}”" + (f": {value}" if value else "")

    for pattern, instead in WORDS["rewordings"].items():
        words = re.sub(pattern, instead, words)
    return _FLAG.sub(label, words)


def _fixes(words: str, by_flag: Mapping[str, Field]) -> list[dict[str, Any]]:
    """Each is a button that puts a text in a field."""
    fixes = []
    for flag, quoted, plain in dict.fromkeys(_ADVICE.findall(words)):
        if flag in _BUTTONS and flag in by_flag:
            (label, adds), text = _BUTTONS[flag], quoted or plain
            fixes.append({"label": label.format(text), "field": by_flag[flag].name, "text": text, "adds": adds})
    return fixes
