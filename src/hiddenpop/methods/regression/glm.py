"""Logistic, Poisson and linear models by iteratively reweighted least squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.methods.regression.tree_errors import tree_variances
from hiddenpop.survey.design.design import Design
from hiddenpop.survey.forest import Forest

_ROUNDS = 200
_EXACT = 1e-10  # residuals this small beside the outcome are rounding, and give no errors
_CERTAIN = 1e-9  # a fitted chance or rate this near its bound means that a coefficient is running off to infinity
_CANCELLED = 1e-8  # a coefficient that rests on single clusters has scores that cancel within them


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients that the data cannot settle are NaN."""

    coefficients: np.ndarray
    se: np.ndarray
    df: np.ndarray  # of the t distribution for each one's interval; infinite for the normal
    separated: np.ndarray  # rows whose outcome the model predicts with certainty
    dispersion: float

    def p_values(self) -> np.ndarray:
        from scipy.special import stdtr

        return 2 * stdtr(np.minimum(self.df, 1e9), -np.abs(self.coefficients / self.se))

    def half_widths(self, confidence: float) -> np.ndarray:
        from scipy.special import stdtrit

        return stdtrit(np.minimum(self.df, 1e9), 0.5 + confidence / 2) * self.se


def _mean_and_variance(family: str, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if family == "linear":
        return eta, np.ones(len(eta))
    rate = np.exp(eta.clip(-200, 200))
    return (rate, rate) if family == "poisson" else (rate / (1 + rate), rate / (1 + rate) / (1 + rate))


def _solve(family: str, x: np.ndarray, y: np.ndarray, weights: np.ndarray, offset: np.ndarray) -> np.ndarray:
    def cost(beta: np.ndarray) -> float:
        eta = x @ beta + offset
        if family == "linear":
            return float(weights @ (y - eta) ** 2)
        return float(weights @ ((np.exp(eta.clip(max=200)) if family == "poisson" else np.logaddexp(0, eta)) - y * eta))

    start = np.log(y + 0.5) - offset if family == "poisson" else np.zeros(len(y))
    beta = np.linalg.lstsq(x, start)[0]
    for _ in range(_ROUNDS):
        mean, variance = _mean_and_variance(family, x @ beta + offset)
        root = np.sqrt(weights * np.maximum(variance, 1e-14))
        step, before = np.linalg.lstsq(x * root[:, None], weights * (y - mean) / root, rcond=1e-11)[0], cost(beta)
        while cost(beta + step) > before + 1e-13 * abs(before) and np.abs(step).max() > 1e-12:
            step /= 2
        beta += step
        if family == "linear" or np.abs(x @ step)[variance > _CERTAIN / 100].max(initial=0) < 1e-9:
            break
    return beta


def fit_glm(
    family: str,
    x: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    offset: np.ndarray,
    errors: str,
    forest: Forest,
    rows: np.ndarray,
    design: Design | None = None,
) -> Fit:
    """The arrays hold the people of the forest who are marked in `rows`."""
    scale = np.abs(x).max(axis=0)
    scale[scale == 0] = 1
    x, weights = x / scale, weights / weights.mean()
    beta = _solve(family, x, y, weights, offset)
    mean, variance = _mean_and_variance(family, x @ beta + offset)
    separated = variance < _CERTAIN
    # What the other rows identify is the limit that the estimates tend to. The rest has no finite estimate.
    x, weights, variance = (part[~separated] for part in (x, weights, variance))
    residual = (y - mean)[~separated]
    _, sizes, directions = np.linalg.svd(x, full_matrices=False)
    basis = directions[sizes > 1e-9 * sizes.max(initial=0)].T
    free = len(x) - basis.shape[1]
    if free < 1:
        return Fit(beta * np.nan, beta * np.nan, beta * np.nan, separated, np.nan)
    x = x @ basis
    inverse_information = np.linalg.pinv(x.T @ (x * (weights * variance)[:, None]), hermitian=True)
    x = x * np.sqrt(variance)[:, None]
    pearson = residual / np.sqrt(variance)
    dispersion = float(weights @ pearson**2) / free
    # How far each person's Pearson residual moves each coefficient: (people, coefficients).
    influence = (x * weights[:, None]) @ inverse_information @ basis.T
    identified = (basis**2).sum(axis=1) > 1 - 1e-6
    df = np.full(len(beta), free if family == "linear" else np.inf, float)
    if errors == "model":
        variances = np.diag(basis @ inverse_information @ basis.T) * (dispersion if family == "linear" else 1)
    elif errors == "robust":
        variances = pearson**2 @ influence**2 * len(x) / free
    else:
        variances = np.zeros(len(beta))
        if np.abs(residual).max() > _EXACT * np.abs(y).max():
            used = rows.copy()
            used[rows] = ~separated
            leverage = weights * (x @ inverse_information * x).sum(axis=1)
            fitted = x, pearson, influence[:, identified], leverage
            variances[identified], df[identified] = (
                _design_variances(design, forest, used, *fitted, binary=family == "logistic")
                if design
                else tree_variances(forest, used, *fitted, binary=family == "logistic")
            )
    se = np.sqrt(np.where(identified & (variances > 0), variances, np.nan))
    return Fit(np.where(identified, beta, np.nan) / scale, se / scale, df, separated, dispersion)


def _design_variances(
    design: Design,
    forest: Forest,
    used: np.ndarray,
    x: np.ndarray,
    residual: np.ndarray,
    influence: np.ndarray,
    leverage: np.ndarray,
    *,
    binary: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The sandwich of the clusters' totals (Binder 1983), as in R's svyglm. Any recruited add their tree variance."""
    scores = np.zeros((len(used), influence.shape[1]))
    scores[used] = influence * residual[:, None]
    variances = np.array([(design.deviations(column) ** 2).sum() for column in scores.T])
    variances[variances < _CANCELLED * (scores**2).sum(axis=0)] = 0
    freedom = np.full(len(variances), max(design.degrees_of_freedom(used) + 1 - x.shape[1], 1), float)
    recruited = design.recruited[used]
    directions, sizes, _ = np.linalg.svd(x[recruited], full_matrices=False)
    basis = directions[:, sizes > 1e-9 * sizes.max(initial=0)]
    moved = np.abs(influence[recruited]).max(axis=0, initial=0) > 1e-9 * np.abs(influence).max(axis=0)
    if recruited.sum() > basis.shape[1] + 1 and moved.any():
        own = basis, residual[recruited], influence[recruited][:, moved], leverage[recruited]
        of_trees, tree_freedom = tree_variances(forest, used & design.recruited, *own, binary=binary)
        total = variances[moved] + of_trees
        freedom[moved] = total**2 / (
            variances[moved] ** 2 / freedom[moved] + of_trees**2 / tree_freedom
        )  # Satterthwaite
        variances[moved] = total
    return variances, freedom
