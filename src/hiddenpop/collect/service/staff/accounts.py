"""Staff accounts, signing in, and who may see which page."""

from __future__ import annotations

import re
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib import auth
from django.contrib.auth.forms import PasswordChangeForm
from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hiddenpop.collect.service.models import (
    CASHIER,
    COUNSELLOR,
    FIELDWORKER,
    IN_PERSON_ROLES,
    LABORATORY,
    MANAGER,
    ROLES,
    Staff,
    audit,
)
from hiddenpop.collect.service.protection import ip_code, spend_attempt
from hiddenpop.errors import InputError, quote, require_choice, suggest

View = Callable[..., HttpResponse]

EVERY_SITE = "all"


@dataclass(frozen=True)
class Access:
    menu: str  # empty for a page that is reached from another
    roles: tuple[str, ...]
    in_person: bool = False  # an online study has no such page
    every_site: bool = False  # it is closed to staff who belong to one


_DESK = (MANAGER, FIELDWORKER)
_FACE_TO_FACE = (*_DESK, CASHIER, COUNSELLOR)
PAGES = {
    "": Access("Dashboard", (*ROLES, COUNSELLOR)),
    "reception/": Access("Reception", _DESK, in_person=True),
    "people/": Access("People", _FACE_TO_FACE, in_person=True),
    "people/record/": Access("", _FACE_TO_FACE, in_person=True),
    "people/interview/": Access("", _DESK, in_person=True),
    "people/print/": Access("", _DESK, in_person=True),
    "people/follow-up/": Access("", _DESK, in_person=True),
    "people/withdraw/": Access("", _DESK, in_person=True),
    "people/pay/": Access("", (*_DESK, CASHIER), in_person=True),
    "people/counsel/": Access("", (MANAGER, COUNSELLOR), in_person=True),
    "people/correct/": Access("", (MANAGER,), in_person=True),
    "laboratory/": Access("Laboratory", (MANAGER, LABORATORY), in_person=True),
    "results/": Access("Results", (MANAGER, COUNSELLOR), in_person=True),
    "coupons/": Access("Coupons", _DESK),
    "review/": Access("Review", _DESK),
    "ledger/": Access("Incentives", (MANAGER, CASHIER)),
    "settings/": Access("Settings", (MANAGER,), every_site=True),
    "audit/": Access("Audit log", (MANAGER,), every_site=True),
    "password/": Access("Password", (*ROLES, *IN_PERSON_ROLES)),
}
_PER_PAGE, _LONGEST_TYPED = 100, 300
_KNOWN_BROWSER = "known"
_TRIES, _TRIES_FOR_ACCOUNT, _TRIES_FOR_ADDRESS = 5, 25, 100


def set_account(name: str, role: str, who: str, site: str | None = None) -> str:
    """Create an account, or reset one, with a new password. The role "none" switches it off."""
    require_choice("--role", role, (*ROLES, *(IN_PERSON_ROLES if settings.SITE.settings.in_person else ()), "none"))
    if not re.fullmatch(r"[\w.@-]{1,60}", name):
        raise InputError("A name has up to 60 letters, digits and the marks . @ - _")
    names = list(Staff.objects.values_list("username", flat=True))
    if role == "none" and name not in names:
        raise InputError(f"There is no account {quote(name)} to switch off. {suggest(name, names)}")
    password = secrets.token_urlsafe(15)
    account = Staff.objects.filter(username=name).first() or Staff(username=name)
    site = site or account.site  # a new password does not widen what they see
    is_local = role in (FIELDWORKER, CASHIER, COUNSELLOR)
    account.site = "" if site == EVERY_SITE else settings.SITE.site_named(site, required=is_local)
    account.role, account.is_active = role, role != "none"
    account.set_password(password)
    account.save()
    audit(who, f"set the account {name} to {role}{account.site and ' at ' + account.site}, with a new password")
    return password


