"""The pieces that a report's tables are made of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Mark:
    """A point and its interval on a row's small forest plot, in hundredths of its width."""

    point: float
    lower: float
    upper: float
    null: float | None = None


@dataclass(frozen=True)
class Line:
    """One row of a table."""

    label: str
    cells: Sequence[str]
    mark: Mark | None = None


@dataclass
class Block:
    title: str
    lines: list[Line] = field(default_factory=list)
    remark: str = ""
    scale: tuple[str, str] = ("", "")
    anchor: str = ""


def mark(
    value: float, lower: float, upper: float, scale: tuple[float, float], null: float | None = None
) -> Mark | None:
    def place(x: float) -> float:
        return round(100 * min(max(float(x - scale[0]) / ((scale[1] - scale[0]) or 1), 0.0), 1.0), 1)

    if math.isnan(value):
        return None
    ends = (value, value) if math.isnan(lower) else (lower, upper)
    return Mark(place(value), place(ends[0]), place(ends[1]), None if null is None else place(null))


def round_up(value: float) -> float:
    """A round end for a scale."""
    if not value > 0:
        return 0.0
    power = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / power) * power


@dataclass
class Section:
    """One method's part of a report. Its items are laid out by templates/parts.html."""

    title: str
    findings: list[str] = field(default_factory=list)
    methods: str = ""
    items: list[tuple[str, tuple]] = field(default_factory=list)

    def heading(self, text: str) -> None:
        self.items.append(("heading", (text,)))

    def text(self, text: str, *, soft: bool = False) -> None:
        self.items.append(("text", (text, soft)))

    def grid(self, rows: Sequence[Sequence[str]], *, prose: bool = False) -> None:
        """A table whose first row is its headings. A row of one cell is a subheading."""
        self.items.append(("grid", (rows, "prose" * prose)))

    def forest(self, blocks: Sequence[Block], headings: Sequence[str], strong: int) -> None:
        self.items.append(("forest", (blocks, headings, strong)))

    def figure(self, image: str, description: str, caption: str = "") -> None:
        self.items.append(("figure", (image, description, caption)))
