"""Codes of 80 random bits. The database holds only a nonce to derive one from, and a keyed hash to find it by."""

from __future__ import annotations

import base64
import re

from django.conf import settings

# Crockford's alphabet, in which a typed O or I is forgiven.
_ALPHABET = str.maketrans("ABCDEFGHIJKLMNOPQRSTUVWXYZ234567", "0123456789ABCDEFGHJKMNPQRSTVWXYZ")
_LOOKALIKES = str.maketrans("OIL", "011")


def derive(nonce: str) -> str:
    letters = base64.b32encode(settings.SITE.keys.digest("codes", nonce)[:10]).decode().translate(_ALPHABET)
    return "-".join(letters[start : start + 4] for start in range(0, 16, 4))


def reference(nonce: str) -> str:
    return derive(f"reference:{nonce}")[:9]


def digest(typed: str) -> str:
    """The same for a code however it is spaced, and for a whole link pasted in."""
    plain = re.sub(r"[^0-9A-Z]", "", typed.rstrip("/").rpartition("/")[2].upper()).translate(_LOOKALIKES)
    return settings.SITE.keys.fingerprint(f"code:{plain}")
