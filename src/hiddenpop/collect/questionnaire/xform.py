"""Compile the XForm that pyxform makes of a questionnaire."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from lxml import etree

from hiddenpop.collect.questionnaire.dependencies import Dependencies
from hiddenpop.collect.questionnaire.items import SELECTS, Item, Text
from hiddenpop.collect.questionnaire.xpath.expressions import Expression, Literal
from hiddenpop.collect.questionnaire.xpath.parsing import calls, parse
from hiddenpop.collect.questionnaire.xpath.values import Node, number
from hiddenpop.errors import InputError, Problems, quote
from hiddenpop.results import Note

Rows = Sequence[Mapping[str, str]]

_JR = "{http://openrosa.org/javarosa}"
_BINDINGS = ("relevant", "required", "constraint", "calculate", "readonly")
_BY_CONTROL = {"select1": "one", "select": "many", "rank": "rank", "range": "range", "trigger": "acknowledge"}
_BY_DATATYPE = {"int": "integer", "decimal": "decimal", "date": "date", "time": "time", "dateTime": "datetime"}
_ON_CHANGE, _TRANSLATED = "xforms-value-changed", "itextId"
_DEEPEST = 20
ALWAYS = parse("true()")


class Form:
    """`xform` and `attached`, the rows of its CSV files, are all that is needed to build it again."""

    def __init__(self, xform: str, attached: Mapping[str, Rows], notes: Iterable[Note] = ()) -> None:
        self.xform, self.attached, self.notes = xform, attached, list(notes)
        page = etree.fromstring(re.sub(r' xmlns="[^"]*"', "", xform, count=1), etree.XMLParser(resolve_entities=False))
        model, self._problems = page.find(".//model"), Problems()
        answers, *lists = model.iterfind("instance")
        self.version = answers[0].get("version", "")
        self._rows = {node.get("id"): _rows(node) for node in lists} | dict(attached)
        self._lists: dict[str, Node] = {}
        self._read_translations(model)
        self._binds = {node.get("nodeset"): dict(node.attrib) for node in model.iterfind("bind")}
        self._defaults = {
            node.get("ref"): node.get("value") for node in page.iter("setvalue") if node.get("event") != _ON_CHANGE
        }
        self._controls: dict[str, list[etree._Element]] = {}
        for node in page.xpath("//*[local-name()='body']//*[@ref or @nodeset][not(self::setvalue or self::itemset)]"):
            self._controls.setdefault(node.get("ref") or node.get("nodeset"), []).append(node)
        self.by_path: dict[str, Item] = {}
        self.root = self._item(answers[0], "/data", None)
        for action in page.xpath("//setvalue[@event=$event]", event=_ON_CHANGE):
            target = self.by_path[action.get("ref").strip()]
            target.rules["triggered"] = self._parsed(action.get("value") or "''", target.name)
            target.triggers.append(self.by_path[action.getparent().get("ref")])
        self._problems.raise_any()
        self.items = [item for item in self.by_path.values() if item.parent]
        _name_columns([item for item in self.items if not item.children])
        for item in self.items:
            item.remembers = item in self.dependencies.read_by(item, "calculate")
            if item.kind == "note" and _stops_everyone(item):
                del item.rules["required"]
                self.notes.append(
                    Note(
                        f"The note {quote(item.name)} is required, but has no condition. It stops nobody.",
                        kind="form-note",
                        subject=item.name,
                    )
                )

    @cached_property
    def dependencies(self) -> Dependencies:
        return Dependencies(self.root, self.choice_list)

    def named(self, name: str) -> list[Item]:
        return [item for item in self.items if item.name == name]

    def _read_translations(self, model: etree._Element) -> None:
        translations = sorted(model.iterfind("itext/translation"), key=lambda node: node.get("default") is None)
        self.languages = [node.get("lang") for node in translations] or ["default"]
        self.translations: dict[str, Text] = {}
        for translation in translations:
            for value in translation.xpath("text/value[not(@form)]"):
                if (parts := self._parts(value)) != ["-"]:  # pyxform's mark for a missing translation
                    self.translations.setdefault(value.getparent().get("id"), {})[translation.get("lang")] = parts

    def _parsed(self, source: str, where: str) -> Expression:
        with self._problems.gather(f"{where}: "):
            return ALWAYS if source == "true()" else parse(source)
        return Literal("")

    def _parts(self, node: etree._Element) -> list[str | Expression]:
        parts: list[str | Expression] = [node.text or ""]
        for output in node:
            parts += [self._parsed(output.get("value", "''"), "a label"), output.tail or ""]
        return parts

    def _text(self, node: etree._Element | str | None) -> Text:
        reference = node if isinstance(node, str) or node is None else node.get("ref")
        if key := re.fullmatch(r"jr:itext\('(.*)'\)", reference or ""):
            return self.translations.get(key[1], {})
        return {} if node is None else {"": [node] if isinstance(node, str) else self._parts(node)}

    def _item(self, node: etree._Element, path: str, parent: Item | None) -> Item:
        if path.count("/") > _DEEPEST:
            raise InputError(f"Groups are nested more than {_DEEPEST} deep.")
        bind, controls = self._binds.get(path, {}), self._controls.get(path, [])
        item = self.by_path[path] = Item(node.tag, "calculate", parent, default=(node.text or "").strip())
        item.datatype, item.left_out = bind.get("type", "string"), "left_out" in bind
        item.timestamp = bind.get(_JR + "preloadParams", "")
        item.appearance = frozenset(word for control in controls for word in control.get("appearance", "").split())
        item.texts = {name: self._text(controls[0].find(name) if controls else None) for name in ("label", "hint")}
        item.texts |= {name: self._text(bind.get(_JR + name)) for name in ("constraintMsg", "requiredMsg")}
        sources = {name: bind.get(name) for name in _BINDINGS} | {"default": self._defaults.get(path)}
        sources["count"] = controls[-1].get(_JR + "count") if controls else None
        item.rules = {name: self._parsed(source, item.name) for name, source in sources.items() if source}
        if len(node):
            item.kind = "repeat" if controls and controls[-1].tag == "repeat" else "group"
            if item.kind == "repeat":
                item.sequel = Item("+", "too_many" if "count" in item.rules else "more", item, texts=item.texts)
            children = {child.tag: child for child in node if child.tag != "meta" or parent}  # a repeat is there twice
            item.children = [self._item(child, f"{path}/{tag}", item) for tag, child in children.items()]
        elif controls:
            self._read_control(item, controls[0], read_only=bind.get("readonly") == "true()")
        return item

    def _read_control(self, item: Item, control: etree._Element, *, read_only: bool) -> None:
        item.kind = _BY_CONTROL.get(etree.QName(control).localname) or _BY_DATATYPE.get(item.datatype, "text")
        if item.kind == "range":
            start, end, step = (number(control.get(name, "")) for name in ("start", "end", "step"))
            item.steps = start, end, abs(step) if end >= start else -abs(step)
        if (choices := control.find("itemset")) is not None:
            source = choices.get("nodeset")
            item.rules["choices"], item.filtered = self._parsed(source, item.name), "[" in source
            item.shuffled = source.startswith("randomize(")
            lists = (call.arguments[0] for call in calls(item.rules["choices"], "instance"))
            item.choice_list = next((str(name.value) for name in lists if isinstance(name, Literal)), "")
            label = choices.find("label").get("ref")
            item.choice_columns = choices.find("value").get("ref"), _TRANSLATED if "itext(" in label else label
        if item.kind in SELECTS and "label" in item.appearance:
            item.kind = "header"
        elif read_only:
            item.kind = "note"

    def choice_list(self, name: str) -> Node | None:
        """As instance(name) gives it. It is built when first wanted, since a file may be large."""
        if name not in self._lists and name in self._rows:
            document = Node(name)
            root = document.add("root")
            root.index = {}
            for row in self._rows[name]:
                node = root.add("item")
                for column, cell in row.items():
                    node.add(column, cell)
            self._lists[name] = document
        return self._lists.get(name)

    def all_choices(self, item: Item) -> list[Node]:
        """Before any filter. Choices that are taken from a repeat's answers have no list."""
        found = self.choice_list(item.choice_list)
        return found.children["root"][0].children.get("item", []) if found else []

    def choice_label(self, item: Item, choice: Node) -> Text:
        value, label = item.choice_columns
        translated = self.translations.get(choice.cell(label)) if label == _TRANSLATED else None
        return translated or {"": [(label != _TRANSLATED and choice.cell(label)) or choice.cell(value)]}


