"""The Markdown and HTML that ODK allows in a label, made safe. An answer that is quoted in one stays plain text."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from functools import lru_cache

import nh3
from markdown_it import MarkdownIt

_SLOT = "\ue000"  # a private-use character, which holds an answer's place
_TAGS = {"a", "b", "br", "em", "font", "i", "p", "strong", "sub", "sup", "u"}
_MARKDOWN = MarkdownIt("zero", {"html": True, "breaks": True}).enable(
    ["emphasis", "link", "html_inline", "escape", "entity", "newline"]
)
_HEADING = re.compile(r"^ *#{1,6}(?: +|(?=[^\W\d_]))(.+?)#* *$", re.MULTILINE)
_SPAN = re.compile(r"<span\b([^<>]*)>", re.IGNORECASE)
_COLOUR = re.compile(r"(?<![\w-])color\s*:\s*(#?\w+)")


def _as_font(span: re.Match[str]) -> str:
    """Our pages forbid style attributes, and the old tag for colour needs none."""
    colour = _COLOUR.search(span[1])
    return f'<font color="{colour[1]}">' if colour else "<font>"


@lru_cache(maxsize=20_000)
def _rendered(label: str) -> tuple[str, ...]:
    """The HTML on each side of the slots. A slot within a link's address is spoilt, so no answer is sent anywhere."""
    label = _HEADING.sub(r"<strong>\1</strong>", label.strip())
    label = re.sub("(?i)</span>", "</font>", _SPAN.sub(_as_font, label))
    safe = nh3.clean(
        _MARKDOWN.renderInline(label),
        tags=_TAGS,
        attributes={"a": {"href"}, "font": {"color"}},
        attribute_filter=lambda tag, name, value: None if _SLOT in value else value,
        url_schemes={"http", "https", "mailto", "tel"},
    )
    return tuple(re.split(rf"{_SLOT}(\d+){_SLOT}", safe))


def to_html(words: Sequence[str], values: Sequence[str]) -> str:
    """`values` stand between the `words`."""
    slots = [f"{_SLOT}{number}{_SLOT}" for number in range(len(values))]
    label = "".join(part.replace(_SLOT, "") + slot for part, slot in zip(words, [*slots, ""], strict=True))
    quoted = {str(number): html.escape(value) for number, value in enumerate(values)}
    return "".join(quoted.get(part, "") if place % 2 else part for place, part in enumerate(_rendered(label)))
