"""The published figures as plain rows: figures.csv, and the sheet for UNAIDS."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hiddenpop.report.disclosure.passed import Measure, Part, Passed, Row, Shown, Unit
from hiddenpop.report.published.languages.catalogue import ENGLISH, words_in
from hiddenpop.report.published.languages.words import Words
from hiddenpop.report.published.parts import cascade, size, tables
from hiddenpop.report.published.parts.indicators import indicator_name

FORMAT = 1
COLUMNS = ["section", "figure", "group", "estimate", "lower", "upper", "status"]
COLUMNS += ["label", "site", "breakdown", "subgroup", "at", "unit", "respondents"]
_STATUS = {Shown.VALUE: "printed", Shown.UNDER: "bound", Shown.OVER: "bound", Shown.WITHHELD: "withheld"}
_SECTIONS = {Part.INDICATOR: "indicators", Part.QUESTION: "questions", Part.ROUNDS: "trend"}
_BASES = ("conditional", "unconditional", "adjusted")


def figure_rows(measures: Sequence[Measure]) -> Iterator[tuple[object, ...]]:
    """As COLUMNS. They are in English, whatever the report's language, so that a program can read them."""
    say = words_in(ENGLISH)
    for measure in measures:
        section, named = _SECTIONS.get(measure.part, measure.part.name.lower()), label(measure, say)
        key = "" if measure.key in ("figure", "hiv") else measure.key
        words = [key] if measure.part is Part.INDICATOR and key else [measure.title, measure.level, key]
        figure = ", ".join(filter(None, [*words, *(tag for tag in _BASES if tag in measure.tags)])) or named
        for row in tables.in_order(measure.rows):
            found = row.estimate
            numbers = found.value, found.lower, found.upper, _STATUS[found.shown]
            place = row.site, row.by, row.subgroup, " to ".join(f"{at:g}" for at in row.at)
            yield (
                section,
                figure,
                group_name(row),
                *numbers,
                named,
                *place,
                measure.unit.name.lower(),
                found.respondents,
            )


def group_name(row: Row) -> str:
    return ", ".join(filter(None, [row.site, row.by and f"{row.by}: {row.subgroup}"]))


def label(measure: Measure, say: Words) -> str:
    version = cascade.version(say, adjusted="adjusted" in measure.tags).lower()
    match measure.part:
        case Part.INDICATOR:
            return indicator_name(measure, say)
        case Part.CASCADE:
            among = cascade.AMONG[measure.key if "conditional" in measure.tags else "aware"]
            return f"{tables.with_among(cascade.STEPS[measure.key], among, say)} ({version})"
        case Part.NUMBERS:
            return f"{size.NUMBERS[measure.key]} ({version})"
        case Part.SIZE:
            return say.pair("Population size", say.pair(size.method_name(measure, say), measure.title))
        case Part.INCIDENCE:
            return tables.with_among("HIV incidence", tables.among(measure, say), say)
        case Part.INFECTION:
            return tables.with_among(say.pair(measure.title, measure.level), measure.among, say)
        case Part.NATION | Part.BASIS | Part.OTHER_MODEL | Part.PROVINCES | Part.R0:
            return say.pair(measure.part.name.capitalize().replace("_", " "), measure.key.replace("_", " "))
    return tables.with_among(tables.subject(measure, say), tables.among(measure, say), say)


def unaids_rows(passed: Passed) -> Iterator[dict[str, object]]:
    """For each indicator, each site and then all sites; for each of those, everyone and then each subgroup."""
    say, level = words_in(ENGLISH), f"{100 * passed.confidence:g}%"
    for measure in (*passed.of(Part.PREVALENCE), *passed.of(Part.INDICATOR)):
        sites = [*dict.fromkeys(row.site for row in measure.rows if row.site), ""]
        whom = measure.among if measure.key else tables.among(measure, say)
        for row in sorted(measure.rows, key=lambda row: (sites.index(row.site), bool(row.by))):
            found, is_printed = row.estimate, row.estimate.shown is Shown.VALUE
            numbers = (
                round(100 * each) if is_printed and each is not None else None
                for each in (found.value, found.lower, found.upper)
            )
            remark = (
                "Rough: about 50 people or fewer" * found.rough
                if is_printed
                else say.figure(found, Unit.SHARE).rstrip("*")
            )
            yield {
                "Indicator": measure.title,
                "Site": row.site or ("All sites" if len(sites) > 1 else "Whole survey"),
                "Breakdown": row.by,
                "Group": row.subgroup or "All",
                "Denominator, to the nearest ten": found.respondents,
                **dict(
                    zip(
                        ("Weighted estimate (%)", f"Lower {level} limit (%)", f"Upper {level} limit (%)"),
                        numbers,
                        strict=True,
                    )
                ),
                "Among": whom
                or ("people with an HIV test result" if measure.part is Part.PREVALENCE else "those who answered"),
                "Note": "Withheld to protect respondents" if found.shown is Shown.WITHHELD else remark,
            }
