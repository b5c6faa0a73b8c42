"""The published report as files."""

from __future__ import annotations

from collections.abc import Sequence

from hiddenpop.report.disclosure.passed import Passed
from hiddenpop.report.published.compose import compose
from hiddenpop.report.published.page import web_page


def published_files(passed: Passed, language: str, also: Sequence[str]) -> dict[str, bytes]:
    return {"report.html": web_page(compose(passed, language))}
