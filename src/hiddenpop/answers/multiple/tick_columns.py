"""Select-multiple questions that are stored as one 0/1 column for each option."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hiddenpop.answers.multiple.choices import MOST_OPTIONS, NO_ANSWER_CODE, holding, read_choices
from hiddenpop.answers.naming import as_missing
from hiddenpop.answers.words import is_affirmative, is_negative, is_non_answer
from hiddenpop.errors import InputError, listing, name_rows, quote
from hiddenpop.files.table import Choices, Column, Table, bare
from hiddenpop.results import Note

NOTHING = "nothing ticked"
_REDCAP = re.compile(r"(.+?)___(.+)|(.+?) ?\(choice=(.+)\)")
_ODK = re.compile(r"(.+)[/.](.+)")
_TICKS = {"1": 1, "1.0": 1, "true": 1, "checked": 1, "0": 0, "0.0": 0, "false": 0, "unchecked": 0}


@dataclass(frozen=True)
class Family:
    name: str
    members: Mapping[str, Column]  # by the option's code
    certain: bool  # only a select-multiple question has columns named so


def find_families(table: Table) -> dict[str, Family]:
    """Columns named drugs/heroin, drugs.heroin, drugs___1 or "Drugs (choice=Heroin)", by the question's name."""
    members: dict[str, dict[str, Column]] = {}
    certain = set()
    for name, column in table.columns.items():
        if match := _REDCAP.fullmatch(name):
            stem, code = filter(None, match.groups())
            certain.add(stem)
        elif match := _ODK.fullmatch(name):
            stem, code = _question_and_option(table, name) or match.groups()
        else:
            continue
        members.setdefault(stem, {})[code] = column
    return {stem: Family(stem, columns, stem in certain) for stem, columns in members.items() if len(columns) > 1}


def _question_and_option(table: Table, name: str) -> tuple[str, str] | None:
    """An option may hold the mark itself, as Cocaine/crack does. The question is the first part that is a column."""
    marks = (found.start() for found in re.finditer("[/.]", name[:-1]))
    return next(((name[:at], name[at + 1 :]) for at in marks if name[:at] in table.columns), None)


def named_family(table: Table, name: str) -> Family | None:
    """The columns of a question that the user named. Their names may have been shortened, or joined by _."""
    full = {new: old for old, new in table.aliases.items()}
    for marks in ("___|[/.]", "[_-]"):
        pattern = re.compile(rf"(?:.*[/-])?{re.escape(name)}(?:{marks})(.+)", re.IGNORECASE)
        members = {
            match[1]: column
            for column_name, column in table.columns.items()
            if (match := pattern.fullmatch(column_name) or pattern.fullmatch(full.get(column_name, "")))
            and (marks != "[_-]" or _ticks(column) is not None)
        }
        if members:
            return Family(name, members, certain=True)
    return None


def _tick(text: str) -> float | None:
    if (plain := _TICKS.get(text.casefold())) is not None:
        return plain
    if NO_ANSWER_CODE.fullmatch(text) or is_non_answer(text):
        return np.nan
    if text.isdigit():
        return None
    return 1 if is_affirmative(text) else 0 if is_negative(text) else None


def _ticks(column: Column) -> np.ndarray | None:
    """1, 0 or NaN by row; None for a column that holds anything but ticks."""
    if len(column.texts) > 6:
        return None
    values = [_tick(text) for text in column.texts]
    return None if None in values else column.spread(np.array(values, dtype=float))


def join_family(
    table: Table, family: Family, known: Mapping[str, str], *, declared: bool
) -> tuple[Column, Choices, list[Note]] | None:
    """The question as one column; None if these columns are not its options. `known` holds a codebook's labels."""
    parent = table.columns.get(family.name)
    read = {code: _ticks(column) for code, column in family.members.items()}
    if odd := [family.members[code].name for code, ticks in read.items() if ticks is None]:
        if declared and parent is None:
            raise InputError(
                f"{table.source}: the options of {quote(family.name)} must hold 0 and 1, or yes and no, but "
                f"{listing(map(quote, odd))} hold other values. Correct them, or estimate each column by itself."
            )
        return None
    if len(read) > MOST_OPTIONS:
        return None
    ticks = np.column_stack([ticked for ticked in read.values() if ticked is not None])  # (people, options)
    listed = {bare(name): code for code, label in known.items() for name in (label, code)}
    codes = [code if code in known else listed.get(bare(code), code) for code in family.members]
    options = {code: known.get(code, code) for code in codes}
    parts = tuple(column.name for column in family.members.values())
    if len(options) < len(codes):
        return None
    if parent is not None and parent.texts:
        return _beside_parent(table, parent, ticks, Choices(options, {}, parts))
    if not (declared or family.certain):
        if not _look_like_options(family, ticks):
            return None
        parts = ()  # they may be separate questions of one group, so each is still analysed
    return _without_parent(table, family.name, ticks, Choices(options, {}, parts))


