"""Who has HIV, where a survey has one plain reading of that; and otherwise the question to ask."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.definitions import with_meaning
from hiddenpop.answers.derivations import truth_column
from hiddenpop.answers.naming import in_condition, in_quotes
from hiddenpop.answers.values.bands import shown
from hiddenpop.answers.words import answer_keys, is_negative, is_non_answer, is_unresolved, yes_among
from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.files.table import MEANING, Column, Table, natural_key
from hiddenpop.messages import setting
from hiddenpop.results import UNDECLARED, Note
from hiddenpop.spellings import words_of
from hiddenpop.survey.assembly.joining import WIDE_CONFLICT
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.denominators.skips import find_skips
from hiddenpop.survey.meanings.meaning import AWARE, HIV, Meaning, Meanings
from hiddenpop.survey.survey import SEED, Respondents

_HIV_RESULT = re.compile(
    r"([a-z]{1,2}\d+)?(final|lab|rapid|resultado?|resultat|ketqua)?(hiv|vih)(final|status|test|(test)?res(ult)?|pos|positive)?"
)
_OTHER_INFECTION = re.compile(
    r"hep|h[bc][vs]|vh[bc]|s[iy](ph|f)il|tpha|tppa|rpr|vdrl|hsv|herpes|hpv|chlam|gono|\btb\b|viem gan"
)
_SLOT = re.compile(r"^[a-z]+[1-9](?!\d)", re.IGNORECASE)  # p1_hiv beside p2_hiv is a partner's
_MOST_ANSWERS = 12
_FEWEST = 3  # people, for a pattern to be more than a slip
_NEARLY_ALL = 0.8
_NO_ANSWER_CODE = re.compile(r"-\d+|[7-9]|[6-9]{2,}")
_OF_KNOWING = re.compile(r"\b(known?s?|aware|pos(itive)?|art|arv|diagnos\w*)\b")


@dataclass(frozen=True, eq=False)
class Results:
    """A closed question's answers, sorted as a test's would be."""

    table: Table
    column: Column

    @cached_property
    def words(self) -> dict[str, str]:
        """By each text: its label or itself, in its plain spelling."""
        return dict(zip(self.column.texts, answer_keys(shown(self.table, self.column)), strict=True))

    @cached_property
    def definite(self) -> list[str]:
        """The texts that are neither a refusal nor an unclear result, with the rarest first."""
        times = dict(zip(self.column.texts, self.column.frequencies(), strict=True))
        unclear = {text for text, word in self.words.items() if is_non_answer(word) or is_unresolved(word)}
        unclear |= set(filter(_NO_ANSWER_CODE.fullmatch, self.words.keys() & self.words.values()))
        return sorted(self.words.keys() - unclear, key=lambda text: (times[text], natural_key(text)))

    @cached_property
    def yes(self) -> list[str]:
        words = [self.words[text] for text in self.definite]
        affirmed = ["r"] if {*words} == {"r", "nr"} else yes_among(words)
        return [text for text in self.definite if self.words[text] in affirmed]

    @cached_property
    def no(self) -> list[str]:
        rest = [text for text in self.definite if text not in self.yes]
        negated = self.yes and self.words[self.yes[0]] not in yes_among([self.words[self.yes[0]]])
        return rest if negated else [text for text in rest if is_negative(self.words[text])]

    @property
    def unplaced(self) -> list[str]:
        return [text for text in self.definite if text not in (*self.yes, *self.no)]

    @property
    def is_a_test(self) -> bool:
        """Whether its yes is a laboratory's word, and its name is not another infection's."""
        worded = any(self.words[text] not in ("yes", "true", "y", "1") for text in self.yes)
        return worded and not _OTHER_INFECTION.search(words_of(self.column.name))

    def who(self, texts: Sequence[str]) -> np.ndarray:
        return self.column.spread([text in texts for text in self.column.texts]) == 1

    def test(self, texts: Sequence[str]) -> str:
        """The condition that the answer is one of these. Plain spellings need not be listed."""
        commonest = {self.words[text]: text for text in texts}.values()
        written = [text if text.isdigit() else in_quotes(text) for text in sorted(commonest, key=natural_key)]
        name = in_condition(self.column.name)
        return f"{name} == {written[0]}" if len(written) == 1 else f"{name} in ({', '.join(written)})"

    def condition(self, yes: Sequence[str] = ()) -> str:
        """Yes for these answers, no for the other definite ones, and missing for the rest."""
        yes = yes or self.yes
        no = [text for text in self.definite if text not in yes]
        if len(self.definite) == len(self.column.texts) or not no:
            return self.test(yes)
        return f"(if {self.test(yes)} then 'yes' else if {self.test(no)} then 'no')"


def is_hiv_result(name: str) -> bool:
    """Whether it is plainly the name of one, such as q501_hiv_result."""
    return bool(_HIV_RESULT.fullmatch(words_of(name).replace(" ", "")))


def names_another_infection(name: str) -> bool:
    """A group's name may come first, as in hiv_hcv/result, so it must not name HIV too."""
    words = words_of(name)
    return bool(_OTHER_INFECTION.search(words)) and not re.search("hiv|vih", words)


