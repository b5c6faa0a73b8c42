"""What the `collect` commands do."""

from __future__ import annotations

import ipaddress
import json
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import tomli_w

from hiddenpop.collect import config
from hiddenpop.collect.channel import PatientChannel
from hiddenpop.collect.forwarding import unmapping
from hiddenpop.collect.questionnaire import attachments
from hiddenpop.collect.questionnaire.form import attached_files, load_form
from hiddenpop.collect.questionnaire.languages import code_of, key_of
from hiddenpop.collect.site import LARGEST_REQUEST, start
from hiddenpop.errors import InputError, listing, quote, require_whole
from hiddenpop.files.read import read_bytes
from hiddenpop.files.write import write_files
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.results import Note

DEFAULT_PORT = 8000
COMMAND_LINE = "command line"  # who acted, in the audit log
_THREADS, _CONNECTIONS = 4, 1000
_ONLY_SITE = "Main site"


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


def _example_form(**sheets: str) -> bytes:
    return workbook_bytes(
        {name: pd.read_csv(config.EXAMPLE / f"{file}.csv", dtype=str) for name, file in sheets.items()}
    )


def _settings(skip_unsupported: bool, time_zone: str, sites: Sequence[str]) -> bytes:
    text = (config.EXAMPLE / config.SETTINGS).read_text("utf-8")
    text = text.replace("skip_unsupported = false", f"skip_unsupported = {str(skip_unsupported).lower()}")
    text = text.replace('"UTC"', f'"{config.time_zone(time_zone, "--time-zone")}"')
    if sites:
        text = text[: text.index("\n# To let respondents have invitations emailed")]
        text += (config.EXAMPLE / "in_person" / config.SETTINGS).read_text("utf-8")
        text += tomli_w.dumps({site: site for site in sites})
    return text.encode()


def init(
    folder: Path,
    form: Path | None = None,
    skip_unsupported: bool = False,
    time_zone: str = "UTC",
    in_person: bool = False,
    sites: Sequence[str] = (),
) -> tuple[str, list[Note]]:
    """Returns the first manager's password, and the notes for staff."""
    if sites and not in_person:
        raise InputError("--sites is for a study that is run in person. Add --in-person.")
    contents = {
        config.SETTINGS: _settings(skip_unsupported, time_zone, (sites or [_ONLY_SITE]) if in_person else ()),
        config.TEXTS: (config.EXAMPLE / config.TEXTS).read_bytes(),
        config.KEYS: config.new_keys(),
    }
    attached = {}
    if form:
        load_form(form, skip_unsupported=skip_unsupported)  # so that its faults are given under its own name
        attached = {file.name: read_bytes(file) for file in attached_files(form)}
        contents[config.QUESTIONNAIRE] = read_bytes(form)
    elif in_person:
        contents[config.QUESTIONNAIRE] = _example_form(survey="in_person/survey", choices="in_person/choices")
    else:
        contents[config.QUESTIONNAIRE] = _example_form(survey="survey", choices="choices", settings="settings")
    if in_person:
        contents[config.FOLLOW_UP] = _example_form(survey="in_person/follow_up")
    with new_folder(folder, contents, attached):
        site = start(folder, new=True)
        notes = start_up_notes(site)
    from hiddenpop.collect.service import models
    from hiddenpop.collect.service.staff.accounts import set_account

    # At a site, a quick interview would hold back the payment of someone who is waiting for it.
    models.Study.objects.create(seal=site.keys.fingerprint("seal"), **({"fast_minutes": 0} if in_person else {}))
    return set_account("admin", models.MANAGER, COMMAND_LINE), notes


def start_up_notes(site: config.Site) -> list[Note]:
    """What staff should know of the study's forms, texts and settings before anyone is invited."""
    warnings = [*_missing_rows(site), *_untranslated_consent(site)]
    if stray := site.stray_texts():
        warnings.append(f"No page uses {listing(map(quote, stray))} in {config.TEXTS}. Check the spelling and table.")
    if site.settings.exit_url and not site.exit_url:
        warnings.append(f"{config.SETTINGS}: exit_url must start with https://. Until then, it is not used.")
    return [
        *site.form.notes,
        *(site.follow_up.notes if site.follow_up else ()),
        *(Note(warning, warning=True, kind="serving") for warning in warnings),
    ]


def _missing_rows(site: config.Site) -> Iterator[str]:
    consequences = {"degree": "the survey cannot be weighted"}
    if not site.settings.in_person:  # in person, reception screens
        consequences["eligible"] = "everyone is eligible"
    for key, consequence in consequences.items():
        name = getattr(site.settings, key)
        if all(item.left_out for item in site.form.named(name)):
            yield f"The form has no row {quote(name)}, so {consequence}. Name it as {key} in {config.SETTINGS}."


def _untranslated_consent(site: config.Site) -> Iterator[str]:
    consent = "information_in_person" if site.settings.in_person else "information"
    for language, words in site.texts.items():
        is_known = language == "default" or code_of(language)  # any other has the code "en" only for want of its own
        is_english = is_known and words["code"] == "en" and words["direction"] == "ltr"
        if not is_english and consent not in site.texts_of_its_own(language):
            table = json.dumps(key_of(language), ensure_ascii=False)
            yield (
                f"Those who answer in {quote(language)} will be asked for consent in English. "
                f"In {config.TEXTS}, copy the table [en] as [{table}], and translate it."
            )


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
    notes, proxy_settings = start_up_notes(site), {}
    try:
        if proxy:
            proxy_settings = {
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
            **proxy_settings,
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


def seeds(folder: Path, count: int = 1, site: str | None = None) -> list[str]:
    site = start(folder).site_named(site, required=True)
    from hiddenpop.collect.service import coupons, models

    base = models.Study.get().base_url()
    return [
        coupon.link(base)
        for coupon in coupons.issue_seeds(require_whole("--count", count, 1, coupons.MOST_SEEDS), COMMAND_LINE, site)
    ]


def export(folder: Path, incomplete: bool = False) -> pd.DataFrame:
    start(folder, needs_keys=False)
    from hiddenpop.collect.service.export import export_table
    from hiddenpop.collect.service.models import audit

    audit(COMMAND_LINE, "exported the data")
    return export_table(incomplete=incomplete)


def own_files(folder: Path) -> list[Path]:
    """Those that an export must not be written over."""
    return list(config.Site.load(folder, needs_keys=False).files().values())


def codebook(columns: list[str]) -> pd.DataFrame:
    """The codebook of what `export` has just returned."""
    from hiddenpop.collect.service.export import export_codebook

    return export_codebook(columns)


def staff(folder: Path, name: str, role: str, site: str | None = None) -> str:
    start(folder)
    from hiddenpop.collect.service.staff.accounts import set_account

    return set_account(name, role, COMMAND_LINE, site)


def results(folder: Path, file: Path, sheet: str | None = None, encoding: str | None = None) -> list[Note]:
    if not start(folder).settings.in_person:
        raise InputError(f"{folder} is an online study, which has no specimens. Results need `init --in-person`.")
    from hiddenpop.collect.service.in_person.results import import_file

    return import_file(file, COMMAND_LINE, sheet, encoding)
