"""A respondent's progress: answering, finishing and withdrawing."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from hiddenpop.collect.questionnaire.instance import Clock, Field
from hiddenpop.collect.questionnaire.interview import Interview
from hiddenpop.collect.service import coupons, erasure, versions
from hiddenpop.collect.service.models import (
    ANSWERING,
    BLANK,
    FINISHED,
    INELIGIBLE,
    RECRUITING,
    TAKING_PART,
    WITHDRAWN,
    Contact,
    Correction,
    FollowUp,
    Letter,
    Referral,
    Respondent,
    Result,
    Reward,
    Sitting,
    Specimen,
    Study,
    audit,
)
from hiddenpop.methods.cleaning.rules import contact_key


def interview_of(sitting: Sitting) -> Interview:
    form = versions.form_of(sitting.form_version_id)
    clock = Clock(settings.SITE.zone, sitting.started, sitting.finished)
    return Interview(form, sitting.answers, sitting.language, sitting.nonce, clock)


def grounds_to_refuse(sitting: Sitting, interview: Interview) -> list[Field] | None:
    if not isinstance(sitting, Respondent):
        return None
    return interview.grounds_to_refuse(settings.SITE.settings.eligible, set(sitting.passed))


def _locked(respondent: Respondent) -> Respondent:
    return Respondent.objects.select_for_update(no_key=True).get(pk=respondent.pk)


@contextmanager
def unless_erased(respondent: Sitting) -> Iterator[bool]:
    """A transaction during which nobody is erased. Yields whether this person's answers are still there."""
    with transaction.atomic():
        Study.objects.select_for_update().get()
        yield Respondent.objects.filter(pk=respondent.pk, status__in=(ANSWERING, FINISHED)).exists()


def _as_read(sitting: Sitting) -> QuerySet:
    """Its row, unless another request has changed it since."""
    return type(sitting).objects.filter(pk=sitting.pk, status=ANSWERING, last_seen=sitting.last_seen)


def save_answers(sitting: Sitting, interview: Interview, passed: Collection[str]) -> bool:
    """Store them, valid or not. False if another request got there first."""
    sitting.answers, sitting.passed = interview.answers, sorted(passed)
    changes = {
        "answers": sitting.answers,
        "passed": sitting.passed,
        "record": interview.record(),
        "offered": interview.options_offered(),
        "last_seen": timezone.now(),
    }
    if grounds_to_refuse(sitting, interview) is not None:
        changes["changed_eligibility"] = True  # it matters only if they go on to finish
    return bool(_as_read(sitting).update(**changes))


def confirm_ineligible(sitting: Sitting) -> None:
    with unless_erased(sitting):
        reason = "By the questionnaire" if settings.SITE.settings.in_person else ""
        if _as_read(sitting).update(status=INELIGIBLE, reason=reason):
            _erase(sitting)
    erasure.forget_old_pages()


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
    same_address = Respondent.objects.filter(ip_code=respondent.ip_code, status=FINISHED)
    respondent.repeated_ip = bool(respondent.ip_code) and same_address.exists()  # a site records no address
    interview = interview_of(respondent)
    respondent.record, respondent.offered = interview.record(), interview.options_offered()
    respondent.answers, respondent.passed = {}, []
    if settings.SITE.settings.in_person:
        respondent.answers, respondent.browser_digest = interview.relevant_answers(), ""  # for corrections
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
        coupons.issue(study.coupons, study, respondent, respondent.site)


def _erase(person: Sitting) -> None:
    Respondent.objects.filter(pk=person.pk).update(ip_code="", visitor_digest="", **BLANK)
    for model in (Contact, FollowUp, Referral, Correction):
        model.objects.filter(respondent=person).delete()
    Result.objects.filter(specimen__respondent=person).delete()
    Specimen.objects.filter(respondent=person).update(respondent=None)


def withdraw(respondent: Respondent, who: object = "respondent") -> None:
    """Erase all that they told us. Their row stays, as a link between their recruiter and their recruits."""
    with unless_erased(respondent):
        Respondent.objects.filter(pk=respondent.pk).update(status=WITHDRAWN, browser_digest="", language="", reason="")
        _erase(respondent)
        Letter.objects.filter(coupon__issuer=respondent).delete()
        Reward.objects.filter(earner=respondent, paid=None).delete()
        audit(who, f"{respondent.label} withdrew")
    erasure.forget_old_pages()
