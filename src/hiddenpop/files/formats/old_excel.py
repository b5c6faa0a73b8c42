"""The error cells of an .xls file, from Microsoft's specifications [MS-CFB] and [MS-XLS]."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

_BOF, _EOF, _SHEET, _BOOLERR, _FORMULA = 0x809, 0x0A, 0x85, 0x205, 0x06
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_SMALLEST_STREAM, _ENTRY = 4096, 128


def errors_in_xls(data: bytes, sheet: str) -> dict[tuple[int, int], str] | None:
    """Each error by its row and column, from 0. None if the file is older than Excel 97, or oddly laid out."""
    try:
        stream = _workbook_stream(data)
        starts = {_sheet_name(body): body[:4] for kind, body in _records(stream, 0) if kind == _SHEET}
        errors = {}
        for kind, body in _records(stream, int.from_bytes(starts[sheet], "little")):
            if kind == _BOOLERR and body[7] == 1:
                errors[struct.unpack_from("<HH", body)] = _ERRORS.get(body[6], "#VALUE!")
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                errors[struct.unpack_from("<HH", body)] = _ERRORS.get(body[8], "#VALUE!")
    except (LookupError, ValueError, struct.error):
        return None
    return errors


def _sheet_name(body: bytes) -> str:
    return body[8:].decode("utf-16-le" if body[7] & 1 else "latin-1")[: body[6]]


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that starts there. A chart within a sheet has a start and an end of its own."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """The file is a small file system: sectors, a table of each sector's successor, and a directory."""
    size = 1 << data[30]

    def sector(number: int) -> bytes:
        return data[(number + 1) * size : (number + 2) * size]

    table_length, directory_start, *_, more, more_length = struct.unpack_from("<8i", data, 44)
    table_sectors = _numbers(data[76:512])
    for _ in range(min(more_length, len(data) // size)):
        *listed, more = _numbers(sector(more))
        table_sectors += listed
    following = _numbers(b"".join(map(sector, table_sectors[: min(table_length, len(data) // size)])))

    def read(start: int) -> bytes:
        return b"".join(map(sector, _chain(following, start)))

    directory = read(directory_start)
    entries = [directory[at : at + _ENTRY] for at in range(0, len(directory), _ENTRY)]
    places = {entry[:18].lower(): struct.unpack_from("<iI", entry, 116) for entry in reversed(entries)}
    start, length = places["workbook\0".encode("utf-16-le")]
    if length >= _SMALLEST_STREAM:
        return read(start)
    # Short streams share the root entry's, in sectors of 64 bytes with a table of their own.
    shared = read(struct.unpack_from("<i", entries[0], 116)[0])
    small_following = _numbers(read(struct.unpack_from("<i", data, 60)[0]))
    return b"".join(shared[64 * number : 64 * number + 64] for number in _chain(small_following, start))


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack(f"<{len(data) // 4}i", data))


def _chain(following: Sequence[int], number: int) -> Iterator[int]:
    seen = set()
    while number >= 0 and number not in seen:
        seen.add(number)
        yield number
        number = following[number]
