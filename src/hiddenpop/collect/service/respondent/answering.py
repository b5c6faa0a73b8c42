"""Take a page's answers from a browser, which may be showing a page that is out of date."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hiddenpop.collect.questionnaire.instance import Field
from hiddenpop.collect.questionnaire.interview import Interview
from hiddenpop.collect.questionnaire.typed import as_typed

Posted = Mapping[str, Sequence[str]]

_SHOWN = "shown:"  # and a field's key, in question.html


def digest(*texts: str) -> str:
    return hashlib.sha256(" ".join(" ".join(texts).split()).encode(errors="replace")).hexdigest()[:8]


def _saved(field: Field, answers: Mapping[str, str]) -> str:
    return digest(answers.get(f"typed:{field.key}", as_typed(field.item, answers.get(field.key, ""))))


def _choices(interview: Interview, field: Field) -> str:
    return digest(*interview.choices(field)) if field.item.filtered else "-"


@dataclass(frozen=True)
class Shown:
    """What a page knew of one question when it was drawn. It travels with the page, as digests."""

    saved: str  # the answer then stored
    value: str  # what the box held, which may be a default or a calculation
    choices: str

    @classmethod
    def of(cls, interview: Interview, field: Field, answers: Mapping[str, str]) -> Shown:
        return cls(_saved(field, answers), digest(interview.shown(field)), _choices(interview, field))

    def __str__(self) -> str:
        return f"{self.saved} {self.value} {self.choices}"


def _shown(interview: Interview, page: Sequence[Field], posted: Posted) -> dict[str, Shown]:
    """A page that does not say, such as one from before an upgrade, is taken to have been blank."""
    entries = {
        name.removeprefix(_SHOWN): given[-1].split() for name, given in posted.items() if name.startswith(_SHOWN)
    }
    if not entries:
        return {f.key: Shown(digest(), digest(), _choices(interview, f)) for f in page}
    return {key: Shown(*digests) for key, digests in entries.items() if len(digests) == 3}


def take_page(interview: Interview, page: Sequence[Field], posted: Posted) -> tuple[set[str], set[str]]:
    """Returns the keys of the fields that the person has dealt with, and of those at fault.

    Where another tab has saved an answer since, this one replaces it only with something that was typed here.
    A question that these answers have brought up, or given other choices, has not been dealt with.
    """
    shown, before = _shown(interview, page, posted), dict(interview.answers)
    names, taken = {field.page for field in page}, set[str]()
    while waiting := [f for f in interview.fields if f.page in names and f.key in shown and f.key not in taken]:
        plain = [field for field in waiting if not (field.item.triggers or "calculate" in field.item.rules)]
        for field in plain or waiting:  # a calculation's inputs come first
            taken.add(field.key)
            given, then = posted.get(field.key, ()), shown[field.key]
            is_stale = then.saved != _saved(field, before)
            is_untouched = digest(*given) == then.value
            is_kept = (is_stale and (is_untouched or not "".join(given).strip())) or (is_untouched and not plain)
            if interview.takes_answer(field) and not is_kept:
                interview.take(field, given)
        interview.settle()

    def has_other_choices(field: Field) -> bool:
        return shown[field.key].choices != _choices(interview, field)

    faults = set(interview.faults(taken))
    fields = (field for field in interview.fields if field.key in taken and interview.is_asked(field))
    dealt_with = {field.key for field in fields if interview.value(field) or not has_other_choices(field)}
    if not faults:
        interview.latch()
    return dealt_with - faults, faults
