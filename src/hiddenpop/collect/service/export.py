"""The survey as a table that `hiddenpop analyze` reads with no options. It holds no contact, code or address."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import pandas as pd
from django.conf import settings
from django.utils import timezone

from hiddenpop.collect.config import QUESTIONNAIRE
from hiddenpop.collect.questionnaire.items import Item, Text
from hiddenpop.collect.questionnaire.xform import Form
from hiddenpop.collect.service import versions
from hiddenpop.collect.service.models import (
    ANSWERING,
    FLAGS,
    REJECTED,
    WITHDRAWN,
    Contact,
    FormVersion,
    Respondent,
    Sitting,
)
from hiddenpop.files.codebook.entries import Entry, plain_text
from hiddenpop.files.codebook.sheet import as_sheet
from hiddenpop.survey.columns import candidates
from hiddenpop.survey.survey import EXCLUDED_COLUMN

_DESIGN = ("id", "recruiter", "date", "network_size")
_NOTES = ("ip_code", "contact_code", "minutes")
_OURS = "hiddenpop_"
_FIRST_FLAGS = 3  # these stand before `EXCLUDED_COLUMN`, and later ones after it


def _renumbered(prefix: str, fingerprints: list[str]) -> list[str]:
    """Equal values stay equal, but cannot be matched to the database's."""
    numbers = {value: number for number, value in enumerate(dict.fromkeys(fingerprints), 1)}
    return [value and f"{prefix}{numbers[value]}" for value in fingerprints]


def _exported_name(name: str) -> str:
    if name == settings.SITE.settings.degree:
        return "network_size"
    taken = (
        name in (*_DESIGN, *_NOTES)
        or name.startswith(_OURS)
        or any(candidates(role, [name], first_only=True) for role in ("id", "recruiter", "degree"))
    )
    return f"answer_{name}" if taken else name


def _questions(file: str) -> dict[str, list[tuple[Form, Item]]]:
    """By column, in every version of a form. The newest comes first, and sets the order."""
    found: dict[str, list[tuple[Form, Item]]] = {}
    for version in FormVersion.objects.filter(file=file).order_by("-pk").values_list("pk", flat=True):
        form = versions.form_of(version)
        for item in (item for item in form.items if not item.children):
            found.setdefault(item.column, []).append((form, item))
    return found


def _stem(column: str, known: Collection[str]) -> str:
    """A column's name less the numbers of its rounds."""
    stem = column
    while stem not in known and (numbered := re.fullmatch(r"(.+)_\d+", stem)):
        stem = numbered[1]
    return stem if stem in known else column


def _words(form: Form, text: Text) -> str:
    parts = text.get(form.languages[0]) or next(iter(text.values()), [])
    return plain_text("".join(part if isinstance(part, str) else "…" for part in parts))


def _options(form: Form, item: Item) -> dict[str, str]:
    """Labels by code. Where a cascade uses a code twice, the code is its own label."""
    labels: dict[str, str] = {}
    for choice in form.all_choices(item):
        code, own = choice.cell(item.choice_columns[0]), _words(form, form.choice_label(item, choice))
        labels[code] = own if labels.get(code, own) == own else code
    return labels


def export_codebook(columns: Collection[str]) -> pd.DataFrame:
    """The form's labels and options for these exported columns, in its default language."""
    questions = {_exported_name(column): own for column, own in _questions(QUESTIONNAIRE).items()}
    entries = []
    for column in columns:
        if asked := questions.get(stem := _stem(column, questions)):
            form, item = asked[0]
            label = _words(form, item.texts["label"])
            if label and column != stem:
                label += f" ({column.removeprefix(stem).strip('_')})"
            values: dict[str, str] = {}
            for version in asked if item.kind != "rank" else ():
                values |= {code: own for code, own in _options(*version).items() if code not in values}
            entries.append(Entry(column, label, values, multiple=item.kind == "many", closed=bool(values)))
    return as_sheet(entries)


def _option_columns(column: str, people: Sequence[Sitting], asked: list[tuple[Form, Item]]) -> dict[str, list[str]]:
    """A yes or no for each option of a multiple choice; blank for those who were not offered it."""
    listed = {form: _options(form, item).keys() for form, item in asked if item.kind == "many"}
    ticks: list[dict[str, str]] = []
    for person in people:
        chosen = person.record.get(column, "").split()
        offered = person.offered.get(column, "").split() or listed.get(versions.form_of(person.form_version_id), ())
        ticks.append({option: "yes" if option in chosen else "no" for option in offered} if chosen else {})
    options = dict.fromkeys(option for own in listed.values() for option in own)
    return {option: [own.get(option, "") for own in ticks] for option in options}


def _answers(people: Sequence[Sitting], file: str) -> pd.DataFrame:
    """In the form's order. Whoever was not asked a question has a blank."""
    questions = _questions(file)
    table = pd.DataFrame([person.record for person in people], dtype=object).fillna("")
    stems = {name: _stem(name, questions) for name in table.columns}
    order = {name: place for place, name in enumerate(questions)}
    columns = {}
    for name in sorted(stems, key=lambda name: (order.get(stems[name], len(order)), len(name), name)):
        columns[_exported_name(name)] = table[name]
        if any(item.kind == "many" for _, item in questions.get(stems[name], ())):
            options = _option_columns(name, people, questions[stems[name]])
            columns |= {f"{_exported_name(name)}.{option}": cells for option, cells in options.items()}
    return pd.DataFrame(columns, table.index)


def export_table(*, incomplete: bool = False) -> pd.DataFrame:
    """Everyone who finished, in that order. Those who withdrew or were rejected stay as links, marked as excluded."""
    people = list(Respondent.objects.exclude(finished=None).select_related("recruiter").order_by("finished", "pk"))
    people += (
        Respondent.objects.filter(status=ANSWERING).select_related("recruiter").order_by("pk") if incomplete else []
    )
    contacts = dict(Contact.objects.values_list("respondent_id", "fingerprint"))
    reasons = {WITHDRAWN: "withdrawn", ANSWERING: "unfinished"}
    design = {
        "id": [person.label for person in people],
        "recruiter": [person.recruiter.label if person.recruiter else "" for person in people],
        "date": [
            f"{timezone.localtime(person.finished or person.started):%Y-%m-%d}" for person in people
        ],  # a time of day could be matched to a visit
    }
    flags = [(_OURS + flag, ["yes" if getattr(person, flag) else "no" for person in people]) for flag in FLAGS]
    version_names = dict(FormVersion.objects.values_list("pk", "name"))
    notes = {
        "ip_code": _renumbered("ip", [person.ip_code for person in people]),
        "contact_code": _renumbered("contact", [contacts.get(person.pk, "") for person in people]),
        "minutes": [person.minutes for person in people],
        **dict(flags[:_FIRST_FLAGS]),
        EXCLUDED_COLUMN: [reasons.get(person.status, REJECTED * (person.review == REJECTED)) for person in people],
        **dict(flags[_FIRST_FLAGS:]),
        f"{_OURS}form_version": [version_names[person.form_version_id] for person in people],
    }
    return pd.concat([pd.DataFrame(design), _answers(people, QUESTIONNAIRE), pd.DataFrame(notes)], axis=1)
