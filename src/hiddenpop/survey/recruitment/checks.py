"""Checks of the recruitment trees against the rest of the file."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.words import is_affirmative, is_negative
from hiddenpop.errors import Problems, count, listing, name_rows, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.results import Note
from hiddenpop.survey.forest import Forest, find_cycles
from hiddenpop.survey.recruitment.codes import is_called, loose, says, without_site
from hiddenpop.survey.survey import SEED, Respondents

_USUAL_SEEDS = 30
_USUAL_SHORT = 0.02  # of respondents, with a network one short of their known ties
_NEARLY_ALL = 0.9
_MOST_SEEDS = 0.25  # of the sample, where 1 and 2 could also be the numbers of two trees


def refuse_cycles(table: Table, parent: list[int], order: list[int], problems: Problems) -> None:
    cycles = find_cycles(parent, order) if len(order) < len(parent) else []
    if self_recruited := [cycle[0] for cycle in cycles if len(cycle) == 1]:
        problems.add(
            f"{table.source}, {name_rows(table.rows[self_recruited])}: self-recruitment, a respondent is their own "
            "recruiter. Correct the recruiter or coupon; leave it blank for a seed."
        )
    if rings := [name_rows(table.rows[cycle]) for cycle in cycles if len(cycle) > 1]:
        problems.add(
            f"{table.source}, {listing(rings, separator='; ')}: a recruitment cycle, these respondents recruited "
            "each other. Correct one of the links, so that the chain leads back to a seed."
        )


def recruitment_notes(people: Respondents) -> list[Note]:
    forest, notes = people.forest, []
    if forest.seeds == len(forest):
        notes.append(
            Note(
                "Nobody has a recruiter, so this is not a respondent-driven sample.", warning=True, kind="no-recruiters"
            )
        )
    elif forest.seeds > max(_USUAL_SEEDS, len(forest) / 20):
        summary = (
            f"There are {forest.seeds:,} seeds, unusually many. If recruiters or coupons were left blank, "
            "links are lost and the intervals are too narrow."
        )
        notes.append(Note(summary, name_rows(people.cells.rows[: forest.seeds]), warning=True, kind="many-seeds"))
    if people.date is not None and (early := (forest.parent >= 0) & (people.date < people.date[forest.parent])).any():
        summary = (
            f"{count(early.sum(), 'recruit is', 'recruits are')} dated before their recruiter. "
            "The links and dates were kept as given; check both."
        )
        notes.append(Note(summary, name_rows(people.cells.rows[early]), warning=True, kind="dated-before-recruiter"))
    return [*notes, *_seed_column_notes(people), *_known_ties_notes(people)]


def _seed_column_notes(people: Respondents) -> list[Note]:
    """Compare the links with a column that marks the seeds, or that names each person's seed."""
    table, forest = people.cells, people.forest
    unlinked = forest.parent < 0
    flag = seed_flag(table)
    if flag is None or _share_inherited(flag[0], forest) == 1:
        named = (column for name, column in table.columns.items() if is_called("seed_name", name))
        return [note for column in named for note in _tree_label_notes(people, column)]
    column, marks = flag
    faults = {
        "no recruiter, yet not marked as a seed": unlinked & (marks == 0),
        "marked as a seed, yet recruited": ~unlinked & (marks == 1),
    }
    if not (wrong := sum(int(rows.sum()) for rows in faults.values())):
        return []
    summary = (
        f"The links give {count(forest.seeds, 'seed')} and the column {quote(column.name)} marks "
        f"{int((marks == 1).sum()):,}; they disagree on {count(wrong, 'respondent')}. The links were used. "
        "Fill in any recruiter or coupon that was lost, or correct the column."
    )
    detail = "; ".join(f"{name_rows(table.rows[rows])}: {fault}" for fault, rows in faults.items() if rows.any())
    return [Note(summary, detail, warning=True, kind="seeds-disagree")]


def _share_inherited(column: Column, forest: Forest) -> float:
    """The share of recruits who have their recruiter's value, of those for whom both are known."""
    recruits, recruiters = column.codes[forest.seeds :], column.codes[forest.parent[forest.seeds :]]
    known = (recruits >= 0) & (recruiters >= 0)
    return float((recruits == recruiters)[known].mean()) if known.any() else 0.0


def _tree_label_notes(people: Respondents, column: Column) -> list[Note]:
    forest, labels = people.forest, column.codes
    if len(column.texts) < 2 or _share_inherited(column, forest) < _NEARLY_ALL:
        return []
    recruited = forest.parent >= 0
    wrong = recruited & (labels >= 0) & (labels[forest.parent] >= 0) & (labels != labels[forest.parent])
    ids = [loose(without_site(code)) for code in people.ids[: forest.seeds]]
    named = [loose(text) for text in column.cells()[: forest.seeds]]
    name_themselves = {id_text for id_text, label in zip(ids, named, strict=True) if id_text == label}
    if len(name_themselves) > len(column.texts) / 2:  # the labels are the seeds' ids
        wrong[: forest.seeds] = [
            label in name_themselves and label != id_text for id_text, label in zip(ids, named, strict=True)
        ]
    if not wrong.any():
        return []
    summary = (
        f"The column {quote(column.name)} puts {count(wrong.sum(), 'respondent')} in another tree than the links do. "
        "The links were used. Correct the recruiter or coupon, or the column."
    )
    return [Note(summary, name_rows(people.cells.rows[wrong]), warning=True, kind="trees-disagree")]


def _known_ties_notes(people: Respondents) -> list[Note]:
    """A person knows at least their recruiter and their recruits.

    Real surveys have a few who forget one tie. It is a warning when that is common, or when someone is short by more.
    """
    forest = people.forest
    valid = np.isin(people.excluded, ["", SEED])
    recruits = np.bincount(forest.parent[valid & (forest.parent >= 0)], minlength=len(forest))
    shortfall = recruits + (forest.parent >= 0) - np.ceil(people.degree)
    if not (short := shortfall > 0).any():
        return []
    summary = (
        f"{count(short.sum(), 'respondent reports', 'respondents report')} a network smaller than their known ties, "
        "their recruiter and recruits. These sizes were used as given; one that is too small gives too much weight."
    )
    serious = short.sum() > _USUAL_SHORT * valid.sum() or (shortfall > 1).any()
    return [Note(summary, name_rows(people.cells.rows[short]), warning=bool(serious), kind="network-too-small")]


def seed_flag(table: Table) -> tuple[Column, np.ndarray] | None:
    """The column that marks seeds, and each row's mark: 1 for a seed, 0 for a recruit, NaN if it does not say."""
    for name, column in table.columns.items():
        named_seed = is_called("seed_name", name)
        if not 0 < len(column.texts) <= 4 or not (named_seed or is_called("type_name", name)):
            continue
        labels = table.labels.get(name, {})
        answers = [loose(labels.get(text, text)) for text in column.texts]
        yes = [says("seed", answer) or (named_seed and (is_affirmative(answer) or answer == "x")) for answer in answers]
        marks = column.spread(yes)
        if not any(yes) or (marks == 1).all():
            continue
        if all(yes):
            return column, np.nan_to_num(marks)  # only the seeds were marked
        others = [answer for answer, marked in zip(answers, yes, strict=True) if not marked]
        if all(is_negative(answer) or not answer.isdigit() for answer in others):
            return column, marks
        if others == ["2"] and (marks == 1).mean() < _MOST_SEEDS:
            return column, marks
    return None


def marked_seeds(table: Table) -> np.ndarray | None:
    flag = seed_flag(table)
    return None if flag is None else flag[1] == 1
