"""Notes as the team reads them: in full, with variables under their labels, and with those of a kind together."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from hiddenpop.errors import quote
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Note

_MOST_APART = 3
_PARTICULARS = re.compile(r"\"[^\"]*\"|(?<!\w)'[^']*'|\d+([,.]\d+)*|s\b")  # and a plural's ending


@dataclass(frozen=True)
class Remark:
    text: str
    alike: Sequence[str] = ()  # the further notes of its kind


def remarks(notes: Iterable[Note], show: Presentation) -> list[Remark]:
    """Notes are of a kind if their first sentences differ only in names and numbers."""
    labels = {quote(name): f"“{label}” ({name})" for name, label in show.names.items() if label != name}
    # What stands in double quotes is to be typed, so it keeps the columns' own names.
    named = re.compile("|".join(['"[^"]*"', *map(re.escape, labels)]))
    kinds: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        summary = named.sub(lambda found: labels.get(found[0], found[0]), note.summary)
        kind = _PARTICULARS.sub("", note.summary).partition(". ")[0]
        kinds.setdefault(kind, []).append(summary + note.removeprefix(note.summary))
    found = []
    for texts in kinds.values():
        found += [Remark(texts[0], texts[1:])] if len(texts) > _MOST_APART else [Remark(text) for text in texts]
    return found
