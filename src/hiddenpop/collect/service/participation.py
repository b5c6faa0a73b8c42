"""A respondent's progress: answering, finishing and withdrawing."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from hiddenpop.collect.questionnaire.interview import Field, Interview
from hiddenpop.collect.service import coupons, erasure
from hiddenpop.collect.service.models import (
    ANSWERING,
    FINISHED,
    INELIGIBLE,
    RECRUITING,
    TAKING_PART,
    WITHDRAWN,
    Contact,
    Letter,
    Respondent,
    Reward,
    Study,
    audit,
)
from hiddenpop.methods.cleaning.rules import contact_key

_NO = ("0", "false", "no")


def interview_of(respondent: Respondent) -> Interview:
    return Interview(settings.SITE.form, respondent.answers, respondent.language, respondent.nonce)


def first_open_page(respondent: Respondent, interview: Interview, pages: Sequence[Sequence[Field]]) -> int:
    """The first page with something not yet passed, or that a changed answer has made invalid."""
    passed = set(respondent.passed)
    unfinished = (
        number for number, page in enumerate(pages) if any(f.key not in passed or interview.fault(f) for f in page)
    )
    return next(unfinished, len(pages))


def _locked(respondent: Respondent) -> Respondent:
    return Respondent.objects.select_for_update(no_key=True).get(pk=respondent.pk)


def save_page(
    respondent: Respondent, interview: Interview, shown: Sequence[Field], typed: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """Store the answers, valid or not, and return the faults. Someone found ineligible has theirs erased."""
    faults = interview.answer(shown, typed)
    keys = {field.key for field in shown}
    respondent.answers, record = interview.answers, interview.record()
    respondent.passed = sorted(set(respondent.passed) - keys if faults else {*respondent.passed, *keys})
    changes = {
        "answers": respondent.answers,
        "passed": respondent.passed,
        "record": record,
        "last_seen": timezone.now(),
    }
    if not faults and record.get(settings.SITE.settings.eligible, "").lower() in _NO:
        changes |= {"status": INELIGIBLE, "answers": {}, "passed": [], "record": {}, "ip_code": ""}
    Respondent.objects.filter(pk=respondent.pk, status=ANSWERING).update(**changes)
    if "status" in changes:
        erasure.forget_old_pages()
    return faults


def valid_contact(contact: str) -> bool:
    return not contact or bool(re.fullmatch(r"[^\x00-\x1f]{4,200}", contact))


@transaction.atomic
def finish(respondent: Respondent, contact: str) -> None:
    """Submit, flag, reward and hand out invitations: all of it once, however often the button is pressed."""
    study = Study.objects.select_for_update().get()  # finishes queue here, so that each sees those before it
    respondent, keys = _locked(respondent), settings.SITE.keys
    if respondent.status != ANSWERING:
        return
    if contact:
        fingerprint = keys.fingerprint(f"contact:{contact_key(contact)}")
        respondent.repeated_contact = Contact.objects.filter(fingerprint=fingerprint).exists()
        Contact.objects.create(respondent=respondent, encrypted=keys.encrypt(contact), fingerprint=fingerprint)
    respondent.repeated_ip = Respondent.objects.filter(ip_code=respondent.ip_code, status=FINISHED).exists()
    respondent.record, respondent.answers, respondent.passed = interview_of(respondent).record(), {}, []
    respondent.status, respondent.finished = FINISHED, timezone.now()
    respondent.last_seen = respondent.finished
    respondent.fast = (respondent.finished - respondent.started).total_seconds() < 60 * study.fast_minutes
    respondent.save()
    for kind, earner, amount in (
        (TAKING_PART, respondent, study.reward_taking_part),
        (RECRUITING, respondent.recruiter, study.reward_recruiting),
    ):
        if earner and amount and earner.status == FINISHED:
            Reward.objects.create(kind=kind, source=respondent, earner=earner, amount=amount)
    if study.is_open() and (study.last_wave is None or respondent.wave < study.last_wave):
        coupons.issue(study.coupons, study, respondent)


def withdraw(respondent: Respondent) -> None:
    """Erase all that they told us. Their row stays, as a link between their recruiter and their recruits."""
    with transaction.atomic():
        blank = {"answers": {}, "passed": [], "record": {}, "ip_code": "", "browser_digest": "", "language": ""}
        Respondent.objects.filter(pk=respondent.pk).update(status=WITHDRAWN, **blank)
        Contact.objects.filter(respondent=respondent).delete()
        Letter.objects.filter(coupon__issuer=respondent).delete()
        Reward.objects.filter(earner=respondent, paid=None).delete()
        audit("respondent", f"{respondent.label} withdrew")
    erasure.forget_old_pages()