def _look_like_options(family: Family, ticks: np.ndarray) -> bool:
    blank = np.isnan(ticks)
    coded = all(text.casefold() in _TICKS for column in family.members.values() for text in column.texts)
    enough = len(family.members) > 2 or all("/" in column.name for column in family.members.values())
    return coded and enough and bool((blank.all(axis=1) == blank.any(axis=1)).all())


def _held(codes: list[str], ticked: np.ndarray) -> list[str]:
    return [code for code, tick in zip(codes, ticked, strict=True) if tick]


def _beside_parent(
    table: Table, parent: Column, ticks: np.ndarray, choices: Choices
) -> tuple[Column, Choices, list[Note]] | None:
    """The question's own column says who answered, since some programs write zeros for those who did not."""
    codes, ticked = list(choices.options), ticks == 1
    used, first = np.unique(parent.codes, return_index=True)
    held = {parent.texts[text]: _held(codes, ticked[row]) for text, row in zip(used, first, strict=True) if text >= 0}

    def spelled_out(text: str) -> bool:
        names = [(bare(code), bare(choices.options[code])) for code in held[text]]
        return bool(names) and all(code in bare(text) or label in bare(text) for code, label in names)

    if sum(map(spelled_out, held)) <= len(held) / 2:
        return None
    found = replace(choices, held={text: frozenset(codes_held) for text, codes_held in held.items()})

    def disagreeing(choices: Choices) -> np.ndarray:
        return (np.column_stack([holding(table, parent, choices, code) == 1 for code in codes]) != ticked).any(axis=1)

    if disagreeing(found).any() or not all(map(spelled_out, held)):
        found = replace(read_choices(table, parent, choices.options), parts=choices.parts)
    summary = f"{quote(parent.name)} disagrees with the columns of its options, and was used in place of them."
    rows = table.rows[disagreeing(found)]
    notes = (
        [Note(summary, name_rows(rows), warning=True, kind="options-disagree", subject=parent.name)]
        if len(rows)
        else []
    )
    return parent, _with_options_not_offered(table, parent, ticks, codes, found), notes


def _with_options_not_offered(
    table: Table, parent: Column, ticks: np.ndarray, codes: list[str], choices: Choices
) -> Choices:
    """Where an empty box is 0, a blank beside an answer is an option that the person's form did not have."""
    blank = np.isnan(ticks) & (parent.codes >= 0)[:, None] & ~np.isnan(ticks).all(axis=1, keepdims=True)
    not_offered = {code: table.rows[is_blank] for code, is_blank in zip(codes, blank.T, strict=True) if is_blank.any()}
    if not not_offered or not (ticks == 0).any():
        return choices
    note = Note(
        f"Some options of {quote(parent.name)} are blank for people who answered it. "
        "They are taken as not offered, so those people are left out of those options' shares.",
        listing(map(quote, not_offered)),
        kind="options-blank",
        subject=parent.name,
    )
    return replace(choices, not_offered=not_offered, notes=(*choices.notes, note))


def _without_parent(table: Table, name: str, ticks: np.ndarray, choices: Choices) -> tuple[Column, Choices, list[Note]]:
    """Where there are no zeros, a blank is an empty box. Elsewhere it is no answer."""
    codes, blank, notes = list(choices.options), np.isnan(ticks), []
    unanswered = blank.any(axis=1) if (ticks == 0).any() else blank.all(axis=1)
    if (partial := unanswered & ~blank.all(axis=1)).any():
        summary = f"Those with no answer to some options of {quote(name)} are left out of all its options."
        notes.append(Note(summary, name_rows(table.rows[partial]), warning=True, kind="options-missing", subject=name))
    packed = np.ascontiguousarray(np.packbits(ticks == 1, axis=1))
    _, first, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    lists = [_held(codes, ticks[row] == 1) for row in first]
    texts = ["; ".join(ticked) or NOTHING for ticked in lists]
    column = Column(name, tuple(texts), np.where(unanswered, -1, pattern).astype(np.int32)).take(np.arange(len(table)))
    if NOTHING in column.texts and choices.parts:
        summary = (
            f"Some people ticked no option of {quote(name)}, and count as having chosen none. The file cannot show "
            f"whether they were asked. If they were not, add {as_missing(column, [NOTHING])}."
        )
        empty = column.codes == column.texts.index(NOTHING)
        choices = replace(
            choices, notes=(Note(summary, name_rows(table.rows[empty]), warning=True, kind="no-option", subject=name),)
        )
    return column, replace(choices, held=dict(zip(texts, map(frozenset, lists), strict=True))), notes
