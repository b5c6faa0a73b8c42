"""R0 in the weighted configuration model (Britton, Deijfen and Liljeros 2011).

Partnerships are typed by their number of acts, w, and pair off at random within each type. With
T[w] the weighted number of partnerships of type w, and C[w, v] the weighted number of pairs of a
person's partnerships, R0 is the largest eigenvalue of C[w, v] pi(v) / T[w]. That matrix is similar
to a symmetric one, C scaled on both sides by sqrt(pi / T), which is what is solved.

The `ego` model counts the pairs as people reported them. The `degree` model expects them from the
number of partners alone; its eigenvalue is that of the paper's matrix over degrees.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError

MODELS, SCENARIOS = ("degree", "ego"), ("low", "high")
MOST_TYPES = 400
_FEW_RISKS = 4
_ROUNDS = 32
_RESIDUAL = 1e-4  # the eigenvalue's relative error is about the square of this


@dataclass(frozen=True, eq=False)
class Partnerships:
    acts: np.ndarray  # of each type
    counts: np.ndarray  # people by types
    degrees: np.ndarray  # the distinct numbers of partners
    degree_class: np.ndarray  # people by degrees: 1 in each person's own

    @classmethod
    def impute(cls, partners: np.ndarray, reported: np.ndarray, scenario: str) -> Partnerships:
        """Unreported partnerships get one act ("low"), or the person's smallest reported number ("high")."""
        known = ~np.isnan(reported)
        smallest = np.nan_to_num(np.fmin.reduce(reported, axis=1), nan=1).clip(min=1)
        filler = smallest if scenario == "high" else np.ones(len(partners))
        acts, kind = np.unique(np.concatenate([reported[known], filler]), return_inverse=True)
        degrees = np.unique(partners)
        if max(len(acts), len(degrees)) > MOST_TYPES:
            raise InputError(
                f"There are over {MOST_TYPES} different numbers of acts or of partners. Round the large ones."
            )
        counts = np.zeros((len(partners), len(acts)))
        people = np.concatenate([known.nonzero()[0], np.arange(len(partners))])
        np.add.at(counts, (people, kind), np.concatenate([np.ones(known.sum()), partners - known.sum(axis=1)]))
        return cls(acts, counts, degrees, (partners[:, None] == degrees) * 1.0)

    def infection(self, per_act: np.ndarray) -> np.ndarray:
        """The chance that a partnership transmits: types by risks."""
        return 1 - (1 - per_act) ** self.acts[:, None]

    def r0(
        self,
        model: str,
        weights: np.ndarray,
        infection: np.ndarray,
        open_share: np.ndarray | None = None,
        *,
        exact: bool = True,
    ) -> np.ndarray:
        """R0 at each risk. `open_share` is the unprotected share at each number of partners."""
        present = weights > 0
        counts, classes = self.counts[present], self.degree_class[present]
        weighted = counts * weights[present, None]
        by_degree = weighted.T @ classes
        share = np.ones(len(self.degrees)) if open_share is None else open_share
        if model == "ego":
            pairs = (weighted.T * (classes @ share)) @ counts - np.diag(by_degree @ share)
        else:
            pairs = (by_degree * ratio((self.degrees - 1) * share, by_degree.sum(axis=0), 0)) @ by_degree.T
        total = by_degree.sum(axis=1)
        used = pairs.sum(axis=1) > 1e-12 * total
        if not used.any():
            return np.zeros(infection.shape[1])
        pairs, scale = pairs[used][:, used], np.sqrt(infection[used] / total[used, None])
        return _largest(pairs, scale) if exact or scale.shape[1] <= _FEW_RISKS else _iterated(pairs, scale)

    def shuffled_r0(self, weights: np.ndarray, infection: np.ndarray) -> np.ndarray:
        """With acts shuffled among all partnerships: the mean chance of infection times E[D(D-1)] / E[D]."""
        total = weights @ self.counts
        onward = (weights @ self.degree_class) @ (self.degrees * (self.degrees - 1))
        return ratio(total @ infection * onward, total.sum() ** 2, 0)

    def open_share(self, weights: np.ndarray, protected: float) -> np.ndarray:
        """Protect this share of everyone, those with most partners first."""
        people = weights @ self.degree_class
        above = people.sum() - people.cumsum()
        return 1 - ratio(protected * people.sum() - above, people, 0).clip(0, 1)


def _largest(pairs: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of `pairs` scaled on both sides by each column of `scale`."""
    blocks = np.array_split(scale.T, 1 + scale.size * len(scale) // 2_000_000)
    largest = [np.linalg.eigvalsh(block[:, :, None] * pairs * block[:, None, :])[:, -1] for block in blocks]
    return np.concatenate(largest).clip(min=0)


def _iterated(pairs: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The same by power iteration for all the risks at once, which is several times faster."""
    vector = np.ones_like(scale)
    for _ in range(_ROUNDS // 4):
        for _ in range(3):
            vector = scale * (pairs @ (scale * vector))
        vector = vector / np.sqrt((vector**2).sum(axis=0) + 1e-300)
        image = scale * (pairs @ (scale * vector))
        value = (vector * image).sum(axis=0)
        unsettled = ((image - value * vector) ** 2).sum(axis=0) > (_RESIDUAL * value) ** 2
        if not unsettled.any():
            return value
        vector = image + 0.2 * value * vector  # the shift damps a negative eigenvalue of the same size
    value[unsettled] = _largest(pairs, scale[:, unsettled])
    return value
