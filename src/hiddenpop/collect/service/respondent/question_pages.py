"""The pages of a questionnaire, one after another.

Each has its own address and every answer is followed by a redirect, so the browser's Back button works. The address
does not name the question, since it stays in the phone's history.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from hiddenpop.collect.questionnaire.instance import Field
from hiddenpop.collect.questionnaire.interview import Interview
from hiddenpop.collect.service import participation
from hiddenpop.collect.service.models import ANSWERING, Sitting
from hiddenpop.collect.service.respondent import answering, widgets
from hiddenpop.collect.service.respondent.pages import page, words_for

LAST, REFUSAL = "contact", "ineligible"  # the names of the pages that can end a questionnaire
_TRIES = 5  # to save, while other tabs are saving too


class Route:
    """The pages that a person may open: up to the first that they have not got past, or else up to the end."""

    def __init__(self, sitting: Sitting, interview: Interview, address: str) -> None:
        self._sitting, self._address = sitting, address
        pages, passed = interview.pages(), set(sitting.passed)
        self.length = len(pages) + 1
        self.grounds = participation.grounds_to_refuse(sitting, interview)
        if self.grounds is None:
            is_open = (any(f.key not in passed or interview.fault(f) for f in fields) for fields in pages)
            self.current = next((number for number, found in enumerate(is_open) if found), len(pages))
        else:
            self.current = max((n + 1 for n, fields in enumerate(pages) if set(fields) & set(self.grounds)), default=0)
            pages = pages[: self.current]
        self.pages = pages[: self.current + 1]
        self.names = [*(fields[-1].page for fields in pages), LAST if self.grounds is None else REFUSAL]
        del self.names[self.current + 1 :]

    def _token(self, name: str) -> str:
        return answering.digest(self._sitting.nonce, name)

    def link(self, number: int) -> str:
        return f"{self._address}?page={self._token(self.names[number])}"

    def find(self, asked: str | None) -> int | None:
        """By its name or its token. Version 0.1 named a page after its first note."""
        numbers = {fields[0].page: number for number, fields in enumerate(self.pages)}
        numbers |= {name: number for number, name in enumerate(self.names)}
        if asked in numbers:
            return numbers[asked]
        return next((n for n in reversed(range(len(self.names))) if self._token(self.names[n]) == asked), None)


Ending = Callable[[dict[str, Any]], HttpResponse]  # takes the values that every page has


def ask(request: HttpRequest, sitting: Sitting, address: str, ending: Ending, **values: Any) -> HttpResponse:
    """Show or save the page that is asked for. After the last question, `ending` answers."""
    for _ in range(_TRIES):
        interview = participation.interview_of(sitting)
        route = Route(sitting, interview, address)
        number = route.find(request.POST.get("page") or request.GET.get("page"))
        if number is None:  # none was named, or it no longer applies
            return redirect(route.link(route.current) + "&resumed=1" * ("resumed" in request.GET))
        values |= {
            "address": address,
            "name": route.names[number],
            "back": route.link(number - 1) if number else "",
            "progress": round(100 * (number + 1) / route.length),
        }
        if number == len(route.pages):
            return ending(values) if route.grounds is None else _refusal(request, sitting, interview, route, values)
        fields = route.pages[number]
        if request.method != "POST":
            return _questions(request, sitting, interview, fields, values)
        dealt_with, faults = answering.take_page(interview, fields, dict(request.POST.lists()))
        if "preview" in request.POST:
            fields = next((now for now in interview.pages() if now[-1].page == route.names[number]), fields)
            return _questions(request, sitting, interview, fields, values)
        on_other_pages = set(sitting.passed) - {field.key for field in fields}
        passed = (on_other_pages - faults) | dealt_with
        if participation.save_answers(sitting, interview, passed):
            route = Route(sitting, interview, address)
            return redirect(route.link(route.current))
        if not (sitting := type(sitting).objects.filter(pk=sitting.pk, status=ANSWERING).first()):
            break
    return redirect(address)


def _questions(
    request: HttpRequest, sitting: Sitting, interview: Interview, fields: list[Field], values: dict[str, Any]
) -> HttpResponse:
    words, is_preview = words_for(request, sitting.language), request.method == "POST"
    questions = [widgets.question(interview, field, words, sitting.answers) for field in fields]
    if is_preview:
        for question in questions:
            question["error"] = ""
    has_errors, passed = any(question["error"] for question in questions), set(sitting.passed)
    has_grown = len({field.key in passed for field in fields if field.page == fields[-1].page}) > 1
    heading = fields[-1].heading
    if has_grown and not has_errors:
        values["message"] = "page_changed"
    return page(
        request,
        "questions",
        sitting.language,
        questions=questions,
        heading=heading and widgets.marked_up(interview, heading[0].texts["label"], heading[1]),
        is_live=widgets.changes_with_answers(fields),
        error="fix" * has_errors,
        **values,
    )


def _refusal(
    request: HttpRequest, sitting: Sitting, interview: Interview, route: Route, values: dict[str, Any]
) -> HttpResponse:
    """Nothing is erased until the person has seen the answers that it rests on, and has confirmed them."""
    if request.method == "POST":
        participation.confirm_ineligible(sitting)
        return redirect(values["address"])
    words, grounds = words_for(request, sitting.language), set(route.grounds or ())
    answers = [
        {
            "label": widgets.marked_up(interview, field.item.texts["label"], field.node),
            "answer": widgets.answer_in_words(interview, field, words) or words["no_answer"],
            "link": route.link(number),
        }
        for number, fields in enumerate(route.pages)
        for field in fields
        if field in grounds and interview.takes_answer(field)
    ]
    return page(request, "confirm", sitting.language, answers=answers, **values)
