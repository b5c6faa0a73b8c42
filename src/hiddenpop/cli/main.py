"""The entry point. Nothing heavy is imported until a command runs, so that --help is quick."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from hiddenpop.cli import collect, methods, models, surveys
from hiddenpop.cli.telling import TELLING, Telling, print_notes, say
from hiddenpop.cli.tools import app as workbench
from hiddenpop.cli.tools import translations
from hiddenpop.cli.wording import WORDING, as_flag, worded
from hiddenpop.errors import HiddenpopError, InputError
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.version import VERSION

STAGES = {
    "Start here": ("app", "demo", "practice"),
    "Plan and run a survey": ("plan", "collect"),
    "Check the data": ("check", "clean", "diagnose"),
    "Write the reports": ("analyze", "translations"),
    "Answer one question": (
        "estimate",
        "compare",
        "cascade",
        "indicators",
        "incidence",
        "infection",
        "trend",
        "size",
        "regress",
    ),
    "Go from the sites to the nation": ("extrapolate",),
    "Look for bias": ("sensitivity", "age-bias"),
    "Study partnerships": ("acts", "r0", "mixing", "egos"),
    "Model programmes and budgets": ("impact", "agents"),
    "Take the data elsewhere": ("weights", "export"),
}


class _ByStage(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """A command with no stage is listed last."""
        others = [name for name in self.commands if not any(name in names for names in STAGES.values())]
        width = max(map(len, self.commands))
        for stage, names in filter(lambda item: item[1], {**STAGES, "Other": others}.items()):
            with formatter.section(stage):
                formatter.write_dl([(name.ljust(width), self.commands[name].get_short_help_str(90)) for name in names])


_OBJECTS_BETWEEN_SWEEPS = 50_000  # at Python's 700, the garbage collector takes a tenth of a command's time

app = typer.Typer(
    cls=_ByStage,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,  # its tracebacks would print respondents' data
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)
for command in (workbench, *surveys.COMMANDS, translations):
    app.command()(command)
for method in METHODS:
    app.command(method.name.replace("_", "-"))(getattr(methods, method.name))
for name, group in (models.GROUPS | {"collect": collect.collect}).items():
    app.add_typer(group, name=name)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"hiddenpop {VERSION}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """HIV epidemiology in hidden populations. New here? Run: hiddenpop app"""


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would write redirected output in a code page
            stream.reconfigure(encoding="utf-8", errors="replace")
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)  # the last sweep would only free what the system is about to
    WORDING.set(as_flag)
    TELLING.set(Telling())
    try:
        app(arguments, prog_name="hiddenpop")
    except HiddenpopError as error:
        print_notes()  # those of reading may explain the error
        problems = map(worded, error.problems) if isinstance(error, InputError) else [str(error)]
        for problem in "\n".join(problems).splitlines():
            say(f"Error: {problem}", aside=True)
        sys.exit(2)
