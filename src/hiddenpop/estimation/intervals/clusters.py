"""Intervals from the totals of clusters: for venue, cluster and plain surveys, and for groups that span designs.

To first order, an estimate's error is the sum of the scores z_i = w_i r_i, with r a residual about the subgroup's mean
and about any margins that were raked to. With Z_j their total in cluster j, one of m in its stratum:

    linearised      V = sum_j m / (m - 1) (Z_j - mean Z)^2
    jackknife       each term is divided by (1 - m / (m - 1) (W_j - mean W))^2, with W_j the cluster's share of weight

`se` is always the linearised one, as in R's survey package. The linearised limits are R's too: t on the logit scale for
a share. They are too narrow where a few clusters or people carry much of the weight. So the default limits are those of
a simple random sample of

    n = min(S^2 / jackknife V, Kish's size) (z / t)^2

people, after Korn and Graubard (1998), Survey Methodology 24:193. Those who were recruited add the variance of the
correlation model.
"""

from __future__ import annotations

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.intervals.correlation.effective_size import effective_sizes
from hiddenpop.estimation.intervals.formulas import difference_limits, normal_score, sized_limits, t_over_z, with_skew
from hiddenpop.estimation.weighted_statistics import Statistics
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.estimation.weights.variable_weights import calibrated_weights
from hiddenpop.options.reading import SIMPLE
from hiddenpop.survey.design.design import Design

JACKKNIFE, LINEARISED = "jackknife", "linearised"
_LEAST_LEFT = 0.1  # of the weight, when a cluster is left out


class ClusterModel:
    """Arrays are (subgroups, statistics). It serves the subgroups with anyone who was not recruited."""

    def __init__(
        self, sample: Sample, statistics: Statistics, estimate: np.ndarray, method: str, domain: np.ndarray
    ) -> None:
        """`domain` is each person's subgroup, even without an answer. R counts their clusters' degrees of freedom."""
        assert sample.people.design is not None
        self._sample, self._design, self._statistics = sample, sample.people.design, statistics
        self._estimate, self._method, self._confidence = estimate, method, sample.options.confidence
        self._domain = domain
        self._weights = statistics.subgroup_weights()
        self._residuals = statistics.residuals(estimate, self._weights)
        self.serves = self._weights[~self._design.recruited].any(axis=0)  # (subgroups,)
        self._linearised, self._jackknifed = np.full((2, *estimate.shape), np.nan)
        self._freedom = np.full((len(estimate), 1), np.nan)
        for subgroup in np.flatnonzero(self.serves).tolist():
            self._fit(subgroup)

    @property
    def in_one_cluster(self) -> np.ndarray:
        """(subgroups,)."""
        return self.serves & np.isnan(self._freedom[:, 0])

    def _scores(self, subgroup: int) -> np.ndarray:
        """(people, statistics)."""
        weights, raking = self._weights[:, subgroup], self._sample.raking
        if raking is None:
            return weights[:, None] * self._residuals
        everyone = calibrated_weights(self._sample, self._statistics.weighting)
        values = ratio(weights, everyone, 0)[:, None] * self._residuals
        return everyone[:, None] * (values - raking.fitted(values, everyone))

    def _deviations(self, scores: np.ndarray) -> np.ndarray:
        """(clusters, statistics)."""
        return np.column_stack([self._design.deviations(column) for column in scores.T])

    def _fit(self, subgroup: int) -> None:
        design, weights, scores = self._design, self._weights[:, subgroup], self._scores(subgroup)
        squares = self._deviations(scores) ** 2
        of_recruited = self._variance_of_recruited(weights, scores)
        linearised = squares.sum(axis=0)
        self._linearised[subgroup] = linearised + of_recruited
        self._jackknifed[subgroup] = _weight_left(design, weights) ** -2 @ squares + of_recruited
        freedom: float = design.degrees_of_freedom(weights > 0)
        if freedom and self._method == LINEARISED:
            freedom = design.degrees_of_freedom((self._domain == subgroup) & (self._sample.weights > 0))
        if of_recruited.any():  # Satterthwaite's, for a sum of which one part is known
            freedom *= np.min(ratio(linearised + of_recruited, linearised, 1e3)) ** 2
        self._freedom[subgroup] = freedom or np.nan

    def _variance_of_recruited(self, weights: np.ndarray, scores: np.ndarray) -> np.ndarray:
        recruited = weights * self._design.recruited
        if not recruited.any():
            return np.zeros(scores.shape[1])
        recruited /= recruited.sum()
        residuals = ratio(scores, recruited[:, None], 0)
        sizes = effective_sizes(self._sample.people.forest, residuals, recruited[:, None], self._confidence)[0]
        return (scores[self._design.recruited] ** 2).sum(axis=0) / (sizes * (recruited @ recruited))

    def limits(self) -> np.ndarray:
        """(subgroups, statistics, 3). A subgroup in one cluster has none."""
        statistics, estimate, is_share = self._statistics, self._estimate, self._statistics.variable.levels is not None
        spread = self._weights.T @ self._residuals**2
        kish_size = ratio(np.ones(1), (self._weights**2).sum(axis=0))[:, None]
        widening = t_over_z(self._freedom, self._confidence)
        if self._method == LINEARISED:
            sizes = ratio(spread, self._linearised) / widening**2
        else:
            sizes = np.fmin(ratio(spread, self._jackknifed), kish_size) / widening**2
            is_plain = ~self._weights[~self._design.of_kind(SIMPLE)].any(axis=0) & (self._sample.raking is None)
            sizes[is_plain] = (kish_size / (1 if is_share else widening**2))[is_plain]
        limits = sized_limits(statistics, estimate, sizes, self._confidence)
        se = np.sqrt(self._linearised)
        varies = (se > 1e-12) & ~np.isnan(sizes) & (is_share or np.arange(estimate.shape[1]) == 0)
        limits[varies, 0] = se[varies]
        if self._method == LINEARISED:
            half_widths = normal_score(self._confidence) * widening * se
            limits[varies, 1:] = _wald(estimate[varies], half_widths[varies], on_logit_scale=is_share)
        elif not is_share:
            limits = with_skew(limits, statistics, estimate, self._residuals, self._weights)
        return limits

    def difference(self, other: int, base: int, limits: np.ndarray) -> np.ndarray:
        """The limits of `other` minus `base`, as (statistics, 3), from their own `limits` and their covariance."""
        own, theirs = (self._deviations(self._scores(subgroup)) for subgroup in (other, base))
        correlation = ratio((own * theirs).sum(axis=0), np.sqrt(self._linearised[other] * self._linearised[base]), 0)
        found = difference_limits(self._estimate, limits, base, np.nan_to_num(correlation))[other]
        if self._method == LINEARISED:
            freedom = self._design.degrees_of_freedom(self._weights[:, other] + self._weights[:, base] > 0)
            t = normal_score(self._confidence) * t_over_z(np.array(freedom or np.nan), self._confidence)
            found[:, 1:] = _wald(self._estimate[other] - self._estimate[base], t * found[:, 0], on_logit_scale=False)
        return found


