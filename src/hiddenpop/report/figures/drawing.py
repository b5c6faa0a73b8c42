"""A figure as a list of shapes. It becomes SVG at almost no cost, and a picture only when one is asked for."""

from __future__ import annotations

import io
import textwrap
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK = "#1c2430"
TYPE_SIZE = 12  # in the drawing's own units, which are a page's pixels; y runs downwards
LETTER = 0.58 * TYPE_SIZE  # an ample average width
LEADING = 15
_PIXELS_PER_INCH = 96
_DASHES = (4, 3)


@dataclass(frozen=True)
class Outline:
    """A line through the corners, or with a fill a polygon."""

    corners: tuple[tuple[float, float], ...]
    colour: str
    thickness: float = 1
    fill: str = "none"
    dashed: bool = False


@dataclass(frozen=True)
class Label:
    x: float
    y: float  # of the baseline
    text: str
    colour: str
    anchor: str
    bold: bool


def wrap(text: str, width: float) -> list[str]:
    return textwrap.wrap(text, max(4, int(width / LETTER))) or [""]


def printable(text: str) -> str:
    """Without the characters that XML forbids. No-break spaces, which numbers need, are kept."""
    spaced = (" " if letter.isspace() and letter not in "\u00a0\u202f" else letter for letter in text)
    return "".join(letter for letter in spaced if letter.isprintable() or letter in "\u00a0\u202f\u200c\u200d")


@dataclass
class Drawing:
    width: float
    height: float = 0
    outlines: list[Outline] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def line(
        self,
        start: tuple[float, float],
        end: tuple[float, float],
        colour: str,
        thickness: float = 1,
        dashed: bool = False,
    ) -> None:
        self.outlines.append(Outline((start, end), colour, thickness, dashed=dashed))

    def box(self, xs: tuple[float, float], ys: tuple[float, float], colour: str, hollow: bool = False) -> None:
        corners = ((xs[0], ys[0]), (xs[1], ys[0]), (xs[1], ys[1]), (xs[0], ys[1]))
        self.outlines.append(Outline(corners, colour, 1.2 if hollow else 0, "#ffffff" if hollow else colour, hollow))

    def write(
        self, x: float, y: float, lines: list[str], colour: str = INK, anchor: str = "start", bold: bool = False
    ) -> None:
        """Lines of text, the first centred on `y`."""
        for number, line in enumerate(lines):
            self.labels.append(Label(x, y + TYPE_SIZE / 3 + number * LEADING, printable(line), colour, anchor, bold))

    def svg(self) -> bytes:
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width:.0f}" height="{self.height:.0f}" '
            f'viewBox="0 0 {self.width:.0f} {self.height:.0f}" font-size="{TYPE_SIZE}" '
            'font-family="Arial, Liberation Sans, Helvetica, sans-serif">',
            '<rect width="100%" height="100%" fill="#ffffff"/>',
        ]
        for shape in self.outlines:
            tag = "polyline" if shape.fill == "none" else "polygon"
            points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.corners)
            dashes = f' stroke-dasharray="{_DASHES[0]} {_DASHES[1]}"' if shape.dashed else ""
            paint = f'fill="{shape.fill}" stroke="{shape.colour}" stroke-width="{shape.thickness:g}"{dashes}'
            parts.append(f'<{tag} points="{points}" {paint}/>')
        for label in self.labels:
            weight = ' font-weight="bold"' if label.bold else ""
            place = f'x="{label.x:.1f}" y="{label.y:.1f}" text-anchor="{label.anchor}"'
            parts.append(f'<text {place} fill="{label.colour}"{weight}>{escape(label.text)}</text>')
        return "\n".join([*parts, "</svg>"]).encode()

    def png(self, dpi: int) -> bytes:
        from hiddenpop.report.figures.style import house_style

        image = io.BytesIO()
        with house_style():
            self.figure().savefig(image, format="png", dpi=dpi, metadata={"Software": None})
        return image.getvalue()

    def figure(self) -> Figure:
        from matplotlib.patches import Polygon

        from hiddenpop.report.figures.style import Plot, house_style

        points = 72 / _PIXELS_PER_INCH
        with house_style():
            figure = Plot(figsize=(self.width / _PIXELS_PER_INCH, self.height / _PIXELS_PER_INCH))
            for shape in self.outlines:
                patch = Polygon(
                    [(x / self.width, 1 - y / self.height) for x, y in shape.corners],
                    closed=shape.fill != "none",
                    facecolor=shape.fill,
                    edgecolor=shape.colour,
                    linewidth=shape.thickness * points,
                    linestyle=(0, _DASHES) if shape.dashed else "solid",
                )
                figure.add_artist(patch)
            for label in self.labels:
                figure.text(
                    label.x / self.width,
                    1 - label.y / self.height,
                    label.text,
                    color=label.colour,
                    size=0.92 * TYPE_SIZE * points,  # Matplotlib's DejaVu Sans is wider than Arial
                    ha={"start": "left", "middle": "center", "end": "right"}[label.anchor],
                    weight="bold" if label.bold else "normal",
                )
        return figure
