"""Put files or sheets end to end, matching their columns by name."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hiddenpop.answers.values.dates import dates, is_dated
from hiddenpop.answers.values.numbers import EITHER_MARK, parse_texts
from hiddenpop.errors import ROWS_PER_FILE, InputError, listing, quote
from hiddenpop.files import limits
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.renaming import rename_columns
from hiddenpop.files.table import Column, StackedRows, Table, bare, end_to_end
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.spellings import unaccented

_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d")
_SECONDS_A_DAY = 86_400


def stack(tables: Sequence[Table]) -> Table:
    """One table, in which each row keeps its file and its number there."""
    if len(tables) == 1:
        return tables[0]
    tables, notes = _with_names_alike(tables)
    names = list(dict.fromkeys(name for table in tables for name in table.columns))
    sources = tuple(table.source for table in tables)
    source = " + ".join(sources) if len(tables) <= 3 else f"{sources[0]} and the {len(tables) - 1} stacked with it"
    limits.check_shape(source, sum(map(len, tables)), len(names))
    numbers = np.concatenate([number * ROWS_PER_FILE + table.rows for number, table in enumerate(tables, 1)])
    rows = numbers.view(StackedRows)
    rows.sources = sources
    notes += [note.changed(f"{table.source}: ") for table in tables for note in table.notes]
    counts = listing((f"{len(table):,} rows of {table.source}" for table in tables), 40)
    notes += [Note(f"{len(tables)} tables were stacked.", counts, kind="stacked"), *_absent_notes(tables, names)]
    stacked = Table(
        source,
        {},
        rows,
        _shared([table.form for table in tables]) or "several formats",
        tuple(notes),
        decimal=_shared([table.decimal for table in tables]),
        likely_decimal=_shared([table.likely_decimal for table in tables]),
        date_order=tables[0].date_order,
        **described_together(tables),
    )
    parts = {name: [_part(table, name, stacked) for table in tables] for name in names}
    stacked = replace(stacked, columns={name: end_to_end(name, parts[name]) for name in names})
    return replace(stacked, columns={name: _read_alike(stacked, tables, parts[name]) for name in names})


def _shared(values: Sequence[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else None


def described_together(tables: Sequence[Table]) -> dict[str, Any]:
    """What the tables say of their columns, as arguments of `Table`. Where they differ, the first prevails."""
    described: dict[str, Any] = {"follow_ups": frozenset().union(*(table.follow_ups for table in tables))}
    for field in ("titles", "aliases", "roles", "faults", "multiples", "sources", "orders"):
        described[field] = {key: value for table in reversed(tables) for key, value in getattr(table, field).items()}
    for field in ("labels", "codings", "text_codes"):
        by_column = described[field] = dict[str, Any]()
        for table in tables:
            for name, entries in getattr(table, field).items():
                earlier = by_column.get(name, {})
                by_column[name] = {**earlier, **entries, **earlier}
    return described


def _with_names_alike(tables: Sequence[Table]) -> tuple[list[Table], list[Note]]:
    """HIV_Result is hiv result, unless some one file has both."""

    def key(name: str) -> str:
        return bare(unaccented(name))

    kept_apart: set[str] = set()
    for table in tables:
        keys = list(map(key, table.columns))
        kept_apart |= {each for each in keys if keys.count(each) > 1} if len(set(keys)) < len(keys) else set()
    first: dict[str, str] = {}
    alike, matched = [], []
    for table in tables:
        names = {name: first.setdefault(key(name), name) for name in table.columns if key(name) not in kept_apart}
        names = {old: new for old, new in names.items() if old != new}
        alike.append(replace(rename_columns(table, names), notes=table.notes))
        matched += [f"{quote(old)} of {table.source} as {quote(new)}" for old, new in names.items()]
    summary = "Columns whose names differ only by case, accents or spaces were stacked as one."
    return alike, [Note(summary, listing(matched), kind="names-matched")] if matched else []


def _absent_notes(tables: Sequence[Table], names: Sequence[str]) -> Iterator[Note]:
    for table in tables:
        if absent := [name for name in names if name not in table.columns]:
            summary = (
                f"{table.source} lacks {listing(map(quote, absent))}, so its people are missing there. If it has the "
                f"same question under another name, give both one name with {setting('rename')}."
            )
            yield Note(summary, warning=True, kind="column-absent", subject=table.source, columns=absent)


def _part(table: Table, name: str, stacked: Table) -> Column:
    """A file that holds bare codes takes the labels that the others give them."""
    if name not in table.columns:
        return Column(name, (), np.full(len(table), -1))
    column = table.columns[name]
    if name in table.codings or name not in stacked.codings:
        return column
    labels: Mapping[str, str] = {cell_text(code): label for label, code in stacked.codings[name].items()}
    if len(labels) < len(stacked.codings[name]):
        raise InputError(f"The stacked files give one code of {quote(name)} different labels. Label them alike.")
    return column.relabel(labels.get(text, text) for text in column.texts)


def _read_alike(stacked: Table, tables: Sequence[Table], parts: Sequence[Column]) -> Column:
    """1.234 and 03/04/25 mean what they do in their own file. Where the stack would lose that, they are rewritten."""
    column = stacked.columns[parts[0].name]
    sample = column.texts[:: max(1, len(column.texts) // 200)]
    read: Callable[[Table, Column], np.ndarray]
    write: Callable[[float], str]
    if any(map(_DAY_OR_MONTH_FIRST.match, sample)) and is_dated(column):
        read, write = dates, _as_date
    elif any(EITHER_MARK.fullmatch(text) for text in column.texts if "." in text or "," in text):
        read, write = _numbers, _as_number
    else:
        return column
    own = []
    for table, part in zip(tables, parts, strict=True):
        own.append(np.full(len(table), np.nan))
        with suppress(InputError):  # it is asked about if the column is ever used
            own[-1] = read(table, part)
    values = np.concatenate(own)
    known = ~np.isnan(values)
    with suppress(InputError):
        if np.array_equal(read(stacked, column)[known], values[known]):
            return column
    cells = [text if np.isnan(value) else write(value) for text, value in zip(column.cells(), values, strict=True)]
    return Column.from_raw(column.name, cells, np.arange(len(cells)))


def _numbers(table: Table, column: Column) -> np.ndarray:
    return column.spread(parse_texts(table, column))


def _as_number(value: float) -> str:
    text = f"{value:.15g}"
    return f"{text}0" if EITHER_MARK.fullmatch(text) else text


def _as_date(days: float) -> str:
    return str(np.datetime64(round(days * _SECONDS_A_DAY), "s")).removesuffix("T00:00:00")
