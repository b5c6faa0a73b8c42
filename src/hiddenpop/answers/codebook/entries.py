"""What a codebook says of one question, whichever form it came in."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass, field

from hiddenpop.files.table import tidy

_MARKUP = re.compile(r"</?[a-zA-Z][^<>]*>|\*\*|^#+ ")


@dataclass
class Entry:
    name: str
    label: str = ""
    values: dict[str, str] = field(default_factory=dict)  # each code's label
    missing: list[str] = field(default_factory=list)  # the codes for no answer
    multiple: bool = False
    closed: bool = False  # `values` lists every answer that can be given
    repeated: bool = False  # its columns are name_1, name_2 and so on
    groups: tuple[str, ...] = field(default=(), compare=False)  # those of a form that it lies in, outermost first
    conditional: bool = False  # whether it is asked depends on other answers


def plain_text(label: str) -> str:
    """A label without the markup that a form shows it with."""
    return tidy(html.unescape(_MARKUP.sub(" ", label)))
