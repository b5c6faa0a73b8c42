"""What to be careful about: the gravest few for the first page, and all of them later."""

from __future__ import annotations

from collections.abc import Iterator

from hiddenpop.options.reading import CLUSTERS, RECRUITMENT, SIMPLE, VENUES
from hiddenpop.report.disclosure.passed import Caution, Part, Passed
from hiddenpop.report.published.document import Block, Bullets, Heading
from hiddenpop.report.published.languages.words import Words, message

_ON_FIRST_PAGE = 4
_NAMES_ON_FIRST_PAGE = 3
_NAMES_LATER = 12
_LONGEST_NAME = 50  # characters, on the first page
_REACH = {
    RECRUITMENT: message(
        "These are estimates from people who recruited one another. Some groups may have been missed."
    ),
    VENUES: message("A venue survey describes people who attend the listed venues. Those who do not were missed."),
    CLUSTERS: message("These are estimates for the people whom the sampling frame covers. Any others were missed."),
    SIMPLE: message(
        "A plain sample describes only those who took part. The population may differ by more than the confidence "
        "intervals."
    ),
}
TEXTS = {
    "undeclared": message(
        "No HIV prevalence is given, because it is not yet settled which answers mean HIV, "
        "or whether the survey has separate sites."
    ),
    "unpooled": message("The sites' population sizes were not given, so there is no figure for all sites together."),
    "small_sample": message("The sample is small, so the estimates are rough."),
    "codes": message("Values that look like codes for no answer were counted as answers."),
    "skipped": message("People who skipped a question were left out, though their answer may be no."),
    "rounds_differ": message("The rounds reached different kinds of people, which can look like change."),
    "designs_differ": message("The rounds were sampled in different ways, which alone can look like change."),
    "attendance": message(
        "People who often go to venues count for too much, so whatever is commoner among them, as HIV often is, is "
        "overestimated."
    ),
    "visits": message("The records of some visits to venues are incomplete, so the weights are approximate."),
    "seeds": message("The first participants (seeds) were much alike, which may tilt the results."),
    "one_tree": message("Most respondents come from one seed, so other circles may have been missed."),
    "short_chains": message("Recruitment chains were short, so results may depend on the choice of seeds."),
    "bottleneck": message("Recruitment chains gave different results, so the population may be divided."),
    "drifting": message("Some estimates were still moving when recruitment ended."),
    "clustered": message("People tended to recruit others like themselves, which makes estimates less certain."),
    "weights": message("The results depend strongly on how many people each respondent said they know."),
    "missing": message("Many people gave no answer, and they may differ from those who did."),
    "unclear": message("Some test results that are not clearly negative were counted as negative."),
    "coding": message("The meaning of some coded answers was assumed, and may be wrong."),
    "spellings": message("Answers that may mean the same were counted apart."),
    "misread": message("Some values in the data are faulty or implausible."),
    "ineligible": message("Some people who may not be eligible were counted."),
    "links": message("It is not always certain who recruited whom, so the confidence intervals may be too narrow."),
    "visibility": message(
        "Reported network sizes were replaced by those of a model. That can bias the estimates by more than their "
        "confidence intervals allow."
    ),
    "adjusted": message("The weights were adjusted strongly, so a few people count for much."),
    "unjoined": message(
        "Some laboratory or other records are missing, disagree, or could not be matched to a respondent."
    ),
    "contradictions": message("Some people's answers or test results contradict each other."),
    "bounds": message(
        "Some laboratory values are known only as above or below a limit, which may bias figures made from them."
    ),
    "assay": message(
        "The errors of the test for recent infection are not fully allowed for, so incidence is less certain than "
        "its confidence interval shows."
    ),
    "sizes_disagree": message(
        "The estimates of the population's size disagree with each other, or with the people counted."
    ),
    "size_rough": message("The population's size rests on few people or on strong assumptions, so it is only rough."),
    "nation": message("The surveyed places say little of the others, so the national figures are very rough."),
    "model": message("A regression has too little data for some of its ratios, which are unstable."),
    "communities": message("Some factors may go with an outcome only because both are common in the same communities."),
    "intervals": message("The method suits some estimates poorly, and their confidence intervals may be too narrow."),
}


def gravest(passed: Passed, say: Words, *, alone: bool = False) -> Iterator[Block]:
    """Doubts about the whole survey or a headline figure come before doubts about other questions.

    They stand `alone` on the summary sheet, where nothing follows them.
    """
    headline = {m.title for m in passed.measures if m.part in (Part.PREVALENCE, Part.INDICATOR, Part.ROUNDS)}

    def is_minor(caution: Caution) -> bool:
        return bool(caution.subjects) and headline.isdisjoint(caution.subjects)

    items = [
        _worded(caution.key, sorted(caution.subjects, key=lambda name: name not in headline), say, brief=True)
        for caution in sorted(passed.cautions, key=is_minor)[:_ON_FIRST_PAGE]
    ]
    items += [say(_REACH[kind]) for kind in passed.designs]
    if passed.of(Part.NATION):
        items.append(
            say("National figures are predicted from a few surveyed places, and are too high if those are hotspots.")
        )
    if (further := len(passed.cautions) - _ON_FIRST_PAGE) > 0 and not alone:
        items[-1] += " " + say.plural(
            "{count} more caution follows the results.", "{count} more cautions follow the results.", further
        )
    yield Heading(say("What to be careful about"), 2 if alone else 3)
    yield Bullets(tuple(items), "cautions")


def cautions(passed: Passed, say: Words) -> Iterator[Block]:
    """Unless the first page has said it all."""
    names = [caution.subjects for caution in passed.cautions]
    cut_short = any(
        len(listed) > _NAMES_ON_FIRST_PAGE or any(len(name) > _LONGEST_NAME for name in listed) for listed in names
    )
    if cut_short or len(names) > _ON_FIRST_PAGE:
        yield Heading(say("All cautions"), anchor="cautions")
        items = (_worded(caution.key, list(caution.subjects), say, brief=False) for caution in passed.cautions)
        yield Bullets(tuple(items), "cautions")


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1].rstrip() + "…"


def _worded(key: str, subjects: list[str], say: Words, *, brief: bool) -> str:
    text = say(TEXTS[key])
    labels = [say.name(say.standard(name)) for name in subjects[: _NAMES_ON_FIRST_PAGE if brief else _NAMES_LATER]]
    names = [say("“{name}”", name=shortened(label) if brief else label) for label in labels]
    if others := len(subjects) - len(names):
        names.append(say.plural("{count} other question", "{count} other questions", others))
    return " ".join([text, say("This concerns {names}.", names=say.joined(names))]) if names else text
