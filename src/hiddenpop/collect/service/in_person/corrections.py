"""Correct an answer after Finish. The trail has the old value, so withdrawal erases it with the rest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from hiddenpop.collect.service import participation
from hiddenpop.collect.service.in_person.records import about_a_person
from hiddenpop.collect.service.models import FINISHED, Correction, Respondent, audit
from hiddenpop.collect.service.respondent import widgets
from hiddenpop.collect.service.respondent.pages import words_for
from hiddenpop.collect.service.staff.accounts import staff_page, typed

_NO_LONGER_ELIGIBLE = "ineligible after a correction"


def _apply(request: HttpRequest, person: Respondent, key: str, given: Sequence[str]) -> tuple[str, dict[str, str]]:
    """Returns what is wrong, if anything, and the answers as they would be.

    The whole form is worked out again, and every column that changes with the answer enters the trail.
    """
    with participation.unless_erased(person) as is_there:
        person.refresh_from_db()
        interview, reason = participation.interview_of(person), typed(request, "reason")
        field = next((field for field in interview.fields if field.key == key), None)
        if not is_there or not field:
            return "The record has changed. Open it again.", person.answers
        if interview.answer([field], {key: given}):
            return "That answer does not stand, so nothing was changed.", interview.answers
        if not reason:
            return "Give a reason, or nothing is changed.", interview.answers
        old, new = person.record, interview.record()
        Correction.objects.bulk_create(
            Correction(
                respondent=person,
                column=column,
                old=old.get(column, ""),
                new=new.get(column, ""),
                reason=reason,
                who=str(request.user),
            )
            for column in old | new
            if old.get(column, "") != new.get(column, "")
        )
        is_refused = interview.says_no(settings.SITE.settings.eligible)
        Respondent.objects.filter(pk=person.pk).update(
            answers=interview.relevant_answers(),
            record=new,
            offered=interview.options_offered(),
            reason=_NO_LONGER_ELIGIBLE * is_refused,
        )
        audit(request.user, f"corrected an answer of {person.label}")
    return "", interview.answers


@about_a_person("correct/", (FINISHED,))
def correct(request: HttpRequest, person: Respondent) -> HttpResponse:
    key, error, saved = typed(request, "question"), "", person.answers
    if "reason" in request.POST:
        error, person.answers = _apply(request, person, key, request.POST.getlist(key))
        if not error:
            return redirect(request.path)
    interview, words = participation.interview_of(person), words_for(request, person.language)
    fields = [field for field in interview.fields if interview.is_asked(field) and interview.takes_answer(field)]
    if chosen := next((field for field in fields if field.key == key), None):
        question = widgets.question(interview, chosen, words, saved)
        values: dict[str, Any] = {"q": question, "t": words, "reason": typed(request, "reason"), "error": error}
        return staff_page(request, "correction", "Correct an answer", person=person, **values)
    audit(request.user, f"saw the answers of {person.label}")
    answers = [
        {
            "field": field,
            "label": widgets.marked_up(interview, field.item.texts["label"], field.node),
            "answer": widgets.answer_in_words(interview, field, words),
            "fault": interview.fault(field),
        }
        for field in fields
    ]
    trail = person.corrections.order_by("-pk")
    return staff_page(request, "answers", "Answers", person=person, answers=answers, trail=trail, error=error)
