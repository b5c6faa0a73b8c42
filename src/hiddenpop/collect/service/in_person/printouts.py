"""A respondent's pages for printing."""

from __future__ import annotations

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from hiddenpop.collect.service import coupons
from hiddenpop.collect.service.in_person.printing import bar_code, paper_coupons
from hiddenpop.collect.service.in_person.records import about_a_person
from hiddenpop.collect.service.models import Respondent, Specimen
from hiddenpop.collect.service.respondent.pages import words_for
from hiddenpop.collect.service.staff.accounts import staff_page


@about_a_person("print/")
def printout(request: HttpRequest, person: Respondent) -> HttpResponse:
    """A browser may print the page's address too, so the record is named in a post and not there."""
    clinic, what = settings.SITE.settings.in_person, request.POST.get("what")
    words = words_for(request, person.language)
    if what == "labels":
        numbers = Specimen.objects.filter(respondent=person).values_list("number", flat=True)
        values = {"labels": [{"number": number, "bars": bar_code(number)} for number in numbers] * clinic.labels}
    elif what == "card":
        values = {
            "visit": [{"bars": bar_code(person.reference), "place": clinic.sites.get(person.site, ""), "words": words}]
        }
    else:
        unused = coupons.usable().filter(issuer=person, is_replacement=False).order_by("pk")
        values = {"cards": paper_coupons(unused, words)}
    return staff_page(request, "printout", "Print", person=person, **values)
