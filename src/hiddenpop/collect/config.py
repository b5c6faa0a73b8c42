"""A study's folder: its settings, its texts and its keys."""

from __future__ import annotations

import base64
import hmac
import ipaddress
import json
import secrets
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from cryptography.fernet import Fernet

from hiddenpop.collect.questionnaire.form import Form, load_form
from hiddenpop.errors import InputError
from hiddenpop.files.read import read_bytes
from hiddenpop.files.settings import Section, read_toml, validated

FORMAT = 1
EXAMPLE = Path(__file__).parent / "example"
SETTINGS, TEXTS, QUESTIONNAIRE, KEYS, DATABASE = (
    "collect.toml",
    "texts.toml",
    "questionnaire.xlsx",
    "keys.json",
    "study.sqlite3",
)
_PURPOSES = ("site", "codes", "fingerprints", "contacts")


class Email(Section):
    host: str
    port: int = 587
    sender: str
    user: str = ""
    security: Literal["starttls", "ssl", "none"] = "starttls"


class Settings(Section):
    format: Literal[1] = 1
    degree: str = "network_size"
    eligible: str = "eligible"
    skip_unsupported: bool = False
    exit_url: str = ""
    public_url: str = ""
    trusted_proxy: str = ""
    email: Email | None = None


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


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
        return self._cipher.encrypt_at_time(
            text.encode(), 0
        ).decode()  # with no time, which could be matched to a visit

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
        address = urlsplit(settings.public_url)
        if settings.public_url and (address.path.strip("/") or not address.hostname):
            raise InputError(
                f"{SETTINGS}: public_url must be a site's address with no path, such as https://survey.example.org."
            )
        if settings.public_url and address.scheme != "https" and not is_loopback(address.hostname):
            raise InputError(
                f"{SETTINGS}: public_url must start with https://, since answers must not travel unencrypted."
            )
        if settings.email and settings.email.security == "none" and not is_loopback(settings.email.host):
            raise InputError(f"{SETTINGS}: email to another machine needs security = 'starttls' or 'ssl'.")
        if needs_keys and not (folder / KEYS).exists():
            raise InputError(
                f"{folder} has no {KEYS}. Put it back. If it is lost, the answers are safe: export still works, "
                "and backup, then restore without --keys, gives a study that lacks only the old codes and contacts."
            )
        return cls(folder.resolve(), settings, Keys(folder / KEYS))

    @property
    def secure(self) -> bool:
        return self.settings.public_url.startswith("https://")

    @cached_property
    def form(self) -> Form:
        return load_form(self.folder / QUESTIONNAIRE, skip_unsupported=self.settings.skip_unsupported)

    @cached_property
    def texts(self) -> dict[str, dict[str, str]]:
        """The service's own words in each of the form's languages; English where a study gives none."""
        built_in, own = (read_toml(folder / TEXTS, FORMAT) for folder in (EXAMPLE, self.folder))
        found = {}
        for language in self.form.languages:
            code = language.rpartition("(")[2].rstrip(")").lower()
            name = language.partition("(")[0].strip()
            found[language] = (
                built_in["en"] | own.get("en", {}) | {"language": name} | built_in.get(code, {}) | own.get(code, {})
            )
            found[language]["code"] = code if len(code) < 7 else "en"
        return found
