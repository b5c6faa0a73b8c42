"""Whom one variable's estimates describe, and what became of the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.answers.variables import Variable
from hiddenpop.errors import count, listing, quote
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.results import Note
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.denominators.skips import Skips, find_skips
from hiddenpop.survey.survey import Respondents

EVERYONE, ANSWERED, OWN_RULES = "everyone", "answered", "kept by the study's own cleaning rules"
_MANY_MISSING, _FEWEST_AT_A_SITE = 0.2, 10


@dataclass(frozen=True, eq=False)
class Scope:
    eligible: np.ndarray  # the included people who are in the denominator, if they answered
    words: str  # for the `among` column
    restricted: bool  # whether only some kinds of people are described
    skips: Skips
    notes: tuple[Note, ...]


def find_scope(sample: Sample, variable: Variable, among: Denominator | None) -> Scope:
    people = sample.people
    eligible = among.member if among else sample.included
    blank = eligible & ~variable.known
    skips = find_skips(people.cells, people.roles, sample.included, [variable.name], blank)
    skipped = bool(skips.skipped.any())
    many_missing = bool(blank.sum() > _MANY_MISSING * eligible.sum())

    conditions = [among.text] if among else []
    if people.restricted.any():
        conditions.append(OWN_RULES)
    if skipped:
        conditions += dict.fromkeys(skip.describe() for skip in skips.found)
    restricted = bool(conditions)
    if many_missing and not skipped:
        conditions.append(ANSWERED)

    notes = []
    if blank.any() and not (skipped and is_definition(sample, variable)):  # `if_skips_were_no` tells of those
        summary = (
            f"{quote(variable.name)} is missing for {count(blank.sum(), 'respondent')}, left out of its estimates."
        )
        if skipped:
            summary += f" It was answered only where {skips.found[0].describe()}, so it describes only such people."
        codes = [f"{times} gave {quote(code)}" for code, times in variable.unanswered.items()]
        sites = [] if skipped else _sites_with_many(people, blank, eligible)
        reasons, many_missing = listing([*sites, *codes]), many_missing or bool(sites)
        notes.append(
            Note(
                summary,
                reasons,
                warning=many_missing,
                doubt="" if skipped else "missing",
                columns=[variable.name],
                kind="asked-of-some" if skipped else "missing",
                subject=variable.name,
            )
        )
    return Scope(eligible, "; ".join(conditions) or EVERYONE, restricted, skips, tuple(notes))


def _sites_with_many(people: Respondents, blank: np.ndarray, eligible: np.ndarray) -> list[str]:
    """In words, each site where many answers are missing; unless that is so at every site."""
    if not (sites := people.sites):
        return []
    missing, asked = (np.bincount(sites.of[each], minlength=len(sites.names)) for each in (blank, eligible))
    has_many = (missing > _MANY_MISSING * asked) & (missing >= _FEWEST_AT_A_SITE)
    if has_many.all():
        return []
    return [f"{missing[at]} of {asked[at]} at {quote(sites.names[at])}" for at in np.flatnonzero(has_many)]


def is_definition(sample: Sample, variable: Variable) -> bool:
    """Whether it is the yes or no of a defined column. A meaning's skips are settled already."""
    cells = sample.people.cells
    return (
        variable.name in cells.columns
        and bool(cells.sources.get(variable.name))
        and set(variable.levels or "-") <= {"no", "yes"}
    )
