"""The page's fields, what each becomes in a study file, and which of them a problem is about."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hiddenpop import spellings
from hiddenpop.errors import InputError, Problems, quote

Form = Mapping[str, list[str]]  # what was entered, by field


@dataclass(frozen=True)
class Field:
    name: str  # section.key
    label: str
    kind: str = "text"  # or column, columns, tick, choice
    hint: str = ""
    parse: Callable[[list[str]], object] | None = None
    choices: tuple[str, ...] = ()

    def value(self, texts: list[str]) -> object:
        try:
            return self.parse(texts) if self.parse else texts if self.kind == "columns" else texts[0]
        except (ValueError, OverflowError):
            raise InputError(f"<{self.name}>{quote(texts[0])} cannot be read. {self.hint}") from None


def _number(texts: list[str]) -> float:
    return float(texts[0].replace(",", "."))


def _each(parse: Callable[[list[str]], object]) -> Callable[[list[str]], object]:
    return lambda texts: parse([part.strip() for part in texts[0].split(";")])


GROUPS = {
    "Columns": (
        Field("survey.id", "Respondent's id", "column"),
        Field("survey.recruiter", "Recruiter's id", "column", "Give this, or else the coupons."),
        Field("survey.coupon", "Coupon redeemed", "column"),
        Field("survey.degree", "Network size", "column"),
        Field("survey.date", "Interview date", "column"),
        Field("survey.site", "Site", "column", "Only if the file holds several."),
        Field("survey.coupons", "Coupons issued", "columns"),
    ),
    "How the file is read": (
        Field("survey.missing_values", "Codes for no answer", hint="Such as: refused, age=99", parse=spellings.names),
        Field(
            "survey.define",
            "New yes-or-no columns",
            hint="Such as: young=age < 25; north=city == 'Hue'",
            parse=_each(spellings.conditions),
        ),
        Field("survey.sheet", "Sheet", hint="Or an R data frame, or a REDCap event."),
        Field("survey.encoding", "Encoding", hint="Such as cp1258."),
        Field("survey.decimal", "Decimal mark", "choice", choices=(".", ",")),
        Field("survey.date_order", "Order in dates", "choice", "dmy puts the day first.", choices=("dmy", "mdy")),
        Field(
            "survey.site_sizes",
            "Population of each site",
            hint="Such as: Hue=4000, Vinh=2500",
            parse=spellings.named_counts,
        ),
    ),
    "Estimates": (
        Field("estimates.variables", "Variables", "columns", "Ids, contacts and free text start unticked."),
        Field("estimates.by", "Subgroups", "column"),
        Field("estimates.population_size", "Population size, if known", hint="Such as 30000.", parse=spellings.whole),
        Field(
            "estimates.bins",
            "Cut numbers into groups",
            hint="Such as: age=25,35; income=5",
            parse=_each(spellings.named_numbers),
        ),
        Field("estimates.rake", "Known shares", hint="Such as: age=<25:0.4, 25+:0.6", parse=_each(spellings.targets)),
        Field(
            "estimates.missing_degree",
            "Missing network sizes",
            "choice",
            "They get the mean unless you choose.",
            choices=("mean", "max", "drop"),
        ),
        Field("report.title", "Title of the report"),
    ),
    "Cleaning": (
        Field("clean.seeds", "Leave out the seeds", "tick", parse=lambda _: "drop"),
        Field("clean.age", "Age, to leave out the young", "column"),
        Field("clean.min_age", "Youngest age kept", hint="18 unless you give another.", parse=_number),
        Field("clean.contacts", "Contact, to leave out repeats", "column"),
        Field("clean.ip", "IP code", "column", "Repeats are left out only in a comparison."),
        Field("clean.minutes", "Minutes taken", "column", "The same for those under 3."),
        Field("clean.exclude", "Also leave out where", hint="Such as: city == 'Hue' and age > 70"),
    ),
    "Population size and age bias": (
        Field(
            "size.multiplier",
            "Service or object counts",
            hint="A yes-or-no column and its true count: tested=14000",
            parse=spellings.named_counts,
        ),
        Field(
            "size.capture",
            "Capture-recapture",
            hint="First count, second count, both: 900, 800, 25",
            parse=spellings.numbers,
        ),
        Field(
            "size.prior_median",
            "Your guess before the survey",
            hint="Such as 20000. It turns on SS-PSE.",
            parse=spellings.whole,
        ),
        Field("age_bias.variable", "Variable to check for age bias", "column"),
        Field("age_bias.age", "Age, for that check", "column"),
    ),
    "Regression": (
        Field(
            "regress.outcome",
            "Outcome",
            "column",
            "A number, or two categories. Make others under “How the file is read”.",
        ),
        Field("regress.predictors", "Predictors", "columns"),
    ),
    "Partners": (
        Field("r0.partners", "Number of partners", "column", "With the acts, this gives R0."),
        Field("egos.wanted", "Describe the partners", "tick", "From columns such as p1_age and p2_age."),
        Field("r0.acts", "Acts with each partner", "columns"),
        Field("mixing.attributes", "Mixing of recruiters and recruits, by", "columns"),
    ),
}
IMPACT = (
    Field("impact.syringes", "Future syringes", hint="A multiple of the last year's, such as 1.5.", parse=_number),
    Field("impact.condoms", "Future condoms", hint="A multiple of the last year's, such as 0.5.", parse=_number),
    Field(
        "impact.survey_group",
        "Fit the survey above, as this group",
        hint="Optional: msm, idu (people who inject), or ksw or ssw (karaoke or street sex workers).",
    ),
    Field("impact.survey_year", "Year of that survey", hint="Such as 2009.", parse=spellings.whole),
    Field("impact.survey_variable", "Its HIV variable", hint="hiv unless you give another."),
)
SURVEY = tuple(field for fields in GROUPS.values() for field in fields)
READING = tuple(field for field in SURVEY if field.name.startswith("survey."))


def sections(form: Form, fields: Iterable[Field]) -> dict[str, dict[str, Any]]:
    """The filled fields, by section and key."""
    found: dict[str, dict[str, Any]] = {}
    problems = Problems()
    for field in fields:
        if texts := [text.strip() for text in form.get(field.name, ()) if text.strip()]:
            with problems.gather():
                section, key = field.name.split(".")
                found.setdefault(section, {})[key] = field.value(texts)
    problems.raise_any()
    return found


def study_content(form: Form, file: str, *, simulated: bool) -> dict[str, Any]:
    content: dict[str, Any] = sections(form, SURVEY)
    content.setdefault("survey", {})["file"] = file
    content.setdefault("report", {})["simulated"] = simulated
    needed = {
        "estimates": ("variables",),
        "regress": ("outcome", "predictors"),
        "r0": ("partners", "acts"),
        "age_bias": ("variable",),
    }
    content.setdefault("estimates", {})
    if lacking := [
        f"{name}.{key}" for name, keys in needed.items() if name in content for key in keys if key not in content[name]
    ]:
        raise InputError(*(f"<{name}>Choose a column here." for name in lacking))
    if model := content.get("regress"):
        content["regress"] = [
            {"formula": f"`{model['outcome']}` ~ " + " + ".join(f"`{name}`" for name in model["predictors"])}
        ]
    if "r0" in content:
        content["acts"] = content["r0"]
    if "egos" in content:
        content["egos"] = {"partners": content["r0"]["partners"]} if "r0" in content else {}
    return content


def place(problem: str, form: Form, fields: Iterable[Field], otherwise: str) -> tuple[str, str]:
    """The field that a problem is about, and its words with the flags of the command line turned into labels."""
    if tagged := re.fullmatch(r"<([\w.]+)>(.*)", problem, re.DOTALL):
        return tagged[1], tagged[2]
    prefix = re.match(r"\[(\w+)\] |study\.toml\W+(\w+)", problem)
    section = prefix and (prefix[1] or prefix[2]).replace("acts", "r0")
    own = [field for field in fields if field.name.startswith(f"{section}.")]
    by_flag = {"--" + field.name.split(".")[1].replace("_", "-"): field for field in reversed([*own, *fields])}
    named = [by_flag[flag] for flag in re.findall(r"--[a-z-]+", problem) if flag in by_flag]
    filled = [field for field in own or fields if any(form.get(field.name, ()))]
    # What is quoted before any flag is the thing at fault; a flag after it is only the remedy.
    subjects = re.findall(r"'([^']+)'", problem.partition("--")[0].partition("The columns are")[0])[:1]
    holding = [field for field in filled[::-1] for subject in subjects if _holds(field, form[field.name], subject)]
    keyed = [field for field in own if field.name.split(".")[1] in problem]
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
