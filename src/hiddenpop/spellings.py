"""How people spell names, lists and numbers. Each parser takes all the texts typed for one flag or field."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from hiddenpop.errors import InputError, quote

CROSS = " / "  # between the names, and the levels, of crossed subgroups


def as_list(names: Sequence | str | float | None) -> tuple:
    """A lone name stands for a list of one, not for its letters."""
    if names is None:
        return ()
    return tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)


def names(texts: list[str]) -> list[str]:
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def one_or_several(texts: list[str]) -> str | list[str]:
    return texts[0] if len(texts) == 1 else texts


def all_of(conditions: list[str]) -> str:
    return conditions[0] if len(conditions) == 1 else " and ".join(f"({condition})" for condition in conditions)


def numbers(texts: list[str]) -> list[float]:
    return [float(part) for part in names(texts)]


def whole(texts: list[str]) -> float:
    """30,000 is as good as 30000."""
    return float(re.sub(r"[, _](?=\d{3}(\D|$))", "", texts[-1]))


def once(items: Iterable[Sequence[Any]]) -> dict[str, Any]:
    found = {}
    for name, value in items:
        if name in found:
            raise InputError(f"{quote(name)} is given twice. Give it once.")
        found[name] = value
    return found


def pairs(texts: list[str]) -> dict[str, str]:
    return once(pair.split("=", 1) for pair in names(texts))


def conditions(texts: list[str]) -> dict[str, str]:
    return once(text.split("=", 1) for text in texts)


def recodings(texts: list[str]) -> dict[str, dict[str, str]]:
    """From hiv=reactive:positive,2:negative. A column may be named again, and an old answer may hold commas."""
    changes: dict[str, list[tuple[str, str]]] = {}
    for text in texts:
        name, written = text.split("=", 1)
        if not re.fullmatch(r"[^:]+:[^:,]*(,[^:]+:[^:,]*)*", written.rstrip(", ")):
            raise ValueError(text)
        for old, new in re.findall(r",?([^:]+):([^:,]*)", written):
            changes.setdefault(name.strip(), []).append((old.strip(), new.strip()))
    return {name: once(dict.fromkeys(found)) for name, found in changes.items()}


def named_counts(texts: list[str]) -> dict[str, float]:
    """The commas in a=12,000,b=500 are told apart."""
    parts = (part.rsplit("=", 1) for text in texts for part in re.split(r",(?!\d{3}(?:,|$))", text))
    return once((name.strip(), whole([number])) for name, number in parts)


def named_numbers(texts: list[str]) -> dict[str, list[float]]:
    return once((name, numbers([points])) for name, points in (text.rsplit("=", 1) for text in texts))


def targets(texts: list[str]) -> dict[str, dict[str, float]]:
    return once(
        (name, once((level.strip(), float(share)) for level, share in (p.rsplit(":", 1) for p in shares.split(","))))
        for name, shares in (text.split("=", 1) for text in texts)
    )


def unaccented(text: str) -> str:
    """Hà Nội as Ha Noi. Letters of other alphabets stay."""
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFD", text.replace("đ", "d").replace("Đ", "D"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def in_ascii(text: str) -> str:
    """Without accents, and without what ASCII then lacks."""
    return unaccented(unicodedata.normalize("NFKC", text)).encode("ascii", "ignore").decode()


def words_of(name: str) -> str:
    """A column's name as lower-case words without accents: "Is_Seed" and "isSeed" are "is seed"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(name))
    return " ".join(re.split(r"[\W_]+", parted.casefold())).strip()
