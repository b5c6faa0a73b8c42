"""The commands of the survey service."""

import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from hiddenpop.cli.flags import flags
from hiddenpop.cli.printing import print_table, save_table
from hiddenpop.cli.progress import progress_bar
from hiddenpop.cli.telling import print_notes, say
from hiddenpop.errors import missing_extra
from hiddenpop.options.estimation import RANDOM_SEED
from hiddenpop.options.option import FILE, INTEGER, SWITCH, TEXT, WORDS, Option
from hiddenpop.options.reading import ENCODING, SHEET

_WEB_MODULES = (
    "django",
    "waitress",
    "pyxform",
    "lxml",
    "segno",
    "cryptography",
    "dj_database_url",
    "lark",
    "nh3",
    "barcode",
    "regex",
)

collect = typer.Typer(no_args_is_help=True)
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.")]


def _require_web() -> None:
    if not all(map(find_spec, _WEB_MODULES)):
        raise missing_extra("hiddenpop collect", "web")


@collect.callback()
def _about() -> None:
    """Run a respondent-driven survey, online or in person."""


def _jobs() -> Any:
    _require_web()
    from hiddenpop.collect import jobs

    return jobs


@collect.command()
@flags(
    Option("form", FILE, "Your XLSForm. Default: an example.", metavar="FILE.xlsx"),
    Option("skip_unsupported", SWITCH, "Leave out the form's unsupported rows."),
    Option("time_zone", TEXT, "Where the study runs, such as Asia/Ho_Chi_Minh. Default: UTC.", metavar="ZONE"),
    Option("in_person", SWITCH, "Run it at sites, with paper coupons and laboratory results."),
    Option("sites", WORDS, "The names of the sites. Default: one."),
)
def init(folder: Folder, **options: Any) -> None:
    """Make a study, with its keys and a staff account."""
    password, notes = _jobs().init(folder, **options)
    print_notes(notes, every=True)
    say(f"Made a study in {folder}. Keep a copy of keys.json somewhere safe: backups leave it out.")
    say(f"Staff sign in at /staff/. This is not shown again.\nName: admin\nPassword: {password}")
    say(f"Next: hiddenpop collect serve {folder}")


@collect.command()
@flags(
    Option("port", INTEGER, "Default: 8000."),
    Option("host", TEXT, "Default: 127.0.0.1. Any other needs TLS in front.", metavar="ADDRESS"),
)
def serve(folder: Folder, **options: Any) -> None:
    """Serve the study until stopped."""

    def announce(address: str, notes: list[Any]) -> None:
        print_notes(notes, every=True)
        say(f"Serving at {address}/ with the staff pages at {address}/staff/. Ctrl+C stops it.")

    _jobs().serve(folder, announce, **options)


@collect.command()
@flags(
    RANDOM_SEED,
    Option(
        "plan", FILE, "Take the size and seeds from `hiddenpop plan --out`. Default: 200 from 10.", metavar="plan.csv"
    ),
)
def rehearse(folder: Folder, **options: Any) -> None:
    """Make a new study, and fill it with simulated respondents."""
    _require_web()
    from hiddenpop.collect.rehearsal import rehearse

    with progress_bar() as progress:
        password = rehearse(folder, progress=progress, **options)
    say(f"Filled {folder} with simulated answers. Its truth.csv describes the population that they came from.")
    say(f"To see the staff pages, run: hiddenpop collect serve {folder}\nName: admin\nPassword: {password}")


@collect.command()
@flags(Option("count", INTEGER, "How many. Default: 1."), Option("site", TEXT, "For which site.", metavar="NAME"))
def seeds(folder: Folder, **options: Any) -> None:
    """Issue seed invitations, and print one link a line."""
    say("\n".join(_jobs().seeds(folder, **options)))


@collect.command()
@flags(
    Option("out", FILE, "A .csv or .xlsx file; its codebook is saved beside it. Default: print CSV."),
    Option("incomplete", SWITCH, "Also give unfinished questionnaires, marked as excluded."),
)
def export(folder: Folder, **options: Any) -> None:
    """Export the answers for `hiddenpop analyze`, without contacts."""
    out = options.pop("out", None)
    table = _jobs().export(folder, **options)
    if out:
        from hiddenpop.answers.codebook.reading import codebook_beside

        save_table(table, out, inputs=_jobs().own_files(folder))
        if len(codebook := _jobs().codebook(list(table.columns))):
            save_table(codebook, codebook_beside(out), inputs=[out])
    else:
        print_table(table, "csv")


@collect.command()
@flags(Option("out", FILE, "Default: backup-DATE-TIME.zip.", metavar="FILE.zip"))
def backup(folder: Folder, **options: Any) -> None:
    """Save a consistent copy of the study, even while it is being served."""
    _require_web()
    from hiddenpop.collect.backup import backup

    out = options.get("out", Path(f"backup-{datetime.datetime.now():%Y%m%d-%H%M%S}.zip"))
    backup(folder, out)
    say(f"Wrote {out}. It holds everyone's answers. To restore its codes and contacts, you also need keys.json.")


@collect.command()
@flags(Option("keys", FILE, "The study's keys.", metavar="keys.json"))
def restore(file: Annotated[Path, typer.Argument(metavar="BACKUP.zip")], folder: Folder, **options: Any) -> None:
    """Make a study in a new folder from a backup."""
    _require_web()
    from hiddenpop.collect.backup import restore

    warnings = restore(file, folder, options.get("keys"))
    say(f"Restored the study to {folder}.")
    for warning in warnings:
        say(f"Warning: {warning}")


@collect.command()
@flags(
    Option(
        "role",
        TEXT,
        "manager, fieldworker, cashier, viewer, counsellor or laboratory; none switches the account off.",
        metavar="ROLE",
        required=True,
    ),
    Option("site", TEXT, "The one site that they may see, or all.", metavar="NAME"),
)
def staff(folder: Folder, name: Annotated[str, typer.Argument(metavar="NAME")], **options: Any) -> None:
    """Add a staff account, or reset one, and print its new password."""
    say(f"Name: {name}\nPassword: {_jobs().staff(folder, name, **options)}")


@collect.command()
@flags(SHEET, ENCODING)
def results(folder: Folder, file: Annotated[Path, typer.Argument(metavar="FILE")], **options: Any) -> None:
    """Import laboratory results from a table with a `specimen` column: all of it, or nothing."""
    *notes, outcome = _jobs().results(folder, file, **options)
    print_notes(notes, every=True)
    say(outcome.summary)
