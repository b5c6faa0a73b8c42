"""The sample, the methods with their references, and how to read the report."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator
from importlib import resources

from hiddenpop.options.reading import CLUSTERS, RECRUITMENT, SIMPLE, VENUES
from hiddenpop.report.disclosure.passed import Design, Part, Passed
from hiddenpop.report.published.document import Block, Bullets, Heading, Paragraph
from hiddenpop.report.published.languages.words import ROUGH_MARK, WITHHELD_MARK, Words, message
from hiddenpop.report.published.parts.size import method_name
from hiddenpop.version import VERSION

_ESTIMATORS = {
    "rds1": ("RDS-I", "salganik2004"),
    "rds1-smoothed": ("RDS-I/DS", "heckathorn2002"),
    "rds2": ("RDS-II", "volz2008"),
    "ss": ("Gile SS", "gile2011"),
    "hcg": ("HCG", "fellows2019"),
}
_CORRELATION = message("a model of how answers are correlated along recruitment chains")
_INTERVALS = {
    "auto": (_CORRELATION, ""),
    "correlation": (_CORRELATION, ""),
    "jackknife": (message("the jackknife over clusters"), "korn1998"),
    "linearised": (message("linearisation over clusters"), ""),
    "bootstrap": (message("a bootstrap of clusters"), "rao1988"),
    "design-effect": (message("a fixed design effect"), ""),
    "tree": (message("the tree bootstrap"), "baraff2016"),
    "salganik": (message("Salganik's bootstrap"), "salganik2006"),
    "gile": (message("Gile's bootstrap"), "gile2011"),
    "neighbourhood": (message("the neighbourhood bootstrap"), "yauck2022"),
}
_MISSING_DEGREE = {
    "mean": message("Anyone without a network size was given the weighted mean."),
    "max": message("Anyone without a network size was given the largest reported."),
    "drop": message("Anyone without a network size was left out."),
}
_SIZE_SOURCES = {
    "sspse": "handcock2014",
    "log-linear": "baillargeon2007",
    "model-average": "madigan1997",
    "latent-class": "manrique2016",
}
_FURTHER = {
    Part.SENSITIVITY: (message("Uneven recruitment was explored with a Markov model {source}."), "heckathorn2002"),
    Part.R0: (message("R0 comes from a weighted network model {source}."), "britton2011"),
    Part.MIXING: (message("Mixing was measured by assortativity {source}."), "newman2003"),
    Part.NUMBERS: (
        message("Confidence intervals for numbers of people combine those of the size and of the shares {source}."),
        "zou2008",
    ),
}


class References:
    """Numbers each source the first time that it is cited."""

    def __init__(self) -> None:
        self._cited: list[str] = []

    def __call__(self, key: str) -> str:
        if key and key not in self._cited:
            self._cited.append(key)
        return f"[{self._cited.index(key) + 1}]" if key else ""

    def blocks(self, say: Words) -> Iterator[Block]:
        known = tomllib.loads(resources.files("hiddenpop.report").joinpath("references.toml").read_text("utf-8"))
        if self._cited:
            yield Heading(say("References"), anchor="references")
            yield Bullets(tuple(known[key] for key in self._cited), "numbered")


def methods(passed: Passed, say: Words, cite: References) -> Iterator[Block]:
    yield Heading(say("Methods"), anchor="methods")
    if passed.design:
        yield Paragraph(" ".join([*_recruitment(passed, say, cite), *weighting(passed, passed.design, say, cite)]))
    software = say("The analysis used hiddenpop {version}. The study team holds its full settings.", version=VERSION)
    yield Paragraph(" ".join([*_analyses(passed, say, cite), software]))


def _recruitment(passed: Passed, say: Words, cite: References) -> Iterator[str]:
    if RECRUITMENT in passed.designs:
        yield say(
            "In respondent-driven sampling {source}, a few first participants (seeds) invite people they know, "
            "who invite others in turn, wave after wave.",
            source=cite("heckathorn1997"),
        )


def _by_network_size(design: Design, say: Words, cite: References) -> Iterator[str]:
    name, source = _ESTIMATORS[design.estimator]
    yield say(
        "Answers were weighted by the {estimator} estimator {source}, so that well-connected people do not "
        "count for too much.",
        estimator=name,
        source=cite(source),
    )
    if design.network_question:
        yield say("Network size came from “{question}”.", question=design.network_question)
    yield say(_MISSING_DEGREE[design.missing_degree])
    yield say("Seeds were included.") if design.seeds_counted else say("Seeds were excluded.")


def weighting(passed: Passed, design: Design, say: Words, cite: References) -> Iterator[str]:
    if RECRUITMENT in passed.designs:
        yield from _by_network_size(design, say, cite)
    if VENUES in passed.designs:
        yield say(
            "In time-location sampling {source}, visits to venues are drawn at random. Answers were weighted by each "
            "visit's chance, and by the share of those present who were interviewed.",
            source=cite("karon2012"),
        )
    if VENUES in passed.designs and design.attendance:
        yield say("They were also weighted by how often each person attends.")
    if CLUSTERS in passed.designs:
        yield say(
            "In the probability sample, answers were analysed with the weights, strata and clusters of its design."
        )
    if SIMPLE in passed.designs:
        yield say("The plain sample had no design to weight by.")
    if design.sites:
        yield say("Each site was weighted alone.")
    if design.sites and design.pooled:
        yield say("Sites were combined in proportion to their populations.")
    if design.sizes_estimated:
        yield say("Those sizes are this study's own estimates, and the confidence intervals allow for their errors.")
    if design.visibility:
        yield say("Network sizes were corrected for misreporting {source}.", source=cite("mclaughlin2024"))
    if design.capped:
        yield say("Weights were capped at {times} times their mean.", times=say.number(design.capped))
    if design.raked:
        yield say("Weights were raked to known shares of {names}.", names=say.joined(map(say.name, design.raked)))
    if design.interval == "none":
        yield say("No confidence intervals were computed.")
    else:
        name, source = _INTERVALS[design.interval]
        if passed.designs == (SIMPLE,) and design.interval == "jackknife":
            name, source = message("that for independent respondents"), ""
        method = f"{say(name)} {cite(source)}".strip()
        yield say(
            "The main method for {level} confidence intervals was {method}.",
            level=say.percent(passed.confidence),
            method=method,
        )
        if RECRUITMENT in passed.designs and design.interval in ("jackknife", "linearised"):
            yield say("At sites with recruitment, it was {method}.", method=say(_CORRELATION))


def _analyses(passed: Passed, say: Words, cite: References) -> Iterator[str]:
    facts, steps = passed.facts, passed.of(Part.CASCADE)
    if "threshold" in facts and any(step.key == "suppressed" for step in steps):
        copies = say.number(facts["threshold"])
        yield say("Suppression is a viral load under {copies} copies/mL, among people with a result.", copies=copies)
    if facts.get("adjust_below") and any("adjusted" in step.tags for step in steps):
        yield say(
            "In the adjusted cascade, any viral load under {copies} copies/mL was a sign of treatment {source}.",
            copies=say.number(facts["adjust_below"]),
            source=cite("young2020"),
        )
    sizes = {m.key: f"{method_name(m, say)} {cite(_SIZE_SOURCES.get(m.key, ''))}".strip() for m in passed.of(Part.SIZE)}
    if sizes:
        yield say("Methods for population size: {methods}.", methods="; ".join(sizes.values()))
    if passed.of(Part.INCIDENCE) and {"mdri", "frr"} <= set(facts):
        yield say(
            "Incidence comes from a test of recent infection {source}, with a mean duration of recency of "
            "{days} days and a false-recent rate of {rate}.",
            source=cite("kassanjee2012"),
            days=say.number(facts["mdri"]),
            rate=say.percent(facts["frr"]),
        )
    for part, (sentence, source) in _FURTHER.items():
        if passed.of(part):
            yield say(sentence, source=cite(source))


def how_to_read(say: Words) -> Iterator[Block]:
    yield Heading(say("How to read this report"), anchor="reading")
    items = (
        say(
            "A confidence interval, in brackets, is the range in which the true value probably lies. It does not "
            "allow for bias."
        ),
        say("n≈ is the number of respondents behind an estimate, to the nearest ten."),
        say("Shares are rounded to whole per cent, and numbers of people to two figures, so totals may not add up."),
        say("{mark} marks a rough estimate, from fewer than 55 respondents.", mark=ROUGH_MARK),
        say(
            "{mark} marks an estimate that is withheld: it rests on fewer than 25 respondents or on very few cases, "
            "or it would reveal one that does.",
            mark=WITHHELD_MARK,
        ),
        say("A share close to none or all is given as a bound, such as “over {bound}”.", bound=say.percent(0.9)),
        say("These rules protect respondents, who could be harmed if their answers were worked out."),
    )
    yield Bullets(items)
