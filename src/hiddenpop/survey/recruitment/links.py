"""Link each respondent to their recruiter, through ids, coupons or lineage codes. All are compared as text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hiddenpop.errors import Problems, count, listing, name_rows, quote
from hiddenpop.files.formats import rdsat
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.recruitment.checks import marked_seeds
from hiddenpop.survey.recruitment.codes import SEED_MARKS, loose, may_mean_none, means_none, mentions, without_site
from hiddenpop.survey.recruitment.lineage import link_lineage, own_codes

_ROUNDED = re.compile(r"(.*: )?\d([.,]\d+)?e\+\d+", re.IGNORECASE)
_MOST_SITES = 100
_MOST_TRIED = 500
_NEARLY_ALL = 0.9
_BEYOND_CHANCE = 10  # clashes; fewer could be told apart by any question


def _grouped(cells: Iterable[tuple[int, str]]) -> dict[str, list[int]]:
    people: dict[str, list[int]] = {}
    for person, code in cells:
        if code:
            people.setdefault(code, []).append(person)
    return people


def _shared(table: Table, people: Mapping[str, list[int]]) -> str:
    cases = (f"{quote(code)} in {name_rows(table.rows[rows])}" for code, rows in people.items())
    return listing(cases, separator="; ")


def link(table: Table, roles: Roles, problems: Problems, *, offer_site: bool = False) -> tuple[list[int], list[Note]]:
    """Each row's recruiter as a row index, or -1 for a seed. `offer_site` is for callers that have `site`."""
    for name in roles.identifiers():
        _refuse_rounded(table, table[name], problems)
    held = table[roles.recruiter or roles.lineage or roles.coupon or ""]
    ids = table[roles.id] if roles.id else None
    by_id = _grouped(enumerate(ids.cells())) if ids else {}
    if roles.lineage:
        codes = own_codes(held, ids)
        owners, fillers = _grouped(enumerate(codes)), set[str]()
    elif roles.recruiter:
        owners, fillers = by_id, set()
    else:
        owners, fillers = _issuers(table, held, roles.coupons)
    if offer_site and (advice := site_advice(table, _clashes(by_id, owners, None if roles.lineage else held))):
        problems.add(advice)
        return [-1] * len(table), []
    if ids and len(by_id) < len(table):
        check_ids(table, ids, problems)
    marked = marked_seeds(table)
    if roles.lineage:
        parent, notes = link_lineage(table, held, codes, marked, problems)
        return parent, notes + (_check_lineage(table, owners, parent, problems) if held is not ids else [])

    codes, notes = _resolve(table, held, owners, fillers)
    seeds_hold_coupons = table.form == rdsat.FORM and "" not in codes
    notes += _free_own_recruiters(table, codes, owners, None if seeds_hold_coupons else ids, marked)
    holders = _grouped((person, code) for person, code in enumerate(codes) if code in owners)
    unknown = np.array([bool(code) and code not in owners for code in codes])
    if unknown.any() and not holders and len(table) > 1:
        cause = "nothing here matches " + ("an id" if roles.recruiter else "an issued coupon")
        remedy = f"Check that the right columns were taken ({roles.describe()}), and that both write codes alike."
        problems.add(table.cell_problem(held, unknown, cause, remedy))
    elif (unexplained := unknown if marked is None else unknown & ~marked).any():
        notes.append(
            _unknown_note(table, held, unexplained, owners, by_id=bool(roles.recruiter), usual=seeds_hold_coupons)
        )
    if not roles.recruiter:
        notes += _check_coupons(table, held, owners, holders, problems)
    return [owners[code][0] if code in owners else -1 for code in codes], notes


def _clashes(by_id: Mapping[str, list[int]], owners: Mapping[str, list[int]], held: Column | None) -> list[list[int]]:
    """The rows that share each id or, if none do, each coupon that was redeemed."""
    if shared_ids := [people for people in by_id.values() if len(people) > 1]:
        return shared_ids
    return [people for code in (held.texts if held else owners) if len(people := owners.get(code, [])) > 1]


