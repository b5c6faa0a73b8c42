"""Standard errors and confidence limits, from replicates or from an effective sample size.

Limits are arrays whose last axis is (se, lower, upper). An `estimate` is (subgroups, statistics), where the
statistics are a categorical variable's shares, or a number's mean followed by its quantiles.
"""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.weighted_statistics import Statistics, weighted_quantiles

_LARGEST_LOG_HALF_WIDTH = 2


def normal_score(confidence: float) -> float:
    """z, the normal quantile for a two-sided interval: 1.96 for a confidence of 0.95."""
    return NormalDist().inv_cdf(0.5 + confidence / 2)


def t_over_z(degrees_of_freedom: np.ndarray, confidence: float) -> np.ndarray:
    """Student's t quantile over the normal one, for a two-sided interval."""
    from scipy.special import stdtrit  # slow to import, and only means need it

    return stdtrit(degrees_of_freedom, 0.5 + confidence / 2) / normal_score(confidence)


def bootstrap_limits(
    method: str, estimate: np.ndarray, replicates: np.ndarray, mass: np.ndarray, confidence: float
) -> np.ndarray:
    """Each bootstrap's limits as its authors define them; NaN where most replicates have no value.

        tree            percentiles, with replicates weighted by `mass`     Baraff and others (2016)
        neighbourhood   percentiles                                         Yauck and others (2022)
        bootstrap       percentiles, of resampled clusters                  Rao and Wu (1988)
        the rest        estimate ± z se                                     Salganik (2006), Gile (2011)

    se is the replicates' standard deviation. `replicates`, and `mass`, which is their total sampling weight, are
    (replicates, subgroups, statistics). Returns (subgroups, statistics, 3).
    """
    limits = np.full((*estimate.shape, 3), np.nan)
    tails = [0.5 - confidence / 2, 0.5 + confidence / 2]
    for cell in np.ndindex(estimate.shape):
        values = replicates[:, *cell]
        defined = ~np.isnan(values)
        if defined.mean() < 0.5 or np.isnan(estimate[cell]):
            continue
        values = values[defined]
        se = values.std(ddof=1)
        if method == "tree":  # replicates differ in size, and the larger ones count for more
            weights = mass[:, *cell][defined]
            lower, upper = _weighted_percentiles(values, weights, tails)
        elif method in ("neighbourhood", "bootstrap"):
            lower, upper = np.quantile(values, tails)
        else:
            half_width = se * normal_score(confidence)
            lower, upper = estimate[cell] - half_width, estimate[cell] + half_width
        limits[cell] = se, lower, upper
    return limits


def _weighted_percentiles(values: np.ndarray, weights: np.ndarray, shares: list[float]) -> np.ndarray:
    """For each share, the last value whose cumulative weight does not exceed it; failing that, the smallest."""
    order = np.argsort(values, kind="stable")
    cumulative_weight = weights[order].cumsum()
    thresholds = np.multiply(shares, cumulative_weight[-1])
    values_within = np.searchsorted(cumulative_weight, thresholds, side="right")
    last_within = np.maximum(values_within - 1, 0)
    return values[order[last_within]]


def has_width(limits: np.ndarray) -> np.ndarray:
    """False for a missing interval, and for one whose width is only rounding error."""
    lower, upper = limits[..., 1], limits[..., 2]
    magnitude = np.maximum(np.abs(lower), np.abs(upper))
    rounding_error = 1e-11 * magnitude + 1e-14
    return upper - lower > rounding_error


def wilson(share: np.ndarray, n: float | np.ndarray, confidence: float) -> np.ndarray:
    """Wilson's score interval for a share p at an effective sample size n: within 0 to 1, and never of zero width.

        (p + z^2 / (2 n) ± z sqrt(p (1 - p) / n + z^2 / (4 n^2))) / (1 + z^2 / n)

    Wilson (1927), JASA 22:209; in R, prop.test(correct = FALSE). se is sqrt(p (1 - p) / n) or, where p is 0 or 1,
    the half-width over z. Returns (*share.shape, 3).
    """
    z = normal_score(confidence)
    variance = np.maximum(share * (1 - share), 0) / n
    denominator = 1 + z**2 / n
    centre = (share + z**2 / (2 * n)) / denominator
    half_width = z * np.sqrt(variance + z**2 / (4 * n**2)) / denominator
    se = np.where(variance > 1e-20, np.sqrt(variance), half_width / z)
    # Rounding must not leave the share outside its limits, nor the limits outside 0 to 1.
    lower = np.minimum(centre - half_width, share).clip(0)
    upper = np.maximum(centre + half_width, share).clip(max=1)
    return np.stack([se, lower, upper], axis=-1)


