"""How recruitment is going, in as much detail as the reader's role needs.

A page can be reloaded after each respondent and compared, so no rounding makes a live estimate safe. Answers are
therefore shown only to a manager, who may export them anyway. A fieldworker gets the chains. Everyone else gets one
rounded count.
"""

from __future__ import annotations

import threading
from datetime import timedelta
from typing import Any

import pandas as pd
from django.conf import settings
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from hiddenpop.collect.service import coupons
from hiddenpop.collect.service.export import export_table
from hiddenpop.collect.service.in_person.counts import by_site
from hiddenpop.collect.service.models import FIELDWORKER, INELIGIBLE, MANAGER, REFUSED, Letter, Respondent, Study
from hiddenpop.collect.service.staff.accounts import allowed_as, at_own_site, staff_page
from hiddenpop.collect.service.staff.views import awaiting_review
from hiddenpop.errors import InputError
from hiddenpop.methods.diagnostics.diagnose import diagnose
from hiddenpop.report.disclosure.rounding import tens
from hiddenpop.study.reading import read_survey
from hiddenpop.survey.sample_flow import COLUMNS as FLOW_COLUMNS
from hiddenpop.survey.screening import reason_to_leave_out
from hiddenpop.survey.survey import respondents

STALLED_AFTER = timedelta(days=7)
_STEP = 20  # convergence is redrawn after this many more finish
_drawing = threading.Lock()  # Matplotlib's settings are shared by all threads


def _chains(people: QuerySet) -> list[dict[str, Any]]:
    live = dict(coupons.usable().values_list("issuer").annotate(Count("pk")))
    roots: dict[int, int] = {}
    chains: dict[int, dict[str, Any]] = {}
    for person in people.exclude(finished=None).order_by("wave", "pk").defer("answers", "record", "offered"):
        root = roots[person.pk] = roots.get(person.recruiter_id, person.pk)
        chain = chains.setdefault(root, {"seed": person.label, "size": 0, "live": 0, "latest": person.finished})
        chain.update(size=chain["size"] + 1, wave=person.wave, live=chain["live"] + live.get(person.pk, 0))
        chain["latest"] = max(chain["latest"], person.finished)
    for chain in chains.values():
        if not chain["live"]:
            chain["state"] = "ended"
        else:
            chain["state"] = "stalled" if timezone.now() - chain["latest"] > STALLED_AFTER else "active"
    return sorted(chains.values(), key=lambda chain: -chain["size"])


def _trees(table: pd.DataFrame) -> str:
    from hiddenpop.report.figures.style import embed
    from hiddenpop.report.figures.trees import plot_trees

    return embed(plot_trees(respondents(read_survey(table[["id", "recruiter"]].assign(degree=1))).forest))


def _convergence(table: pd.DataFrame, asked: str) -> dict[str, Any]:
    from hiddenpop.report.figures.diagnostics import plot_convergence
    from hiddenpop.report.figures.style import embed

    found: dict[str, Any] = {}
    try:
        survey = read_survey(table.drop(columns=list(FLOW_COLUMNS.values()), errors="ignore"))  # all sites as one
        people = respondents(survey)
        found["variables"] = [
            name for name in people.cells.columns if not reason_to_leave_out(people.cells, people.roles, name)
        ]
        found["variable"] = asked if asked in found["variables"] else next(iter(found["variables"]), "")
        result = diagnose(survey, found["variable"])
    except InputError:
        return found  # too early to say
    if "convergence" in result.details and ((curves := result.details["convergence"]).tree == 0).any():
        found["convergence"] = embed(plot_convergence(curves, {}))
        found["checks"] = list(result.table.message[result.table.diagnostic.isin(["late_change", "bottleneck"])])
    return found


def _finished_before_today(people: QuerySet) -> int:
    """To the nearest ten. It moves once a day, so a reload does not show whether one person proved eligible."""
    midnight = timezone.localtime().replace(hour=0, minute=0, second=0, microsecond=0)
    return tens(people.filter(finished__lt=midnight).count())


def _totals(request: HttpRequest) -> dict[str, Any]:
    if settings.SITE.settings.in_person:
        return _site_totals(request)
    by_status = dict(Respondent.objects.values_list("status").annotate(Count("pk")).order_by("status"))
    totals = by_status | {
        "unused coupons": coupons.usable().count(),
        "to review": awaiting_review().count(),
        "emails waiting": Letter.objects.count(),
    }
    return {"totals": totals}


def _site_totals(request: HttpRequest) -> dict[str, Any]:
    sites = {site: counts for site, counts in by_site().items() if request.user.site in ("", site)}
    turned_away = at_own_site(request, Respondent.objects).filter(status__in=(INELIGIBLE, REFUSED))
    return {
        "sites": sites,
        "steps": next(iter(sites.values()), {}),
        "reasons": turned_away.values_list("site", "status", "reason").annotate(Count("pk")).order_by("site", "status"),
        "to_review": at_own_site(request, awaiting_review()).count(),
    }


@allowed_as("")
def dashboard(request: HttpRequest) -> HttpResponse:
    study, role, people = Study.get(), request.user.role, at_own_site(request, Respondent.objects)
    values: dict[str, Any] = {"study": study, "open": study.is_open()}
    if role not in (MANAGER, FIELDWORKER):
        return staff_page(request, "progress", "Dashboard", **values, finished=_finished_before_today(people))

    waves = people.exclude(finished=None).values_list("wave").annotate(Count("pk")).order_by("wave")
    values |= _totals(request) | {"waves": waves, "chains": _chains(people), "sees_answers": role == MANAGER}
    if len(table := export_table(site=request.user.site)):
        with _drawing:
            values["trees"] = _trees(table)
            if role == MANAGER:
                values |= _convergence(table[: len(table) // _STEP * _STEP], request.GET.get("variable", ""))
    return staff_page(request, "dashboard", "Dashboard", **values, step=_STEP)
