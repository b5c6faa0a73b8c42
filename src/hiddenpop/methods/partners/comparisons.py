"""Tests between groups of respondents, and between their partners, who come in clusters."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from hiddenpop.arithmetic import ratio


def _dense(codes: np.ndarray) -> np.ndarray:
    return np.unique(codes, return_inverse=True)[1]


def crosstab(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    rows, columns = _dense(rows), _dense(columns)
    width = columns.max() + 1
    return np.bincount(rows * width + columns, minlength=(rows.max() + 1) * width).reshape(-1, width)


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    _, which, times = np.unique(values, return_inverse=True, return_counts=True)
    return (times.cumsum() - (times - 1) / 2)[which] - (len(values) + 1) / 2


def chi_square(level: np.ndarray, group: np.ndarray) -> tuple[float, float]:
    """Pearson's p, without continuity correction, and the smallest expected count."""
    observed = crosstab(level, group)
    expected = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / observed.sum()
    df = (len(observed) - 1) * (observed.shape[1] - 1)
    return float(chdtrc(df, ((observed - expected) ** 2 / expected).sum())), float(expected.min())


def rank_sum(values: np.ndarray, group: np.ndarray) -> float:
    """Kruskal and Wallis's p, which for two groups is that of Wilcoxon's rank-sum test."""
    ranks, group = _centred_ranks(values), _dense(group)
    statistic = (np.bincount(group, ranks) ** 2 / np.bincount(group)).sum() / ranks.var(ddof=1)
    return float(chdtrc(group.max(), statistic))


def clustered(values: np.ndarray, group: np.ndarray, owner: np.ndarray, *, categorical: bool) -> float:
    """The chi-square or rank-sum p with Rao and Scott's second-order correction for clustering by owner.

    Both statistics are the squared length of a sum of one vector for each respondent. The spread of
    those vectors gives the statistic's mean and variance under the null, and so a scaled chi-square.
    """
    owner, group = _dense(owner), _dense(group)
    if categorical:
        counts = crosstab(owner, values)
        shares = counts.sum(axis=0) / len(values)
        residual = (counts - counts.sum(axis=1, keepdims=True) * shares) / np.sqrt(shares)
    else:
        residual = np.bincount(owner, _centred_ranks(values))[:, None]
    sizes, own_group = np.bincount(group), np.zeros(len(residual), dtype=int)
    own_group[owner] = group
    contrast = (np.eye(len(sizes)) - sizes / sizes.sum()) / np.sqrt(sizes)  # one row for each group's respondents
    totals = np.array([residual[own_group == g].sum(axis=0) for g in range(len(sizes))])
    spreads = np.array([(part := residual[own_group == g]).T @ part for g in range(len(sizes))])
    overlap = contrast @ contrast.T
    mean = np.diag(overlap) @ np.trace(spreads, axis1=1, axis2=2)
    half_variance = (overlap**2 * np.einsum("gij,hij->gh", spreads, spreads)).sum()
    statistic = ((contrast.T @ totals) ** 2).sum()
    return float(chdtrc(ratio(mean**2, half_variance), ratio(statistic * mean, half_variance)))


def inverse_variance_mean(values: np.ndarray, owner: np.ndarray) -> float:
    """The mean of respondents' own means, each weighted by the reciprocal of its variance.

    Someone with one partner, or with partners all alike, has no variance of their own to go by, and
    takes the pooled variance. If nobody has any, all count alike.
    """
    owner = _dense(owner)
    sizes = np.bincount(owner)
    means = np.bincount(owner, values) / sizes
    squares = np.bincount(owner, (values - means[owner]) ** 2)
    varies = squares > 1e-12 * sizes * (1 + means**2)
    if not varies.any():
        return float(means.mean())
    variance = np.where(varies, ratio(squares, sizes - 1), squares.sum() / (sizes - 1).sum())
    return float(np.average(means, weights=sizes / variance))
