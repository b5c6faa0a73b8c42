"""The codes that a user declares to mean no answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from hiddenpop.errors import count, listing, quote
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Table, tidy
from hiddenpop.files.values.laboratory import discarded_results
from hiddenpop.results import Note


def blank_codes(table: Table, codes: Sequence[object], spare: Sequence[str] = ()) -> Table:
    """Make the user's missing-value codes missing. "99" applies to all but `spare`; "age=99" to one column."""
    everywhere: set[str] = set()
    within: dict[str, set[str]] = {}
    for code in codes:
        name, _, text = tidy(cell_text(code)).rpartition("=")
        (within.setdefault(table[name].name, set()) if name else everywhere).add(text.strip().casefold())
    if not codes:
        return table
    columns, changed = dict(table.columns), {}
    for name, column in table.columns.items():
        blank = within.get(name, set()) | (set() if name in spare else everywhere)
        coding = {**table.codings.get(name, {}), **table.labels.get(name, {})}
        columns[name] = column.relabel(
            None if {text.casefold().removesuffix(".0"), cell_text(coding.get(text, text)).casefold()} & blank else text
            for text in column.texts
        )
        if cells := int((columns[name].codes < 0).sum() - (column.codes < 0).sum()):
            changed[name] = cells
    note = Note(
        f"{count(sum(changed.values()), 'cell')} with a declared missing-value code treated as missing.",
        listing(f"{cells} in {quote(name)}" for name, cells in changed.items()),
    )
    lost = [warning for name in changed for warning in discarded_results(table.columns[name], columns[name])]
    return replace(table, columns=columns, notes=(*table.notes, note, *lost))
