"""The meanings that a first study file offers. Only a plain one is taken; the team confirms each of the others."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.values.laboratory import is_named_as_viral_load, read_bounds
from hiddenpop.errors import InputError
from hiddenpop.spellings import words_of
from hiddenpop.survey.meanings.ages import require_years
from hiddenpop.survey.meanings.hiv import Results, closed_questions
from hiddenpop.survey.meanings.meaning import AGE, AWARE, GENDER, HIV, TREATED, VIRAL_LOAD
from hiddenpop.survey.survey import Respondents

_NAMES = {  # after a question's number
    AGE: r"([a-z]{1,2}\d+ )?(age|edad|idade|tuoi)( in)?( years| yrs| ans| anos)?",
    GENDER: r"([a-z]{1,2}\d+ )?(gender|sex|sexe|sexo|genre|genero|gioi tinh)",
}
_TREATMENT = re.compile(r"\b(art|arv|tarv?|haart|treat\w*|trait\w*|tratam\w*|dieu tri)\b")
_FEWEST = 3
_NEARLY_ALL = 0.85


def suggestions(people: Respondents) -> tuple[dict[str, str], list[tuple[str, str, str]]]:
    """The plain ones by key; and for each of the others its key, its text and the question to ask."""
    cells = people.cells
    named = {
        key: [name for name in cells.columns if re.fullmatch(words, words_of(name))] for key, words in _NAMES.items()
    }
    named[AGE] = _passing(named[AGE], lambda name: require_years(cells, name))
    loads = [name for name, column in cells.columns.items() if column.texts and is_named_as_viral_load(column)]
    named[VIRAL_LOAD] = [
        name
        for name in _passing(loads, lambda name: read_bounds(cells, cells[name]))
        if len(cells[name].texts) > _FEWEST
    ]
    plain = {key: names[0] for key, names in named.items() if len(names) == 1 and _is_only_of_hiv(key, names[0])}
    guesses = [
        (key, names[0], f"Which column is {key}: {' or '.join(names)}?")
        for key, names in named.items()
        if names and key not in plain
    ]
    return plain, [*_of_care(people), *guesses]


def _is_only_of_hiv(key: str, name: str) -> bool:
    """RNA may as well be that of hepatitis C."""
    return key != VIRAL_LOAD or not re.search(r"rna|arn|h[bc]v|vh[bc]|hep", words_of(name))


def _passing(names: Sequence[str], check: Callable[[str], object]) -> list[str]:
    passed = []
    for name in names:
        with suppress(InputError):
            check(name)
            passed.append(name)
    return passed


def _of_care(people: Respondents) -> Iterator[tuple[str, str, str]]:
    """Awareness and treatment are answers that hardly anyone gives who tested negative."""
    cells, hiv = people.cells, people.meanings.known.get(HIV)
    negative = Condition(cells, hiv.name).truth == 0 if hiv else np.zeros(len(cells), dtype=bool)
    own = cells.behind(hiv.name) if hiv else []
    found: list[tuple[int, bool, str]] = []
    for question in closed_questions(cells, people.roles):
        for answer in _possible_yeses(question) if question.column.name not in own else ():
            said, of_treatment = question.who(answer), bool(_TREATMENT.search(words_of(question.column.name)))
            only_with_hiv = hiv and said.sum() >= _FEWEST and negative[said].mean() < 1 - _NEARLY_ALL
            if only_with_hiv or (not hiv and of_treatment):
                found.append((int(said.sum()), of_treatment, question.test(answer)))
    for key, wanted, question_text in (
        (AWARE, False, "Is this who says that they have HIV?"),
        (TREATED, True, "Is this who says that they are on treatment?"),
    ):
        fitting = [(people_saying, text) for people_saying, of_treatment, text in found if of_treatment == wanted]
        if fitting:
            yield key, max(fitting)[1], question_text
        else:
            yield key, "COLUMN == 'ANSWER'", question_text.replace("Is this who", "Who")


def _possible_yeses(question: Results) -> list[list[str]]:
    if question.yes:
        return [question.yes]
    return [["1"]] if "1" in question.definite and len(question.definite) > 1 else []
