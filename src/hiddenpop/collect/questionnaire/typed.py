"""Read what a respondent typed as an answer of the kind that was asked for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from hiddenpop.collect.questionnaire.instance import CONTROL_CHARACTERS
from hiddenpop.collect.questionnaire.items import Item
from hiddenpop.collect.questionnaire.xpath.moments import Moment
from hiddenpop.collect.questionnaire.xpath.values import text

LONGEST_ANSWER = 2000
_MOST_DIGITS = {"integer": 9, "decimal": 12}  # before the decimal mark
_ARABIC_DECIMAL = "\u066b"
_MARKS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u060c": ",", "\u066c": " ", "'": " ", "\u2019": " "})
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"  # in thousands, or in lakhs


@dataclass(frozen=True)
class Reading:
    answer: str = ""
    fault: str = ""  # why there is no answer: the kind that was asked for, or "doubtful"
    meanings: tuple[str, ...] = ()  # of a doubtful number, each written so that it can be read in one way only


def _in_ascii_digits(typed: str) -> str:
    """And without the invisible marks of direction that come with right-to-left keyboards."""
    visible = (letter for letter in unicodedata.normalize("NFC", typed) if unicodedata.category(letter) != "Cf")
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in visible)


def _numbers_meant(typed: str) -> list[Decimal]:
    """Every number that the text is a usual way to write: "1,500" is 1500 in London and 1.5 in Paris."""
    plain = _in_ascii_digits(typed).translate(_MARKS)
    plain = re.sub(r"[\uff0c\uff0d\uff0e\s]", lambda mark: unicodedata.normalize("NFKC", mark[0]), plain).strip()
    found = []
    for decimal, separators in ((".", ", "), (",", ". "), (_ARABIC_DECIMAL, ",. ")):
        grouped = "|".join(_GROUPED.format(re.escape(separator)) for separator in separators)
        parts = re.fullmatch(rf"([-+]?)(\d*|{grouped})(?:{re.escape(decimal)}(\d*))?", plain, re.ASCII)
        if parts and (parts[2] or parts[3]):
            sign, whole, fraction = parts[1], re.sub(r"\D", "", parts[2]), parts[3] or ""
            found.append(Decimal(f"{sign}0{whole}.{fraction}"))
    return sorted(set(found), reverse=True)


def _number(typed: str, kind: str) -> Reading:
    meant = [amount for amount in _numbers_meant(typed) if abs(amount) < 10 ** _MOST_DIGITS[kind]]
    allowed = [text(float(amount)) for amount in meant if kind == "decimal" or amount == int(amount)]
    if not allowed:
        return Reading(fault=kind)
    if len(meant) == 1:
        return Reading(allowed[0])
    return Reading(fault="doubtful", meanings=tuple(map(beyond_doubt, allowed)))


def beyond_doubt(amount: str) -> str:
    """1.234 as 1.2340, which cannot be taken for a number of thousands."""
    return amount + "0" * (len(_numbers_meant(amount)) > 1)


def range_values(item: Item, most: int) -> list[str]:
    """Empty if there are more than `most`."""
    start, end, step = (Decimal(repr(value)) for value in item.steps)
    steps = int((end - start) / step)
    return [text(float(start + step * index)) for index in range(steps + 1)] if steps < most else []


def _in_range(item: Item, typed: str) -> Reading:
    start, end, step = (Decimal(repr(value)) for value in item.steps)
    within = (amount for amount in _numbers_meant(typed) if min(start, end) <= amount <= max(start, end))
    on_a_step = [amount for amount in within if (amount - start) % step == 0]
    return Reading(text(float(on_a_step[0]))) if len(on_a_step) == 1 else Reading(fault="range")


def date_precision(item: Item) -> str:
    return "year" if "year" in item.appearance else "month" if "month-year" in item.appearance else "date"


def _moment(item: Item, typed: str, today: str) -> Reading:
    kind = date_precision(item) if item.kind == "date" else item.kind
    plain = _in_ascii_digits(typed).replace(" ", "T")
    whole = {"year": f"{plain}-01-01", "month": f"{plain}-01", "time": f"{today}T{plain:0>5}"}.get(kind, plain)
    moment = Moment.read(whole)
    if not moment or whole[0] not in "12" or moment.has_time != (item.kind != "date"):
        return Reading(fault=kind)
    return Reading(str(moment).partition("T")[2] if kind == "time" else str(moment))


def read_answer(item: Item, given: Sequence[str], today: str) -> Reading:
    """`given` has each value that the browser sent for the question."""
    given = [each.strip().replace("\r\n", "\n") for each in given]
    several = item.kind in ("many", "rank")
    typed = " ".join(filter(None, dict.fromkeys(given))) if several else "".join(given[-1:])
    if (len(typed) > LONGEST_ANSWER and not several) or CONTROL_CHARACTERS.search(typed):
        return Reading(fault="text")
    if not typed:
        return Reading()
    if item.kind in _MOST_DIGITS:
        return _number(typed, item.kind)
    if item.kind == "range":
        return _in_range(item, typed)
    if item.kind in ("date", "time", "datetime"):
        return _moment(item, typed, today)
    if item.kind == "text" and _in_ascii_digits(typed).isdecimal():
        return Reading(_in_ascii_digits(typed))
    return Reading("OK" if item.kind == "acknowledge" else typed)


def as_typed(item: Item, answer: str) -> str:
    """A stored answer, as its box shows it."""
    lengths = {"year": 4, "month": 7, "time": 5, "datetime": 16}
    if item.kind == "decimal" and answer:
        return beyond_doubt(answer)
    return answer[: lengths.get(date_precision(item) if item.kind == "date" else item.kind)]
