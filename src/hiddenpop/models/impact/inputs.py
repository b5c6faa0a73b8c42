"""Each input as a trend with a band around it, and draws from those bands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, stdtrit

DEFAULT_RANGE = 0.25
ASSUMPTION = "assumption"
_FRACTION = re.compile(r"fraction_|condom_use|initial_prevalence|transmission_per|.*_efficacy")
_BEHAVIOUR = re.compile(r".*(partner|client|condom_use|inject|shar|uses_|years_in_group)")
# The annex keeps a proportion's band from closing up against 0 or 1.
_LEAST_UPPER, _GREATEST_LOWER = 0.05, 0.95


def is_fraction(name: str) -> bool:
    return bool(_FRACTION.match(name))


@dataclass(frozen=True)
class Point:
    """One row of the Inputs sheet; the value or its range may be NaN."""

    year: float
    value: float
    low: float
    high: float

    def completed(self, ceiling: float) -> tuple[float, float, float]:
        """Low, peak and high. A bare range peaks at its geometric middle, since such ranges span magnitudes."""
        peak = (np.sqrt(self.low * self.high) or self.high / 2) if np.isnan(self.value) else self.value
        low = peak * (1 - DEFAULT_RANGE) if np.isnan(self.low) else self.low
        return low, peak, min(peak * (1 + DEFAULT_RANGE), ceiling) if np.isnan(self.high) else self.high


def band(points: Sequence[Point], years: np.ndarray, *, fraction: bool) -> np.ndarray:
    """Low, peak and high in each year.

    Several years give a regression line. Its band is parallel, as wide as the 95% confidence band is
    at its narrowest, and no narrower than the points' own ranges. Beyond the data the line is level.
    """
    ceiling = 1 if fraction else np.inf
    low, value, high = np.array([point.completed(ceiling) for point in points]).T
    when = np.array([point.year for point in points])
    if len(set(when.tolist())) < 2 or np.isnan(when).any():
        return np.outer([low.mean(), value.mean(), high.mean()], np.ones(len(years)))
    line = np.polynomial.Polynomial.fit(when, value, 1)
    spare = len(points) - 2
    half = stdtrit(spare, 0.975) * np.sqrt(((value - line(when)) ** 2).sum() / spare / len(points)) if spare else 0
    peak = line(years.clip(when.min(), when.max()))
    lower, upper = peak - max(half, (value - low).mean()), peak + max(half, (high - value).mean())
    if fraction:
        lower, upper = np.minimum(lower, _GREATEST_LOWER), np.maximum(upper, _LEAST_UPPER)
    return np.array([lower, peak, upper]).clip(0, ceiling)


@dataclass(frozen=True, eq=False)
class Inputs:
    """A draw gives each input one position in its band for all years, so that it keeps its trend."""

    names: tuple[str, ...]  # "group.input"
    sources: tuple[str, ...]
    bands: np.ndarray  # inputs by (low, peak, high) by years

    @property
    def uncertain(self) -> np.ndarray:
        return np.flatnonzero((self.bands[:, 2] > self.bands[:, 0]).any(axis=1))

    def behavioural(self, index: int) -> bool:
        name = self.names[index].partition(".")[2]
        return bool(_BEHAVIOUR.match(name)) and not name.startswith("transmission")

    def positions(self, scores: np.ndarray) -> np.ndarray:
        """From standard normal scores to triangular draws: -1 at the low end, 0 at the peak, 1 at the high end."""
        low, peak, high = self.bands.mean(axis=2).T
        left = (peak - low) / np.maximum(high - low, 1e-300)
        share = ndtr(scores)
        below, above = share / np.maximum(left, 1e-300), (1 - share) / np.maximum(1 - left, 1e-300)
        return np.where(share < left, np.sqrt(below.clip(0, 1)) - 1, 1 - np.sqrt(above.clip(0, 1)))

    def values(self, position: np.ndarray) -> np.ndarray:
        """Inputs by years, for one draw."""
        low, peak, high = self.bands.transpose(1, 0, 2)
        return peak + position[:, None] * np.where(position[:, None] < 0, peak - low, high - peak)

    def widened(self, index: int, *, upwards: bool) -> Inputs:
        """Twice as far from the peak on one side, within what is possible."""
        bands, side = self.bands.copy(), 2 if upwards else 0
        peak, ceiling = bands[index, 1], 1 if is_fraction(self.names[index].partition(".")[2]) else np.inf
        bands[index, side] = (2 * bands[index, side] - peak).clip(np.minimum(bands[index, 0], peak / 20), ceiling)
        return replace(self, bands=bands)
