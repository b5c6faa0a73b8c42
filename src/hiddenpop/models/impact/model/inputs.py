"""Each input as a trend with a band around it, and draws from those bands."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, ndtr, stdtrit

from hiddenpop.models.impact.model.draws import drawn_values

DEFAULT_RANGE = 0.25
ASSUMPTION, DRIFT = "assumption", "drift"  # sources
LINE, CURVE, INTERPOLATION, SMOOTHING = "line", "curve", "interpolation", "smoothing"  # kinds of trend
_FRACTION = re.compile(r"fraction_|condom_use|initial_|risk_with_|transmission_per|.*_efficacy")
_BEHAVIOUR = re.compile(r".*(partner|client|condom_use|inject|shar|uses_|years_in_group)")
_SELF_REPORTED = re.compile(r".*(partner|client|acts|condom_use|injections|sharing_syringes|cleaned)")
_REPORT_ERROR, _TRUE_DRIFT = 0.4, 0.15  # of one report, and of a year's true change: in log odds or logarithms
# The annex keeps a proportion's band from closing up against 0 or 1.
_LEAST_UPPER, _GREATEST_LOWER = 0.05, 0.95
_NEAREST_ONE = 0.99
_TRIANGLE = np.sqrt(6)  # a symmetric triangular distribution's half-width, in standard deviations
_YEARS_BETWEEN_KNOTS = 4


def is_fraction(name: str) -> bool:
    return bool(_FRACTION.match(name))


def is_self_reported(name: str) -> bool:
    return bool(_SELF_REPORTED.match(name))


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


def band(points: Sequence[Point], years: np.ndarray, *, fraction: bool, trend: str = LINE) -> np.ndarray:
    """Low, peak and high in each year. Beyond the data, every trend is level."""
    ceiling = 1 if fraction else np.inf
    ranges = np.array([point.completed(ceiling) for point in points]).T  # (3, points)
    when = np.array([point.year for point in points])
    if len(set(when.tolist())) < 2 or np.isnan(when).any():
        return np.outer(ranges.mean(axis=1), np.ones(len(years)))
    if trend == SMOOTHING:
        ranges = _smoothed(when, ranges, fraction=fraction)
    if trend in (INTERPOLATION, SMOOTHING):
        return np.sort([_interpolated(when, each, years, fraction=fraction) for each in ranges], axis=0)
    if trend == CURVE and ranges[1].max() > 0:
        return _curve(when, ranges, years, fraction=fraction)
    lower, peak, upper = _line(when, ranges, years, stdtrit(max(len(when) - 2, 1), 0.975))
    if fraction:
        lower, upper = np.minimum(lower, _GREATEST_LOWER), np.maximum(upper, _LEAST_UPPER)
    return np.array([lower, peak, upper]).clip(0, ceiling)


def _line(when: np.ndarray, ranges: np.ndarray, years: np.ndarray, standard_errors: float) -> np.ndarray:
    """The annex's regression line, with a parallel band.

    The band reaches so many standard errors of the line at its best known point, and at least the points' own ranges.
    """
    low, value, high = ranges
    line, spare = np.polynomial.Polynomial.fit(when, value, 1), len(when) - 2
    half = standard_errors * np.sqrt(((value - line(when)) ** 2).sum() / spare / len(when)) if spare else 0
    peak = line(years.clip(when.min(), when.max()))
    return np.array([peak - max(half, (value - low).mean()), peak, peak + max(half, (high - value).mean())])


def _curve(when: np.ndarray, ranges: np.ndarray, years: np.ndarray, *, fraction: bool) -> np.ndarray:
    """The same line through log odds or logarithms, so that it never reaches 0, nor a share 100%.

    A zero counts as half the smallest other figure, and 100% as 99%.
    """
    least = ranges[ranges > 0].min() / 2
    if not fraction:
        return np.exp(_line(when, np.log(ranges.clip(least)), years, 2))
    most = ranges[1][ranges[1] < 1].max(initial=_NEAREST_ONE)
    return expit(_line(when, logit(ranges.clip(least, most)), years, 2))


def _smoothed(when: np.ndarray, ranges: np.ndarray, *, fraction: bool) -> np.ndarray:
    """Reports less their noise, where the truth is any line plus a random walk: y - v(K + vI)⁻¹y.

    K is the truth's covariance, and v a report's variance. A series that touches 0 or 100% is left as it is.
    """
    if ranges[1].min() <= 0 or (fraction and ranges[1].max() >= 1):
        return ranges
    forth, back = (logit, expit) if fraction else (np.log, np.exp)
    elapsed = when - when.min()
    covariance = 1e4 * (1 + np.outer(elapsed, elapsed)) + _TRUE_DRIFT**2 * np.minimum.outer(elapsed, elapsed)
    noise = _REPORT_ERROR**2 * np.linalg.solve(covariance + _REPORT_ERROR**2 * np.eye(len(when)), forth(ranges[1]))
    with np.errstate(divide="ignore"):
        return back(forth(ranges) - noise)


def _interpolated(when: np.ndarray, values: np.ndarray, years: np.ndarray, *, fraction: bool) -> np.ndarray:
    """Through log odds or logarithms; but in straight lines for a series that touches 0, or a share 100%."""
    times = np.unique(when)
    values = np.array([values[when == time].mean() for time in times])
    if values.min() <= 0 or (fraction and values.max() >= 1):
        return np.interp(years, times, values)
    return (
        expit(np.interp(years, times, logit(values))) if fraction else np.exp(np.interp(years, times, np.log(values)))
    )


def drift_bands(years: np.ndarray, level_sd: float, drift_sd: float) -> dict[str, np.ndarray]:
    """The terms of one route's log multiplier of risk, by name: a level, and a random walk from the first year on.

        log m(t) = level + Σₖ stepₖ · rampₖ(t),  with Var(level) = level_sd² and Var(stepₖ) = 4 drift_sd²

    Each ramp rises from 0 to 1 over its four years. Steps that no observation reaches keep their prior spread, and so
    widen a projection.
    """
    shape, knots = _TRIANGLE * np.array([[-1], [0], [1]]), years[::_YEARS_BETWEEN_KNOTS] if drift_sd else years[:0]
    step_sd = drift_sd * np.sqrt(_YEARS_BETWEEN_KNOTS)
    steps = {f"from_{knot}": shape * step_sd * ((years - knot) / _YEARS_BETWEEN_KNOTS).clip(0, 1) for knot in knots}
    return {"level": shape * level_sd * np.ones(len(years))} | steps


@dataclass(frozen=True, eq=False)
class Inputs:
    """A draw gives each input one position in its band for all years, so that it keeps its trend."""

    names: tuple[str, ...]  # "group.input"
    sources: tuple[str, ...]
    bands: np.ndarray  # inputs by (low, peak, high) by years
    reported: np.ndarray  # the behaviours whose reported change is doubted, as `drawn_values` takes them
    points: Mapping[str, Sequence[Point]]  # the rows behind each band

    @property
    def uncertain(self) -> np.ndarray:
        return np.flatnonzero((self.bands[:, 2] > self.bands[:, 0]).any(axis=1))

    def behavioural(self, index: int) -> bool:
        name = self.names[index].partition(".")[2]
        return bool(_BEHAVIOUR.match(name)) and not name.startswith("transmission") and self.sources[index] != DRIFT

    def positions(self, scores: np.ndarray) -> np.ndarray:
        """From standard normal scores to triangular draws: -1 at the low end, 0 at the peak, 1 at the high end."""
        low, peak, high = self.bands.mean(axis=2).T
        left = (peak - low) / np.maximum(high - low, 1e-300)
        share = ndtr(scores)
        below, above = share / np.maximum(left, 1e-300), (1 - share) / np.maximum(1 - left, 1e-300)
        return np.where(share < left, np.sqrt(below.clip(0, 1)) - 1, 1 - np.sqrt(above.clip(0, 1)))

    def values(self, position: np.ndarray) -> np.ndarray:
        """Inputs by years, for one draw; or for each row of several."""
        drawn = np.array([drawn_values(self.bands, self.reported, row).T for row in np.atleast_2d(position)])
        return drawn if position.ndim > 1 else drawn[0]

    def widened(self, index: int, *, upwards: bool) -> Inputs:
        """Twice as far from the peak on one side, within what is possible."""
        bands, side = self.bands.copy(), 2 if upwards else 0
        peak, ceiling = bands[index, 1], 1 if is_fraction(self.names[index].partition(".")[2]) else np.inf
        bands[index, side] = (2 * bands[index, side] - peak).clip(np.minimum(bands[index, 0], peak / 20), ceiling)
        return replace(self, bands=bands)