def _free_own_recruiters(
    table: Table, codes: list[str], owners: Mapping[str, list[int]], ids: Column | None, marked: np.ndarray | None
) -> list[Note]:
    """Blank the codes of seeds who name themselves. Beside blank seeds, a single such row is a slip, and stays."""
    self_named = np.array([owners.get(code) == [person] for person, code in enumerate(codes)])
    strays = [person for person, code in enumerate(codes) if code and code not in owners]
    if ids and strays and all(ids.codes[p] >= 0 and ids.texts[ids.codes[p]] == codes[p] for p in strays):
        self_named[strays] = True  # their own id stands in for a coupon
    mixed = "" in codes
    if marked is not None and (self_named & marked).any():
        self_named, mixed = self_named & marked, False
    elif self_named.sum() <= mixed:
        return []
    for person in np.flatnonzero(self_named):
        codes[person] = ""
    summary = f"{count(self_named.sum(), 'respondent')} named themselves as their recruiter, and counted as seeds."
    if mixed:
        summary += " Other seeds are recorded otherwise, so check that these are seeds."
    return [Note(summary, name_rows(table.rows[self_named]), warning=mixed, kind="self-recruited")]


def _check_lineage(table: Table, owners: Mapping[str, list[int]], parent: list[int], problems: Problems) -> list[Note]:
    shared = {code: people for code, people in owners.items() if len(people) > 1}
    recruiters = set(parent)
    if disputed := {code: people for code, people in shared.items() if recruiters.intersection(people)}:
        problems.add(
            f"{table.source}: several respondents have one code, so the recruiter of those who extend it is unknown "
            f"({_shared(table, disputed)}). Give each their own. "
            "With ten seeds or more, number the seeds 01, 02 and so on."
        )
    return _reused_notes(table, shared)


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
            f"If sites reuse ids, use {setting('site')}."
        )


def _issuers(table: Table, held: Column, slots: Iterable[str]) -> tuple[dict[str, list[int]], set[str]]:
    """Who handed out each code; and the placeholders that fill empty slots, which are no codes."""
    listed = _grouped(cell for slot in slots for cell in enumerate(table[slot].cells()))
    redeemed = Counter(held.cells())
    fillers = set()
    for code, people in listed.items():
        if len(people) == 1:
            filler = redeemed[code] != 1 and len(code) < 5 and loose(code) in SEED_MARKS
        else:
            repeats_in_rows = len(people) - len(set(people))
            filler = means_none(code) or repeats_in_rows > 2 or (len(people) > 2 and may_mean_none(code))
        if filler:
            fillers.add(code)
    issuers = {code: people if len(people) == 1 else sorted(set(people)) for code, people in listed.items()}
    for code in fillers:
        del issuers[code]
    return issuers, fillers


def _resolve(
    table: Table, held: Column, owners: Mapping[str, list[int]], fillers: set[str]
) -> tuple[list[str], list[Note]]:
    """Each row's code as its owner writes it; empty for a seed."""
    resolved = {text: text for text in held.texts if text in owners}
    strays = [text for text in held.texts if text not in owners]
    spellings: dict[str, list[str]] = {}
    for code in owners if strays else ():
        spellings.setdefault(loose(code), []).append(code)
    # Where other seeds are blank, a lone 99 is more likely a recruiter who is not in the file.
    no_blanks = (held.codes >= 0).all()
    uses = dict(zip(held.texts, held.frequencies(), strict=True)) if strays else {}
    placeholders = set(fillers)
    for text in strays:
        alike = spellings.get(loose(text), [])
        if len(alike) == 1:
            resolved[text] = alike[0]
        elif text in fillers or means_none(text) or (may_mean_none(text) and (no_blanks or uses[text] > 3)):
            resolved[text] = ""
            placeholders.add(text)
        else:
            resolved[text] = text
    cells = held.cells()
    codes = [resolved.get(text, "") for text in cells]
    notes = []
    if unusual := sorted({without_site(text) for text in placeholders if loose(text) not in SEED_MARKS}):
        summary = "A placeholder was read as no coupon or no recruiter. Those who came with it are seeds."
        notes.append(Note(summary, listing(map(quote, unusual)), kind="placeholder"))
    respelt = np.array([bool(code) and code != text for code, text in zip(codes, cells, strict=True)])
    if respelt.any():
        summary = f"{count(respelt.sum(), 'link was', 'links were')} matched by overlooking letter case or a '.0'."
        notes.append(Note(summary, table.cite(held, respelt), kind="links-respelt"))
    marked = np.array([loose(code) in SEED_MARKS for code in codes])
    if marked.any():
        summary = "A code that often marks a seed is also in real use here, so it was taken as a link."
        notes.append(Note(summary, table.cite(held, marked), warning=True, kind="seed-mark-in-use"))
    return codes, notes


