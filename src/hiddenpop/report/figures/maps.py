"""A map in a few classes. It is drawn from each outline's class alone, so no finer value is in its file."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hiddenpop.report.figures.drawing import LEADING, Drawing, Outline, wrap

_RAMPS = {  # by whether the place has a survey
    True: ("#c6dbef", "#6baed6", "#2171b5", "#08306b"),
    False: ("#fee6ce", "#fdae6b", "#e6550d", "#8c2d04"),
}
_BLANK, _EDGE, _WHITE = "#cfcfcf", "#8a8f98", "#ffffff"
_TALLEST, _LEGEND_WIDTH, _STEP = 560, 230, 0.5  # in pixels; corners nearer than a step are merged


@dataclass(frozen=True, eq=False)
class Place:
    polygons: Sequence[Sequence[np.ndarray]]  # each has its outer ring, then its holes
    level: int | None  # its class, or None for no figure
    surveyed: bool = False


@dataclass(frozen=True, eq=False)
class Legend:
    classes: Sequence[str]
    surveyed: str
    predicted: str
    blank: str


def class_limits(values: Sequence[float]) -> list[float]:
    """Up to three round numbers, evenly spaced on the log scale, so that the largest places stand out."""
    lowest, highest = np.quantile([value for value in values if value > 0] or [1], [0.1, 1])
    rounds = sorted({float(f"{value:.1g}") for value in np.geomspace(lowest, highest, 5)[1:-1]})
    return [limit for limit in rounds if min(values, default=0) < limit <= max(values, default=0)]


def class_names(limits: Sequence[float], label: Callable[[str], str], number: Callable[[float], str]) -> list[str]:
    """`label` words a band such as "under 5"."""
    if not limits:
        return [""]
    between = [f"{number(low)} – {number(high)}" for low, high in pairwise(limits)]
    return [label(f"under {limits[0]:.0f}"), *between, label(f"{limits[-1]:.0f} or more")]


def draw_map(places: Sequence[Place], legend: Legend, width: int) -> Drawing:
    beside = width > 2 * _LEGEND_WIDTH
    project, (map_width, height) = _projection(places, width - _LEGEND_WIDTH * beside)
    drawing = Drawing(width, height)
    shapes = [([project(ring) for ring in rings], place) for place in places for rings in place.polygons]
    for rings, place in sorted(shapes, key=lambda shape: -np.ptp(shape[0][0], axis=0).prod()):  # an enclave comes last
        fill = _BLANK if place.level is None else _ramp(place.surveyed, len(legend.classes))[place.level]
        for number, corners in enumerate(_simplified(rings)):
            paint = _WHITE if number else fill
            drawing.outlines.append(Outline(corners, _EDGE, 0.4, paint))
    _draw_legend(drawing, places, legend, map_width + 24 if beside else 0, 12 if beside else height + 14)
    return drawing


def _ramp(surveyed: bool, classes: int) -> Sequence[str]:
    return _RAMPS[surveyed][:classes] if classes > 2 else _RAMPS[surveyed][1:3]


def _projection(
    places: Sequence[Place], width: float
) -> tuple[Callable[[np.ndarray], np.ndarray], tuple[float, float]]:
    """Equirectangular about the middle latitude. Coordinates beyond degrees are taken as projected already."""
    points = np.vstack([rings[0] for place in places for rings in place.polygons])
    in_degrees = bool((np.abs(points) <= [360, 90]).all())
    wraps = in_degrees and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1  # across the date line
    squeeze = math.cos(math.radians(points[:, 1].mean())) if in_degrees else 1

    def flat(ring: np.ndarray) -> np.ndarray:
        return np.column_stack([(ring[:, 0] % 360 if wraps else ring[:, 0]) * squeeze, -ring[:, 1]])

    corner, extent = flat(points).min(axis=0), np.maximum(np.ptp(flat(points), axis=0), 1e-9)
    scale = min((width - 30) / extent[0], _TALLEST / extent[1])
    return lambda ring: (flat(ring) - corner) * scale + 2, (extent[0] * scale + 4, extent[1] * scale + 4)


def _simplified(rings: Sequence[np.ndarray]) -> Iterator[tuple[tuple[float, float], ...]]:
    for number, ring in enumerate(rings):
        snapped = np.round(ring / _STEP) * _STEP
        kept = snapped[np.append(True, np.diff(snapped, axis=0).any(axis=1))]
        if len(kept) > 2 or not number:
            yield tuple(map(tuple, kept.tolist()))


def _draw_legend(drawing: Drawing, places: Sequence[Place], legend: Legend, x: float, y: float) -> None:
    def entry(colour: str, text: str) -> None:
        nonlocal y
        drawing.box((x, x + 16), (y - 6, y + 6), colour)
        lines = wrap(text, _LEGEND_WIDTH - 30)
        drawing.write(x + 24, y, lines)
        y += len(lines) * LEADING + 3

    for surveyed, heading in ((True, legend.surveyed), (False, legend.predicted)):
        if any(place.surveyed == surveyed and place.level is not None for place in places):
            lines = wrap(heading, _LEGEND_WIDTH - 20)
            drawing.write(x, y, lines, bold=True)
            y += len(lines) * LEADING + 4
            for colour, name in zip(_ramp(surveyed, len(legend.classes)), legend.classes, strict=False):
                entry(colour, name)
            y += 10
    if any(place.level is None for place in places):
        entry(_BLANK, legend.blank)
    drawing.height = max(drawing.height, y)
