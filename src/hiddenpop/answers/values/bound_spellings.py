"""What one cell says, where it may be a bound: `<40`, `≥ 1,000 copies/mL`, `100+`, `TND`, "moins de 40"."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from hiddenpop.spellings import unaccented

_LONGEST = 80
_PLAIN_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[.,]?(?:[eE][-+]?\d+)?", re.ASCII)
_NUMBER = (
    r"(?P<digits>[-−]?[.,]?\d(?:[\d.,'’]| (?=\d{3}))*)(?:(?: ?e| ?(?P<times>[x×*]) ?10 ?[\^e])(?P<power>[-+]?\d{1,3}))?"
)
_VOLUME = r"(?: ?(?:/|per|par|por) ?(?:ml|[uμ]l|mm3|mm\^3))?"
_RAISED_POWER = re.compile("(?<=10)(?=[⁰¹²³⁴-⁹])")


class Spelling(NamedTuple):
    """`sign` is one of = < <= > >=. `number` is text, since only its column can tell the decimal mark.

    `word` is "undetected", "unquantified", "detected" or "doubtful" where the cell says so.
    """

    sign: str
    number: str = ""
    unit: str = ""
    word: str = ""
    times_ten: bool = False  # written like 1.2 x 10^3

    @property
    def plain(self) -> bool:
        return self.sign == "=" and not self.unit and not self.times_ten


@cache
def vocabulary() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("bound_words.toml").read_text(encoding="utf-8"))


def plain_phrase(text: str) -> str:
    """Lower case without accents, with one space between words however they were joined."""
    if not text.isascii():
        text = unaccented(unicodedata.normalize("NFKC", _RAISED_POWER.sub("^", text).casefold()))
    return " ".join(re.sub(r"[_()\[\]:;]|(?<=[a-z]{2})-|(?<=[a-z])[.,]|, ", " ", text.lower()).split())


def _one_of(phrases: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(phrases, key=len, reverse=True)))


@cache
def _meanings(section: str) -> dict[str, str]:
    return {phrase: meaning for meaning, phrases in vocabulary()[section].items() for phrase in phrases}


@cache
def _grammar() -> re.Pattern[str]:
    """[subject] [word] [sign] [named limit] [number] [unit] [closing sign] [word], each part optional."""
    word, before, after, unit = (_one_of(_meanings(part)) for part in ("words", "before", "after", "units"))
    limits = vocabulary()["limits"]
    named = (
        rf"(?:(?:{_one_of(limits['articles'])}) )?(?P<limit>{_one_of(limits['detection'] + limits['quantification'])})"
    )
    subject = _one_of(vocabulary()["subjects"])
    return re.compile(
        rf"(?:(?:{subject}) ){{0,3}}(?P<word>{word})? ?(?:(?P<before>{before}) ?(?:{named})?)? ?"
        rf"(?:=? ?{_NUMBER} ?(?:(?P<unit>{unit}){_VOLUME})? ?(?P<after>{after})?)? ?(?P<last_word>{word})?"
    )


@lru_cache(maxsize=4096)
def _worded(text: str) -> Spelling | None:
    match = _grammar().fullmatch(plain_phrase(text))
    if not match or (match["before"] and match["after"]):
        return None
    sign = _meanings("before").get(match["before"]) or _meanings("after").get(match["after"], "")
    word = _meanings("words").get(match["word"] or match["last_word"], "")
    if match["limit"]:
        of_detection = match["limit"] in vocabulary()["limits"]["detection"]
        word = ("undetected" if sign[0] == "<" else "detected") if of_detection else "unquantified"
    if match["digits"]:
        number = match["digits"].rstrip(".,") + (f"e{match['power']}" if match["power"] else "")
        if not sign and word not in ("", "detected"):
            return None  # "TND 40" could be a limit or a result
        return Spelling(sign or "=", number, _meanings("units").get(match["unit"], ""), word, bool(match["times"]))
    return Spelling(sign or (">" if word == "detected" else "<"), word=word) if word else None


def spelling(text: str) -> Spelling | None:
    """None if the text is neither a number nor a bound."""
    if _PLAIN_NUMBER.fullmatch(text):
        return Spelling("=", text)
    return _worded(text) if len(text) <= _LONGEST else None


def is_bound(text: str) -> bool:
    """Whether the text is beyond doubt a bound, and so an answer."""
    found = spelling(text)
    if found is None:
        return bool(re.match(r"[<>≤≥]=? ?\d", text))
    return found.sign != "=" and found.word != "doubtful"
