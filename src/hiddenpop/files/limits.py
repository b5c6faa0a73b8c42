"""The largest input that is read. docs/input.md states the same figures."""

from __future__ import annotations

from hiddenpop.errors import InputError

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 1_000_000_000
ROWS = 1_000_000
COLUMNS = 5_000
CELLS = 50_000_000


def check_shape(source: str, rows: int, columns: int) -> None:
    for what, found, limit in (("columns", columns, COLUMNS), ("rows", rows, ROWS), ("cells", rows * columns, CELLS)):
        if found > limit:
            raise InputError(
                f"{source} has more than {limit:,} {what}, which is the limit. "
                "Save only the rows and columns that the analysis needs."
            )
