"""Find a respondent, and do what their first or second visit needs."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.views.decorators.http import require_POST

from hiddenpop.collect.service import codes, coupons, participation
from hiddenpop.collect.service.in_person.reception import visitor_digest
from hiddenpop.collect.service.in_person.specimens import read_number, specimen_number
from hiddenpop.collect.service.models import (
    ANSWERING,
    FINISHED,
    FollowUp,
    Referral,
    Respondent,
    Result,
    Specimen,
    Study,
    audit,
)
from hiddenpop.collect.service.staff.accounts import View, allowed_as, at_own_site, may_open, staff_page, typed
from hiddenpop.collect.service.staff.views import payable

_MOST_LISTED = 50
_ENROLLED = (ANSWERING, FINISHED)


def about_a_person(action: str, statuses: tuple[str, ...] = _ENROLLED) -> Callable[[View], View]:
    """Someone at another site is answered for exactly as someone who does not exist."""

    def decorate(view: View) -> View:
        @allowed_as(f"people/{action}")
        @wraps(view)
        def guarded(request: HttpRequest, reference: str = "") -> HttpResponse:
            reference = reference or typed(request, "reference")
            people = at_own_site(request, Respondent.objects).filter(status__in=_ENROLLED)
            if not (person := people.filter(reference_digest=codes.digest(reference)).first()):
                return staff_page(request, "base", "Nobody is enrolled here with that reference", 404)
            return view(request, person) if person.status in statuses else redirect(person.record_page)

        return guarded

    return decorate


@allowed_as("people/")
def search(request: HttpRequest) -> HttpResponse:
    people = (
        at_own_site(request, Respondent.objects).filter(status__in=_ENROLLED).only("nonce", "site", "status", "started")
    )
    sought = typed(request, "sought")
    if not sought:
        unfinished = people.filter(status=ANSWERING).order_by("-pk")[:_MOST_LISTED]
        return staff_page(request, "people", "People", people=unfinished, heading="Interviews not yet finished")
    match = Q(reference_digest=codes.digest(sought))
    if visitor := visitor_digest(sought):
        match |= Q(visitor_digest=visitor)
    if number := read_number(sought):
        match |= Q(pk__in=Specimen.objects.filter(number=number).values("respondent"))
    if (label := re.fullmatch(r"[Rr]([0-9]{1,9})", sought)) and may_open(request, "people/correct/"):
        match |= Q(pk=int(label[1]))  # the export's id: only a manager may tie it to a record
    found = list(people.filter(match)[:_MOST_LISTED])
    if len(found) == 1:
        return redirect(found[0].record_page)
    error = "" if found else "Nobody is enrolled here with that reference, identifier or specimen."
    return staff_page(request, "people", "People", people=found, heading="Matches", error=error)


@about_a_person("record/")
def record(request: HttpRequest, person: Respondent) -> HttpResponse:
    actions = ("interview", "print", "pay", "follow-up", "counsel", "correct", "withdraw")
    may = {action.replace("-", "_"): may_open(request, f"people/{action}/") for action in actions}
    due = set(payable().filter(earner=person).values_list("pk", flat=True))
    rewards = list(person.rewards.order_by("pk"))
    values: dict[str, Any] = {
        "person": person,
        "may": may,
        "specimen": Specimen.objects.filter(respondent=person).first(),
        "unused": coupons.usable().filter(issuer=person, is_replacement=False).count(),
        "rewards": [(reward, reward.pk in due) for reward in rewards],
        "due": sum(reward.amount for reward in rewards if reward.pk in due),
        "currency": Study.get().currency,
        "has_follow_up": settings.SITE.follow_up is not None,
        "followed_up": FollowUp.objects.filter(respondent=person).values_list("finished", flat=True).first(),
    }
    if visitor := visitor_digest(typed(request, "identifier")):
        matches = visitor == person.visitor_digest
        values["message" if matches else "error"] = f"The identifier {'matches' if matches else 'does not match'}."
    if "changed" in request.GET:
        values["error"] = "Nothing was recorded, since what is due has changed. Do not pay before you have checked it."
    if may["counsel"]:
        values["results"] = list(Result.objects.filter(specimen__respondent=person).order_by("pk"))
        values["to_give"] = " ".join(str(result.pk) for result in values["results"] if not result.given_back)
        values["referrals"] = person.referrals.order_by("pk")
        audit(request.user, f"opened the record of {person.label}")  # never why, which could tell a result
    return staff_page(request, "record", person.reference, **values)


@about_a_person("pay/")
@require_POST
def pay(request: HttpRequest, person: Respondent) -> HttpResponse:
    """Only the sum that the page showed, so that two desks cannot both pay it."""
    with transaction.atomic():
        Study.objects.select_for_update().get()
        due = dict(payable().filter(earner=person).values_list("pk", "amount"))
        unpaid = person.rewards.filter(pk__in=due, paid=None)
        if (
            not due
            or typed(request, "amount") != str(sum(due.values()))
            or unpaid.update(paid=timezone.now()) < len(due)
        ):
            transaction.set_rollback(True)
            return redirect(f"{person.record_page}?changed=1")
        audit(request.user, f"paid {sum(due.values())} to {person.reference}")
    return redirect(person.record_page)


@about_a_person("counsel/")
@require_POST
def counsel(request: HttpRequest, person: Respondent) -> HttpResponse:
    """Only the results that the page showed count as given back."""
    shown = map(int, re.findall(r"[0-9]{1,15}", typed(request, "given")))
    Result.objects.filter(specimen__respondent=person, pk__in=list(shown), given_back=None).update(
        given_back=timezone.now(), given_by=str(request.user)
    )
    if service := typed(request, "referral"):
        with participation.unless_erased(person) as is_there:
            if is_there:
                Referral.objects.create(respondent=person, service=service, who=str(request.user))
    return redirect(person.record_page)


@about_a_person("withdraw/")
def withdraw(request: HttpRequest, person: Respondent) -> HttpResponse:
    specimen = specimen_number(person)
    if request.method != "POST":
        return staff_page(request, "withdraw", "Withdraw", person=person)
    participation.withdraw(person, request.user)
    return staff_page(request, "base", "Withdrawn", message=erased_message(specimen))


def erased_message(specimen: str | None) -> str:
    message = "Their answers, results and corrections have been erased."
    return f"{message} Have the specimen {specimen} destroyed." if specimen else message