def _weight_left(design: Design, weights: np.ndarray) -> np.ndarray:
    """(clusters,): the total weight when each is left out, and the rest of its stratum stands for it."""
    m = design.stratum_sizes[design.stratum]
    return np.maximum(1 - design.deviations(weights) * np.sqrt(m / np.maximum(m - 1, 1)), _LEAST_LEFT)


def _wald(estimate: np.ndarray, half_width: np.ndarray, *, on_logit_scale: bool) -> np.ndarray:
    if not on_logit_scale:
        return np.column_stack([estimate - half_width, estimate + half_width])
    odds, factor = estimate / (1 - estimate), np.exp((half_width / (estimate * (1 - estimate))).clip(max=50))
    limits = np.column_stack([odds / factor, odds * factor])
    return limits / (1 + limits)


def total_limits(design: Design, weights: np.ndarray, confidence: float, method: str) -> tuple[float, float, float]:
    """The sum T of the weights, with limits on the log scale.

    A few busy visits hold much of a total, so a survey that missed them has both a low total and a low variance V. The
    default's upper limit allows for one more cluster like the largest, M, as Fay and Feuer (1997) do for a rate:

        lower = T exp(-t sqrt(V) / T)           upper = (T + M) exp(t sqrt(V + M^2) / (T + M))
    """
    total, variance = weights.sum(), (design.deviations(weights) ** 2).sum()
    freedom = max(design.degrees_of_freedom(weights > 0), 1)
    t = normal_score(confidence) * t_over_z(np.array(freedom), confidence)
    unseen = 0 if method == LINEARISED else design.totals(weights).max()
    upper = (total + unseen) * np.exp(t * np.sqrt(variance + unseen**2) / (total + unseen))
    return float(total), float(total * np.exp(-t * np.sqrt(variance) / total)), float(upper)
