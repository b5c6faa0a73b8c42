"""How much a recruitment forest tells, when answers are alike between people near each other in it.

Two people d steps apart in one tree have correlation share * persistence^d. Neither number is
known, so each pair on a grid is weighed by its restricted likelihood, and the interval is made to
cover under that mixture. docs/rds-methods.md gives the reasons and the evidence.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import erfc
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.survey.forest import Forest

# Equal cells of the arcsine prior, which is Jeffreys' for a share and for an autocorrelation.
_PERSISTENCE = np.sin((np.arange(10) + 0.5) / 10 * np.pi / 2)
_SHARE = np.sin((np.arange(12) + 0.5) / 12 * np.pi / 2) ** 2
_LINK, _LASTING = np.repeat(_PERSISTENCE, len(_SHARE)), np.tile(_SHARE, len(_PERSISTENCE))
_BLOCK_CELLS = 2_000_000
_SCORES = np.linspace(0, 7, 701)
_BEYOND = np.array([erfc(score / 2**0.5) for score in _SCORES])  # both tails of the normal
_NOISE = 1 - _LASTING
_GAIN = np.sqrt(_LASTING) / _NOISE
Answer = TypeVar("Answer")


def _remembered(function: Callable[[Forest, np.ndarray], Answer]) -> Callable[[Forest, np.ndarray], Answer]:
    """Keep each forest's last answer, since most variables have the same respondents and weights."""
    last: WeakKeyDictionary[Forest, tuple[np.ndarray, Answer]] = WeakKeyDictionary()

    def recall(forest: Forest, array: np.ndarray) -> Answer:
        if (kept := last.get(forest)) is None or not np.array_equal(kept[0], array):
            kept = last[forest] = array.copy(), function(forest, array)
        return kept[1]

    return recall


def _sweep(
    forest: Forest, own: Callable[[slice], np.ndarray], passed: Callable[[np.ndarray, bool], np.ndarray]
) -> None:
    """From the last wave to the seeds, add to each person's `own` terms what their recruits have `passed` up."""
    below = None
    for people, recruiters, families in forest.waves[::-1]:
        terms = own(people)
        if below:
            terms[below[0]] += below[1]
        upward = passed(terms, people.start == 0)
        below = people.start and (recruiters, np.add.reduceat(upward, families))


def _by_block(forest: Forest, function: Callable[[np.ndarray], np.ndarray], columns: np.ndarray) -> np.ndarray:
    step = max(1, _BLOCK_CELLS // (np.bincount(forest.wave).max() * len(_LINK)))
    return np.concatenate([function(columns[:, start : start + step]) for start in range(0, columns.shape[1], step)])


@dataclass(frozen=True, eq=False)
class _Filter:
    """The part of a Kalman filter up the trees that depends on who answered, but not on their answers."""

    waves: list[
        tuple[np.ndarray, np.ndarray]
    ]  # from the last: each person's shrinkage, and the constant's weighted term
    determinant: np.ndarray
    precision: np.ndarray  # of the mean


@_remembered
def _filter(forest: Forest, seen: np.ndarray) -> _Filter:
    waves, determinant, precision = [], seen.sum() * np.log(_NOISE), seen.sum() / _NOISE
    own = np.array([_GAIN, _LASTING / _NOISE])

    def passed(terms: np.ndarray, seeds: bool) -> np.ndarray:
        nonlocal determinant, precision
        variance = 1.0 if seeds else 1 - _LINK**2
        shrinkage = 1 / (1 + variance * terms[:, 1])
        waves.append((shrinkage, variance * shrinkage * terms[:, 0]))
        precision -= np.einsum("ig,ig->g", waves[-1][1], terms[:, 0])
        determinant -= np.log(shrinkage).sum(axis=0)
        return terms * shrinkage[:, None] * [_LINK, _LINK**2]

    _sweep(forest, lambda people: seen[people, None, None] * own, passed)
    return _Filter(waves, determinant, precision)


def log_likelihoods(forest: Forest, values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Columns by grid points, with mean and variance integrated out."""
    known, values = _filter(forest, seen), values * seen[:, None]
    squares, crossed = (values**2).sum(axis=0)[:, None] / _NOISE, values.sum(axis=0)[:, None] / _NOISE
    waves = iter(known.waves)

    def passed(terms: np.ndarray, seeds: bool) -> np.ndarray:
        nonlocal squares, crossed
        shrinkage, constant = next(waves)
        upward = terms * shrinkage[:, None]
        squares -= (1.0 if seeds else 1 - _LINK**2) * np.einsum("ikg,ikg->kg", upward, terms)
        crossed -= np.einsum("ikg,ig->kg", terms, constant)
        return upward * _LINK

    _sweep(forest, lambda people: values[people, :, None] * _GAIN, passed)
    residual = np.maximum(squares - crossed**2 / known.precision, 1e-300)
    return -0.5 * (known.determinant + np.log(known.precision) + (seen.sum() - 1) * np.log(residual))


def mean_variances(forest: Forest, weights: np.ndarray) -> np.ndarray:
    """The variance of each column's weighted sum of unit-variance answers, at each grid point."""
    linked = np.zeros((weights.shape[1], len(_PERSISTENCE)))

    def passed(terms: np.ndarray, seeds: bool) -> np.ndarray:
        nonlocal linked
        linked += np.einsum("ikg,ikg->kg", terms, terms) * (1.0 if seeds else 1 - _PERSISTENCE**2)
        return terms * _PERSISTENCE

    _sweep(forest, lambda people: weights[people, :, None].repeat(len(_PERSISTENCE), axis=2), passed)
    return _NOISE * (weights**2).sum(axis=0)[:, None] + _LASTING * linked.repeat(len(_SHARE), axis=1)


def effective_sizes(forest: Forest, residuals: np.ndarray, weights: np.ndarray, confidence: float) -> np.ndarray:
    """For each column of weights (summing to 1) and of residuals: the random sample that would be as precise."""
    seen = weights.sum(axis=1) > 0
    centred = residuals[seen] - residuals[seen].mean(axis=0)
    scale = np.sqrt((centred**2).mean(axis=0)) * (np.ptp(centred, axis=0) > 0)
    kurtosis = (ratio(centred, scale, 0) ** 4).mean(axis=0)
    # A rare trait or a long tail rests on few people, and tells less than normal answers would.
    trust = np.where(scale > 0, 2 / np.maximum(kurtosis - 1, 2), 0)
    fit = _by_block(forest, lambda block: log_likelihoods(forest, block, seen), ratio(residuals, scale, 0))
    belief = np.exp(trust[:, None] * (fit - fit.max(axis=1, keepdims=True)))
    belief /= belief.sum(axis=1, keepdims=True)
    sizes = np.empty((weights.shape[1], len(belief)))
    for column, (reach, beyond) in enumerate(_miss_chances(forest, weights)):
        half = np.exp([np.interp(-np.log(1 - confidence), -row, reach) for row in np.log(belief @ beyond)])
        sizes[column] = (normal_score(confidence) / half) ** 2
    return sizes


@_remembered
def _miss_chances(forest: Forest, weights: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each column: log half-widths, and the chance that each falls short at each grid point."""
    tables = []
    for own in _by_block(forest, lambda block: mean_variances(forest, block), weights):
        se = np.sqrt(own / np.maximum(1 - own, 1e-6))  # the sample's own spread falls short by that variance
        reach = np.linspace(np.log(0.5 * se.min()), np.log(6 * se.max()), 100)
        tables.append((reach, np.interp(np.exp(reach) / se[:, None], _SCORES, _BEYOND)))
    return tables
