"""One respondent's way through a form: what is relevant, what it calculates, and whether an answer is valid."""

from __future__ import annotations

import math
import random
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lxml import etree

from hiddenpop.collect.questionnaire import functions
from hiddenpop.collect.questionnaire.expressions import interview
from hiddenpop.collect.questionnaire.form import Form, Item, Text

LONGEST_ANSWER, MOST_REPEATS, MOST_FIELDS = 2000, 50, 10_000
_PASSES = 10  # an expression may refer to a later row, so evaluation repeats until nothing changes
_SHAPES = {
    "integer": r"-?[0-9]{1,9}",
    "decimal": r"-?([0-9]{1,12}(\.[0-9]{0,12})?|\.[0-9]{1,12})",
    "date": r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}",
}


@dataclass(eq=False, slots=True)
class Field:
    """An item in one place: a question in a repeat has a field for each round."""

    item: Item
    node: etree._Element
    key: str  # its path, with rounds numbered
    column: str  # its name in an export
    page: str  # the key of its field-list group, or its own
    heading: tuple[Item, etree._Element] | None  # the nearest group with a label


class Interview:
    """Everything is worked out afresh from the stored answers, so changing one can leave nothing stale."""

    def __init__(self, form: Form, answers: Mapping[str, str], language: str = "", secret: str = "") -> None:
        self.form, self.answers, self.language, self._secret = form, dict(answers), language, secret
        self.root, self._key, self._now = etree.Element("data"), "", time.time() / 86400
        self.settle()

    def settle(self) -> None:
        for _ in range(_PASSES):
            self.fields: list[Field] = []
            self._changed = False
            self._walk(self.form.root, self.root, "", "", "", None)
            if not self._changed:
                break

    def evaluate(self, expression: etree.XPath, node: etree._Element) -> Any:
        interview.set(self)
        return expression(node, root=self.root, current=node, model=self.form.model)

    def holds(self, item: Item, rule: str, node: etree._Element, otherwise: bool) -> bool:
        return functions.truth(self.evaluate(item.rules[rule], node)) if rule in item.rules else otherwise

    def _walk(self, group: Item, parent: etree._Element, path: str, rounds: str, page: str, heading: Any) -> None:
        for item in group.children:
            key, nodes = f"{path}/{item.name}", list(parent.iterchildren(item.name))
            if item.kind == "repeat":
                nodes = self._rounds(item, parent, nodes)
            elif not nodes:
                nodes, self._changed = [etree.SubElement(parent, item.name)], True
            for number, node in enumerate(nodes, 1):
                self._key = own = f"{key}[{number}]" if item.kind == "repeat" else key
                if not self.holds(item, "relevant", node, True):
                    for below in node.iter():
                        self._set(below, "")
                elif item.children:
                    suffix = f"{rounds}_{number}" if item.kind == "repeat" else rounds
                    self._walk(
                        item,
                        node,
                        own,
                        suffix,
                        page or own * item.one_page,
                        (item, node) if item.texts["label"] else heading,
                    )
                elif len(self.fields) < MOST_FIELDS:
                    self._set(node, self._value(item, node, own))
                    self.fields.append(Field(item, node, own, item.name + rounds, page or own, heading))

    def _rounds(self, item: Item, parent: etree._Element, nodes: list[etree._Element]) -> list[etree._Element]:
        probe = etree.SubElement(parent, "_")  # the count's path is written from inside the repeat
        wanted = functions.number(self.evaluate(item.rules["count"], probe))
        parent.remove(probe)
        wanted = int(min(wanted, MOST_REPEATS)) if wanted > 0 and len(self.fields) < MOST_FIELDS else 0
        self._changed |= wanted != len(nodes)
        for extra in nodes[wanted:]:
            parent.remove(extra)
        return nodes[:wanted] + [etree.SubElement(parent, item.name) for _ in range(wanted - len(nodes))]

    def _set(self, node: etree._Element, value: str) -> None:
        if (node.text or "") != value:
            node.text, self._changed = value, True

    def _value(self, item: Item, node: etree._Element, key: str) -> str:
        if "calculate" in item.rules:
            return functions.text(self.evaluate(item.rules["calculate"], node))
        if key not in self.answers and "default" in item.rules:
            return functions.text(self.evaluate(item.rules["default"], node))
        value = self.answers.get(key, item.default)
        return functions.text(functions.number(value)) if item.is_date else value

    def value(self, field: Field) -> str:
        return functions.format_date([field.node]) if field.item.is_date else field.node.text or ""

    def record(self) -> dict[str, str]:
        """The relevant answers and calculations, by column."""
        return {
            f.column: self.value(f)
            for f in self.fields
            if not f.item.left_out and (f.item.kind != "note" or f.node.text)
        }

    def pages(self) -> list[list[Field]]:
        """A field-list group is a page, and so is each other question, with any notes just before it."""
        pages: list[list[Field]] = []
        for field in (field for field in self.fields if field.item.kind != "calculate"):
            if pages and (
                pages[-1][-1].page == field.page or all(f.item.kind == "note" and f.page == f.key for f in pages[-1])
            ):
                pages[-1].append(field)
            else:
                pages.append([field])
        return pages

    def words(self, text: Text, node: etree._Element) -> str:
        def shown(part: str | etree.XPath) -> str:
            if isinstance(part, str):
                return part
            value = self.evaluate(part, node)
            dated = isinstance(value, list) and any(f.node in value[:1] and f.item.is_date for f in self.fields)
            return functions.format_date(value) if dated else functions.text(value)

        return "".join(map(shown, text.get(self.language) or next(iter(text.values()), []))).strip()

    def _offered(self, field: Field) -> list[etree._Element]:
        return self.evaluate(field.item.rules["choices"], field.node) if "choices" in field.item.rules else []

    def choices(self, field: Field) -> dict[str, str]:
        found = self._offered(field)
        return {choice.findtext("name"): self.words(self.form.choice_label(choice), field.node) for choice in found}

    def fault(self, field: Field) -> str:
        """Why the field's stored answer does not stand: "required", "constraint" or "choice"; empty if it does."""
        item, value, self._key = field.item, field.node.text or "", field.key
        if item.kind in ("note", "calculate") or self.holds(item, "readonly", field.node, False):
            return ""
        if not value:
            return "required" if self.holds(item, "required", field.node, False) else ""
        if item.kind in ("one", "many"):
            chosen = set(value.split()) if item.kind == "many" else {value}
            offered = (choice.findtext("name") for choice in self._offered(field))
            if not chosen.issubset(offered):
                return "choice"
        return "" if self.holds(item, "constraint", field.node, True) else "constraint"

    def answer(self, page: Sequence[Field], typed: Mapping[str, Sequence[str]]) -> dict[str, str]:
        """Take a page's answers. Returns each fault by key; an answer of the wrong kind is not kept."""
        faults = {}
        for field in page:
            kind, given = field.item.kind, [text.strip() for text in typed.get(field.key, ())]
            if kind == "note" or self.holds(field.item, "readonly", field.node, False):
                continue
            value = " ".join(dict.fromkeys(given)) if kind == "many" else "".join(given[-1:])
            value = value.replace(",", ".") if kind == "decimal" else "OK" if kind == "acknowledge" and value else value
            if len(value) > LONGEST_ANSWER or re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", value):
                faults[field.key] = "text"
            elif (
                value
                and kind in _SHAPES
                and (not re.fullmatch(_SHAPES[kind], value) or math.isnan(functions.number(value)))
            ):
                faults[field.key] = kind
            self.answers[field.key] = "" if field.key in faults else value
        self.settle()
        keys = {field.key for field in page}
        return {f.key: why for f in self.fields if f.key in keys and (why := faults.get(f.key) or self.fault(f))}

    # The XPath functions that depend on this interview.

    def today(self) -> float:
        return float(math.floor(self._now))

    def now(self) -> float:
        return self._now

    def random(self) -> float:
        return random.Random(self._secret + self._key).random()

    def once(self, value: Any) -> str:
        if not self.answers.get(key := f"once:{self._key}") and functions.text(value):
            self.answers[key] = functions.text(value)
        return self.answers.get(key, "")

    def choice_name(self, value: Any, path: Any) -> str:
        name = functions.text(path).strip().rpartition("/")[2]
        items = [item for item in self.form.by_path.values() if item.name == name]
        found = [
            choice
            for item in items
            for choice in self.form.all_choices(item)
            if choice.findtext("name") == functions.text(value)
        ]
        return self.words(self.form.choice_label(found[0]), self.root) if found else ""
