"""A report as plain blocks, already worded and rounded, from which the page, Word and figure files are made."""

from __future__ import annotations

from dataclasses import dataclass

from hiddenpop.report.figures.maps import Legend, Place


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2  # from 2 to 4; the title is 1
    anchor: str = ""
    new_page: bool = False
    number: str = ""  # of a chapter

    @property
    def numbered(self) -> str:
        return f"{self.number}. {self.text}" if self.number else self.text


@dataclass(frozen=True)
class Contents:
    title: str
    chapters: tuple[Heading, ...]


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = "plain"  # or banner, lead or note


@dataclass(frozen=True)
class Bullets:
    items: tuple[str, ...]
    style: str = "plain"  # or cautions, or numbered


@dataclass(frozen=True)
class Highlights:
    """A few large figures side by side, each as (the figure, what it is, its interval)."""

    items: tuple[tuple[str, str, str], ...]


@dataclass(frozen=True)
class Table:
    """The first column names the rows. A row of one cell is a subheading."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    prose: bool = False  # its cells are sentences, not numbers
    note: str = ""
    caption: str = ""


@dataclass(frozen=True)
class Point:
    """One estimate, from its rounded numbers. With no value, its limits are a bound; with no limits either, a gap."""

    x: str | float  # a category, or for a line its place on the axis
    value: float | None
    lower: float | None
    upper: float | None
    text: str  # as the tables print it, such as "19%" or "over 90%"


@dataclass(frozen=True)
class Series:
    name: str
    points: tuple[Point, ...]


@dataclass(frozen=True)
class Chart:
    kind: str  # "intervals" (a row for each category), "bars" (the series side by side) or "lines"
    series: tuple[Series, ...]
    caption: str
    ticks: tuple[tuple[float, str], ...]  # of the value axis, which runs from the first to the last
    x_ticks: tuple[tuple[float, str], ...] = ()  # for lines
    x_label: str = ""
    targets: Series | None = None  # for bars: a mark over each category


@dataclass(frozen=True)
class Map:
    places: tuple[Place, ...]
    legend: Legend
    caption: str


@dataclass(frozen=True)
class Flow:
    """Boxes one under another, each as (a number, what it counts)."""

    steps: tuple[tuple[str, str], ...]
    caption: str


Figure = Chart | Map | Flow
Block = Heading | Contents | Paragraph | Bullets | Highlights | Table | Figure


@dataclass(frozen=True)
class Document:
    language: str
    title: str
    blocks: tuple[Block, ...]
    footer: str
    logo: bytes = b""  # a PNG
    is_sheet: bool = False  # each side of its one page break must fit a page
