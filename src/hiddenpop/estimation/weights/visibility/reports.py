"""Reported network sizes, tabulated by order of recruitment and known ties: all that the visibility model reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.errors import InputError
from hiddenpop.survey.survey import SEED, Respondents

FEWEST_REPORTS = 30
STAGES = 10
MOST_TIES = 4  # more known ties count as this many
_FEWEST_CLASSES = 4
_CLASS_QUANTILES = [0.01, 0.03, 0.07, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.93, 0.97, 0.99]
_HEAPED_FROM = 8  # smaller reports are taken as counted, not rounded
_HEAPED_SHARE = 0.35  # of reports that end in 0 or 5, where 20% would by chance
_GRID_POINTS = 36


@dataclass(frozen=True, eq=False)
class Reports:
    """n respondents in the order of recruitment, which is cut into stages with equal numbers of people."""

    reported: np.ndarray  # (n,): NaN where missing
    ties: np.ndarray  # (n,): from 1 to MOST_TIES
    stage: np.ndarray  # (n,)
    limits: np.ndarray  # (classes - 1,): between the classes of report; the first and last classes are open-ended
    counts: np.ndarray  # (ties, stages, classes)
    grid: np.ndarray  # (grid,): the visibilities that a person can have, evenly spaced in logs

    def __len__(self) -> int:
        return len(self.reported)

    @property
    def mean_rank(self) -> np.ndarray:
        """(stages,): how many people had been recruited by the middle of each stage."""
        return np.bincount(self.stage, np.arange(len(self)) + 0.5) / np.bincount(self.stage)


def known_ties(people: Respondents) -> np.ndarray:
    """Each person's recruiter and recruits, counted. Recruits who were cleaned out may not be real people."""
    forest = people.forest
    recruited = forest.parent >= 0
    valid = np.isin(people.excluded, ["", SEED])
    return recruited + np.bincount(forest.parent[valid & recruited], minlength=len(forest))


def tabulate_reports(reported: np.ndarray, ties: np.ndarray) -> Reports:
    """From reported sizes and known ties, both (n,) and in the order of recruitment."""
    known = ~np.isnan(reported)
    if known.sum() < FEWEST_REPORTS:
        raise InputError(f"The model of misreporting needs {FEWEST_REPORTS} network sizes or more, not {known.sum()}.")
    reported = reported.clip(1)
    limits = _class_limits(reported[known])
    if len(limits) + 1 < _FEWEST_CLASSES:
        raise InputError("Network sizes hardly vary, so they say nothing of misreporting or the population's size.")

    ties = ties.clip(1, MOST_TIES)
    stage = np.arange(len(reported)) * STAGES // len(reported)
    counts = np.zeros((MOST_TIES, STAGES, len(limits) + 1))
    np.add.at(counts, (ties[known] - 1, stage[known], np.searchsorted(limits, reported[known])), 1)

    small, large = np.quantile(reported[known], [0.05, 0.99], method="lower")
    grid = np.geomspace(max(0.5, small / 10), 3 * max(large, MOST_TIES), _GRID_POINTS)
    return Reports(reported, ties, stage, limits, counts, grid)


def _class_limits(reported: np.ndarray) -> np.ndarray:
    """Limits near fixed quantiles, halfway between two values that were reported.

    Where people round to fives, the limits lie between the multiples of five, so that rounding seldom changes
    anyone's class. The open last class takes in both a questionnaire's ceiling and wild answers.
    """
    values = np.rint(reported)
    large = values >= _HEAPED_FROM
    if (values[large] % 5 == 0).sum() > _HEAPED_SHARE * large.sum():
        heaped = np.where(large, 5 * np.rint(values / 5), values)
        limits = _limits_after_quantiles(heaped)
        beside_first_heap = (limits > _HEAPED_FROM - 1) & (limits < 10)
        return np.unique(np.where(beside_first_heap, _HEAPED_FROM - 0.5, limits))
    return _limits_after_quantiles(values)


def _limits_after_quantiles(values: np.ndarray) -> np.ndarray:
    distinct = np.unique(values)
    below = np.unique(np.searchsorted(distinct, np.quantile(values, _CLASS_QUANTILES, method="lower")))
    below = below[below < len(distinct) - 1]
    # A wild answer must not drag a limit far above the values below it.
    return np.minimum((distinct[below] + distinct[below + 1]) / 2, 1.5 * distinct[below])
