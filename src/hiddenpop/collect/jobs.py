"""What the `collect` commands do."""

from __future__ import annotations

import ipaddress
import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from hiddenpop.collect import config
from hiddenpop.collect.channel import PatientChannel
from hiddenpop.collect.forwarding import unmapping
from hiddenpop.collect.questionnaire import attachments
from hiddenpop.collect.questionnaire.form import load_form
from hiddenpop.collect.questionnaire.languages import code_of, key_of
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
def new_folder(folder: Path, contents: Mapping[str, bytes], attached: Mapping[str, bytes]) -> Iterator[None]:
    """Fill an empty folder, and empty it again if what follows fails. `attached` are the form's CSV files."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is not empty. Choose a new folder.")
    write_files(folder, contents)
    folder.chmod(0o700)
    if attached:
        write_files(folder / attachments.FOLDER, attached)
    try:
        yield
    except InputError:
        for name in (*contents, config.DATABASE):
            (folder / name).unlink(missing_ok=True)
        shutil.rmtree(folder / attachments.FOLDER, ignore_errors=True)
        raise


def _example_form() -> bytes:
    names = ("survey", "choices", "settings")
    return workbook_bytes({name: pd.read_csv(config.EXAMPLE / f"{name}.csv", dtype=str) for name in names})


def init(
    folder: Path, form: Path | None = None, skip_unsupported: bool = False, time_zone: str = "UTC"
) -> tuple[str, list[Note]]:
    """Returns the first manager's password."""
    settings = (config.EXAMPLE / config.SETTINGS).read_text("utf-8")
    settings = settings.replace("skip_unsupported = false", f"skip_unsupported = {str(skip_unsupported).lower()}")
    settings = settings.replace('"UTC"', f'"{config.time_zone(time_zone, "--time-zone")}"')
    attached = {}
    if form:
        files = (attachments.find(form, name) for name in load_form(form, skip_unsupported=skip_unsupported).attached)
        attached = {file.name: read_bytes(file) for file in files if file}
    contents = {
        config.SETTINGS: settings.encode(),
        config.TEXTS: (config.EXAMPLE / config.TEXTS).read_bytes(),
        config.QUESTIONNAIRE: read_bytes(form) if form else _example_form(),
        config.KEYS: config.new_keys(),
    }
    with new_folder(folder, contents, attached):
        site = start(folder, new=True)
        notes = form_notes(site)
    from hiddenpop.collect.service import accounts, models

    models.Study.objects.create(seal=site.keys.fingerprint("seal"))
    return accounts.set_account("admin", models.MANAGER, COMMAND_LINE), notes


def form_notes(site: config.Site) -> list[Note]:
    warnings = []
    for key, what in (("degree", "the survey cannot be weighted"), ("eligible", "everyone is eligible")):
        name = getattr(site.settings, key)
        if all(item.left_out for item in site.form.named(name)):
            warnings.append(f"The form has no row {quote(name)}, so {what}. Name it as {key} in {config.SETTINGS}.")
    for language, words in site.texts.items():
        is_english = (
            words["code"] == "en" and words["direction"] == "ltr" and (language == "default" or code_of(language))
        )
        if not is_english and "information" not in site.texts_of_its_own(language):
            table = json.dumps(key_of(language), ensure_ascii=False)
            warnings.append(
                f"Those who answer in {quote(language)} will be asked for consent in English. "
                f"In {config.TEXTS}, copy the table [en] as [{table}], and translate it."
            )
    return [*site.form.notes, *(Note(warning, warning=True) for warning in warnings)]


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
    from hiddenpop.collect.service import erasure, mail, models, versions

    versions.current()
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
