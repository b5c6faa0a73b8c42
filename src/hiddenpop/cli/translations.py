"""Write out the published report's wording, for a study to correct."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from hiddenpop.cli.printing import say
from hiddenpop.errors import InputError


def translations(
    language: Annotated[str, typer.Argument(metavar="LANGUAGE", help="en, fr, es, pt or vi.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE.po", help="By default LANGUAGE.po.")] = None,
) -> None:
    """Write the published report's catalogue of messages, to correct."""
    from hiddenpop.files.write import write_files
    from hiddenpop.report.published.languages.catalogue import catalogue_bytes

    content, path = catalogue_bytes(language), out or Path(f"{language}.po")
    if path.suffix.lower() != ".po" or path.exists():
        problem = "already exists" if path.exists() else "must end in .po"
        raise InputError(f"{path} {problem}. Choose another name with --out.")
    write_files(path.parent, {path.name: content})
    say(f"Wrote {path}. Correct its msgstr lines, and then give: --language {language} --translations {path}")
