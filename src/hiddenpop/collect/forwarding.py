"""Read a trusted proxy's forwarded address."""

from __future__ import annotations

import re
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

_MAPPED = re.compile(r"(?<![\w:])::ffff:(?=\d+\.)", re.IGNORECASE)


def unmapping(application: WSGIApplication) -> WSGIApplication:
    """Turn ::ffff:192.0.2.1 into 192.0.2.1. Waitress would take it for the host ":ffff" and a port."""

    def unmapped(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if forwarded := environ.get("HTTP_X_FORWARDED_FOR"):
            environ["HTTP_X_FORWARDED_FOR"] = _MAPPED.sub("", forwarded)
        return application(environ, start_response)

    return unmapped
