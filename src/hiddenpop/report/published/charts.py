"""Draw a chart from its rounded points, and from nothing finer.

An estimate is a marker or a bar, with a line for its interval. A bound, such as "over 90%", is a dashed box over all
the values that it allows. A withheld estimate has its text and no mark.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hiddenpop.report.figures.drawing import INK, LEADING, LETTER, Drawing, Outline, wrap
from hiddenpop.report.figures.maps import draw_map
from hiddenpop.report.figures.style import PALETTE
from hiddenpop.report.published.document import Chart, Figure, Flow, Map, Point

PAGE_WIDTH, PHONE_WIDTH = 660, 350
_SOFT, _GRID, _WASH = "#566070", "#dfe3e8", "#dae5f0"
_PLOT_HEIGHT = 170
_MARKER_CORNERS = (16, 4, 3, 5)  # a disc, a diamond, a triangle and a pentagon, for readers without colour
_NARROWEST_COLUMN = 44


@dataclass(frozen=True)
class _Axis:
    """Places the values from `least` to `most` between `start` and `end`."""

    least: float
    most: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        along = (value - self.least) / (self.most - self.least) if self.most > self.least else 0.5
        return self.start + min(max(along, 0), 1) * (self.end - self.start)

    def limits(self, point: Point) -> tuple[float, float] | None:
        """A missing limit is the end of the axis."""
        if point.lower is None and point.upper is None:
            return None
        lower = self.start if point.lower is None else self(point.lower)
        upper = self.end if point.upper is None else self(point.upper)
        return lower, upper


def draw(chart: Figure, width: int = PAGE_WIDTH) -> Drawing:
    if isinstance(chart, Map):
        return draw_map(chart.places, chart.legend, width)
    drawing = Drawing(width)
    if isinstance(chart, Flow):
        _draw_flow(drawing, chart)
        return drawing
    bars = len(_categories(chart)) * (len(chart.series) + 0.6)
    if chart.kind == "lines":
        _draw_lines(drawing, chart)
    elif chart.kind == "bars" and 0 < bars * _NARROWEST_COLUMN <= width - 40:
        _draw_columns(drawing, chart)
    else:
        _draw_rows(drawing, chart)
    return drawing


def describe(chart: Figure) -> str:
    """The chart's numbers in words, for a reader who cannot see it. A map's are in the table beside it."""
    if isinstance(chart, Map):
        return chart.caption
    if isinstance(chart, Flow):
        return " ".join(f"{name}: {number}." for number, name in chart.steps)
    places: dict[str | float, str] = dict(chart.x_ticks)
    sentences = []
    for series in chart.series:
        values = "; ".join(f"{places.get(point.x, point.x)}: {point.text}" for point in series.points)
        sentences.append(f"{series.name}. {values}." if series.name else f"{values}.")
    return " ".join(sentences)


def _draw_flow(drawing: Drawing, flow: Flow) -> None:
    centre, half, y = drawing.width / 2, min(190, drawing.width / 2 - 2), 1.0
    for step, (number, name) in enumerate(flow.steps):
        if step:
            drawing.line((centre, y), (centre, y + 10), _SOFT, 1.5)
            drawing.outlines.append(
                Outline(((centre - 5, y + 9), (centre + 5, y + 9), (centre, y + 17)), _SOFT, 0, _SOFT)
            )
            y += 18
        lines = wrap(name, 2 * half - 100)
        height = len(lines) * LEADING + 14
        drawing.box((centre - half, centre + half), (y, y + height), _WASH)
        drawing.write(centre - half + 14, y + 14, lines)
        drawing.write(centre + half - 14, y + height / 2, [number], anchor="end", bold=True)
        y += height
    drawing.height = y + 2


def _draw_rows(drawing: Drawing, chart: Chart) -> None:
    """Names on the left and numbers on the right. With several series, each category heads a group of rows."""
    grouped = _names_series(chart)
    names = [series.name for series in chart.series] if grouped else _categories(chart)
    texts = [point.text for series in chart.series for point in series.points]
    name_width = min(_widest(names), 0.36 * drawing.width)
    text_width = min(_widest(texts) * 1.1, 0.26 * drawing.width)
    margin = max(12, _widest([chart.ticks[-1][1]]) / 2)
    across = _Axis(chart.ticks[0][0], chart.ticks[-1][0], name_width + 16, drawing.width - text_width - margin)

    y = _legend(drawing, chart, series=False)
    for category in _categories(chart):
        if grouped:
            heading = wrap(category, drawing.width / 1.1)
            drawing.write(0, y + 12, heading, bold=True)
            y += len(heading) * LEADING + 7
        top = y
        first_mark = len(drawing.outlines)
        for number, point in _points_at(chart, category):
            name = wrap(chart.series[number].name if grouped else category, name_width)
            text = wrap(point.text, text_width)
            height = max(len(name), len(text)) * LEADING + 7
            middle = y + height / 2
            drawing.write(0, middle - (len(name) - 1) * LEADING / 2, name)
            drawing.write(drawing.width - 1, middle - (len(text) - 1) * LEADING / 2, text, anchor="end", bold=True)
            _mark_row(drawing, chart.kind, point, across, middle, number)
            y += height
        grid = [Outline(((across(value), top), (across(value), y)), _GRID) for value, _ in chart.ticks]
        drawing.outlines[first_mark:first_mark] = grid
        if (target := _target(chart, category)) is not None:
            drawing.line((across(target), top), (across(target), y), INK, 1.5, dashed=True)
    drawing.line((across.start, y), (across.end, y), _SOFT)
    _write_ticks(drawing, chart.ticks, across, y + 12)
    drawing.height = y + 24


def _mark_row(drawing: Drawing, kind: str, point: Point, across: _Axis, y: float, number: int) -> None:
    colour, limits = _colour(number), across.limits(point)
    if kind == "bars" and (point.value is not None or limits):
        end = limits[0] if point.value is None and limits else across(point.value or 0)
        drawing.box((across.start, end), (y - 7, y + 7), colour)
    if point.value is None:
        if limits:
            drawing.box(limits, (y - 6.5, y + 6.5), colour, hollow=True)
        return
    if limits:
        drawing.line((limits[0], y), (limits[1], y), INK if kind == "bars" else colour, 1.5 if kind == "bars" else 2)
    if kind != "bars":
        _marker(drawing, across(point.value), y, number)


def _draw_columns(drawing: Drawing, chart: Chart) -> None:
    """Each bar's number stands under it, where no interval or target can cross it."""
    up, left = _value_axis(drawing, chart)
    categories = _categories(chart)
    group_width = (drawing.width - left) / len(categories)
    slot = min(group_width / (len(chart.series) + 0.6), 96)
    texts = [wrap(point.text, slot) for series in chart.series for point in series.points]
    names_at = up.start + 16 + max(map(len, texts)) * LEADING

    for place, category in enumerate(categories):
        centre = left + (place + 0.5) * group_width
        half = slot * len(chart.series) / 2
        for number, point in _points_at(chart, category):
            x = centre - half + (number + 0.5) * slot
            sides, limits = (x - 0.44 * slot, x + 0.44 * slot), up.limits(point)
            if point.value is not None:
                drawing.box(sides, (up.start, up(point.value)), _colour(number))
                if limits:
                    drawing.line((x, limits[0]), (x, limits[1]), INK, 1.5)
            elif limits:
                drawing.box(sides, (up.start, limits[0]), _colour(number))
                drawing.box(sides, limits, _colour(number), hollow=True)
            drawing.write(x, up.start + 12, wrap(point.text, slot), anchor="middle", bold=True)
        if (target := _target(chart, category)) is not None:
            drawing.line((centre - half - 5, up(target)), (centre + half + 5, up(target)), INK, 1.5, dashed=True)
        name = wrap(category, group_width - 8)
        drawing.write(centre, names_at, name, anchor="middle")
        drawing.height = max(drawing.height, names_at + len(name) * LEADING)


