"""The first page: the main figures in plain sentences, and what to be careful about."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from hiddenpop.report.disclosure.passed import Estimate, Measure, Part, Passed, Row, Unit
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.published.document import Block, Bullets, Highlights, Paragraph
from hiddenpop.report.published.languages.words import ROUGH_MARK, Words, message
from hiddenpop.report.published.parts import cascade, cautions, change, front, size, tables
from hiddenpop.report.published.parts.indicators import indicator_name
from hiddenpop.report.published.parts.nation import national_size

_MOST_SITES = 3  # with more, a sentence gives the lowest and the highest, so that the page stays one page
_MOST_HIGHLIGHTS = 4
_FEWEST_FINDINGS = 3  # other results make up this many
_STEP_SENTENCES = {
    "aware": message("Of people with HIV, {share} know it."),
    "treated": message("Of those who know, {share} are on treatment."),
    "suppressed": message("Of those on treatment, {share} are virally suppressed."),
}
_NUMBER_SENTENCES = {
    "living_with_hiv": message("The number living with HIV is estimated at {people}."),
    "untreated": message("The number with HIV who are not on treatment is estimated at {people}."),
}


def opening(passed: Passed, cover: Cover, say: Words) -> Iterator[Block]:
    yield from front.lead(passed, cover, say)
    figures = highlights(passed, say)
    yield from figures
    found = [] if passed.asking else findings(passed, say)
    if found:
        yield Bullets(tuple(found))
    elif any(tables.is_shown(row) for measure in passed.measures for row in measure.rows):
        yield Paragraph(say("The results are in the tables that follow."))
    else:
        yield Paragraph(say("No estimate can be published here. The study team's confidential report has the results."))
    if any(ROUGH_MARK in text for text in [*found, *(item[0] for each in figures for item in each.items)]):
        yield Paragraph(say("{mark} marks a rough estimate, from fewer than 55 respondents.", mark=ROUGH_MARK), "note")
    yield from front.key_messages(cover, say, 3)
    yield from cautions.gravest(passed, say)


def highlights(passed: Passed, say: Words) -> list[Highlights]:
    items = () if passed.asking else tuple(_highlights(passed, say))[:_MOST_HIGHLIGHTS]
    return [Highlights(items)] if items else []


def _first(passed: Passed, part: Part) -> Measure | None:
    return next(iter(passed.of(part)), None)


def _highlights(passed: Passed, say: Words) -> Iterator[tuple[str, str, str]]:
    def highlight(estimate: Estimate, unit: Unit, name: str, site: str = "") -> tuple[str, str, str]:
        return say.figure(estimate, unit), say.pair(say.label(site), name), say.interval(estimate, unit)

    def each_place(measure: Measure | None, name: str) -> list[tuple[str, str, str]]:
        rows = tables.main_rows(measure)
        fits = measure is not None and len(rows) <= _MOST_HIGHLIGHTS
        return [highlight(row.estimate, measure.unit, name, row.site) for row in rows if measure and fits]

    items = each_place(_first(passed, Part.PREVALENCE), say("HIV prevalence"))
    for step, estimate in cascade.by_place(passed).get("", {}).items():
        name = tables.with_among(say(cascade.STEPS[step]), say(cascade.AMONG[step]), say)
        items.append(highlight(estimate, Unit.SHARE, name))
    for more in (
        each_place(
            size.best_size(passed),
            say("People who attend venues") if size.is_of_venues(passed) else say("Population size"),
        ),
        each_place(_first(passed, Part.INCIDENCE), say("HIV incidence")),
        *(
            each_place(indicator, cautions.shortened(say.standard(indicator.title)))
            for indicator in passed.of(Part.INDICATOR)
        ),
    ):
        items += more if len(items) + len(more) <= _MOST_HIGHLIGHTS else []
    yield from items


def findings(passed: Passed, say: Words) -> list[str]:
    found = []
    hiv = _first(passed, Part.PREVALENCE)
    if hiv:
        found.append(" ".join(of_prevalence(hiv, say)))
    found += of_cascade(passed, say)
    found += filter(None, [" ".join(of_people(passed, say))])
    found += national_size(passed, say)
    found += of_changes(passed, say)
    if incidence := _in_places(measure := _first(passed, Part.INCIDENCE), say):
        sentence = say("Each year, the share of people without HIV who acquire it is {share}.", share=incidence)
        found.append(say.pair(_among_whom(measure, say), sentence))
    for other in passed.of(Part.INFECTION):
        if other.key == "prevalence" and (figures := _in_places(other, say)):
            name = f"{say.standard(other.title[0].upper() + other.title[1:])} ({say.standard(other.level)})"
            found.append(say.pair(name, figures) + ".")
    for other in [*passed.of(Part.INDICATOR), *(() if tables.main_rows(hiv) else passed.of(Part.QUESTION))]:
        if len(found) < _FEWEST_FINDINGS and (figures := _in_places(other, say)):
            found.append(say.pair(_name(other, say), figures) + ".")
    return found


def of_prevalence(measure: Measure, say: Words) -> Iterator[str]:
    rows = tables.main_rows(measure)
    if not rows:
        yield say("HIV prevalence is withheld, to protect respondents.")
        return
    whom = _among_whom(measure, say) if measure.among else ""
    yield say.pair(whom, say("HIV prevalence is {share}.", share=_in_places(measure, say)))
    of_sites = replace(measure, rows=tuple(row for row in measure.rows if row.site))
    if not rows[0].site and len(tables.main_rows(of_sites)) > 1:
        yield say("By site, it is {share}.", share=_in_places(of_sites, say))


def _among_whom(measure: Measure | None, say: Words) -> str:
    whom = tables.among(measure, say) if measure else ""
    return whom[:1].upper() + whom[1:]


def _name(measure: Measure, say: Words) -> str:
    if measure.key in ("figure", "hiv"):
        return tables.with_among(tables.subject(measure, say), tables.among(measure, say), say)
    if measure.part is Part.INDICATOR:
        return indicator_name(measure, say)
    detail = say.label(measure.level) or tables.average(measure, say)
    name = f"{cautions.shortened(say.name(measure.title))} ({detail})"
    return tables.with_among(name, tables.among(measure, say), say)


def _in_places(measure: Measure | None, say: Words) -> str:
    """One figure; or one for each site; or those of the lowest and highest sites. Empty if none is shown."""
    rows = tables.main_rows(measure)
    if measure is None or not rows:
        return ""

    def placed(row: Row) -> str:
        figure = say.estimate(row.estimate, measure.unit)
        return say("{figure} in {site}", figure=figure, site=say.label(row.site)) if row.site else figure

    if len(rows) <= _MOST_SITES:
        return say.joined(map(placed, rows))
    ordered = sorted(rows, key=lambda row: row.estimate.value or row.estimate.upper or row.estimate.lower or 0)
    return say("between {lowest} and {highest}", lowest=placed(ordered[0]), highest=placed(ordered[-1]))


def of_cascade(passed: Passed, say: Words) -> Iterator[str]:
    places, adjusted = cascade.by_place(passed), cascade.leads_adjusted(passed)
    if not places:
        return
    source = say("Blood tests were used to correct what people reported.") if adjusted else ""
    target = say("The target for each step is {target}.", target=say.percent(cascade.TARGET))
    if "" in places:
        yield " ".join([*_steps(places[""], say), target, *_missed(places[""], say), source]).strip()
    elif len(places) <= _MOST_SITES:
        for site, site_steps in places.items():
            yield say.pair(say.label(site), " ".join([*_steps(site_steps, say), *_missed(site_steps, say)]))
        yield f"{target} {source}".strip()
    else:
        measures = cascade.steps(passed, "conditional", adjusted=adjusted)
        shares = {step: _in_places(measure, say) for step, measure in measures.items()}
        sentences = [say(_STEP_SENTENCES[step], share=share) for step, share in shares.items() if share]
        yield " ".join([*sentences, target, source]).strip()


def _steps(estimates: dict[str, Estimate], say: Words) -> Iterator[str]:
    for step, estimate in estimates.items():
        yield say(_STEP_SENTENCES[step], share=say.estimate(estimate, Unit.SHARE))


def _missed(estimates: dict[str, Estimate], say: Words) -> Iterator[str]:
    short = [
        step for step, estimate in estimates.items() if estimate.upper is not None and estimate.upper < cascade.TARGET
    ]
    if short:
        names = {"aware": say("diagnosis"), "treated": say("treatment"), "suppressed": say("viral suppression")}
        yield say("The target is clearly missed for {steps}.", steps=say.joined(names[step] for step in short))


def of_people(passed: Passed, say: Words) -> Iterator[str]:
    if (people := _in_places(size.best_size(passed), say)) and size.is_of_venues(passed):
        yield say("The number who attend venues is estimated at {people}.", people=people)
    elif people:
        yield say("The population's size is estimated at {people}.", people=people)
    numbers = size.numbers(passed, adjusted=cascade.leads_adjusted(passed))
    for key, sentence in _NUMBER_SENTENCES.items():
        rows = numbers[key].rows if key in numbers else ()
        total_withheld = any(not row.site and not tables.is_shown(row) for row in rows)  # a site might pass for it
        if not total_withheld and (people := _in_places(numbers.get(key), say)):
            yield say(sentence, people=people)
    if numbers and (whom := size.whom_numbers_describe(passed, say)):
        yield whom


def of_changes(passed: Passed, say: Words) -> Iterator[str]:
    """Of the first variable, from the first round to the last that can be compared."""
    changes = next((measure for _, measure in change.trends(passed) if tables.main_rows(measure)), None)
    if changes is None:
        return
    longest = {row.site: row for row in sorted(tables.main_rows(changes), key=lambda row: row.at[1] - row.at[0])}
    sentences = {
        1: message("There was a rise between {first} and {last}: {change}."),
        -1: message("There was a fall between {first} and {last}: {change}."),
        0: message("There was no clear change between {first} and {last}: {change}."),
    }
    said = []
    for row in sorted(longest.values(), key=lambda row: not change.direction(row))[:_MOST_SITES]:
        amount = say.estimate(row.estimate, changes.unit)
        if changes.unit is Unit.POINTS:
            amount = say("{change} percentage points", change=amount)
        if row.site:
            amount = say("{figure} in {site}", figure=amount, site=say.label(row.site))
        years = {"first": say.year(row.at[0]), "last": say.year(row.at[1])}
        said.append(say(sentences[change.direction(row)], change=amount, **years))
    if len(longest) > _MOST_SITES:
        said.append(say("The other sites are in the tables."))
    yield " ".join([f"{_name(changes, say)}.", *said])
