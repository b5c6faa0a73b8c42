"""The files that a person has given, in memory. Each has a slot, which says what it is for."""

from __future__ import annotations

import re
from pathlib import Path

from hiddenpop.errors import InputError
from hiddenpop.messages import Message
from hiddenpop.workbench.layout import BY_NAME

_OUTPUT_NAMES = re.compile(
    r"study(-.*)?\.toml|(estimates|size)\.csv|results\.xlsx|(team-)?(report\.html|tables\.docx|figure-.*)|out|fitted",
    re.IGNORECASE,
)


def is_slot(slot: str) -> bool:
    of_a_field = slot in BY_NAME and BY_NAME[slot].kind == "file"
    return of_a_field or bool(re.fullmatch(r"survey|workbook|budget|round\.[0-9]{1,3}(\.codebook)?", slot))


class Uploads:
    def __init__(self) -> None:
        self.held: dict[str, tuple[str, bytes]] = {}  # by slot: its name and content
        self.wanted: dict[str, str] = {}  # by slot: the name of a file that a loaded study still lacks

    def add(self, slot: str, name: str, content: bytes) -> None:
        """It is held under a name that is safe to write, and is that of no output or other upload."""
        name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name)[-60:].strip(". ") or "survey"
        taken = {held_name.casefold() for other, (held_name, _) in self.held.items() if other != slot}
        while _OUTPUT_NAMES.fullmatch(name) or name.casefold() in taken:
            name = f"my-{name}"
        self.held[slot] = name, content
        self.wanted.pop(slot, None)

    def expect(self, wanted: dict[str, str]) -> None:
        """Forget the last study's files, except those that the next one names for the same purpose."""
        self.held = {
            slot: upload
            for slot, upload in self.held.items()
            if slot in ("workbook", "budget") or wanted.get(slot) == upload[0]
        }
        self.wanted = {slot: name for slot, name in wanted.items() if slot not in self.held}

    def lay_out(self, slot: str, folder: Path) -> Path:
        if slot not in self.held:
            field = "trend.earlier" if slot.startswith("round.") else slot
            raise InputError(Message(f"Choose {self.wanted.get(slot, 'a file')} first.", kind="no-file", place=field))
        name, content = self.held[slot]
        (folder / name).write_bytes(content)
        return folder / name
