"""Cap the largest weights, trading some bias for less variance (weight trimming).

Within each site, with cap c, the weights become

    w'[i] = k min(w[i], T),  where  T = c mean(min(w, T))

and k restores the site's total. So no weight exceeds c times the mean of the weights that are finally used,
those below the cap keep their ratios, and successive-sampling weights still sum to the population size.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hiddenpop.errors import InputError, count
from hiddenpop.estimation.weights.raking import Raking
from hiddenpop.messages import setting
from hiddenpop.options.estimation import OF_ONE_WEIGHT
from hiddenpop.results import Note

_MAX_ITERATIONS = 300
_TOLERANCE = 1e-9  # relative to the cap


@dataclass(frozen=True, eq=False)
class Cap:
    multiple: float
    site: np.ndarray  # (people,): each person's site; all 0 without sites

    def apply(self, weights: np.ndarray) -> np.ndarray:
        """The capped weights, (people,). Those with no weight count in no mean."""
        capped = weights.copy()
        for site in np.unique(self.site[weights > 0]):
            in_site = (self.site == site) & (weights > 0)
            trimmed = np.minimum(weights[in_site], _threshold(weights[in_site], self.multiple))
            capped[in_site] = trimmed * (weights[in_site].sum() / trimmed.sum())
        return capped

    def with_raking(self, weights: np.ndarray, raking: Raking) -> np.ndarray:
        """Cap and rake in turn until both hold. If they cannot, cap once and rake: the known shares come first."""
        once = current = raking.adjust(self.apply(weights))
        for _ in range(_MAX_ITERATIONS):
            if self.holds(current):
                return current
            current = raking.adjust(self.apply(current))
        return once

    def holds(self, weights: np.ndarray) -> bool:
        return bool(self._over_mean(weights).max() <= self.multiple * (1 + _TOLERANCE))

    def note(self, weights: np.ndarray) -> Note:
        """What the cap did, from the capped weights."""
        limit = f"{self.multiple:g} times the mean weight" + (" of their site" if self.site.any() else "")
        capped = int((self._over_mean(weights) >= self.multiple * (1 - _TOLERANCE)).sum())
        if not capped:
            return Note(f"No respondent's weight was above {limit}, so none was capped.", kind="capped")
        return Note(
            f"{count(capped, 'weight was', 'weights were')} capped at {limit}. This steadies the estimates, but "
            "biases those of traits that go with a small network. Compare them with a run without "
            f"{setting('cap_weights')}.",
            kind="capped",
        )

    def raking_note(self, weights: np.ndarray) -> Note:
        """Whether the cap survived raking, from the final weights."""
        if self.holds(weights):
            return Note(f"The weights meet both the {setting('rake')} shares and the cap.", kind="capped")
        summary = (
            f"The {setting('rake')} shares could not be met with weights capped at {self.multiple:g} times the mean. "
            f"The weights were capped and then raked, which took the largest to {self._over_mean(weights).max():.1f} "
            "times."
        )
        return Note(summary, warning=True, kind="cap-unmet")

    def _over_mean(self, weights: np.ndarray) -> np.ndarray:
        """Each weight above zero, over the mean of those in its site."""
        site, positive = self.site[weights > 0], weights[weights > 0]
        return positive * np.bincount(site)[site] / np.bincount(site, positive)[site]


def read_cap(multiple: float | None, estimator: str, site: np.ndarray) -> Cap | None:
    if multiple is None:
        return None
    if not isinstance(multiple, int | float | np.number) or not 1 < multiple < math.inf:
        raise InputError(
            f"{setting('cap_weights')} is a multiple of the mean weight, above 1, such as 5, not {multiple}."
        )
    if estimator not in OF_ONE_WEIGHT:
        raise InputError(
            f"{setting('cap_weights')} needs {setting('estimator', 'rds2')} or ss, since {estimator} weighs each "
            "variable apart."
        )
    return Cap(float(multiple), site)


def _threshold(weights: np.ndarray, multiple: float) -> float:
    """T. With the m largest of n weights capped, T = c (sum of the rest) / (n - c m); the least m that fits is it."""
    descending = np.sort(weights)[::-1]
    rest = descending[::-1].cumsum()[::-1]
    room = len(weights) - multiple * np.arange(len(weights))
    capped = int(np.argmax(descending * room <= multiple * rest))
    return float(multiple * rest[capped] / room[capped])
