"""Standard errors and confidence limits, from replicates or from a fixed design effect.

Each function returns (se, lower, upper) along the last axis.
"""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from hiddenpop.estimation.weighted_statistics import Statistics, weighted_quantiles


def normal_score(confidence: float) -> float:
    return NormalDist().inv_cdf(0.5 + confidence / 2)


def bootstrap_limits(
    method: str, estimate: np.ndarray, replicates: np.ndarray, mass: np.ndarray, confidence: float
) -> np.ndarray:
    """Each bootstrap's limits as its authors define them; NaN where most replicates have no value."""
    limits = np.full((*estimate.shape, 3), np.nan)
    tails = [0.5 - confidence / 2, 0.5 + confidence / 2]
    for cell in np.ndindex(estimate.shape):
        values, weights = replicates[:, *cell], mass[:, *cell]
        defined = ~np.isnan(values)
        if defined.mean() < 0.5 or np.isnan(estimate[cell]):
            continue
        values, weights = values[defined], weights[defined]
        se = values.std(ddof=1)
        if method == "tree":  # replicates differ in size, and the larger ones count for more
            order = np.argsort(values, kind="stable")
            running = weights[order].cumsum()
            within = np.searchsorted(running, np.multiply(tails, running[-1]), side="right")
            lower, upper = values[order[np.maximum(within - 1, 0)]]
        elif method == "neighbourhood":
            lower, upper = np.quantile(values, tails)
        else:
            lower, upper = estimate[cell] + np.array([-se, se]) * normal_score(confidence)
        limits[cell] = se, lower, upper
    return limits


def has_width(limits: np.ndarray) -> np.ndarray:
    """False for a missing interval, and for one whose width is only rounding error."""
    lower, upper = limits[..., 1], limits[..., 2]
    return upper - lower > 1e-11 * np.maximum(np.abs(lower), np.abs(upper)) + 1e-14


def wilson(share: np.ndarray, n: float | np.ndarray, confidence: float) -> np.ndarray:
    """Wilson's interval for an effective sample size: within 0 to 1, and never of zero width."""
    z = normal_score(confidence)
    variance = np.maximum(share * (1 - share), 0) / n
    centre = (share + z**2 / (2 * n)) / (1 + z**2 / n)
    half = z * np.sqrt(variance + z**2 / (4 * n**2)) / (1 + z**2 / n)
    se = np.where(variance > 1e-20, np.sqrt(variance), half / z)
    return np.stack([se, np.minimum(centre - half, share).clip(0), np.maximum(centre + half, share).clip(max=1)], -1)


def spread(values: np.ndarray, weights: np.ndarray) -> float:
    """The estimated population variance; NaN if all the values are alike."""
    if not weights.sum() > 0 or np.ptp(values[weights > 0]) == 0:
        return np.nan
    deviations = values - np.average(values, weights=weights)
    return float(np.average(deviations**2, weights=weights)) * len(values) / (len(values) - 1)


def fixed_limits(statistics: Statistics, estimate: np.ndarray, design_effect: float, confidence: float) -> np.ndarray:
    """The limits of a simple random sample that is `design_effect` times smaller."""
    answers = [[len(statistics.members(subgroup))] for subgroup in range(len(estimate))]
    return sized_limits(statistics, estimate, np.broadcast_to(answers, estimate.shape) / design_effect, confidence)


def sized_limits(statistics: Statistics, estimate: np.ndarray, sizes: np.ndarray, confidence: float) -> np.ndarray:
    """The limits of simple random samples, with a size for each statistic."""
    limits = np.full((*estimate.shape, 3), np.nan)
    weights, z = statistics.weighting.weights(), normal_score(confidence)
    for subgroup, (row, n) in enumerate(zip(estimate, sizes, strict=True)):
        if not n[0] > 0 or np.isnan(row).all():
            continue
        if statistics.variable.levels is not None:
            limits[subgroup] = wilson(row, n, confidence)
            continue
        people = statistics.members(subgroup)
        values = statistics.variable.values[people]
        se = np.sqrt(spread(values, weights[people]) / n[0])
        limits[subgroup, 0] = se, row[0] - z * se, row[0] + z * se
        for column, share in enumerate(statistics.quantiles if se > 0 else (), 1):
            # Woodruff's interval: the quantiles at the limits of the share that lies below.
            shares = wilson(np.array(share), n[column], confidence)[1:].clip(1e-9, 1 - 1e-9)
            lower, upper = weighted_quantiles(values, weights[None, people], shares.tolist())[0]
            if lower == upper:  # many tied answers: reach to the next value on each side
                below, above = values[values < lower], values[values > upper]
                lower, upper = below[-1] if len(below) else lower, above[0] if len(above) else upper
            limits[subgroup, column] = (upper - lower) / (2 * z), lower, upper
    return limits


def difference_limits(
    estimate: np.ndarray, limits: np.ndarray, reference: int, correlation: np.ndarray | float = 0
) -> np.ndarray:
    """Limits of each subgroup minus the reference, by Newcombe's square-and-add."""

    def added(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(one**2 + other[reference] ** 2 - 2 * correlation * one * other[reference], 0))

    se, below, above = limits[..., 0], estimate - limits[..., 1], limits[..., 2] - estimate
    difference = estimate - estimate[reference]
    return np.stack([added(se, se), difference - added(below, above), difference + added(above, below)], axis=-1)
