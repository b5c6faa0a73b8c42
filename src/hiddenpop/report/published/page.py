"""The published report as one self-contained web page, with no script. Every value is escaped."""

from __future__ import annotations

import base64

from hiddenpop.report.documents.templating import template_environment
from hiddenpop.report.published.charts import PAGE_WIDTH, PHONE_WIDTH, describe, draw
from hiddenpop.report.published.document import Document, Figure, Table
from hiddenpop.report.published.pagination import (
    closing_is_thin,
    closing_start,
    heads,
    introduces,
    later_scale,
    opening_length,
    opening_scale,
)

_SHORT_TABLE = 12  # rows; such a table is printed on one page


def web_page(document: Document) -> bytes:
    environment = template_environment()
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "described": describe,
        "for_page": lambda chart: _image(chart, PAGE_WIDTH),
        "for_phone": lambda chart: _image(chart, PHONE_WIDTH),
        "row_groups": _row_groups,
    }
    page = environment.get_template("published.html").render(
        document=document,
        opening=opening_length(document),
        scale=opening_scale(document),
        later=later_scale(document),
        logo=base64.b64encode(document.logo).decode(),
        closing=closing_start(document),
        thin=closing_is_thin(document),
        introduces=introduces,
        heads=heads,
        short=_SHORT_TABLE,
    )
    return page.encode()


def _image(chart: Figure, width: int) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(draw(chart, width).svg()).decode()


def _row_groups(table: Table) -> list[list[tuple[str, ...]]]:
    """The rows, cut before each subheading."""
    groups: list[list[tuple[str, ...]]] = []
    for row in table.rows:
        if len(row) == 1 or not groups:
            groups.append([])
        groups[-1].append(row)
    return groups
