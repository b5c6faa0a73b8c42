"""Staff pages: coupons, review, incentives, settings and the audit log. Every change is audited."""

from __future__ import annotations

import re
from collections.abc import Iterable

from django import forms
from django.conf import settings
from django.db import transaction
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from hiddenpop.collect.service import codes, coupons
from hiddenpop.collect.service.export import export_table
from hiddenpop.collect.service.in_person.printing import paper_coupons
from hiddenpop.collect.service.models import (
    ACCEPTED,
    FINISHED,
    FLAGS,
    REJECTED,
    AuditEntry,
    Contact,
    Coupon,
    Respondent,
    Reward,
    Study,
    audit,
)
from hiddenpop.collect.service.staff.accounts import allowed_as, at_own_site, paged, picked, staff_page, typed
from hiddenpop.files.write import csv_bytes


def _number(request: HttpRequest, name: str) -> int:
    text = request.POST.get(name, "")
    return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else 0


def _flagged(prefix: str = "") -> Q:
    return Q(**{prefix + flag: True for flag in FLAGS}, _connector=Q.OR)


def awaiting_review() -> QuerySet[Respondent]:
    return Respondent.objects.filter(_flagged(), status=FINISHED, review="")


@allowed_as("coupons/")
def seed_coupons(request: HttpRequest) -> HttpResponse:
    message, clinic = "", settings.SITE.settings.in_person
    sites = [request.user.site] if request.user.site or not clinic else list(clinic.sites)
    if "count" in request.POST:
        site = picked(request, "site", sites) or typed(request, "site") or sites[0]
        if 0 < (count := _number(request, "count")) <= coupons.MOST_SEEDS and site in sites:
            coupons.issue_seeds(count, request.user, site)
            return redirect("/staff/coupons/")
        message = f"Issue from 1 to {coupons.MOST_SEEDS} at a time, for your own site."
    elif "replace" in request.POST:
        old = at_own_site(request, Coupon.objects).filter(digest=codes.digest(request.POST["replace"])).first()
        if new := old and coupons.replace(old, request.user):
            message = "The old coupon no longer works. Give this one to the person themselves; it is shown only now."
            return staff_page(request, "replacement", "Coupons", cards=_cards([new]), message=message)
        message = "That coupon cannot be replaced. It is unknown or void, or its holder got to the end."
    elif request.method == "POST":
        message = _void(request, request.POST.get("void", "").strip())
    rows = paged(request, at_own_site(request, coupons.usable()).filter(issuer=None).order_by("-pk"))
    return staff_page(request, "coupons", "Coupons", cards=_cards(rows), rows=rows, sites=sites, message=message)


def _cards(issued: Iterable[Coupon]) -> list[dict[str, object]]:
    if settings.SITE.settings.in_person:
        return paper_coupons(issued, next(iter(settings.SITE.texts.values())))
    base = Study.get().base_url()
    return [{"code": c.code, "qr": coupons.qr_image(c.link(base)), "expires": c.expires, "base": base} for c in issued]


def _void(request: HttpRequest, target: str) -> str:
    """`target` is a coupon, or a respondent's reference or id."""
    digest, label = codes.digest(target), re.fullmatch(r"[Rr]([0-9]{1,9})", target)
    issuer = (
        at_own_site(request, Respondent.objects)
        .filter(Q(reference_digest=digest) | Q(pk=int(label[1]) if label else 0))
        .first()
    )
    if issuer:
        return f"Coupons voided: {coupons.void_unused(issuer, request.user)}."
    if not at_own_site(request, coupons.usable()).filter(digest=digest).update(void=True):
        return "Coupons voided: 0. That is neither an unused coupon nor anyone's reference."
    audit(request.user, "voided 1 coupon")
    return "Coupons voided: 1."


