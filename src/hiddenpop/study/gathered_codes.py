"""One warning, with one remedy, for a questionnaire that uses its codes for no answer throughout."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from hiddenpop.answers.missing_values import texts_named
from hiddenpop.answers.naming import column_in_flag, typable
from hiddenpop.answers.values.non_answers import SuspectCodes
from hiddenpop.errors import listing, quote
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.results import Note

_MOST_APART = 3


def with_codes_gathered(notes: Sequence[Note], table: Table, identifiers: Collection[str]) -> list[Note]:
    """The notes, with those on suspect codes as one if they are many."""
    suspects: dict[str, set[str]] = {}  # by column
    for note in notes:
        if isinstance(note, SuspectCodes):
            suspects.setdefault(note.column, set()).update(note.texts)
    if len(suspects) <= _MOST_APART:
        return list(notes)
    summary = (
        f"{len(suspects):,} columns have values that look like codes for no answer: {listing(map(quote, suspects))}. "
        f"They were counted as answers. If they mean no answer, name them with {setting('missing_values')}."
    )
    fix = setting("missing_values", list(_codes(table, suspects, identifiers)))
    others = [note for note in notes if not isinstance(note, SuspectCodes)]
    return [
        Note(
            summary,
            f"Check against the questionnaire, and add {fix}",
            warning=True,
            doubt="codes",
            columns=suspects,
            kind="codes",
        ),
        *others,
    ]


def _codes(table: Table, suspects: dict[str, set[str]], identifiers: Collection[str]) -> Iterable[str]:
    """A code stands alone if it is suspect wherever it occurs, and otherwise after each of its columns."""
    columns_of: dict[str, dict[str, None]] = {}
    for name, texts in suspects.items():
        for text in sorted(texts):
            columns_of.setdefault(typable(text), {})[name] = None
    answers = [column for name, column in table.columns.items() if name not in identifiers]
    scoped = []
    for code, names in columns_of.items():
        if len(names) > 1 and all(
            texts_named(table, answer, code) <= suspects.get(answer.name, set()) for answer in answers
        ):
            yield code
        else:
            scoped += [f"{column_in_flag(table.columns[name])}={code}" for name in names]
    yield from scoped
