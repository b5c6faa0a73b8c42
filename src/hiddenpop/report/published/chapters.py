"""Put a report's parts into numbered chapters, with contents, and number its tables and figures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, groupby

from hiddenpop.options.outputs import REST
from hiddenpop.report.published.cover import Chapter
from hiddenpop.report.published.document import Block, Bullets, Contents, Figure, Heading, Paragraph, Table
from hiddenpop.report.published.languages.words import Words

_ITEM = "- "


def arranged(parts: Mapping[str, Sequence[Block]], chapters: Sequence[Chapter]) -> Iterator[Block]:
    """The team's chapters in their order. Each part that none of them takes is a chapter of its own, at REST."""
    taken = {name for chapter in chapters for name in chapter.parts}
    rest = [block for name, blocks in parts.items() if name not in taken for block in blocks]
    for chapter in chapters:
        own = [block for name in chapter.parts for block in (rest if name == REST else parts[name])]
        if not chapter.title:
            yield from own
        elif own or chapter.text.strip():
            yield Heading(chapter.title)
            yield from _prose(chapter.text)
            is_one_part = sum(isinstance(block, Heading) and block.level == 2 for block in own) == 1
            yield from own[1:] if is_one_part else map(_demoted, own)
    yield from () if REST in taken else rest


def _demoted(block: Block) -> Block:
    return replace(block, level=block.level + 1) if isinstance(block, Heading) else block


def _prose(text: str) -> Iterator[Block]:
    for paragraph in re.split(r"\n\s*\n", text.strip()):
        lines = filter(None, map(str.strip, paragraph.splitlines()))
        for are_items, alike in groupby(lines, lambda line: line.startswith(_ITEM)):
            texts = tuple(line.removeprefix(_ITEM) for line in alike)
            yield Bullets(texts) if are_items else Paragraph(" ".join(texts))


def numbered(blocks: Iterable[Block], say: Words) -> list[Block]:
    """A table with no caption of its own is named by the headings above it."""
    chapters, tables, figures = count(1), count(1), count(1)
    found: list[Block] = []
    above: dict[int, str] = {}
    for block in blocks:
        if isinstance(block, Heading):
            above = {level: text for level, text in above.items() if level < block.level} | {block.level: block.text}
            if block.level == 2:
                number = next(chapters)
                block = replace(block, number=str(number), anchor=block.anchor or f"chapter{number}")
        elif isinstance(block, Table):
            caption = ". ".join([*above.values(), *filter(None, [block.caption])][-2:])
            block = replace(block, caption=say("Table {number}. {caption}", number=next(tables), caption=caption))
        elif isinstance(block, Figure):
            caption = say("Figure {number}. {caption}", number=next(figures), caption=block.caption)
            block = replace(block, caption=caption)
        found.append(block)
    return found


def contents(blocks: Iterable[Block], say: Words) -> Contents:
    return Contents(say("Contents"), tuple(block for block in blocks if isinstance(block, Heading) and block.number))
