"""The functions of XPath 1.0 and of the ODK XForms specification, less those for locations and signatures.

None raises: where there is no answer, the result is blank or NaN.
"""

from __future__ import annotations

import base64
import hashlib
import inspect
import math
import random
import string
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

import regex

from hiddenpop.collect.questionnaire.xpath.expressions import Context, Expression, nodes
from hiddenpop.collect.questionnaire.xpath.moments import Moment, time_of_day
from hiddenpop.collect.questionnaire.xpath.values import Node, Scalar, Value, is_blank, number, scalar, text, truth
from hiddenpop.errors import InputError, count

_LONGEST_MATCH = 0.25  # seconds; some patterns take for ever on some answers
_LONGEST_ID = 1000
_DIGESTS = {"MD5": "md5", "SHA-1": "sha1", "SHA-256": "sha256", "SHA-384": "sha384", "SHA-512": "sha512"}


@dataclass(frozen=True)
class Function:
    apply: Callable[..., Value]  # takes the context, and the arguments unevaluated
    fewest: int
    most: float
    step: int = 1  # 2 where the further arguments come in pairs

    def takes(self, arguments: int) -> bool:
        return self.fewest <= arguments <= self.most and (arguments - self.fewest) % self.step == 0

    @property
    def arity(self) -> str:
        if self.most == math.inf:
            return f"{self.fewest}, {self.fewest + self.step} or more arguments{', in pairs' * (self.step - 1)}"
        return count(self.fewest, "argument") if self.fewest == self.most else f"{self.fewest} to {self.most} arguments"


def _arity(function: Callable[..., Value], skipped: int) -> tuple[int, float]:
    """The fewest and the most arguments, from the signature."""
    parameters = list(inspect.signature(function).parameters.values())[skipped:]
    named = [parameter for parameter in parameters if parameter.kind is not parameter.VAR_POSITIONAL]
    fewest = sum(parameter.default is parameter.empty for parameter in named)
    return fewest, len(named) if named == parameters else math.inf


def _plain(function: Callable[..., Value], step: int = 1) -> Function:
    """One that needs only its arguments' values."""

    def apply(context: Context, *arguments: Expression) -> Value:
        return function(*[argument.evaluate(context) for argument in arguments])

    return Function(apply, *_arity(function, 0), step)


def _in_context(function: Callable[..., Value]) -> Function:
    def apply(context: Context, *arguments: Expression) -> Value:
        return function(context, *[argument.evaluate(context) for argument in arguments])

    return Function(apply, *_arity(function, 1))


def _of_own_node(function: Callable[[Value], Value]) -> Function:
    """One that takes the context's node if it is given nothing."""
    return _in_context(lambda context, value=None: function([context.node] if value is None else value))


def _numeric(function: Callable[..., float], fewest: int = 1, most: int = 1) -> Function:
    def apply(context: Context, *arguments: Expression) -> Value:
        try:
            return float(function(*[number(argument.evaluate(context)) for argument in arguments]))
        except (ValueError, ArithmeticError):
            return math.nan

    return Function(apply, fewest, most)


def _each(*values: Value) -> list[Scalar]:
    """Questions that were not relevant drop out of a repeat's answers. If all do, one blank stands for them."""
    found: list[Scalar] = []
    for value in values:
        if isinstance(value, list):
            found += [node.value for node in value if node.relevant] or [""]
        else:
            found.append(value)
    return found


def _if(context: Context, condition: Expression, then: Expression, otherwise: Expression) -> Value:
    return (then if truth(condition.evaluate(context)) else otherwise).evaluate(context)


# Numbers


def _round(value: float, places: float = 0) -> float:
    """Halves go away from zero, by the digits as they are written."""
    if math.isinf(value):
        return value
    shifted = Decimal(repr(value)).scaleb(int(places))
    return float(shifted.to_integral_value(ROUND_HALF_UP).scaleb(-int(places)))


def _extreme(pick: Callable[[list[float]], float], *values: Value) -> float:
    numbers = list(map(number, _each(*values)))
    return math.nan if any(map(math.isnan, numbers)) else pick(numbers)


def _sum(values: Value) -> float:
    """As in ODK Collect, a blank answer adds nothing."""
    return float(sum(amount for amount in map(number, _each(values)) if not math.isnan(amount)))


def _is_between(total: float, least: Value, most: Value) -> bool:
    """A negative limit is no limit."""
    return (number(least) < 0 or total >= number(least)) and (number(most) < 0 or total <= number(most))


def _weighted_checklist(least: Value, most: Value, *pairs: Value) -> bool:
    weighted = zip(_each(*pairs[::2]), _each(*pairs[1::2]), strict=False)
    return _is_between(sum(number(weight) for answer, weight in weighted if truth(answer)), least, most)


# Text


