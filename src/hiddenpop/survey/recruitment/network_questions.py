"""Network size asked in several questions: in parts to be summed, or in a series that narrows."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.values.numbers import numbers_behind
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.recruitment.codes import mentions

_FEWEST_VALUES = 4  # a column with fewer is a yes or no, or a scale
_NEARLY_ALL = 0.9


def degree_parts(table: Table, degree: str) -> list[str]:
    """The columns that `degree` names: one, or those of "A + B"."""
    try:
        return [table[degree].name]
    except InputError:
        names = [name.strip(" `") for name in degree.split("+")]
        if len(names) == 1:
            raise
    if not all(names):
        raise InputError(f'{setting("degree")} {quote(degree)} lacks a column. Write it like "know_men + know_women".')
    parts = [table[name].name for name in names]
    if len(set(parts)) < len(parts):
        raise InputError(f"{setting('degree')} {quote(degree)} names a column twice. Name each part once.")
    return parts


def _questions(table: Table) -> dict[str, np.ndarray]:
    """The counts in each column that is named like a question on network size."""
    found = {}
    for name, column in table.columns.items():
        if len(column.texts) < _FEWEST_VALUES or not mentions("network", name) or mentions("kind_of_contact", name):
            continue
        try:
            values = column.spread(numbers_behind(table, column))
        except InputError:  # the decimal mark is in doubt, which is reported if the column is used
            continue
        if (values >= 0).sum() > len(table) / 2:
            found[name] = values
    return found


def _narrows(wider: np.ndarray, narrower: np.ndarray) -> bool:
    both = (wider >= 0) & (narrower >= 0)
    fall = wider[both] - narrower[both]
    return bool(both.any() and (fall >= 0).mean() >= _NEARLY_ALL and (fall > 0).mean() > 1 - _NEARLY_ALL)


def narrowing_series(table: Table) -> list[str]:
    """The longest run of network questions in which nearly nobody's answer exceeds the one before; widest first."""
    questions = _questions(table)
    parts = [name for name in questions if mentions("part", name)]
    if len(parts) == 2 and not _narrows(*(questions[name] for name in parts)):
        questions = {name: values for name, values in questions.items() if name not in parts}
    runs: list[list[str]] = []
    for name in sorted(questions, key=lambda name: -np.nanquantile(questions[name], [0.25, 0.5, 0.75]).sum()):
        before = [run for run in runs if _narrows(questions[run[-1]], questions[name])]
        runs.append([*max(before, key=len, default=[]), name])
    longest = max(runs, key=len, default=[])
    if len(longest) == 2 and set(longest) == set(parts):  # men may simply outnumber women
        return []
    return longest if len(longest) > 1 else []


def _series_advice(series: list[str]) -> str:
    return (
        f"{listing(map(quote, series))} look like a series of narrowing questions on network size. "
        f"Weights usually rest on the last: {setting('degree', series[-1])}."
    )


def series_notes(table: Table, degree: str, *, asked: bool) -> list[Note]:
    """A warning if an early question of a series was taken; only a note if the user chose it."""
    series = narrowing_series(table)
    if degree not in series[:-1]:
        return []
    return [
        Note(
            f"{quote(degree)} was taken as the network size. {_series_advice(series)}",
            warning=not asked,
            kind="which-network-question",
            subject=degree,
        )
    ]


def degree_advice(table: Table) -> str:
    """What to try when no single column is plainly the network size; empty if nothing suggests itself."""
    if series := narrowing_series(table):
        return _series_advice(series)
    names = list(_questions(table))
    if len(names) < 2:
        return ""
    parts = [name for name in names if mentions("part", name)]
    parts = parts if len(parts) > 1 else names
    return f"If {listing(map(quote, parts))} count different people, sum them: {setting('degree', ' + '.join(parts))}."
