"""Sort an XLSForm's rows into those that run, those dropped to protect respondents, and those that cannot run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from hiddenpop.collect.questionnaire.sheets import Rows
from hiddenpop.collect.questionnaire.xpath.expressions import Expression, Literal
from hiddenpop.collect.questionnaire.xpath.functions import is_anchored
from hiddenpop.collect.questionnaire.xpath.parsing import calls, parse
from hiddenpop.errors import InputError, count, name_rows, quote
from hiddenpop.results import Note

Row = dict[str, str]

_SUPPORTED = re.compile(
    r"text|string|barcode|integer|int|decimal|range|date|time|date ?[tT]ime|note|calculate|hidden|acknowledge|"
    r"start|end|today|csv-external|(begin|end)[ _](group|repeat)|rank \S+|"
    r"select[ _](one|multiple)(_from_file \S+\.csv| \S+( or[ _]other)?)"
)
_IDENTIFYING = re.compile(
    r"(hidden )?(deviceid|imei|subscriberid|simserial|simid|phonenumber|username|email|audit|"
    r"(start-|background-)?geo\w+|gps|location|image|photo|audio|background-audio|video|file)"
)
_OTHER_SPELLINGS = {r"hidden \w+$": "hidden", r"select_one_external\b": "select_one"}
_EXPRESSIONS = re.compile(
    r"(bind::?)?(relevant|relevance|constraint|calculat(e|ion)|choice.filter|repeat.count|required|read.?only)"
)
_MEDIA = re.compile(r"media|image|audio|video|big-image")
_STRAIGHT_QUOTES = str.maketrans("‘’“”", "''\"\"")  # as pyxform makes them


@dataclass
class Screened:
    sheets: dict[str, Rows]  # a row that is left out stays as an empty value, so that references to it still work
    unsupported: list[str] = field(default_factory=list)  # a message for each fault
    left_out: dict[str, str] = field(default_factory=dict)  # by name: where and why
    notes: list[Note] = field(default_factory=list)
    files: set[str] = field(default_factory=set)  # the CSV files that it needs, without their endings


def _kind(row: Row) -> str:
    kind = " ".join(row.get("type", "").split())
    if _IDENTIFYING.fullmatch(kind):
        return kind
    for written, usual in _OTHER_SPELLINGS.items():
        kind = re.sub(f"^{written}", usual, kind)
    return kind


def _expressions(row: Row, faults: list[str]) -> Iterator[Expression]:
    for column, cell in row.items():
        if _EXPRESSIONS.fullmatch(column) or (column == "default" and re.search(r"\w\(|\$\{", cell)):
            try:
                yield parse(cell.translate(_STRAIGHT_QUOTES))
            except InputError as error:
                faults.append(f"in {column}, {error}")


def _written_arguments(expressions: list[Expression], function: str, place: int) -> list[str]:
    arguments = (call.arguments[place] for expression in expressions for call in calls(expression, function))
    return [str(argument.value) for argument in arguments if isinstance(argument, Literal)]


def _files_needed(row: Row, expressions: list[Expression]) -> list[str]:
    names = _written_arguments(expressions, "pulldata", 0) + re.findall(r"_from_file (\S+\.csv)$", _kind(row))
    names += [row.get("name", "")] * (_kind(row) == "csv-external")
    return [name.removesuffix(".csv") for name in names]


def _examine(row: Row, has_file: Callable[[str], bool]) -> tuple[list[str], list[Expression]]:
    """Why a row cannot run, and those of its expressions that can."""
    kind = _kind(row)
    faults = [] if _SUPPORTED.fullmatch(kind) or not kind else [f"the type {quote(kind)} is not supported"]
    if "search(" in row.get("appearance", ""):
        faults.append("search() is not supported, but select_one_from_file with a choice_filter does the same")
    expressions = list(_expressions(row, faults))
    missing = (name for name in _files_needed(row, expressions) if not has_file(name))
    faults += [
        f"it needs the file {quote(name + '.csv')}, beside the form or in a media folder there" for name in missing
    ]
    return faults, expressions


def screen(source: str, sheets: dict[str, Rows], has_file: Callable[[str], bool]) -> Screened:
    kept: Rows = {}
    found, depth, reason = Screened(sheets | {"survey": kept}), 0, ""
    for number, row in sheets["survey"].items():
        kind, where = _kind(row), f"{source}, sheet survey, row {number} ({row.get('name', 'no name')})"
        opens, closes = bool(re.match("begin[ _]", kind)), bool(re.match("end[ _]", kind))
        is_private = bool(_IDENTIFYING.fullmatch(kind))
        faults, expressions = ([], []) if is_private else _examine(row, has_file)
        found.unsupported += [f"{where}: {fault}." for fault in faults]
        if is_private:
            reason = f"{where}: {kind} could identify or locate a respondent."
            found.notes.append(Note(f"Dropped: {reason}", warning=True, kind="form-dropped"))
        elif faults and not depth:
            reason = f"{where}: {faults[0]}."
        if not (depth or faults or is_private):
            kept[number] = row | ({"type": kind} if kind else {})
            found.files.update(_files_needed(row, expressions))
            found.notes += _pattern_notes(where, expressions)
        elif "name" in row and not closes:
            kept[number] = {"type": "hidden", "name": row["name"], "bind::left_out": "yes"}
            found.left_out[row["name"]] = reason
        if depth or faults:  # a refused group takes its contents with it
            depth += opens - closes
    _drop_media(found)
    return found


def _pattern_notes(where: str, expressions: list[Expression]) -> Iterator[Note]:
    for pattern in _written_arguments(expressions, "regex", 1):
        if not is_anchored(pattern):
            yield Note(
                f"{where}: {quote(pattern)} must match the whole answer, as in ODK Collect.", kind="form-pattern"
            )


def _drop_media(found: Screened) -> None:
    for name in ("survey", "choices"):
        rows = found.sheets[name]
        if media := [number for number, row in rows.items() if any(map(_MEDIA.match, row))]:
            summary = f"Pictures and sound are not shown, in {count(len(media), 'row')} of {name}."
            found.notes.append(Note(summary, name_rows(media), warning=True, kind="form-media"))
        found.sheets[name] = {
            number: {column: cell for column, cell in row.items() if not _MEDIA.match(column)}
            for number, row in rows.items()
        }
