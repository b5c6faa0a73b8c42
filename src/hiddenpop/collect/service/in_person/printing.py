"""Coupons, specimen labels and visit cards. Each kind is printed alone, so that no sheet ties one to another."""

from __future__ import annotations

import re
from collections.abc import Iterable
from urllib.parse import quote

from barcode import Code128
from django.conf import settings

from hiddenpop.collect.service import coupons
from hiddenpop.collect.service.models import Coupon

_QUIET_ZONE = 10  # narrow bars' widths, on each side
_BAR, _HEIGHT = 0.28, 11  # millimetres


def bar_code(code: str) -> str:
    """Code 128, which any scanner reads, as an image's address."""
    bars = Code128(code.replace("-", "")).build()[0]
    width = len(bars) + 2 * _QUIET_ZONE
    path = "".join(f"M{_QUIET_ZONE + bar.start()} 0h{len(bar[0])}v1h-{len(bar[0])}z" for bar in re.finditer("1+", bars))
    svg = (
        f"<svg xmlns='http://www.w3.org/2000/svg' width='{width * _BAR:.1f}mm' height='{_HEIGHT}mm' "
        f"viewBox='0 0 {width} 1' preserveAspectRatio='none'><path d='{path}'/></svg>"
    )
    return f"data:image/svg+xml,{quote(svg)}"


def paper_coupons(issued: Iterable[Coupon], words: dict[str, str]) -> list[dict[str, object]]:
    """The QR holds the code alone: a link would name the study to anyone who scanned it."""
    places = settings.SITE.settings.in_person.sites
    return [
        {
            "code": coupon.code,
            "qr": coupons.qr_image(coupon.code),
            "bars": bar_code(coupon.code),
            "expires": coupon.expires,
            "place": places.get(coupon.site, ""),
            "words": words,
        }
        for coupon in issued
    ]
