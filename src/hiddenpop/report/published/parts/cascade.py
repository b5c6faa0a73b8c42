"""The treatment cascade against the 95-95-95 targets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Measure, Part, Passed, Unit
from hiddenpop.report.published.document import Block, Chart, Heading, Paragraph, Point, Series
from hiddenpop.report.published.languages.words import Words, message
from hiddenpop.report.published.parts import tables

TARGET = 0.95
STEPS = {
    "aware": message("Know their status"),
    "treated": message("On treatment"),
    "suppressed": message("Virally suppressed"),
}
_WITH_HIV = message("people with HIV")
AMONG = {"aware": _WITH_HIV, "treated": message("those who know"), "suppressed": message("those on treatment")}
_MOST_CHARTED = 5  # places, side by side


def steps(passed: Passed, basis: str, *, adjusted: bool) -> dict[str, Measure]:
    by_step = {m.key: m for m in passed.of(Part.CASCADE) if basis in m.tags and ("adjusted" in m.tags) == adjusted}
    return {step: by_step[step] for step in STEPS if step in by_step}


def leads_adjusted(passed: Passed) -> bool:
    """The adjusted cascade is the one to quote, if any of it can be shown."""
    return any(map(tables.main_rows, steps(passed, "conditional", adjusted=True).values()))


def by_place(passed: Passed) -> dict[str, dict[str, Estimate]]:
    """What is shown of the cascade to quote, by site and step. Everyone together is the site ""."""
    places: dict[str, dict[str, Estimate]] = {}
    for step, measure in steps(passed, "conditional", adjusted=leads_adjusted(passed)).items():
        for row in tables.in_order(measure.rows):
            if not row.by and tables.is_shown(row):
                places.setdefault(row.site, {})[step] = row.estimate
    return places


def version(say: Words, *, adjusted: bool) -> str:
    return say("Adjusted with blood tests") if adjusted else say("As people reported")


def cascade(passed: Passed, say: Words) -> Iterator[Block]:
    if not passed.of(Part.CASCADE):
        return
    yield Heading(say("The treatment cascade"), anchor="cascade")
    yield Paragraph(
        say(
            "The targets are that {target} of people with HIV know it, that {target} of those are on treatment, "
            "and that {target} of those are virally suppressed.",
            target=say.percent(TARGET),
        )
    )
    yield from charts(passed, say)
    for adjusted in (True, False):
        heading = Heading(version(say, adjusted=adjusted), 3)
        yield from tables.if_any(heading, _tables(passed, say, adjusted=adjusted))


def _tables(passed: Passed, say: Words, *, adjusted: bool) -> Iterator[Block]:
    conditional = steps(passed, "conditional", adjusted=adjusted)
    if conditional and adjusted:
        yield Paragraph(
            say(
                "Some people do not tell an interviewer that they have HIV. Here, anyone whose blood shows signs of "
                "treatment counts as aware and treated. This overcounts if some control the virus without treatment."
            )
        )
    if conditional:
        names = [tables.with_among(say(STEPS[step]), say(AMONG[step]), say) for step in conditional]
        yield tables.side_by_side(list(zip(names, conditional.values(), strict=True)), say)
    later = [
        (tables.with_among(say(STEPS[step]), say(_WITH_HIV), say), measure)
        for step, measure in steps(passed, "unconditional", adjusted=adjusted).items()
        if step != "aware"  # the same on either basis
    ]
    if later:
        note = say(
            "Among all people with HIV, the targets are {treated} on treatment and {suppressed} virally suppressed.",
            treated=say.percent(round(TARGET**2, 2)),
            suppressed=say.percent(round(TARGET**3, 2)),
        )
        yield replace(tables.side_by_side(later, say, note), caption=say("Among all people with HIV"))


def charts(passed: Passed, say: Words) -> Iterator[Chart]:
    places = by_place(passed)
    shown = [step for step in STEPS if any(step in site_steps for site_steps in places.values())]
    if len(places) > _MOST_CHARTED and "" in places:
        places = {"": places[""]}
    targets = tuple(Point(say(STEPS[step]), TARGET, None, None, say.percent(TARGET)) for step in shown)
    series = [
        Series(
            tables.group_name((site, "", ""), say),
            tuple(tables.point(say(STEPS[step]), site_steps.get(step, WITHHELD), Unit.SHARE, say) for step in shown),
        )
        for site, site_steps in places.items()
    ]
    caption = _caption(passed, say)
    ticks = tables.ticks(targets, Unit.SHARE, say)
    for start in range(0, len(series), _MOST_CHARTED):
        own_series = tuple(series[start : start + _MOST_CHARTED])
        yield Chart("bars", own_series, caption, ticks, targets=Series(say("Target"), targets))


def _caption(passed: Passed, say: Words) -> str:
    """It names the sites that are not drawn, so that those which are do not pass for the whole survey."""
    adjusted = leads_adjusted(passed)
    rows = [row for measure in steps(passed, "conditional", adjusted=adjusted).values() for row in measure.rows]
    drawn = by_place(passed)
    withheld = dict.fromkeys(row.site for row in rows if row.site and row.site not in drawn)
    caption = say("Each step of the cascade, as a share of the step before, against its target")
    caption += f". {version(say, adjusted=adjusted)}."
    if withheld:
        caption += " " + say("Withheld to protect respondents: {sites}.", sites=say.joined(map(say.label, withheld)))
    return caption
