"""Load an XLSForm, and find at once everything in it that would go wrong in an interview."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

from pyxform.errors import PyXFormError
from pyxform.xls2xform import convert

from hiddenpop.collect.questionnaire import attachments
from hiddenpop.collect.questionnaire.instance import Instance
from hiddenpop.collect.questionnaire.items import UNANSWERABLE
from hiddenpop.collect.questionnaire.screening import Screened, screen
from hiddenpop.collect.questionnaire.sheets import Rows, read_xlsform
from hiddenpop.collect.questionnaire.xform import ALWAYS, Form
from hiddenpop.errors import InputError, quote
from hiddenpop.results import Note


def load_form(path: Path, *, skip_unsupported: bool = False, eligible: str = "eligible") -> Form:
    """The row called `eligible` is never left out, nor is any that it depends on."""
    screened = _screened(path)
    if screened.unsupported and not skip_unsupported:
        raise InputError(*screened.unsupported, "Change these rows, or leave them out with --skip-unsupported.")
    form = _compiled(path, screened)
    if faults := [*(f"{path.name}: {fault}" for fault in _faults(form)), *_lost_inputs(form, screened, eligible)]:
        raise InputError(*faults)
    form.notes += [*_dead_ends(form, path.name), *_awkward_stops(form, path.name, eligible)]
    return form


def load_as_it_is(path: Path) -> Form:
    """Whatever runs of a form that people have answered already, even if it would now be refused."""
    return _compiled(path, _screened(path))


def attached_files(path: Path) -> list[Path]:
    """The CSV files that a form needs, wherever it finds them."""
    found = (attachments.find(path, name) for name in sorted(_screened(path).files))
    return [file for file in found if file]


def _screened(path: Path) -> Screened:
    notes: list[Note] = []
    screened = screen(path.name, read_xlsform(path, notes), lambda name: attachments.find(path, name) is not None)
    screened.notes += notes
    return screened


def _compiled(path: Path, screened: Screened) -> Form:
    notes = screened.notes + [
        Note(f"Left out: {fault}", warning=True, kind="form-left-out") for fault in screened.unsupported
    ]
    files = {name: attachments.find(path, name) for name in sorted(screened.files)}
    attached = {name: attachments.read_rows(file, notes) for name, file in files.items() if file}
    try:
        return Form(_xform(screened.sheets), attached, notes)
    except InputError as error:
        raise InputError(*(f"{path.name}: {problem}" for problem in error.problems)) from None


def _xform(sheets: dict[str, Rows]) -> str:
    """Empty rows are kept, so that pyxform's row numbers are the spreadsheet's."""
    form_settings = next(iter(sheets["settings"].values()), {})
    settings = {"form_id": "survey", "allow_choice_duplicates": "yes"}
    settings |= {key: form_settings[key] for key in ("default_language", "version") if key in form_settings}
    book: dict[str, object] = {"sheet_names": list(sheets)}
    for name, rows in (sheets | {"settings": {2: settings}}).items():
        book[name] = [rows.get(number, {}) for number in range(2, max(rows, default=1) + 1)]
        book[f"{name}_header"] = [dict.fromkeys(key for row in rows.values() for key in row)] if rows else []
    for number, row in sheets["survey"].items():
        if re.match(r"(select.multiple|rank) +\$\{", row.get("type", "")):
            raise InputError(f"row {number}: only a select_one can take its choices from a repeat's answers.")
    try:
        return str(convert(book).xform)
    except PyXFormError as error:
        raise InputError(str(error)) from None


def _faults(form: Form) -> Iterator[str]:
    for item in form.items:
        if item.kind == "range" and not (math.isfinite(sum(item.steps)) and item.steps[2]):
            yield f"the range {quote(item.name)} needs numbers for its start and end, and a step that is not 0."
        if item.choice_list in form.attached:
            columns = next(iter(form.attached[item.choice_list]), {})
            for column in (column for column in item.choice_columns if column not in columns):
                yield f"{quote(item.name)} needs a column {quote(column)}, and rows, in {item.choice_list}.csv."
        if item.kind in ("many", "rank"):
            names = (row.cell(item.choice_columns[0]) for row in form.all_choices(item))
            if spaced := next((name for name in names if len(name.split()) > 1), None):
                yield f"{quote(item.name)} has a choice called {quote(spaced)}. Take the space out of its name."
    try:
        if not Instance(form, {}).is_settled:
            yield "some calculations feed each other and never settle. Look for one that depends on itself."
    except RecursionError:
        yield "a choice's label or filter depends on itself."


def _lost_inputs(form: Form, screened: Screened, eligible: str) -> Iterator[str]:
    inputs = {found for item in form.named(eligible) for found in form.dependencies.inputs(item)}
    for name in sorted(item.name for item in inputs if item.left_out):
        yield (
            f"{screened.left_out[name]} It cannot be left out, since {quote(eligible)} needs {quote(name)} to tell "
            "who may take part. Change the form."
        )


def _dead_ends(form: Form, source: str) -> Iterator[Note]:
    for item in form.items:
        form.dependencies.read_by_rules(item, item.rules)
    for (item, rule), name in form.dependencies.dead_ends.items():
        yield Note(
            f"{source}: in {quote(item.name)} ({rule}), there is no row or column {quote(name)}, so it is blank.",
            warning=True,
            kind="form-unknown-name",
        )


def _awkward_stops(form: Form, source: str, eligible: str) -> Iterator[Note]:
    """Required notes that hide questions from everyone, or keep someone from the page that erases their answers."""
    inputs = {found for item in form.named(eligible) for found in form.dependencies.inputs(item)}
    for place, note in enumerate(form.items):
        if note.kind != "note" or "required" not in note.rules:
            continue
        later = [item for item in form.items[place + 1 :] if not item.children and item.kind not in UNANSWERABLE]
        condition = next((item for item in (note, *note.above()) if "relevant" in item.rules), note)
        start = f"{source}: the required note {quote(note.name)} stops people before"
        hidden = [item for item in later if condition in item.above()]
        if hidden and note.rules["required"] is ALWAYS:
            yield Note(
                f"{start} {quote(hidden[0].name)}, which nobody can reach. Is it meant to?",
                warning=True,
                kind="form-unreachable",
            )
        elif needed := [item for item in later if item in inputs]:
            yield Note(
                f"{start} {quote(needed[0].name)}, which {quote(eligible)} needs. Whoever it stops is never found "
                f"ineligible, so their answers are not erased. If it is a criterion, leave it to {quote(eligible)}.",
                warning=True,
                kind="form-criterion",
            )
