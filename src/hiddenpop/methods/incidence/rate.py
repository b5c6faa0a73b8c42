"""The incidence estimator of Kassanjee and others (2012), Epidemiology 23:721, with its error and limits.

    I = P (R - F) / ((1 - P) (M - F T))

P is prevalence, R the recent share of people with HIV, F the false-recent rate, and M and T the mean duration of
recency and the time cut-off, in years. The errors of P, R, M and F are taken to be independent.

Every array is (groups,).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.methods.incidence.assay import DAYS_IN_YEAR, Assay


class Share(NamedTuple):
    """The survey's design effect is already in `se` and the limits."""

    estimate: np.ndarray
    se: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def yearly_rate(prevalence: np.ndarray, recent: np.ndarray, assay: Assay) -> np.ndarray:
    """I, which is negative where R is under F."""
    return _odds(prevalence) * (recent - assay.frr) / assay.window


def standard_error(prevalence: Share, recent: Share, assay: Assay) -> np.ndarray:
    """By the delta method: each input's standard error times the derivative of I, added in squares."""
    excess = recent.estimate - assay.frr
    rate_per_excess = _odds(prevalence.estimate) / assay.window
    from_prevalence = prevalence.se * excess / (assay.window * (1 - prevalence.estimate) ** 2)
    from_recent = rate_per_excess * recent.se
    from_duration = rate_per_excess * excess * _window_rse(assay)
    from_false_recent = rate_per_excess * _false_recent_se(excess, assay)
    return np.sqrt(from_prevalence**2 + from_recent**2 + from_duration**2 + from_false_recent**2)


def limits(prevalence: Share, recent: Share, assay: Assay, confidence: float) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper limits that keep the lopsidedness of the shares' own. In a large survey they are I ± z se.

    Write I = D S, with the excess D = R - F and the scale S = P / ((1 - P) (M - F T)). The distances from each input
    to its limits are added in squares (Zou and Donner 2008, Stat Med 27:1693): for D as they are, and for S on the
    log scale. As in Fieller's method, the limits of I are then where a limit of D - I / S is zero.

    Where R is under F, D is raised to 0 and keeps its distances, so the upper limit is always above 0.
    """
    z = normal_score(confidence)
    excess = np.maximum(recent.estimate - assay.frr, 0)
    false_recent_margin = z * _false_recent_se(excess, assay)
    excess_below = np.hypot(recent.estimate - recent.lower, false_recent_margin)
    excess_above = np.hypot(recent.upper - recent.estimate, false_recent_margin)

    odds = _odds(prevalence.estimate)
    window_margin = z * _window_rse(assay)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # a limit of prevalence may be 0 or 1
        log_scale_below = np.hypot(np.log(odds / _odds(prevalence.lower)), window_margin)
        log_scale_above = np.hypot(np.log(_odds(prevalence.upper) / odds), window_margin)
        inverse_above = np.expm1(log_scale_below)  # the distances of 1 / S, as fractions of it
        inverse_below = -np.expm1(-log_scale_above)

        # x = I / S solves (x - D)^2 = distance of D^2 + (x * relative distance of 1 / S)^2.
        clearance = np.maximum(excess**2 - excess_below**2, 0)
        smaller_root = clearance / (excess + np.sqrt(excess_below**2 + inverse_above**2 * clearance))
        curvature = 1 - inverse_below**2
        larger_root = (excess + np.sqrt((inverse_below * excess) ** 2 + curvature * excess_above**2)) / curvature
    scale = odds / assay.window
    return scale * np.where(clearance == 0, 0, smaller_root), scale * larger_root


def _odds(share: np.ndarray) -> np.ndarray:
    return share / (1 - share)


def _window_rse(assay: Assay) -> float:
    """The standard error of M, as a fraction of M - F T."""
    return assay.mdri_rse * assay.mdri / DAYS_IN_YEAR / assay.window


def _false_recent_se(excess: np.ndarray, assay: Assay) -> np.ndarray:
    """The standard error of F as it acts on D. A higher F also shortens the window, which offsets part of it."""
    offset = excess * assay.time_cutoff / DAYS_IN_YEAR / assay.window
    return assay.frr_rse * assay.frr * np.abs(1 - offset)
