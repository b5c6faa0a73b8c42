"""Word and arrange what the gate has passed."""

from __future__ import annotations

from hiddenpop.report.disclosure.passed import Passed
from hiddenpop.report.published.document import Document, Table


def compose(passed: Passed, language: str) -> Document:
    rows = tuple(
        (f"{measure.key} {measure.title} {measure.level} {row.site} {row.subgroup}", str(row.estimate.value))
        for measure in passed.measures
        for row in measure.rows
    )
    return Document(language, passed.title, (Table(("", "Estimate"), rows),), "")
