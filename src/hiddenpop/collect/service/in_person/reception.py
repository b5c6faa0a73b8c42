"""Reception: check a coupon, screen its holder, and record consent or why there is none."""

from __future__ import annotations

import re
from typing import Any

from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from hiddenpop.collect.service import codes, coupons
from hiddenpop.collect.service.in_person.specimens import take_specimen
from hiddenpop.collect.service.models import ANSWERING, INELIGIBLE, REFUSED, Coupon, Respondent, Study, audit
from hiddenpop.collect.service.staff.accounts import allowed_as, picked, staff_page, typed
from hiddenpop.errors import InputError
from hiddenpop.spellings import unaccented

VALID = "valid"
_WITH_BLOOD, _WITHOUT_BLOOD = "with blood", "without blood"
_TOOK_PART_BEFORE = "Took part before"


def visitor_digest(identifier: str) -> str:
    """The same whatever the case, accents and spacing. Empty for no identifier."""
    plain = re.sub(r"[\W_]", "", unaccented(identifier.casefold()))
    return plain and settings.SITE.keys.fingerprint(f"visitor:{plain}")


def _state(coupon: Coupon | None, own_site: str) -> str:
    if coupon is None:
        return "unknown"
    if own_site not in ("", coupon.site):
        return "for another site"
    if coupon.holder_id or coupon.void:
        return "used" if coupon.holder_id else "void"
    if coupon.expires <= timezone.now():
        return "expired"
    return VALID if coupons.admits(Study.get(), coupon) else "not accepted, as recruitment has closed"


def _outcome(request: HttpRequest, is_repeat: bool) -> tuple[str, str]:
    """The visitor's status, and the reason if they do not take part."""
    clinic = settings.SITE.settings.in_person
    met = {criterion: typed(request, f"criterion{number}") for number, criterion in enumerate(clinic.criteria, 1)}
    if unmet := [criterion for criterion, answer in met.items() if answer == "no"]:
        return INELIGIBLE, "Not met: " + "; ".join(unmet)
    if any(answer != "yes" for answer in met.values()):
        raise InputError("Answer each of the screening questions.")
    if is_repeat and typed(request, "repeat") == "same":
        return INELIGIBLE, _TOOK_PART_BEFORE
    if is_repeat and typed(request, "repeat") != "other":
        raise InputError("Someone has enrolled with this identifier before. Say whether it is the same person.")
    if typed(request, "consent") in (_WITH_BLOOD, _WITHOUT_BLOOD):
        return ANSWERING, ""
    refusal = picked(request, "refusal", clinic.refusals)
    if typed(request, "consent") != REFUSED or not refusal:
        raise InputError("Record their consent, or the reason why they refused.")
    return REFUSED, refusal


@transaction.atomic
def _record(request: HttpRequest, coupon: Coupon, visitor: str, is_repeat: bool) -> Respondent | None:
    """None if another desk got there first. Of those who do not take part, only the reason is kept."""
    status, reason = _outcome(request, is_repeat)
    languages, enrols = settings.SITE.texts, status == ANSWERING
    language = picked(request, "language", languages) or next(iter(languages))
    fields: dict[str, Any] = {"status": status, "reason": reason, "received_by": str(request.user)}
    fields |= {"visitor_digest": visitor, "repeated_identifier": is_repeat} if enrols else {}
    if person := coupons.claim(coupon, language, "", "", **fields):
        if enrols and typed(request, "consent") == _WITH_BLOOD:
            take_specimen(person)
        audit(request.user, f"screened {person.label}")
    return person


@allowed_as("reception/")
def reception(request: HttpRequest) -> HttpResponse:
    """A scanner types the code and presses Enter. It is posted, so that it stays out of the browser's history."""
    if request.method != "POST":
        message = "Recorded. They do not take part." if "recorded" in request.GET else ""
        return staff_page(request, "reception", "Reception", message=message)
    found = Coupon.objects.filter(digest=codes.digest(typed(request, "code")))
    coupon = found.select_related("issuer").first()
    state = _state(coupon, request.user.site)
    if state in (VALID, "expired"):
        found.filter(presented=None).update(presented=timezone.now())
    if state != VALID:
        return staff_page(request, "reception", "Reception", error=f"This coupon is {state}.")

    visitor = visitor_digest(typed(request, "identifier"))
    is_repeat = bool(visitor) and Respondent.objects.filter(visitor_digest=visitor).exists()
    values: dict[str, Any] = {"message": "This coupon is valid."}
    if "screened" in request.POST:
        try:
            person = _record(request, coupon, visitor, is_repeat)
        except InputError as error:
            values = {"error": str(error)}
        else:
            if person is None:
                return staff_page(request, "reception", "Reception", error="This coupon is used: another desk took it.")
            return redirect(person.record_page if person.status == ANSWERING else "/staff/reception/?recorded=1")
    clinic = settings.SITE.settings.in_person
    criteria = [(criterion, typed(request, f"criterion{n}")) for n, criterion in enumerate(clinic.criteria, 1)]
    consents = {
        _WITH_BLOOD: "Consents to the interview and a blood test",
        _WITHOUT_BLOOD: "Consents to the interview alone",
        REFUSED: "Refuses",
    }
    values |= {"coupon": coupon, "clinic": clinic, "criteria": criteria, "consents": consents, "is_repeat": is_repeat}
    return staff_page(request, "screening", "Screening", again=request.POST, languages=settings.SITE.texts, **values)