def _substring(value: Value, start: Value, length: Value | None = None) -> str:
    """XPath's own, which counts from 1 and rounds."""

    def rounded(place: float) -> float:
        return math.floor(place + 0.5) if math.isfinite(place) else place

    first = rounded(number(start))
    end = math.inf if length is None else first + rounded(number(length))
    return "".join(letter for place, letter in enumerate(text(value), 1) if first <= place < end)


def _substr(value: Value, start: Value, end: Value = 1e9) -> str:
    """ODK's, which counts from 0."""
    first, last = number(start), number(end)
    return text(value)[int(first) : int(last)] if math.isfinite(first + last) else ""


def _split_at(value: Value, mark: Value) -> tuple[str, str]:
    whole, sought = text(value), text(mark)
    place = whole.find(sought)
    return (whole[:place], whole[place + len(sought) :]) if place >= 0 else ("", "")


def _translate(value: Value, old: Value, new: Value) -> str:
    olds, news = text(old), text(new)
    return text(value).translate({ord(letter): news[(at := olds.index(letter)) : at + 1] for letter in olds})


def pattern_fault(pattern: str) -> str:
    try:
        regex.compile(pattern, regex.VERSION1)
    except (regex.error, ValueError, KeyError, OverflowError, RecursionError) as error:
        return str(error)
    return ""


def is_anchored(pattern: str) -> bool:
    return regex.search(r"(^|[(|)])\^|(?<!\\)\$($|[)|])", pattern) is not None


def _regex(value: Value, pattern: Value) -> bool:
    """With neither ^ nor $, the pattern must match the whole text, as in ODK Collect."""
    if pattern_fault(written := text(pattern)):
        return False
    match = regex.search if is_anchored(written) else regex.fullmatch
    try:
        return match(written, text(value), regex.VERSION1, timeout=_LONGEST_MATCH) is not None
    except TimeoutError:
        return False


def _selected_at(answer: Value, place: Value) -> str:
    chosen, index = text(answer).split(), number(place)
    return chosen[int(index)] if 0 <= index < len(chosen) else ""


def _digest(value: Value, algorithm: Value, encoding: Value = "base64") -> str:
    if text(algorithm) not in _DIGESTS:
        return ""
    digest = hashlib.new(_DIGESTS[text(algorithm)], text(value).encode()).digest()
    return digest.hex() if text(encoding) == "hex" else base64.b64encode(digest).decode()


def _base64_decode(value: Value) -> str:
    try:
        return base64.b64decode(text(value), validate=True).decode(errors="replace")
    except ValueError:
        return ""


# Dates


def as_moment(value: Value) -> Moment | None:
    value = scalar(value)
    if isinstance(value, bool):
        return None
    if isinstance(value, Moment):
        return value
    return Moment.read(text(value).strip()) or Moment.of_days(number(value), has_time=True)


def _date(value: Value) -> Value:
    moment = as_moment(value)
    return Moment(float(math.floor(moment.days))) if moment else ""


def _decimal_time(value: Value) -> float:
    given = scalar(value)
    return given.days % 1 if isinstance(given, Moment) else time_of_day(text(given))


def _format_date(context: Context, value: Value, pattern: Value = "%Y-%m-%d") -> str:
    moment = as_moment(value)
    return moment.formatted(text(pattern), context.host.locale) if moment else ""


# Repeats, lists and chance


def _position(context: Context, rounds: Value | None = None) -> float:
    if rounds is None:
        return float(context.position)
    return float(nodes(rounds)[0].position) if nodes(rounds) else math.nan


def _indexed_repeat(answers: Value, repeat: Value, index: Value, *inner: Value) -> Value:
    found = nodes(answers)
    for rounds, place in zip((repeat, *inner[::2]), map(number, (index, *inner[1::2])), strict=True):
        wanted = {node for node in nodes(rounds) if node.position == place}
        found = [node for node in found if not wanted.isdisjoint(node.above())]
    return found


def _instance(context: Context, name: Value) -> Value:
    found = context.host.choice_list(text(name))
    return [found] if found else []


def _pulldata(context: Context, name: Value, wanted: Value, key_column: Value, key: Value) -> str:
    found = context.host.choice_list(text(name).removesuffix(".csv"))
    rows = found.children["root"][0].rows_where(text(key_column), text(key)) if found else []
    return rows[0].cell(text(wanted)) if rows else ""


def _choice_name(context: Context, choice: Value, question: Value) -> str:
    """The question is named by a path in quotes."""
    from hiddenpop.collect.questionnaire.xpath.parsing import parse  # which imports this module

    try:
        found = question if isinstance(question, list) else nodes(parse(text(question)).evaluate(context))
    except InputError:
        return ""
    return context.host.choice_name(found[0], text(choice)) if found else ""


