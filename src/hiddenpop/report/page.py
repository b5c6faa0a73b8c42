"""Fill a report's template. Every value is escaped."""

from __future__ import annotations

import jinja2

from hiddenpop.version import VERSION


def render(template: str, **values: object) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hiddenpop.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["thousands"] = "{:,}".format
    return environment.get_template(template).render(version=VERSION, **values).encode()