def _draw_lines(drawing: Drawing, chart: Chart) -> None:
    """A line joins neighbouring estimates only, so it never passes through a withheld one."""
    up, left = _value_axis(drawing, chart)
    places = [float(point.x) for series in chart.series for point in series.points]
    places += [place for place, _ in chart.x_ticks]
    margin = 0.12 * drawing.width
    across = _Axis(min(places, default=0), max(places, default=1), left + margin, drawing.width - margin)
    step = min(9, margin / max(1, len(chart.series)))  # keeps the series' intervals apart

    for number, series in enumerate(chart.series):
        colour, shift = _colour(number), (number - (len(chart.series) - 1) / 2) * step
        placed = [(across(float(point.x)) + shift, point) for point in series.points]
        for (x, point), (next_x, following) in pairwise(placed):
            if point.value is not None and following.value is not None:
                drawing.line((x, up(point.value)), (next_x, up(following.value)), colour, 2)
        for x, point in placed:
            limits = up.limits(point)
            if point.value is not None:
                if limits:
                    drawing.line((x, limits[0]), (x, limits[1]), colour, 1.3)
                _marker(drawing, x, up(point.value), number)
            elif limits:
                drawing.box((x - 4, x + 4), limits, colour, hollow=True)
            if len(chart.series) == 1 and len(placed) * _widest([point.text]) < across.end - across.start:
                top = limits[1] if limits else up.start if point.value is None else up(point.value)
                drawing.write(x, top - 11, [point.text], anchor="middle", bold=True)

    _write_ticks(drawing, chart.x_ticks, across, up.start + 13)
    name = wrap(chart.x_label, drawing.width - left) if chart.x_label else []
    drawing.write((left + drawing.width) / 2, up.start + 32, name, _SOFT, "middle")
    drawing.height = up.start + 26 + len(name) * LEADING


