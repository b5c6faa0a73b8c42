"""Check enough variables, and some will fail by chance. A check warns only if it would survive Bonferroni's rule."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from hiddenpop.results import Note

LEVEL = 0.05


def allowing_for_many(notes: Iterable[Note], variables: int, of_hiv: Collection[str]) -> list[Note]:
    """With the warnings that chance explains as notes. HIV is judged alone, since a study leads with it."""
    return [
        note.changed(warning=False) if note._chance * variables >= LEVEL and note.subject not in of_hiv else note
        for note in notes
    ]
