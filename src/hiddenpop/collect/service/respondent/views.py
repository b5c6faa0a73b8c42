"""The respondent's pages. None needs JavaScript, and none shows an answer after the questionnaire is submitted."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from datetime import timedelta
from functools import partial, wraps
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from hiddenpop.collect.service import codes, coupons, mail, participation
from hiddenpop.collect.service.models import (
    ANSWERING,
    FINISHED,
    INELIGIBLE,
    REPLACED,
    WITHDRAWN,
    Coupon,
    Respondent,
    Study,
)
from hiddenpop.collect.service.protection import WINDOW, ip_code, spend_attempt
from hiddenpop.collect.service.respondent import question_pages
from hiddenpop.collect.service.respondent.pages import language_of, page

COOKIE = "visit"
IDLE = timedelta(minutes=30)  # after this, whoever picks up the phone needs the private code
_COOKIE_DAYS = 7
_SECOND_TAP = timedelta(minutes=2)
_WRONG_CODES = 20
_ASSETS = {
    "style.css": "text/css",
    "share.js": "text/javascript",
    "page.js": "text/javascript",
    "staff.js": "text/javascript",
}


def _browser(request: HttpRequest) -> str:
    return settings.SITE.keys.fingerprint(f"browser:{request.COOKIES.get(COOKIE, secrets.token_hex())}")


def enter(
    request: HttpRequest, admit: Callable[[str], object], token: str = "", query: str = ""
) -> HttpResponse | None:
    """Give this browser a new identity, so that it keeps nothing of whoever used it before."""
    token = token or secrets.token_urlsafe(24)
    if not admit(settings.SITE.keys.fingerprint(f"browser:{token}")):
        return None
    response = redirect(f"/survey/{query}")
    response.set_cookie(COOKIE, token, _COOKIE_DAYS * 86400, secure=request.is_secure(), httponly=True, samesite="Lax")
    return response


def _refuse(request: HttpRequest) -> HttpResponse:
    if spend_attempt({f"codes:{ip_code(request)}": _WRONG_CODES}):
        return page(request, "home", status=404, error="bad_code", message="used_code")
    response = page(request, "home", status=429, error="too_many")
    response.headers["Retry-After"] = str(WINDOW.seconds)
    return response


def online_only(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """At a site, only reception admits anyone, and no code opens an interview."""

    @wraps(view)
    def guarded(request: HttpRequest, **arguments: str) -> HttpResponse:
        if settings.SITE.settings.in_person:
            return page(request, "message", message="ask_staff")
        return view(request, **arguments)

    return guarded


@online_only
def home(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return page(request, "home")
    digest = codes.digest(request.POST.get("code", ""))
    if coupon := Coupon.objects.filter(digest=digest).first():
        return redirect(f"/c/{coupon.code}?{request.GET.urlencode()}".rstrip("?"))
    returning = Respondent.objects.filter(code_digest=digest).exclude(status__in=(WITHDRAWN, REPLACED))
    return enter(
        request, lambda browser: returning.update(browser_digest=browser, last_seen=timezone.now()), query="?resumed=1"
    ) or _refuse(request)


@online_only
def invitation(request: HttpRequest, code: str) -> HttpResponse:
    """Looking uses nothing up; only consenting does."""
    digest, study = codes.digest(code), Study.get()
    holder = Respondent.objects.filter(coupon__digest=digest)
    if holder.filter(browser_digest=_browser(request)).exists():
        return redirect("/survey/")
    # One consent page always gives one identity, so a second tap on its button enters as the first did.
    token = settings.SITE.keys.fingerprint(f"consent:{digest}:{request.POST.get('visit') or secrets.token_hex()}")

    def admitted(browser: str) -> bool:
        """Only until there are answers: the recruiter may have opened that page, and be able to send it again."""
        just_now = holder.filter(browser_digest=browser, started__gt=timezone.now() - _SECOND_TAP)
        return any(not respondent.answers and respondent.status == ANSWERING for respondent in just_now)

    if not (coupon := coupons.usable().filter(digest=digest).select_related("issuer").first()):
        return enter(request, admitted, token) or _refuse(request)
    if not coupons.admits(study, coupon):
        return page(request, "message", status=410, message="closed")
    if request.method != "POST":
        response = page(request, "consent", study=study, visit=secrets.token_hex(16))
        if not coupon.issuer or coupon.issuer.browser_digest != _browser(request):  # people try their own links
            response.delete_cookie(COOKIE)
        return response
    if request.POST.get("consent") != "yes":
        return page(request, "message", message="declined")
    return enter(
        request,
        lambda browser: coupons.claim(coupon, language_of(request), browser, ip_code(request)) or admitted(browser),
        token,
    ) or _refuse(request)


def for_respondent(view: Callable[[HttpRequest, Respondent], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    @wraps(view)
    def guarded(request: HttpRequest) -> HttpResponse:
        respondent = Respondent.at_browser(_browser(request), seen_since=timezone.now() - IDLE)
        if not respondent and settings.SITE.settings.in_person:
            return page(request, "message", status=403, message="ask_staff")
        if not respondent:
            return page(request, "home", status=403, error="timed_out")
        if request.method == "POST" and request.POST.get("who") != respondent.reference:
            return stale(request)  # a tab left open by whoever had the phone before
        return view(request, respondent)

    return guarded


@for_respondent
def survey(request: HttpRequest, respondent: Respondent) -> HttpResponse:
    if respondent.status == FINISHED:
        return _invitations(request, respondent)
    if respondent.status == INELIGIBLE:
        return page(request, "message", respondent.language, message="ineligible")
    if Study.is_closed():
        return page(request, "message", respondent.language, 410, message="closed", respondent=respondent)
    ending, message = partial(_ending, request, respondent), "resumed" * ("resumed" in request.GET)
    return question_pages.ask(request, respondent, "/survey/", ending, respondent=respondent, message=message)


def _ending(request: HttpRequest, respondent: Respondent, values: dict[str, Any]) -> HttpResponse:
    if settings.SITE.settings.in_person:
        if request.method != "POST":
            return page(request, "finish", respondent.language, **values)
        participation.finish(respondent, "")
        return page(request, "message", respondent.language, message="hand_back")
    contact = request.POST.get("contact", "").strip()
    if request.method != "POST" or not participation.valid_contact(contact):
        return page(request, "contact", respondent.language, contact=contact, error=contact and "bad_contact", **values)
    participation.finish(respondent, contact)
    return redirect("/survey/")


def _invitations(request: HttpRequest, respondent: Respondent) -> HttpResponse:
    """All of them are always shown, used or not."""
    study, mine, error = Study.get(), list(respondent.issued.filter(is_replacement=False).order_by("pk")), ""
    if request.method == "POST" and settings.SITE.settings.email:
        chosen = [coupon for number, coupon in enumerate(mine, 1) if str(number) == request.POST.get("invitation")]
        try:
            validate_email(address := request.POST.get("address", "").strip())
            error = "" if chosen and mail.queue(chosen[0], address) else "email_limit"
        except ValidationError:
            error = "bad_email"
        if not error:
            return redirect("/survey/?sent=1")
    base = study.base_url()
    shown = [
        {"code": c.code, "link": c.link(base), "qr": coupons.qr_image(c.link(base)), "expires": c.expires} for c in mine
    ]
    values = {"invitations": shown if study.is_open() else [], "email": settings.SITE.settings.email, "error": error}
    return page(
        request,
        "invitations",
        respondent.language,
        respondent=respondent,
        message=request.GET.get("sent") and "sent",
        **values,
    )


@for_respondent
def withdraw(request: HttpRequest, respondent: Respondent) -> HttpResponse:
    if request.method != "POST" or respondent.status not in (ANSWERING, FINISHED):
        return page(request, "withdraw", respondent.language, respondent=respondent)
    participation.withdraw(respondent)
    response = page(request, "message", respondent.language, message="withdrawn")
    response.delete_cookie(COOKIE)
    return response


def leave(request: HttpRequest) -> HttpResponse:
    """A plain link, so that it works whatever state the page is in."""
    Respondent.objects.filter(browser_digest=_browser(request)).update(browser_digest="")
    response = redirect(settings.SITE.exit_url or "/today/")
    response.delete_cookie(COOKIE)
    return response


def neutral(request: HttpRequest) -> HttpResponse:
    return render(request, "respondent/neutral.html")


def asset(request: HttpRequest, name: str) -> HttpResponse:
    if name not in _ASSETS:
        return not_found(request)
    return HttpResponse((Path(__file__).parents[1] / "assets" / name).read_bytes(), _ASSETS[name])


def stale(request: HttpRequest, reason: str = "") -> HttpResponse:
    return page(request, "message", status=403, message="stale")


def not_found(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return page(request, "message" if settings.SITE.settings.in_person else "home", status=404)


def broken(request: HttpRequest) -> HttpResponse:
    return page(request, "message", status=500, message="broken")