def few_case_limits(share: np.ndarray, n: np.ndarray, confidence: float, of_wilson: np.ndarray | float) -> np.ndarray:
    """Wilson's limits, with the one nearer 0 or 1 moved towards Jeffreys', the quantile of Beta(x + 1/2, n - x + 1/2).

    With x = n p at three or fewer, Wilson's limit on that side is too far in (Brown, Cai and DasGupta 2001,
    Statistical Science 16:101). It keeps the weight `of_wilson`. Returns (*share.shape, 3).
    """
    limits = wilson(share, n, confidence)
    if np.all(np.asarray(of_wilson) >= 1):
        return limits
    from scipy.special import betaincinv  # slow to import

    rarer = np.minimum(share, 1 - share).clip(0)
    jeffreys = betaincinv(rarer * n + 0.5, (1 - rarer) * n + 0.5, 0.5 - confidence / 2)
    is_low = share <= 0.5
    near_limit = np.where(is_low, limits[..., 1], 1 - limits[..., 2])
    shift = (1 - of_wilson) * np.maximum(near_limit - jeffreys, 0)
    limits[..., 1] -= shift * is_low
    limits[..., 2] += shift * ~is_low
    return limits


def spread(values: np.ndarray, weights: np.ndarray) -> float:
    """The estimated population variance, n / (n - 1) * sum w (y - mean)^2 / sum w; NaN if all the values are alike."""
    if not weights.sum() > 0 or np.ptp(values[weights > 0]) == 0:
        return np.nan
    n = len(values)
    shares = weights / weights.sum()
    deviations = values - shares @ values
    mean_square = float(shares @ deviations**2)
    return mean_square * n / (n - 1)


def fixed_limits(statistics: Statistics, estimate: np.ndarray, design_effect: float, confidence: float) -> np.ndarray:
    """The limits of a simple random sample that is `design_effect` times smaller, as (subgroups, statistics, 3)."""
    sizes = statistics.respondents[:, None].repeat(estimate.shape[1], axis=1) / design_effect
    return sized_limits(statistics, estimate, sizes, confidence)


def sized_limits(statistics: Statistics, estimate: np.ndarray, sizes: np.ndarray, confidence: float) -> np.ndarray:
    """The limits of simple random samples: Wilson's for a share, Wald's for a mean and Woodruff's for a quantile.

    sizes: (subgroups, statistics). Returns (subgroups, statistics, 3).
    """
    limits = np.full((*estimate.shape, 3), np.nan)
    if statistics.variable.levels is not None:
        defined = (sizes[:, 0] > 0) & ~np.isnan(estimate).all(axis=1)
        limits[defined] = wilson(estimate[defined], sizes[defined], confidence)
        return limits
    all_weights = statistics.weighting.weights()
    z = normal_score(confidence)
    for subgroup, (row, n) in enumerate(zip(estimate, sizes, strict=True)):
        if not n[0] > 0 or np.isnan(row).all():
            continue
        people = statistics.members(subgroup)
        values = statistics.variable.values[people]
        weights = all_weights[people]
        mean = row[0]
        se = np.sqrt(spread(values, weights) / n[0])
        limits[subgroup, 0] = se, mean - z * se, mean + z * se
        if se > 0:
            for column, share in enumerate(statistics.quantiles, 1):
                limits[subgroup, column] = _woodruff(values, weights, share, n[column], confidence)
    return limits