def may_open(request: HttpRequest, page: str) -> bool:
    access, role = PAGES[page], getattr(request.user, "role", None)
    if role not in access.roles or (access.in_person and not settings.SITE.settings.in_person):
        return False
    return not (access.every_site and request.user.site)


def at_own_site(request: HttpRequest, rows: QuerySet, field: str = "site") -> QuerySet:
    """Every query of people, coupons or specimens on a staff page goes through this."""
    return rows.filter(**{field: request.user.site}) if request.user.site else rows.all()


def _as_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text[:_LONGEST_TYPED]).strip()


def typed(request: HttpRequest, name: str) -> str:
    """A posted line of text."""
    return _as_line(request.POST.get(name, ""))


def picked(request: HttpRequest, name: str, menu: Iterable[str]) -> str:
    """The entry of a menu that was posted, with its own spaces and joiners. Empty if it is none of them."""
    words = typed(request, name).split()
    return next((entry for entry in menu if _as_line(entry).split() == words), "")


def paged(request: HttpRequest, rows: QuerySet) -> Page:
    return Paginator(rows, _PER_PAGE).get_page(request.GET.get("page"))


def staff_page(request: HttpRequest, template: str, title: str, status: int = 200, **values: Any) -> HttpResponse:
    menu = {f"/staff/{path}": access.menu for path, access in PAGES.items() if access.menu and may_open(request, path)}
    values["in_person"] = settings.SITE.settings.in_person
    return render(
        request,
        f"staff/{template}.html",
        {"title": title, "menu": menu, "staff": request.user, **values},
        status=status,
    )


def allowed_as(page: str) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            if not request.user.is_authenticated:
                return redirect("/staff/login/")
            if not may_open(request, page):
                return staff_page(request, "base", "Your role does not allow this", 403)
            return view(request, **arguments)

        return guarded

    return decorate


def _first_page(account: Staff) -> str:
    return "/staff/laboratory/" if account.role == LABORATORY else "/staff/"


def sign_in(request: HttpRequest) -> HttpResponse:
    """A browser that has signed in before has its own allowance, so a stranger's guesses cannot lock it out."""
    if request.method != "POST":
        return staff_page(request, "login", "Sign in")
    name, address = re.sub(r"[^\w.@-]", "", request.POST.get("username", ""))[:60], ip_code(request)
    known = request.get_signed_cookie(_KNOWN_BROWSER, None, salt=name)
    limits = {
        f"account:{name}@{address}": _TRIES,
        f"account:{name}": _TRIES_FOR_ACCOUNT,
        f"staff:{address}": _TRIES_FOR_ADDRESS,
    }
    if not (attempt := spend_attempt({f"browser:{known}": _TRIES} if known else limits)):
        return staff_page(request, "login", "Sign in", 429, error="Too many attempts. Try again in 15 minutes.")
    if not (account := auth.authenticate(request, username=name, password=request.POST.get("password", ""))):
        audit(name if Staff.objects.filter(username=name).exists() else "unknown", "failed to sign in")
        return staff_page(request, "login", "Sign in", 401, error="That name and password do not match.")
    for booked in attempt:
        booked.delete()
    auth.login(request, account)
    audit(account, "signed in")
    response = redirect(_first_page(account))
    cookie = {
        "max_age": 365 * 86400,
        "path": "/staff/",
        "secure": request.is_secure(),
        "httponly": True,
        "samesite": "Strict",
    }
    response.set_signed_cookie(_KNOWN_BROWSER, known or secrets.token_hex(8), salt=name, **cookie)
    return response


@require_POST
def sign_out(request: HttpRequest) -> HttpResponse:
    auth.logout(request)
    return redirect("/staff/login/")


@allowed_as("password/")
def change_password(request: HttpRequest) -> HttpResponse:
    form = PasswordChangeForm(request.user, request.POST or None)
    if form.is_valid():
        auth.update_session_auth_hash(request, form.save())
        audit(request.user, "changed their password")
        return redirect(_first_page(request.user))
    return staff_page(request, "form", "Password", form=form)
