"""Issue, claim and void invitations."""

from __future__ import annotations

from datetime import timedelta

import segno
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from hiddenpop.collect.service import codes, erasure, versions
from hiddenpop.collect.service.models import ANSWERING, BLANK, REPLACED, Coupon, Respondent, Study, audit, nonce

MOST_SEEDS = 1000  # at a time


def usable() -> QuerySet[Coupon]:
    return Coupon.objects.filter(holder=None, void=False, expires__gt=timezone.now())


def issue(count: int, study: Study, issuer: Respondent | None, site: str, **fields: object) -> list[Coupon]:
    expires, nonces = timezone.now() + timedelta(study.expiry_days), [nonce() for _ in range(count)]
    return Coupon.objects.bulk_create(
        Coupon(nonce=n, digest=codes.digest(codes.derive(n)), issuer=issuer, site=site, expires=expires, **fields)
        for n in nonces
    )


@transaction.atomic
def issue_seeds(count: int, who: object, site: str = "") -> list[Coupon]:
    audit(who, f"issued {count} seed coupons")
    return issue(count, Study.get(), None, site)


@transaction.atomic
def claim(coupon: Coupon, language: str, browser_digest: str, ip_code: str, **fields: object) -> Respondent | None:
    """Of any number of simultaneous claims, the one update that finds the coupon unclaimed wins."""
    private, issuer = nonce(), coupon.issuer
    respondent = Respondent.objects.create(
        recruiter=issuer,
        wave=issuer.wave + 1 if issuer else 0,
        language=language,
        nonce=private,
        code_digest=codes.digest(codes.derive(private)),
        reference_digest=codes.digest(codes.reference(private)),
        form_version_id=versions.current(),
        browser_digest=browser_digest,
        ip_code=ip_code,
        site=coupon.site,
        **fields,
    )
    if usable().filter(pk=coupon.pk).update(holder=respondent):
        return respondent
    transaction.set_rollback(True)
    return None


def replace(coupon: Coupon, who: object) -> Coupon | None:
    """A new coupon from the same recruiter; None if this one is void, or its holder got to the end.

    An interview that was begun with it is erased, so that whoever is given the new one can see nothing of it.
    """
    with transaction.atomic():
        coupon = Coupon.objects.select_for_update().get(pk=coupon.pk)
        begun = Respondent.objects.filter(pk=coupon.holder_id, status=ANSWERING, site="")  # at a site, staff resume it
        if coupon.void or (
            coupon.holder_id and not begun.update(status=REPLACED, browser_digest="", ip_code="", **BLANK)
        ):
            return None
        Coupon.objects.filter(pk=coupon.pk).update(void=True, presented=None)  # the new one will count
        audit(who, f"replaced a coupon of {coupon.issuer.label if coupon.issuer else 'a seed'}")
        (new,) = issue(1, Study.get(), coupon.issuer, coupon.site, is_replacement=True)
    erasure.forget_old_pages()
    return new


def void_unused(issuer: Respondent, who: object) -> int:
    voided = usable().filter(issuer=issuer).update(void=True)
    audit(who, f"voided {voided} coupons of {issuer.label}")
    return int(voided)


def admits(study: Study, coupon: Coupon) -> bool:
    wave = coupon.issuer.wave + 1 if coupon.issuer else 0
    return study.is_open() and (study.last_wave is None or wave <= study.last_wave)


def qr_image(link: str) -> str:
    """Any mask is valid, and searching for the best would take most of the page's time."""
    return segno.make(link, micro=False, mask=2).svg_data_uri(scale=4, light="white")
