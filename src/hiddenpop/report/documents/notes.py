"""Notes as the team reads them: in full, with variables under their labels, and with settings as a study's keys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from hiddenpop.options.wording import as_key
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Note, as_one, distinct, grouped

_LONGEST = 700  # characters, in the list of warnings


@dataclass(frozen=True)
class Remark:
    text: str
    label: str = ""  # of its subject
    keys: Sequence[str] = ()  # by which a study accepts it
    in_full: Sequence[Remark] = ()  # the notes that it stands for, if it is one of many or is cut short
    reason: str = ""  # for accepting it


def warnings(notes: Sequence[Note], show: Presentation) -> list[Remark]:
    """One for each kind, with the gravest first."""
    found = []
    for alike in grouped(notes):
        each = [_remark(note, show) for note in alike]
        text = as_one(alike).worded(as_key)
        if len(text) > _LONGEST:
            text = as_one([_summarised(note) for note in alike]).worded(as_key)
        found.append(each[0] if text == each[0].text else Remark(text, each[0].label, in_full=each))
    return found


def accepted(notes: Sequence[Note], show: Presentation) -> list[Remark]:
    return [_remark(note, show) for note in distinct(notes) if note.accepted]


def remarks(notes: Sequence[Note], show: Presentation) -> list[Remark]:
    return [_remark(note, show) for note in distinct(notes) if not note.warning and not note.accepted]


def without_details(notes: Sequence[Note]) -> list[Note]:
    """With no rows or answers."""
    return list(map(_summarised, notes))


def _summarised(note: Note) -> Note:
    brief = Note(note.summary, warning=note.warning, doubt=note.doubt, kind=note.kind, subject=note.subject)
    return brief.changed(figures=note.figures, accepted=note.accepted)


def _remark(note: Note, show: Presentation) -> Remark:
    label = show.names.get(note.subject, "")
    keys = [note.key] if show.confidential and (note.warning or note.accepted) else []
    return Remark(note.worded(as_key), label if label != note.subject else "", keys, reason=note.accepted)
