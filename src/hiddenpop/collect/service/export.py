"""The survey as a table that `hiddenpop analyze` reads with no options. It holds no contact, code or address."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence

import pandas as pd
from django.conf import settings
from django.utils import timezone

from hiddenpop.answers.codebook.entries import Entry, plain_text
from hiddenpop.answers.codebook.sheet import as_sheet
from hiddenpop.collect.config import FOLLOW_UP, QUESTIONNAIRE
from hiddenpop.collect.questionnaire.items import Item, Text
from hiddenpop.collect.questionnaire.xform import Form
from hiddenpop.collect.service import versions
from hiddenpop.collect.service.in_person.counts import by_site
from hiddenpop.collect.service.models import (
    ANSWERING,
    FINISHED,
    FLAGS,
    REJECTED,
    WITHDRAWN,
    Contact,
    FollowUp,
    FormVersion,
    Respondent,
    Result,
    Sitting,
)
from hiddenpop.survey import sample_flow
from hiddenpop.survey.columns import candidates
from hiddenpop.survey.survey import EXCLUDED_COLUMN

_DESIGN = ("id", "recruiter", "date", "network_size")
_NOTES = ("ip_code", "contact_code", "minutes")
_OF_A_VISIT = (sample_flow.SITE, "interviewer")
_OURS, _FOLLOW_UP = "hiddenpop_", "follow_up_"
_FIRST_FLAGS = 3  # these stand before `EXCLUDED_COLUMN`, and later ones after it


def _renumbered(prefix: str, fingerprints: list[str]) -> list[str]:
    """Equal values stay equal, but cannot be matched to the database's."""
    numbers = {value: number for number, value in enumerate(dict.fromkeys(fingerprints), 1)}
    return [value and f"{prefix}{numbers[value]}" for value in fingerprints]


def _is_reserved(name: str) -> bool:
    """Whether the export has such a column of its own, or `analyze` would take it for a link or the network size."""
    return (
        name in (*_DESIGN, *_NOTES, *(_OF_A_VISIT if settings.SITE.settings.in_person else ()))
        or name.startswith(_OURS)
        or any(candidates(role, [name], first_only=True) for role in ("id", "recruiter", "degree"))
    )


def _naming() -> Callable[[str], str]:
    """From a column of the questionnaire to its name in the export. One that is taken gets answer_ in front."""
    asked = _questions(QUESTIONNAIRE)
    follow_ups = {_FOLLOW_UP + column for column in _questions(FOLLOW_UP)}

    def exported_name(name: str) -> str:
        if name == settings.SITE.settings.degree:
            return "network_size"
        if not _is_reserved(name) and _stem(name, follow_ups) not in follow_ups:
            return name
        name = f"answer_{name}"
        while name in asked:
            name = f"answer_{name}"
        return name

    return exported_name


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
        code, label = choice.cell(item.choice_columns[0]), _words(form, form.choice_label(item, choice))
        labels[code] = label if labels.get(code, label) == label else code
    return labels


def export_codebook(columns: Collection[str]) -> pd.DataFrame:
    """The form's labels and options for these exported columns, in its default language."""
    named = _naming()
    questions = {named(column): described for column, described in _questions(QUESTIONNAIRE).items()}
    questions |= {_FOLLOW_UP + column: described for column, described in _questions(FOLLOW_UP).items()}
    entries = []
    for column in columns:
        if asked := questions.get(stem := _stem(column, questions)):
            form, item = asked[0]
            label = _words(form, item.texts["label"])
            if label and column != stem:
                label += f" ({column.removeprefix(stem).strip('_')})"
            values: dict[str, str] = {}
            for version in asked if item.kind != "rank" else ():
                values |= {code: text for code, text in _options(*version).items() if code not in values}
            entry = Entry(column, label, values, multiple=item.kind == "many", closed=bool(values))
            entry.conditional = any("relevant" in each.rules for each in (item, *item.above()))
            entries.append(entry)
    return as_sheet(entries)


def _option_columns(column: str, people: Sequence[Sitting], asked: list[tuple[Form, Item]]) -> dict[str, list[str]]:
    """A yes or no for each option of a multiple choice; blank for those who were not offered it."""
    listed = {form: _options(form, item).keys() for form, item in asked if item.kind == "many"}
    ticks: list[dict[str, str]] = []
    for person in people:
        offered: Collection[str] = ()
        if chosen := person.record.get(column, "").split():
            offered = person.offered.get(column, "").split() or listed.get(versions.form_of(person.form_version_id), ())
        ticks.append({option: "yes" if option in chosen else "no" for option in offered})
    options = dict.fromkeys(option for version_options in listed.values() for option in version_options)
    return {option: [version_options.get(option, "") for version_options in ticks] for option in options}


