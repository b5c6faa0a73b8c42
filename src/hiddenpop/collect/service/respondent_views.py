"""The respondent's pages. None needs JavaScript, and none shows an answer after the questionnaire is submitted."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from hiddenpop.collect.questionnaire.interview import LONGEST_ANSWER, Field, Interview
from hiddenpop.collect.service import codes, coupons, erasure, mail, participation
from hiddenpop.collect.service.models import ANSWERING, FINISHED, INELIGIBLE, WITHDRAWN, Coupon, Respondent, Study
from hiddenpop.collect.service.protection import WINDOW, ip_code, spend_attempt

COOKIE = "visit"
IDLE = timedelta(minutes=30)  # after this, whoever picks up the phone needs the private code
_COOKIE_DAYS = 7
_WRONG_CODES = 20
_ASSETS = {"style.css": "text/css", "share.js": "text/javascript"}


def _language(request: HttpRequest) -> str:
    texts = settings.SITE.texts
    accepted = [part.strip()[:2] for part in request.headers.get("Accept-Language", "").split(",")]
    preferred = (language for code in accepted for language, words in texts.items() if words["code"] == code)
    return request.GET["lang"] if request.GET.get("lang") in texts else next(preferred, next(iter(texts)))


def page(request: HttpRequest, template: str, language: str = "", status: int = 200, **values: Any) -> HttpResponse:
    texts = settings.SITE.texts
    words = texts.get(language) or texts[_language(request)]
    if values.get("message") in ("withdrawn", "ineligible") and erasure.is_pending():
        values["message"] += "_pending"
    values |= {name: words[values[name]] for name in ("message", "error") if values.get(name)}
    return render(
        request,
        f"respondent/{template}.html",
        {"t": words, "languages": texts, "lang": request.GET.get("lang"), **values},
        status=status,
    )


def _browser(request: HttpRequest) -> str:
    return settings.SITE.keys.fingerprint(f"browser:{request.COOKIES.get(COOKIE, secrets.token_hex())}")


def _enter(request: HttpRequest, admit: Callable[[str], object], token: str = "") -> HttpResponse | None:
    """Give this browser a new identity, so that it keeps nothing of whoever used it before."""
    token = token or secrets.token_urlsafe(24)
    if not admit(settings.SITE.keys.fingerprint(f"browser:{token}")):
        return None
    response = redirect("/survey/")
    response.set_cookie(COOKIE, token, _COOKIE_DAYS * 86400, secure=request.is_secure(), httponly=True, samesite="Lax")
    return response


def _refuse(request: HttpRequest) -> HttpResponse:
    if spend_attempt({f"codes:{ip_code(request)}": _WRONG_CODES}):
        return page(request, "home", status=404, error="bad_code")
    response = page(request, "home", status=429, error="too_many")
    response.headers["Retry-After"] = str(WINDOW.seconds)
    return response


def home(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return page(request, "home")
    digest = codes.digest(request.POST.get("code", ""))
    if coupon := Coupon.objects.filter(digest=digest).first():
        return redirect(f"/c/{coupon.code}?{request.GET.urlencode()}".rstrip("?"))
    returning = Respondent.objects.filter(code_digest=digest).exclude(status=WITHDRAWN)
    return _enter(
        request, lambda browser: returning.update(browser_digest=browser, last_seen=timezone.now())
    ) or _refuse(request)


def invitation(request: HttpRequest, code: str) -> HttpResponse:
    """Looking uses nothing up; only consenting does."""
    digest, study = codes.digest(code), Study.get()
    holder = Respondent.objects.filter(coupon__digest=digest)
    if holder.filter(browser_digest=_browser(request)).exists():
        return redirect("/survey/")
    # One consent page always gives one identity, so a second tap on its button enters as the first did.
    token = settings.SITE.keys.fingerprint(f"consent:{digest}:{request.POST.get('visit') or secrets.token_hex()}")

    def admitted(browser: str) -> bool:
        return holder.filter(browser_digest=browser).exists()

    if not (coupon := coupons.usable().filter(digest=digest).select_related("issuer").first()):
        return _enter(request, admitted, token) or _refuse(request)
    if not coupons.admits(study, coupon):
        return page(request, "message", status=410, message="closed")
    if request.method != "POST":
        response = page(request, "consent", study=study, visit=secrets.token_hex(16))
        if not coupon.issuer or coupon.issuer.browser_digest != _browser(request):  # people try their own links
            response.delete_cookie(COOKIE)
        return response
    if request.POST.get("consent") != "yes":
        return page(request, "message", message="declined")
    return _enter(
        request,
        lambda browser: coupons.claim(coupon, _language(request), browser, ip_code(request)) or admitted(browser),
        token,
    ) or _refuse(request)


def for_respondent(view: Callable[[HttpRequest, Respondent], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    @wraps(view)
    def guarded(request: HttpRequest) -> HttpResponse:
        respondent = Respondent.at_browser(_browser(request), seen_since=timezone.now() - IDLE)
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
    interview = participation.interview_of(respondent)
    pages = interview.pages()
    current = participation.first_open_page(respondent, interview, pages)
    names = [*(fields[0].page for fields in pages), "contact"][: current + 1]
    asked = request.POST.get("page") or request.GET.get("page")
    if request.method == "POST" and asked not in names:
        return redirect("/survey/")  # from a page that no longer applies
    number, faults = names.index(asked) if asked in names else current, {}
    shared: dict[str, Any] = {
        "respondent": respondent,
        "name": names[number],
        "back": names[number - 1] if number else "",
    }
    if number == len(pages):
        contact = request.POST.get("contact", "").strip()
        if request.method != "POST" or not participation.valid_contact(contact):
            return page(
                request, "contact", respondent.language, contact=contact, error=contact and "bad_contact", **shared
            )
        participation.finish(respondent, contact)
        return redirect("/survey/")
    fields = pages[number]
    if request.method == "POST":
        if not (faults := participation.save_page(respondent, interview, fields, dict(request.POST.lists()))):
            return redirect("/survey/")
        fields = next((now for now in interview.pages() if now[0].page == names[number]), fields)
    words = settings.SITE.texts.get(respondent.language) or settings.SITE.texts[_language(request)]
    questions = [_question(request, interview, field, faults.get(field.key, ""), words) for field in fields]
    heading = interview.words(fields[-1].heading[0].texts["label"], fields[-1].heading[1]) if fields[-1].heading else ""
    return page(
        request,
        "questions",
        respondent.language,
        questions=questions,
        heading=heading,
        error=faults and "fix",
        **shared,
    )


def _question(
    request: HttpRequest, interview: Interview, field: Field, fault: str, words: dict[str, str]
) -> dict[str, Any]:
    texts = {name: interview.words(text, field.node) for name, text in field.item.texts.items()}
    value = request.POST.get(field.key, "") if fault and field.item.kind != "many" else interview.value(field)
    return texts | {
        "key": field.key,
        "kind": field.item.kind,
        "value": value,
        "chosen": value.split() if field.item.kind == "many" else [value],
        "choices": interview.choices(field),
        "required": interview.holds(field.item, "required", field.node, False),
        "multiline": "multiline" in field.item.appearance,
        "longest": LONGEST_ANSWER,
        "error": fault and (texts.get(f"{fault}Msg") or words[f"bad_{fault}"]),
    }


def _invitations(request: HttpRequest, respondent: Respondent) -> HttpResponse:
    """All of them are always shown, used or not."""
    study, mine, error = Study.get(), list(respondent.issued.order_by("pk")), ""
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
    response = redirect(settings.SITE.settings.exit_url or "/today/")
    response.delete_cookie(COOKIE)
    return response


def neutral(request: HttpRequest) -> HttpResponse:
    return render(request, "respondent/neutral.html")


def asset(request: HttpRequest, name: str) -> HttpResponse:
    if name not in _ASSETS:
        return not_found(request)
    return HttpResponse((Path(__file__).parent / "assets" / name).read_bytes(), _ASSETS[name])


def stale(request: HttpRequest, reason: str = "") -> HttpResponse:
    return page(request, "message", status=403, message="stale")


def not_found(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return page(request, "home", status=404)


def broken(request: HttpRequest) -> HttpResponse:
    return page(request, "message", status=500, message="broken")
