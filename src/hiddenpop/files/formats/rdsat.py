"""The RDSAT format.

Line 1 is the word RDS. Line 2 gives the number of respondents, the number of coupon columns, the
code for missing values, and the names of the extra variables. Each later line holds an id, a
network size, the coupon redeemed, the coupons issued and the extra variables.
"""

from __future__ import annotations

import re
from dataclasses import replace

from hiddenpop.errors import InputError, Problems, name_rows, quote
from hiddenpop.files import limits
from hiddenpop.files.formats.delimited import lines
from hiddenpop.files.formats.grid import build_table
from hiddenpop.files.table import Table
from hiddenpop.results import Note

FORM = "RDSAT"
ID, DEGREE, COUPON, ISSUED = "id", "network.size", "own.coupon", "coupon."

_FIRST_LINE = re.compile(r'\s*"?rds"?[ \t,;]*[\r\n]', re.IGNORECASE)
_FIELD = re.compile(r'"([^"]*)"|([^\s,;]+)')


def is_rdsat(text: str) -> bool:
    return bool(_FIRST_LINE.match(text))


def read_rdsat(source: str, text: str) -> Table:
    split = ((number, [a or b for a, b in _FIELD.findall(line)]) for number, line in enumerate(lines(text), 1))
    rows = [row for row in split if row[1]][1:]
    head = rows[0][1] if rows else []
    if len(head) < 3 or not all(re.fullmatch(r"[0-9]{1,9}", field) for field in head[:2]):
        raise InputError(
            f"{source}, row 2: an RDSAT file's second line must give the number of respondents, "
            "the number of coupon columns and the missing-value code, then the variables' names."
        )
    announced, coupons, missing, extra = int(head[0]), int(head[1]), head[2], head[3:]
    limits.check_shape(source, announced, 3 + coupons + len(extra))
    fixed = [ID, DEGREE, COUPON, *(f"{ISSUED}{slot}" for slot in range(1, coupons + 1))]
    names = [*fixed, *(f"{name}.extra" if name in fixed else name for name in extra)]
    body = rows[1:]
    problems = Problems()
    if len(body) != announced:
        problems.add(
            f"{source}, row 2 announces {announced:,} respondents, but {len(body):,} follow. "
            "If none has been lost, correct the number."
        )
    if uneven := [number for number, cells in body if len(cells) != len(names)]:
        problems.add(
            f"{source}, {name_rows(uneven)}: expected {len(names)} fields (id, network size, own coupon, "
            f"{coupons} coupons and {len(extra)} variables). Write {quote(missing)} for a missing value."
        )
    problems.raise_any()
    # An id is never missing, so the code does not apply to it.
    blanked = [(n, [cells[0], *("" if cell == missing else cell for cell in cells[1:])]) for n, cells in body]
    table = build_table(source, FORM, [(rows[0][0], names), *blanked])
    note = Note(
        f"The RDSAT file's code for a missing value is {quote(missing)}, in every column.", kind="missing-codes"
    )
    return replace(table, notes=(*table.notes, note), decimal=".", roles={"id": ID, "degree": DEGREE})