def _chance(context: Context, call: object) -> random.Random:
    """Fixed for one respondent, row and call, so that a page that is shown again does not change."""
    return random.Random(f"{context.host.seed(context.current)}{call}{next(context.draws)}")


def _random(context: Context) -> float:
    return _chance(context, "").random()


def _uuid(context: Context, length: Value | None = None) -> str:
    chance = _chance(context, "uuid")
    if length is None:
        return str(uuid.UUID(int=chance.getrandbits(128), version=4))
    letters = int(min(number(length), _LONGEST_ID)) if number(length) > 0 else 0
    return "".join(chance.choices(string.ascii_uppercase + string.digits, k=letters))


def _randomize(context: Context, choices: Value, seed: Value | None = None) -> list[Node]:
    chance = _chance(context, "order") if seed is None else random.Random(text(seed))
    return chance.sample(nodes(choices), len(nodes(choices)))


_OF_A_NUMBER = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "floor")
FUNCTIONS: dict[str, Function] = {
    "true": _plain(lambda: True),
    "false": _plain(lambda: False),
    "not": _plain(lambda value: not truth(value)),
    "boolean": _plain(truth),
    "boolean-from-string": _plain(lambda value: text(value) in ("true", "1")),
    "if": Function(_if, 3, 3),
    "coalesce": _plain(lambda first, second: scalar(second if is_blank(first) else first)),
    "once": _in_context(lambda context, value: context.host.once(context.current, scalar(value))),
    "checklist": _plain(lambda least, most, *answers: _is_between(sum(map(truth, _each(*answers))), least, most)),
    "weighted-checklist": _plain(_weighted_checklist, step=2),
    "number": _of_own_node(number),
    **{name: _numeric(getattr(math, name)) for name in _OF_A_NUMBER},
    "ceiling": _numeric(math.ceil),
    "int": _numeric(math.trunc),
    "abs": _numeric(abs),
    "exp10": _numeric(lambda power: 10**power),
    "pi": _plain(lambda: math.pi),
    "pow": _numeric(math.pow, 2, 2),
    "atan2": _numeric(math.atan2, 2, 2),
    "round": _numeric(_round, 1, 2),
    "sum": _plain(_sum),
    "min": _plain(lambda first, *others: _extreme(min, first, *others)),
    "max": _plain(lambda first, *others: _extreme(max, first, *others)),
    "string": _of_own_node(text),
    "string-length": _of_own_node(lambda value: float(len(text(value)))),
    "normalize-space": _of_own_node(lambda value: " ".join(text(value).split())),
    "concat": _plain(lambda *values: "".join(map(text, _each(*values)))),
    "join": _plain(lambda separator, *values: text(separator).join(map(text, _each(*values)))),
    "contains": _plain(lambda value, part: text(part) in text(value)),
    "starts-with": _plain(lambda value, start: text(value).startswith(text(start))),
    "ends-with": _plain(lambda value, end: text(value).endswith(text(end))),
    "substring": _plain(_substring),
    "substr": _plain(_substr),
    "substring-before": _plain(lambda value, mark: _split_at(value, mark)[0]),
    "substring-after": _plain(lambda value, mark: _split_at(value, mark)[1]),
    "translate": _plain(_translate),
    "regex": _plain(_regex),
    "digest": _plain(_digest),
    "base64-decode": _plain(_base64_decode),
    "selected": _plain(lambda answer, choice: text(choice).strip() in text(answer).split()),
    "selected-at": _plain(_selected_at),
    "count-selected": _plain(lambda answer: float(len(text(answer).split()))),
    "choice-name": _in_context(_choice_name),
    "itext": _in_context(lambda context, key: context.host.translation(text(key), context.current)),
    "today": _in_context(lambda context: _date(context.host.now)),
    "now": _in_context(lambda context: context.host.now),
    "date": _plain(_date),
    "date-time": _plain(lambda value: as_moment(value) or ""),
    "decimal-date-time": _plain(number),
    "decimal-time": _plain(_decimal_time),
    "format-date": _in_context(_format_date),
    "format-date-time": _in_context(_format_date),
    "count": _plain(lambda found: float(sum(node.relevant for node in nodes(found)))),
    "count-non-empty": _plain(lambda found: float(sum(not is_blank(value) for value in _each(found)))),
    "position": _in_context(_position),
    "last": _in_context(lambda context: float(context.size)),
    "current": _in_context(lambda context: [context.current]),
    "name": _of_own_node(lambda found: "".join(node.name for node in nodes(found)[:1])),
    "local-name": _of_own_node(lambda found: "".join(node.name for node in nodes(found)[:1])),
    "indexed-repeat": _plain(_indexed_repeat, step=2),
    "instance": _in_context(_instance),
    "pulldata": _in_context(_pulldata),
    "random": _in_context(_random),
    "randomize": _in_context(_randomize),
    "uuid": _in_context(_uuid),
}
