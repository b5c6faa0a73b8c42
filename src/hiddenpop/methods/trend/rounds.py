"""The rounds of a survey: their years, their sites, and the names that they share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from numbers import Real

import numpy as np

from hiddenpop.answers.words import answer_keys
from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import Message, setting
from hiddenpop.options.reading import VENUES
from hiddenpop.results import Note
from hiddenpop.spellings import as_list
from hiddenpop.survey.survey import Respondents

MOST_ROUNDS = 20
EARLIER = "trend.earlier"
ONE_ROUND_HINT = Message(
    f"If a round names a column differently, give it {setting('rename', {'OLD': 'NEW'}, EARLIER)}.", place=EARLIER
)
RECODE_ONE_ROUND = setting("recode", {"COLUMN": {"OLD": "NEW"}}, EARLIER)


@dataclass(frozen=True, eq=False)
class Round:
    year: float
    sample: Sample
    sites: tuple[str, ...]  # in the spelling that the rounds share; ("",) without sites

    @property
    def site_of(self) -> np.ndarray:
        """Each person's place in `sites`."""
        people = self.sample.people
        return people.sites.of if people.sites else np.zeros(len(people.degree), np.intp)

    def design_at(self, site: str) -> str:
        people = self.sample.people
        kind = people.designs[self.sites.index(site)]
        return f"{kind} without attendance" if kind == VENUES and not people.roles.attendance else kind

    def members(self, site: str) -> np.ndarray:
        return self.sample.included & (self.site_of == self.sites.index(site))


def read_years(years: Sequence[float], rounds: int) -> list[float]:
    """One year for each round, increasing. Whole years are integers."""
    given = as_list(years)
    if not 2 <= rounds <= MOST_ROUNDS:
        raise InputError(f"A trend needs from 2 to {MOST_ROUNDS} rounds, each in its own file, not {rounds}.")
    if not all(isinstance(year, Real) and math.isfinite(year) for year in given):
        raise InputError(f"{setting('years')} must be numbers, such as 2022,2025.")
    if len(given) != rounds:
        raise InputError(
            f"{setting('years')} gives {count(len(given), 'year')} for {rounds} rounds. Give one for each, in order."
        )
    checked = [int(year) if year == int(year) else float(year) for year in given]
    if repeated := sorted({year for year in checked if checked.count(year) > 1}):
        raise InputError(
            f"{setting('years')} repeats {listing(repeated)}. Give each round its own; two in a year can be 2022.2 "
            "and 2022.8."
        )
    if any(later < earlier for earlier, later in pairwise(checked)):
        raise InputError(
            f"{setting('years')} is out of order: {listing(checked)}. Put both the files and their years in order, "
            "earliest first."
        )
    return checked


def check_rounds(people: Mapping[float, Respondents]) -> list[Note]:
    """Refuse a survey that is given twice, or sites in only some rounds. Note a network question that differs."""
    for first, second in combinations(people, 2):
        if _same_survey(people[first], people[second]):
            raise InputError(f"The rounds of {first} and {second} hold the same survey. Give each round its own file.")
    if 0 < len(without := [year for year, sample in people.items() if sample.sites is None]) < len(people):
        raise InputError(
            f"Some rounds have sites, but not {listing(without)}. Give every round a column of sites and "
            f"{setting('site')}, even a round that had just one."
        )
    questions = {year: sample.roles.degree for year, sample in people.items() if sample.roles.degree}
    if len(set(questions.values())) <= 1:
        return []
    columns = listing(f"{quote(question)} in {year}" for year, question in questions.items())
    return [
        Note(
            f"The network size is {columns}. Check that these are the same question.",
            warning=True,
            kind="network-question-differs",
        )
    ]


def _same_survey(first: Respondents, second: Respondents) -> bool:
    if not np.array_equal(first.forest.parent, second.forest.parent):
        return False
    shared = first.cells.columns.keys() & second.cells.columns.keys()
    return bool(shared) and all(first.cells[name].cells() == second.cells[name].cells() for name in shared)


def shared_spellings(by_round: Sequence[Iterable[str]]) -> dict[str, str]:
    """For each text of any round, the latest round's spelling of it: Pos is positive, and Ha Noi is Hanoi.

    Texts that some round keeps apart are never merged.
    """
    rounds = [list(dict.fromkeys(texts)) for texts in by_round]
    texts = list(dict.fromkeys(text for round_texts in rounds for text in round_texts))
    key_of = {text: key.replace(" ", "") for text, key in zip(texts, answer_keys(texts), strict=True)}
    ambiguous = {key_of[a] for round_texts in rounds for a, b in combinations(round_texts, 2) if key_of[a] == key_of[b]}
    latest = {key_of[text]: text for round_texts in rounds for text in round_texts}
    return {text: text if key in ambiguous else latest[key] for text, key in key_of.items()}


def make_rounds(samples: Mapping[float, Sample]) -> list[Round]:
    names = {year: sample.people.sites.names if sample.people.sites else ("",) for year, sample in samples.items()}
    spelling = shared_spellings(list(names.values()))
    return [Round(year, sample, tuple(spelling[name] for name in names[year])) for year, sample in samples.items()]


def design_notes(rounds: Sequence[Round], published: Mapping[float, str | None]) -> list[Note]:
    """A warning where a site's design changed."""
    changes = []
    for site in all_sites(rounds):
        kinds = {each.year: each.design_at(site) for each in rounds if site in each.sites}
        kinds = dict(sorted((kinds | {year: kind for year, kind in published.items() if kind}).items()))
        if len(set(kinds.values())) > 1:
            changes.append(f"{site}: " * bool(site) + listing(f"{kind} in {year}" for year, kind in kinds.items()))
    summary = (
        "The rounds have different designs, which reach different people. A change may come from the design alone."
    )
    return [Note(summary, listing(changes, separator="; "), warning=True, kind="designs-differ")] if changes else []


def all_sites(rounds: Sequence[Round]) -> list[str]:
    return list(dict.fromkeys(site for round_ in reversed(rounds) for site in round_.sites))


def dated(notes: Mapping[float, Iterable[Note]]) -> list[Note]:
    """Each note once, led by the years of the rounds that gave it."""
    years: dict[Note, list[float]] = {}
    for year, entries in notes.items():
        for note in dict.fromkeys(entries):
            years.setdefault(note, []).append(year)
    return [note.changed(f"{listing(entries)}: ") for note, entries in years.items()]
