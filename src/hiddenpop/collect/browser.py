"""A browser with cookies and no JavaScript, which fills in the survey's pages."""

from __future__ import annotations

import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Mapping
from http.cookiejar import CookieJar
from typing import Any, Self

import lxml.html

from hiddenpop.errors import HiddenpopError

_MOST_PAGES = 1000
ANY_NUMBER = "5"  # for a question with no options and no answer given


class Browser:
    def __init__(self, *handlers: urllib.request.BaseHandler, **headers: str) -> None:
        self.headers = {name.replace("_", "-"): value for name, value in headers.items()}
        self.url, self.cookies = "", CookieJar()
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(self.cookies), *handlers
        )

    def get(self, url: str, data: bytes | None = None) -> Self:
        request = urllib.request.Request(urllib.parse.urljoin(self.url, url), data, self.headers)
        try:
            response = self._opener.open(request, timeout=60)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            self.url, self.status, self.reply = response.url, response.status, response.headers
            self.source = response.read().decode()
        self.page = lxml.html.fromstring(self.source or "<p/>", self.url)
        return self

    @property
    def text(self) -> str:
        return " ".join(self.page.text_content().split())

    def submit(self, values: Mapping[str, Any] | None = None, form: Any = None, **more: Any) -> Self:
        """Send the first form that has these fields, or else the last."""
        values = {**(values or {}), **more}
        if form is None:
            fitting = [f for f in self.page.forms if values and set(values) <= set(f.xpath(".//@name"))]
            form = fitting[0] if fitting else self.page.forms[-1]
        content = urllib.parse.urlencode(dict(form.form_values()) | values, doseq=True)
        return self.get(form.action or self.url, content.encode())

    def questions(self) -> dict[str, Any]:
        return {field.name: field for field in reversed(self.page.xpath("//form//*[starts-with(@name, '/')]"))}

    def answer_page(self, **answers: str) -> Self:
        """A question with no answer given gets its first option, or `ANY_NUMBER`."""
        return self.submit(
            {
                key: answers.get(key.rpartition("/")[2], field.get("value") or ANY_NUMBER)
                for key, field in self.questions().items()
            }
        )

    def consent(self, link: str) -> Self:
        return self.get(link).submit(consent="yes")

    def finish(self, contact: str = "", **answers: str) -> Self:
        for _ in range(_MOST_PAGES):
            if "contact" in self.page.xpath("//input/@name"):
                return self.submit(contact=contact)
            if not self.page.xpath("//*[@id='questions']"):
                return self
            if self.answer_page(**answers).page.xpath("//*[@role='alert']"):
                break
        raise HiddenpopError(f"The questionnaire could not be finished: {self.text}")

    def take_part(self, link: str, contact: str = "", **answers: str) -> Self:
        return self.consent(link).finish(contact, **answers)

    @property
    def links(self) -> list[str]:
        return self.page.xpath("//input[@readonly]/@value")
