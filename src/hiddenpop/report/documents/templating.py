"""The Jinja environment of every report."""

from __future__ import annotations

from functools import cache

import jinja2


@cache
def template_environment() -> jinja2.Environment:
    """It escapes every value, and fails on a name that is not defined."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader("hiddenpop.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
