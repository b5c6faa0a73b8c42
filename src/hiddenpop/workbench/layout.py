"""Which fields the page has, and under which headings."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from hiddenpop.methods.catalogue import METHODS
from hiddenpop.models.impact.options import IMPACT_RUN
from hiddenpop.options import reading
from hiddenpop.options.estimation import ESTIMATES
from hiddenpop.options.option import COLUMN, COLUMNS, FILE, NUMBER, SWITCH, TEXT, Kind, Option
from hiddenpop.options.outputs import REPORT
from hiddenpop.workbench.fields import Field

WORDS = tomllib.loads(Path(__file__).with_name("labels.toml").read_text("utf-8"))

_PAIRS = {
    "survey.site_sizes": ("site", "Site", "text", "People"),
    "survey.define": ("text", "Name", "condition", "Yes for whom"),
    "estimates.bins": ("column", "Column", "text", "Cut at, such as 25 or 25,35"),
    "cascade.size": ("site", "Site, if any", "text", "Size,lower,upper"),
    "indicators.questions": ("question", "Question", "condition", "Yes for whom"),
}
_HELP = {
    "survey.degree": "If it was asked in parts, a button offers their sum.",
    "estimates.variables": "Ids, contacts and free text start unticked.",
    "estimates.by": "Choose more than one to cross them. Cut a number, such as age, into groups first.",
    "cascade.size": "Gives numbers of people. Write it as 30000,22000,41000. Without it, the size estimate is used.",
    "indicators.questions": "Add each question that your survey asked. Every indicator that they allow is estimated.",
}
# These name columns of some other table, so the survey's menus would not do.
_TYPED = {"size.lists_site", "mixing.pair", "mixing.cluster", "mixing.by"} | {
    f"egos.{key}" for key in ("attributes", "slots", "partner_age", "first_sex", "last_sex")
}
_PROMINENT = {"survey.codebook", "indicators.questions", "indicators.own", "size.lists", "trend.variables"}


def _fields(section: str, options: Iterable[Option]) -> list[Field]:
    """Those with a label. An option of reading or estimating is shown again only if labels.toml names it there."""
    labels, found = WORDS["fields"].get(section, {}), []
    for option in options:
        name = f"{section}.{option.name}"
        repeats = section not in ("survey", "estimates") and option in (*reading.READING, *ESTIMATES)
        if label := labels.get(option.name, "" if repeats else option.label):
            control = "pairs" if name in _PAIRS else "own" if name == "indicators.own" else "text" * (name in _TYPED)
            shown = replace(option, label=label, help=_HELP.get(name, option.help))
            further = option.name in labels and name not in _PROMINENT
            found.append(Field(section, shown, control, _PAIRS.get(name, ()), further))
    return found


def _made(name: str, kind: Kind, label: str, help: str = "", control: str = "", *, further: bool = False) -> Field:
    """A field that is no option of a function. study_file.py turns it into the keys that it stands for."""
    section, key = name.split(".")
    return Field(section, Option(key, kind, help, label=label), control, further=further)


def _groups() -> dict[str, list[Field]]:
    of_file = _fields("survey", reading.READING)
    roles = [field for field in of_file if field.kind.startswith("column") and field.option.name != "multiple"]
    codebook = [field for field in of_file if field.option.name.startswith("codebook")]
    groups = {
        "Columns": sorted(roles, key=lambda field: field.kind == "columns"),
        "Labels": [
            *codebook,
            _made("report.names", TEXT, "Type labels", "They go over the codebook's, in the reports.", "labels"),
            _made("report.labels", TEXT, "Labels of codes", control="labels"),  # shown within the field before
        ],
        "How the file is read": [field for field in of_file if field not in (*roles, *codebook)],
        "Estimates": _fields("estimates", ESTIMATES),
        "HIV": [
            _made("meanings.hiv_positive", TEXT, "Who has HIV", "Needed only if a warning asks. Such as: test == 1"),
            _made(
                "accepted.undeclared", TEXT, "Why a question needs no change", "Your reason accepts it.", further=True
            ),
        ],
        "Cleaning": [_made("clean.seeds", Kind(str, "", lambda _: "drop", control="tick"), "Leave out the seeds")],
        "Treatment cascade": [],
        "Indicators": [],
        "Incidence": [],
        "Change between rounds": [
            _made("trend.year", NUMBER, "Year of this survey", "The survey above is the latest round."),
            _made("trend.earlier", TEXT, "Earlier rounds", "Each is read as this survey is.", "rounds"),
        ],
        "Regression": [
            _made("regress.outcome", COLUMN, "Outcome", "A number, or two categories. Make others in “New columns”."),
            _made("regress.predictors", COLUMNS, "Predictors"),
        ],
        "Partners": [
            _made("egos.wanted", SWITCH, "Describe the partners", "From columns such as p1_age and p2_age."),
            _made("mixing.file", FILE, "Table of pairs", "If it is not the survey.", further=True),
            _made("egos.file", FILE, "Table of respondents", "If it is not the survey.", further=True),
        ],
    }
    headings = {"trend": "Change between rounds", "regress": "Regression", "acts": "Partners", "egos": "Partners"}
    for method in METHODS:
        if heading := method.heading or headings.get(method.name):
            method_fields = _fields(method.name, method.own)
            if method.name in ("acts", "egos"):  # they take the partners and acts that are given for R0
                method_fields = [field for field in method_fields if field.further]
            groups.setdefault(heading, []).extend(method_fields)
    return groups | {"Report": _fields("report", REPORT)}


GROUPS = _groups()
IMPACT = _fields("impact", IMPACT_RUN)
SURVEY = tuple(field for fields in GROUPS.values() for field in fields)
READING = tuple(field for field in SURVEY if field.section == "survey")
BY_NAME = {field.name: field for field in SURVEY}
OF_A_ROUND = tuple(BY_NAME[f"survey.{key}"] for key in ("recode", "missing_values", "sheet", "encoding"))
