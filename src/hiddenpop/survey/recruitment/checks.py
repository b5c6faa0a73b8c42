"""Checks of the recruitment trees against the rest of the file."""

from __future__ import annotations

from hiddenpop.errors import Problems, count, listing, name_rows
from hiddenpop.files.table import Table
from hiddenpop.results import Note
from hiddenpop.survey.forest import Forest, find_cycles
from hiddenpop.survey.survey import Respondents

_USUAL_SEEDS = 30


def refuse_cycles(table: Table, parent: list[int], order: list[int], problems: Problems) -> None:
    cycles = find_cycles(parent, order) if len(order) < len(parent) else []
    if own := [cycle[0] for cycle in cycles if len(cycle) == 1]:
        problems.add(
            f"{table.source}, {name_rows(table.rows[own])}: self-recruitment, a respondent is their own "
            "recruiter. Correct the recruiter or coupon; leave it blank for a seed."
        )
    if rings := [name_rows(table.rows[cycle]) for cycle in cycles if len(cycle) > 1]:
        problems.add(
            f"{table.source}, {listing(rings, separator='; ')}: a recruitment cycle, these respondents recruited "
            "each other. Correct one of the links, so that the chain leads back to a seed."
        )


def recruitment_notes(people: Respondents, forest: Forest) -> list[Note]:
    notes = []
    if forest.seeds == len(forest):
        notes.append(Note("Nobody has a recruiter, so this is not a respondent-driven sample.", warning=True))
    elif forest.seeds > max(_USUAL_SEEDS, len(forest) / 20):
        summary = (
            f"There are {forest.seeds:,} seeds, unusually many. If recruiters or coupons were left blank, "
            "links are lost and the intervals are too narrow."
        )
        notes.append(Note(summary, name_rows(people.cells.rows[: forest.seeds]), warning=True))
    if people.date is not None and (early := (forest.parent >= 0) & (people.date < people.date[forest.parent])).any():
        summary = (
            f"{count(early.sum(), 'recruit is', 'recruits are')} dated before their recruiter. "
            "The links and dates were kept as given; check both."
        )
        notes.append(Note(summary, name_rows(people.cells.rows[early]), warning=True))
    return notes
