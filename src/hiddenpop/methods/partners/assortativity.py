"""Newman's r for dyads that share index people, by within-cluster resampling (Young's appendix)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.arithmetic import ratio

_BLOCK = 2_000_000


def kappa(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newman's r (Cohen's kappa) of each matrix, and its Fleiss-Cohen-Everitt variance; NaN with one category.

    `counts` is (..., levels, levels). With e its shares, and a and b their row and column sums,

        r = (sum of e[i, i] - sum of a[i] b[i]) / (1 - sum of a[i] b[i])
    """
    n = counts.sum(axis=(-2, -1))
    shares = counts / n[..., None, None]
    rows, columns = shares.sum(axis=-1), shares.sum(axis=-2)
    chance = (rows * columns).sum(axis=-1)
    room = np.where(chance < 1 - 1e-12, 1 - chance, 0)
    r = ratio(np.trace(shares, axis1=-2, axis2=-1) - chance, room)
    scores = np.eye(counts.shape[-1]) - (columns[..., :, None] + rows[..., None, :]) * (1 - r)[..., None, None]
    spread = (shares * scores**2).sum(axis=(-2, -1)) - (r - chance * (1 - r)) ** 2
    return r, ratio(np.maximum(spread, 0), n * room**2)


@dataclass(frozen=True, eq=False)
class Clusters:
    """Dyads sorted by cluster, each as a cell of the mixing matrix."""

    cell: np.ndarray
    sizes: np.ndarray
    levels: int

    def _blocks(self, replicates: int) -> list[int]:
        step = max(1, _BLOCK // max(len(self.cell), self.levels**2))
        return [min(step, replicates - start) for start in range(0, replicates, step)]

    def _tables(self, cells: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """One matrix for each row of `cells`."""
        shifted = cells + self.levels**2 * np.arange(len(cells))[:, None]
        totals = np.bincount(shifted.ravel(), None if weights is None else weights.ravel(), len(cells) * self.levels**2)
        return totals.reshape(-1, self.levels, self.levels)

    def matrix(self) -> np.ndarray:
        return self._tables(self.cell[None])[0]

    def resample(self, replicates: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """r and its variance in each resample of one dyad from every cluster."""
        starts, found = self.sizes.cumsum() - self.sizes, []
        for block in self._blocks(replicates):
            chosen = starts + (rng.random((block, len(starts))) * self.sizes).astype(np.intp)
            found.append(kappa(self._tables(self.cell[chosen])))
        r, variance = np.concatenate(found, axis=1)
        return r, variance

    def bootstrap(self, replicates: int, rng: np.random.Generator) -> np.ndarray:
        """r in each resample of whole clusters, with every cluster counting alike."""
        clusters, found = len(self.sizes), []
        for block in self._blocks(replicates):
            times = rng.multinomial(clusters, np.full(clusters, 1 / clusters), block)
            weights = np.repeat(times / self.sizes, self.sizes, axis=1)
            found.append(kappa(self._tables(np.broadcast_to(self.cell, weights.shape), weights))[0])
        return np.concatenate(found)


def within_cluster(clusters: Clusters, replicates: int, rng: np.random.Generator) -> tuple[float, float, str]:
    """r, its variance and, if that had to come from a cluster bootstrap, why."""
    r, variances = clusters.resample(replicates, rng)
    defined = ~np.isnan(r)
    if not defined.any():
        return np.nan, np.nan, ""
    variance = variances[defined].mean() - r[defined].var()  # var() is (Q - 1) / Q times the sample variance
    if defined.all() and variance > 1e-15:
        return r.mean(), variance, ""
    why = "its variance came out zero or negative" if defined.all() else "r is undefined in resamples with one category"
    others = clusters.bootstrap(replicates, rng)
    others = others[~np.isnan(others)]
    return r[defined].mean(), others.var(ddof=1) if len(others) > 1 else np.nan, why
