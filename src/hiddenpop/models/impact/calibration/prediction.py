"""Where each observation should fall: by the fitted model, and by a naive forecast."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from hiddenpop.models.impact.calibration.targets import Targets
from hiddenpop.models.impact.model.indicators import summary
from hiddenpop.models.impact.model.province import FIT, MODELLED, USES, Province

_LIMITS = ["value_lower", "value_upper", "model", "lower", "upper", "predicted_lower", "predicted_upper"]
_FORECASTS = ["tail", "naive_lower", "naive_upper", "score", "naive_score"]
_Z, _MISS_WEIGHT = 1.96, 40  # for 95%: the weight is 2 / 0.05
_BISECTIONS = 40


def beside_the_model(province: Province, scores: np.ndarray) -> pd.DataFrame:
    """Every observation, with its own 95% limits, the model's median and limits, and predictive limits.

    The last add to each run the error of such an observation, had the run been the truth. For one that was not fitted,
    they allow for what the fitted ones say of errors that it shares. `tail` is the chance of one so far out either way.
    """
    targets = Targets(province, USES)
    table, errors = targets.table, targets.errors
    if not len(table):
        return table.assign(**dict.fromkeys(_LIMITS, np.nan), inside=True, **dict.fromkeys(_FORECASTS, np.nan))
    expected = targets.expected(scores, province.run(scores, until=targets.last_year)[0])
    means, own = errors.transform(expected) + errors.bias, errors.own_variance(table.value.to_numpy(float))
    fitted = (table.use == FIT).to_numpy()
    between = errors.covariance[fitted] * ~fitted
    weights = np.linalg.solve(errors.covariance[np.ix_(fitted, fitted)], between)
    means += (errors.observed - means)[:, fitted] @ weights
    shared = errors.covariance.diagonal() - own - (weights * between).sum(axis=0)
    spreads = np.sqrt(errors.own_variance(expected) + shared)

    predicted = np.array([_quantile(means, spreads, level) for level in (0.025, 0.975)])
    below = ndtr((errors.observed - means) / spreads).mean(axis=0)
    observed = errors.observed + np.outer((-_Z, _Z), np.sqrt(errors.covariance.diagonal()))
    limits = (*errors.back_transform(observed), *summary(expected), *errors.back_transform(predicted))
    naive = _naive_limits(targets)
    on_its_scale = np.where(np.isnan(naive[0]), np.nan, errors.observed)
    forecasts = (
        2 * np.minimum(below, 1 - below),
        *errors.back_transform(naive),
        interval_score(on_its_scale, *predicted),
        interval_score(on_its_scale, *naive),
    )
    return table.assign(
        kind=errors.kinds,
        **dict(zip(_LIMITS, limits, strict=True)),
        inside=(predicted[0] <= errors.observed) & (errors.observed <= predicted[1]),
        **dict(zip(_FORECASTS, forecasts, strict=True)),
    )


def _quantile(means: np.ndarray, spreads: np.ndarray, level: float) -> np.ndarray:
    """Of each column's mixture of normal distributions, one for each run."""
    low, high = (means - 6 * spreads).min(axis=0), (means + 6 * spreads).max(axis=0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_past = ndtr((middle - means) / spreads).mean(axis=0) > level
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return (low + high) / 2


def _naive_limits(targets: Targets) -> np.ndarray:
    """For each prevalence that was not fitted: its group's last fitted year, pooled, and walking at random since.

        centre = Σ(g(y)/σ²) / Σ(1/σ²),  variance = 1 / Σ(1/σ²) + behaviour_drift² · years + σ² of the new survey

    Returns the lower and upper 95% limits in log odds. They are NaN where the group has no earlier survey.
    """
    table, errors = targets.table, targets.errors
    drift, of_places = targets.province.settings["behaviour_drift"], errors.of_places.diagonal()
    variances = errors.own_variance(table.value.to_numpy(float)) + of_places
    surveys = table[(table.measure == "prevalence") & (errors.kinds != MODELLED)]
    centres, spreads = np.full((2, len(table)), np.nan)
    for row, new in surveys[surveys.use != FIT].iterrows():
        earlier = surveys[(surveys.use == FIT) & (surveys.group == new.group) & (surveys.year < new.year)]
        if len(earlier):
            last = earlier.index[earlier.year == earlier.year.max()]
            centres[row] = np.average(errors.observed[last], weights=1 / variances[last])
            spreads[row] = 1 / (1 / variances[last]).sum() + drift**2 * (new.year - earlier.year.max())
    spreads += errors.own_variance(errors.back_transform(centres)) + of_places
    return centres + np.outer((-_Z, _Z), np.sqrt(spreads))


def interval_score(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The 95% interval's width, plus 40 times any miss. Lower is better: Gneiting and Raftery (2007), JASA 102:359."""
    return upper - lower + _MISS_WEIGHT * ((lower - observed).clip(0) + (observed - upper).clip(0))
