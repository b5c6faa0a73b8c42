"""The laboratory's page, which shows specimen numbers and nothing else; and the list of results to give back."""

from __future__ import annotations

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from hiddenpop.collect.service.in_person import results
from hiddenpop.collect.service.in_person.specimens import read_number
from hiddenpop.collect.service.models import Referral, Respondent, Specimen, audit
from hiddenpop.collect.service.staff.accounts import allowed_as, at_own_site, paged, picked, staff_page, typed
from hiddenpop.errors import InputError, Problems


def _enter(request: HttpRequest) -> str:
    number, problems, values = read_number(typed(request, "specimen")), Problems(), {}
    if not number:
        raise InputError("That is not a specimen number. Compare it with its label.")
    if not (specimen := at_own_site(request, Specimen.objects).filter(number=number).first()):
        raise InputError(f"The specimen {number} is unknown here.")
    for test, listed in settings.SITE.settings.in_person.tests.items():
        if result := picked(request, f"test:{test}", listed):
            values[test] = result
        elif written := typed(request, f"test:{test}"):
            with problems.gather():
                values[test] = results.checked(test, written)
    problems.raise_any()
    if not values:
        raise InputError("Give at least one result.")
    results.enter(specimen, values, typed(request, "reason"), request.user)
    return f"Saved for {number}."


@allowed_as("laboratory/")
def laboratory(request: HttpRequest) -> HttpResponse:
    message = error = ""
    if request.method == "POST":
        try:
            message = _enter(request)
        except InputError as problem:
            error = str(problem)
    again = request.POST if error else {}
    tests = [
        {"name": test, "results": listed, "value": again.get(f"test:{test}", "")}
        for test, listed in settings.SITE.settings.in_person.tests.items()
    ]
    numbers = at_own_site(request, results.outstanding()).order_by("number").values_list("number", flat=True)
    values = {"tests": tests, "again": again, "rows": paged(request, numbers), "message": message, "error": error}
    withdrawn = at_own_site(request, Specimen.objects).filter(respondent=None).order_by("number")
    return staff_page(request, "laboratory", "Laboratory", to_destroy=withdrawn, **values)


@allowed_as("results/")
def to_give_back(request: HttpRequest) -> HttpResponse:
    audit(request.user, "saw the list of results to give back")
    people = Respondent.objects.filter(pk__in=results.not_given_back().values("specimen__respondent"))
    waiting = at_own_site(request, people).only("nonce", "site", "started").order_by("started")
    referrals = at_own_site(request, Referral.objects, "respondent__site").select_related("respondent")
    return staff_page(request, "results", "Results", waiting=waiting, rows=paged(request, referrals.order_by("-pk")))
