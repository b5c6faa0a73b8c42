"""The page's fields, and what each becomes in a study file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hiddenpop.errors import InputError, Problems, quote
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.models.impact.options import IMPACT_RUN
from hiddenpop.options import reading
from hiddenpop.options.estimation import ESTIMATES
from hiddenpop.options.option import COLUMN, COLUMNS, SWITCH, Kind, Option
from hiddenpop.options.outputs import REPORT

Form = Mapping[str, list[str]]  # what was entered, by field
_ITEM = re.compile(r"""(?:'[^']*'|"[^"]*"|[^;])+""")  # up to a semicolon that is not in quotes


@dataclass(frozen=True)
class Field:
    """An option as the page shows it."""

    section: str
    option: Option

    @property
    def name(self) -> str:
        return f"{self.section}.{self.option.name}"

    @property
    def label(self) -> str:
        return self.option.label

    @property
    def kind(self) -> str:
        """text, column, columns, tick or choice."""
        return "choice" if self.option.choices else self.option.kind.control

    @property
    def hint(self) -> str:
        return self.option.explanation + (" (Put semicolons between several.)" if self.option.kind.repeated else "")

    def value(self, texts: list[str]) -> object:
        kind = self.option.kind
        if self.kind == "columns":
            return texts
        if self.kind == "column":  # chosen from a menu, so a comma is part of its name
            return texts[0]
        try:
            if kind.parse:
                return kind.parse([item.strip() for item in _ITEM.findall(texts[0])] if kind.repeated else texts)
            return kind.type(texts[0].replace(",", ".") if kind.type is float else texts[0])
        except (ValueError, OverflowError):
            raise InputError(f"<{self.name}>{quote(texts[0])} cannot be read. {self.hint}") from None


def _labelled(section: str, options: Iterable[Option]) -> list[Field]:
    return [Field(section, option) for option in options if option.label]


def _method_fields() -> dict[str, list[Field]]:
    """Each method's labelled options, under its heading. Those of reading and estimating are shown only once."""
    groups: dict[str, list[Field]] = {}
    for method in METHODS:
        if method.heading:
            own = (option for option in method.own if option not in (*reading.READING, *ESTIMATES))
            groups.setdefault(method.heading, []).extend(_labelled(method.name, own))
    return groups


# These are no options of a function. `study_content` turns them into the keys that they stand for.
_DROP_SEEDS = Option("seeds", Kind(str, "", lambda _: "drop", control="tick"), "", label="Leave out the seeds")
_EGOS_WANTED = Option("wanted", SWITCH, "From columns such as p1_age and p2_age.", label="Describe the partners")
_OUTCOME = Option(
    "outcome", COLUMN, "A number, or two categories. Make others under “How the file is read”.", label="Outcome"
)
_PREDICTORS = Option("predictors", COLUMNS, "", label="Predictors")

_ROLES = [
    option for option in reading.READING if option.kind.control.startswith("column") and option is not reading.MULTIPLE
]
GROUPS = {
    "Columns": _labelled("survey", sorted(_ROLES, key=lambda option: option.kind is COLUMNS)),
    "How the file is read": _labelled("survey", (option for option in reading.READING if option not in _ROLES)),
    "Estimates": [*_labelled("estimates", ESTIMATES), *_labelled("report", REPORT)],
    **_method_fields(),
    "Regression": _labelled("regress", [_OUTCOME, _PREDICTORS]),
}
GROUPS["Cleaning"].insert(0, Field("clean", _DROP_SEEDS))
GROUPS["Partners"].insert(1, Field("egos", _EGOS_WANTED))
IMPACT = _labelled("impact", IMPACT_RUN)
SURVEY = tuple(field for fields in GROUPS.values() for field in fields)
READING = tuple(field for field in SURVEY if field.name.startswith("survey."))


def sections(form: Form, fields: Iterable[Field]) -> dict[str, dict[str, Any]]:
    """The filled fields, by section and key."""
    found: dict[str, dict[str, Any]] = {}
    problems = Problems()
    for field in fields:
        if texts := [text.strip() for text in form.get(field.name, ()) if text.strip()]:
            with problems.gather():
                found.setdefault(field.section, {})[field.option.name] = field.value(texts)
    problems.raise_any()
    return found


def study_content(form: Form, file: str, *, simulated: bool) -> dict[str, Any]:
    content: dict[str, Any] = sections(form, SURVEY)
    content.setdefault("survey", {})["file"] = file
    content.setdefault("report", {})["simulated"] = simulated
    needed = {method.name: [option.name for option in method.own if option.required] for method in METHODS}
    needed |= {"estimates": ["variables"], "regress": ["outcome", "predictors"]}
    content.setdefault("estimates", {})
    if lacking := [
        f"{name}.{key}" for name, keys in needed.items() if name in content for key in keys if key not in content[name]
    ]:
        raise InputError(*(f"<{name}>This is needed too." for name in lacking))
    if model := content.get("regress"):
        content["regress"] = [
            {"formula": f"`{model['outcome']}` ~ " + " + ".join(f"`{name}`" for name in model["predictors"])}
        ]
    if "r0" in content:
        content["acts"] = content["r0"]
    if "egos" in content:
        content["egos"] = {"partners": content["r0"]["partners"]} if "r0" in content else {}
    return content
