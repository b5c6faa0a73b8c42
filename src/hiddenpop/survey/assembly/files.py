"""Read a study's files into one table."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.answers.codebook.applying import describe_columns
from hiddenpop.answers.codebook.reading import find_codebook
from hiddenpop.answers.definitions import define_columns
from hiddenpop.answers.missing_values import blank_codes
from hiddenpop.answers.recoding import recode_columns
from hiddenpop.errors import InputError, Problems, listing, quote, suggest
from hiddenpop.files.formats.field_apps import is_review
from hiddenpop.files.read import Source, read_table
from hiddenpop.files.renaming import new_names, rename_columns
from hiddenpop.files.table import Column, Table, bare, tidy
from hiddenpop.files.write import same_file
from hiddenpop.messages import setting
from hiddenpop.spellings import as_list
from hiddenpop.survey.assembly.joining import SECTION, Join
from hiddenpop.survey.assembly.stacking import stack
from hiddenpop.survey.columns import shows_recruitment

MOST_TABLES = 200  # stacked; and as many may be joined


@dataclass(frozen=True, kw_only=True)
class Files:
    """One or more files with the same columns, and how to read them. The fields are arguments of `read_survey`."""

    file: Source | Sequence[Source]
    sheet: str | Sequence[str] | None = None
    stack_as: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    rename: Mapping[str, str] | None = None
    recode: Mapping[str, Mapping[str, str]] | None = None
    missing_values: Sequence[str | float] = ()
    define: Mapping[str, str] | None = None
    multiple: Sequence[str] = ()
    codebook: str | os.PathLike[str] | None = None
    codebook_language: str | None = None

    @property
    def sources(self) -> list[Source]:
        return list(self.file) if isinstance(self.file, list | tuple) else [self.file]


@dataclass(frozen=True, kw_only=True)
class Further(Files):
    """A table to join."""

    on: str | Sequence[str]
    within: str | Sequence[str] = ()


@dataclass
class Assembly:
    table: Table
    renamed: dict[str, str] = field(default_factory=dict)  # new names, by the files' own
    accounts: list[pd.DataFrame] = field(default_factory=list)  # parts of the reconciliation table
    to_rename: dict[str, str] = field(default_factory=dict)  # the renamings whose columns have not been seen yet

    def join(self, other: Table, on: Sequence[str], within: Sequence[str] = ()) -> None:
        joined = Join(self.table, other, on, within)
        self.table = joined.table
        self.accounts.append(joined.account)

    def rename(self, *, last: bool) -> None:
        """Make the renamings that can be made. The `last` time, any other is an error."""
        ready = {old: new for old, new in self.to_rename.items() if last or _can_rename(self.table, old)}
        self.to_rename = {old: new for old, new in self.to_rename.items() if old not in ready}
        names = new_names(self.table, ready)
        reviews = {old: self.table.columns[old] for old in names if is_review(old)}  # they are known by their names
        self.table = rename_columns(self.table, names)
        self.table = replace(self.table, columns={**self.table.columns, **reviews})
        self.renamed |= names


def assemble(files: Files, joins: Sequence[Mapping[str, Any]] = (), site: str | None = None) -> Assembly:
    """The survey's own columns are renamed before the joins, so that `on` takes the new names."""
    further = _checked([joins] if isinstance(joins, Mapping) else joins)
    found = _stacked(files, shows_recruitment)
    site = site or files.stack_as
    for number, each in enumerate(further, 1):
        on, within = _pair(each.on, "on"), _pair(each.within, "within") if each.within else ()
        try:
            other = _read_further(each, on[1], number)
        except InputError as error:
            raise error.within(SECTION, [key.name for key in fields(Further)]) from None
        if not within and site and _sites_reuse_ids(found.table, other.table, on, site):
            within = (site, site)
        found.join(other.table, on, within)
        found.accounts += other.accounts
    found.rename(last=True)
    return found


def _read_further(further: Further, ids: str, number: int) -> Assembly:
    other = _stacked(further, partial(_has_column, ids))
    if isinstance(further.file, pd.DataFrame):
        other.table = replace(other.table, source=f"join{number}")
    other.rename(last=True)
    table = described(other.table, further, other.renamed, [other.table[ids].name], [])
    return replace(other, table=define_columns(table, further.define))


def described(
    table: Table, files: Files, renamed: Mapping[str, str], links: Sequence[str], measures: Sequence[str | None]
) -> Table:
    """With its codebook, recodings and missing codes. The columns of `links` stay as they are."""
    books = (find_codebook(source, files.codebook, files.codebook_language) for source in files.sources)
    book = next(filter(None, books), None)
    if book and book.carried:  # it lies beside the file, so it has the file's names
        book = replace(
            book, entries=[replace(entry, name=renamed.get(entry.name, entry.name)) for entry in book.entries]
        )
    table = describe_columns(table, book, as_list(files.multiple), links, measures)
    table = recode_columns(table, files.recode)
    if isinstance(files.missing_values, Mapping):
        raise InputError('missing_values takes a list of codes. For one column, write it like ["age=99"].')
    return blank_codes(table, as_list(files.missing_values), spare=links)


