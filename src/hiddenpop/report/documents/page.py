"""Fill a report's template. Every value is escaped."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from importlib import resources

from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.notes import accepted, remarks, warnings, without_details
from hiddenpop.report.documents.templating import template_environment
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Note
from hiddenpop.version import VERSION

SEARCH = resources.files("hiddenpop.report").joinpath("templates/search.js").read_text("utf-8")
SEARCH_HASH = "sha256-" + base64.b64encode(hashlib.sha256(SEARCH.encode()).digest()).decode()  # no other script may run


def sections_report(show: Presentation, sections: Sequence[Section], notes: Sequence[Note], cite: Citations) -> bytes:
    """A report that is nothing but its sections."""
    return render("sections.html", show, notes, cite, [section.methods for section in sections], sections=sections)


def render(
    template: str, show: Presentation, notes: Sequence[Note], cite: Citations, methods: Sequence[str], **values: object
) -> bytes:
    environment = template_environment()
    environment.filters["thousands"] = "{:,}".format
    values |= {"show": show, "methods": filter(None, methods), "references": cite.cited, "version": VERSION}
    if not show.confidential:  # a model's report or a plan may be shared, so it has no rows or answers
        notes = without_details(notes)
    values |= {"warnings": warnings(notes, show), "accepted": accepted(notes, show), "remarks": remarks(notes, show)}
    values |= {"script": SEARCH if template == "survey.html" else "", "script_hash": SEARCH_HASH}
    return environment.get_template(template).render(values).encode()
