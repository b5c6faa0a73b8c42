"""The interview, by a member of staff or on a tablet that is handed over; and the second visit's form."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from django.conf import settings
from django.contrib import auth
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from hiddenpop.collect.config import FOLLOW_UP
from hiddenpop.collect.service import participation, versions
from hiddenpop.collect.service.in_person.records import about_a_person, erased_message
from hiddenpop.collect.service.in_person.specimens import specimen_number
from hiddenpop.collect.service.models import ANSWERING, FINISHED, INELIGIBLE, FollowUp, Respondent, Sitting, audit
from hiddenpop.collect.service.respondent import question_pages
from hiddenpop.collect.service.respondent.pages import page
from hiddenpop.collect.service.respondent.views import enter
from hiddenpop.collect.service.staff.accounts import staff_page

ON_THEIR_OWN = "(self)"  # as the interviewer's name, which no account can have


def _ask(request: HttpRequest, person: Respondent, sitting: Sitting, finish: Callable[[], None]) -> HttpResponse:
    def ending(values: dict[str, Any]) -> HttpResponse:
        if request.method != "POST":
            return page(request, "finish", sitting.language, **values)
        finish()
        return redirect(person.record_page)

    return question_pages.ask(request, sitting, request.path, ending, interviewed=person)


@about_a_person("interview/", (ANSWERING,))
def interview(request: HttpRequest, person: Respondent) -> HttpResponse:
    """Handing over ends the staff session on the server, so nothing left in the browser can reach a staff page."""
    unfinished, now = Respondent.objects.filter(pk=person.pk, status=ANSWERING), timezone.now()
    begun = {"last_seen": now} | ({} if person.interviewer else {"started": now})
    if request.POST.get("start") == "tablet":
        audit(request.user, f"handed a tablet to {person.label}")
        auth.logout(request)
        return enter(
            request, lambda browser: unfinished.update(browser_digest=browser, interviewer=ON_THEIR_OWN, **begun)
        ) or redirect("/")
    if request.POST.get("start") == "interviewer":
        audit(request.user, f"interviewed {person.label}")
        unfinished.update(browser_digest="", interviewer=str(request.user), **begun)
        return redirect(request.path)
    if person.interviewer != str(request.user):
        return redirect(person.record_page)
    specimen = specimen_number(person)
    response = _ask(request, person, person, partial(participation.finish, person, ""))
    if request.method == "POST" and Respondent.objects.filter(pk=person.pk, status=INELIGIBLE).exists():
        return staff_page(request, "base", "Not eligible", message=erased_message(specimen))
    return response


@about_a_person("follow-up/", (FINISHED,))
def follow_up(request: HttpRequest, person: Respondent) -> HttpResponse:
    if "start" in request.POST and settings.SITE.follow_up:
        with participation.unless_erased(person) as is_there:
            begun = {"form_version_id": versions.current(FOLLOW_UP), "language": person.language}
            if is_there:
                FollowUp.objects.update_or_create(
                    respondent=person,
                    defaults={"interviewer": str(request.user)},
                    create_defaults=begun | {"interviewer": str(request.user)},
                )
        return redirect(request.path)
    unfinished = FollowUp.objects.filter(respondent=person, status=ANSWERING)
    if not (sitting := unfinished.first()):
        return redirect(person.record_page)

    def finish() -> None:
        record = participation.interview_of(sitting).record()
        if unfinished.update(status=FINISHED, finished=timezone.now(), record=record, answers={}, passed=[]):
            audit(request.user, f"finished the follow-up of {person.label}")

    return _ask(request, person, sitting, finish)