def _value_axis(drawing: Drawing, chart: Chart) -> tuple[_Axis, float]:
    """An upright axis with its grid, under the legend; and the plot's left edge."""
    top = _legend(drawing, chart, series=_names_series(chart)) + (20 if chart.kind == "lines" else 10)
    up = _Axis(chart.ticks[0][0], chart.ticks[-1][0], top + _PLOT_HEIGHT, top)
    left = _widest([text for _, text in chart.ticks]) + 12
    for value, text in chart.ticks:
        drawing.line((left, up(value)), (drawing.width, up(value)), _SOFT if value == up.least else _GRID)
        drawing.write(left - 6, up(value), [text], _SOFT, "end")
    return up, left


def _legend(drawing: Drawing, chart: Chart, series: bool) -> float:
    """Returns the height that it takes."""
    entries: list[tuple[int | None, str]] = [(n, one.name) for n, one in enumerate(chart.series) if series]
    if chart.targets:
        entries.append((None, chart.targets.name))
    x, y, bottom = 0.0, 10.0, 0.0
    for number, name in entries:
        lines = wrap(name, drawing.width - 30)
        width = _widest(lines) + 36
        if x and x + width > drawing.width:
            x, y = 0, bottom + 8
        if number is None:
            drawing.line((x, y), (x + 18, y), INK, 1.5, dashed=True)
        elif chart.kind == "bars":
            drawing.box((x + 5, x + 17), (y - 6, y + 6), _colour(number))
        else:
            _marker(drawing, x + 11, y, number)
        drawing.write(x + 23, y, lines)
        x, bottom = x + width, max(bottom, y + len(lines) * LEADING - 4)
    return bottom + 2


def _write_ticks(drawing: Drawing, ticks: Sequence[tuple[float, str]], across: _Axis, y: float) -> None:
    """A label that would run into the one before is left out."""
    free_from = -math.inf
    for value, text in ticks:
        half = _widest([text]) / 2
        if across(value) - half >= free_from:
            drawing.write(across(value), y, [text], _SOFT, "middle")
            free_from = across(value) + half + 4


def _marker(drawing: Drawing, x: float, y: float, number: int) -> None:
    count = _MARKER_CORNERS[number % len(_MARKER_CORNERS)]
    radius = 4.5 if count > 5 else 6
    angles = (2 * math.pi * corner / count for corner in range(count))
    corners = tuple((x + radius * math.sin(angle), y - radius * math.cos(angle)) for angle in angles)
    drawing.outlines.append(Outline(corners, _colour(number), 0, _colour(number)))


def _names_series(chart: Chart) -> bool:
    """One set of bars is named too, since it may be of one site among several."""
    return len(chart.series) > 1 or (chart.kind == "bars" and any(series.name for series in chart.series))


def _categories(chart: Chart) -> list[str]:
    return list(dict.fromkeys(str(point.x) for series in chart.series for point in series.points))


def _points_at(chart: Chart, category: str) -> list[tuple[int, Point]]:
    """Each with the number of its series."""
    return [(n, point) for n, series in enumerate(chart.series) for point in series.points if str(point.x) == category]


def _target(chart: Chart, category: str) -> float | None:
    points = chart.targets.points if chart.targets else ()
    return next((point.value for point in points if str(point.x) == category), None)


def _colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def _widest(texts: Sequence[str]) -> float:
    return (max(map(len, texts), default=0) + 0.5) * LETTER
