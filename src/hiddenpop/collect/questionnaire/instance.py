"""One respondent's copy of a form: what is relevant, and what it calculates.

It is worked out afresh from the stored answers, so changing one can leave nothing stale. Beside the answers, which
are stored under their fields' keys, these are stored under a key with a prefix:

- `once:` what once() or a default first gave, or the last value of a calculation that reads itself;
- `basis:` what a question's calculation, or its trigger, gave when its answer was set;
- `typed:` text that could not be read as an answer, to show again.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from hiddenpop.collect.questionnaire.items import SELECTS, Item, Text
from hiddenpop.collect.questionnaire.languages import locale_of
from hiddenpop.collect.questionnaire.xform import ALWAYS, Form
from hiddenpop.collect.questionnaire.xpath.expressions import nodes
from hiddenpop.collect.questionnaire.xpath.functions import as_moment
from hiddenpop.collect.questionnaire.xpath.moments import ZONE, Moment
from hiddenpop.collect.questionnaire.xpath.values import Node, Scalar, Value, is_blank, number, scalar, text, truth

MOST_ROUNDS, MOST_FIELDS = 500, 10_000
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_CALCULATION = 100_000  # characters
_MOST_PASSES = 50  # an expression may refer to a later row, so evaluation repeats until nothing changes


@dataclass(eq=False, slots=True)
class Field:
    """An item in one place: a question in a repeat has a field for each round."""

    item: Item
    node: Node
    key: str  # its path, with rounds numbered
    column: str  # its name in an export
    page: str  # the key of its field-list group, or its own
    heading: tuple[Item, Node] | None  # the nearest group with a label


@dataclass(frozen=True)
class Clock:
    zone: tzinfo = UTC
    started: datetime | None = None
    stopped: datetime | None = None  # so that today() stays as it was when a finished form is opened again


_NOW = Clock()


@dataclass(frozen=True, slots=True)
class _Place:
    """Where in the form a walk has come to."""

    key: str = ""
    rounds: str = ""  # such as _2_1
    page: str = ""
    heading: tuple[Item, Node] | None = None


def stored(value: Value) -> str:
    """As it is kept and exported. A truth value is 1 or 0."""
    value = scalar(value)
    return "" if is_blank(value) else str(int(value)) if isinstance(value, bool) else text(value)


def _as_datatype(value: Value, datatype: str) -> Scalar:
    if (value := scalar(value)) == "":
        return value
    if datatype in ("int", "decimal"):
        value = number(value)
        value = float(math.trunc(value)) if datatype == "int" and math.isfinite(value) else value
    elif datatype in ("date", "dateTime"):
        moment = as_moment(value)
        value = (moment and Moment.of_days(moment.days, has_time=datatype == "dateTime")) or ""
    elif isinstance(value, str):
        value = CONTROL_CHARACTERS.sub("", value[:_LONGEST_CALCULATION])
    return "" if is_blank(value) else value


def _with_type(kept: str, like: Scalar) -> Scalar:
    """What was kept is text, and takes its type from a new value. Version 0.1 kept a date as a day number."""
    if isinstance(like, Moment):
        return Moment.of_days(number(kept), has_time=like.has_time) or kept
    if isinstance(like, bool):
        return kept == "1"
    return number(kept) if isinstance(like, float) and not math.isnan(number(kept)) else kept


class Instance:
    def __init__(
        self, form: Form, answers: Mapping[str, str], language: str = "", secret: str = "", clock: Clock = _NOW
    ) -> None:
        ZONE.set(clock.zone)
        self.form, self.answers, self.language, self._secret = form, dict(answers), language, secret
        self.locale, self.now = locale_of(language), Moment.of_instant(clock.stopped or datetime.now(UTC))
        self._started = Moment.of_instant(clock.started) if clock.started else self.now
        self.document = Node("")
        self._keys: dict[Node, str] = {}
        self._items: dict[Node, Item] = {}
        self._root = self._add(form.root, self.document, "")
        self.settle()

    def settle(self) -> None:
        self.is_settled = False
        for _ in range(_MOST_PASSES):
            self.fields: list[Field] = []
            self._latched: dict[str, str] = {}
            self._offered: dict[Node, list[Node]] = {}
            self._changed = False
            self._walk(self.form.root, self._root, _Place())
            if not self._changed or self.form.dependencies.are_in_order:
                self.is_settled = True
                return

    def latch(self) -> None:
        """Keep what once() and triggers now give. It waits for valid answers, so that a slip is not kept for good."""
        self.answers |= self._latched

    def holds(self, item: Item, rule: str, node: Node, otherwise: bool) -> bool:
        if rule not in item.rules:
            return otherwise
        return item.rules[rule] is ALWAYS or truth(item.rules[rule].at(self, node))

    def _add(self, item: Item, parent: Node, above: str) -> Node:
        node = parent.add(item.name)
        key = f"{above}/{item.name}" if item.parent else ""
        self._keys[node], self._items[node] = key + f"[{node.position}]" * (item.kind == "repeat"), item
        if item.remembers:
            node.value = self.answers.get(f"once:{key}", "")
        for child in item.children:
            if child.kind != "repeat":
                self._add(child, node, self._keys[node])
        return node

    def _walk(self, group: Item, parent: Node, place: _Place) -> None:
        for item in group.children:
            if item.kind == "repeat":
                self._walk_repeat(item, parent, place)
            else:
                self._visit(item, parent.children[item.name][0], place)

    def _visit(self, item: Item, node: Node, place: _Place) -> _Place | None:
        """Returns the place within a group that is relevant."""
        key, relevant = self._keys[node], self.holds(item, "relevant", node, True)
        if relevant != node.relevant:
            node.relevant, self._changed = relevant, True
            if not relevant:
                for inner in (node, *node.below()):
                    inner.relevant, inner.value = False, ""
        if relevant and item.children:
            rounds = place.rounds + f"_{node.position}" * (item.kind == "repeat")
            heading = (item, node) if item.texts["label"] else place.heading
            within = _Place(key, rounds, place.page or key * item.one_page, heading)
            self._walk(item, node, within)
            return within
        if relevant:
            field = Field(item, node, key, item.column + place.rounds, place.page or key, place.heading)
            value = _as_datatype(self._value(item, node, key), item.datatype)
            if value != "" and self.has_no_choices(field):
                value = ""
            if value != node.value or type(value) is not type(node.value):
                node.value, self._changed = value, True
            if item.remembers:
                self._latched[f"once:{key}"] = stored(value)
            self.fields.append(field)
        return None

    def _walk_repeat(self, item: Item, parent: Node, place: _Place) -> None:
        """With no count, there is one round, and another after each yes to "add another?"."""
        assert item.sequel
        key, counted = f"{place.key}/{item.name}", "count" in item.rules
        if counted:
            wanted = number(item.rules["count"].at(self, Node(item.name, parent)))  # its path starts inside the repeat
        else:
            wanted = 1
            while self.answers.get(f"{key}[{wanted}]/+") == "yes":
                wanted += 1
        is_too_many = counted and wanted >= 1 and (wanted > MOST_ROUNDS or self._would_overflow(item, wanted))
        if is_too_many and self.holds(item, "relevant", Node(item.name, parent), True):
            self.fields.append(Field(item.sequel, Node("+", parent), f"{key}/+", "", place.page or key, place.heading))
        rounds = parent.children.setdefault(item.name, [])
        wanted = int(wanted) if wanted >= 1 and not is_too_many else 0
        self._changed |= wanted != len(rounds)
        del rounds[wanted:]
        while len(rounds) < wanted:
            self._add(item, parent, place.key)
        for node in rounds:
            within = self._visit(item, node, place)
            if within and not counted and node.position < MOST_ROUNDS and not self._would_overflow(item, 1):
                question_key = f"{within.key}/+"
                answer = Node("+", node, self.answers.get(question_key, ""))
                self.fields.append(
                    Field(item.sequel, answer, question_key, "", within.page or question_key, within.heading)
                )

    def _would_overflow(self, repeat: Item, rounds: float) -> bool:
        return len(self.fields) + rounds * len(repeat.children) > MOST_FIELDS

    def _value(self, item: Item, node: Node, key: str) -> Value:
        """An answer that was typed over a calculation stands until the calculation changes."""
        if item.timestamp:
            return self._started if item.timestamp in ("start", "today") else self.now
        if item.triggers and (basis := self._basis(item, node)) != self.answers.get(f"basis:{key}", ""):
            value = item.rules["triggered"].at(self, node)
            self._latched |= {key: stored(value), f"basis:{key}": basis}
            return value
        if "calculate" in item.rules:
            value = item.rules["calculate"].at(self, node)
            is_typed = key in self.answers and (item.remembers or stored(value) == self.answers.get(f"basis:{key}"))
            return self.answers[key] if is_typed else value
        if key not in self.answers and "default" in item.rules:
            return self.once(node, scalar(item.rules["default"].at(self, node)))
        if item.triggers and item.kind == "calculate" and self.answers.get(key):
            return _with_type(self.answers[key], scalar(item.rules["triggered"].at(self, node)))
        return self.answers.get(key, item.default)

    def _basis(self, item: Item, node: Node) -> str:
        if not item.triggers:
            return stored(item.rules["calculate"].at(self, node))
        answers = (stored(self._nearest(trigger, node)) for trigger in item.triggers)
        return "\n".join(answers).strip("\n")

    def _nearest(self, wanted: Item, node: Node) -> list[Node]:
        """Another row's nodes, within the same round of any repeat that they share."""
        lineage = [self.form.root, *reversed([wanted, *wanted.above()])]
        shared = next(above for above in node.above() if self._items.get(above) in lineage)
        found = [shared]
        for step in lineage[lineage.index(self._items[shared]) + 1 :]:
            found = [child for parent in found for child in parent.children.get(step.name, [])]
        return found

    def set_answer(self, field: Field, answer: str) -> None:
        if field.item.triggers or "calculate" in field.item.rules:
            self.answers[f"basis:{field.key}"] = self._basis(field.item, field.node)
        self.answers[field.key] = answer

    def offered(self, field: Field) -> list[Node]:
        item = field.item
        if not (item.filtered or item.shuffled):
            return self.form.all_choices(item)
        if field.node not in self._offered:
            self._offered[field.node] = nodes(item.rules["choices"].at(self, field.node))
        return self._offered[field.node]

    def has_no_choices(self, field: Field) -> bool:
        return field.item.kind in SELECTS and field.item.filtered and not self.offered(field)

    def pieces(self, label: Text, node: Node) -> tuple[list[str], list[str]]:
        """A text's own words, and the values that stand between them."""
        parts = label.get(self.language) or next(iter(label.values()), [""])
        values = (part.at(self, node) for part in parts if not isinstance(part, str))
        return [part for part in parts if isinstance(part, str)], ["" if is_blank(v) else text(v) for v in values]

    def words(self, label: Text, node: Node) -> str:
        words, values = self.pieces(label, node)
        return "".join(map(str.__add__, words, [*values, ""])).strip()

    # What an expression may ask.

    def choice_list(self, name: str) -> Node | None:
        return self.form.choice_list(name)

    def choice_name(self, question: Node, choice: str) -> str:
        if not (item := self._items.get(question)) or "choices" not in item.rules:
            return ""
        offered = nodes(item.rules["choices"].at(self, question))  # a cascade may use one name in two places
        rows = (row for row in (*offered, *self.form.all_choices(item)) if row.cell(item.choice_columns[0]) == choice)
        return self.words(self.form.choice_label(item, row), question) if (row := next(rows, None)) else ""

    def translation(self, key: str, node: Node) -> str:
        return self.words(self.form.translations.get(key, {}), node)

    def once(self, node: Node, value: Scalar) -> Scalar:
        key = f"once:{self._keys.get(node, '')}"
        if not (kept := self.answers.get(key)):
            self._latched[key] = stored(value)
            return value
        return _with_type(kept, value)

    def seed(self, node: Node) -> str:
        return self._secret + self._keys.get(node, "")
