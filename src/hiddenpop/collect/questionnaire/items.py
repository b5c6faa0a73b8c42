"""The rows of a compiled form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from hiddenpop.collect.questionnaire.xpath.expressions import Expression

Text = dict[str, list[str | Expression]]  # by language: words, and expressions to show between them

SELECTS = ("one", "many", "rank")
UNANSWERABLE = ("note", "header", "calculate", "too_many")


@dataclass(eq=False)
class Item:
    """A question, a calculation, a group or a repeat.

    A question's `kind` is text, integer, decimal, range, date, time, datetime, acknowledge or one of `SELECTS`.
    A "header" is the top row of a grid. A repeat has a `sequel` of ours: "more", which asks whether to add a round,
    or "too_many", which stops a count that is over the limit.
    """

    name: str
    kind: str
    parent: Item | None = None
    column: str = ""  # its name in an export, before any round's number
    datatype: str = "string"  # as in the XForm
    left_out: bool = False
    timestamp: str = ""  # start, end or today
    remembers: bool = False  # its calculation reads its own last value
    appearance: frozenset[str] = frozenset()
    default: str = ""
    steps: tuple[float, float, float] = (0, 0, 1)  # of a range: its start, end and step
    texts: dict[str, Text] = field(default_factory=dict)  # label, hint, constraintMsg, requiredMsg
    rules: dict[str, Expression] = field(default_factory=dict)  # the bindings, and count, choices, default, triggered
    triggers: list[Item] = field(default_factory=list)  # the questions whose change sets it to `triggered`
    choice_list: str = ""
    choice_columns: tuple[str, str] = ("name", "label")
    filtered: bool = False  # not everyone is offered the same choices
    shuffled: bool = False
    children: list[Item] = field(default_factory=list)
    sequel: Item | None = None

    @property
    def one_page(self) -> bool:
        return not self.appearance.isdisjoint({"field-list", "table-list"})

    def above(self) -> Iterator[Item]:
        """Its groups, the nearest first, without the form itself."""
        item = self.parent
        while item and item.parent:
            yield item
            item = item.parent
