"""The parts of a parsed expression, each of which can evaluate itself."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Protocol

from babel import Locale

from hiddenpop.collect.questionnaire.xpath.moments import Moment
from hiddenpop.collect.questionnaire.xpath.values import Node, Scalar, Value, compare, number, scalar, truth


class Host(Protocol):
    """What an expression may ask of the interview that it belongs to."""

    document: Node  # the parent of the answers' root
    now: Moment
    locale: Locale

    def choice_list(self, name: str) -> Node | None: ...

    def choice_name(self, question: Node, choice: str) -> str: ...

    def translation(self, key: str, node: Node) -> str: ...

    def once(self, node: Node, value: Scalar) -> Scalar: ...

    def seed(self, node: Node) -> str: ...


@dataclass(slots=True)
class Context:
    host: Host
    current: Node  # the row whose expression this is
    node: Node  # the same, except within a predicate
    position: int
    size: int
    draws: Iterator[int]  # numbers the calls of random() and its kin


class Expression:
    def evaluate(self, context: Context) -> Value:
        raise NotImplementedError

    def parts(self) -> Iterable[Expression]:
        """Those that are evaluated in its own context."""
        return ()

    def at(self, host: Host, node: Node) -> Value:
        siblings = node.parent.children.get(node.name, ()) if node.parent else ()
        return self.evaluate(Context(host, node, node, node.position, len(siblings), count()))


@dataclass(frozen=True)
class Literal(Expression):
    value: str | float

    def evaluate(self, context: Context) -> Value:
        return self.value


def _divide(dividend: float, divisor: float) -> float:
    return dividend / divisor if divisor else dividend * math.copysign(math.inf, divisor)


def _remainder(dividend: float, divisor: float) -> float:
    return math.fmod(dividend, divisor) if divisor and math.isfinite(dividend) else math.nan


_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": _divide,
    "mod": _remainder,
}


@dataclass(frozen=True)
class Chain(Expression):
    """Operands joined by operators of one precedence, which apply from the left."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]

    def parts(self) -> Iterable[Expression]:
        return (self.first, *(operand for _, operand in self.rest))

    def evaluate(self, context: Context) -> Value:
        value = self.first.evaluate(context)
        for sign, operand in self.rest:
            if sign == "and":
                value = truth(value) and truth(operand.evaluate(context))
            elif sign == "or":
                value = truth(value) or truth(operand.evaluate(context))
            elif sign in _ARITHMETIC:
                value = _ARITHMETIC[sign](number(value), number(operand.evaluate(context)))
            elif sign == "|":
                value = list(dict.fromkeys([*nodes(value), *nodes(operand.evaluate(context))]))
            else:
                value = compare(sign, value, operand.evaluate(context))
        return value


@dataclass(frozen=True)
class Call(Expression):
    name: str
    arguments: tuple[Expression, ...]
    function: Callable[..., Value]  # takes the context, and the arguments unevaluated

    def parts(self) -> Iterable[Expression]:
        return self.arguments

    def evaluate(self, context: Context) -> Value:
        return self.function(context, *self.arguments)


def nodes(value: Value) -> list[Node]:
    return value if isinstance(value, list) else []


def _children(node: Node) -> list[Node]:
    return [child for siblings in node.children.values() for child in siblings]


def _siblings(node: Node, *, later: bool) -> list[Node]:
    """The nearest first."""
    family = _children(node.parent) if node.parent else []
    if node not in family:
        return []
    place = family.index(node)
    return family[place + 1 :] if later else family[:place][::-1]


AXES: dict[str, Callable[[Node], Iterable[Node]]] = {
    "child": _children,
    "self": lambda node: [node],
    "parent": lambda node: [node.parent] if node.parent else [],
    "ancestor": Node.above,
    "ancestor-or-self": lambda node: [node, *node.above()],
    "descendant": Node.below,
    "descendant-or-self": lambda node: [node, *node.below()],
    "following-sibling": lambda node: _siblings(node, later=True),
    "preceding-sibling": lambda node: _siblings(node, later=False),
    "attribute": lambda node: [],
}
_BACKWARDS = ("ancestor", "ancestor-or-self", "preceding-sibling")
ANY_NAME = "*"


def _filtered(found: list[Node], predicates: Iterable[Expression], context: Context) -> list[Node]:
    for predicate in predicates:
        kept = []
        for position, node in enumerate(found, 1):
            value = predicate.evaluate(
                Context(context.host, context.current, node, position, len(found), context.draws)
            )
            wanted = scalar(value)
            passes = (wanted == position) if isinstance(wanted, float) else truth(value)  # a number names a place
            if passes:
                kept.append(node)
        found = kept
    return found


@dataclass(frozen=True)
class Step:
    axis: str
    name: str
    predicates: tuple[Expression, ...] = ()

    def candidates(self, node: Node) -> list[Node]:
        if self.axis == "child" and self.name != ANY_NAME:
            return node.children.get(self.name, [])
        return [found for found in AXES[self.axis](node) if self.name in (ANY_NAME, found.name)]

    def take(self, node: Node, context: Context) -> list[Node]:
        found = self.candidates(node)
        if self.predicates:
            found = _filtered(self._narrowed(node, context, found), self.predicates, context)
        return found[::-1] if self.axis in _BACKWARDS else found

    def _narrowed(self, node: Node, context: Context, found: list[Node]) -> list[Node]:
        """The rows of a fixed list that can pass the first predicate, where an index tells."""
        if node.index is None or not found or not self._lookup:
            return found
        column, expression = self._lookup
        wanted = expression.evaluate(context)
        is_one_text = isinstance(first := scalar(wanted), str) and len(nodes(wanted)) <= 1
        return node.rows_where(column, str(first)) if is_one_text else found

    @cached_property
    def _lookup(self) -> tuple[str, Expression] | None:
        """From a first predicate `column = value and ...`, whose value is the same for every row."""
        test = predicate = self.predicates[0]
        if isinstance(test, Chain) and test.rest[0][0] == "and":
            test = test.first
        if not isinstance(test, Chain) or [sign for sign, _ in test.rest] != ["="] or _counts_rows(predicate):
            return None
        cell, wanted = test.parts()
        is_cell = isinstance(cell, Path) and cell.start is None and len(cell.steps) == 1
        is_fixed = isinstance(wanted, Literal) or (isinstance(wanted, Path) and wanted.ignores_context)
        if isinstance(cell, Path) and is_cell and is_fixed and cell.steps[0] == Step("child", cell.steps[0].name):
            return cell.steps[0].name, wanted
        return None


def _counts_rows(expression: Expression) -> bool:
    is_positional = isinstance(expression, Call) and expression.name in ("position", "last")
    return is_positional or any(map(_counts_rows, expression.parts()))


class Root(Expression):
    def evaluate(self, context: Context) -> Value:
        return [context.host.document]


@dataclass(frozen=True)
class Path(Expression):
    start: Expression | None  # None for the context's own node
    steps: tuple[Step, ...]
    predicates: tuple[Expression, ...] = ()  # on the start

    @property
    def ignores_context(self) -> bool:
        return isinstance(self.start, Root) or (isinstance(self.start, Call) and self.start.name == "current")

    def parts(self) -> Iterable[Expression]:
        return (self.start,) if self.start else ()

    def evaluate(self, context: Context) -> Value:
        found = nodes(self.start.evaluate(context)) if self.start else [context.node]
        found = _filtered(found, self.predicates, context)
        for step in self.steps:
            if len(found) == 1:
                found = step.take(found[0], context)
            else:
                found = list(dict.fromkeys(reached for node in found for reached in step.take(node, context)))
        return found
