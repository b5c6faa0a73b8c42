"""Start Django for one study."""

from __future__ import annotations

import logging
import os
import traceback
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
import django
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import DatabaseError

from hiddenpop.collect.config import DATABASE, Site
from hiddenpop.errors import InputError, missing_extra

LARGEST_REQUEST = 500_000  # bytes
SNAPSHOT = "snapshot"  # a second database, used while making or restoring a backup


class Discreet(logging.Formatter):
    """Where something went wrong, but not the message: that can hold an address, a code or an answer."""

    def format(self, record: logging.LogRecord) -> str:
        lines = [f"{self.formatTime(record)} {record.levelname} {record.name} {getattr(record, 'safe', '')}".rstrip()]
        if record.exc_info and record.exc_info[0]:
            lines += [
                f"  {Path(frame.filename).name}:{frame.lineno} in {frame.name}"
                for frame in traceback.extract_tb(record.exc_info[2])
            ]
            lines.append(f"  {record.exc_info[0].__name__}")
        return "\n".join(lines)


def _sqlite(path: Path) -> dict[str, Any]:
    # Every commit reaches the disk before it is acknowledged, and what is erased is overwritten.
    pragmas = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON"
    options = {"transaction_mode": "IMMEDIATE", "timeout": 30, "init_command": pragmas}
    return {"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": options, "CONN_MAX_AGE": None}


def _database(site: Site, *, new: bool) -> dict[str, Any]:
    if not (url := os.environ.get("DATABASE_URL")):
        if not new and not (site.folder / DATABASE).exists():
            raise InputError(f"{site.folder} has no {DATABASE}. If the study uses PostgreSQL, set DATABASE_URL.")
        (site.folder / DATABASE).touch(0o600)
        return _sqlite(site.folder / DATABASE)
    if not url.startswith(("postgres://", "postgresql://")):
        raise InputError("DATABASE_URL must start with postgresql://. Unset it to use SQLite.")
    try:
        return dict(dj_database_url.parse(url, conn_max_age=600, conn_health_checks=True))
    except ValueError:
        raise InputError("DATABASE_URL cannot be read. In its password, write / as %2F, # as %23, and so on.") from None


def start(folder: Path, *, new: bool = False, snapshot: Path | None = None, needs_keys: bool = True) -> Site:
    """Configure Django, and bring the database up to this version."""
    site = Site.load(folder, needs_keys=needs_keys)
    databases = {"default": _database(site, new=new)} | ({SNAPSHOT: _sqlite(snapshot)} if snapshot else {})
    settings.configure(
        SITE=site,
        SECRET_KEY=site.keys.digest("site", "django").hex(),
        DATABASES=databases,
        ALLOWED_HOSTS=["localhost", "127.0.0.1", "[::1]", *filter(None, [urlsplit(site.settings.public_url).hostname])],
        INSTALLED_APPS=[
            "django.contrib.contenttypes",
            "django.contrib.auth",
            "django.contrib.sessions",
            "hiddenpop.collect.service",
        ],
        MIDDLEWARE=[
            "hiddenpop.collect.service.protection.protect",
            "django.contrib.sessions.middleware.SessionMiddleware",
            "django.middleware.csrf.CsrfViewMiddleware",
            "django.contrib.auth.middleware.AuthenticationMiddleware",
        ],
        ROOT_URLCONF="hiddenpop.collect.service.urls",
        TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}],
        AUTH_USER_MODEL="service.Staff",
        AUTH_PASSWORD_VALIDATORS=[
            {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
            {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
        ],
        DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
        TIME_ZONE=site.settings.time_zone,
        USE_I18N=False,
        DATA_UPLOAD_MAX_MEMORY_SIZE=LARGEST_REQUEST,
        DATA_UPLOAD_MAX_NUMBER_FIELDS=None,  # a page may have thousands, and the request's size bounds them
        DATA_UPLOAD_MAX_NUMBER_FILES=0,
        CSRF_COOKIE_AGE=None,
        CSRF_COOKIE_HTTPONLY=True,
        CSRF_COOKIE_SECURE=site.secure,
        CSRF_FAILURE_VIEW="hiddenpop.collect.service.respondent.views.stale",
        SESSION_COOKIE_SECURE=site.secure,
        SESSION_COOKIE_PATH="/staff/",
        SESSION_COOKIE_AGE=8 * 3600,
        SESSION_EXPIRE_AT_BROWSER_CLOSE=True,
        LOGGING_CONFIG=None,
    )
    handler = logging.StreamHandler()
    handler.setFormatter(Discreet())
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    try:
        django.setup()
        call_command("migrate", verbosity=0)
    except ImproperlyConfigured:
        raise missing_extra("PostgreSQL", "postgres") from None
    except DatabaseError as error:
        raise InputError(f"The study's database cannot be opened: {error}") from None
    from hiddenpop.collect.service import upgrades
    from hiddenpop.collect.service.models import Study

    seal = Study.objects.values_list("seal", flat=True).first()
    is_ours = seal is None if new else seal == site.keys.fingerprint("seal")
    if not is_ours and not (site.keys.lost and seal):
        raise InputError("The database belongs to another study, or to none. Check DATABASE_URL and keys.json.")
    upgrades.complete(site)
    return site
