"""The rows of an assembled table that cannot be respondents: the rejected, and those whose ids collide."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, name_rows, quote
from hiddenpop.files.formats.field_apps import rejected_rows
from hiddenpop.files.table import Table, rows_and_files
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.assembly.matching import REJECTED, account
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.recruitment.codes import loose, may_mean_none

REASON = "Rejected or deleted"


def accepted_rows(table: Table) -> Table:
    """The table with no rejected row, and a note if it had any."""
    rejected = rejected_rows(table)
    if rejected.all() and len(table):
        raise InputError(f"Every row of {table.source} is marked as rejected or deleted. Export it again.")
    if not rejected.any():
        return table
    summary = f"{count(rejected.sum(), 'row is', 'rows are')} marked as rejected or deleted, and left out."
    note = Note(summary, name_rows(table.rows[rejected]), kind="rejected", subject=table.source)
    return replace(table.take(np.flatnonzero(~rejected)), notes=(*table.notes, note))


def with_links_kept(table: Table, accepted: Table, roles: Roles) -> tuple[Table, np.ndarray, list[pd.DataFrame]]:
    """The accepted rows, and the rejected that recruited them; which those are; and the account of the rejected."""
    if accepted is table:
        return table, np.zeros(len(table), dtype=bool), []
    rejected = rejected_rows(table)
    kept = _with_recruiters(table, roles, ~rejected)
    spared = (*roles.identifiers(), roles.site, roles.date)
    columns = {name: column if name in spared else column.blanked(rejected) for name, column in table.columns.items()}
    ids = roles.id or roles.coupon or roles.lineage
    listed = pd.DataFrame(account(table, table[ids] if ids else None))
    listed = listed.assign(status=REJECTED, detail=np.where(kept, "kept only as a link", ""))[rejected]
    linked = replace(table, columns=columns, notes=accepted.notes).take(np.flatnonzero(kept))
    return linked, rejected[kept], [listed]


def _with_recruiters(table: Table, roles: Roles, accepted: np.ndarray) -> np.ndarray:
    """A rejected row stays if someone who stays points to it, and to no other row."""
    sites = table[roles.site].cells() if roles.site else [""] * len(table)

    def codes(name: str | None) -> list[tuple[str, str]]:
        cells = table[name].cells() if name else [""] * len(table)
        return [(site.casefold(), loose(cell)) for site, cell in zip(sites, cells, strict=True)]

    def pointed_to(row: int) -> list[tuple[str, str]]:
        site, code = came_from[row]
        if roles.lineage:
            return [(site, code[:end]) for end in range(1, len(code))]
        return [] if not code or may_mean_none(code) else [(site, code)]

    came_from = codes(roles.lineage or roles.recruiter or roles.coupon)
    holder: dict[tuple[str, str], int] = {}
    for held in map(codes, roles.coupons or [roles.lineage or roles.id]):
        for row, code in enumerate(held):
            if accepted[row] or code not in holder:
                holder[code] = row
    kept, waiting = accepted.copy(), np.flatnonzero(accepted).tolist()
    while waiting:
        for code in pointed_to(waiting.pop()):
            if code in holder and not kept[holder[code]]:
                kept[holder[code]] = True
                waiting.append(holder[code])
    return kept


def refuse_collisions(table: Table, roles: Roles, stack_as: str | None) -> None:
    """Without sites, one id in two stacked files would make two people one."""
    files, name = rows_and_files(table.rows)[1], roles.id or roles.lineage or roles.coupon
    if files is None or roles.site or not name:
        return
    ids = table[name].relabel(None if may_mean_none(text) else loose(text) for text in table[name].texts)
    pairs = pd.DataFrame({"id": ids.codes, "file": files})[ids.codes >= 0].drop_duplicates()
    colliding = np.isin(ids.codes, pairs.id[pairs.id.duplicated()])
    if not colliding.any():
        return
    cells = pd.DataFrame({key: column.codes[colliding] for key, column in table.columns.items() if key != stack_as})
    if cells.duplicated(keep=False).mean() > 0.5:
        remedy = "Their rows are the same, so the files overlap. Keep each respondent in one file."
    else:
        fix = setting("site", stack_as) if stack_as else setting("stack_as", "site")
        fix = setting("site") if not stack_as and table.find("site") else fix
        remedy = f"If each file is a site with its own ids, give {fix}. Otherwise correct the ids."
    raise InputError(
        f"The stacked files share values of {quote(name)} ({table.cite(table[name], colliding)}). {remedy}"
    )
