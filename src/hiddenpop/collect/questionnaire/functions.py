"""ODK's XPath functions. A date is a number of days since 1970, so that plain XPath can compare and subtract it."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable
from typing import Any

from hiddenpop.files.formats.frames import cell_text

EPOCH = datetime.date(1970, 1, 1)
CORE = frozenset(
    [
        "boolean",
        "ceiling",
        "contains",
        "count",
        "false",
        "floor",
        "last",
        "normalize-space",
        "not",
        "number",
        "starts-with",
        "string",
        "string-length",
        "substring-after",
        "substring-before",
        "sum",
        "translate",
        "true",
    ]
)


def text(value: Any) -> str:
    if isinstance(value, list):
        return (getattr(value[0], "text", value[0]) or "") if value else ""
    if isinstance(value, float):
        return cell_text(round(value, 12)) if math.isfinite(value) else ""
    return str(int(value)) if isinstance(value, bool) else str(value)


def number(value: Any) -> float:
    if isinstance(value, float):
        return value
    try:
        written = text(value)
        return days(written) if re.fullmatch(r"\d{4}-\d\d-\d\d", written) else float(written)
    except ValueError:
        return math.nan


def truth(value: Any) -> bool:
    return bool(value) and not (isinstance(value, float) and math.isnan(value))


def days(iso: str) -> float:
    return float((datetime.date.fromisoformat(iso) - EPOCH).days)


def format_date(value: Any, pattern: Any = "%Y-%m-%d") -> str:
    if not abs(count := number(value)) < 700_000:
        return ""
    day = EPOCH + datetime.timedelta(math.floor(count))
    return re.sub(
        r"%([Yymdbane])",
        lambda code: {"n": str(day.month), "e": str(day.day)}.get(code[1]) or day.strftime(code[0]),
        text(pattern),
    )


def _each(*values: Any) -> list[str]:
    return [
        text([node]) if isinstance(value, list) else text(value)
        for value in values
        for node in (value if isinstance(value, list) else [0])
    ]


def _extreme(pick: Callable[[list[float]], float]) -> Callable[..., float]:
    def function(*values: Any) -> float:
        numbers = [number(value) for value in _each(*values)]
        return pick(numbers) if numbers and not any(map(math.isnan, numbers)) else math.nan

    return function


def _numeric(function: Callable[..., float]) -> Callable[..., float]:
    def safe(*values: Any) -> float:
        try:
            return float(function(*map(number, values)))
        except (ValueError, OverflowError, ZeroDivisionError):
            return math.nan

    return safe


def _at(items: list[str], place: Any) -> str:
    return items[int(index)] if 0 <= (index := number(place)) < len(items) else ""


def _position(nodes: list[Any]) -> float:
    return float(1 + sum(1 for _ in nodes[0].itersiblings(nodes[0].tag, preceding=True))) if nodes else math.nan


def _indexed_repeat(nodes: list[Any], *steps: Any) -> list[Any]:
    for repeats, index in zip(steps[::2], steps[1::2], strict=False):
        wanted = [repeat for repeat in repeats if _position([repeat]) == number(index)]
        nodes = [node for node in nodes if any(above in wanted for above in node.iterancestors())]
    return nodes


def _substring(value: Any, start: Any, end: Any = 1e9) -> str:
    ends = number(start), number(end)
    return text(value)[int(ends[0]) : int(ends[1])] if all(map(math.isfinite, ends)) else ""


PURE: dict[str, Callable[..., Any]] = {
    "if": lambda condition, then, otherwise: then if truth(condition) else otherwise,
    "coalesce": lambda first, second: text(first) or text(second),
    "selected": lambda answer, choice: text(choice).strip() in text(answer).split(),
    "selected-at": lambda answer, place: _at(text(answer).split(), place),
    "count-selected": lambda answer: float(len(text(answer).split())),
    "count-non-empty": lambda nodes: float(sum(map(bool, _each(nodes)))),
    "concat": lambda *values: "".join(_each(*values)),
    "join": lambda separator, *values: text(separator).join(_each(*values)),
    "regex": lambda value, pattern: re.search(text(pattern), text(value)) is not None,
    "substr": _substring,
    "ends-with": lambda value, end: text(value).endswith(text(end)),
    "boolean-from-string": lambda value: text(value) in ("true", "1"),
    "min": _extreme(min),
    "max": _extreme(max),
    "int": _numeric(math.trunc),
    "round": _numeric(lambda value, places=0: math.floor(value * 10.0**places + 0.5) / 10.0**places),
    "pow": _numeric(math.pow),
    **{name: _numeric(getattr(math, name)) for name in ("exp", "log", "log10", "sqrt")},
    "abs": _numeric(abs),
    "date": _numeric(math.floor),
    "decimal-date-time": number,
    "format-date": format_date,
    "position": _position,
    "indexed-repeat": _indexed_repeat,
}
# These need the interview, which supplies them.
STATEFUL = ("today", "now", "random", "once", "choice-name")