def _answers(people: Sequence[Sitting], file: str, named: Callable[[str], str]) -> pd.DataFrame:
    """In the form's order. Whoever was not asked a question has a blank."""
    questions = _questions(file)
    table = pd.DataFrame([person.record for person in people], dtype=object).fillna("")
    stems = {name: _stem(name, questions) for name in table.columns}
    order = {name: place for place, name in enumerate(questions)}
    columns = {}
    for name in sorted(stems, key=lambda name: (order.get(stems[name], len(order)), len(name), name)):
        columns[named(name)] = table[name]
        if any(item.kind == "many" for _, item in questions.get(stems[name], ())):
            options = _option_columns(name, people, questions[stems[name]])
            columns |= {f"{named(name)}.{option}": cells for option, cells in options.items()}
    return pd.DataFrame(columns, table.index)


def _of_visits(people: Sequence[Respondent], taken: Collection[str]) -> pd.DataFrame:
    """The site, the laboratory's results, the second visit, and the site's counts for the report's sample flow."""
    columns: dict[str, Sequence[object]] = {
        sample_flow.SITE: [person.site for person in people],
        "interviewer": [person.interviewer for person in people],
        f"{_OURS}received_by": [person.received_by for person in people],
    }
    results: dict[str, dict[int, str]] = {test: {} for test in settings.SITE.settings.in_person.tests}
    for person, test, value in Result.objects.order_by("pk").values_list("specimen__respondent", "test", "value"):
        results.setdefault(test, {})[person] = value
    named = _naming()
    for test, values in results.items():
        is_free = test not in taken and test not in columns and named(test) == test
        columns[test if is_free else f"lab_{test}"] = [values.get(person.pk, "") for person in people]
    finished = {sitting.respondent_id: sitting for sitting in FollowUp.objects.filter(status=FINISHED)}
    sittings = [finished.get(person.pk) or FollowUp() for person in people]
    second_visits = _answers(sittings, FOLLOW_UP, lambda column: _FOLLOW_UP + column)
    counts = by_site()
    flow = {name: [counts[person.site][step] for person in people] for step, name in sample_flow.COLUMNS.items()}
    return pd.concat([pd.DataFrame(columns), second_visits, pd.DataFrame(flow)], axis=1)


def _reason_to_exclude(person: Respondent) -> str:
    if person.status == WITHDRAWN:
        return "withdrawn"
    if person.status == ANSWERING:
        return "unfinished"
    return REJECTED if person.review == REJECTED else person.reason


def export_table(*, incomplete: bool = False, site: str = "") -> pd.DataFrame:
    """Everyone who finished, in that order. Those who withdrew or were rejected stay as links, marked as excluded.

    Dates have no time of day, which could be matched to a visit.
    """
    everyone = Respondent.objects.filter(**{"site": site} if site else {}).select_related("recruiter")
    people = list(everyone.exclude(finished=None).order_by("finished", "pk"))
    people += everyone.filter(status=ANSWERING).order_by("pk") if incomplete else []
    in_person = settings.SITE.settings.in_person
    contacts = dict(Contact.objects.values_list("respondent_id", "fingerprint"))
    design = {
        "id": [person.label for person in people],
        "recruiter": [person.recruiter.label if person.recruiter else "" for person in people],
        "date": [f"{timezone.localdate(person.finished or person.started)}" for person in people],
    }
    flags = [
        (_OURS + flag, ["yes" if getattr(person, flag) else "no" for person in people])
        for flag in FLAGS
        if in_person or flag != "repeated_identifier"
    ]
    version_names = dict(FormVersion.objects.values_list("pk", "name"))
    notes = {
        "ip_code": _renumbered("ip", [person.ip_code for person in people]),
        "contact_code": _renumbered("contact", [contacts.get(person.pk, "") for person in people]),
        "minutes": [person.minutes for person in people],
        **dict(flags[:_FIRST_FLAGS]),
        EXCLUDED_COLUMN: [_reason_to_exclude(person) for person in people],
        **dict(flags[_FIRST_FLAGS:]),
        f"{_OURS}form_version": [version_names[person.form_version_id] for person in people],
    }
    parts = [pd.DataFrame(design), _answers(people, QUESTIONNAIRE, _naming())]
    if in_person:
        parts.append(_of_visits(people, parts[-1].columns))
        del notes["ip_code"], notes["contact_code"]
    return pd.concat([*parts, pd.DataFrame(notes)], axis=1)
