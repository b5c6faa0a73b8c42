"""Which rows of a form each expression reads, found without running it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

from hiddenpop.collect.questionnaire.items import Item
from hiddenpop.collect.questionnaire.xpath.expressions import Call, Expression, Literal, Path, Root
from hiddenpop.collect.questionnaire.xpath.values import Node

_SETTING_A_VALUE = ("calculate", "relevant", "count", "default", "triggered", "choices")


class Dependencies:
    """Paths are followed through a blank form with one round of each repeat, as if every predicate held."""

    def __init__(self, root: Item, choice_list: Callable[[str], Node | None]) -> None:
        self._document, self._choice_list = Node(""), choice_list
        self._items: dict[Node, Item] = {}
        self._lay_out(root, self._document)
        self._nodes = {item: node for node, item in self._items.items()}
        self._reads: dict[tuple[Item, str], set[Item]] = {}
        self._inputs: dict[Item, set[Item]] = {}
        self.dead_ends: dict[tuple[Item, str], str] = {}  # by row and rule: a name that leads nowhere

    def _lay_out(self, item: Item, parent: Node) -> None:
        node = parent.add(item.name)
        self._items[node] = item
        for child in item.children:
            self._lay_out(child, node)

    def read_by(self, item: Item, rule: str) -> set[Item]:
        if rule not in item.rules:
            return set()
        if (item, rule) not in self._reads:
            reached: list[Node] = []
            self._follow(item.rules[rule], [self._nodes[item]], (item, rule), reached)
            self._reads[item, rule] = {self._items[node] for node in reached if node in self._items}
        return self._reads[item, rule]

    def read_by_rules(self, item: Item, rules: Iterable[str] = _SETTING_A_VALUE) -> set[Item]:
        return {found for rule in rules for found in self.read_by(item, rule)}.union(item.triggers)

    def inputs(self, item: Item) -> set[Item]:
        """It, and every row whose answer can change its value, however indirectly."""
        if item not in self._inputs:
            found, waiting = set(), [item]
            while waiting:
                if (one := waiting.pop()) not in found:
                    found.add(one)
                    waiting += [*self.read_by_rules(one), *filter(None, [one.parent, one.sequel])]
            self._inputs[item] = found
        return self._inputs[item]

    @cached_property
    def are_in_order(self) -> bool:
        """Whether every value is known before it is read, so that one pass through the form settles it."""
        places = {item: place for place, item in enumerate(self._nodes)}

        def is_known(read: Item, reader: Item) -> bool:
            groups = set(reader.above())
            if read in groups:
                return "relevant" not in read.rules
            shares_a_repeat = any(group.kind == "repeat" and group in groups for group in read.above())
            return places[read] < places[reader] and not shares_a_repeat

        return all(is_known(read, item) for item in places for read in self.read_by_rules(item))

    def _follow(self, part: Expression, context: list[Node], rule: tuple[Item, str], reached: list[Node]) -> list[Node]:
        """Returns the nodes that `part` could give, and adds all that it could read to `reached`."""
        if isinstance(part, Root):
            return [self._document]
        if isinstance(part, Call) and part.name == "current":
            reached.append(self._nodes[rule[0]])
            return [self._nodes[rule[0]]]
        if isinstance(part, Call) and part.name == "instance" and isinstance(name := part.arguments[0], Literal):
            if not (document := self._choice_list(str(name.value))):
                self.dead_ends[rule] = str(name.value)
            return [document] if document else []
        if not isinstance(part, Path):
            return [node for inner in part.parts() for node in self._follow(inner, context, rule, reached)]
        found = context
        if part.start:  # to start from the root or from current() is not to read it
            found = self._follow(part.start, context, rule, [] if part.ignores_context else reached)
        for predicate in part.predicates:
            self._follow(predicate, found, rule, reached)
        for step in part.steps:
            before, found = found, list(dict.fromkeys(each for node in found for each in step.candidates(node)))
            if step.axis.endswith("sibling"):
                found += before  # the other rounds of a repeat
            if before and not found and step.name != "meta":
                self.dead_ends[rule] = step.name
            for predicate in step.predicates:
                self._follow(predicate, found, rule, reached)
        reached += found
        return found
