"""Give columns other names, as `rename` asks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hiddenpop.errors import InputError, Problems, listing, quote
from hiddenpop.files.table import Table, tidy
from hiddenpop.messages import setting
from hiddenpop.results import Note

_OPTION_MARKS = ("/", "___")  # between a select-multiple question and its option, in ODK and in REDCap


def new_names(table: Table, renamings: Mapping[str, str] | None) -> dict[str, str]:
    """By the file's exact name. The changes are made at once, and a question's option columns go with it."""
    problems = Problems()
    names: dict[str, str] = {}
    for old, new in (renamings or {}).items():
        old, new = tidy(str(old)), tidy(str(new))
        with problems.gather(f"{setting('rename')}: "):
            if not new:
                raise InputError(f"{quote(old)} has no new name. Write OLD=NEW.")
            starts = tuple(old + mark for mark in _OPTION_MARKS)
            options = {name: new + name.removeprefix(old) for name in table.columns if name.startswith(starts)}
            names |= options if options and old not in table.columns else options | {table[old].name: new}
    problems.raise_any()
    after = [names.get(name, name) for name in table.columns]
    if taken := [quote(name) for name in dict.fromkeys(names.values()) if after.count(name) > 1]:
        raise InputError(
            f"{setting('rename')} would give {table.source} two columns called {listing(taken)}. Rename both."
        )
    return names


def rename_columns(table: Table, names: Mapping[str, str]) -> Table:
    """`names` is from `new_names`."""
    if not names:
        return table

    def new(name: str) -> str:
        return names.get(name, name)

    keyed: dict[str, Any] = {
        field: {new(name): value for name, value in getattr(table, field).items()}
        for field in ("positions", "titles", "labels", "codings", "faults", "text_codes", "orders")
    }
    note = Note(
        "Columns were renamed as asked.", listing(f"{quote(old)} to {quote(new(old))}" for old in names), kind="renamed"
    )
    return replace(
        table,
        columns={new(name): replace(column, name=new(name)) for name, column in table.columns.items()},
        aliases={alias: new(name) for alias, name in table.aliases.items() if alias not in names.values()},
        roles={role: new(name) for role, name in table.roles.items()},
        multiples={
            new(name): replace(choices, parts=tuple(map(new, choices.parts)))
            for name, choices in table.multiples.items()
        },
        notes=(*table.notes, note),
        **keyed,
    )
