"""The published report as files."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from hiddenpop.report.disclosure.passed import Passed
from hiddenpop.report.published.compose import compose


def published_files(passed: Passed, language: str, also: Sequence[str]) -> dict[str, bytes]:
    return {"report.html": escape(repr(compose(passed, language))).encode()}
