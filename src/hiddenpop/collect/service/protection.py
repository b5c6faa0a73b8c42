"""Headers on every response, and limits on guessing."""

from __future__ import annotations

import ipaddress
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from hiddenpop.collect.service.models import Failure, Study

WINDOW = timedelta(minutes=15)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src data:; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",  # under no-referrer, our own forms would be posted with the Origin "null"
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "X-Robots-Tag": "noindex, nofollow",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Permissions-Policy": "geolocation=(), camera=(), microphone=()",
}


def protect(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        request.get_host()  # refuses any that is not ours
        if settings.SITE.secure and not request.is_secure():
            response = HttpResponse("This site is served only over https.", "text/plain", status=403)
        else:
            response = respond(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        if settings.SITE.secure:
            response.headers["Strict-Transport-Security"] = "max-age=31536000"
        return response

    return middleware


def ip_code(request: HttpRequest) -> str:
    """The server has already applied a trusted proxy's forwarded address, and discarded anyone else's."""
    address = request.META["REMOTE_ADDR"]
    with suppress(ValueError):
        parsed = ipaddress.ip_address(address)
        address = str(getattr(parsed, "ipv4_mapped", None) or parsed)
    return settings.SITE.keys.fingerprint(f"ip:{address}")


def _recent(bucket: str) -> int:
    return Failure.objects.filter(
        bucket=settings.SITE.keys.fingerprint(bucket), when__gt=timezone.now() - WINDOW
    ).count()


def spend_attempt(limits: Mapping[str, int]) -> list[Failure]:
    """Book an attempt in each bucket, before it is judged; nothing if any of them is full."""
    if any(_recent(bucket) >= most for bucket, most in limits.items()):
        return []
    with transaction.atomic():
        Study.objects.select_for_update().get()  # simultaneous attempts queue here
        if any(_recent(bucket) >= most for bucket, most in limits.items()):
            return []
        Failure.objects.filter(when__lt=timezone.now() - WINDOW).delete()
        return [Failure.objects.create(bucket=settings.SITE.keys.fingerprint(bucket)) for bucket in limits]
