"""Read an XLSForm's sheets, and list every row that this service cannot or will not run."""

from __future__ import annotations

import re
from pathlib import Path

from hiddenpop.collect.questionnaire.expressions import faults
from hiddenpop.errors import InputError, count, name_rows, quote
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.formats.workbook import is_workbook, read_sheets
from hiddenpop.files.read import read_bytes
from hiddenpop.results import Note

Rows = dict[int, dict[str, str]]  # by row number: the filled cells

MOST_ROWS = {"survey": 3000, "choices": 20_000, "settings": 10}
_LARGEST_FILE = 20_000_000
_SUPPORTED = re.compile(
    r"text|string|integer|int|decimal|date|note|calculate|hidden|acknowledge|start|end|today|"
    r"(begin|end)[ _](group|repeat)|select[ _](one|multiple) [^\s$]+( or[ _]other)?"
)
_IDENTIFYING = re.compile(
    r"deviceid|subscriberid|simserial|phonenumber|username|email|audit|(start-|background-)?geo\w+|gps|location"
)
_EXPRESSIONS = (
    "relevant",
    "relevance",
    "constraint",
    "calculation",
    "choice_filter",
    "repeat_count",
    "required",
    "read_only",
)
_MEDIA = re.compile(r"media|image|audio|video|big-image")


def read_xlsform(path: Path) -> dict[str, Rows]:
    data = read_bytes(path, _LARGEST_FILE)
    grids = (
        {name.strip().lower(): grid for name, grid in read_sheets(path.name, data).items()} if is_workbook(data) else {}
    )
    if "survey" not in grids:
        raise InputError(f"{path.name} is not an XLSForm: a workbook with a sheet called survey.")
    sheets = {}
    for name, most in MOST_ROWS.items():
        header, *cells = [[cell_text(cell).strip() for cell in row] for row in grids.get(name, [[]])]
        header = [
            head + mark + language
            for head, mark, language in (
                re.sub(r"^[^:]+", lambda h: h[0].lower(), cell).partition("::") for cell in header
            )
        ]
        rows = {
            number: {key: cell for key, cell in zip(header, row, strict=False) if key and cell}
            for number, row in enumerate(cells, 2)
        }
        sheets[name] = {number: row for number, row in rows.items() if row}
        if len(sheets[name]) > most:
            raise InputError(f"{path.name}, sheet {name} has over {most:,} rows, which is the limit.")
    return sheets


def _objections(row: dict[str, str]) -> list[str]:
    kind = " ".join(row.get("type", "").split())
    if _IDENTIFYING.fullmatch(kind):
        return [f"{kind} is refused, because it could identify or locate a respondent"]
    found = [] if _SUPPORTED.fullmatch(kind) or not kind else [f"the type {quote(kind)} is not supported"]
    if re.fullmatch("begin[ _]repeat", kind) and "repeat_count" not in row:
        found.append("a repeat needs a repeat_count")
    if "trigger" in row:
        found.append("triggers are not supported")
    if "search(" in row.get("appearance", "") or "randomize" in row.get("parameters", ""):
        found.append("searched and shuffled choices are not supported")
    expressions = [*_EXPRESSIONS, *(["default"] if re.search(r"\w\(|\$\{", row.get("default", "")) else [])]
    return found + [f"in {column}, {fault}" for column in expressions if column in row for fault in faults(row[column])]


def screen(source: str, sheets: dict[str, Rows], *, skip_unsupported: bool) -> tuple[dict[str, Rows], list[Note]]:
    """The sheets that can run. A row that is left out stays as an empty value, so that references to it still work."""
    refused, kept, depth = [], {}, 0
    for number, row in sheets["survey"].items():
        kind = row.get("type", "")
        opens, closes = bool(re.match("begin[ _]", kind)), bool(re.match("end[ _]", kind))
        objections = _objections(row)
        refused += [
            f"{source}, sheet survey, row {number} ({row.get('name', 'no name')}): {why}." for why in objections
        ]
        if not (depth or objections):
            kept[number] = row
        elif "name" in row and not closes:
            kept[number] = {"type": "hidden", "name": row["name"], "bind::left_out": "yes"}
        depth += opens - closes if depth or objections else 0  # a refused group takes its contents with it
    if refused and not skip_unsupported:
        raise InputError(*refused, "Change these rows, or leave them out with --skip-unsupported.")
    notes = [Note(f"Left out: {problem}", warning=True) for problem in refused]
    for name, rows in (("survey", kept), ("choices", sheets["choices"])):
        if media := [number for number, row in rows.items() if any(map(_MEDIA.match, row))]:
            notes.append(
                Note(
                    f"Pictures and sound are not shown, in {count(len(media), 'row')} of {name}.",
                    name_rows(media),
                    warning=True,
                )
            )
    plain = {
        name: {n: {k: v for k, v in row.items() if not _MEDIA.match(k)} for n, row in rows.items()}
        for name, rows in (sheets | {"survey": kept}).items()
    }
    return plain, notes
