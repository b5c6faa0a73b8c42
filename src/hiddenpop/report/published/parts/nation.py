"""The whole country, its provinces and their map."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator

from hiddenpop.report.disclosure.passed import Part, Passed, Unit
from hiddenpop.report.figures.maps import Legend, Place, class_limits, class_names
from hiddenpop.report.published.document import Block, Heading, Map, Paragraph, Table
from hiddenpop.report.published.languages.words import Words, message
from hiddenpop.report.published.parts import tables

_QUANTITIES = {
    "population_size": message("Population size"),
    "hiv_prevalence": message("HIV prevalence"),
    "living_with_hiv": message("Living with HIV"),
    "untreated": message("Not on treatment"),
    "unsuppressed": message("Not virally suppressed"),
}
_BASES = {
    "surveyed": message("{share} is from the surveyed places"),
    "predicted": message("{share} is predicted for other towns and districts"),
    "assumed": message("{share} is assumed for rural areas"),
}


def national_size(passed: Passed, say: Words) -> Iterator[str]:
    for measure in passed.of(Part.NATION)[:1]:
        yield say(
            "In the whole country, the population is estimated at {people}.",
            people=say.estimate(measure.rows[0].estimate, Unit.PEOPLE),
        )


def nation(passed: Passed, say: Words) -> Iterator[Block]:
    if not (measures := passed.of(Part.NATION)):
        return
    yield Heading(say("The whole country"), anchor="nation")
    if "unaids" in measures[0].tags:
        how = say(
            "Every town and district was given the surveyed places' median share of adults, as in the UNAIDS workbook."
        )
    else:
        how = say(
            "Each place's share of adults was predicted from its size and kind, by a model fitted to the surveyed "
            "places."
        )
    parts = (
        say(_BASES[each.key], share=say.figure(each.rows[0].estimate, Unit.SHARE)) for each in passed.of(Part.BASIS)
    )
    sentences = [how]
    if "sloping" in measures[0].tags:
        sentences.append(say("The model also leans on surveys in 21 African countries (Stevens and others 2024)."))
    sentences.append(say("Of the total, {parts}.", parts=say.joined(parts)))
    if any(each.key == "assumed" for each in passed.of(Part.BASIS)):
        ratio = say.number(passed.facts["rural_ratio"])
        sentences.append(say("The rural share of adults is assumed to be {ratio} times that elsewhere.", ratio=ratio))
    for other in (each for each in passed.of(Part.OTHER_MODEL) if each.key == "unaids"):
        people = say.estimate(other.rows[0].estimate, Unit.PEOPLE)
        sentences.append(say("The rule of the UNAIDS workbook would give {people}.", people=people))
    yield Paragraph(" ".join(sentences))
    rows = tuple((say(_QUANTITIES[each.key]), tables.cell(each.rows[0].estimate, each.unit, say)) for each in measures)
    yield Table((say("The whole country"), say("Estimate (confidence interval)")), rows)
    if passed.provinces:
        yield _map(passed, say)
    for measure in passed.of(Part.PROVINCES):
        note = say(
            "Each figure is a median, so the provinces add up to less than the whole. A very small province is "
            "withheld."
        )
        rows = tuple((row.site, tables.cell(row.estimate, Unit.PEOPLE, say)) for row in measure.rows)
        yield Table((say("Province"), say("People (confidence interval)")), rows, note=note, caption=say("Province"))


def _map(passed: Passed, say: Words) -> Map:
    limits = class_limits(
        [row.estimate.value for each in passed.of(Part.PROVINCES) for row in each.rows if row.estimate.value]
    )
    places = tuple(
        Place(each.polygons, bisect(limits, each.people) if each.people else None, each.surveyed)
        for each in passed.provinces
    )
    legend = Legend(
        class_names(limits, say.label, say.number),
        say("With a surveyed place"),
        say("Predicted only"),
        say("No figure"),
    )
    return Map(
        places,
        legend,
        say("The estimated number of people in each province. The outlines imply no view on any border."),
    )
