"""What every method returns: a table, notes, and the settings that made it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hiddenpop.messages import Message
from hiddenpop.version import VERSION

if TYPE_CHECKING:
    import pandas as pd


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
    doubt, columns
        For some warnings, the caution that a published report gives, and the columns concerned.
    """

    summary: Message
    warning: bool
    kind: str
    subject: str
    doubt: str
    columns: tuple[str, ...]
    _detail: Message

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
        note = super().__new__(cls, f"{opening.template} ({rest.template})" if rest else opening)
        note.summary, note._detail, note.warning = opening, rest, bool(warning)
        note.doubt, note.columns = doubt, tuple(columns)
        note.kind, note.subject = kind, subject
        return note

    @property
    def key(self) -> str:
        """Its kind and its subject, such as "lopsided-seeds:education"."""
        return ":".join(filter(None, [self.kind, self.subject]))


def distinct(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(notes))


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
        What was excluded, imputed or doubted.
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

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, na_rep="", max_rows=200)
        return "\n".join([table, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False, na_rep="", max_rows=200) + notes_html(self.notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outputs(Result):
    """The result of a whole job. `files` gives the path of each file written, by name."""

    files: Mapping[str, Path]


def notes_html(notes: Iterable[Note]) -> str:
    return "<ul>" + "".join(f"<li>{escape(note)}</li>" for note in notes) + "</ul>"


class Doubt(Note):
    """A warning about some of a column's texts, which declaring them missing settles."""

    column: str
    texts: tuple[str, ...]

    def about(self, column: str, texts: Iterable[str]) -> Self:
        self.column, self.texts = column, tuple(texts)
        return self


def reworded(note: Note, prefix: str = "", **changes: Any) -> Note:
    """A copy with words before it, or with other attributes."""
    copy = type(note)(prefix + note.summary.template, note._detail)
    worded = {key: vars(copy)[key] for key in ("summary", "template", "parts")}
    vars(copy).update(vars(note) | worded | changes)
    return copy
