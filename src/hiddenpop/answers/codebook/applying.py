"""Give a table what its codebook says, and report where the two disagree."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from hiddenpop.answers.codebook.entries import Entry
from hiddenpop.answers.codebook.reading import Codebook
from hiddenpop.answers.missing_values import blank_codes
from hiddenpop.answers.multiple.marking import mark_multiples
from hiddenpop.answers.multiple.tick_columns import find_families, named_family
from hiddenpop.answers.naming import match_key, names_of_texts
from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.files.formats.labels import distinct_labels
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Doubt, Note

_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_TURN = re.compile(r"(_\d+)+$")


def describe_columns(
    table: Table,
    codebook: Codebook | None,
    multiple: Sequence[str],
    links: Sequence[str],
    measures: Collection[str | None],
) -> Table:
    """Apply the codebook, if any, and mark the select-multiple questions.

    The columns of `links` stay as they are. Those of `measures`, such as network size, only lose missing codes.
    """
    if codebook is None:
        return mark_multiples(table, multiple, {}, [*links, *measures])
    entries, notes = _match(table, codebook)
    entries = {name: entry for name, entry in entries.items() if name not in links}
    listed = {name: distinct_labels(entry.values) for name, entry in entries.items() if entry.multiple}
    lists_or_not = [name for name, entry in entries.items() if entry.closed and not entry.multiple]
    named = {table[name].name for name in multiple if name in table.columns}
    listed |= {name: distinct_labels(entries[name].values) for name in named & entries.keys()}
    table = mark_multiples(table, multiple, listed, [*links, *measures, *(set(lists_or_not) - named)])
    entries = {name: entry for name, entry in entries.items() if name in table.columns}
    table = blank_codes(table, [f"{name}={code}" for name, entry in entries.items() for code in entry.missing])
    for name, entry in entries.items():
        if name in table.multiples:
            unlisted = [code for code in table.multiples[name].options if entry.values and code not in entry.values]
        elif entry.values and name not in measures:
            table, unlisted = _with_labels(table, table.columns[name], entry, codebook.carried)
        else:
            continue
        if unlisted:
            summary = (
                f"{quote(name)} has answers that the codebook does not list. They were kept as they are. "
                f"Add them to the codebook or, if they mean no answer, name them with {setting('missing_values')}."
            )
            notes.append(
                Doubt(
                    summary, listing(map(quote, unlisted)), warning=True, kind="unlisted-answers", subject=name
                ).about(name, unlisted)
            )
    titles = {name: _title(name, entry) for name, entry in entries.items() if entry.label}
    table = replace(table, follow_ups=frozenset(name for name, entry in entries.items() if entry.conditional))
    return replace(table, titles={**table.titles, **titles}, notes=(*table.notes, *codebook.notes, *notes))


def _title(name: str, entry: Entry) -> str:
    turn = _TURN.search(name) if name.casefold() != entry.name.casefold() else None
    return f"{entry.label} ({turn[0].strip('_').replace('_', '.')})" if turn else entry.label


def _match(table: Table, codebook: Codebook) -> tuple[dict[str, Entry], list[Note]]:
    """Each column's entry. A column may have its groups before its name, and a repeat's number after it."""
    times = Counter(entry.name for entry in codebook.entries)
    usable = [entry for entry in codebook.entries if times[entry.name] == 1 or _all_alike(codebook, entry)]
    exact = {entry.name: entry for entry in usable}
    by_name = {entry.name.casefold(): entry for entry in usable}
    by_path = {_path(*entry.groups, entry.name): entry for entry in codebook.entries if entry.groups}
    full = {new: old for old, new in table.aliases.items()}
    families = find_families(table)
    matched = {}
    for name in (*table.columns, *families):
        if entry := by_path.get(_path(full.get(name, name))):
            matched[name] = entry
            continue
        short = re.split("[/:-]", name)[-1]
        for key in (name, full.get(name, name), short):
            if entry := exact.get(key) or by_name.get(key.casefold()):
                matched[name] = entry
                break
        else:
            entry = by_name.get(_TURN.sub("", short).casefold())
            if entry and (entry.repeated or entry.name not in table.columns) and "___" not in name:
                matched[name] = entry if entry.repeated or not entry.multiple else Entry(name)
    matched = {name: entry for name, entry in matched.items() if name in table.columns or entry.multiple}
    seen = {entry.name for entry in matched.values()}
    matched |= {e.name: e for e in usable if e.multiple and e.name not in seen and named_family(table, e.name)}
    options = {column.name for name in families if name in matched for column in families[name].members.values()}
    options -= {name for name in options if name in exact or _path(name) in by_path}
    matched = {name: entry for name, entry in matched.items() if name not in options}
    if not matched and not codebook.carried:
        raise InputError(
            f"{codebook.source} describes none of the columns of {table.source}: it has "
            f"{listing(map(quote, times)) or 'no questions'}. Check that it is this survey's codebook, and that the "
            "data were exported with names, not labels, as their headings."
        )

    where = " beside the data" if codebook.carried else ""
    notes = [Note(f"The codebook{where} describes {count(len(matched), 'column')}.", codebook.source, kind="codebook")]
    seen = {entry.name for entry in matched.values()}
    if twice := [name for name in times if name not in exact and name not in seen]:
        summary = "The codebook describes some names twice, and differently, so it was not used for them."
        notes.append(Note(summary, listing(map(quote, twice)), warning=True, kind="codebook-twice"))
    if absent := [name for name in exact if name not in seen]:
        summary = f"{count(len(absent), 'question')} of the codebook had no column in the data."
        notes.append(
            Note(summary, listing(map(quote, absent)), warning=len(absent) > len(seen), kind="codebook-absent")
        )
    undescribed = [name for name in table.columns if name not in matched and name not in options]
    if undescribed and not codebook.carried:
        summary = f"The codebook says nothing of {count(len(undescribed), 'column')}."
        notes.append(Note(summary, listing(map(quote, undescribed)), kind="codebook-silent"))
    return matched, notes


def _path(*names: str) -> tuple[str, ...]:
    """A question with its groups, however an export parts them."""
    return tuple(re.split("[/:-]", "/".join(names).casefold()))


def _all_alike(codebook: Codebook, entry: Entry) -> bool:
    return all(other == entry for other in codebook.entries if other.name == entry.name)


def _with_labels(table: Table, column: Column, entry: Entry, keep_codes: bool) -> tuple[Table, list[str]]:
    """The table with this column labelled, and the column's texts that the codebook should list but does not.

    Labels replace the codes, unless the column is a number with a few labelled values, or `keep_codes` is set.
    The column may hold the labels already.
    """
    labels = distinct_labels(entry.values)
    by_label = {match_key(label): code for code, label in labels.items()}
    by_code = {match_key(code): code for code in labels}
    code_of = {}
    for text, keys in zip(column.texts, names_of_texts(table, column), strict=True):
        found = [known[key] for known in (by_code, by_label) for key in sorted(keys) if key in known]
        if found:
            code_of[text] = text if text in labels else found[0]
    unlisted = [text for text in column.texts if text not in code_of]
    rows_listed = column.frequencies()[[text in code_of for text in column.texts]].sum()
    mostly_listed = len(code_of) > len(unlisted) or (len(code_of) > 1 and rows_listed > 0.9 * (column.codes >= 0).sum())
    categories = entry.closed or mostly_listed
    name = column.name
    if keep_codes or not categories or not code_of:
        shown = {text: labels[code] for text, code in code_of.items()}
        return replace(table, labels={**table.labels, name: shown}), unlisted if categories else []

    codes = {labels[code]: code for code in code_of.values()}
    relabelled = column.relabel(labels[code_of[text]] if text in code_of else text for text in column.texts)
    codings = {other: coding for other, coding in table.codings.items() if other != name}
    if all(map(_NUMBER.fullmatch, labels)):
        behind = {text: codes.get(text, text) for text in relabelled.texts}
        codings[name] = {text: float(code) if _NUMBER.fullmatch(code) else math.nan for text, code in behind.items()}
    return replace(
        table,
        columns={**table.columns, name: relabelled},
        codings=codings,
        text_codes={**table.text_codes, name: codes},
    ), unlisted
