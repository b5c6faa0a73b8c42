"""The workbench's door: loopback only, with a token in every address and a check of the Host header."""

from __future__ import annotations

import json
import secrets
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import jinja2

from hiddenpop.errors import InputError, require_whole
from hiddenpop.models.impact.workbook.sheets import BLANK, countries, provinces
from hiddenpop.survey.meanings.definitions import read_definitions
from hiddenpop.workbench import layout
from hiddenpop.workbench.desk import Desk
from hiddenpop.workbench.placing import hint
from hiddenpop.workbench.uploads import is_slot

LARGEST_UPLOAD, _LARGEST_FORM = 100_000_000, 1_000_000  # bytes
_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS_AND_STYLES = {path.name for path in _ASSETS.iterdir() if path.suffix in (".js", ".css")}
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".txt": "text/plain",
}
_PAGE_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'"


class Server(ThreadingHTTPServer):
    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self.token, self.desk = secrets.token_urlsafe(24), Desk()

    def handle_error(self, request: object, client_address: object) -> None:
        """Say where, but not what: a message can hold someone's answers."""
        kind, _, trace = sys.exc_info()
        if kind and not issubclass(kind, OSError):
            print(*traceback.format_tb(trace), kind.__name__, file=sys.stderr)


class Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60

    def log_message(self, format: str, *args: object) -> None:
        """Addresses hold the token, so none is logged."""

    def do_GET(self) -> None:
        if (route := self._route()) is None:
            return
        desk, (folder, _, name) = self.server.desk, route.partition("/")
        if not route:
            self._send("page.html", _page())
        elif route in _SCRIPTS_AND_STYLES:
            self._send(route, (_ASSETS / route).read_bytes())
        elif route in ("progress", "state"):
            self._reply(desk.state if route == "state" else lambda: desk.progress)
        elif folder == "workbook" and name in ("", BLANK, *provinces(), *countries()):
            self._send("inputs.xlsx", desk.workbook(name))
        elif name in desk.outputs.get(folder, ()):
            self._send(name, desk.outputs[folder][name], policy=_REPORT_POLICY)
        else:
            self._refuse(404, "There is no such page.")

    def do_POST(self) -> None:
        if (route := self._route()) is None:
            return
        desk, (kind, _, name) = self.server.desk, route.partition("/")
        jobs = {
            "save": desk.save,
            "demo": desk.demo,
            "check": desk.check,
            "analyze": desk.analyze,
            "impact": desk.impact,
            "fit": desk.fit,
            "curves": desk.curves,
            "optimise": desk.optimise,
        }
        length, limit = self.headers.get("Content-Length", ""), _LARGEST_FORM if route in jobs else LARGEST_UPLOAD
        if route not in jobs and kind != "study" and not is_slot(kind):
            self._refuse(404, "There is no such page.")
        elif not (length.isdecimal() and len(length) < 12 and int(length) <= limit):
            self._refuse(413, f"The limit is {limit // 10**6} MB.")
        elif len(body := self.rfile.read(int(length))) < int(length):
            self._refuse(400, "The upload was cut short.")
        elif route in jobs:
            self._reply(lambda: jobs[route](parse_qs(body.decode(errors="replace"))))
        elif kind == "study":
            self._reply(lambda: desk.load_study(body))
        else:
            self._reply(lambda: desk.upload(kind, name, body))

    def _reply(self, job: Callable[[], object]) -> None:
        try:
            reply = json.dumps(job())
        except Exception:
            self._refuse(500, "hiddenpop met a fault of its own. Its window says where; please report it.")
            raise
        self._send("reply.json", reply.encode())

    def _route(self) -> str | None:
        """What follows the token. The Host check stops a web page that has pointed its own name at this machine."""
        hosts = [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        token, slash, route = urlsplit(self.path).path[1:].partition("/")
        if (
            self.headers.get("Host") in hosts
            and slash
            and secrets.compare_digest(token.encode(), self.server.token.encode())
        ):
            return unquote(route)
        self._refuse(403, "Open the whole address that hiddenpop app printed.")
        return None

    def _refuse(self, status: int, why: str) -> None:
        self._send("refusal.txt", why.encode(), status)

    def _send(self, name: str, content: bytes, status: int = 200, policy: str = _PAGE_POLICY) -> None:
        kind = _TYPES.get(Path(name).suffix)
        headers = {
            "Content-Type": f"{kind}; charset=utf-8" if kind else "application/octet-stream",
            "Content-Length": str(len(content)),
            "Content-Security-Policy": policy,
            "Cache-Control": "no-store",
            "Referrer-Policy": "no-referrer",
            "X-Content-Type-Options": "nosniff",
        }
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)


def _page() -> bytes:
    values = {
        "groups": layout.GROUPS,
        "impact": layout.IMPACT,
        "hint": lambda field: hint(field, (*layout.SURVEY, *layout.IMPACT)),
        "choices": layout.WORDS["choices"],
        "questions": [[key, question.meaning] for key, question in read_definitions(None).questions.items()],
        "of_a_round": [[field.option.name, field.label] for field in layout.OF_A_ROUND],
        "provinces": provinces(),
        "countries": countries(),
        "largest": LARGEST_UPLOAD,
    }
    return jinja2.Template((_ASSETS / "page.html").read_text("utf-8"), autoescape=True).render(values).encode()


def serve(announce: Callable[[str], None], port: int = 0) -> None:
    try:
        server = Server(require_whole("--port", port, 0, 65535))
    except OSError as error:
        raise InputError(f"Port {port} cannot be used: {error.strerror}. Leave out --port.") from None
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # closing the window must also clear a running job's files
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    with server, suppress(KeyboardInterrupt):
        announce(f"http://127.0.0.1:{server.server_port}/{server.token}/")
        server.serve_forever()
    server.desk.close()
