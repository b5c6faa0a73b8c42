"""Which raw answers became yes, no and missing under each meaning, and for how many people."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hiddenpop.files.table import Column, Table, natural_key
from hiddenpop.survey.meanings.meaning import GENDER, VALUES, Meaning, Meanings

COLUMNS = ["meaning", "definition", "answers", "becomes", "respondents", "skipped"]
_MOST_ANSWERS = 12  # a column with more is only told apart from its blanks and its codes for no answer


def tally(cells: Table, meanings: Meanings, counted: np.ndarray) -> pd.DataFrame:
    """`skipped` is how many of a row's respondents never saw a question, which then counted as no."""
    rows = [row for key, meaning in meanings.known.items() for row in _rows(cells, key, meaning, counted)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _rows(cells: Table, key: str, meaning: Meaning, counted: np.ndarray) -> Iterator[tuple[object, ...]]:
    column = cells.meanings[key]
    outcome = column.relabel("a number" for _ in column.texts) if key in VALUES and key != GENDER else column
    raw = [_as_read(cells, cells[name]) for name in cells.behind(column.name)]
    codes = np.column_stack([outcome.codes, *(each.codes for each in raw)])[counted]
    patterns, pattern, people = np.unique(codes, axis=0, return_inverse=True, return_counts=True)
    skipped = np.bincount(pattern.ravel(), np.isin(cells.rows, meaning.skipped)[counted])
    rows = []
    for (result, *given), number, unasked in zip(patterns, people, skipped, strict=True):
        answers = "; ".join(
            f"{each.name}: {(*each.texts, '(blank)')[code]}" for each, code in zip(raw, given, strict=True)
        )
        rows.append((key, meaning.text, answers, (*outcome.texts, "missing")[result], int(number), int(unasked)))
    yield from sorted(rows, key=lambda row: (row[3] == "missing", row[3] == "no", natural_key(row[2])))


def _as_read(cells: Table, column: Column) -> Column:
    """Before any recoding, and with each code's label."""
    raw, labels = column.as_read or column, cells.labels.get(column.name, {})
    if len(raw.texts) <= _MOST_ANSWERS:
        return raw.relabel(f"{text} ({labels[text]})" if text in labels else text for text in raw.texts)
    removed = set(raw.blanked(column.codes >= 0).texts)
    return raw.relabel(text if text in removed else "(a value)" for text in raw.texts)
