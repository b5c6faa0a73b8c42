"""Regressions, scenarios, R0 and mixing."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from hiddenpop.report.disclosure.passed import Measure, Part, Passed, Row
from hiddenpop.report.published.document import Block, Heading, Paragraph, Table
from hiddenpop.report.published.languages.words import Words, message
from hiddenpop.report.published.parts import tables

_RATIOS = {
    "odds_ratio": message("Odds ratio"),
    "rate_ratio": message("Rate ratio"),
    "prevalence_ratio": message("Prevalence ratio"),
    "coefficient": message("Difference"),
}
_SCENARIOS = {"low": message("Low scenario"), "high": message("High scenario")}
_HEADINGS = {
    Part.REGRESSION: message("Associated factors"),
    Part.AGE_BIAS: message("If older people were missed"),
    Part.SENSITIVITY: message("If recruitment was uneven"),
    Part.R0: message("Potential for spread (R0)"),
    Part.MIXING: message("Who mixes with whom"),
}
_EXPLANATIONS = {
    Part.REGRESSION: message(
        "Each row compares the first group with the second, or one unit more (+1), allowing for the other factors. "
        "A ratio of 1, or a difference of 0, means no association. An association does not show a cause."
    ),
    Part.AGE_BIAS: message("The survey may have reached too few older people. Each row assumes another share of them."),
    Part.SENSITIVITY: message(
        "People with this trait may be more or less likely to be recruited than others, which the survey cannot "
        "measure. Each row assumes another ratio of those chances."
    ),
    Part.R0: message(
        "R0 is the number of people whom one person would infect over the recall period, if nobody else had HIV. "
        "Above 1, an outbreak can grow. The scenarios differ in the acts assumed for partners who were not described."
    ),
    Part.MIXING: message("Newman's r is 0 if people mix at random, and 1 if they mix only with their own kind."),
}


def further(passed: Passed, say: Words) -> Iterator[Block]:
    yield from tables.if_any(Heading(say("Further analyses"), anchor="further"), _analyses(passed, say))


def _analyses(passed: Passed, say: Words) -> Iterator[Block]:
    older = say.number(passed.facts.get("older", 0))
    row_names: dict[Part, Callable[[Measure, Row], str]] = {
        Part.REGRESSION: lambda measure, _: _contrast(measure.level, say),
        Part.AGE_BIAS: lambda _, row: say("{share} aged {age} or more", share=_percent(row, say), age=older),
        Part.SENSITIVITY: lambda _, row: say.pair(
            say.label(row.site), say("Chance multiplied by {ratio}", ratio=say.number(round(row.at[0], 2)))
        ),
        Part.R0: lambda _, row: say("Risk of {risk} per act", risk=_percent(row, say)),
        Part.MIXING: lambda measure, _: say.name(measure.title),
    }
    for part, row_name in row_names.items():
        rows: dict[str, list[tuple[str, ...]]] = {}
        for measure in passed.of(part):
            measure_rows = [
                (row_name(measure, row), tables.cell(row.estimate, measure.unit, say)) for row in measure.rows
            ]
            rows.setdefault(_subheading(measure, say), []).extend(measure_rows)
        if rows:
            yield Heading(say(_HEADINGS[part]), 3)
            yield Paragraph(say(_EXPLANATIONS[part]))
            body: list[tuple[str, ...]] = []
            for subheading, own_rows in rows.items():
                if subheading:
                    body.append((subheading,))
                body += own_rows
            yield Table((say("Case"), say("Estimate (confidence interval)")), tuple(body))


def _percent(row: Row, say: Words) -> str:
    return say.percent(float(f"{row.at[0]:.2g}"))


def _contrast(text: str, say: Words) -> str:
    """The gate writes a variable and its levels as "Name: level / reference"."""
    name, _, levels = text.partition(": ")
    return say.pair(say.name(name), say.label(levels))


def _subheading(measure: Measure, say: Words) -> str:
    if measure.part is Part.R0:
        return say(_SCENARIOS[measure.key])
    if measure.part is Part.MIXING:
        return ""
    whom = tables.among(measure, say) or say("those who answered")
    if measure.part is Part.REGRESSION:
        return tables.with_among(f"{say(_RATIOS[measure.key])} ({_contrast(measure.title, say)})", whom, say)
    return tables.with_among(tables.subject(measure, say), whom, say)
