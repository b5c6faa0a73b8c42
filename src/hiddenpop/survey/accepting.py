"""Warnings that a study accepts, for as long as the data behind them stay the same."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256

import numpy as np

from hiddenpop.errors import quote, suggest
from hiddenpop.messages import setting
from hiddenpop.results import UNDECLARED, Note
from hiddenpop.survey.meanings.hiv import hiv_names
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.survey import Respondents

_DIGITS = 10
_CHANGED = "The data have changed since this was accepted. If it still holds, reword the reason. "


@dataclass(frozen=True)
class Acceptance:
    """`reasons` are by a warning's key or kind. `seen` is by key: digests of the reason and the data, as they were."""

    reasons: Mapping[str, str] = field(default_factory=dict)
    seen: Mapping[str, str] = field(default_factory=dict)

    def applied(self, notes: Iterable[Note], people: Respondents | None) -> tuple[Note, ...]:
        """With the accepted warnings as notes."""
        return tuple(self._applied(note, people) for note in notes)

    def marks(self, notes: Iterable[Note], people: Respondents | None) -> dict[str, str]:
        """`seen`, with the warnings that are accepted for the first time."""
        return dict(self.seen) | {note.key: _mark(note, note.accepted, people) for note in notes if note.accepted}

    def unused(self, notes: Sequence[Note], people: Respondents | None) -> list[Note]:
        raised = [note for note in notes if note.warning or note.accepted]
        known = {key for note in raised for key in _keys(note, people)}
        hint = [note.key for note in raised if note.warning]
        return [
            Note(
                f"No warning has the key {quote(key)}, which is in {setting('accepted')}. "
                f"{suggest(key, hint) if hint else ''}".strip(),
                kind="accepted-unused",
                subject=key,
            )
            for key in self.reasons
            if key not in known
        ]

    def _applied(self, note: Note, people: Respondents | None) -> Note:
        reason = next((self.reasons[key] for key in _keys(note, people) if key in self.reasons), "")
        must_be_declared = note.key == f"{UNDECLARED}:{HIV}" and not (people and HIV in people.meanings.known)
        if not note.warning or not reason or must_be_declared or note.kind == "not-run":
            return note
        of_reason, of_data = _mark(note, reason, people).split("-")
        reason_then, _, data_then = self.seen.get(note.key, "").partition("-")
        if note.key not in self.seen and self.reasons.get(note.kind) == reason:  # a kind covers the faults it had then
            alike = (mark for key, mark in self.seen.items() if key.partition(":")[0] == note.kind)
            reason_then = of_reason if any(mark.startswith(of_reason) for mark in alike) else ""
        if reason_then == of_reason and data_then != of_data:
            return note if note.place == "accepted" else note.changed(_CHANGED, place="accepted")
        return note.changed(warning=False, accepted=reason)


def _keys(note: Note, people: Respondents | None) -> list[str]:
    """HIV goes by several names, and any of them will do."""
    names = hiv_names(people) if people else ()
    return [note.key, *(f"{note.kind}:{name}" for name in names if note.subject in names), note.kind]


def _mark(note: Note, reason: str, people: Respondents | None) -> str:
    """The data behind a warning are the links and its columns; or, if it names none, all the answers."""
    data = sha256()
    if people:
        cells = people.cells
        names = hiv_names(people)[:2] if note.subject in hiv_names(people) else (note.subject, *note.columns)
        data.update(people.forest.parent.astype("<i8").tobytes())
        if people.design:
            data.update(people.design.cluster.astype("<i8").tobytes() + people.design.weight.astype("<f4").tobytes())
        for name in sorted(cells.behind(*(name for name in names if name in cells)) or cells.columns):
            data.update(
                "\0".join(np.array([*cells[name].texts, ""], object)[cells[name].codes]).encode(errors="replace")
            )
    return f"{sha256(reason.encode()).hexdigest()[:4]}-{data.hexdigest()[:_DIGITS]}"