def _rows(instance: etree._Element) -> Rows:
    return [{cell.tag: cell.text or "" for cell in row} for row in instance.iterfind("root/item")]


def _stops_everyone(note: Item) -> bool:
    """Whether a required note is only a slip: nobody could ever finish the form."""
    return note.rules.get("required") is ALWAYS and not any("relevant" in item.rules for item in (note, *note.above()))


def _name_columns(questions: list[Item]) -> None:
    """A column has the question's name. Where two would be alike, each takes its groups' names in front.

    A question `x` in a repeat is alike to one called `x_1` outside it.
    """
    groups = {item: [group.name for group in item.above()] for item in questions}
    repeated = {item for item in questions if any(group.kind == "repeat" for group in item.above())}
    for item in questions:
        item.column = item.name
    while True:
        uses = Counter(item.column for item in questions)
        numbered = {
            item.column[: end.start()] for item in questions for end in re.finditer(r"_(?=[\d_]+$)", item.column)
        }
        alike = [item for item in questions if uses[item.column] > 1 or (item in repeated and item.column in numbered)]
        if not alike:
            return
        movable = [item for item in alike if groups[item]]
        for item in movable:
            item.column = f"{groups[item].pop(0)}_{item.column}"
        if not movable:
            alike[-1].column += "_"
