"""The correlation interval for one variable: its shares, mean and quantiles, in subgroups and between them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.errors import quote
from hiddenpop.estimation.intervals.correlation.effective_size import effective_sizes
from hiddenpop.estimation.intervals.formulas import difference_limits, normal_score, sized_limits
from hiddenpop.estimation.weighted_statistics import Statistics
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.results import Note

_TOO_FEW, _SEVERE = 10, 5  # an effective size, and a loss to correlation, at which we warn
_ONE_TREE, _LONGEST_REACH = 0.9, 2


class CorrelationModel:
    """A correlation is fitted for each statistic in each subgroup."""

    def __init__(
        self, sample: Sample, statistics: Statistics, estimate: np.ndarray, confidence: float, notes: list[Note]
    ) -> None:
        """Doubts are added to `notes`."""
        self.sample, self.statistics, self.estimate, self.confidence = sample, statistics, estimate, confidence
        self.forest, self.notes = sample.people.forest, notes
        weights = statistics.weighting.weights()[:, None] * (statistics.subgroup[:, None] == range(len(estimate)))
        self.weights = ratio(np.nan_to_num(weights), np.nansum(weights, axis=0), 0)  # people by subgroups
        self.used = self.weights.sum(axis=0) > 0
        self.kish = ratio(np.ones(1), (self.weights**2).sum(axis=0))[:, None]
        self.residuals = self._residuals()
        spread = self.weights.T @ self.residuals**2
        if sample.raking and len(estimate) == 1:
            self.residuals = sample.raking.unexplained(self.residuals, self.weights[:, 0])
        # Raking explains some of the spread; heavy weights on the rarer answer add to it.
        left = np.maximum(self.weights.T @ self.residuals**2, self.kish * (self.weights.T**2 @ self.residuals**2))
        if sample.raking and statistics.variable.levels is not None:  # a stratum may hold exceptions that nobody met
            left = np.maximum(left, np.minimum(left + 2 / self.kish, spread))
        self.factor = ratio(left, spread, 1) * (self.kish * (self.weights.T**2 @ sample.unsampled[:, None]))
        if statistics.variable.levels is None:
            self.factor[:, :1] *= _student(self.kish, confidence) ** 2

    def _residuals(self) -> np.ndarray:
        statistics, variable = self.statistics, self.statistics.variable
        if variable.levels is not None:
            values = 1.0 * (variable.codes[:, None] == np.sort(statistics.weighting.groups.level))
        else:
            own = np.nan_to_num(variable.values)[:, None]
            values = np.hstack([own, own <= self.estimate[statistics.subgroup, 1:]])
        residuals = (values - (self.weights.T @ values)[statistics.subgroup]) * self.weights.any(axis=1, keepdims=True)
        return np.where(np.abs(residuals) > 1e-12 * np.abs(values).max(axis=0), residuals, 0)

    def _sizes(self, residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mirrored = len(self.statistics.variable.levels or ()) == residuals.shape[1] == 2
        if self.statistics.variable.levels is None:  # ranks show a skewed number's clustering better than its values
            seen, residuals = weights.sum(axis=1) > 0, residuals.copy()
            _, place, ties = np.unique(residuals[seen, 0], return_inverse=True, return_counts=True)
            residuals[seen, 0] = (ties.cumsum() - ties / 2)[place]
        sizes = effective_sizes(self.forest, residuals[:, :1] if mirrored else residuals, weights, self.confidence)
        return np.broadcast_to(sizes, (len(sizes), residuals.shape[1]))

    def _limits(self, sizes: np.ndarray) -> np.ndarray:
        limits = sized_limits(self.statistics, self.estimate, sizes / np.maximum(self.factor, 1e-12), self.confidence)
        variable, mean = self.statistics.variable, self.estimate[:, 0]
        if variable.levels is None and np.nanmin(variable.values) >= 0:
            # A sample that missed a long tail has both a low mean and a low error, so the upper limit is set in logs.
            second, third = (self.weights.T @ self.residuals[:, 0] ** power for power in (2, 3))
            reach = ratio(limits[:, 0, 2] - mean, mean, 0)
            stretched = mean * np.maximum(np.exp(reach.clip(max=_LONGEST_REACH)), 1 + reach)
            limits[:, 0, 2] = np.where(third > second**1.5, stretched, limits[:, 0, 2])
        return limits

    @cached_property
    def own_sizes(self) -> np.ndarray:
        sizes = np.full(self.estimate.shape, np.nan)
        for subgroup in np.flatnonzero(self.used):
            sizes[subgroup] = self._sizes(self.residuals, self.weights[:, [subgroup]])[0]
        return sizes

    def limits(self) -> np.ndarray:
        self._doubt(self.own_sizes)
        return self._limits(self.own_sizes)

    def differences(self, base: int) -> np.ndarray:
        """Two groups' errors move together as far as their sum varies more than their difference."""
        found, own = np.full((*self.estimate.shape, 3), np.nan), self.limits()
        signed = self.residuals * np.where(self.statistics.subgroup == base, -1, 1)[:, None]
        for other in np.flatnonzero(self.used & self.used[base]).tolist():
            if other != base:
                both = self.weights[:, [base, other]].mean(axis=1, keepdims=True)
                of_sum, of_difference = (self._sizes(residuals, both)[0] for residuals in (self.residuals, signed))
                together = ((of_difference - of_sum) / (of_difference + of_sum)).clip(0)
                paired = difference_limits(self.estimate, own, base, together)[other]
                direct = self._limits(self.kish * of_difference * (both**2).sum())
                direct = difference_limits(self.estimate, direct, base)[other]
                found[other] = np.where(paired[:, :1] > direct[:, :1], paired, direct)
        return found

    def _doubt(self, sizes: np.ndarray) -> None:
        shares = np.bincount(self.forest.tree, self.weights.sum(axis=1))
        if shares.max() > _ONE_TREE * shares.sum():
            summary = (
                "Nearly everyone comes from a single recruitment tree. Parts of the population that it never "
                "reached leave no trace, so the intervals cannot allow for them."
            )
            self.notes.append(Note(summary, warning=True))
        common = (self.estimate > 0.05) & (self.estimate < 0.95) | (self.statistics.variable.levels is None)
        if ((sizes < _TOO_FEW) & (sizes * _SEVERE < self.kish) & common).any():
            summary = (
                f"The survey cannot support some estimates of {quote(self.statistics.variable.name)}. Recruitment may "
                f"have stayed among similar people, and tells no more than {_TOO_FEW} chosen at random would. "
                "Quote the interval, not the estimate."
            )
            self.notes.append(Note(summary, warning=True))


def _student(size: np.ndarray, confidence: float) -> np.ndarray:
    """Student's t over the normal score, by Cornish and Fisher's series."""
    z, freedom = normal_score(confidence), np.maximum(size - 1, 1)
    return 1 + (z**2 + 1) / (4 * freedom) + (5 * z**4 + 16 * z**2 + 3) / (96 * freedom**2)
