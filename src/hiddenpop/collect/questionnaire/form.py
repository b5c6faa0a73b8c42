"""A questionnaire, compiled from the XForm that pyxform makes of it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from lxml import etree
from pyxform.errors import PyXFormError
from pyxform.xls2xform import convert

from hiddenpop.collect.questionnaire.expressions import compile_expression
from hiddenpop.collect.questionnaire.screening import Rows, read_xlsform, screen
from hiddenpop.errors import InputError
from hiddenpop.results import Note

Text = dict[str, list[str | etree.XPath]]  # by language: words, and expressions to show between them

_JR = "{http://openrosa.org/javarosa}"
_BINDINGS = ("relevant", "required", "constraint", "calculate", "readonly")
_KINDS = {
    "int": "integer",
    "decimal": "decimal",
    "date": "date",
    "select1": "one",
    "select": "many",
    "trigger": "acknowledge",
}
_GIVES_DATE = re.compile(r"\s*(once\()?\s*(today\(\)|now\(\)|date\(.*\))\s*\)?\s*")
_DEEPEST = 20


@dataclass(eq=False)
class Item:
    """A question, a calculation, a group or a repeat."""

    name: str
    kind: str  # or "group", "repeat", "note", "text", "calculate"
    is_date: bool = False
    left_out: bool = False
    one_page: bool = False
    appearance: str = ""
    default: str = ""
    texts: dict[str, Text] = field(default_factory=dict)  # label, hint, constraintMsg, requiredMsg
    rules: dict[str, etree.XPath] = field(default_factory=dict)  # the bindings, and count, choices and default
    choice_list: str = ""
    children: list[Item] = field(default_factory=list)


class Form:
    def __init__(self, xform: str, notes: list[Note]) -> None:
        page = etree.fromstring(re.sub(r' xmlns="[^"]*"', "", xform, count=1), etree.XMLParser(resolve_entities=False))
        self.notes, self.model = notes, page.find(".//model")
        self._translations: dict[str, Text] = {}
        translations = sorted(self.model.iterfind("itext/translation"), key=lambda node: node.get("default") is None)
        self.languages = [node.get("lang") for node in translations] or ["default"]
        for translation in translations:
            for entry in translation:
                if (
                    (value := entry.find("value")) is not None
                    and value.get("form") is None
                    and (parts := _parts(value)) != ["-"]
                ):
                    self._translations.setdefault(entry.get("id"), {})[translation.get("lang")] = parts
        self._binds = {node.get("nodeset"): node for node in self.model.iterfind("bind")}
        self._defaults = {node.get("ref"): node.get("value") for node in page.iter("setvalue")}
        controls = page.xpath("//*[local-name()='body']//*[@ref or @nodeset][not(self::setvalue)]")
        self._controls: dict[str, list[etree._Element]] = {}
        for node in controls:
            self._controls.setdefault(node.get("ref") or node.get("nodeset"), []).append(node)
        self.by_path: dict[str, Item] = {}
        self.root = self._item(self.model.find("instance")[0], "/data")

    def _text(self, node: etree._Element | str | None) -> Text:
        reference = node if isinstance(node, str) or node is None else node.get("ref")
        if key := re.fullmatch(r"jr:itext\('(.*)'\)", reference or ""):
            return self._translations.get(key[1], {})
        return {} if node is None else {"": [node] if isinstance(node, str) else _parts(node)}

    def choice_label(self, choice: etree._Element) -> Text:
        return self._translations.get(choice.findtext("itextId")) or {
            "": [choice.findtext("label") or choice.findtext("name")]
        }

    def _item(self, node: etree._Element, path: str) -> Item:
        if path.count("/") > _DEEPEST:
            raise InputError(f"Groups are nested more than {_DEEPEST} deep.")
        bind, controls = dict(getattr(self._binds.get(path), "attrib", {})), self._controls.get(path, [])
        item = self.by_path[path] = Item(
            node.tag, "calculate", left_out="left_out" in bind, default=(node.text or "").strip()
        )
        sources = {name: bind.get(name) for name in _BINDINGS} | {"default": self._defaults.get(path)}
        if _JR + "preload" in bind:
            sources["calculate"] = "once(today())" if bind[_JR + "preloadParams"] != "end" else "today()"
        item.is_date = bind.get("type") == "date" or bool(_GIVES_DATE.fullmatch(sources["calculate"] or ""))
        item.appearance = " ".join(control.get("appearance", "") for control in controls)
        item.one_page = bool({"field-list", "table-list"}.intersection(item.appearance.split()))
        if len(node):
            item.kind = "repeat" if controls and controls[-1].tag == "repeat" else "group"
            sources["count"] = controls[-1].get(_JR + "count") if controls else None
            item.children = [
                self._item(child, f"{path}/{tag}") for tag, child in {c.tag: c for c in node}.items() if tag != "meta"
            ]
        elif controls:
            item.kind = _KINDS.get(controls[0].tag) or _KINDS.get(bind.get("type", ""), "text")
            if bind.get("readonly") == "true()" or sources["calculate"]:
                item.kind = "note"
            if (choices := controls[0].find("itemset")) is not None:
                sources["choices"] = choices.get("nodeset")
                item.choice_list = choices.get("nodeset").split("'")[1]
        item.texts = {name: self._text(controls[0].find(name) if controls else None) for name in ("label", "hint")}
        item.texts |= {name: self._text(bind.get(_JR + name)) for name in ("constraintMsg", "requiredMsg")}
        item.rules = {name: compile_expression(source) for name, source in sources.items() if source}
        return item

    def all_choices(self, item: Item) -> list[etree._Element]:
        return self.model.xpath("instance[@id=$name]/root/item", name=item.choice_list)


def _parts(node: etree._Element) -> list[str | etree.XPath]:
    parts: list[str | etree.XPath] = [node.text or ""]
    for output in node:
        reference = output.get("value", "''").strip()
        parts += [compile_expression(reference), output.tail or ""]
    return parts


def _as_workbook(sheets: dict[str, Rows]) -> dict[str, object]:
    """Empty rows are kept, so that pyxform's row numbers are the spreadsheet's."""
    language = next(iter(sheets["settings"].values()), {}).get("default_language")
    settings = {"form_id": "survey", "allow_choice_duplicates": "yes"} | (
        {"default_language": language} if language else {}
    )
    book: dict[str, object] = {"sheet_names": list(sheets)}
    for name, rows in (sheets | {"settings": {2: settings}}).items():
        book[name] = [rows.get(number, {}) for number in range(2, max(rows, default=1) + 1)]
        book[f"{name}_header"] = [dict.fromkeys(key for row in rows.values() for key in row)] if rows else []
    return book


def load_form(path: Path, *, skip_unsupported: bool = False) -> Form:
    sheets, notes = screen(path.name, read_xlsform(path), skip_unsupported=skip_unsupported)
    try:
        return Form(convert(_as_workbook(sheets)).xform, notes)
    except (PyXFormError, etree.XPathSyntaxError) as error:
        raise InputError(f"{path.name}: {error}") from None
