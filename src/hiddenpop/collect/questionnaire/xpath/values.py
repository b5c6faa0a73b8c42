"""The types of XPath 1.0, with ODK's dates, and how each converts to and compares with the others."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator
from decimal import Decimal

from hiddenpop.collect.questionnaire.xpath.moments import Moment, time_of_day

Scalar = bool | float | str | Moment

_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_ORDERS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Node:
    """An answer, a group or one round of a repeat; or a row or cell of a list of choices."""

    __slots__ = ("children", "index", "name", "parent", "position", "relevant", "value")

    def __init__(self, name: str, parent: Node | None = None, value: Scalar = "", position: int = 1) -> None:
        self.name, self.parent, self.value, self.position = name, parent, value, position
        self.children: dict[str, list[Node]] = {}
        self.relevant = True
        self.index: dict[str, dict[str, list[Node]]] | None = None  # a fixed list's rows, by column and text

    def add(self, name: str, value: Scalar = "") -> Node:
        siblings = self.children.setdefault(name, [])
        siblings.append(Node(name, self, value, len(siblings) + 1))
        return siblings[-1]

    def cell(self, name: str) -> str:
        return text(self.children[name][0].value) if self.children.get(name) else ""

    def below(self) -> Iterator[Node]:
        for siblings in self.children.values():
            for child in siblings:
                yield child
                yield from child.below()

    def above(self) -> Iterator[Node]:
        node = self.parent
        while node:
            yield node
            node = node.parent

    def rows_where(self, column: str, wanted: str) -> list[Node]:
        """Of a fixed list. A cascade's filter would otherwise read thousands of rows on every page."""
        assert self.index is not None
        if column not in self.index:
            rows: dict[str, list[Node]] = {}
            for row in self.children.get("item", []):
                rows.setdefault(row.cell(column), []).append(row)
            self.index[column] = rows
        return self.index[column].get(wanted, [])


Value = Scalar | list[Node]


def scalar(value: Value) -> Scalar:
    """Of several nodes, the first one's."""
    if isinstance(value, list):
        return value[0].value if value else ""
    return value


def text(value: Value) -> str:
    if isinstance(value := scalar(value), str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Moment):
        return str(value)
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if not math.isfinite(value):
        return str(Decimal(value))  # NaN, Infinity or -Infinity
    return format(Decimal(repr(value + 0.0)).normalize(), "f")


def number(value: Value) -> float:
    value = scalar(value)
    if isinstance(value, Moment):
        return value.days
    if not isinstance(value, str):
        return float(value)
    if _NUMBER.fullmatch(value := value.strip()):
        return float(value)
    if moment := Moment.read(value):
        return moment.days
    return time_of_day(value) if value.count(":") > 1 else math.nan


def truth(value: Value) -> bool:
    """As in ODK Collect, one answer is true by its value. In plain XPath it would be true for existing."""
    if isinstance(value, list):
        if len(value) != 1 or value[0].children:
            return any(node.relevant for node in value)
        value = value[0].value
    return bool(value) and not (isinstance(value, float) and math.isnan(value))


def is_blank(value: Value) -> bool:
    value = scalar(value)
    return value == "" or (isinstance(value, float) and math.isnan(value))


def compare(sign: str, left: Value, right: Value) -> bool:
    """Of several nodes, it is enough that one compares so. No node at all compares as a blank answer."""
    if sign in _ORDERS:
        holds = _ORDERS[sign]
        return any(holds(number(one), number(other)) for one in _scalars(left) for other in _scalars(right))
    if isinstance(left, bool) or isinstance(right, bool):
        return (truth(left) == truth(right)) == (sign == "=")
    return any(_equal(one, other) == (sign == "=") for one in _scalars(left) for other in _scalars(right))


def _scalars(value: Value) -> list[Scalar]:
    if not isinstance(value, list):
        return [value]
    return [node.value for node in value] or [""]


def _equal(one: Scalar, other: Scalar) -> bool:
    """A stored truth value equals both 'true' and 1, since forms are written both ways."""
    if isinstance(one, str) and isinstance(other, str):
        return one == other
    for stored, written in ((one, other), (other, one)):
        if isinstance(stored, bool) and isinstance(written, str):
            return stored == _TRUTHS.get(written)
    return number(one) == number(other)
