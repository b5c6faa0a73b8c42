"""Bytes to text. A guessed encoding is announced."""

from __future__ import annotations

import codecs
import re

from hiddenpop.errors import InputError, quote
from hiddenpop.messages import setting
from hiddenpop.results import Note

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLED, _OTHER_SCRIPTS = 2_000_000, ["cp1251", "cp1253", "cp1256", "cp874", "gb18030"]
# In Windows-1258: a tone mark after a vowel, the pair of horned vowels, or a barred D before a letter.
_VIETNAMESE = re.compile(rb"[aeiouyAEIOUY\xe2\xe3\xea\xf4\xf5\xfd][\xcc\xd2\xde\xec\xf2]|\xfd\xf5|\b\xd0\w")

# In Windows-874: a vowel or tone mark with no consonant to sit on, a vowel with none to lead, or a byte not in words.
_NOT_THAI = re.compile(
    rb"(?<![\xa1-\xce])[\xd1\xd4-\xda\xe7]|(?<![\x80-\xff])[\xd0-\xda\xe7-\xee]|[\xe0-\xe4](?![\xa1-\xce])"
    rb"|[\xa3\xa5\xc6\xda-\xde\xee\xef\xfa-\xff]|[\xa1-\xee][\xf0-\xf9]|\xc4[\xd0-\xd9]"
)


def decode(source: str, data: bytes, encoding: str | None) -> tuple[str, list[Note]]:
    chosen = encoding or _marked(data)
    try:
        return _checked(source, data.decode(chosen or "utf-8")), []
    except LookupError:
        raise InputError(f"{setting('encoding')} {quote(encoding)} is unknown. Try utf-8, cp1252 or cp1258.") from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        failure = InputError(
            f"{source}, row {line}: this is not {chosen or 'utf-8'} text. "
            f"Name the file's encoding with {setting('encoding')}, such as cp1252 (Western) or cp1258 (Vietnamese)."
        )
    if chosen:
        raise failure
    mended = data.decode("utf-8", "replace")
    if sum(letter > "\x7f" for letter in mended) > 2 * mended.count("\ufffd"):
        raise InputError(f"{source}, row {line}: a damaged character in UTF-8 text. Retype it, and save again.")
    guess = guess_encoding(data)
    try:
        text = _checked(source, data.decode(guess))
    except UnicodeError:
        raise failure from None
    summary = (
        f"The file is not UTF-8, so its encoding was guessed: {guess}. If letters look wrong, use "
        f"{setting('encoding')}."
    )
    return text, [Note(summary, warning=True, kind="encoding")]


def guess_encoding(data: bytes) -> str:
    """Whole words beyond ASCII mean another script. Among Latin code pages, only Vietnamese can be told."""
    words = re.findall(rb"[\x80-\xff]+", data[:_SAMPLED])
    if _is_chinese(data[:_SAMPLED], set(words)):
        return "gb18030"
    if sum(len(word) for word in words if len(word) > 3) > sum(map(len, words)) / 2:
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(words[:5000]), cp_isolation=_OTHER_SCRIPTS).best():
            misspelt = sum(bool(_NOT_THAI.search(word)) for word in set(words)) > len(set(words)) / 4
            return "gb18030" if best.encoding == "cp874" and misspelt else best.encoding
    return "cp1258" if _VIETNAMESE.search(data) else "cp1252"


def _is_chinese(sample: bytes, words: set[bytes]) -> bool:
    """GBK spends two bytes on a character, and keeps punctuation and the common characters below 0xD8."""
    apart = set(re.findall(rb"(?<![A-Za-z\x80-\xff])(?:[\x81-\xfe][\x80-\xfe])+(?![A-Za-z\x80-\xff])", sample))
    if not apart or len(apart) < 0.8 * len(words):
        return False
    leads = b"".join(word[::2] for word in apart)
    common = sum(0xB0 <= lead < 0xD8 or lead in (0xA1, 0xA3) for lead in leads) >= 0.85 * len(leads)
    alphabetic = all(min(word) >= 0xC0 for word in apart)  # as Cyrillic, Greek and Arabic letters are
    return common and not alphabetic and any(map(_NOT_THAI.search, words))


def _marked(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _checked(source: str, text: str) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{source} is not a text table or a workbook. Save it as CSV or .xlsx.")
    return text
