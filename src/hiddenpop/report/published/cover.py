"""The team's own part of a published report. It is printed as they wrote it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Chapter:
    title: str
    text: str = ""  # a blank line ends a paragraph, and a line that starts with "- " is an item
    parts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cover:
    language: str = "en"
    translations: Path | None = None  # a corrected copy of the language's catalogue
    also: tuple[str, ...] = ()
    population: str = ""
    place: str = ""
    period: str = ""
    messages: tuple[str, ...] = ()
    logo: bytes = b""  # a PNG
    chapters: tuple[Chapter, ...] = ()
    priority: tuple[str, ...] = ()  # indicators, by key or title
    checklist: Mapping[str, str] = field(default_factory=dict)  # by each topic's number
