"""The correlation interval for one variable: its shares, mean and quantiles, in subgroups and between them.

Each estimate is linearised to a weighted mean of residuals. Its limits are those of a simple random sample of

    n = 1 / (variance factor / n_eff + composition factor)

people, where n_eff allows for correlation and unequal weights (effective_size.py, few_cases.py), and the
variance factor for raking, weights that go with the answers, a finite population and Student's t. The composition
factor allows for how a subgroup is spread over sites or raking's strata (strata.py).

Shapes are given in people, subgroups and statistics. The statistics are a categorical variable's shares, or a
number's mean followed by its quantiles. Limits end in an axis of (se, lower, upper).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.errors import quote
from hiddenpop.estimation.intervals.correlation.effective_size import effective_sizes
from hiddenpop.estimation.intervals.correlation.few_cases import blended_size, weight_of_fit
from hiddenpop.estimation.intervals.correlation.strata import stratify
from hiddenpop.estimation.intervals.formulas import (
    difference_limits,
    few_case_limits,
    sized_limits,
    t_over_z,
    with_skew,
)
from hiddenpop.estimation.weighted_statistics import Statistics
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.estimation.weights.variable_weights import calibrated_weights
from hiddenpop.results import Note

SMALL_EFFECTIVE_SIZE = 10  # we warn below this size,
_SEVERE_DESIGN_EFFECT = 5  # if correlation alone has a design effect above this
_DOMINANT_TREE_SHARE = 0.9  # of the weight


@dataclass(frozen=True, eq=False)
class SubgroupFits:
    """What comes of fitting each subgroup alone."""

    limits: np.ndarray  # (subgroups, statistics, 3)
    in_tree: np.ndarray  # (subgroups, trees): whether the subgroup has any weight there
    clustered: np.ndarray  # (subgroups,): whether recruitment leaves it next to no information
    notes: tuple[Note, ...]

    def sharing_trees(self, base: int) -> list[int]:
        """The subgroups whose errors may be correlated with those of `base`. Different trees are independent."""
        shares_a_tree = (self.in_tree & self.in_tree[base]).any(axis=1)
        return [other for other in np.flatnonzero(shares_a_tree).tolist() if other != base]


class CorrelationModel:
    """A correlation is fitted for each statistic in each subgroup."""

    def __init__(
        self, sample: Sample, statistics: Statistics, estimate: np.ndarray, confidence: float, *, large_job: bool
    ) -> None:
        """estimate: (subgroups, statistics)."""
        self.sample = sample
        self.statistics = statistics
        self.estimate = estimate
        self.confidence = confidence
        self.large_job = large_job
        self.forest = sample.people.forest
        self.numeric = statistics.variable.levels is None

        self.weights = statistics.subgroup_weights()  # (people, subgroups)
        # (subgroups,): one with anyone who was not recruited is left to the design
        self.has_members = (self.weights.sum(axis=0) > 0) & ~self.weights[~sample.people.recruited].any(axis=0)
        # 1 / sum w^2, as (subgroups, 1): Kish (1965), Survey Sampling.
        self.kish_size = ratio(np.ones(1), (self.weights**2).sum(axis=0))[:, None]

        self.residuals = statistics.residuals(estimate, self.weights)  # (people, statistics)
        total_variance = self.weights.T @ self.residuals**2
        stratified = stratify(sample, self.residuals, self.weights, calibrated_weights(sample, statistics.weighting))
        self.residuals = stratified.residuals
        self.composition_factor = ratio(stratified.composition_variance, total_variance, 0)
        self.variance_factor = self._variance_factor(total_variance)  # (subgroups, statistics)

    def fit_subgroups(self) -> SubgroupFits:
        """The limits of each estimate, with any warnings."""
        sizes = self._subgroup_sizes()
        in_tree = np.array(
            [np.bincount(self.forest.tree, weights) > 0 for weights in (self.weights * self.has_members).T]
        )
        return SubgroupFits(self._limits_at(sizes), in_tree, self._clustered(sizes), tuple(self._one_tree_notes()))

    def _subgroup_sizes(self) -> np.ndarray:
        """n_eff with each subgroup fitted alone, as (subgroups, statistics); NaN for an empty subgroup."""
        sizes = np.full(self.estimate.shape, np.nan)
        for subgroup in np.flatnonzero(self.has_members):
            sizes[subgroup] = self._fit_sizes(self.residuals, self.weights[:, [subgroup]])
        return sizes

    def _variance_factor(self, total_variance: np.ndarray) -> np.ndarray:
        """What multiplies the variance S^2 / n_eff, where S^2 is `total_variance`: that of the answers before raking.

            factor = V / S^2 * fpc, and for a mean also * (t / z)^2
            V      = max(sum w r^2, sum w^2 r^2 / sum w^2)
            fpc    = sum w^2 (1 - sampling fraction) / sum w^2

        r are the residuals after any raking. V's second term is the larger when heavy weights lie on unusual answers.
        For a raked share, V is then raised by 2 sum w^2, though not beyond S^2.
        """
        squared_residuals = self.residuals**2
        squared_weights = self.weights.T**2
        weighted_variance = self.weights.T @ squared_residuals
        sandwich_variance = self.kish_size * (squared_weights @ squared_residuals)
        variance = np.maximum(weighted_variance, sandwich_variance)
        if self.sample.raking and not self.numeric:
            # A stratum may hold exceptions that nobody met. Allow for two, up to the variance before raking.
            with_exceptions = np.minimum(variance + 2 / self.kish_size, total_variance)
            variance = np.maximum(variance, with_exceptions)
        finite_population_correction = self.kish_size * (squared_weights @ self.sample.unsampled[:, None])
        factor = ratio(variance, total_variance, 1) * finite_population_correction
        if self.numeric:
            degrees_of_freedom = np.maximum(self.kish_size - 1, 1)
            factor[:, :1] *= t_over_z(degrees_of_freedom, self.confidence) ** 2
        return factor

    def _fit_sizes(self, residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """n_eff as (statistics,), from residuals of (people, statistics) and weights of (people, 1)."""
        observed, kish_size = weights[:, 0] > 0, 1 / (weights**2).sum()
        if self.numeric:  # ranks show a skewed number's clustering better than its values
            ranked = residuals.copy(order="K")
            ranked[observed, 0] = _midranks(residuals[observed, 0])
            return self._fit(ranked, weights)
        is_binary = len(self.statistics.variable.levels or ()) == residuals.shape[1] == 2
        sizes = self._fit(residuals[:, :1] if is_binary else residuals, weights)  # one fit serves a yes and its no
        return blended_size(sizes, kish_size, weight_of_fit(self.forest, self.statistics.has_level, observed))

    def _fit(self, residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return effective_sizes(self.forest, residuals, weights, self.confidence, large_job=self.large_job)[0]

    def _limits_at(self, sizes: np.ndarray) -> np.ndarray:
        """The limits of each estimate, given n_eff as (subgroups, statistics)."""
        adjusted_sizes = sizes / np.maximum(self.variance_factor + sizes * self.composition_factor, 1e-12)
        if not self.numeric:
            return self._share_limits(adjusted_sizes)
        limits = sized_limits(self.statistics, self.estimate, adjusted_sizes, self.confidence)
        return with_skew(limits, self.statistics, self.estimate, self.residuals, self.weights)

    def _share_limits(self, sizes: np.ndarray) -> np.ndarray:
        limits = np.full((*self.estimate.shape, 3), np.nan)
        for subgroup in np.flatnonzero(self.has_members):
            omega = weight_of_fit(self.forest, self.statistics.has_level, self.weights[:, subgroup] > 0)
            limits[subgroup] = few_case_limits(self.estimate[subgroup], sizes[subgroup], self.confidence, omega)
        return limits

    def joint_difference(self, other: int, base: int, subgroup_limits: np.ndarray) -> np.ndarray:
        """The limits of `other` minus `base`, as (statistics, 3): of two intervals, that with the larger se.

        It is for subgroups that share a tree. The model is fitted to the two together: as they are for their sum, and
        with the residuals of `base` negated for their difference.

        1. The subgroups' separate limits are combined, with their errors' correlation. Since variances go as 1 / n_eff,
           it is (Var sum - Var difference) / (Var sum + Var difference), or 0 if that is negative.
        2. Both subgroups take the design effect of correlation fitted to the difference, and are then independent.
        """
        pooled_weights = self.weights[:, [base, other]].mean(axis=1, keepdims=True)
        signs = np.where(self.statistics.subgroup == base, -1, 1)
        size_of_sum = self._fit_sizes(self.residuals, pooled_weights)
        size_of_difference = self._fit_sizes(self.residuals * signs[:, None], pooled_weights)

        correlation = (size_of_difference - size_of_sum) / (size_of_difference + size_of_sum)
        correlated = difference_limits(self.estimate, subgroup_limits, base, correlation.clip(0))[other]

        # Each Kish size over the design effect, which is the pooled Kish size (1 / sum w^2) over the fitted size.
        sizes = self.kish_size * size_of_difference * (pooled_weights**2).sum()
        independent = difference_limits(self.estimate, self._limits_at(sizes), base)[other]

        return np.where(correlated[:, :1] > independent[:, :1], correlated, independent)

    def _one_tree_notes(self) -> list[Note]:
        """Of the survey as a whole or, where only those who answered are from one tree, of this variable."""
        if self._in_one_tree(self.sample.weights):
            who, name = "Nearly everyone", ""
        elif self._in_one_tree(self.weights.sum(axis=1)):
            name = self.statistics.variable.name
            who = f"Nearly everyone who answered {quote(name)}"
        else:
            return []
        summary = (
            f"{who} comes from a single recruitment tree. Parts of the population that it never "
            "reached leave no trace, so the intervals cannot allow for them."
        )
        return [Note(summary, warning=True, kind="one-tree", subject=name)]

    def _in_one_tree(self, weights: np.ndarray) -> bool:
        tree_weights = np.bincount(self.forest.tree, weights)
        return bool(tree_weights.max() > _DOMINANT_TREE_SHARE * tree_weights.sum())

    def _clustered(self, sizes: np.ndarray) -> np.ndarray:
        """Shares near 0 or 1 are passed over: their sizes are small for want of cases, whatever the recruitment."""
        small = sizes < SMALL_EFFECTIVE_SIZE
        clustered = sizes * _SEVERE_DESIGN_EFFECT < self.kish_size
        common = (self.estimate > 0.05) & (self.estimate < 0.95)
        return (small & clustered & (common | self.numeric)).any(axis=1)


def _midranks(values: np.ndarray) -> np.ndarray:
    """Ranks from 1/2 to n - 1/2, with tied values given their mean rank."""
    _, distinct_index, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - counts / 2
    return ranks[distinct_index]
