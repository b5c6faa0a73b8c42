"""Fill a report's template. Every value is escaped."""

from __future__ import annotations

from collections.abc import Sequence

from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.notes import accepted, remarks, warnings, without_details
from hiddenpop.report.documents.templating import template_environment
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Note
from hiddenpop.version import VERSION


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
    return environment.get_template(template).render(values).encode()
