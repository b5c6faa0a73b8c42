"""Notes as the team reads them: in full, with variables under their labels, and with those of a kind together."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from hiddenpop.errors import quote
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Note

_MOST_APART = 2
_LONGEST_DETAIL = 400  # characters, in the list of warnings
_PARTICULARS = re.compile(r"\"[^\"]*\"|(?<!\w)'[^']*'|\d+([,.]\d+)*|s\b")  # and a plural's ending


@dataclass(frozen=True)
class Remark:
    text: str
    in_full: Sequence[str] = ()  # the notes that it stands for, if it is one of many or is cut short


def remarks(notes: Iterable[Note], show: Presentation) -> list[Remark]:
    """Notes are of a kind if their first sentences differ only in names and numbers."""
    labels = {quote(name): f"“{label}” ({name})" for name, label in show.names.items() if label != name}
    # What stands in double quotes is to be typed, so it keeps the columns' own names.
    named = re.compile("|".join(['"[^"]*"', *map(re.escape, labels)]))
    kinds: dict[str, list[tuple[str, str]]] = {}
    for note in dict.fromkeys(notes):
        summary = named.sub(lambda found: labels.get(found[0], found[0]), note.summary)
        kind = _PARTICULARS.sub("", note.summary).partition(". ")[0]
        kinds.setdefault(kind, []).append((summary, note.removeprefix(note.summary)))
    found = []
    for alike in kinds.values():
        gathered = len(alike) > _MOST_APART
        for together in [alike] if gathered else [[one] for one in alike]:
            texts = [summary + detail for summary, detail in together]
            summary, detail = together[0]
            text = summary if len(detail) > _LONGEST_DETAIL else summary + detail
            found.append(Remark(text, () if texts == [text] else texts))
    return found
