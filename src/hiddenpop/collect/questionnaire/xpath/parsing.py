"""Parse an expression, and refuse one that could not run: nothing is left to fail during an interview."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from hiddenpop.collect.questionnaire.xpath.expressions import (
    ANY_NAME,
    AXES,
    Call,
    Chain,
    Expression,
    Literal,
    Path,
    Root,
    Step,
)
from hiddenpop.collect.questionnaire.xpath.functions import FUNCTIONS, pattern_fault
from hiddenpop.errors import InputError, quote

LONGEST, DEEPEST = 32_000, 100  # characters, as in a spreadsheet's cell; and brackets within brackets

# XPath 1.0, less its variables; and XLSForm's ${name}, so that a cell can be checked as it was written.
_GRAMMAR = r"""
?start: either
?either: both | both (OR both)+ -> chain
?both: equality | equality (AND equality)+ -> chain
?equality: order | order (EQUALS order)+ -> chain
?order: sum | sum (ORDER sum)+ -> chain
?sum: product | product (PLUS product)+ -> chain
?product: signed | signed (TIMES signed)+ -> chain
?signed: union | _MINUS signed -> negative
?union: path | path (BAR path)+ -> chain
?path: primary
     | primary predicate+ onward* -> from_start
     | primary onward+ -> from_start
     | onward+ -> from_root
     | step onward* -> from_here
onward: SLASH step
step: "." -> here
    | ".." -> up
    | [AXIS] (NAME | STAR | KIND) predicate*
?predicate: "[" either "]"
?primary: "(" either ")"
        | STRING -> string
        | NUMBER -> number
        | REFERENCE -> reference
        | NAME "(" (either ("," either)*)? ")" -> call

OR: "or"
AND: "and"
EQUALS: /!?=/
ORDER: /[<>]=?/
PLUS: /[-+]/
_MINUS: "-"
TIMES: /\*|div|mod/
STAR: "*"
BAR: "|"
SLASH: /\/\/?/
AXIS.2: /[a-z-]+\s*::|@/
KIND.2: /(node|text)\s*\(\s*\)/
NUMBER.2: /[0-9]+\.?[0-9]*|\.[0-9]+/
STRING: /'[^']*'|"[^"]*"/
REFERENCE: /\$\{[^}]*\}/
NAME: /[^\W\d][\w.\-\u0300-\u036f]*(:[^\W\d][\w.-]*)?/
%ignore /\s+/
"""


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    def string(self, token: str) -> Expression:
        return Literal(token[1:-1])

    def number(self, token: str) -> Expression:
        return Literal(float(token))

    def reference(self, token: str) -> Expression:
        if "#" in token:
            raise InputError("an earlier respondent's answers cannot be used")
        return Path(Root(), (Step("child", token[2:-1]),))

    def negative(self, operand: Expression) -> Expression:
        return Chain(Literal(-1.0), (("*", operand),))

    def chain(self, first: Expression, *rest: Any) -> Expression:
        return Chain(first, tuple(zip(map(str, rest[::2]), rest[1::2], strict=True)))

    def call(self, name: str, *arguments: Expression) -> Expression:
        name = str(name).removeprefix("jr:")
        if name not in FUNCTIONS:
            raise InputError(f"the function {name}() is not supported")
        function = FUNCTIONS[name]
        if not function.takes(len(arguments)):
            raise InputError(f"{name}() takes {function.arity}, not {len(arguments)}")
        if name == "regex" and isinstance(arguments[1], Literal) and (fault := pattern_fault(str(arguments[1].value))):
            raise InputError(f"the pattern {quote(arguments[1].value)} cannot be read: {fault}")
        return Call(name, arguments, function.apply)

    def here(self) -> Step:
        return Step("self", ANY_NAME)

    def up(self) -> Step:
        return Step("parent", ANY_NAME)

    def step(self, written: str | None, test: Token, *predicates: Expression) -> Step:
        axis = "attribute" if written == "@" else (written or "child").rstrip(": \t\r\n")
        if axis not in AXES:
            raise InputError(f"the axis {axis}:: is not supported")
        if test.type != "KIND":
            return Step(axis, str(test), predicates)
        return Step("self" if test.startswith("text") else axis, ANY_NAME, predicates)

    def onward(self, slash: str, step: Step) -> tuple[Step, ...]:
        return (Step("descendant-or-self", ANY_NAME), step) if slash == "//" else (step,)

    def from_start(self, start: Expression, *rest: Expression | tuple[Step, ...]) -> Expression:
        steps = tuple(step for part in rest if isinstance(part, tuple) for step in part)
        return Path(start, steps, tuple(part for part in rest if isinstance(part, Expression)))

    def from_root(self, *onward: tuple[Step, ...]) -> Expression:
        return Path(Root(), sum(onward, ()))

    def from_here(self, first: Step, *onward: tuple[Step, ...]) -> Expression:
        return Path(None, sum(onward, (first,)))


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", transformer=_Builder())


@lru_cache(maxsize=10_000)
def parse(source: str) -> Expression:
    if len(source) > LONGEST:
        raise InputError(f"the expression has over {LONGEST:,} characters, which is the limit")
    try:
        expression: Any = _parser().parse(source)
    except UnexpectedInput as error:
        ended = getattr(error, "token", None) == ""
        place = "it ends too soon" if ended else f"it goes wrong at {quote(source[error.pos_in_stream :])}"
        raise InputError(f"the expression cannot be read: {place}") from None
    level = [expression]
    for _ in range(DEEPEST):
        level = [part for whole in level for part in _within(whole)]
    if level:
        raise InputError(f"the expression is nested over {DEEPEST} deep, which is the limit")
    return expression


def _within(expression: Expression) -> Iterator[Expression]:
    yield from expression.parts()
    if isinstance(expression, Path):
        yield from expression.predicates
        yield from (predicate for step in expression.steps for predicate in step.predicates)


def calls(expression: Expression, name: str) -> Iterator[Call]:
    """Every call of one function, however deep."""
    if isinstance(expression, Call) and expression.name == name:
        yield expression
    for part in _within(expression):
        yield from calls(part, name)
