"""A study's folder: its settings, its texts and its keys."""

from __future__ import annotations

import base64
import hmac
import ipaddress
import json
import secrets
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from cryptography.fernet import Fernet
from pydantic import Field, StringConstraints

from hiddenpop.collect.questionnaire import attachments, languages
from hiddenpop.collect.questionnaire.form import attached_files, load_form
from hiddenpop.collect.questionnaire.xform import Form
from hiddenpop.errors import InputError, listing, quote, suggest
from hiddenpop.files.read import read_bytes
from hiddenpop.files.settings import Section, read_toml, validated

FORMAT, TEXTS_FORMAT = 2, 1
EXAMPLE = Path(__file__).parent / "example"
SETTINGS = "collect.toml"
TEXTS = "texts.toml"
QUESTIONNAIRE = "questionnaire.xlsx"
KEYS = "keys.json"
DATABASE = "study.sqlite3"
FOLLOW_UP = "follow_up.xlsx"  # of a study run in person
_PURPOSES = ("site", "codes", "fingerprints", "contacts")


class Email(Section):
    host: str
    port: int = 587
    sender: str
    user: str = ""
    security: Literal["starttls", "ssl", "none"] = "starttls"


class InPerson(Section):
    sites: dict[Annotated[str, StringConstraints(min_length=1, max_length=60)], str] = Field(min_length=1)
    criteria: tuple[str, ...] = ()
    refusals: tuple[str, ...] = Field(("No reason given",), min_length=1)
    identifier: str = ""
    labels: int = Field(4, ge=1, le=40)
    positive: tuple[str, ...] = ()
    tests: dict[str, tuple[str, ...]] = Field(default_factory=dict)


class Settings(Section):
    format: Literal[1, 2] = 1
    degree: str = "network_size"
    eligible: str = "eligible"
    skip_unsupported: bool = False
    time_zone: str = "UTC"
    exit_url: str = ""
    public_url: str = ""
    trusted_proxy: str = ""
    email: Email | None = None
    in_person: InPerson | None = None


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _check_public_url(url: str) -> None:
    malformed = f"{SETTINGS}: public_url must be a site's address with no path, such as https://survey.example.org."
    try:
        address = urlsplit(url)
    except ValueError:
        raise InputError(malformed) from None
    if address.path.strip("/") or not address.hostname:
        raise InputError(malformed)
    if address.scheme != "https" and not is_loopback(address.hostname):
        raise InputError(f"{SETTINGS}: public_url must start with https://, since answers must not travel unencrypted.")