def closed_questions(table: Table, roles: Roles) -> list[Results]:
    spared = (*roles.identifiers(), roles.site, *table.multiples)
    columns = (column for name, column in sorted(table.columns.items()) if name not in spared)
    return [Results(table, column) for column in columns if 0 < len(column.texts) <= _MOST_ANSWERS]


def with_hiv_status(people: Respondents, known: Mapping[str, Meaning]) -> Respondents:
    """With these meanings, and HIV status by its plain reading if they lack it."""
    cells, counted = people.cells, np.isin(people.excluded, ["", SEED])
    if HIV in known:
        people = replace(people, meanings=Meanings(known))
        truth = Condition(cells, MEANING + HIV).truth
        doubts = hiv_doubts(people, known[HIV].text, truth, [known[HIV].name], counted)
        return replace(people, meanings=Meanings(known, tuple(doubts)))
    text, doubts = _plain_reading(cells, people.roles, counted)
    if text:
        condition, name = Condition(cells, text), MEANING + HIV if cells.find(HIV) else HIV
        cells = with_meaning(cells, HIV, truth_column(name, condition.truth), condition.columns)
        known = {HIV: Meaning(text, name, declared=False, plain=True), **known}
        doubts = list(_conflicts(cells, condition.columns))
    return replace(people, cells=cells, meanings=Meanings(known, tuple(doubts)))


def hiv_doubts(
    people: Respondents, text: str, truth: np.ndarray, columns: Sequence[str], counted: np.ndarray
) -> list[Note]:
    """About a declared condition for having HIV. The study can accept them."""
    cells, untested = people.cells, counted & np.isnan(truth)
    own, closed = cells.behind(*columns), closed_questions(cells, people.roles)
    results = [each for each in closed if each.column.name in own]
    others = [each for each in closed if each.yes and each.column.name not in own]
    others += [Results(cells, cells.meanings[AWARE])] if AWARE in cells.meanings else []
    doubts = chain(
        _conflicts(cells, own),
        _positives_as_no(results[0], truth) if len(own) == len(results) == 1 else (),
        _known_but_untested(text, results, others, untested),
        _skips_in_definition(people, columns, results, counted, untested),
    )
    return list(islice(doubts, 1))


def _conflicts(cells: Table, columns: Sequence[str]) -> Iterator[Note]:
    """Second rows are mostly those of reactive tests, so leaving their people out makes prevalence too low."""
    for note in cells.notes:
        if note.kind == WIDE_CONFLICT and set(note.columns) & set(columns):
            summary = f"Who has HIV? Too many results conflict in {note.subject} to leave them out. Correct the file."
            yield Note(summary, warning=True, doubt=UNDECLARED, columns=columns, kind=UNDECLARED, subject=HIV)


def _positives_as_no(result: Results, truth: np.ndarray) -> Iterator[Note]:
    denied = [text for text in result.yes if (result.who([text]) & (truth == 0)).sum() >= _FEWEST]
    if denied and len(denied) < len(result.yes) and (truth[result.who(result.no)] != 1).all():
        why = f"In {quote(result.column.name)}, {_answers(denied)} counts as not having it."
        yield _ask(why, "If that means HIV too", result.condition(), [result])


