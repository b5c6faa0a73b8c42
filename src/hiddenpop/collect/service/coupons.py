"""Issue, claim and void invitations."""

from __future__ import annotations

from datetime import timedelta

import segno
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from hiddenpop.collect.service import codes
from hiddenpop.collect.service.models import Coupon, Respondent, Study, audit, nonce

MOST_SEEDS = 1000  # at a time


def usable() -> QuerySet[Coupon]:
    return Coupon.objects.filter(holder=None, void=False, expires__gt=timezone.now())


def issue(count: int, study: Study, issuer: Respondent | None) -> list[Coupon]:
    expires, nonces = timezone.now() + timedelta(study.expiry_days), [nonce() for _ in range(count)]
    return Coupon.objects.bulk_create(
        Coupon(nonce=n, digest=codes.digest(codes.derive(n)), issuer=issuer, expires=expires) for n in nonces
    )


@transaction.atomic
def issue_seeds(count: int, who: object) -> list[Coupon]:
    audit(who, f"issued {count} seed coupons")
    return issue(count, Study.get(), None)


@transaction.atomic
def claim(coupon: Coupon, language: str, browser_digest: str, ip_code: str) -> Respondent | None:
    """Of any number of simultaneous claims, the one update that finds the coupon unclaimed wins."""
    private, issuer = nonce(), coupon.issuer
    respondent = Respondent.objects.create(
        recruiter=issuer,
        wave=issuer.wave + 1 if issuer else 0,
        language=language,
        nonce=private,
        code_digest=codes.digest(codes.derive(private)),
        browser_digest=browser_digest,
        ip_code=ip_code,
    )
    if usable().filter(pk=coupon.pk).update(holder=respondent):
        return respondent
    transaction.set_rollback(True)
    return None


def admits(study: Study, coupon: Coupon) -> bool:
    wave = coupon.issuer.wave + 1 if coupon.issuer else 0
    return study.is_open() and (study.last_wave is None or wave <= study.last_wave)


def qr_image(link: str) -> str:
    """Any mask is valid, and searching for the best would take most of the page's time."""
    return segno.make(link, micro=False, mask=2).svg_data_uri(scale=4, light="white")
