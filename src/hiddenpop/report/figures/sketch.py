"""Small line plots written straight as SVG, since a report has one for each of hundreds of variables.

Matplotlib takes a hundred times as long, so it draws the same panels only for Word and for figure files.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from matplotlib.figure import Figure

from hiddenpop.report.figures.style import GREY, WIDTH, as_percent, house_style, new_figure, shorten

_ABREAST = 4
_WIDTH, _HEIGHT = 72 * WIDTH, 124  # points: of the whole, and of a row of panels
_LEFT, _RIGHT, _TOP, _BOTTOM = 38, 10, 18, 28  # a panel's margins
_KEY_HEIGHT = 14


@dataclass(frozen=True, eq=False)
class Trace:
    """A line. One in grey ends in a dot."""

    x: np.ndarray
    y: np.ndarray
    colour: str = GREY


@dataclass(frozen=True)
class Panel:
    title: str
    xlabel: str
    traces: Sequence[Trace]
    finals: Sequence[tuple[float, str]]  # the height and colour of each dotted line


@dataclass(frozen=True)
class Sketch:
    """Panels that share a vertical scale."""

    panels: Sequence[Panel]
    shares: bool
    key: Sequence[tuple[str, str]]  # each colour's label, and the colour

    @property
    def grid(self) -> tuple[int, int]:
        return math.ceil(len(self.panels) / _ABREAST), min(len(self.panels), _ABREAST)

    def heights(self) -> list[float]:
        """The ticks of the vertical scale."""
        values = np.concatenate([trace.y for panel in self.panels for trace in panel.traces])
        if self.shares:
            return ticks(0, min(float(values.max()), 1) or 1)
        return ticks(float(values.min()), float(values.max()))


def ticks(low: float, high: float) -> list[float]:
    """Up to six round numbers, evenly spaced, that reach from `low` to `high` or beyond."""
    if high - low <= 1e-9 * abs(high):
        low, high = low - max(abs(low) / 10, 1), high + max(abs(high) / 10, 1)
    least = (high - low) / 4
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * size for size in (1, 2, 2.5, 5, 10) if power * size >= least)
    return [step * place for place in range(math.floor(low / step), math.ceil(high / step - 1e-9) + 1)]


def sketch_svg(sketch: Sketch) -> bytes:
    down, across = sketch.grid
    width, heights = _WIDTH / across, sketch.heights()
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH:g} {down * _HEIGHT + _KEY_HEIGHT}" '
        'font-family="DejaVu Sans,Verdana,Arial,sans-serif" font-size="7" text-anchor="middle">'
    ]
    for place, panel in enumerate(sketch.panels):
        row, column = divmod(place, across)
        parts.append(f'<g transform="translate({column * width + _LEFT:.1f} {row * _HEIGHT + _TOP})">')
        parts += [*_panel(panel, width - _LEFT - _RIGHT, heights, sketch.shares), "</g>"]
    room = (_WIDTH - _LEFT) / max(len(sketch.key), 1)
    for place, (label, colour) in enumerate(sketch.key):
        x, y = _LEFT + place * room, down * _HEIGHT + 6
        parts.append(f'<path d="M{x:.1f} {y}h12" stroke="{colour}" stroke-width="1.5"/>')
        parts.append(_text(x + 15, y + 2.5, shorten(label, int(room / 4.8)), 'text-anchor="start"'))
    return "".join([*parts, "</svg>"]).encode()


def _panel(panel: Panel, width: float, heights: list[float], shares: bool) -> Iterator[str]:
    height = _HEIGHT - _TOP - _BOTTOM
    longest = max(float(trace.x[-1]) for trace in panel.traces)
    per_x, per_y = width / longest, height / (heights[-1] - heights[0])
    yield _text(0, -7, shorten(panel.title, int(width / 4.8)), 'text-anchor="start" font-size="8"')
    yield _text(width / 2, height + 21, panel.xlabel)
    yield f'<path d="M0 0V{height}H{width:.1f}" fill="none" stroke="{GREY}" stroke-width=".6"/>'
    for tick in heights:
        label = f"{100 * tick:g}%" if shares else f"{tick:z,.8g}"
        yield _text(-3, (heights[-1] - tick) * per_y + 2.5, label, 'text-anchor="end"')
    for tick in ticks(0, max(longest, 4)):
        if tick <= longest and tick % 1 == 0:
            yield _text(tick * per_x, height + 10, f"{tick:,.0f}")
    for trace in panel.traces:
        points = np.column_stack([trace.x * per_x, (heights[-1] - trace.y) * per_y])
        tenths = np.rint(10 * points).astype(int).ravel().tolist()  # whole numbers are quicker to write, and shorter
        yield (
            f'<polyline transform="scale(.1)" points="{" ".join(map(str, tenths))}" fill="none" '
            f'stroke="{trace.colour}" stroke-width="{7 if trace.colour == GREY else 14}"/>'
        )
        if trace.colour == GREY:
            yield f'<circle cx="{tenths[-2] / 10}" cy="{tenths[-1] / 10}" r="1.5" fill="{GREY}"/>'
    for final, colour in panel.finals:
        y = (heights[-1] - final) * per_y
        yield f'<path d="M0 {y:.1f}H{width:.1f}" stroke="{colour}" stroke-width=".7" stroke-dasharray="1 2"/>'


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(words)}</text>'


@house_style()
def sketch_figure(sketch: Sketch) -> Figure:
    figure, heights = new_figure(1.9 * sketch.grid[0] + 0.25), sketch.heights()
    for place, panel in enumerate(sketch.panels, 1):
        axes = figure.add_subplot(*sketch.grid, place)
        for trace in panel.traces:
            look = ".-" if trace.colour == GREY else "-"
            axes.plot(trace.x, trace.y, look, color=trace.colour, linewidth=1, markevery=[-1])
        for final, colour in panel.finals:
            axes.axhline(final, color=colour, linewidth=0.7, linestyle=":")
        axes.set(title=shorten(panel.title), xlabel=panel.xlabel, xlim=0, ylim=(heights[0], heights[-1]))
        if sketch.shares:
            as_percent(axes.yaxis)
    keys = [axes.plot([], [], color=colour)[0] for _, colour in sketch.key]
    figure.legend(keys, [shorten(label, 22) for label, _ in sketch.key], loc="outside lower left", ncols=5)
    return figure
