"""How strongly a regression's residuals are correlated along the recruitment trees.

The residuals have covariance sigma^2 R, where R_ij = a lambda^d for two people d >= 1 steps apart in one tree, and 0
for people in different trees. Here a is the signal fraction and lambda the autocorrelation of a latent autoregression.
Both have arcsine priors, cut into cells of equal probability. Everything takes one pass from the leaves to the seeds.
"""

from __future__ import annotations

import numpy as np

from hiddenpop.survey.forest import Forest

_CELLS = 10
_SINES = np.sin((np.arange(_CELLS) + 0.5) / _CELLS * np.pi / 2)
_MOST_NUMBERS = 10**7  # held at once, which bounds the memory of a large model

AUTOCORRELATION_AXIS = _SINES
# One entry for each grid point. The signal fraction varies fastest.
AUTOCORRELATION_INDEX = np.repeat(np.arange(_CELLS), _CELLS)
AUTOCORRELATION = _SINES[AUTOCORRELATION_INDEX]
SIGNAL_FRACTION = np.tile(_SINES**2, _CELLS)


def posterior(forest: Forest, used: np.ndarray, x: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each grid point's probability, by restricted maximum likelihood (Harville 1974), and its estimate of sigma^2.

    `used` marks the n people in the model, `x` is (n, p) of full rank, and `residual` is (n,). With S the generalised
    residual sum of squares, the likelihood is |R|^(-1/2) |x' R^-1 x|^(-1/2) S^(-(n - p)/2).
    """
    free = len(x) - x.shape[1]
    columns = np.zeros((len(forest), x.shape[1] + 1))
    columns[used] = np.column_stack([np.linalg.qr(x)[0], residual / np.linalg.norm(residual)])
    widest_wave = np.bincount(forest.wave).max()
    batches = min(1 + widest_wave * columns.shape[1] * len(AUTOCORRELATION) // _MOST_NUMBERS, len(AUTOCORRELATION))
    parts = [
        cross_products(forest, used, columns, AUTOCORRELATION[points], SIGNAL_FRACTION[points])
        for points in np.array_split(np.arange(len(AUTOCORRELATION)), batches)
    ]
    products, log_determinant = (np.concatenate(part) for part in zip(*parts, strict=True))
    pivots = np.diagonal(np.linalg.cholesky(products), axis1=1, axis2=2) ** 2
    squares = pivots[:, -1]
    deviance = log_determinant + np.log(pivots[:, :-1]).sum(axis=1) + free * np.log(squares)
    likelihood = np.exp((deviance.min() - deviance) / 2)
    return likelihood / likelihood.sum(), squares * (residual @ residual) / free


def cross_products(
    forest: Forest, used: np.ndarray, columns: np.ndarray, autocorrelation: np.ndarray, signal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Z' R^-1 Z, of shape (points, k, k), and log |R|, for the (people, k) `columns` Z, which are 0 where not `used`.

    The latent autoregression's precision Q links only recruiters and recruits. With M = diag(used) + Q (1 - a) / a,
    Woodbury's identity gives Z' R^-1 Z = (Z'Z - Z' M^-1 Z) / (1 - a). Eliminating recruits before their recruiters
    factorises M with no fill-in. People who are not used still link the others.
    """
    noise_ratio = (1 - signal) / signal
    link = noise_ratio / (1 - autocorrelation**2)
    explained = np.zeros((len(signal), columns.shape[1], columns.shape[1]))
    log_determinant = used.sum() * np.log(1 - signal)
    from_recruits = None
    for people, recruiters, families in reversed(forest.waves):
        own_precision = link if people.start else noise_ratio
        pivot = own_precision + used[people, None]  # (people, points)
        reduced = np.repeat(columns[people, None, :], len(signal), axis=1)  # (people, points, k)
        if from_recruits is not None:
            places, pivot_gain, reduced_gain = from_recruits
            pivot[places] += pivot_gain
            reduced[places] += reduced_gain
        solved = reduced / pivot[:, :, None]
        explained += reduced.transpose(1, 2, 0) @ solved.transpose(1, 0, 2)
        log_determinant += np.log(pivot / own_precision).sum(axis=0)
        if people.start:
            pivot_gain = np.add.reduceat(autocorrelation**2 * link * (1 - link / pivot), families)
            reduced_gain = np.add.reduceat(solved, families) * (autocorrelation * link)[:, None]
            from_recruits = recruiters, pivot_gain, reduced_gain
    return (columns.T @ columns - explained) / (1 - signal)[:, None, None], log_determinant


def decayed_products(forest: Forest, used: np.ndarray, values: np.ndarray, decays: np.ndarray) -> np.ndarray:
    """The sum of v_i v_j decay^d over all pairs d >= 0 steps apart, for each decay and each column v of `values`.

    `values` is (n, p), for the people who are `used`, and the result is (decays, p).
    """
    columns = np.zeros((len(forest), values.shape[1]))
    columns[used] = values
    decay = decays[:, None]
    total = np.zeros((len(decays), values.shape[1]))
    from_recruits = None
    for people, recruiters, families in reversed(forest.waves):
        below = np.repeat(columns[people, None, :], len(decays), axis=1)  # (people, decays, p)
        if from_recruits is not None:
            places, gain = from_recruits
            below[places] += gain
        total += (below**2).sum(axis=0) * (1 - decay**2 if people.start else 1)
        if people.start:
            from_recruits = recruiters, decay * np.add.reduceat(below, families)
    return total