@allowed_as("review/")
def review(request: HttpRequest) -> HttpResponse:
    people = at_own_site(request, Respondent.objects)
    chosen = people.filter(pk=_number(request, "respondent"), status=FINISHED)
    if person := request.method == "POST" and chosen.first():
        with transaction.atomic():
            if (decision := request.POST.get("decision")) in (ACCEPTED, REJECTED):
                chosen.update(review=decision)
                audit(request.user, f"{decision} {person.label}")
            elif "void" in request.POST:
                coupons.void_unused(person, request.user)
        return redirect("/staff/review/")
    rows = people.filter(_flagged(), status=FINISHED).select_related("recruiter").order_by("review", "pk")
    still_recruiting = people.filter(review=REJECTED, issued__in=coupons.usable()).annotate(unused=Count("issued"))
    return staff_page(request, "review", "Review", rows=paged(request, rows), still_recruiting=still_recruiting)


def payable() -> QuerySet[Reward]:
    """A reward waits while the questionnaire that earned it awaits review, and lapses if that is rejected."""
    cleared = Q(source__review=ACCEPTED) | Q(source__review="") & ~_flagged("source__")
    return Reward.objects.filter(cleared, paid=None).exclude(earner__review=REJECTED)


@allowed_as("ledger/")
def ledger(request: HttpRequest) -> HttpResponse:
    """A reward is marked as paid before its contact is shown, so that two cashiers can never both pay it."""
    message, rewards = "", at_own_site(request, Reward.objects, "earner__site")
    if request.method == "POST":
        with transaction.atomic():
            number = _number(request, "reward")
            reward = rewards.filter(pk=number).select_related("earner").first()
            mine = Reward.objects.filter(pk=number, paid=None)
            if reward and payable().filter(pk=number).exists() and mine.update(paid=timezone.now()):
                audit(
                    request.user,
                    f"paid {reward.amount} to {reward.earner.reference} for {reward.kind}, and saw their contact",
                )
                message = f"Recorded as paid. Send {reward.amount:,} now to {_contact(reward.earner)}."
            elif reward and reward.paid and "again" in request.POST:
                audit(request.user, f"looked up the contact of {reward.earner.reference}")
                day = timezone.localdate(reward.paid)
                message = f"Already paid on {day} to {_contact(reward.earner)}. Do not pay it again."
            else:
                message = "That reward has been paid already, or is on hold. Do not pay it."
    due = at_own_site(request, payable(), "earner__site")
    totals = {"Due": due, "On hold": rewards.filter(paid=None).exclude(pk__in=due), "Paid": rewards.exclude(paid=None)}
    sums = {name: rows.aggregate(total=Sum("amount"))["total"] or 0 for name, rows in totals.items()}
    view = request.GET["show"] if request.GET.get("show") in totals else "Due"
    rows = paged(request, totals[view].select_related("earner").order_by("earner", "pk"))
    return staff_page(
        request, "ledger", "Incentives", rows=rows, sums=sums, view=view, message=message, study=Study.get()
    )


def _contact(person: Respondent) -> str:
    """A study that was restored without its keys has blank contacts."""
    stored = Contact.objects.filter(respondent=person).first()
    contact = settings.SITE.keys.decrypt(stored.encrypted) if stored else ""
    return contact or f"{person.reference}, who has no contact on record and must collect it"


class StudyForm(forms.ModelForm):
    class Meta:
        model = Study
        exclude = ("seal", "address")


@allowed_as("settings/")
def study_settings(request: HttpRequest) -> HttpResponse:
    form = StudyForm(request.POST or None, instance=Study.get())
    if form.is_valid():
        form.save()
        audit(
            request.user,
            "set " + (", ".join(f"{name} to {form.cleaned_data[name]}" for name in form.changed_data) or "nothing"),
        )
        return redirect("/staff/")
    return staff_page(request, "form", "Settings", form=form, export=True)


@allowed_as("settings/")
def download(request: HttpRequest) -> HttpResponse:
    audit(request.user, "exported the data")
    return HttpResponse(
        csv_bytes(export_table()), "text/csv", headers={"Content-Disposition": 'attachment; filename="survey.csv"'}
    )


@allowed_as("audit/")
def audit_log(request: HttpRequest) -> HttpResponse:
    return staff_page(request, "audit", "Audit log", rows=paged(request, AuditEntry.objects.order_by("-pk")))
