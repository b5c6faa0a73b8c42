"""The commands of the tools beside an analysis: the workbench, and the report's translations."""

from __future__ import annotations

import threading
import webbrowser
from pathlib import Path
from typing import Annotated, Any

import typer

from hiddenpop.cli.flags import flags
from hiddenpop.cli.telling import say
from hiddenpop.errors import InputError
from hiddenpop.options.option import INTEGER, SWITCH, Option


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


@flags(
    Option("port", INTEGER, "By default, any that is free."), Option("no_browser", SWITCH, "Only print the address.")
)
def app(**options: Any) -> None:
    """Open the point-and-click workbench in your browser."""
    from hiddenpop.workbench.server import serve

    quiet = options.pop("no_browser", False)

    def announce(address: str) -> None:
        say(f"The workbench is at {address}\nLeave this window open. Ctrl+C stops it, and forgets the data.")
        if not quiet:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(announce, **options)
