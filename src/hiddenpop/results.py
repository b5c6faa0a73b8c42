"""What every method returns: a table, notes, and the settings that made it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hiddenpop.errors import count, listing, quote
from hiddenpop.messages import Message, Setting, Wording, together
from hiddenpop.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

HEADLINES = (
    "prevalence",
    "cascade",
    "indicators",
    "incidence",
    "infection",
    "size",
    "extrapolate",
    "trend",
)  # what a ministry asks for
UNDECLARED = "undeclared"  # the doubt of a question that must be answered before HIV has a headline


class Note(Message):
    """A remark on what was excluded, imputed or doubted. It is a string, with some extras.

    Attributes
    ----------
    summary
        The remark without row numbers, ids, coupons or answers.
    warning
        Whether a figure may be wrong, and you can do something about it.
    kind, subject
        What sort of remark it is, such as "lopsided-seeds", and the variable or file that it concerns.
    figures
        The results that it bears on, such as "cascade". A note on reading the survey has none, and bears on all.
    fix
        The changes to the study that it offers, each with a `key` and a `value`.
    accepted
        If it was a warning that the study accepts, the reason.
    doubt, columns
        For some warnings, the caution that a published report gives, and the columns concerned.
    """

    summary: Message
    warning: bool
    kind: str
    subject: str
    figures: tuple[str, ...]
    accepted: str
    doubt: str
    columns: tuple[str, ...]
    _detail: Message
    _chance: float  # of a test's warning where all is well

    def __new__(
        cls,
        summary: str,
        detail: str = "",
        *,
        warning: bool = False,
        doubt: str = "",
        columns: Iterable[str] = (),
        kind: str = "",
        subject: str = "",
    ) -> Self:
        opening, rest = Message(summary), Message(detail)
        template = f"{opening.template} ({rest.template})" if rest else opening
        note = super().__new__(cls, template, kind=kind, subject=subject)
        note.summary, note._detail, note.warning = opening, rest, bool(warning)
        note.doubt, note.columns = doubt, tuple(columns)
        note.figures, note.accepted, note._chance = (), "", 0.0
        return note

    @property
    def key(self) -> str:
        """Its kind and its subject, such as "lopsided-seeds:education". A study accepts it by this."""
        return ":".join(filter(None, [self.kind, self.subject]))

    def _reworded(self, prefix: str, settings: Wording | None) -> Self:
        copy = super()._reworded(prefix, settings)
        copy.summary, copy._detail = self.summary._reworded(prefix, settings), self._detail._reworded("", settings)
        return copy


def distinct(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each once, with all the figures that it bears on."""
    first: dict[Note, Note] = {}
    for note in notes:
        kept = first.setdefault(note, note)
        if kept.figures and (further := [name for name in note.figures if name not in kept.figures]):
            first[note] = kept.changed(figures=(*kept.figures, *further))
    return tuple(first.values())


def grouped(notes: Iterable[Note]) -> list[list[Note]]:
    """The warnings by kind. Questions come first, then those that touch a headline figure or the whole survey."""

    def rank(note: Note) -> int:
        touches_a_headline = not set(note.figures).isdisjoint(HEADLINES) or not note.subject
        return 0 if note.doubt == UNDECLARED else 1 if "prevalence" in note.figures else 2 if touches_a_headline else 3

    groups: dict[str, list[Note]] = {}
    for note in sorted((note for note in distinct(notes) if note.warning), key=rank):
        apart = note.doubt == UNDECLARED or not note.subject  # nothing short could stand for these
        groups.setdefault(note if apart else note.kind, []).append(note)
    return list(groups.values())


def as_one(alike: Sequence[Note]) -> Note:
    """The first of a group, with the others' subjects after it, and their fixes joined to its own."""
    first, *others = alike
    subjects = dict.fromkeys(note.subject for note in others if note.subject != first.subject)
    if not others:
        return first

    def joined(named: Setting) -> str:
        if not isinstance(named.value, list | dict):
            return named.slot
        values = [
            fix.value for note in alike for fix in note.fix if (fix.key, fix.section) == (named.key, named.section)
        ]
        return replace(named, value=together(values)).slot

    rest = f"Also in doubt: {listing(map(quote, subjects))}." if subjects else f"There are {len(others)} more like it."
    return Note(f"{first.worded(joined)} {rest}", warning=True, kind=first.kind)


def notes_text(notes: Sequence[Note]) -> list[str]:
    warnings = [f"Warning: {as_one(alike)}" for alike in grouped(notes)]
    return [*warnings, *(f"Note: {note}" for note in notes if not note.warning)]


def notes_html(notes: Sequence[Note]) -> str:
    """The warnings stand out, and the other notes are folded away."""
    style = "border-left: 4px solid #D55E00; padding-left: 8px"
    html = [f'<p style="{style}"><strong>Warning:</strong> {escape(as_one(alike))}</p>' for alike in grouped(notes)]
    if others := [f"<li>{escape(note)}</li>" for note in notes if not note.warning]:
        html.append(f"<details><summary>{count(len(others), 'note')}</summary><ul>{''.join(others)}</ul></details>")
    return "".join(html)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of one method.

    Attributes
    ----------
    method
        The name of the function that made it.
    table
        The results, one a row.
    details
        Further tables by name, such as the points of a diagnostic plot.
    notes
        What was excluded, imputed or doubted. Those whose `warning` is true are shown first, as warnings.
    settings
        The options in force, with defaults filled in.
    random_seed
        The seed of its random numbers; None if it used none.
    version
        The version of hiddenpop.
    """

    method: str
    table: pd.DataFrame
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    random_seed: int | None = None
    version: str = VERSION
    _logs: tuple[Any, ...] = ()  # who counted in each row, for the gate to a published report

    def __post_init__(self) -> None:
        bearing = (note if note.figures else note.changed(figures=(self.method,)) for note in self.notes)
        object.__setattr__(self, "notes", tuple(bearing))

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, na_rep="", max_rows=200)
        return "\n".join([table, *notes_text(self.notes)])

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False, na_rep="", max_rows=200) + notes_html(self.notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outputs(Result):
    """The result of a whole job. `files` gives the path of each file written, by name."""

    files: Mapping[str, Path]

    def __post_init__(self) -> None:
        """Its notes name the figures of the results within it."""


class Doubt(Note):
    """A warning about some of a column's texts, which declaring them missing settles."""

    column: str
    texts: tuple[str, ...]

    def about(self, column: str, texts: Iterable[str]) -> Self:
        self.column, self.texts = column, tuple(texts)
        return self