def _skips_in_definition(
    people: Respondents, columns: Sequence[str], results: Sequence[Results], counted: np.ndarray, untested: np.ndarray
) -> Iterator[Note]:
    """A defined column is missing wherever a side of its `or` was skipped, which makes prevalence too high."""
    cells = people.cells
    direct = (source for name in columns for source in ([name] if name in cells.columns else cells.sources[name]))
    for name in (name for name in direct if len(cells.behind(name)) > 1 and name in cells.columns):
        skips = find_skips(cells, people.roles, counted, [name], untested)
        if skips.skipped.sum() >= _FEWEST:
            summary = (
                f"Who has HIV? {quote(name)} is missing wherever {skips.cause()}. If a skipped answer means no, put "
                f"that column's own condition under {setting('meanings')}, as hiv_positive."
            )
            concerned = [name, *(each.column.name for each in results)]
            yield Note(summary, warning=True, doubt=UNDECLARED, columns=concerned, kind=UNDECLARED, subject=HIV)


def _plain_reading(table: Table, roles: Roles, counted: np.ndarray) -> tuple[str | None, list[Note]]:
    """The condition for having HIV, or else a question. A survey with no sign of an HIV result gives neither."""
    closed = closed_questions(table, roles)
    named = [each for each in closed if is_hiv_result(each.column.name) and each.definite]
    slots = Counter(_SLOT.sub("", each.column.name) for each in named if _SLOT.match(each.column.name))
    named = [each for each in named if not _SLOT.match(each.column.name) or slots[_SLOT.sub("", each.column.name)] < 2]
    if not named:
        mention = [each for each in closed if re.search(r"\b(hiv|vih)", words_of(each.column.name)) and each.is_a_test]
        return None, [_which_column(mention, counted)] if mention else []
    if len(named) > 1:
        return None, [_which_column(named, counted)]
    (hiv,) = named
    name = quote(hiv.column.name)
    if hiv.yes and not hiv.is_a_test and words_of(hiv.column.name).endswith("test"):  # it may ask who ever had one
        return None, [_which_column([hiv, *(each for each in closed if each.is_a_test)], counted)]
    if not hiv.unplaced and not hiv.yes:
        return f"(if {hiv.test(hiv.no)} then 'no')", []
    if not hiv.no and hiv.unplaced:
        why = f"{name} has the answers {_answers(hiv.definite)}, and nothing says which of them means positive."
        return None, [_ask(why, "If the rarest does", hiv.condition(hiv.definite[:1]), [hiv])]
    if hiv.unplaced:
        why = f"{name} has answers that are not plainly positive or negative: {_answers(hiv.unplaced)}."
        likely = [text for text in hiv.unplaced if text == "1" or not text.isdigit()] or hiv.unplaced[:1]
        return None, [_ask(why, f"If {_answers(likely)} means HIV", hiv.condition([*hiv.yes, *likely]), [hiv])]
    if not hiv.no:
        why = f"{name} has no negative result."
        blank_is_no = f"{in_condition(hiv.column.name)} is not missing and {hiv.test(hiv.yes)}"
        return None, [_ask(why, "If every blank is a negative", blank_is_no, [hiv])]
    others = [each for each in closed if each is not hiv and each.yes]
    doubts = _doubts(hiv, others, roles, counted)
    return (None, [doubt]) if (doubt := next(doubts, None)) else (hiv.condition(), [])


