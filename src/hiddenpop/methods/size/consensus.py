"""One size from several sources, and the total of several sites."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp

from hiddenpop.errors import InputError
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.messages import setting
from hiddenpop.methods.size.counts import Estimate
from hiddenpop.methods.size.sources import Row, Source
from hiddenpop.results import Note

FULL_CONFIDENCE = 100
_TAU_PRIOR_SCALE = 0.5  # of the half-normal prior on the standard deviation between methods, in logs
_TAU_GRID_POINTS = 300
_MIN_STANDARD_ERROR = 1e-3
_LARGEST_LOG_SIZE = 700


def consensus(estimates: np.ndarray, confidence: float, counted: int = 0) -> Estimate:
    """A Bayesian random-effects meta-analysis of the log sizes. `estimates` is (methods, 3).

        y[j] ~ Normal(mu, s[j]^2 + tau^2),    mu flat above log(counted),    tau ~ HalfNormal(0.5)

    y[j] is a method's log estimate, and s[j] the standard error that its interval implies. Given tau, mu
    is normal about the precision-weighted mean, so its posterior is a mixture of normals over a grid of
    tau (Gelman and others 2013, section 5.4), cut off at the number of people `counted`. The result is the
    median and limits of exp(mu).
    """
    log_estimate, log_lower, log_upper = np.log(estimates).T
    standard_error = (log_upper - log_lower) / (2 * normal_score(confidence))
    standard_error = np.maximum(standard_error, _MIN_STANDARD_ERROR)

    tau = np.linspace(0, 6 * _TAU_PRIOR_SCALE, _TAU_GRID_POINTS)
    weights = 1 / (standard_error**2 + tau[:, None] ** 2)  # (grid, methods)
    mu_precision = weights.sum(axis=1)
    mu_mean = weights @ log_estimate / mu_precision

    residuals = log_estimate - mu_mean[:, None]
    deviance = (weights * residuals**2 - np.log(weights)).sum(axis=1)
    marginal_deviance = deviance + np.log(mu_precision)  # with mu integrated out
    tau_log_posterior = -0.5 * (marginal_deviance + (tau / _TAU_PRIOR_SCALE) ** 2)

    def log_mass_above(mu: float) -> float:
        return logsumexp(tau_log_posterior + log_ndtr((mu_mean - mu) * mu_precision**0.5))

    floor = np.log(max(counted, 1))

    def quantile(probability: float) -> float:
        target = log_mass_above(floor) + np.log1p(-probability)
        return float(np.exp(brentq(lambda mu: log_mass_above(mu) - target, floor, _LARGEST_LOG_SIZE)))

    return quantile(0.5), quantile(0.5 - confidence / 2), quantile(0.5 + confidence / 2)


def consensus_source(
    sources: Sequence[Source], respondents: int, source_confidence: Mapping[str, float], confidence: float
) -> Source:
    """The consensus of one place. It has no row where a lone estimate can stand as it is."""
    counted = max(respondents, *(source.counted for source in sources))
    percent = np.array([source_confidence.get(source.name, FULL_CONFIDENCE) for source in sources], float)
    stated = np.array([source.estimate for source in sources], float)
    notes = []
    if too_low := bool((stated[:, 0] < counted).any()):
        notes.append(
            Note(
                f"A size estimate is below the {counted:,} different people who were counted.",
                warning=True,
                kind="size-below-count",
            )
        )
    if len(sources) == 1 and len(sources[0].rows) == 1 and not too_low and percent[0] == FULL_CONFIDENCE:
        return Source("consensus", [], sources[0].estimate, counted)

    repeats_prior = np.array([source.repeats_prior for source in sources])
    if repeats_prior.any() and percent[~repeats_prior].any():
        percent[repeats_prior] = 0
        notes.append(
            Note("SS-PSE is left out of the consensus, because it only repeats your prior.", kind="prior-left-out")
        )
    if not (used := percent > 0).any():
        raise InputError(f"{setting('source_confidence')} is 0 for every source, which leaves no consensus.")
    points = stated[used, :1]
    widened = points * (stated[used] / points) ** (FULL_CONFIDENCE / percent[used, None])
    if widened.max() > 1e15 or widened.min() < 1e-15:
        raise InputError(
            f"{setting('source_confidence')} is so low that a source says nothing. Give 0 to leave it out."
        )
    if len(widened) > 1 or widened[0, 0] < counted:
        found = consensus(widened, confidence, counted)
    else:
        found = tuple(np.maximum(widened[0], counted))
    if widened[:, 1].max() > widened[:, 2].min():
        summary = "The size estimates contradict each other. Find out why before you use their consensus."
        notes.append(Note(summary, warning=True, kind="sizes-disagree"))

    inputs = pd.DataFrame(stated.round().astype(int), columns=["estimate", "lower", "upper"])
    inputs.insert(0, "source", [source.name for source in sources])
    inputs = inputs.assign(confidence=percent, counted=[source.counted for source in sources])
    return Source("consensus", [Row("consensus", "", np.nan, *found)], found, counted, notes, {"sources": inputs})


def total(sites: Sequence[Estimate]) -> Estimate:
    """The sum of independent estimates. Their distances to each limit add in squares (Zou and Donner 2008)."""
    points, lowers, uppers = np.array(sites, float).round().T
    whole = points.sum()
    return whole, whole - float(np.linalg.norm(points - lowers)), whole + float(np.linalg.norm(uppers - points))
