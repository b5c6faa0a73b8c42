"""What to be careful about: the gravest few for the first page, and all of them later."""

from __future__ import annotations

from collections.abc import Iterator

from hiddenpop.report.disclosure.passed import Caution, Part, Passed
from hiddenpop.report.published.document import Block, Bullets, Heading
from hiddenpop.report.published.languages.words import Words, message

_ON_FIRST_PAGE = 4
_NAMES_ON_FIRST_PAGE = 3
_NAMES_LATER = 12
_LONGEST_NAME = 50  # characters, on the first page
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
    "seeds": message("The first participants (seeds) were much alike, which may tilt the results."),
    "one_tree": message("Most respondents come from one seed, so other circles may have been missed."),
    "short_chains": message("Recruitment chains were short, so results may depend on the choice of seeds."),
    "bottleneck": message("Recruitment chains gave different results, so the population may be divided."),
    "drifting": message("Some estimates were still moving when recruitment ended."),
    "clustered": message("People tended to recruit others like themselves, which makes estimates less certain."),
    "weights": message("The results depend strongly on how many people each respondent said they know."),
    "missing": message("Many people gave no answer, and they may differ from those who did."),
    "cascade": message("The cascade's data raised a warning. Ask the study team before quoting it."),
    "size": message("The population size raised a warning. Ask the study team before quoting it."),
    "incidence": message("The incidence estimate raised a warning. Ask the study team before quoting it."),
    "other": message("The study team's report has further warnings about the data."),
}


def gravest(passed: Passed, say: Words) -> Iterator[Block]:
    """Doubts about the whole survey or a headline figure come before doubts about other questions."""
    headline = {m.title for m in passed.measures if m.part in (Part.PREVALENCE, Part.INDICATOR, Part.ROUNDS)}

    def is_minor(caution: Caution) -> bool:
        return caution.key == "other" or (bool(caution.subjects) and headline.isdisjoint(caution.subjects))

    items = [
        _worded(caution.key, sorted(caution.subjects, key=lambda name: name not in headline), say, brief=True)
        for caution in sorted(passed.cautions, key=is_minor)[:_ON_FIRST_PAGE]
    ]
    items.append(say("These are estimates from people who recruited one another. Some groups may have been missed."))
    if (further := len(passed.cautions) - _ON_FIRST_PAGE) > 0:
        items[-1] += " " + say.plural(
            "{count} more caution follows the results.", "{count} more cautions follow the results.", further
        )
    yield Heading(say("What to be careful about"), 3)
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
    text = say(TEXTS.get(key, TEXTS["other"]))
    labels = [say.name(say.standard(name)) for name in subjects[: _NAMES_ON_FIRST_PAGE if brief else _NAMES_LATER]]
    names = [say("“{name}”", name=shortened(label) if brief else label) for label in labels]
    if others := len(subjects) - len(names):
        names.append(say.plural("{count} other question", "{count} other questions", others))
    return " ".join([text, say("This concerns {names}.", names=say.joined(names))]) if names else text