def _unknown_note(
    table: Table, held: Column, unknown: np.ndarray, owners: Mapping[str, list[int]], *, by_id: bool, usual: bool
) -> Note:
    """`usual` is for a format in which a seed has a coupon that nobody issued."""
    who = count(unknown.sum(), "respondent")
    cause = "named a recruiter who is not in the file" if by_id else "came with a coupon that was never issued"
    summary = f"{who} {cause}, and counted as seeds. That is right only if the study team invited them."
    unpadded = {code.lstrip("0") for code in owners}
    if any(held.texts[code].lstrip("0") in unpadded for code in held.codes[unknown]):
        summary += " Some would match but for leading zeros, which a spreadsheet may have removed."
    elif usual:
        summary = f"{who} came with a coupon that was never issued, which is how RDSAT marks a seed."
        return Note(summary, table.cite(held, unknown), kind="never-issued")
    detail = table.cite(held, unknown)
    strays = {text for code in held.codes[unknown] if len(text := held.texts[code]) > 3}
    for name, column in table.columns.items() if len(strays) > 1 and not by_id else ():
        if column is not held and len(strays.intersection(column.texts)) > len(strays) / 2:
            detail += f"; most are in the column {quote(name)}, which may belong in {setting('coupons')}"
            break
    return Note(summary, detail, warning=True, kind="never-issued")


def _check_coupons(
    table: Table, held: Column, issuers: Mapping[str, list[int]], holders: Mapping[str, list[int]], problems: Problems
) -> list[Note]:
    notes = []
    twice_issued = {code: people for code, people in issuers.items() if len(people) > 1}
    if disputed := {code: people for code, people in twice_issued.items() if code in holders}:
        remedy = "Leave it in the true recruiter's row only."
        commonest = max(disputed, key=lambda code: len(disputed[code]))
        if len(disputed[commonest]) > 2:
            code = without_site(commonest)
            fix = setting("missing_values", [f"{held.name}={code}"])
            remedy = f"If {quote(code)} stands for no coupon, give {fix}. If not: {remedy}"
        problems.add(
            f"{table.source}: a redeemed coupon was issued by more than one respondent, so its recruiter is "
            f"unknown ({_shared(table, disputed)}). {remedy}"
        )
    elif twice_issued:
        summary = (
            f"{count(len(twice_issued), 'coupon is', 'coupons are')} listed as issued by more than one "
            "respondent. None was redeemed, so no link is affected."
        )
        notes.append(Note(summary, _shared(table, twice_issued), kind="issued-twice"))
    return notes + _reused_notes(table, {code: people for code, people in holders.items() if len(people) > 1})


def _reused_notes(table: Table, reused: Mapping[str, list[int]]) -> list[Note]:
    if not reused:
        return []
    summary = (
        f"{count(len(reused), 'coupon was', 'coupons were')} redeemed twice or more. Each holder was kept, "
        "as a recruit of the issuer. Check that they are different people."
    )
    return [Note(summary, _shared(table, reused), warning=True, kind="redeemed-twice")]


def site_advice(table: Table, clashes: Sequence[Sequence[int]]) -> str:
    """Name the column that tells apart the rows which share each code; empty if none does."""
    tried = clashes[:: max(1, len(clashes) // _MOST_TRIED)]
    fitting = []
    for name, column in table.columns.items():
        named_site = mentions("site", name)
        if len(clashes) < (2 if named_site else _BEYOND_CHANCE):
            continue
        if not 1 < len(column.texts) <= (_MOST_SITES if named_site else 2 * max(map(len, tried))):
            continue
        parted = np.mean([len(set(column.codes[rows].tolist()) - {-1}) == len(rows) for rows in map(list, tried)])
        if parted >= _NEARLY_ALL:
            fitting.append((not named_site, -parted, len(column.texts), name))
    if not fitting:
        return ""
    name = min(fitting)[-1]
    return (
        f"{table.source}: {count(len(clashes), 'id or coupon is', 'ids or coupons are')} used by several respondents, "
        f"who differ in {quote(name)}. If sites reused them, link each site alone with {setting('site', name)}."
    )
