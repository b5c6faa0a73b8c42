"""An XLSForm as a codebook. No expression is evaluated, so any form will do."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from hiddenpop.answers.codebook.entries import Entry, plain_text
from hiddenpop.answers.words import is_affirmative
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import tidy

_SELECT = re.compile(r"select[ _](one|multiple|all that apply)(?: from)? (\S+)( or[ _]other)?", re.IGNORECASE)
_SECTION = re.compile(r"(begin|end)[ _](group|repeat)", re.IGNORECASE)
_LABEL = re.compile(r"label(?: ?::? ?(.+))?")

Sheets = Mapping[str, Sequence[Sequence[object]]]


def is_xlsform(sheets: Sheets) -> bool:
    return any({"type", "name"} <= row.keys() for row in _rows(sheets, "survey"))


def xlsform_entries(source: str, sheets: Sheets, language: str | None) -> list[Entry]:
    questions, choices = _rows(sheets, "survey"), _rows(sheets, "choices")
    default = next(iter(_rows(sheets, "settings")), {}).get("default_language", "")
    headings = _label_headings(source, [*questions[:1], *choices[:1]], language, default)

    def label(row: Mapping[str, str]) -> str:
        return plain_text(next((row[heading] for heading in headings if row.get(heading)), ""))

    lists: dict[str, list[dict[str, str]]] = {}
    for row in choices:
        if row.get("name"):
            lists.setdefault(row.get("list_name") or row.get("list name", ""), []).append(row)
    entries, repeats = [], 0
    conditions: list[bool] = []  # whether each group that is open has one
    groups: list[str] = []  # and their names
    for row in questions:
        kind = row["type"]
        if section := _SECTION.fullmatch(kind):
            if section[2].lower() == "repeat":
                repeats += 1 if section[1].lower() == "begin" else -1
            conditions = [*conditions, bool(row.get("relevant"))] if section[1].lower() == "begin" else conditions[:-1]
            groups = [*groups, row["name"]] if section[1].lower() == "begin" else groups[:-1]
            continue
        if not row["name"] or kind.lower() in ("", "note"):
            continue
        entry = Entry(row["name"], label(row), repeated=repeats > 0, groups=tuple(groups))
        entry.conditional = bool(row.get("relevant")) or any(conditions)
        entry.multiple = kind.lower().replace(" ", "_").startswith(("select_multiple", "select_all"))
        if select := _SELECT.fullmatch(kind):
            listed_choices = lists.get(select[2], [])
            entry.values = _unambiguous((choice["name"], label(choice) or choice["name"]) for choice in listed_choices)
            entry.values |= {"other": "Other"} if select[3] else {}
            entry.missing = [choice["name"] for choice in listed_choices if is_affirmative(choice.get("missing", ""))]
            entry.closed = bool(listed_choices)
        entries.append(entry)
    return entries


def _unambiguous(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """A cascading list can give one code several labels. Such a code stays as it is."""
    labels: dict[str, str] = {}
    for code, label in pairs:
        labels[code] = label if labels.get(code, label) == label else code
    return labels


def _rows(sheets: Sheets, name: str) -> list[dict[str, str]]:
    grid = next((grid for title, grid in sheets.items() if title.strip().lower() == name), ())
    texts = [row for cells in grid if any(row := [tidy(cell_text(cell)) for cell in cells])]
    return [dict(zip(map(str.casefold, texts[0]), row, strict=True)) for row in texts[1:]]


def _label_headings(source: str, rows: Sequence[Mapping[str, str]], language: str | None, default: str) -> list[str]:
    """The columns of labels, with those of the chosen language first. "English (en)" is also English, and en."""
    spoken = {heading: match[1] or "" for row in rows for heading in row if (match := _LABEL.fullmatch(heading))}

    def names(text: str) -> set[str]:
        return {part.strip() for part in re.split("[()]", text.casefold())} - {""}

    wanted = names(language or default)
    first = [heading for heading, spoken_in in spoken.items() if names(spoken_in) & wanted]
    if language and not first:
        offered = listing(map(quote, filter(None, spoken.values()))) or "only one, which has no name"
        raise InputError(f"{source} has no labels in {quote(language)}. Its languages are: {offered}.")
    return [*first, *spoken]
