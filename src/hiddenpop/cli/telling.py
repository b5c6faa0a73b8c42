"""Messages on standard error: the warnings after the result, one for each kind, and the notes only if asked for."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field

from hiddenpop.cli.wording import WORDING, as_flag, worded
from hiddenpop.errors import count
from hiddenpop.results import Note, as_one, distinct, grouped

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_ALWAYS_TOLD = ("rejected", "recipe", "confidential")  # rows that were dropped, and what to do with an export


@dataclass
class Telling:
    """For one command. One that has no --verbose tells all."""

    verbose: bool = True
    held: list[Note] = field(default_factory=list)


TELLING: ContextVar[Telling] = ContextVar("telling")


def say(text: str, *, aside: bool = False) -> None:
    """Print a line, without the control characters by which a file's text could steer the terminal."""
    print(_CONTROL.sub("?", text), file=sys.stderr if aside else sys.stdout, flush=True)


def hold(notes: Iterable[Note]) -> None:
    """Keep these until the result has been printed."""
    TELLING.get().held += notes


def print_notes(notes: Iterable[Note] = (), *, every: bool = False, keys: bool = False) -> None:
    """With any that were held. A warning ends in its key if `keys`, or if the command was given a study file."""
    telling = TELLING.get()
    notes, telling.held = distinct([*telling.held, *notes]), []
    others = [note for note in notes if not note.warning]
    told = [note for note in others if telling.verbose or every or note.kind in _ALWAYS_TOLD]
    for note in told:
        say(
            f"Accepted: {worded(note)} Reason: {note.accepted}" if note.accepted else f"Note: {worded(note)}",
            aside=True,
        )
    keys |= WORDING.get() is not as_flag
    for alike in grouped(notes):
        for each in [[note] for note in alike] if telling.verbose else [alike]:
            named = f" [{', '.join(dict.fromkeys(note.key for note in each[:3]))}{', ...' * (len(each) > 3)}]"
            say(f"Warning: {worded(as_one(each))}{named * keys}", aside=True)
    if untold := [note for note in others if note not in told and note.kind != "columns"]:
        say(f"--verbose shows {count(len(untold), 'note')} on how the data were handled.", aside=True)
