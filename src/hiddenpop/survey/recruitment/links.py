"""Link each respondent to their recruiter, through ids or coupons. Both are compared as text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from hiddenpop.errors import Problems, count, listing, name_rows, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.results import Note
from hiddenpop.survey.columns import Roles

SEED_MARKS = frozenset(["seed", "0", "-1", "none", "-"])
_ROUNDED = re.compile(r"(.*: )?\d([.,]\d+)?e\+\d+", re.IGNORECASE)
_AS_FLOAT = re.compile(r"((?:.*: )?-?\d+)[.,]0+")  # a code may have its site in front


def loose(code: str) -> str:
    """A code without what typing and spreadsheets add: letter case, and the ".0" of a float."""
    whole = _AS_FLOAT.fullmatch(code)
    return whole[1] if whole else code.casefold()


def _grouped(cells: Iterable[tuple[int, str]]) -> dict[str, list[int]]:
    people: dict[str, list[int]] = {}
    for person, code in cells:
        if code:
            people.setdefault(code, []).append(person)
    return people


def _shared(table: Table, people: Mapping[str, list[int]]) -> str:
    cases = (f"{quote(code)} in {name_rows(table.rows[rows])}" for code, rows in people.items())
    return listing(cases, separator="; ")


def link(table: Table, roles: Roles, problems: Problems) -> tuple[list[int], list[Note]]:
    """Each row's recruiter as a row index, or -1 for a seed."""
    for name in dict.fromkeys(roles.identifiers()):
        _refuse_rounded(table, table[name], problems)
    if roles.id:
        check_ids(table, table[roles.id], problems)
    held = table[roles.recruiter or roles.coupon or ""]
    if roles.recruiter:
        owners = _grouped(enumerate(table[roles.id or ""].cells()))
    else:
        owners = _issuers(table, held, roles.coupons)
    codes, notes = _resolve(table, held, owners)
    holders = _grouped((person, code) for person, code in enumerate(codes) if code in owners)
    unknown = np.array([bool(code) and code not in owners for code in codes])
    if unknown.any() and not holders and len(table) > 1:
        cause = "nothing here matches " + ("an id" if roles.recruiter else "an issued coupon")
        remedy = f"Check that the right columns were taken ({roles.describe()}), and that both write codes alike."
        problems.add(table.cell_problem(held, unknown, cause, remedy))
    elif unknown.any():
        notes.append(_unknown_note(table, held, unknown, owners, by_id=bool(roles.recruiter)))
    if not roles.recruiter:
        notes += _check_coupons(table, owners, holders, problems)
    return [owners[code][0] if code in owners else -1 for code in codes], notes


def _refuse_rounded(table: Table, column: Column, problems: Problems) -> None:
    rounded = column.spread([bool(_ROUNDED.fullmatch(text)) for text in column.texts]) == 1
    if rounded.any():
        cause = "long codes have been stored as numbers and rounded, so their last digits are lost"
        problems.add(table.cell_problem(column, rounded, cause, "Go back to the original, and keep them as text."))


def check_ids(table: Table, ids: Column, problems: Problems) -> None:
    where = f"{table.source}, column {quote(ids.name)}"
    if (ids.codes < 0).any():
        problems.add(f"{where}: no id in {name_rows(table.rows[ids.codes < 0])}. Give each respondent an id.")
    if repeated := {code: rows for code, rows in _grouped(enumerate(ids.cells())).items() if len(rows) > 1}:
        problems.add(
            f"{where}: duplicate ids ({_shared(table, repeated)}). "
            "Give each respondent their own id, or remove the row that was entered twice. "
            "If sites reuse ids, use --site."
        )


def _issuers(table: Table, held: Column, slots: Iterable[str]) -> dict[str, list[int]]:
    """Who handed out each code. A seed's mark that fills empty slots is no code."""
    listed = _grouped(cell for slot in slots for cell in enumerate(table[slot].cells()))
    redeemed = Counter(held.cells())
    return {
        code: sorted(set(people))
        for code, people in listed.items()
        if loose(code) not in SEED_MARKS or len(people) == redeemed[code] == 1
    }


def _resolve(table: Table, held: Column, owners: Mapping[str, list[int]]) -> tuple[list[str], list[Note]]:
    """Each row's code as its owner writes it; empty for a seed."""
    resolved = {text: text for text in held.texts if text in owners}
    strays = [text for text in held.texts if text not in owners]
    spellings: dict[str, list[str]] = {}
    for code in owners if strays else ():
        spellings.setdefault(loose(code), []).append(code)
    for text in strays:
        alike = spellings.get(loose(text), [])
        resolved[text] = alike[0] if len(alike) == 1 else "" if loose(text) in SEED_MARKS else text
    cells = held.cells()
    codes = [resolved.get(text, "") for text in cells]
    notes = []
    respelt = np.array([bool(code) and code != text for code, text in zip(codes, cells, strict=True)])
    if respelt.any():
        summary = f"{count(respelt.sum(), 'link was', 'links were')} matched by overlooking letter case or a '.0'."
        notes.append(Note(summary, table.cite(held, respelt)))
    marked = np.array([loose(code) in SEED_MARKS for code in codes])
    if marked.any():
        summary = "A code that often marks a seed is also in real use here, so it was taken as a link."
        notes.append(Note(summary, table.cite(held, marked), warning=True))
    return codes, notes


def _unknown_note(
    table: Table, held: Column, unknown: np.ndarray, owners: Mapping[str, list[int]], *, by_id: bool
) -> Note:
    who = count(unknown.sum(), "respondent")
    cause = "named a recruiter who is not in the file" if by_id else "came with a coupon that was never issued"
    summary = f"{who} {cause}, and counted as seeds. That is right only if the study team invited them."
    unpadded = {code.lstrip("0") for code in owners}
    if any(held.texts[code].lstrip("0") in unpadded for code in held.codes[unknown]):
        summary += " Some would match but for leading zeros, which a spreadsheet may have removed."
    detail = table.cite(held, unknown)
    strays = {text for code in held.codes[unknown] if len(text := held.texts[code]) > 3}
    for name, column in table.columns.items() if len(strays) > 1 and not by_id else ():
        if column is not held and len(strays.intersection(column.texts)) > len(strays) / 2:
            detail += f"; most are in the column {quote(name)}, which may belong in --coupons"
            break
    return Note(summary, detail, warning=True)


def _check_coupons(
    table: Table, issuers: Mapping[str, list[int]], holders: Mapping[str, list[int]], problems: Problems
) -> list[Note]:
    notes = []
    twice_issued = {code: people for code, people in issuers.items() if len(people) > 1}
    if disputed := {code: people for code, people in twice_issued.items() if code in holders}:
        problems.add(
            f"{table.source}: a redeemed coupon was issued by more than one respondent, so its recruiter is "
            f"unknown ({_shared(table, disputed)}). Leave it in the true recruiter's row only."
        )
    elif twice_issued:
        summary = (
            f"{count(len(twice_issued), 'coupon is', 'coupons are')} listed as issued by more than one "
            "respondent. None was redeemed, so no link is affected."
        )
        notes.append(Note(summary, _shared(table, twice_issued)))
    if reused := {code: people for code, people in holders.items() if len(people) > 1}:
        summary = (
            f"{count(len(reused), 'coupon was', 'coupons were')} redeemed twice or more. Each holder was kept, "
            "as a recruit of the issuer. Check that they are different people."
        )
        notes.append(Note(summary, _shared(table, reused), warning=True))
    return notes
