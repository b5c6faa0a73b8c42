"""Draw a respondent's page in their language."""

from __future__ import annotations

from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from hiddenpop.collect.service import erasure


def language_of(request: HttpRequest) -> str:
    texts = settings.SITE.texts
    accepted = [part.strip()[:2] for part in request.headers.get("Accept-Language", "").split(",")]
    preferred = (language for code in accepted for language, words in texts.items() if words["code"] == code)
    return request.GET["lang"] if request.GET.get("lang") in texts else next(preferred, next(iter(texts)))


def words_for(request: HttpRequest, language: str) -> dict[str, str]:
    return settings.SITE.texts.get(language) or settings.SITE.texts[language_of(request)]


def page(request: HttpRequest, template: str, language: str = "", status: int = 200, **values: Any) -> HttpResponse:
    """A `message` or an `error` is the name of a text."""
    words = words_for(request, language)
    if values.get("message") in ("withdrawn", "ineligible") and erasure.is_pending():
        values["message"] += "_pending"
    values |= {name: words[values[name]] for name in ("message", "error") if values.get(name)}
    values |= {"t": words, "languages": settings.SITE.texts, "lang": request.GET.get("lang")}
    values["in_person"] = settings.SITE.settings.in_person is not None
    return render(request, f"respondent/{template}.html", values, status=status)
