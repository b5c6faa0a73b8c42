"""What heads the report and the summary sheet alike: the title, notices, and who, where and when."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.report.disclosure.passed import Passed
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.published.document import Block, Bullets, Document, Heading, Paragraph
from hiddenpop.report.published.languages.catalogue import ENGLISH
from hiddenpop.report.published.languages.words import Words
from hiddenpop.version import VERSION

_MOST_SITES_NAMED = 8


def document(passed: Passed, cover: Cover, say: Words, blocks: Sequence[Block]) -> Document:
    usual = say("Respondent-driven survey: results") if passed.designs == (RECRUITMENT,) else say("Survey results")
    notices = _notices(passed, say, corrected=cover.translations is not None)
    footer = say("Made with hiddenpop {version}.", version=VERSION)
    return Document(say.language, passed.title or usual, (*notices, *blocks), footer, cover.logo)


def _notices(passed: Passed, say: Words, *, corrected: bool) -> Iterator[Block]:
    if passed.simulated:
        yield Paragraph(say("These data are simulated. They describe no real people."), "banner")
    if say.language != ENGLISH and corrected:
        yield Paragraph(say("Machine-translated from English, with the study team's corrections."), "note")
    elif say.language != ENGLISH:
        yield Paragraph(say("Machine-translated from English, and not checked by a translator."), "note")


def lead(passed: Passed, cover: Cover, say: Words) -> Iterator[Block]:
    design = passed.design
    sites = list(map(say.label, design.sites)) if design and len(design.sites) <= _MOST_SITES_NAMED else []
    months = "–".join(dict.fromkeys(map(say.month, design.months))) if design and design.months else ""
    if facts := " · ".join(filter(None, [cover.population, cover.place, say.joined(sites), cover.period or months])):
        yield Paragraph(facts, "lead")
    sentences = []
    if design and design.took_part and passed.designs == (RECRUITMENT,):
        people = say.number(design.took_part)
        sentences.append(say("About {people} people took part in this respondent-driven survey.", people=people))
    elif design and design.took_part:
        sentences.append(say("About {people} people took part in this survey.", people=say.number(design.took_part)))
    if not design or design.interval != "none":
        level = say.percent(passed.confidence)
        sentences.append(say("Figures in brackets are {level} confidence intervals.", level=level))
    yield Paragraph(" ".join(sentences))


def key_messages(cover: Cover, say: Words, level: int) -> list[Block]:
    return [Heading(say("Key messages"), level), Bullets(cover.messages, "messages")] if cover.messages else []
