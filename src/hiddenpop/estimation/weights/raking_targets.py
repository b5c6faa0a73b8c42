"""Read and check the population shares given with `rake`, and put each respondent in a stratum."""

from __future__ import annotations

import re
from collections.abc import Mapping
from numbers import Real

import numpy as np

from hiddenpop.answers.variables import Kinds, Variable, find_level, read_number, read_variable
from hiddenpop.errors import InputError, Problems, count, listing, quote
from hiddenpop.estimation.weights.raking import Raking
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.results import Note

Targets = Mapping[str, Mapping[str, float]]  # by column, each level's share of the population

_NUMBER = r"\s*(\d+(?:\.\d+)?)\s*"
_RANGE = re.compile(rf"{_NUMBER}[-–]{_NUMBER}|{_NUMBER}\+|\s*<{_NUMBER}")  # 18-24, 25+ or <18
_ROUNDING = 0.0051  # how far from 1 the shares may sum
_SMALL_STRATUM = 20  # respondents
_LARGE_FACTOR = 5


def read_raking(table: Table, kinds: Kinds, targets: Targets, weights: np.ndarray) -> tuple[Raking, list[Note]]:
    """The raking that `targets` ask for, with notes on missing answers, small strata and large factors."""
    counted = weights > 0
    problems = Problems()
    notes: list[Note] = []
    codes: dict[str, np.ndarray] = {}
    shares: dict[str, np.ndarray] = {}
    for name, levels in targets.items():
        with problems.gather(f"{setting('rake')} {name}: "):
            target_shares = _shares(levels)
            labels = [str(level) for level in levels]
            strata = _strata(table, name, kinds, labels, counted)
            notes += _check_stratum_sizes(name, labels, strata[counted])
            codes[table[name].name] = strata
            shares[table[name].name] = target_shares
    problems.raise_any()

    raking = Raking(np.column_stack(list(codes.values())), tuple(shares.values()), tuple(codes))
    factors = raking.adjust(weights)[counted] / weights[counted]
    if factors.max() > _LARGE_FACTOR:
        summary = f"Raking multiplies some weights by {factors.max():.0f}, so a few people count for much."
        notes.append(Note(summary, warning=True, kind="raking-strong"))
    return raking, notes


def _shares(levels: Mapping[str, float]) -> np.ndarray:
    """One variable's targets, scaled to sum to exactly 1."""
    if not isinstance(levels, Mapping) or not all(isinstance(share, Real) and share > 0 for share in levels.values()):
        raise InputError("give each group a share above zero, as in age=18-24:0.3,25+:0.7.")
    shares = np.array(list(levels.values()), dtype=float)
    if abs(shares.sum() - 1) > _ROUNDING:
        raise InputError(f"the shares add up to {shares.sum():g}, not 1. Write 30% as 0.3.")
    return shares / shares.sum()


def _check_stratum_sizes(name: str, labels: list[str], strata: np.ndarray) -> list[Note]:
    """Refuse an empty stratum. Note a small one, and people with no answer."""
    *sizes, unanswered = np.bincount(strata, minlength=len(labels) + 1)
    empty = [quote(label) for label, size in zip(labels, sizes, strict=True) if size == 0]
    if empty:
        raise InputError(f"no respondent is in {listing(empty)}. Merge an empty stratum with a neighbour.")
    notes = []
    if unanswered:
        notes.append(
            Note(
                f"{count(unanswered, 'respondent')} gave no {quote(name)}, and were not raked on it.",
                kind="not-raked",
                subject=name,
            )
        )
    if min(sizes) < _SMALL_STRATUM:
        notes.append(
            Note(
                f"A group of {quote(name)} is raked on under {_SMALL_STRATUM} respondents.",
                warning=True,
                kind="raking-few",
                subject=name,
            )
        )
    return notes


def _strata(table: Table, name: str, kinds: Kinds, labels: list[str], counted: np.ndarray) -> np.ndarray:
    """Each person's position in `labels`, (people,); one past the last for those with no answer."""
    column = table[name]
    membership = _membership(table, name, kinds, labels)
    matches = membership.sum(axis=1)
    if (matches > 1).any():
        raise InputError("the groups overlap.")
    answered = column.codes >= 0
    unmatched = counted & answered & (matches == 0)
    if unmatched.any():
        raise InputError(table.cell_problem(column, unmatched, "answers in no group", "Give every answer a group."))
    return np.where(matches > 0, membership.argmax(axis=1), len(labels))


def _membership(table: Table, name: str, kinds: Kinds, labels: list[str]) -> np.ndarray:
    """(people, labels): whether the answer falls under the label, which is a range of numbers or a level."""
    column = table[name]
    ranges = [match for match in map(_RANGE.fullmatch, labels) if match]
    # Where the answers themselves read like "18-24", such labels are levels.
    if len(ranges) == len(labels) and not any(map(_RANGE.fullmatch, column.texts)):
        values = read_number(table, name).values
        return np.column_stack([_within(values, *match.groups()) for match in ranges])
    variable = read_variable(table, name, kinds)
    if variable.levels is None:
        raise InputError("write the ranges of a number like <18, 18-24 and 25+.")
    level_codes = [_level_code(name, variable, label) for label in labels]
    return variable.codes[:, None] == level_codes


def _level_code(name: str, variable: Variable, label: str) -> int:
    levels = variable.levels or ()
    try:
        return levels.index(find_level(name, levels, label, variable.spelt))
    except InputError as error:
        raise InputError(f"an empty stratum cannot be weighted. {error.template}") from None


def _within(values: np.ndarray, low: str | None, high: str | None, least: str | None, under: str | None) -> np.ndarray:
    """Which values are in the range "low-high", "least+" or "<under". As with ages, 18-24 runs to just below 25."""
    if low and high:
        below_top = values < int(high) + 1 if high.isdigit() else values <= float(high)
        return (values >= float(low)) & below_top
    if least:
        return values >= float(least)
    return values < float(under or 0)
