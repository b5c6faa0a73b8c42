"""A table as a codebook: a REDCap data dictionary, or a plain sheet."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files

import pandas as pd

from hiddenpop.answers.codebook.entries import Entry, plain_text
from hiddenpop.answers.words import is_affirmative, is_negative
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Table

_FIXED_CHOICES = {"yesno": {"1": "Yes", "0": "No"}, "truefalse": {"1": "True", "0": "False"}}
_WITHOUT_CHOICES = ("calc", "slider", "sql", "text", "notes", "file")  # REDCap keeps other things in that cell
_CLOSED = re.compile("radio|dropdown|checkbox|yesno|truefalse|select.?one|single|categor")
_MULTIPLE = re.compile("checkbox|multi|all that apply")
_CODE_BEFORE_EQUALS = re.compile(r"(?:^|[;,\s])\s*(-?[\w.]+)\s*=(?!=)")
_NUMBER_BEFORE_MARK = re.compile(r"(?:^|[;,\s])\s*(-?\d+)(?::|[.)] | - )")
_PAIR = re.compile(r"([^=,:]+?)\s*[=,:]\s*(.*)|(-?\d+)[.)]? (?:- )?(.+)")
_RANGE = re.compile(r"(-?\d+) ?(?:-|–|to|à|a|đến|thru) ?(-?\d+)")
_BETWEEN_CODES = re.compile(r"[;,|]|(?<=\d)(?: | ?[/&] ?| (?:or|and|ou|et|o|y|e|và|hoặc) )(?=-?\d)")
_EXPLAINED_CODE = re.compile(r"(-?\d+(?:\.\d+)?)(?:[:.)]? .*|:.*)")
_LONGEST_RANGE = 100


@cache
def _headings() -> dict[str, list[str]]:
    return tomllib.loads((files(__package__) / "headings.toml").read_text("utf-8"))


def _roles(header: Iterable[str]) -> dict[str, str]:
    """Which column holds what. Of several that could, the one listed first in headings.toml does."""
    plain = {re.sub(r"[\W_]+", " ", name.casefold()).strip(): name for name in header}
    roles: dict[str, str] = {}
    for role, names in _headings().items():
        if free := [plain[name] for name in names if name in plain and plain[name] not in roles.values()]:
            roles[role] = free[0]
    return roles


def is_codebook(header: Sequence[str]) -> bool:
    roles = _roles(header)
    return "name" in roles and len(roles) > 1


def sheet_entries(table: Table) -> list[Entry]:
    """A question has one row, or one for each code. A row with no name continues the question above."""
    if not is_codebook(list(table.columns)):
        raise InputError(
            f"{table.source} is not a codebook: its columns are {listing(map(quote, table.columns))}. Give an XLSForm, "
            "a REDCap data dictionary, or a sheet with the columns variable, label, values, missing and type."
        )
    roles = _roles(table.columns)
    cells = {role: table.columns[name].cells() for role, name in roles.items()}
    lists_inline = "value_label" not in roles or not {"code", "values"} & roles.keys()
    # With a row for each code and no column of value labels, "label" is the code's.
    labels_codes = "code" in roles and "value_label" not in roles and not any("=" in text for text in cells["code"])
    entries: dict[str, Entry] = {}
    name = ""
    for index, number in enumerate(table.rows):
        row = dict.fromkeys(_headings(), "") | {role: texts[index] for role, texts in cells.items()}
        name, kind = row["name"] or name, row["type"].casefold()
        if not name or kind == "descriptive":
            continue
        entry = entries.setdefault(name, Entry(name))
        code = row["code"] or row["values"]
        if labels_codes and row["code"]:
            values, row["label"] = {code: row["label"] or code}, ""
        elif not lists_inline:
            values = {code: row["value_label"] or code} if code else {}
        elif kind in _WITHOUT_CHOICES and roles.get("values", "").lower().startswith(("choices,", "select_choices")):
            values, code = {}, ""
        else:
            values, code = _FIXED_CHOICES.get(kind, {}) | _codes_first(_pairs(code or row["value_label"])), ""
        for listed_code, label in values.items():
            if entry.values.setdefault(listed_code, plain_text(label)) != plain_text(label):
                raise InputError(
                    f"{table.source}, row {number}: code {quote(listed_code)} of {quote(name)} has a second label. "
                    "Keep one."
                )
        entry.label = entry.label or plain_text(row["question"] or row["label"])
        entry.multiple |= bool(_MULTIPLE.search(kind)) or is_affirmative(row["multiple"]) or row["multiple"] == "x"
        entry.conditional |= bool(row["conditional"]) and not is_negative(row["conditional"])
        entry.closed |= bool(_CLOSED.search(kind))
        if row["missing"] != "0" or (lists_inline and not labels_codes):  # where each code has a row, 0 says no
            entry.missing += _missing_codes(row["missing"], code)
    return list(entries.values())


def _pairs(text: str) -> dict[str, str]:
    """Codes and labels from "1, Yes | 2, No", "1=Yes; 2=No", "1: Yes, 2: No" and the like. A range gives none."""
    if "|" not in text:
        for pattern in (_CODE_BEFORE_EQUALS, _NUMBER_BEFORE_MARK):
            before, *parts = pattern.split(text)
            if parts and (not before or pattern is _CODE_BEFORE_EQUALS) and not _RANGE.fullmatch(text):
                return {code: label.strip(" ;,") or code for code, label in zip(parts[::2], parts[1::2], strict=True)}
    items = [item.strip() for item in re.split(r"\|" if "|" in text else r";|, (?=-?\d+ )", text)]
    matches = [_PAIR.fullmatch(item) for item in items if not _RANGE.fullmatch(item)]
    if len(items) < 2 and not re.match(r"\d+, \D", text):
        return {}
    return {match[1] or match[3]: match[2] or match[4] or match[1] for match in matches if match}


def _codes_first(pairs: dict[str, str]) -> dict[str, str]:
    """Yes=1 is 1=Yes."""
    numbered = all(label.lstrip("-").isdigit() and code[0].isalpha() for code, label in pairs.items())
    return (
        {label: code for code, label in pairs.items()} if numbered and len(set(pairs.values())) == len(pairs) else pairs
    )


def _missing_codes(text: str, own_code: str) -> list[str]:
    """A list of codes and ranges or, on the row of one code, a yes."""
    if own_code and text.casefold() in ("", "0", "no", "n", "false"):
        return []
    if own_code and (is_affirmative(text) or text.casefold() == "x"):
        return [own_code]
    if text[:1].isalpha() and (is_affirmative(text) or is_negative(text) or text.casefold() == "none"):
        return []  # it says whether there are missing values, and is no code
    if "=" in text:
        return list(_codes_first(_pairs(text)))
    codes: list[str] = []
    for item in filter(None, map(str.strip, _BETWEEN_CODES.split(re.sub(r"(?<=\d) ?\([^()]*\)", "", text)))):
        if (span := _RANGE.fullmatch(item)) and abs(int(span[2]) - int(span[1])) <= _LONGEST_RANGE:
            low, high = sorted(map(int, span.groups()))
            codes += map(str, range(low, high + 1))
        elif not span and (explained := _EXPLAINED_CODE.fullmatch(item)):
            codes += [item, explained[1]]
        else:
            codes.append(item)
    return codes


def as_sheet(entries: Iterable[Entry]) -> pd.DataFrame:
    """A plain codebook with a row for each code, which `sheet_entries` reads back."""
    rows = []
    for entry in entries:
        kind = "select_multiple" if entry.multiple else "select_one" if entry.closed else ""
        for code, label in entry.values.items() or [("", "")]:
            rows.append((entry.name, entry.label, kind, code, label, "yes" * entry.conditional))
    return pd.DataFrame(rows, columns=["variable", "label", "type", "code", "value_label", "conditional"])
