"""How many got to each step, at each site."""

from __future__ import annotations

from django.conf import settings
from django.db.models import Count, QuerySet

from hiddenpop.collect.service.in_person.results import outstanding
from hiddenpop.collect.service.models import INELIGIBLE, REFUSED, Coupon, Respondent
from hiddenpop.survey.sample_flow import STEPS


def by_site() -> dict[str, dict[str, int]]:
    """A coupon counts as returned once it has been brought to reception, even too late."""
    eligible = Respondent.objects.exclude(status=INELIGIBLE)
    flow = (
        Coupon.objects.filter(is_replacement=False),
        Coupon.objects.exclude(presented=None),
        Respondent.objects.all(),
        eligible,
        eligible.exclude(status=REFUSED),
    )
    steps: dict[str, QuerySet] = dict(zip(STEPS, flow, strict=True))
    steps |= {"finished": eligible.exclude(finished=None), "results outstanding": outstanding()}
    counts = {step: dict(rows.values_list("site").annotate(Count("pk")).order_by()) for step, rows in steps.items()}
    sites = dict.fromkeys([*settings.SITE.settings.in_person.sites, *counts[STEPS[0]]])
    return {site: {step: site_counts.get(site, 0) for step, site_counts in counts.items()} for site in sites}
