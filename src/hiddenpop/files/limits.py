"""The largest input that is read. docs/input.md states the same figures."""

from __future__ import annotations

from hiddenpop.errors import InputError

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 1_000_000_000
ROWS = 1_000_000
COLUMNS = 5_000
CELLS = 50_000_000
_STRIDE = 256  # bytes of empty rows dropped at a time, so as many empty rows may be left


def check_shape(source: str, rows: int, columns: int) -> None:
    for what, found, limit in (("columns", columns, COLUMNS), ("rows", rows, ROWS), ("cells", rows * columns, CELLS)):
        if found > limit:
            raise InputError(
                f"{source} has more than {limit:,} {what}, which is the limit. "
                "Save only the rows and columns that the analysis needs."
            )


def check_text(source: str, data: bytes) -> None:
    """Count lines and separators, to refuse a huge text before it is parsed. Empty rows at its end do not count."""
    end = len(data)
    while end and not data[max(end - _STRIDE, 0) : end].strip(b",;\t\r\n \0"):
        end = max(end - _STRIDE, 0)
    lines = max(data.count(mark, 0, end) for mark in (b"\n", b"\r"))
    cells = max(data.count(mark, 0, end) for mark in (b",", b";", b"\t")) if end > CELLS else lines
    check_shape(source, max(lines - _STRIDE, 0), 1)
    # A quoted name may hold separators, so the header is refused here only at twice the limit.
    first = data[:10_000_000].replace(b"\r", b"\n").partition(b"\n")[0]
    check_shape(source, 0, max(map(first.count, (b",", b";", b"\t"))) // 2)
    if cells > CELLS:
        check_shape(source, cells // COLUMNS + 1, COLUMNS)
