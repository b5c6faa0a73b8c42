"""Logistic, Poisson and linear models by iteratively reweighted least squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_ROUNDS = 200
_CERTAIN = 1e-9  # a fitted chance or rate this near its bound means that a coefficient is running off to infinity


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients that the data cannot settle are NaN."""

    coefficients: np.ndarray
    se: np.ndarray
    df: float  # of the t distribution for its intervals; infinite for the normal
    separated: np.ndarray  # rows whose outcome the model predicts with certainty
    dispersion: float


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
    family: str, x: np.ndarray, y: np.ndarray, weights: np.ndarray, offset: np.ndarray, errors: str, cluster: np.ndarray
) -> Fit:
    scale = np.abs(x).max(axis=0)
    scale[scale == 0] = 1
    x, weights = x / scale, weights / weights.mean()
    beta = _solve(family, x, y, weights, offset)
    mean, variance = _mean_and_variance(family, x @ beta + offset)
    separated = variance < _CERTAIN
    # What the other rows identify is the limit that the estimates tend to. The rest has no finite estimate.
    x, cluster, weights, variance = (part[~separated] for part in (x, cluster, weights, variance))
    residual = (y - mean)[~separated]
    _, sizes, directions = np.linalg.svd(x, full_matrices=False)
    basis = directions[sizes > 1e-9 * sizes.max(initial=0)].T
    free = len(x) - basis.shape[1]
    if free < 1:
        return Fit(beta * np.nan, beta * np.nan, np.inf, separated, np.nan)
    x = x @ basis
    information = x.T @ (x * (weights * variance)[:, None])
    scores, dispersion = x * (weights * residual)[:, None], float(weights @ (residual**2 / variance)) / free
    df = free if family == "linear" else np.inf
    if errors == "model":
        covariance = np.linalg.pinv(information, hermitian=True) * (dispersion if family == "linear" else 1)
    elif errors == "robust":
        shifts = scores @ np.linalg.pinv(information, hermitian=True)
        covariance = shifts.T @ shifts * len(x) / free
    else:
        covariance, df = _jackknife(x, weights * variance, scores, information, cluster)
    identified = np.where((basis**2).sum(axis=1) > 1 - 1e-6, 1 / scale, np.nan)
    se = np.sqrt(np.maximum(np.diag(basis @ covariance @ basis.T), 0))
    return Fit(beta * identified, se * identified, df, separated, dispersion)


def effective_clusters(cluster: np.ndarray) -> float:
    return len(cluster) ** 2 / float((np.unique(cluster, return_counts=True)[1] ** 2).sum())


def _jackknife(
    x: np.ndarray, working: np.ndarray, scores: np.ndarray, information: np.ndarray, cluster: np.ndarray
) -> tuple[np.ndarray, float]:
    """Leave out each cluster in turn, by one Newton step. Unlike a sandwich, this holds up when one is large."""
    order = np.argsort(cluster, kind="stable")
    shifts = np.array(
        [
            np.linalg.lstsq(
                information - x[rows].T @ (x[rows] * working[rows, None]), scores[rows].sum(axis=0), rcond=1e-10
            )[0]
            for rows in np.split(order, np.unique(cluster[order], return_index=True)[1][1:])
        ]
    )
    return shifts.T @ shifts * (len(shifts) - 1) / len(shifts), max(effective_clusters(cluster) - 1, 1)