def _checked(joins: Sequence[Mapping[str, Any]]) -> list[Further]:
    if len(joins) > MOST_TABLES:
        raise InputError(f"Up to {MOST_TABLES} tables can be joined, not {len(joins):,}.")
    known = [key.name for key in fields(Further)]
    for keys in joins:
        if not isinstance(keys, Mapping) or not {"file", "on"} <= keys.keys():
            raise InputError("Each table to join needs its file, and the column of ids to join it on.")
        for key in keys.keys() - known:
            raise InputError(f"{quote(key)} is not a setting of a table to join. {suggest(key, known)}")
    return [Further(**keys) for keys in joins]


def _pair(names: str | Sequence[str], key: str) -> tuple[str, str]:
    given = as_list(names)
    if len(given) not in (1, 2):
        raise InputError(
            f"{setting(key, section=SECTION)} takes the survey's column and the other table's, or one name for both."
        )
    return given[0], given[-1]


def _has_column(name: str, header: Sequence[str]) -> bool:
    return bare(name) in map(bare, header)


def _sites_reuse_ids(survey: Table, other: Table, on: Sequence[str], site: str) -> bool:
    """Whether they do, or may: the other table can hold sites that the survey does not."""
    ours, theirs = survey.find(site), other.find(site)
    if not ours or not theirs:
        return False
    our_sites, their_sites = (set(map(bare, column.texts)) for column in (ours, theirs))
    has_more_sites = bool(our_sites & their_sites and their_sites - our_sites)
    return has_more_sites or survey[on[0]].frequencies().max(initial=0) > 1


def _stacked(files: Files, wanted: Callable[[Sequence[str]], bool]) -> Assembly:
    """Each part is renamed alone, so that two names for one question become one column."""
    sources, sheets = files.sources, as_list(files.sheet) or (None,)
    if not 0 < len(sources) * len(sheets) <= MOST_TABLES:
        raise InputError(f"A survey can be in 1 to {MOST_TABLES} files or sheets, not {len(sources) * len(sheets):,}.")
    names = _names(sources, sheets)
    parts, problems = [], Problems()
    for (source, sheet), (label, title) in zip(((s, n) for s in sources for n in sheets), names.items(), strict=True):
        with problems.gather():
            table = read_table(
                source, sheet=sheet, encoding=files.encoding, decimal=files.decimal, wanted=wanted, events=True
            )
            table = replace(table, source=title if len(names) > 1 else table.source, date_order=files.date_order)
            part = Assembly(replace(table, events=()), to_rename=dict(files.rename or {}))
            for event in table.events:
                part.join(event, [next(iter(table.columns))] * 2)
            part.rename(last=False)
            part.table = _with_name(part.table, files.stack_as, label) if files.stack_as else part.table
            parts.append(part)
    problems.raise_any()
    renamed = {old: new for part in parts for old, new in part.renamed.items()}
    unseen = {old: new for old, new in parts[0].to_rename.items() if all(old in part.to_rename for part in parts)}
    accounts = [each for part in parts for each in part.accounts]
    return Assembly(stack([part.table for part in parts]), renamed, accounts, unseen)


def _can_rename(table: Table, old: str) -> bool:
    try:
        return bool(new_names(table, {old: "\0"}))
    except InputError:
        return False


def _names(sources: Sequence[Source], sheets: Sequence[str | None]) -> dict[str, str]:
    """By each part's name for `stack_as`, its name in messages."""
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    twice = [path.name for at, path in enumerate(paths) if any(same_file(path, other) for other in paths[:at])]
    if twice := twice + [str(sheet) for at, sheet in enumerate(sheets) if sheet in sheets[:at]]:
        raise InputError(f"{listing(twice)} is given twice. Give each file or sheet once.")
    if len(paths) < len(sources):
        files = [(f"table {number}",) * 2 for number in range(1, len(sources) + 1)]
    elif len({path.stem for path in paths}) == len(paths):
        files = [(path.stem, path.name) for path in paths]
    elif len({path.parent.name for path in paths}) == len(paths):
        files = [(path.parent.name, f"{path.parent.name}/{path.name}") for path in paths]
    else:
        files = [(path.as_posix(),) * 2 for path in paths]
    if len(sheets) == 1:
        return dict(files)
    return {
        f"{label} {sheet}" if len(files) > 1 else str(sheet): f"{title}, sheet {sheet}"
        for label, title in files
        for sheet in sheets
    }


def _with_name(table: Table, stack_as: str, label: str) -> Table:
    name = tidy(stack_as)
    if table.find(name):
        raise InputError(
            f"{table.source} already has a column {quote(name)}. Choose another name for {setting('stack_as')}, "
            "or leave it out."
        )
    return replace(table, columns={**table.columns, name: Column(name, (tidy(label),), np.zeros(len(table), np.int32))})
