"""Mark a table's select-multiple questions: those named, those of a codebook, and those that are plain."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from hiddenpop.answers.multiple.choices import read_choices
from hiddenpop.answers.multiple.detection import Verdict, could_be_decimals, judge
from hiddenpop.answers.multiple.tick_columns import find_families, join_family, named_family
from hiddenpop.answers.naming import column_in_flag, named_column
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Choices, Column, Table, tidy
from hiddenpop.messages import setting
from hiddenpop.results import Note


def mark_multiples(
    table: Table, named: Sequence[str], listed: Mapping[str, Mapping[str, str]], spare: Collection[str | None]
) -> Table:
    """`listed` holds the options of a codebook's questions. The `spare` columns, such as ids, are never lists."""
    families = find_families(table)
    declared = dict(listed)
    for name in named:
        declared.setdefault(_question(table, tidy(name), families), {})
    if clash := [name for name in declared if name in spare]:
        raise InputError(f"{listing(map(quote, clash))} is part of the survey's design, so cannot be select-multiple.")
    for name in declared:
        if name not in families and name not in table.columns and (family := named_family(table, name)):
            families[name] = family

    found: dict[str, tuple[Column, Choices]] = {}
    notes: list[Note] = []
    for name, family in families.items():
        if name in spare:
            continue
        if joined := join_family(table, family, declared.get(name, {}), declared=name in declared):
            column, choices, family_notes = joined
            found[name] = column, choices
            notes += family_notes
    for name, column in table.columns.items():
        if name in found or name in spare:
            continue
        if name in declared:
            found[name] = column, read_choices(table, column, declared[name])
        elif judge(table, column) is Verdict.PLAIN:
            found[name] = column, replace(read_choices(table, column), notes=(_how_to_undo(column),))
    if not found:
        return table
    notes.append(
        Note(
            f"Read as select-multiple, with one share for each option: {listing(map(quote, found), 40)}.",
            kind="multiple",
        )
    )
    return replace(
        table,
        columns=_placed(table, found),
        multiples={name: choices for name, (_, choices) in found.items()},
        notes=(*table.notes, *notes),
    )


def _question(table: Table, name: str, families: Collection[str]) -> str:
    with suppress(InputError):
        return named_column(table, name).name
    for known in families:
        if known.casefold() == name.casefold():
            return known
    return name if named_family(table, name) else table[name].name


def _how_to_undo(column: Column) -> Note:
    name = column_in_flag(column)
    if could_be_decimals(column):
        summary = (
            f"In {quote(column.name)}, commas were taken to part the codes of options: 1,2 is options 1 and 2. If so, "
            f"{setting('multiple', [name])} confirms it. If they are decimal marks, add {setting('numeric', [name])}."
        )
        return Note(summary, warning=True, kind="commas", subject=column.name)
    return Note(
        f"If each cell of {quote(column.name)} is one answer and not a list, add {setting('categorical', [name])}.",
        kind="multiple",
        subject=column.name,
    )


def _placed(table: Table, found: Mapping[str, tuple[Column, Choices]]) -> dict[str, Column]:
    """A question with no column of its own goes before the first of its options."""
    before = {choices.parts[0]: name for name, (_, choices) in found.items() if choices.parts}
    order = [placed for name in table.columns for placed in (before.get(name, name), name)]
    return {name: found[name][0] if name in found else table.columns[name] for name in (*order, *found)}
