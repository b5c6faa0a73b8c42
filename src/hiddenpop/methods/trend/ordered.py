"""Likelihood-ratio tests of a trend in independent normal estimates with known standard errors.

With weights w = 1 / se^2, the misfit of a series m to the estimates x is sum w (x - m)^2. The statistic for a rise is

    misfit of the best constant - misfit of the best series that never falls

and that for a fall is its mirror (Bartholomew 1959, Biometrika 46:36). Only the rounds' order counts, not their
spacing. In R's RDS package these are LRT.value.trend and LRT.trend.test.
"""

from __future__ import annotations

import numpy as np

_WEIGHT_DRAWS = 20_000
_MISFIT_DRAWS = 4_000
_ROUNDING = 1e-9


def rising_fit(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted isotonic regression of many series at once: fit[i] = max over s <= i of min over t >= i of mean[s..t].

    `values` and the fit are (rounds, series); `weights` is (rounds,).
    """
    fit = np.full(values.shape, -np.inf)
    for start in range(len(values)):
        tail = weights[start:, None]
        means = np.cumsum(tail * values[start:], axis=0) / np.cumsum(tail, axis=0)
        least_ahead = np.minimum.accumulate(means[::-1], axis=0)[::-1]
        fit[start:] = np.maximum(fit[start:], least_ahead)
    return fit


def _rising_misfit(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return weights @ (values - rising_fit(values, weights)) ** 2


def likelihood_ratios(estimate: np.ndarray, se: np.ndarray) -> dict[str, float]:
    """The statistics, under R's names."""
    weights = 1 / se**2
    constant = float(weights @ (estimate - np.average(estimate, weights=weights)) ** 2)
    increasing, decreasing = _rising_misfit(np.column_stack([estimate, -estimate]), weights).tolist()
    monotone = min(increasing, decreasing)
    statistics = {
        "equal_vs_increasing": constant - increasing,
        "equal_vs_decreasing": constant - decreasing,
        "equal_vs_monotone": constant - monotone,
        "equal_vs_any": constant,
        "misfit_increasing": increasing,
        "misfit_decreasing": decreasing,
        "misfit_monotone": monotone,
    }
    return {name: value if value > _ROUNDING else 0.0 for name, value in statistics.items()}


def level_probabilities(se: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With no change, the chance that the rising fit has 1, 2, ... distinct values. A falling fit has the same.

    They are exact for two and three rounds, and simulated for more.
    """
    if len(se) == 2:
        return np.array([0.5, 0.5])
    if len(se) == 3:
        first, middle, last = se**2
        correlation_of_steps = -middle / np.sqrt((first + middle) * (middle + last))
        both_rise = 0.25 + np.arcsin(correlation_of_steps) / (2 * np.pi)
        return np.array([0.5 - both_rise, 0.5, both_rise])
    draws = se[:, None] * rng.standard_normal((len(se), _WEIGHT_DRAWS))
    steps = (np.diff(rising_fit(draws, 1 / se**2), axis=0) > 0).sum(axis=0)
    return np.bincount(steps, minlength=len(se)) / _WEIGHT_DRAWS


def against_no_change(estimate: np.ndarray, se: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    """P-values for a rise, for a fall, for either (twice the smaller), and for any difference between rounds.

    A one-sided statistic is chi-bar-square: P(T >= t) = sum over l of P(l distinct values) P(chi^2 with l - 1 df >= t).
    With two rounds, `p_value` is that of the usual two-sided z test.
    """
    from scipy.special import chdtrc  # slow to import

    statistics = likelihood_ratios(estimate, se)
    mixture = level_probabilities(se, rng)[1:]
    degrees_of_freedom = np.arange(1, len(se))

    def tail(statistic: float) -> float:
        return float(mixture @ chdtrc(degrees_of_freedom, statistic)) if statistic else 1.0

    rising, falling = tail(statistics["equal_vs_increasing"]), tail(statistics["equal_vs_decreasing"])
    return {
        "statistic": statistics["equal_vs_monotone"],
        "p_value": min(1.0, 2 * min(rising, falling)),
        "p_increasing": rising,
        "p_decreasing": falling,
        "p_any_difference": float(chdtrc(len(se) - 1, statistics["equal_vs_any"])),
    }


def against_monotone(estimate: np.ndarray, se: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    """R's default test, in which a small p-value speaks against a trend. Each direction is drawn around its own fit."""
    statistics, weights = likelihood_ratios(estimate, se), 1 / se**2
    misfits = {}
    for direction, sign in (("increasing", 1), ("decreasing", -1)):
        fit = rising_fit(sign * estimate[:, None], weights)
        draws = fit + se[:, None] * rng.standard_normal((len(se), _MISFIT_DRAWS))
        misfits[direction] = _rising_misfit(draws, weights)
    misfits["monotone"] = np.minimum(misfits["increasing"], misfits["decreasing"])
    return {
        f"p_misfit_{name}": float(np.mean(simulated >= statistics[f"misfit_{name}"]))
        for name, simulated in misfits.items()
    }