def time_zone(name: str, where: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        advice = suggest(name, sorted(available_timezones()))
        advice = advice if advice.startswith("Did") else "Write a name such as Africa/Maputo or Asia/Ho_Chi_Minh."
        raise InputError(f"{where} cannot be {quote(name)}. {advice}") from None


def new_keys() -> bytes:
    return json.dumps({purpose: secrets.token_hex(32) for purpose in _PURPOSES}, indent=1).encode()


class Keys:
    def __init__(self, path: Path) -> None:
        self.lost = not path.exists()  # then throwaway keys stand in, which open nothing
        content = new_keys() if self.lost else read_bytes(path, 10_000)
        try:
            self._keys = {purpose: bytes.fromhex(json.loads(content)[purpose]) for purpose in _PURPOSES}
            self._cipher = Fernet(base64.urlsafe_b64encode(self._keys["contacts"]))
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a study's keys. Put back the original.") from None

    def digest(self, purpose: str, text: str) -> bytes:
        """A keyed hash. A plain one could be reversed by trying every address or phone number."""
        return hmac.digest(self._keys[purpose], text.encode(), "sha256")

    def fingerprint(self, text: str) -> str:
        return self.digest("fingerprints", text)[:16].hex()

    def encrypt(self, text: str) -> str:
        """The token is given no time, which could be matched to a visit."""
        return self._cipher.encrypt_at_time(text.encode(), 0).decode()

    def decrypt(self, token: str) -> str:
        return self._cipher.decrypt(token).decode()


@dataclass(frozen=True, eq=False)
class Site:
    folder: Path
    settings: Settings
    keys: Keys

    @classmethod
    def load(cls, folder: Path, *, needs_keys: bool = True) -> Site:
        if not (folder / SETTINGS).is_file():
            raise InputError(f"{folder} is not a study's folder. Make one with: hiddenpop collect init {folder}")
        settings = validated(Settings, read_toml(folder / SETTINGS, FORMAT), SETTINGS)
        if settings.public_url:
            _check_public_url(settings.public_url)
        if settings.email and settings.email.security == "none" and not is_loopback(settings.email.host):
            raise InputError(f"{SETTINGS}: email to another machine needs security = 'starttls' or 'ssl'.")
        time_zone(settings.time_zone, f"{SETTINGS}: time_zone")
        if needs_keys and not (folder / KEYS).exists():
            raise InputError(
                f"{folder} has no {KEYS}. Put it back. If it is lost, the answers are safe: export still works, "
                "and backup, then restore without --keys, gives a study that lacks only the old codes and contacts."
            )
        return cls(folder.resolve(), settings, Keys(folder / KEYS))

    @property
    def secure(self) -> bool:
        return self.settings.public_url.startswith("https://")

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.time_zone)

    @property
    def exit_url(self) -> str:
        """Empty unless it is a whole address. A browser would look for any other among the survey's own pages."""
        url = self.settings.exit_url.strip()
        return url if url.lower().startswith(("https://", "http://", "/")) else ""

    def files(self) -> dict[str, Path]:
        """Its settings, texts and forms, and the forms' CSV files, by their names in a backup."""
        forms = [self.folder / QUESTIONNAIRE, *self.folder.glob(FOLLOW_UP)]
        attached = sorted(self.folder.glob(f"{attachments.FOLDER}/*.csv"))
        for form in forms:
            with suppress(InputError):  # a broken form must not stop a backup or an export
                attached += attached_files(form)
        files = {path.name: path for path in (self.folder / SETTINGS, self.folder / TEXTS, *forms)}
        return files | {f"{attachments.FOLDER}/{path.name}": path for path in attached}

    @cached_property
    def form(self) -> Form:
        skip, eligible = self.settings.skip_unsupported, self.settings.eligible
        return load_form(self.folder / QUESTIONNAIRE, skip_unsupported=skip, eligible=eligible)

    @cached_property
    def follow_up(self) -> Form | None:
        if not (self.settings.in_person and (self.folder / FOLLOW_UP).exists()):
            return None
        return load_form(self.folder / FOLLOW_UP, skip_unsupported=self.settings.skip_unsupported)

    def site_named(self, name: str | None, *, required: bool) -> str:
        """As collect.toml spells it. Blank online, and where none is named and none is `required`."""
        sites = list(self.settings.in_person.sites) if self.settings.in_person else []
        if name and not sites:
            raise InputError("--site is for a study that is run in person.")
        if not sites or not (name or required):
            return ""
        if not name and len(sites) > 1:
            raise InputError(f"Name the site with --site. Choose from {listing(map(quote, sites), 40)}.")
        matching = [site for site in sites if not name or site.casefold() == name.strip().casefold()]
        if not matching:
            raise InputError(f"{SETTINGS} has no site {quote(name)}. {suggest(name or '', sites)}")
        return matching[0]

    @cached_property
    def _own_texts(self) -> dict[str, dict[str, str]]:
        tables = read_toml(self.folder / TEXTS, TEXTS_FORMAT)
        return {language: table for language, table in tables.items() if isinstance(table, dict)}

    def stray_texts(self) -> list[str]:
        """The keys in texts.toml that no page reads, such as a misspelt one."""
        known = read_toml(EXAMPLE / TEXTS, TEXTS_FORMAT)["en"]
        stray = []
        for key, table in read_toml(self.folder / TEXTS, TEXTS_FORMAT).items():
            if isinstance(table, dict):
                stray += [f"{key}.{name}" for name in table if name not in known]
            elif key != "format":
                stray.append(key)
        return stray

    def texts_of_its_own(self, language: str) -> dict[str, str]:
        """What the study's texts.toml has for one of the form's languages."""
        return self._own_texts.get(languages.key_of(language)) or self._own_texts.get(languages.code_of(language), {})

    @cached_property
    def texts(self) -> dict[str, dict[str, str]]:
        """The service's own words in each of the form's languages; English where a study gives none."""
        built_in, found = read_toml(EXAMPLE / TEXTS, TEXTS_FORMAT), {}
        for language in self.form.languages:
            code, name = languages.code_of(language), language.partition("(")[0].strip()
            english = built_in["en"] | self._own_texts.get("en", {})
            found[language] = english | {"language": name} | built_in.get(code, {}) | self.texts_of_its_own(language)
            found[language]["code"] = code or "en"
            found[language]["direction"] = "rtl" if languages.runs_right_to_left(self.form, language) else "ltr"
        return found