def with_skew(
    limits: np.ndarray, statistics: Statistics, estimate: np.ndarray, residuals: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """A number's limits, with its means' set on the log scale where it is never negative and its skewness is above 1.

    A sample that missed a long tail has both a low mean and a low standard error, and one that met it has both high.
    By the delta method, log(mean) has the half-width d = (upper - mean) / mean. The limits are mean * exp(-d) and
    mean * max(exp(min(d, 2)), 1 + d). `residuals` are (people, statistics), and `weights` (people, subgroups).
    """
    if np.nanmin(statistics.variable.values) < 0:
        return limits
    mean = estimate[:, 0]
    skewed = weights.T @ residuals[:, 0] ** 3 > (weights.T @ residuals[:, 0] ** 2) ** 1.5
    log_half_width = ratio(limits[:, 0, 2] - mean, mean, 0)
    capped = log_half_width.clip(max=_LARGEST_LOG_HALF_WIDTH)
    factors = np.column_stack([np.exp(-log_half_width), np.maximum(np.exp(capped), 1 + log_half_width)])
    limits[skewed, 0, 1:] = (mean[:, None] * factors)[skewed]
    return limits


def _woodruff(
    values: np.ndarray, weights: np.ndarray, share: float, n: float, confidence: float
) -> tuple[float, float, float]:
    """A quantile's (se, lower, upper): the quantiles at the Wilson limits of the share that lies below it.

    Woodruff (1952), JASA 47:635. se is the width over 2 z. `values`, which are sorted, and `weights` are (people,).
    """
    share_limits = wilson(np.array(share), n, confidence)[1:]
    share_limits = share_limits.clip(1e-9, 1 - 1e-9)
    lower, upper = weighted_quantiles(values, weights[None, :], share_limits.tolist())[0]
    if lower == upper:  # many tied answers: widen to the next value on each side
        smaller = values[values < lower]
        larger = values[values > upper]
        if len(smaller):
            lower = smaller[-1]
        if len(larger):
            upper = larger[0]
    se = (upper - lower) / (2 * normal_score(confidence))
    return se, lower, upper


def difference_limits(
    estimate: np.ndarray, limits: np.ndarray, reference: int, correlation: np.ndarray | float = 0
) -> np.ndarray:
    """Limits of each subgroup (1) minus the reference (0), by Newcombe's square-and-add, also called MOVER.

        lower = difference - combine(estimate_1 - lower_1, upper_0 - estimate_0)
        upper = difference + combine(upper_1 - estimate_1, estimate_0 - lower_0)
        se    = combine(se_1, se_0),   where combine(a, b) = sqrt(a^2 + b^2 - 2 correlation a b)

    Newcombe (1998), Statistics in Medicine 17:873, and 17:2635 for correlated estimates.
    `limits` and the result are (subgroups, statistics, 3). `correlation` is one number, or (statistics,).
    """

    def combine(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        square = a**2 + b**2 - 2 * correlation * a * b
        return np.sqrt(np.maximum(square, 0))

    se = limits[..., 0]
    lower_margin = estimate - limits[..., 1]
    upper_margin = limits[..., 2] - estimate
    difference = estimate - estimate[reference]
    lower = difference - combine(lower_margin, upper_margin[reference])
    upper = difference + combine(upper_margin, lower_margin[reference])
    return np.stack([combine(se, se[reference]), lower, upper], axis=-1)


def product(factors: Sequence[tuple[float, float, float]]) -> tuple[float, float, float]:
    """A product of independent estimates, by adding their logarithms' distances to each limit in squares.

        lower = product / exp(sqrt(sum log(estimate / lower)^2))
        upper = product * exp(sqrt(sum log(upper / estimate)^2))

    This is MOVER (Zou and Donner 2008, Statistics in Medicine 27:1693). A factor of zero has no logarithm, so its
    upper limit stands in for it in `upper`.
    """
    points, lowers, uppers = (np.array(column, float) for column in zip(*factors, strict=True))
    if np.isnan([lowers, uppers]).any():
        return float(points.prod()), np.nan, np.nan
    centres: np.ndarray = np.where(points == 0, uppers, points)
    upper = centres.prod() * np.exp(np.linalg.norm(np.log(uppers / centres))) if centres.all() else 0
    lower = points.prod() / np.exp(np.linalg.norm(np.log(points / lowers))) if lowers.all() else 0
    return float(points.prod()), float(lower), float(upper)
