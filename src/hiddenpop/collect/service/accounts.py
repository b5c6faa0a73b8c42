"""Staff accounts, signing in, and who may see which page."""

from __future__ import annotations

import re
import secrets
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import auth
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hiddenpop.collect.service.models import CASHIER, FIELDWORKER, MANAGER, ROLES, Staff, audit
from hiddenpop.collect.service.protection import ip_code, spend_attempt
from hiddenpop.errors import InputError, require_choice

View = Callable[..., HttpResponse]

PAGES = {
    "": ("Dashboard", ROLES),
    "coupons/": ("Coupons", (MANAGER, FIELDWORKER)),
    "review/": ("Review", (MANAGER, FIELDWORKER)),
    "ledger/": ("Incentives", (MANAGER, CASHIER)),
    "settings/": ("Settings", (MANAGER,)),
    "audit/": ("Audit log", (MANAGER,)),
    "password/": ("Password", ROLES),
}
_KNOWN_BROWSER = "known"
_TRIES, _TRIES_FOR_ACCOUNT, _TRIES_FOR_ADDRESS = 5, 25, 100


def set_account(name: str, role: str, who: str) -> str:
    """Create an account, or reset one, with a new password. The role "none" switches it off."""
    require_choice("--role", role, (*ROLES, "none"))
    if not re.fullmatch(r"[\w.@-]{1,60}", name):
        raise InputError("A name has up to 60 letters, digits and the marks . @ - _")
    password = secrets.token_urlsafe(15)
    account = Staff.objects.filter(username=name).first() or Staff(username=name)
    account.role, account.is_active = role, role != "none"
    account.set_password(password)
    account.save()
    audit(who, f"set the account {name} to {role}, with a new password")
    return password


def staff_page(request: HttpRequest, template: str, title: str, status: int = 200, **values: Any) -> HttpResponse:
    role = getattr(request.user, "role", None)
    menu = {f"/staff/{path}": name for path, (name, roles) in PAGES.items() if role in roles}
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
            if request.user.role not in PAGES[page][1]:
                return staff_page(request, "base", "Your role does not allow this", 403)
            return view(request, **arguments)

        return guarded

    return decorate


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
    response = redirect("/staff/")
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
        return redirect("/staff/")
    return staff_page(request, "form", "Password", form=form)
