"""The survey as a table that `hiddenpop analyze` reads with no options. It holds no contact, code or address."""

from __future__ import annotations

import re
from collections.abc import Collection

import pandas as pd
from django.conf import settings

from hiddenpop.collect.questionnaire.form import Text
from hiddenpop.collect.service.models import ANSWERING, FLAGS, REJECTED, WITHDRAWN, Contact, Respondent
from hiddenpop.files.codebook.entries import Entry, plain_text
from hiddenpop.files.codebook.sheet import as_sheet
from hiddenpop.survey.columns import candidates
from hiddenpop.survey.survey import EXCLUDED_COLUMN

_DESIGN = ("id", "recruiter", "date", "network_size")
_NOTES = ("ip_code", "contact_code", "minutes", *(f"hiddenpop_{flag}" for flag in FLAGS), EXCLUDED_COLUMN)


def _renumbered(prefix: str, fingerprints: list[str]) -> list[str]:
    """Equal values stay equal, but cannot be matched to the database's."""
    numbers = {value: number for number, value in enumerate(dict.fromkeys(fingerprints), 1)}
    return [value and f"{prefix}{numbers[value]}" for value in fingerprints]


def _exported_name(name: str) -> str:
    if name == settings.SITE.settings.degree:
        return "network_size"
    taken = name in (*_DESIGN, *_NOTES) or any(
        candidates(role, [name], first_only=True) for role in ("id", "recruiter", "degree")
    )
    return f"answer_{name}" if taken else name


def export_codebook(columns: Collection[str]) -> pd.DataFrame:
    """The form's labels and options for these exported columns, in its default language."""
    form = settings.SITE.form

    def words(text: Text) -> str:
        parts = text.get(form.languages[0]) or next(iter(text.values()), [])
        return plain_text("".join(part if isinstance(part, str) else "…" for part in parts))

    items = {_exported_name(item.name): item for item in form.by_path.values() if not item.children}
    entries = []
    for column in columns:
        if item := items.get(column) or items.get(re.sub(r"(_\d+)+$", "", column)):
            label = words(item.texts.get("label", {}))
            if label and column not in items:
                label += f" ({column.removeprefix(item.name).strip('_')})"
            values: dict[str, str] = {}
            for choice in form.all_choices(item):
                code, own = choice.findtext("name"), words(form.choice_label(choice))
                values[code] = own if values.get(code, own) == own else code  # a cascade may reuse a code
            entries.append(Entry(column, label, values, multiple=item.kind == "many", closed=bool(values)))
    return as_sheet(entries)


def _answers(people: list[Respondent]) -> pd.DataFrame:
    """In the form's order. A multiple choice also gets a yes-or-no column for each option."""
    site = settings.SITE
    items = {item.name: item for item in site.form.by_path.values()}
    table = pd.DataFrame([person.record for person in people], dtype=object).fillna("")
    stems = {name: name if name in items else re.sub(r"(_\d+)+$", "", name) for name in table.columns}
    order = {name: place for place, name in enumerate(items)}
    columns = {}
    for name in sorted(stems, key=lambda name: (order.get(stems[name], len(order)), len(name), name)):
        columns[_exported_name(name)] = table[name]
        if (item := items.get(stems[name])) and item.kind == "many":
            for option in (choice.findtext("name") for choice in site.form.all_choices(item)):
                columns[f"{name}.{option}"] = pd.Series(
                    [cell and ("yes" if option in cell.split() else "no") for cell in table[name]]
                )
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
            f"{person.finished or person.started:%Y-%m-%d}" for person in people
        ],  # a time of day could be matched to a visit
    }
    notes = {
        "ip_code": _renumbered("ip", [person.ip_code for person in people]),
        "contact_code": _renumbered("contact", [contacts.get(person.pk, "") for person in people]),
        "minutes": [person.minutes for person in people],
        **{f"hiddenpop_{flag}": ["yes" if getattr(person, flag) else "no" for person in people] for flag in FLAGS},
        EXCLUDED_COLUMN: [reasons.get(person.status, REJECTED * (person.review == REJECTED)) for person in people],
    }
    return pd.concat([pd.DataFrame(design), _answers(people), pd.DataFrame(notes)], axis=1)
