"""Exports of ODK, KoboToolbox and REDCap: one row a respondent, short names, and repeats as name_1, name_2."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, listing, name_rows, quote
from hiddenpop.files import limits
from hiddenpop.files.table import Column, Table, bare, choose_part
from hiddenpop.results import Note

_KEYS = {"PARENT_KEY": "KEY", "_parent_index": "_index"}  # in a repeat, and in the table that it belongs to
_SIGNS = frozenset(
    ["KEY", "SubmissionDate", "meta-instanceID", "meta/instanceID", "meta:instanceID", "_uuid", "_index"]
)
_BOOKKEEPING = re.compile(r"(PARENT_)?KEY|SET-OF-.*|_index|_parent_.*|_submission_.*")
_INSTANCE, _INSTRUMENT, _EVENT = "redcap_repeat_instance", "redcap_repeat_instrument", "redcap_event_name"
_REVIEWS = {  # a column's name, without case or marks, and what it says of a row that is not to be analysed
    "reviewstate": "rejected",  # ODK Central
    "systemreviewstate": "rejected",  # the same, through OData
    "validationstatus": "(validation status )?not approved|non approuvé|n(o|ão) apro[bv]ado",  # KoboToolbox
    "reviewstatus": "rejected",  # SurveyCTO
    "recstatus": r"0(\.0)?",  # Epi Info: 0 is deleted
}
_MOST_ROUNDS = 200


def is_odk(header: Iterable[str]) -> bool:
    return not _SIGNS.isdisjoint(header)


def is_repeat(header: Iterable[str]) -> bool:
    return not _KEYS.keys().isdisjoint(header)


def belongs_to(repeat: Table, table: Table) -> bool:
    """Whether any row of a repeat, or of a repeat within one, comes from a submission in the table."""
    link = next(key for key in _KEYS if key in repeat.columns)
    keys = table.columns[_KEYS[link]].texts if _KEYS[link] in table.columns else ()
    return not {key.partition("/")[0] for key in repeat[link].texts}.isdisjoint(keys)


def from_odk(table: Table, repeats: Mapping[str, Table]) -> Table:
    """Drop group prefixes, and join each repeat. A column still answers to its full name."""
    table = _shortened(table)
    for name, repeat in repeats.items():
        link = next(key for key in _KEYS if key in repeat.columns)
        if _KEYS[link] not in table.columns:
            continue
        keys = pd.Index(table[_KEYS[link]].cells())
        parents = set(repeat.columns["_parent_table_name"].texts) if "_parent_table_name" in repeat.columns else set()
        if keys.has_duplicates:
            raise InputError(f"{table.source}, {name_rows(table.rows[keys.duplicated()])}: {_KEYS[link]} is repeated.")
        if parents & set(repeats) or any("/" in key for key in repeat[link].texts):
            summary = f"The repeat {quote(name)} lies within another, and was not read."
            table = replace(
                table, notes=(*table.notes, Note(summary, warning=True, kind="repeat-unread", subject=name))
            )
            continue
        repeat = _shortened(repeat)
        wanted = [column for column in repeat.columns if not _BOOKKEEPING.fullmatch(column)]
        table = _widened(table, name, repeat, keys.get_indexer(repeat[link].cells()), wanted)
    return table


def _shortened(table: Table) -> Table:
    marks = "/" if "_index" in table.columns or "_uuid" in table.columns else "-/:"

    def short(name: str) -> str:
        if name == "_id" or name == "_uuid":
            return f"kobo{name}"  # not the respondent's id
        *groups, last = re.split(f"[{marks}]", name)
        for mark in re.finditer(f"[{marks}]", name):
            if name[: mark.start()] in table.columns:  # one option of a multiple choice, which may hold a mark too
                return f"{short(name[: mark.start()])}.{name[mark.end() :]}"
        if any(" " in group for group in groups):  # a question's wording, not a group's name
            return name
        return last + "".join(f"_{number}" for number in re.findall(r"\[(\d+)\]", "".join(groups)))

    names = {name: name if _BOOKKEEPING.fullmatch(name) else short(name) or name for name in table.columns}
    times = Counter(names.values())
    changed = {name: new for name, new in names.items() if new != name and times[new] == 1 and new not in names}
    columns = {changed.get(name, name): replace(c, name=changed.get(name, name)) for name, c in table.columns.items()}
    notes = list(table.notes)
    if changed:
        summary = f"{count(len(changed), 'column name was', 'column names were')} shortened, by dropping groups."
        notes.append(Note(summary, listing(changed.values()), kind="names-shortened"))
    return replace(table, columns=columns, aliases=changed, notes=tuple(notes))


def rejected_rows(table: Table) -> np.ndarray:
    """The rows that a supervisor turned down on the server, or that were deleted."""
    rejected = np.zeros(len(table), dtype=bool)
    for name, column in table.columns.items():
        if verdict := _REVIEWS.get(_review_key(name)):
            states = (text.casefold().replace("_", " ") for text in column.texts)
            rejected |= column.spread([bool(re.fullmatch(verdict, state)) for state in states]) == 1
    return rejected


def from_redcap(table: Table, event: str | None, wanted: Callable[[Sequence[str]], bool] | None) -> Table:
    """With `wanted`, which recognises the main event, events that ask different questions are all kept for joining."""
    if _EVENT not in table.columns or len(names := table[_EVENT].texts) < 2:
        return _with_instruments(table)
    events = {name: table.take(np.flatnonzero(table[_EVENT].codes == code)) for code, name in enumerate(names)}
    record = next(iter(table.columns))
    asked = {name: _asked(rows, record) for name, rows in events.items()}
    each_asked_once = max(Counter(column for columns in asked.values() for column in columns).values(), default=0) == 1
    if event is None and wanted and each_asked_once:
        main = max(sorted(names), key=lambda name: (wanted(asked[name]), len(events[name]), len(asked[name])))
        elsewhere = {column for name in names if name != main for column in asked[name]}
        further = (
            _only(replace(events[name], source=f"{table.source}, event {name}", notes=()), {record, *asked[name]})
            for name in sorted(names)
            if name != main
        )
        return replace(_only(events[main], table.columns.keys() - elsewhere), events=tuple(further))
    event, _ = choose_part(table.source, "REDCap events", dict.fromkeys(names, ()), event, lambda _: False)
    note = Note(f"Only the REDCap event {quote(event)} was read.", kind="one-event")
    return _with_instruments(replace(events[event], notes=(*table.notes, note)))


def _asked(event: Table, record: str) -> list[str]:
    return [
        name for name, column in event.columns.items() if column.texts and not is_bookkeeping(name) and name != record
    ]


def is_bookkeeping(name: str) -> bool:
    """Whether a column is an app's record of an event or a review, which says nothing of another table's rows."""
    return name.startswith("redcap_") or is_review(name)


def is_review(name: str) -> bool:
    return _review_key(name) in _REVIEWS


def _review_key(name: str) -> str:
    return bare(name).replace("/", "")


def _only(event: Table, kept: Collection[str]) -> Table:
    columns = {name: column for name, column in event.columns.items() if name in kept or is_bookkeeping(name)}
    return _with_instruments(replace(event, columns=columns))


def _with_instruments(table: Table) -> Table:
    """Repeating instruments become numbered columns."""
    if _INSTANCE not in table.columns or _INSTRUMENT not in table.columns or not table[_INSTRUMENT].texts:
        return table
    instrument, record = table[_INSTRUMENT], next(iter(table.columns))
    main = table.take(np.flatnonzero(instrument.codes < 0))
    keys = pd.Index(main[record].cells())
    if keys.has_duplicates or keys.empty:
        raise InputError(f"{table.source}: each REDCap record needs exactly one row that is not a repeat.")
    for code, name in enumerate(instrument.texts):
        repeat = table.take(np.flatnonzero(instrument.codes == code))
        instances = repeat[_INSTANCE]
        turn = instances.spread(pd.to_numeric(pd.Series(instances.texts), errors="coerce")) - 1
        if (
            odd := ~(turn >= 0) | (turn % 1 > 0) | pd.MultiIndex.from_arrays([repeat[record].codes, turn]).duplicated()
        ).any():
            raise InputError(f"{table.source}, {name_rows(repeat.rows[odd])}: {_INSTANCE} is missing or repeated.")
        wanted = _asked(repeat, record)
        main = replace(main, columns={n: c for n, c in main.columns.items() if c.texts or n not in wanted})
        main = _widened(main, name, repeat, keys.get_indexer(repeat[record].cells()), wanted, turn.astype(int))
    return main


def _widened(
    table: Table, name: str, repeat: Table, owner: np.ndarray, wanted: list[str], turn: np.ndarray | None = None
) -> Table:
    """Add a repeat's `wanted` columns. For each of its rows, `owner` is the row in `table` and `turn` counts from 0."""
    if (owner < 0).any():
        raise InputError(
            f"{table.source}, repeat {quote(name)}, {name_rows(repeat.rows[owner < 0])}: "
            "its respondent is not in the main table. Export both again, together."
        )
    if turn is None:
        turn = pd.Series(owner).groupby(owner).cumcount().to_numpy()
    if turn.max() >= _MOST_ROUNDS:
        raise InputError(f"{table.source}: the repeat {quote(name)} has over {_MOST_ROUNDS} rows for one respondent.")
    limits.check_shape(table.source, len(table), len(table.columns) + len(wanted) * (turn.max() + 1))
    columns, everyone = dict(table.columns), np.arange(len(table))
    for column in wanted:
        codes = np.full((turn.max() + 1, len(table)), -1, dtype=np.int32)
        codes[turn, owner] = repeat[column].codes
        taken = any(f"{column}_{number + 1}" in columns for number in range(len(codes)))
        for number, turn_codes in enumerate(codes, 1):
            new = f"{name}_{column}_{number}" if taken else f"{column}_{number}"
            columns[new] = Column(new, repeat[column].texts, turn_codes).take(everyone)
    note = Note(
        f"The repeat {quote(name)} became numbered columns.", listing(f"{column}_1" for column in wanted), kind="repeat"
    )
    return replace(table, columns=columns, notes=(*table.notes, note))
