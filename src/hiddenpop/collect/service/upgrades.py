"""The part of an upgrade that a migration cannot do, since it needs the study's keys or its files."""

from __future__ import annotations

from hiddenpop.collect.config import QUESTIONNAIRE, Site
from hiddenpop.collect.questionnaire.form import load_as_it_is
from hiddenpop.collect.service import codes, versions
from hiddenpop.collect.service.models import Respondent


def complete(site: Site) -> None:
    """Version 0.1 did not keep its forms, so its respondents are taken to have had the one that is there now."""
    if (unversioned := Respondent.objects.filter(form_version=None)).exists():
        unversioned.update(form_version=versions.keep(load_as_it_is(site.folder / QUESTIONNAIRE), QUESTIONNAIRE))
    if not site.keys.lost:
        people = list(Respondent.objects.filter(reference_digest="").only("nonce"))
        for person in people:
            person.reference_digest = codes.digest(person.reference)
        Respondent.objects.bulk_update(people, ["reference_digest"], batch_size=200)
