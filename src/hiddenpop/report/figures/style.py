"""The look that all figures share, and their way into a page."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from hiddenpop.report.figures.region import Region

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
GREY = "#8a8f98"
WIDTH = 7.2  # inches: the text width of a printed page

Drawings = dict[str, Callable[[], Figure]]  # by each image's address

_EMBEDDED: ContextVar[Drawings] = ContextVar("embedded")
_IS_CONFIDENTIAL = ContextVar("is_confidential", default=False)
_MARK = (
    b'<text x="100%" y="5" text-anchor="end" font-size="5" font-family="sans-serif" fill="#a8230f">CONFIDENTIAL</text>'
)
_TARGET: ContextVar[Axes | None] = ContextVar("target")
_STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "hiddenpop",  # the same figure gives the same bytes
    "text.parse_math": False,  # a label with dollar signs is text
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        yield


class Plot(Figure):
    """A figure that shows itself in Jupyter without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def new_figure(height: float, *, layout: bool = True) -> Figure:
    """Without `layout` the caller sets the margins, which draws twice as fast."""
    if (axes := _TARGET.get(None)) is not None:
        return cast(Figure, Region(axes))
    return Plot(figsize=(WIDTH, height), layout="constrained" if layout else None)


@contextmanager
def drawing_on(axes: Axes | None) -> Iterator[None]:
    """Within this block, a new figure is these axes."""
    token = _TARGET.set(axes)
    try:
        yield
    finally:
        _TARGET.reset(token)


@contextmanager
def embedded_figures(*, confidential: bool = False) -> Iterator[Drawings]:
    """The figures that go into a page within this block. One that is `confidential` says so, wherever it is pasted."""
    token, marking = _EMBEDDED.set(figures := Drawings()), _IS_CONFIDENTIAL.set(confidential)
    try:
        yield figures
    finally:
        _EMBEDDED.reset(token)
        _IS_CONFIDENTIAL.reset(marking)


def embed(figure: Figure) -> str:
    """The figure as the address of an image. In an image, nothing in a label can act as script."""
    image = io.BytesIO()
    with house_style():
        figure.savefig(image, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return embed_svg(image.getvalue(), lambda: figure)


def embed_svg(svg: bytes, draw: Callable[[], Figure] | None) -> str:
    """The address of a finished image. With `draw`, it can also go into Word and into figure files."""
    if _IS_CONFIDENTIAL.get():
        svg = svg.replace(b"</svg>", _MARK + b"</svg>")
    address = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    if draw:
        _EMBEDDED.get({})[address] = (lambda: _marked(draw())) if _IS_CONFIDENTIAL.get() else draw
    return address


def _marked(figure: Figure) -> Figure:
    if not any(text.get_text() == "CONFIDENTIAL" for text in figure.texts):
        figure.text(1, 1, "CONFIDENTIAL", ha="right", va="top", size=5, color="#a8230f", in_layout=False)
    return figure


def shorten(label: str, most: int = 28) -> str:
    printable = "".join(letter for letter in label if letter.isprintable())
    return printable if len(printable) <= most else printable[: most - 1] + "…"


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda fraction, _: f"{100 * fraction:g}%")


def draw_band(axes: Axes, rows: Any, colour: str, label: str | None = None, x: str = "year") -> None:
    """A line through a table's `value`, shaded from `lower` to `upper`."""
    axes.fill_between(rows[x], rows.lower, rows.upper, color=colour, alpha=0.18, linewidth=0)
    axes.plot(rows[x], rows.value, color=colour, label=label)
