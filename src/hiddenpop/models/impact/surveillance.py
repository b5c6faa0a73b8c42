"""Smooth surveillance: three-year running means, and an epidemic curve in the manner of UNAIDS's EPP."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import expit, logit

_STEP = 0.25  # years
_SEED = 0.001
_TURNOVER, _DEATH = 0.1, 0.09  # per year
_ERROR = 0.2  # of a running mean's log odds, against priors that only settle what sparse data leave open


def running_means(years: np.ndarray, values: np.ndarray) -> pd.Series:
    """For each year with data, the mean of its own and its two neighbours' yearly means."""
    yearly = pd.Series(values).groupby(years).mean()
    return pd.Series({year: yearly[abs(yearly.index - year) <= 1].mean() for year in yearly.index})


def epidemic_curve(start: float, spread: float, at_risk: float, response: float, years: np.ndarray) -> np.ndarray:
    """Prevalence from EPP's four parameters: the start, the force of infection, the share at risk, and
    how strongly newcomers refill the group at risk as it is emptied."""
    safe, exposed, infected = 1 - at_risk, at_risk * (1 - _SEED), at_risk * _SEED
    path = [infected]
    for _ in range(max(0, math.ceil((years.max() - start) / _STEP))):
        entering = _STEP * (_TURNOVER + _DEATH * infected)
        pull = math.exp(min(max(response * (safe - (1 - at_risk)), -50), 50))
        share = pull / (pull - 1 + 1 / at_risk)
        new = -exposed * math.expm1(-_STEP * spread * infected)
        safe += entering * (1 - share) - _STEP * _TURNOVER * safe
        exposed += entering * share - new - _STEP * _TURNOVER * (exposed - new)
        infected += new - _STEP * (_TURNOVER * (infected + new) + _DEATH * infected)
        path.append(infected)
    return np.interp(years, start + _STEP * np.arange(len(path)), path)


def fit_curve(means: pd.Series, years: np.ndarray) -> np.ndarray:
    """The curve through running means, in the given years."""
    when, target = means.index.to_numpy(float), logit(means.to_numpy().clip(0.0005, 0.99))

    def curve(x: np.ndarray, at: np.ndarray) -> np.ndarray:
        at_risk = float(expit(target.max() + 0.5 + 1.5 * x[2]).clip(1e-4, 0.999))
        return epidemic_curve(when.min() - 8 + 4 * x[0], math.exp(0.7 * x[1]) / at_risk, at_risk, 10 * x[3], at)

    def misfit(x: np.ndarray) -> np.ndarray:
        return np.append((logit(curve(x, when).clip(1e-9, 0.999)) - target) / _ERROR, x)

    fits = [least_squares(misfit, [start, 0, 0, 0], bounds=(-4, 4), max_nfev=40) for start in (-1, 1)]
    return curve(min(fits, key=lambda fit: fit.cost).x, years.astype(float))
