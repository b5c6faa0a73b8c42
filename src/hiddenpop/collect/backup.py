"""Backups: a zip of one consistent SQLite snapshot and the study's files, whatever database is in use.

The keys are left out, so that a backup alone gives away no contact or code.
"""

from __future__ import annotations

import io
import re
import tempfile
import zipfile
import zlib
from pathlib import Path

from django.apps import apps
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DatabaseError, connections, transaction

from hiddenpop.collect import config
from hiddenpop.collect.jobs import COMMAND_LINE, new_folder
from hiddenpop.collect.questionnaire import attachments
from hiddenpop.collect.site import SNAPSHOT, start
from hiddenpop.errors import InputError
from hiddenpop.files.limits import UNPACKED_BYTES
from hiddenpop.files.read import read_bytes
from hiddenpop.files.write import write_files

_FILES = (config.SETTINGS, config.TEXTS, config.QUESTIONNAIRE)
_REWARDS = (
    "Rewards paid since the backup was made show as unpaid again. Check your payment records before paying anyone. "
    "Withdrawals made since then are undone too."
)
_NO_KEYS = (
    "The study has new keys, since --keys was not given. Answers, chains, rewards and staff accounts are kept. "
    "Contacts are lost, and earlier invitations, private codes and reward references do not work. "
    "If you have the old keys.json, restore again with --keys."
)


def _copy(source: str, target: str) -> None:
    models = list(apps.get_app_config("service").get_models())
    with transaction.atomic(target):
        for model in models:
            model.objects.using(target).bulk_create(model.objects.using(source).all(), batch_size=200)
        with connections[target].cursor() as cursor:
            for statement in connections[target].ops.sequence_reset_sql(no_style(), models):
                cursor.execute(statement)


def backup(folder: Path, out: Path) -> None:
    if out.exists():
        raise InputError(f"{out} already exists. Choose another name with --out.")
    contents = {name: read_bytes(path) for name, path in config.Site.load(folder, needs_keys=False).files().items()}
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        snapshot = Path(scratch, config.DATABASE)
        start(folder, snapshot=snapshot, needs_keys=False)
        from hiddenpop.collect.service.models import audit

        audit(COMMAND_LINE, "made a backup")
        live = connections["default"]
        if live.vendor == "sqlite":
            live.cursor().execute("VACUUM INTO %s", [str(snapshot)])
            connections[SNAPSHOT].cursor().execute("DELETE FROM django_session")
        else:
            call_command("migrate", database=SNAPSHOT, verbosity=0)
            with transaction.atomic():
                live.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
                _copy("default", SNAPSHOT)
        connections[SNAPSHOT].close()
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(snapshot, snapshot.name)
            for name, content in contents.items():
                archive.writestr(name, content)
    write_files(out.parent, {out.name: packed.getvalue()})


def _adopt_new_keys(site: config.Site) -> None:
    """Retire what only the lost keys could read. Fingerprints stay, so earlier repeats still show in the export."""
    from hiddenpop.collect.service.models import Contact, Coupon, Letter, Respondent, Study

    with transaction.atomic():
        Study.objects.update(seal=site.keys.fingerprint("seal"))
        Contact.objects.update(encrypted=site.keys.encrypt(""))
        Coupon.objects.filter(holder=None).update(void=True)
        Respondent.objects.update(reference_digest="")
        Letter.objects.all().delete()


def restore(file: Path, folder: Path, keys: Path | None = None) -> list[str]:
    """Returns what staff must know before they serve the study."""
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(file, UNPACKED_BYTES))) as archive:
            if sum(part.file_size for part in archive.infolist()) > UNPACKED_BYTES:
                raise InputError(f"{file} unpacks to over {UNPACKED_BYTES // 10**6:,} MB, which is the limit.")
            contents, database = {name: archive.read(name) for name in _FILES}, archive.read(config.DATABASE)
            contents |= {name: archive.read(name) for name in archive.namelist() if name == config.FOLLOW_UP}
            names = (re.fullmatch(rf"{attachments.FOLDER}/([^/\\:]+\.csv)", name) for name in archive.namelist())
            attached = {name[1]: archive.read(name[0]) for name in names if name}
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError):
        raise InputError(f"{file} is not a whole backup from `hiddenpop collect backup`.") from None
    with (
        new_folder(folder, contents | {config.KEYS: read_bytes(keys) if keys else config.new_keys()}, attached),
        tempfile.TemporaryDirectory(dir=folder) as scratch,
    ):
        (snapshot := Path(scratch, config.DATABASE)).write_bytes(database)
        site = start(folder, new=True, snapshot=snapshot)
        from hiddenpop.collect.service.models import Study, audit

        try:
            call_command("migrate", database=SNAPSHOT, verbosity=0)  # an older release's backup is brought up to date
            if keys and Study.objects.using(SNAPSHOT).get().seal != site.keys.fingerprint("seal"):
                raise InputError(f"{keys} belongs to another study.")
            _copy(SNAPSHOT, "default")
            if not keys:
                _adopt_new_keys(site)
            audit(COMMAND_LINE, "restored a backup" if keys else "restored a backup without its keys")
        except DatabaseError as error:
            raise InputError(f"{file} is damaged: {error}") from None
        finally:
            connections.close_all()
    return [_REWARDS] if keys else [_REWARDS, _NO_KEYS]
