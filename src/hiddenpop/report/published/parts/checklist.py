"""The 22 topics of STROBE-RDS (White and others 2015) or of STROBE, in our words, with what a report can answer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.report.disclosure.passed import Design, Part, Passed
from hiddenpop.report.published.document import Block, Heading, Paragraph, Table
from hiddenpop.report.published.languages.words import Words
from hiddenpop.report.published.parts.methods import References, weighting
from hiddenpop.report.published.parts.sample import sample_sentence

_FURTHER = (Part.REGRESSION, Part.AGE_BIAS, Part.SENSITIVITY, Part.R0, Part.MIXING)


def checklist(passed: Passed, answers: Mapping[str, str], say: Words, cite: References) -> Iterator[Block]:
    if passed.design is None:
        return
    has_trees = RECRUITMENT in passed.designs
    yield Heading(say("STROBE-RDS checklist") if has_trees else say("STROBE checklist"), anchor="checklist")
    yield Paragraph(
        say(
            "These topics of the reporting guideline {source} are answered here, in our own words. "
            "For a journal, use its own form.",
            source=cite("white2015" if has_trees else "vonelm2007"),
        )
    )
    items = enumerate(_items(passed, passed.design, say, cite), 1)
    answered = ((number, topic, f"{known} {answers.get(str(number), '')}".strip()) for number, (topic, known) in items)
    rows = tuple((f"{number}. {topic}", answer) for number, topic, answer in answered if answer)
    yield Table((say("Topic"), say("Answer")), rows, prose=True)


def _items(passed: Passed, design: Design, say: Words, cite: References) -> list[tuple[str, str]]:
    """An answer is empty where only the team knows it."""

    def see(*sections: str) -> str:
        names = [say("“{name}”", name=name) for name in sections if name]
        return say("See {sections}.", sections=say.joined(names)) if names else ""

    def section(name: str, *parts: Part) -> str:
        return name if any(map(passed.of, parts)) else ""

    first_page = say("See the first page.")
    questions = section(say("The survey's questions"), Part.QUESTION)
    results = see(
        section(say("HIV prevalence"), Part.PREVALENCE),
        section(say("Indicators"), Part.INDICATOR),
        section(say("The treatment cascade"), Part.CASCADE),
        questions,
    )
    sites = say.pair(say("Site"), say.joined(map(say.label, design.sites))) + "." if design.sites else ""
    network = say("Network size came from “{question}”.", question=design.network_question)
    checks = say("The study team's report checks convergence, bottlenecks and homophily.")
    further = section(say("Further analyses"), *_FURTHER)
    sample = sample_sentence(design, say)
    items = [
        (say("Title and summary"), first_page),
        (say("Background"), ""),
        (say("Objectives"), ""),
        (say("Design, and why this way of sampling was chosen"), see(say("Methods"))),
        (say("Places, dates and formative research"), sites),
        (say("Eligibility, choice of seeds, coupons and incentives"), ""),
        (say("Variables, and the wording of the network question"), network * bool(design.network_question)),
        (say("Measurement, and tracking of coupons and duplicates"), ""),
        (say("Steps against bias"), checks),
        (say("How the sample size was chosen"), ""),
        (say("How numbers were grouped"), see(questions) if questions else ""),
        (say("Statistical methods"), " ".join(weighting(passed, design, say, cite))),
        (say("Numbers screened, eligible and enrolled; coupons returned"), sample),
        (say("Who took part"), see(say("The sample"), questions)),
        (say("Counts of outcomes"), say("Withheld to protect respondents. The study team's report has them.")),
        (say("Main estimates, with confidence intervals"), results),
        (say("Further analyses"), f"{see(further)} {checks}" if further else checks),
        (say("Key findings"), first_page),
        (say("Limitations"), see(say("What to be careful about"))),
        (say("Interpretation"), ""),
        (say("To whom the results apply"), ""),
        (say("Funding"), ""),
    ]
    if RECRUITMENT not in passed.designs:  # STROBE's own topics, in place of those that STROBE-RDS adapts
        items[5:9] = [
            (say("Eligibility, the sampling frame and how people were chosen"), ""),
            (say("Variables"), ""),
            (say("Measurement"), ""),
            (say("Steps against bias"), ""),
        ]
        items[12] = say("Numbers screened, eligible and enrolled"), sample
        items[16] = say("Further analyses"), see(further)
    return items
