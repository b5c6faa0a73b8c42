"""Smooth a group's prevalence surveys: three-year running means, and an epidemic curve through them.

The curve is a simplified form of the four-parameter model in UNAIDS's Estimation and Projection Package
(EPP): Ghys and others (2004), Sexually Transmitted Infections 80(Suppl 1):i5-i9. Ours has a population of
constant size, and a constant death rate in place of EPP's survival distribution.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import expit, logit

_TIME_STEP = 0.25  # years
_SEED_PREVALENCE = 0.001  # among those at risk, in the start year
_EXIT_RATE = 0.1  # μ, per year
_HIV_DEATH_RATE = 0.09  # ω, per year
_LOGIT_SD = 0.2  # of a running mean; small, so that the priors only settle what sparse data leave open
_SCORE_BOUNDS = (-4, 4)
_STARTING_SCORES = ([-1, 0, 0, 0], [1, 0, 0, 0])  # an early epidemic and a late one


def running_means(years: np.ndarray, values: np.ndarray) -> pd.Series:
    """For each year with data, the unweighted mean of its own and its two neighbours' yearly means."""
    yearly = pd.Series(values).groupby(years).mean()
    means = {}
    for year in yearly.index:
        in_window = abs(yearly.index - year) <= 1
        means[year] = yearly[in_window].mean()
    return pd.Series(means)


def epidemic_curve(
    start_year: float, transmission_rate: float, fraction_at_risk: float, recruitment_response: float, years: np.ndarray
) -> np.ndarray:
    """Prevalence at the times `years`, from EPP's four parameters t₀, r, f₀ and φ, in that order.

    The shares not at risk (X), at risk (Z) and infected (Y) sum to 1, and follow

        dX/dt = (1 - f)E - μX
        dZ/dt = fE - rYZ - μZ
        dY/dt = rYZ - (μ + ω)Y

    Entrants E = μ + ωY replace all who leave or die. The share of them who are at risk is
    f = W / (W - 1 + 1/f₀), with W = exp(φ(X - (1 - f₀))), so a positive φ refills the group at risk as the
    epidemic empties it. Each quarter-year step takes infections first and exits after. Before t₀ the
    curve is level at its seed.
    """
    initially_not_at_risk = 1 - fraction_at_risk
    not_at_risk = initially_not_at_risk
    at_risk = fraction_at_risk * (1 - _SEED_PREVALENCE)
    infected = fraction_at_risk * _SEED_PREVALENCE
    prevalence = [infected]
    steps = max(0, math.ceil((years.max() - start_year) / _TIME_STEP))
    for _ in range(steps):
        entrants = _TIME_STEP * (_EXIT_RATE + _HIV_DEATH_RATE * infected)
        log_recruitment_weight = recruitment_response * (not_at_risk - initially_not_at_risk)
        recruitment_weight = math.exp(min(max(log_recruitment_weight, -50), 50))
        share_at_risk = recruitment_weight / (recruitment_weight - 1 + 1 / fraction_at_risk)
        infections = -at_risk * math.expm1(-_TIME_STEP * transmission_rate * infected)

        not_at_risk_exits = _TIME_STEP * _EXIT_RATE * not_at_risk
        at_risk_exits = _TIME_STEP * _EXIT_RATE * (at_risk - infections)
        infected_exits = _TIME_STEP * (_EXIT_RATE * (infected + infections) + _HIV_DEATH_RATE * infected)

        not_at_risk += entrants * (1 - share_at_risk) - not_at_risk_exits
        at_risk += entrants * share_at_risk - infections - at_risk_exits
        infected += infections - infected_exits
        prevalence.append(infected)
    times = start_year + _TIME_STEP * np.arange(len(prevalence))
    return np.interp(years, times, prevalence)


def fit_curve(means: pd.Series, years: np.ndarray) -> np.ndarray:
    """The epidemic curve through `means` (prevalence, indexed by year), evaluated at the times `years`.

    It minimises Σ ((logit curve - logit mean) / 0.2)² + ‖x‖² over four scores x, which stand for the priors

        t₀ ~ N(first year with data - 8, 4²)         log(r f₀) ~ N(0, 0.7²)
        logit f₀ ~ N(highest logit mean + 0.5, 1.5²)  φ ~ N(0, 10²)

    The better of two searches is kept, since the cost may have more than one minimum.
    """
    survey_years = means.index.to_numpy(float)
    observed_logit = logit(means.to_numpy().clip(0.0005, 0.99))

    def curve(scores: np.ndarray, times: np.ndarray) -> np.ndarray:
        start_score, growth_score, at_risk_score, response_score = scores
        start_year = survey_years.min() - 8 + 4 * start_score
        logit_at_risk = observed_logit.max() + 0.5 + 1.5 * at_risk_score
        fraction_at_risk = float(expit(logit_at_risk).clip(1e-4, 0.999))
        transmission_rate = math.exp(0.7 * growth_score) / fraction_at_risk
        recruitment_response = 10 * response_score
        return epidemic_curve(start_year, transmission_rate, fraction_at_risk, recruitment_response, times)

    def residuals(scores: np.ndarray) -> np.ndarray:
        fitted_logit = logit(curve(scores, survey_years).clip(1e-9, 0.999))
        standardised = (fitted_logit - observed_logit) / _LOGIT_SD
        return np.append(standardised, scores)

    fits = [least_squares(residuals, start, bounds=_SCORE_BOUNDS, max_nfev=40) for start in _STARTING_SCORES]
    best = min(fits, key=lambda fit: fit.cost)
    return curve(best.x, years.astype(float))
