"""Indicators and steps of the cascade, as things that a trend can follow.

art_coverage, indicators.art_coverage     a standard indicator, or one of the study's own
cascade.treated                           a step as reported, among those at the step before
cascade.adjusted.unconditional.treated    either word may be left out
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hiddenpop.errors import InputError, Undeclared, listing, quote, suggest
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.messages import setting
from hiddenpop.methods.cascade.checks import Checks
from hiddenpop.methods.cascade.options import CASCADE
from hiddenpop.methods.cascade.reading import read_cascade
from hiddenpop.methods.cascade.steps import definitions
from hiddenpop.methods.indicators.measuring import Measurement
from hiddenpop.results import Note
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.meanings.definitions import read_definitions, read_own
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.meanings.questions import Answers
from hiddenpop.survey.survey import Survey, respondents

_STEPS = {  # the title, and the denominator of the conditional step
    "aware": ("Know their status", "people with HIV"),
    "treated": ("On treatment", "those who know"),
    "suppressed": ("Virally suppressed", "those on treatment"),
}


@dataclass(frozen=True, eq=False)
class Measured:
    truth: np.ndarray
    among: Denominator | None
    notes: list[Note]
    sources: frozenset[str] = frozenset()  # the blood tests that adjusted it


@dataclass(frozen=True, eq=False)
class Step:
    step: str
    basis: str
    adjusted: bool
    asked: Mapping[str, Any]  # the study's [cascade]

    @property
    def words(self) -> dict[str, str]:
        title, before = _STEPS[self.step]
        among = before if self.basis == "conditional" else "people with HIV"
        return {"title": title, "level": "Adjusted with blood tests" * self.adjusted, "among": among}

    def measure(self, resampler: Resampler) -> Measured:
        checks = Checks(resampler.sample.people)
        given = {option.name: self.asked.get(option.name, option.default) for option in CASCADE.own}
        reading = read_cascade(resampler.sample, given, checks)
        if self.adjusted and len(reading.versions) == 1:
            raise Undeclared(f"An adjusted step needs {setting('meanings', {'viral_load': 'COLUMN'})}.")
        answers = reading.versions[self.adjusted]
        sources = frozenset(key for key in ("viral_load", "drug_detected") if self.adjusted and reading.meant[key])
        for step, basis, truth, eligible, words in definitions(answers, reading.suppressed):
            if (step, basis) == (self.step, self.basis):
                member = answers.with_hiv & eligible & ~np.isnan(truth)
                return Measured(1.0 * (member & (truth == 1)), Denominator(words, member), checks.notes, sources)
        raise Undeclared(f"Suppression needs {setting('meanings', {'viral_load': 'COLUMN'})}.")


class Indicator:
    def __init__(self, key: str, asked: Mapping[str, Any]) -> None:
        """`asked` is the study's [indicators]."""
        self._key, self._asked = key, asked
        self._standard, self._own = read_definitions(asked.get("definitions"), []), read_own(asked.get("own"))
        self.known = self._standard.indicators | self._own

    @property
    def words(self) -> dict[str, str]:
        defined = self.known[self._key]
        return {"title": defined.title, "level": "", "among": defined.among or defined.denominator}

    def measure(self, resampler: Resampler) -> Measured:
        sample, defined, is_own = resampler.sample, self.known[self._key], self._key in self._own
        people, needed = sample.people, self._standard.questions if is_own else self._rests_on()
        meant = {key: text for key in self._standard.questions if (text := people.meanings.stands_for(key))}
        answers = Answers(people.cells, people.roles, sample.included)
        questions = meant | ({} if is_own else self._asked.get("questions", {}))
        answers.read_all(self._standard, {key: text for key, text in questions.items() if key in needed})
        if not is_own and (lacking := [key for key in self._standard.needs(defined) if key not in answers.truth]):
            wanted = setting("meanings", dict.fromkeys(lacking, "CONDITION"))
            raise Undeclared(f"{quote(defined.title)} needs {wanted}.")
        measurement = Measurement(answers, self._key, defined, user_defined=is_own)
        settled = measurement.settle(resampler, None, skipped_as_no=self._key in self._asked.get("skipped_as_no", ()))
        if settled is None:
            raise InputError(*(note for note in measurement.notes if note.warning))
        doubts = people.meanings.doubts if HIV in answers.truth and not is_own else ()
        return Measured(measurement.truth, settled[1], [*answers.notes, *measurement.notes, *doubts])

    def _rests_on(self) -> set[str]:
        """The questions that it names, and those that they come from or are skipped by."""
        defined, standard = self.known[self._key], self._standard
        found: set[str] = set()
        waiting = standard.questions_in(f"{defined.numerator} {defined.denominator} {defined.known_if}")
        while new := set(waiting) - found:
            found |= new
            texts = (f"{standard.questions[key].otherwise} {standard.questions[key].asked_if}" for key in new)
            waiting = standard.questions_in(" ".join(texts))
        return found


Figure = Step | Indicator


def find_figure(name: str, latest: Survey) -> Figure | None:
    """None for a column or a meaning, which keep their names."""
    if respondents(latest).cells.find(name):
        return None
    first, *words = str(name).split(".")
    if first == "cascade":
        steps = [word for word in words if word in _STEPS]
        if len(steps) != 1 or set(words) - {*steps, "adjusted", "conditional", "unconditional"}:
            raise InputError(
                f"{quote(name)} is no step. Write {listing(f'cascade.{step}' for step in _STEPS)}, or as in "
                "cascade.adjusted.unconditional.treated."
            )
        basis = "unconditional" if "unconditional" in words else "conditional"
        return Step(steps[0], basis, "adjusted" in words, latest._settings.get("cascade", {}))
    key = name.removeprefix("indicators.")
    indicator = Indicator(key, latest._settings.get("indicators", {}))
    if key != name and key not in indicator.known:
        raise InputError(f"{quote(key)} is no indicator. {suggest(key, list(indicator.known))}")
    return indicator if key in indicator.known else None
