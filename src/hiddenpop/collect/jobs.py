"""What the `collect` commands do."""

from __future__ import annotations

import ipaddress
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from hiddenpop.collect import config
from hiddenpop.collect.channel import PatientChannel
from hiddenpop.collect.forwarding import unmapping
from hiddenpop.collect.questionnaire.form import load_form
from hiddenpop.collect.questionnaire.interview import Interview
from hiddenpop.collect.site import LARGEST_REQUEST, start
from hiddenpop.errors import InputError, quote, require_whole
from hiddenpop.files.read import read_bytes
from hiddenpop.files.write import write_files
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.results import Note

DEFAULT_PORT = 8000
COMMAND_LINE = "command line"  # who acted, in the audit log
_THREADS, _CONNECTIONS = 4, 1000


@contextmanager
def new_folder(folder: Path, contents: Mapping[str, bytes]) -> Iterator[None]:
    """Fill an empty folder, and empty it again if what follows fails."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is not empty. Choose a new folder.")
    write_files(folder, contents)
    folder.chmod(0o700)
    try:
        yield
    except InputError:
        for name in (*contents, config.DATABASE):
            (folder / name).unlink(missing_ok=True)
        raise


def init(folder: Path, form: Path | None = None, skip_unsupported: bool = False) -> tuple[str, list[Note]]:
    """Returns the first manager's password."""
    contents = {name: (config.EXAMPLE / name).read_bytes() for name in (config.SETTINGS, config.TEXTS)}
    if form:
        load_form(form, skip_unsupported=skip_unsupported)
        contents[config.QUESTIONNAIRE] = read_bytes(form)
    else:
        sheets = {
            name: pd.read_csv(config.EXAMPLE / f"{name}.csv", dtype=str) for name in ("survey", "choices", "settings")
        }
        contents[config.QUESTIONNAIRE] = workbook_bytes(sheets)
    if skip_unsupported:
        contents[config.SETTINGS] = contents[config.SETTINGS].replace(
            b"skip_unsupported = false", b"skip_unsupported = true"
        )
    with new_folder(folder, contents | {config.KEYS: config.new_keys()}):
        site = start(folder, new=True)
        notes = form_notes(site)
    from hiddenpop.collect.service import accounts, models

    models.Study.objects.create(seal=site.keys.fingerprint("seal"))
    return accounts.set_account("admin", models.MANAGER, COMMAND_LINE), notes


def form_notes(site: config.Site) -> list[Note]:
    Interview(site.form, {})
    names, notes = {item.name for item in site.form.by_path.values()}, list(site.form.notes)
    for key, what in (("degree", "the survey cannot be weighted"), ("eligible", "everyone is eligible")):
        if (name := getattr(site.settings, key)) not in names:
            notes.append(
                Note(
                    f"The form has no row {quote(name)}, so {what}. Name it as {key} in {config.SETTINGS}.",
                    warning=True,
                )
            )
    return notes


def serve(
    folder: Path, announce: Callable[[str, list[Note]], None], host: str = "127.0.0.1", port: int = DEFAULT_PORT
) -> None:
    start(folder)
    run_server(announce, host, port)


def run_server(announce: Callable[[str, list[Note]], None], host: str, port: int) -> None:
    import waitress
    from django.conf import settings
    from django.core.wsgi import get_wsgi_application

    site = settings.SITE
    proxy = site.settings.trusted_proxy
    if (site.secure or not config.is_loopback(host)) and not (site.secure and proxy):
        raise InputError(
            f"A public address needs TLS. Put a proxy in front, "
            f"and set public_url (https://...) and trusted_proxy in {config.SETTINGS}."
        )
    notes, trust = form_notes(site), {}
    try:
        if proxy:
            trust = {
                "trusted_proxy": str(ipaddress.ip_address(proxy)),
                "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
            }
        server = waitress.create_server(
            get_wsgi_application(),
            host="127.0.0.1" if host == "localhost" else host,
            port=require_whole("--port", port, 0, 65535),
            threads=_THREADS,
            connection_limit=_CONNECTIONS,
            asyncore_use_poll=True,
            channel_timeout=30,
            max_request_body_size=LARGEST_REQUEST,
            max_request_header_size=20_000,
            ident=None,
            **trust,
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot serve on {host}, port {port}: {error}. Check --host, --port and trusted_proxy."
        ) from None
    from hiddenpop.collect.service import erasure, mail, models

    server.application = unmapping(server.application)
    server.channel_class = PatientChannel
    models.Study.objects.update(address=f"http://{f'[{host}]' if ':' in host else host}:{server.effective_port}")
    mail.start_sender()
    erasure.start_sweeper()
    announce(models.Study.get().base_url(), notes)
    server.run()


def seeds(folder: Path, count: int = 1) -> list[str]:
    start(folder)
    from hiddenpop.collect.service import coupons, models

    base = models.Study.get().base_url()
    return [
        coupon.link(base)
        for coupon in coupons.issue_seeds(require_whole("--count", count, 1, coupons.MOST_SEEDS), COMMAND_LINE)
    ]


def export(folder: Path, incomplete: bool = False) -> pd.DataFrame:
    start(folder, needs_keys=False)
    from hiddenpop.collect.service.export import export_table
    from hiddenpop.collect.service.models import audit

    audit(COMMAND_LINE, "exported the data")
    return export_table(incomplete=incomplete)


def codebook(columns: list[str]) -> pd.DataFrame:
    """The codebook of what `export` has just returned."""
    from hiddenpop.collect.service.export import export_codebook

    return export_codebook(columns)


def staff(folder: Path, name: str, role: str) -> str:
    start(folder)
    from hiddenpop.collect.service.accounts import set_account

    return set_account(name, role, COMMAND_LINE)
