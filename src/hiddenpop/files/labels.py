"""Give a table the labels that statistical programs keep beside their data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hiddenpop.errors import count, listing, quote
from hiddenpop.files.frames import cell_text
from hiddenpop.files.table import Table, is_missing, tidy
from hiddenpop.results import Note


def labelled(table: Table, titles: Mapping[str, str | None], labels: Mapping[str, Mapping[Any, str]]) -> Table:
    """A column whose every value has its own label is read as those labels. Any other keeps its values."""
    columns, codings, partial, notes = dict(table.columns), {}, {}, []
    for name, given in labels.items():
        if (column := columns.get(tidy(name))) is None:
            continue
        known = {cell_text(value): tidy(str(label)) for value, label in given.items()}
        used = {text: known[text] for text in column.texts if text in known and not is_missing(known[text])}
        if len({label.casefold() for label in used.values()}) == len(column.texts):
            columns[column.name] = column.relabel(used[text] for text in column.texts)
            codings[column.name] = {tidy(str(label)): float(v) for v, label in given.items() if not isinstance(v, str)}
        elif odd := [f"{text} = {quote(known[text])}" for text in column.texts if text in known]:
            partial[column.name] = used
            summary = (
                f"{quote(column.name)} was read as its codes, since they do not each have their own label. "
                "If some mean no answer, name them with --missing-values."
            )
            notes.append(Note(summary, listing(odd), warning=True))
    if codings:
        notes.append(
            Note(f"{count(len(codings), 'column was', 'columns were')} read by value labels.", listing(codings))
        )
    named = {tidy(name): tidy(title) for name, title in titles.items() if title and title.strip()}
    return replace(table, columns=columns, titles=named, labels=partial, codings=codings, notes=(*table.notes, *notes))
