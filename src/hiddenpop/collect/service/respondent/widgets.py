"""What a template needs to show one question."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from django.utils.html import escape
from django.utils.safestring import mark_safe

from hiddenpop.answers.codebook.entries import plain_text
from hiddenpop.collect.questionnaire.instance import Field
from hiddenpop.collect.questionnaire.interview import MORE, Interview
from hiddenpop.collect.questionnaire.items import Item, Text
from hiddenpop.collect.questionnaire.markup import to_html
from hiddenpop.collect.questionnaire.typed import LONGEST_ANSWER, date_precision, range_values
from hiddenpop.collect.questionnaire.xpath.values import Node, text
from hiddenpop.collect.service.respondent.answering import Shown, digest

Words = Mapping[str, str]

_MOST_BUTTONS, _MOST_STEPS = 30, 11  # beyond these, a menu and a box
_IN_A_ROW = {"list", "list-nolabel", "likert", "horizontal", "horizontal-compact", "columns", "columns-pack"}
# Numbers go in plain boxes: a browser's box for numbers discards the digits of other scripts.
_BOXES = {
    "integer": {"type": "text", "inputmode": "numeric"},
    "year": {"type": "text", "inputmode": "numeric", "placeholder": "2024"},
    "decimal": {"type": "text", "inputmode": "decimal"},
    "range": {"type": "text", "inputmode": "decimal"},
    "date": {"type": "date", "placeholder": "2024-12-31"},
    "month": {"type": "month", "placeholder": "2024-12"},
    "time": {"type": "time", "placeholder": "18:30"},
    "datetime": {"type": "datetime-local", "placeholder": "2024-12-31 18:30"},
}


def marked_up(interview: Interview, label: Text, node: Node) -> str:
    return mark_safe(to_html(*interview.pieces(label, node))) if label else ""


def _options(interview: Interview, field: Field, words: Words) -> dict[str, str]:
    """Each one's label as HTML, by its name."""
    item = field.item
    if item.kind == "more":
        return {name: escape(words[f"more_{name}"]) for name in MORE}
    if item.kind == "range":
        return {value: value for value in range_values(item, _MOST_STEPS)}
    if item.kind == "acknowledge":
        return {"OK": "OK"}
    return {name: marked_up(interview, label, field.node) for name, label in interview.choices(field).items()}


def answer_in_words(interview: Interview, field: Field, words: Words) -> str:
    value, options = interview.shown(field), _options(interview, field, words)
    names = [value] if value in options or not options else value.split()
    return ", ".join(plain_text(options[name]) if name in options else name for name in names)


def _widget(item: Item, options: int) -> str:
    if item.kind in ("rank", "many", "acknowledge"):
        return "rank" if item.kind == "rank" else "checkbox"
    if item.kind == "one" and (options > _MOST_BUTTONS or "minimal" in item.appearance):
        return "menu"
    return "radio" if options else "area" if "multiline" in item.appearance else "box"


def _error(interview: Interview, field: Field, texts: Mapping[str, str], words: Words) -> str:
    """A question that has not been tried yet has none."""
    is_tried = field.key in interview.answers or interview.unread(field) or not interview.takes_answer(field)
    if not ((is_tried or interview.value(field)) and (fault := interview.fault(field))):
        return ""
    return texts.get("requiredMsg" if fault == "stop" else f"{fault}Msg") or words[f"bad_{fault}"]


def question(interview: Interview, field: Field, words: Words, saved: Mapping[str, str]) -> dict[str, Any]:
    """`saved` has the answers as they are stored, which the interview's may be ahead of."""
    item, value = field.item, interview.shown(field)
    texts = {name: marked_up(interview, label, field.node) for name, label in item.texts.items()}
    options, unread = _options(interview, field, words), interview.unread(field)
    widget = _widget(item, len(options)) if interview.takes_answer(field) else "note"
    if item.kind in ("more", "too_many"):
        texts = {"label": words["more"] if item.kind == "more" else texts["label"]}
    if widget in ("menu", "rank"):
        options = {name: plain_text(label) for name, label in options.items()}
    if widget == "note":
        value = answer_in_words(interview, field, words)
    if item.kind == "range" and not options:
        texts["hint"] = mark_safe(f"{texts['hint']} {text(item.steps[0])} – {text(item.steps[1])}")
    chosen = value.split() if item.kind in ("many", "rank") else [value]
    is_calculated = widget == "note" or bool(item.triggers) or "calculate" in item.rules
    look = digest(widget, *texts.values(), *options, value if is_calculated else "")
    return (
        texts
        | {
            "key": field.key,
            "shown": Shown.of(interview, field, saved),
            "look": look,  # page.js redraws the question if this changes
            "widget": widget,
            "in_a_row": item.kind == "range" or not _IN_A_ROW.isdisjoint(item.appearance),
            "box": _BOXES.get(date_precision(item) if item.kind == "date" else item.kind),
            "value": value,
            "chosen": chosen,
            "ranked": [*chosen, *[""] * len(options)][: len(options)] if widget == "rank" else [],
            "options": list(options.items()),  # a template would take a choice called "items" for the method
            "meanings": {each: text(float(each)) for each in unread.meanings} if unread else {},
            "required": interview.is_required(field),
            "longest": LONGEST_ANSWER,
            "error": _error(interview, field, texts, words),
        }
    )


def changes_with_answers(page: list[Field]) -> bool:
    """Whether an answer might alter the rest of its own page."""

    def may_change(item: Item) -> bool:
        quotes = any(len(parts) > 1 for label in item.texts.values() for parts in label.values())
        is_dynamic = (
            quotes or item.filtered or bool(item.triggers or {"relevant", "calculate", "count"} & set(item.rules))
        )
        return is_dynamic or any(map(may_change, item.children))

    groups = [group for group in page[-1].item.above() if group.one_page]
    return bool(groups) and any(map(may_change, groups[-1].children))
