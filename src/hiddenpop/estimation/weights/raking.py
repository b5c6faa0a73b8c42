"""Adjust the weights to known shares of the population: post-stratification for one variable, raking for more."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError, Problems, count, listing, quote
from hiddenpop.files.table import Table
from hiddenpop.files.values.numbers import numbers
from hiddenpop.results import Note
from hiddenpop.survey.variables import Kinds, Variable, find_level, read_variable

Targets = Mapping[str, Mapping[str, float]]  # by column, each level's share of the population

_NUMBER = r"\s*(\d+(?:\.\d+)?)\s*"
_RANGE = re.compile(rf"{_NUMBER}[-–]{_NUMBER}|{_NUMBER}\+|\s*<{_NUMBER}")
_ROUNDS, _THIN, _HEAVY = 500, 20, 5


@dataclass(frozen=True, eq=False)
class Raking:
    codes: np.ndarray  # people by variables; those with no answer have a last code of their own
    shares: tuple[np.ndarray, ...]  # of those who answered
    names: tuple[str, ...]

    @cached_property
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The combinations of codes that occur, and each person's."""
        combinations, cell = np.unique(self.codes, axis=0, return_inverse=True)
        return combinations, cell.ravel()

    def factors(self, totals: np.ndarray) -> tuple[np.ndarray, bool]:
        """What multiplies each cell's weight, for each row of `totals`; and whether all the shares were met."""
        factors = np.ones(totals.shape)
        margins = [
            1.0 * (codes[:, None] == range(len(s))) for codes, s in zip(self.cells[0].T, self.shares, strict=True)
        ]
        for _ in range(_ROUNDS):
            moved = 0.0
            for margin, shares in zip(margins, self.shares, strict=True):
                now = (totals * factors) @ margin
                present = shares * (now > 0)  # a replicate can lack a stratum
                wanted = ratio(present, present.sum(axis=1, keepdims=True), 0) * now.sum(axis=1, keepdims=True)
                change = ratio(wanted, now, 1) - 1
                factors, moved = (
                    np.where(totals > 0, factors * (1 + change @ margin.T), 1),
                    max(moved, np.ptp(change, axis=1).max()),
                )
            if moved < 1e-10:
                return factors, True
        return factors, False

    def adjust(self, weights: np.ndarray) -> np.ndarray:
        factors, met = self.factors(np.bincount(self.cells[1], weights)[None])
        if not met:
            raise InputError(
                f"No weights give the --rake shares of {listing(map(quote, self.names))} at once. "
                "The shares conflict, or some combinations have no respondents."
            )
        return weights * factors[0, self.cells[1]]

    def missed(self, weights: np.ndarray) -> list[str]:
        """The variables whose shares these weights miss by over two points."""
        totals = [
            np.bincount(codes, weights, len(s))[: len(s)] for codes, s in zip(self.codes.T, self.shares, strict=True)
        ]
        gaps = (
            np.abs(ratio(own, own.sum(), 0) - shares).max() for own, shares in zip(totals, self.shares, strict=True)
        )
        return [name for name, gap in zip(self.names, gaps, strict=True) if gap > 0.02]

    def joined(self, other: Raking) -> Raking:
        return Raking(np.hstack([self.codes, other.codes]), self.shares + other.shares, self.names + other.names)

    def fixes(self, variable: Variable) -> bool:
        """Whether a variable's shares follow from the targets alone."""
        if variable.name not in self.names or variable.levels is None:
            return False
        strata = self.codes[variable.known, self.names.index(variable.name)]
        return len(set(zip(strata, variable.codes[variable.known], strict=True))) == len(set(strata))

    def unexplained(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """What is left of each column after regression on the margins: only that still varies between surveys."""
        design = np.hstack([codes[:, None] == np.unique(codes) for codes in self.codes.T]) * (weights > 0)[:, None]
        root, n = np.sqrt(weights)[:, None], int(np.count_nonzero(weights))
        slopes, _, rank, _ = np.linalg.lstsq(design * root, values * root, rcond=None)
        return (values - design @ slopes) * np.sqrt(max(n - 1, 1) / max(n - int(rank), 1))


def read_raking(table: Table, kinds: Kinds, targets: Targets, weights: np.ndarray) -> tuple[Raking, list[Note]]:
    problems, margins, notes, counted = Problems(), {}, [], weights > 0
    for name, levels in targets.items():
        with problems.gather(f"--rake {name}: "):
            if not isinstance(levels, Mapping) or not all(isinstance(s, Real) and s > 0 for s in levels.values()):
                raise InputError("give each group a share above zero, as in age=18-24:0.3,25+:0.7.")
            shares, labels = np.array([*levels.values()], dtype=float), [str(level) for level in levels]
            if abs(shares.sum() - 1) > 0.0051:
                raise InputError(f"the shares add up to {shares.sum():g}, not 1. Write 30% as 0.3.")
            codes = _strata(table, name, kinds, labels, counted)
            sizes = np.bincount(codes[counted], minlength=len(labels) + 1)
            if empty := [quote(label) for label, size in zip(labels, sizes, strict=False) if not size]:
                raise InputError(f"no respondent is in {listing(empty)}. Merge an empty stratum with a neighbour.")
            margins[table[name].name] = codes, shares / shares.sum()
            if sizes[-1]:
                notes.append(Note(f"{count(sizes[-1], 'respondent')} gave no {quote(name)}, and were not raked on it."))
            if sizes[:-1].min() < _THIN:
                notes.append(Note(f"A group of {quote(name)} is raked on under {_THIN} respondents.", warning=True))
    problems.raise_any()
    all_codes, all_shares = zip(*margins.values(), strict=True)
    raking = Raking(np.column_stack(all_codes), all_shares, tuple(margins))
    if (largest := (raking.adjust(weights)[counted] / weights[counted]).max()) > _HEAVY:
        notes.append(
            Note(f"Raking multiplies some weights by {largest:.0f}, so a few people count for much.", warning=True)
        )
    return raking, notes


def _strata(table: Table, name: str, kinds: Kinds, labels: list[str], counted: np.ndarray) -> np.ndarray:
    column, ranges = table[name], [match for label in labels if (match := _RANGE.fullmatch(label))]
    if len(ranges) == len(labels) and not any(map(_RANGE.fullmatch, column.texts)):
        values = numbers(table, column)
        inside = np.column_stack([_within(values, *match.groups()) for match in ranges])
    elif (variable := read_variable(table, name, kinds)).levels is None:
        raise InputError("write the ranges of a number like <18, 18-24 and 25+.")
    else:
        inside = variable.codes[:, None] == [_position(name, variable.levels, label) for label in labels]
    homes = inside.sum(axis=1)
    if (homes > 1).any():
        raise InputError("the groups overlap.")
    if (lost := counted & (column.codes >= 0) & (homes == 0)).any():
        raise InputError(table.cell_problem(column, lost, "answers in no group", "Give every answer a group."))
    return np.where(homes > 0, inside.argmax(axis=1), len(labels))


def _position(name: str, levels: tuple[str, ...], label: str) -> int:
    try:
        return levels.index(find_level(name, levels, label))
    except InputError as error:
        raise InputError(f"an empty stratum cannot be weighted. {error}") from None


def _within(values: np.ndarray, low: str | None, high: str | None, least: str | None, under: str | None) -> np.ndarray:
    """As with ages, 18-24 runs to just below 25."""
    if low and high:
        return (values >= float(low)) & (values < int(high) + 1 if high.isdigit() else values <= float(high))
    return values >= float(least) if least else values < float(under or 0)
