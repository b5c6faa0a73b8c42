"""Pass the estimates of a survey's own questions."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from hiddenpop.answers.words import is_affirmative, is_negative
from hiddenpop.estimation.scope import ANSWERED, EVERYONE, OWN_RULES
from hiddenpop.report.disclosure.cells import Why
from hiddenpop.report.disclosure.groups import NAMED_FROM, Rules
from hiddenpop.report.disclosure.passed import Measure, Part, Unit
from hiddenpop.report.disclosure.rounding import rounded
from hiddenpop.results import Result
from hiddenpop.survey.survey import Respondents

_HEAVIEST_IN_A_MEDIAN = 0.25
_SKIP = re.compile(r"'(.+?)' is (.+)")


def questions(
    results: Sequence[Result], rules: Rules, people: Respondents, of_hiv: Collection[str]
) -> Iterator[Measure]:
    """The first result is of everyone together, and the others are of subgroups.

    The columns `of_hiv` stay out: beside the prevalence they would be a second version of it, or else pass for it.
    """
    settings = results[0].settings
    rows: dict[str, dict[str, list[Any]]] = {}  # by variable and level; the first is of everyone
    for result in results:
        for row in result.table.itertuples():
            rows.setdefault(row.variable, {}).setdefault(row.level, []).append(row)
    for name, levels in rows.items():
        first = next(iter(levels.values()))[0]
        if name == rules.site or rules.is_barred(name) or name in of_hiv:
            continue
        if rules.mentions_private(name, first.among, *people.cells.sources.get(name, ())):
            continue
        among, tags = denominator_words(first.among, rules)
        blank = Measure(Part.QUESTION, Unit.SHARE, (), title=rules.show.name(name), among=among, tags=tags)
        if name not in settings["proportions"]:
            yield from (
                _of_a_number(replace(blank, unit=Unit.NUMBER), levels, rules) if has_a_spread(name, rules) else ()
            )
            continue
        counts = {level: level_rows[0].n for level, level_rows in levels.items()}
        wanted = told_levels(name, counts, rules, name in settings["multiple"])
        answers = {level: rules.cells(levels[level], rules.share) for level in wanted}
        if name not in settings["multiple"]:
            rules.ledger.add_answers(list(answers.values()))
        for level, cells in answers.items():
            yield replace(blank, level=rules.show.label(name, level), rows=rules.rows(cells))


def _of_a_number(blank: Measure, statistics: dict[str, list[Any]], rules: Rules) -> Iterator[Measure]:
    """The mean, and any median. That is someone's answer, but nobody can tell whose unless one is very heavy."""
    means = rules.cells(statistics[""], rules.mean)
    yield replace(blank, key="mean", rows=rules.rows(means))
    medians = []
    for row in statistics.get("p50", ()):
        for mean in (cell for cell in means if cell.levels == rules.levels(row)):
            median = rules.made_from([mean], rounded(row.estimate, row.lower, row.upper, people=row.denominator))
            median.estimate = replace(median.estimate, respondents=mean.estimate.respondents)
            medians.append(median if row.largest_weight < _HEAVIEST_IN_A_MEDIAN else median.withheld(Why.WEIGHTS))
    yield replace(blank, key="median", rows=rules.rows(medians))


def has_a_spread(name: str, rules: Rules) -> bool:
    """A mean of two values, or of nearly all the same value, is a share that has escaped the rules for shares."""
    if rules.answers is None or name not in rules.answers:
        return True
    times = rules.answers[name].frequencies()
    return len(times) > 2 and times.sum() - times.max() >= rules.fewest_cases


def told_levels(name: str, counts: dict[str, int], rules: Rules, multiple: bool = False) -> list[str]:
    """Of a yes and a no, the yes, however few said it. Otherwise every answer that enough people gave."""
    words = {level: rules.show.label(name, level) for level in counts}
    affirmed = [level for level, word in words.items() if is_affirmative(word)]
    denied = [level for level, word in words.items() if is_negative(word)]
    common = [level for level, n in counts.items() if n >= NAMED_FROM]
    if multiple:
        return common
    if len(affirmed) == len(denied) == 1 and (len(counts) == 2 or not words[affirmed[0]].isdigit()):
        return affirmed
    return common[:1] if len(counts) == 2 else common


def denominator_words(among: str, rules: Rules) -> tuple[str, frozenset[str]]:
    """An `among` column in labels and signs, which any language can print; and tags for what needs words."""
    tags = {ANSWERED: "answered", OWN_RULES: "restricted"}
    parts = [] if among == EVERYONE else among.split("; ")
    conditions = []
    for part in (part for part in parts if part not in tags):
        if skip := _SKIP.fullmatch(part):
            answers = dict.fromkeys(_answer_words(skip[1], answer, rules) for answer in skip[2].split(" or "))
            conditions.append(f"{rules.show.name(skip[1])} = {' | '.join(answers)}".replace("= above 0", "> 0"))
        else:
            conditions.append(part)
    return "; ".join(conditions), frozenset(tags[part] for part in parts if part in tags)


def _answer_words(column: str, answer: str, rules: Rules) -> str:
    """The answers that lead to a question are found in the data, so a rare one may be someone's own words."""
    label = rules.show.label(column, answer)
    is_code = label != answer or answer.isdigit() or answer == "above 0"
    return label if is_code or is_affirmative(answer) or rules.is_common(column, answer) else "…"
