"""Read a language's gettext catalogue, with a study's corrections over it; and write one out for correcting."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from gettext import GNUTranslations, NullTranslations
from importlib import resources
from pathlib import Path
from string import Formatter

from babel.messages.catalog import Catalog, Message
from babel.messages.mofile import write_mo
from babel.messages.pofile import PoFileError, read_po, write_po

from hiddenpop.errors import InputError, quote
from hiddenpop.options.outputs import LANGUAGE
from hiddenpop.report.published.languages.words import Words

ENGLISH = "en"
_MOST_PROBLEMS = 10
_PO_LINE = re.compile(r'|#.*|((msgctxt|msgid|msgid_plural|msgstr(\[\d\])?)\s+)?".*"')


def words_in(language: str, corrections: Path | None = None) -> Words:
    if language == ENGLISH and corrections is None:
        return Words(language, NullTranslations())
    catalogue = shipped(language)
    if corrections is not None:
        _correct(catalogue, corrections)
    compiled = io.BytesIO()
    write_mo(compiled, catalogue)
    compiled.seek(0)
    return Words(language, GNUTranslations(compiled))


def shipped(language: str) -> Catalog:
    """English has no file, since its messages stand for themselves."""
    if language not in LANGUAGE.choices:
        raise InputError(f"The report has no language {quote(language)}. Choose from {', '.join(LANGUAGE.choices)}.")
    if language == ENGLISH:
        english = Catalog(locale=ENGLISH, project="hiddenpop", header_comment="# The published report.", fuzzy=False)
        for entry in list(shipped("fr"))[1:]:
            english.add(entry.id, entry.id)
        return english
    return read_po(io.BytesIO(_file(language)))


def _file(language: str) -> bytes:
    return resources.files(__package__).joinpath(f"{language}.po").read_bytes()


def catalogue_bytes(language: str) -> bytes:
    """As a .po file, with each message on one line."""
    if language in LANGUAGE.choices and language != ENGLISH:
        return _file(language)
    written = io.BytesIO()
    write_po(written, shipped(language), width=0)
    return written.getvalue()


def forms(text: str | tuple[str, ...] | list[str] | None) -> list[str]:
    """A message's one form, or its singular and plural."""
    return [text] if isinstance(text, str) else list(text or ())


def placeholders(text: str) -> set[str] | None:
    """As they are written, such as {site}; None if a brace is unmatched."""
    try:
        fields = [parsed[1:] for parsed in Formatter().parse(text) if parsed[1] is not None]
    except ValueError:
        return None
    return {
        "{" + f"{name}{f'!{kind}' if kind else ''}{f':{spec}' if spec else ''}" + "}" for name, spec, kind in fields
    }


def _correct(catalogue: Catalog, path: Path) -> None:
    """A message that the copy lacks, or leaves empty, keeps our translation."""
    copy = _read(path)
    if copy.locale and catalogue.locale and copy.locale.language != catalogue.locale.language:
        raise InputError(
            f"{path.name} is a catalogue for {quote(copy.locale.language)}, but the report's language is "
            f"{quote(catalogue.locale.language)}. Set the language to {copy.locale.language}, or name another file."
        )
    known = [entry for entry in copy if entry.id and entry.id in catalogue]
    if not known:
        raise InputError(f"{path.name} has none of the report's messages. Start from `hiddenpop translations`.")
    corrected = [entry for entry in known if any(forms(entry.string))]
    if problems := [problem for entry in corrected for problem in _problems(entry, catalogue[entry.id], path)]:
        raise InputError(*problems[:_MOST_PROBLEMS])
    for entry in corrected:
        catalogue[entry.id].string = entry.string


def _read(path: Path) -> Catalog:
    try:
        text = path.read_text("utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read the catalogue {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path.name} is not in UTF-8. Save it again with that encoding.") from error
    for number, line in enumerate(text.split("\n"), 1):
        if not _PO_LINE.fullmatch(line.strip()):  # Babel would take a line's last letter for its closing quote
            raise InputError(
                f"{path.name}, line {number}: this is no line of a .po catalogue. "
                'Write msgstr "the translation", on one line and within straight quotes.'
            )
    try:
        return read_po(io.StringIO(text), abort_invalid=True)
    except (PoFileError, ValueError, LookupError) as error:
        raise InputError(f"{path.name} is not a .po catalogue. Start from `hiddenpop translations`.") from error


def _problems(entry: Message, ours: Message, path: Path) -> Iterator[str]:
    english = forms(ours.id)[-1]
    where, wanted = f"{path.name}, line {entry.lineno}: the translation of {quote(english)}", placeholders(english)
    if len(forms(entry.string)) != len(forms(ours.string)) or not all(forms(entry.string)):
        yield f"{where} lacks a singular or plural form. Keep the msgstr lines as they were written out."
    elif any(placeholders(form) != wanted for form in forms(entry.string)):
        needed = f"exactly these placeholders, untranslated: {' '.join(sorted(wanted))}" if wanted else "no braces"
        yield f"{where} must have {needed}."
