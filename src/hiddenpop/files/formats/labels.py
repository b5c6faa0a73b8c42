"""Give a table the labels that statistical programs keep beside their data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from hiddenpop.errors import count, listing, quote
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Table, is_missing, tidy
from hiddenpop.messages import setting
from hiddenpop.results import Doubt, Note


def distinct_labels(labels: Mapping[str, str]) -> dict[str, str]:
    """A label that two codes share, or that would read as a blank, is followed by its code."""
    times = Counter(label.casefold() for label in labels.values())
    return {
        code: f"{label} ({code})" if is_missing(label) or times[label.casefold()] > 1 else label
        for code, label in labels.items()
    }


def labelled(table: Table, titles: Mapping[str, str | None], labels: Mapping[str, Mapping[Any, str]]) -> Table:
    """A column is read as its labels if most of its values have one, and else as its values."""
    columns, codings, partial = dict(table.columns), {}, {}
    notes: list[Note] = []
    for name, given in labels.items():
        if (column := columns.get(tidy(name))) is None:
            continue
        known = {cell_text(value): tidy(str(label)) for value, label in given.items()}
        used = {code: label for code, label in distinct_labels(known).items() if code in column.texts}
        if len(used) > len(column.texts) / 2:
            texts = [used.get(code, code) for code in column.texts]
            columns[column.name] = column.relabel(texts)
            if not any(isinstance(value, str) for value in given):
                codes = pd.to_numeric(pd.Series(column.texts), errors="coerce").astype(float)
                codings[column.name] = dict(zip(texts, codes.tolist(), strict=True))
            summary = "has codes with no label"
            odd = {code: code for code in column.texts if code not in used}
        else:
            partial[column.name] = used
            summary = "was read as numbers, though some have labels"
            odd = {code: f"{code} = {quote(label)}" for code, label in used.items()}
        if odd:
            summary = (
                f"{quote(column.name)} {summary}. If they mean no answer, name them with {setting('missing_values')}."
            )
            notes.append(
                Doubt(summary, listing(odd.values()), warning=True, kind="partly-labelled", subject=column.name).about(
                    column.name, odd
                )
            )
    if codings:
        notes.append(
            Note(
                f"{count(len(codings), 'column was', 'columns were')} read by value labels.",
                listing(codings),
                kind="labels",
            )
        )
    named = {tidy(name): tidy(title) for name, title in titles.items() if title and title.strip()}
    return replace(table, columns=columns, titles=named, labels=partial, codings=codings, notes=(*table.notes, *notes))