def _doubts(hiv: Results, others: Sequence[Results], roles: Roles, counted: np.ndarray) -> Iterator[Note]:
    name, positive = quote(hiv.column.name), counted & hiv.who(hiv.yes)
    untested = counted & ~hiv.who(hiv.definite)
    for other in others:
        if _finds_more(other, positive, counted):
            why = (
                f"{quote(other.column.name)} is positive for nearly all who are positive in {name}, and for more. "
                f"So {name} may be what people say, and not the survey's test."
            )
            yield _ask(why, f"If the test is {quote(other.column.name)}", other.condition(), [hiv, other])
    yield from _known_but_untested(hiv.condition(), [hiv], others, untested)
    with suppress(InputError):
        skips = find_skips(hiv.table, roles, counted, [hiv.column.name], untested)
        if skips.skipped.any() and not any(skip.question == roles.site for skip in skips.found):
            why = f"{name} has no result wherever {skips.cause()}, so it may not describe everyone."
            yield _ask(why, "If it is the survey's test, and those people are to be left out", hiv.condition(), [hiv])


def _finds_more(other: Results, positive: np.ndarray, counted: np.ndarray) -> bool:
    """Whether it could be the test. A plain yes or no must fit better, and not be the answer of most people."""
    reactive, tested = counted & other.who(other.yes), counted & other.who(other.definite)
    confirmed, cases = (positive & reactive).sum(), (positive & tested).sum()
    if (reactive & ~positive).sum() < _FEWEST or _OTHER_INFECTION.search(words_of(other.column.name)):
        return False
    if other.is_a_test:
        return confirmed >= max(_FEWEST, 0.9 * cases)
    return confirmed >= max(3 * _FEWEST, 0.95 * cases) and reactive.sum() <= tested.sum() / 2


def _known_but_untested(
    text: str, results: Sequence[Results], others: Sequence[Results], untested: np.ndarray
) -> Iterator[Note]:
    """Many surveys do not test again those who say that they have HIV. Left out, they make prevalence too low."""

    def is_of_untested(who: np.ndarray) -> bool:
        return bool((who & untested).sum() >= max(_FEWEST, _NEARLY_ALL * who.sum()))

    for other in sorted(others, key=lambda each: -(each.who(each.yes) & untested).sum()):
        said, name = other.who(other.yes), in_condition(other.column.name)
        if not is_of_untested(said) or not (other.is_a_test or _OF_KNOWING.search(words_of(other.column.name))):
            continue
        why = f"There is no HIV result for {count((said & untested).sum(), 'respondent')} with {other.test(other.yes)}."
        case, condition = (
            "If they are known to have HIV",
            f"{text} or ({name} is not missing and {other.test(other.yes)})",
        )
        if other.no and is_of_untested(other.who(other.no)):  # it was put to the untested alone
            condition = f"{text} or {name} is not missing"
            if other.is_a_test:
                case, condition = (
                    f"If their results are in {quote(other.column.name)}",
                    f"first({text}, {other.condition()})",
                )
        yield _ask(why, case, condition, [*results, other])


def _which_column(candidates: Sequence[Results], counted: np.ndarray) -> Note:
    """A test is put to more people, and finds more, than a question does."""
    likeliest = max(
        candidates, key=lambda each: (each.is_a_test, (counted & each.who(each.yes or each.definite[:1])).sum())
    )
    names = listing(quote(each.column.name) for each in candidates)
    why = f"The survey's HIV result could be {'in ' if len(candidates) == 1 else 'any of '}{names}."
    condition = likeliest.condition(likeliest.yes or likeliest.definite[:1])
    return _ask(why, f"If it is {quote(likeliest.column.name)}", condition, candidates)


def _answers(texts: Sequence[str]) -> str:
    return listing(map(quote, sorted(texts, key=natural_key)))


def _ask(why: str, case: str, condition: str, concerned: Sequence[Results]) -> Note:
    fix = setting("meanings", {HIV: condition})
    return Note(
        f"Who has HIV? {why} {case}, give {fix}. Otherwise declare the right condition there.",
        warning=True,
        doubt=UNDECLARED,
        columns=[each.column.name for each in concerned],
        kind=UNDECLARED,
        subject=HIV,
    )


def hiv_names(people: Respondents) -> tuple[str, ...]:
    """Those under which methods estimate HIV prevalence, with the survey's own first."""
    hiv = people.meanings.known.get(HIV)
    columns = people.cells.behind(hiv.name) if hiv else []
    return *(columns if len(columns) == 1 else ()), hiv.name if hiv else HIV, "HIV prevalence"
