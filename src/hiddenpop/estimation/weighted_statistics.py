"""Weighted proportions, means and quantiles in subgroups, for the sample and for its replicates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hiddenpop.answers.variables import Variable
from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.weights.replicates import BLOCK_CELLS, Replicates
from hiddenpop.estimation.weights.variable_weights import Weighting


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """Quantiles of sorted `values`, for each row of `weights`: rows by shares.

    Each is the first value whose cumulative weight reaches the share or, if it does so exactly,
    midway to the next. Equal weights give the ordinary median, and the weights' scale has no effect.
    """
    running = weights.cumsum(axis=1)
    total = running[:, -1:]
    found = np.empty((len(weights), len(shares)))
    for column, share in enumerate(shares):
        ends = [(running < total * (share + slack)).sum(axis=1) for slack in (-1e-10, 1e-10)]
        found[:, column] = values.take(ends, mode="clip").mean(axis=0)
    return np.where(total > 0, found, np.nan)


@dataclass(frozen=True, eq=False)
class Statistics:
    """What is estimated for one variable: each level's share, or the mean and quantiles."""

    variable: Variable
    weighting: Weighting
    subgroup: np.ndarray  # each person's subgroup; -1 for none
    subgroups: int
    quantiles: Sequence[float] = ()

    @property
    def levels(self) -> list[str]:
        if self.variable.levels is None:
            return ["", *(f"p{100 * share:.10g}" for share in self.quantiles)]
        return [self.variable.levels[level] for level in np.sort(self.weighting.groups.level)]

    def members(self, subgroup: int) -> np.ndarray:
        """The people in a subgroup who count, in the order of their values."""
        return self._members[subgroup]

    @cached_property
    def _members(self) -> list[np.ndarray]:
        people = np.flatnonzero(self.weighting.groups.member & (self.subgroup >= 0))
        people = people[np.lexsort((self.variable.values[people], self.subgroup[people]))]
        return np.split(people, self.respondents.cumsum()[:-1])

    @cached_property
    def respondents(self) -> np.ndarray:
        """How many people count in each subgroup."""
        return np.bincount(self.subgroup[self.weighting.groups.member] + 1, minlength=self.subgroups + 1)[1:]

    @cached_property
    def has_level(self) -> np.ndarray:
        """(people, levels)."""
        return (self.variable.values == np.sort(self.weighting.groups.level)[:, None]).T

    def subgroup_weights(self) -> np.ndarray:
        """(people, subgroups): weights that sum to 1 in each subgroup and are 0 outside it."""
        is_member = self.subgroup == np.arange(self.subgroups)[:, None]  # (subgroups, people)
        weights = self.weighting.defined_weights * is_member
        return ratio(weights, weights.sum(axis=1, keepdims=True), 0).T

    def residuals(self, estimate: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(people, statistics): each one's value minus their subgroup's weighted mean; 0 for those with no weight.

        The value is the indicator of the level for a share, the answer for a mean, and the indicator of being at or
        below the estimate for a quantile.
        """
        if self.variable.levels is None:
            answers = np.nan_to_num(self.variable.values)
            values = np.vstack([answers, answers <= estimate[self.subgroup, 1:].T])
        else:
            values = 1.0 * self.has_level.T
        means = values @ weights  # (statistics, subgroups); the values are (statistics, people)
        residuals = (values - means.take(self.subgroup, axis=1)) * weights.any(axis=1)
        rounding_error = 1e-12 * np.abs(values).max(axis=1, keepdims=True)
        return np.where(np.abs(residuals) > rounding_error, residuals, 0).T

    def evaluate(self, replicates: Replicates) -> tuple[np.ndarray, np.ndarray]:
        """The statistics as replicates by subgroups by levels, and each one's total base weight."""
        groups, base = self.weighting.groups, self.weighting.base
        factors = self.weighting.factors(replicates)

        def totals(values: np.ndarray) -> np.ndarray:
            sums = replicates.totals(self._cell, values, self.subgroups * len(groups))
            return sums.reshape(len(replicates), self.subgroups, len(groups))

        mass = totals(base)
        weight = mass * factors[:, None, :]
        whole = weight.sum(axis=2, keepdims=True)
        if self.variable.levels is not None:
            values = ratio(weight, whole)[:, :, np.argsort(groups.level)]
        else:
            sums = totals(base * np.nan_to_num(self.variable.values)) * factors[:, None, :]
            values = ratio(sums.sum(axis=2, keepdims=True), whole)
            if self.quantiles:
                values = np.concatenate([values, self._quantiles(replicates, factors)], axis=2)
        return values, mass.sum(axis=2, keepdims=True).repeat(values.shape[2], axis=2)

    def unweighted(self) -> tuple[np.ndarray, np.ndarray]:
        """The statistics with everyone counting alike, and how many each rests on; both as subgroups by levels."""
        groups = self.weighting.groups
        if self.variable.levels is None:
            equal = Weighting(groups, groups.member * 1.0, lambda _: np.ones((1, len(groups))))
            values, answers = replace(self, weighting=equal).evaluate(Replicates.original(len(self.subgroup)))
            return values[0], answers[0]
        counts = np.bincount(self._cell + 1, minlength=self.subgroups * len(groups) + 1)[1:]
        counts = counts.reshape(self.subgroups, len(groups))[:, np.argsort(groups.level)]
        answers = self.respondents[:, None].repeat(len(groups), axis=1)
        return ratio(counts, answers), answers

    @cached_property
    def _cell(self) -> np.ndarray:
        """Each person's place in a table of subgroups by groups; -1 for those who do not count."""
        groups = self.weighting.groups
        return np.where(groups.member & (self.subgroup >= 0), self.subgroup * len(groups) + groups.of, -1)

    def _quantiles(self, replicates: Replicates, factors: np.ndarray) -> np.ndarray:
        found = np.full((len(replicates), self.subgroups, len(self.quantiles)), np.nan)
        for subgroup in range(self.subgroups):
            people = self.members(subgroup)
            if not len(people):
                continue
            values, base, group = (
                self.variable.values[people],
                self.weighting.base[people],
                self.weighting.groups.of[people],
            )
            step = max(1, BLOCK_CELLS // len(people))
            for start in range(0, len(replicates), step):
                block = slice(start, start + step)
                weights = replicates.counts[people, block].T * base * factors[block][:, group]
                found[block, subgroup] = weighted_quantiles(values, weights, self.quantiles)
        return found
