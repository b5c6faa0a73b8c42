"""The codes that a user declares to mean no answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

from hiddenpop.answers.multiple.editing import without_options
from hiddenpop.answers.naming import match_key, named_column, names_of_texts
from hiddenpop.answers.values.bound_spellings import is_bound
from hiddenpop.answers.values.laboratory import discarded_results
from hiddenpop.answers.words import is_non_answer
from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Column, Table, tidy
from hiddenpop.results import Doubt, Note

_MOST_COMMAS = 4  # in one answer
_FEWEST_TOLD = 5  # a smaller count stays out of a shareable summary


def blank_codes(table: Table, codes: Sequence[object], spare: Sequence[str] = ()) -> Table:
    """Make the user's missing-value codes missing. "99" applies to all but `spare`; "age=99" to one column."""
    if not codes:
        return table
    declared: dict[str | None, set[str]] = {None: set()}  # by column; None is every column
    for scope, text in _whole_codes(table, [tidy(cell_text(code)) for code in codes]):
        declared.setdefault(scope, set()).add(match_key(text))
    columns, changed = dict(table.columns), {}
    multiples = dict(table.multiples)
    for name, column in table.columns.items():
        blank = declared.get(name, set()) | (set() if name in spare else declared[None])
        if not blank:
            continue
        if name in multiples:
            named, multiples[name] = without_options(column, multiples[name], blank)
        else:
            named = _named_texts(table, column, blank)
        if any(named):
            columns[name] = column.edit(None if hit else text for text, hit in zip(column.texts, named, strict=True))
            changed[name] = int(column.frequencies()[named].sum())
    total = sum(changed.values())
    note = Note(
        f"{'A few cells' if 0 < total < _FEWEST_TOLD else count(total, 'cell')} with a declared missing-value code "
        "treated as missing.",
        listing(f"{cells} in {quote(name)}" for name, cells in changed.items()),
        kind="missing-codes",
    )
    lost = [warning for name in changed for warning in discarded_results(table.columns[name], columns[name])]
    blanked = replace(table, columns=columns, multiples=multiples)
    standing = [earlier for earlier in table.notes if not _is_settled(earlier, table, blanked)]
    return replace(blanked, notes=(*standing, note, *lost))


def _is_settled(note: Note, before: Table, after: Table) -> bool:
    """Whether the note doubts only texts that have just been made missing."""
    if not isinstance(note, Doubt) or note.column not in before.columns:
        return False
    return set(note.texts) <= set(_answers(before, note.column)) - set(_answers(after, note.column))


def _answers(table: Table, name: str) -> Iterable[str]:
    return table.multiples[name].options if name in table.multiples else table.columns[name].texts


def texts_named(table: Table, column: Column, code: str) -> set[str]:
    """The texts or options of this column that a missing-value code would remove."""
    keys = {match_key(code)}
    if choices := table.multiples.get(column.name):
        return set(choices.options) - set(without_options(column, choices, keys)[1].options)
    return set(compress(column.texts, _named_texts(table, column, keys)))


def _named_texts(table: Table, column: Column, keys: set[str]) -> list[bool]:
    if any(column.name in known for known in (table.codings, table.labels, table.text_codes)):
        return [not keys.isdisjoint(names) for names in names_of_texts(table, column)]
    return [match_key(text) in keys for text in column.texts]


def _scoped(table: Table, code: str) -> tuple[str | None, str]:
    """The column that a code is for, if it names one, and its text. Either may hold an equals sign."""
    for at in (at for at, character in enumerate(code) if character == "="):
        with suppress(InputError):
            return named_column(table, code[:at]).name, code[at + 1 :].strip()
    name, _, text = code.rpartition("=")
    if not name or is_bound(code) or any(code in column.texts for column in table.columns.values()):
        return None, code
    return table[name].name, text


def _whole_codes(table: Table, pieces: list[str]) -> Iterator[tuple[str | None, str]]:
    """A flag is split at its commas. Put back together the pieces of an answer such as "No, not asked"."""
    while pieces:
        for size in range(min(len(pieces), _MOST_COMMAS + 1), 1, -1):
            if found := _one_answer(table, pieces[:size]):
                yield found
                parts = found[1].split(", ")
                if all(map(is_non_answer, parts)):  # each piece may be an answer by itself too
                    yield from ((found[0], part) for part in parts)
                break
        else:
            size = 1
            yield _scoped(table, pieces[0])
        pieces = pieces[size:]


def _one_answer(table: Table, pieces: list[str]) -> tuple[str | None, str] | None:
    """The column and text that the pieces name together, if a cell holds it."""
    try:
        scope, text = _scoped(table, ", ".join(pieces))
    except InputError:
        return None
    if scope and "," not in text:  # the commas are in the column's name
        return scope, text
    if "=" in text or not any(map(str.isalpha, text)):
        return None
    wanted = match_key(text)
    for name in [scope] if scope else table.columns:
        cells = (*table.columns[name].texts, *table.labels.get(name, {}).values())
        if any("," in cell and match_key(cell) == wanted for cell in cells):
            return scope, text
    return None
