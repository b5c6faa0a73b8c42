"""Options as a command's flags. Each becomes the keyword argument of the same name."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Annotated, Any

import typer

from hiddenpop.cli.printing import FORMAT
from hiddenpop.cli.telling import TELLING, say
from hiddenpop.cli.wording import as_flag
from hiddenpop.errors import InputError, quote
from hiddenpop.messages import Message, Setting
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.options.option import FILE, SWITCH, TEXT, Option
from hiddenpop.options.outputs import LANGUAGE, TRANSLATIONS
from hiddenpop.spellings import whole

OUT_FOLDER = Option("out", TEXT, "Folder to write to.", metavar="DIR")
TABLE = Option("table", TEXT, "Print this further table of the result instead.", metavar="NAME")
REPORT_FILE = Option(
    "report", FILE, "Also write a report for publishing, and team-FILE.html for the study team.", metavar="FILE.html"
)
VERBOSE = Option("verbose", SWITCH, "Also print the notes on how the data were handled.")
REPORTING = (REPORT_FILE, LANGUAGE, TRANSLATIONS)
PRINTING = (FORMAT, TABLE)

_OF_A_STUDY = [option for method in METHODS for option in method.own]  # a study file may give a required one

Command = Callable[..., None]


def flags(*options: Option) -> Callable[[Command], Command]:
    """Add flags to a command. Its `**options` receives only those that were given.

    Every such command gets --verbose. An option that the command takes as an argument gets no flag.
    """

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        arguments = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        flagged = {option.name: option for option in (*options, VERBOSE) if option.name not in signature.parameters}

        @wraps(command)
        def run(**values: Any) -> None:
            typed = {name: values.pop(name) for name in flagged}
            given = {name: parse(flagged[name], value) for name, value in typed.items() if value is not None}
            TELLING.get().verbose = bool(given.pop(VERBOSE.name, False))
            command(**values, **given)

        parameters = [*arguments, *map(_parameter, flagged.values())]
        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _parameter(option: Option) -> inspect.Parameter:
    explanation = option.explanation + (" (Repeat the flag for more.)" if option.kind.repeated else "")
    flag = typer.Option(
        as_flag(Setting(option.name)),
        metavar=option.shape,
        help=Message(explanation).worded(as_flag),
        show_default=False,
    )
    typed: Any = bool if option.kind is SWITCH else list[str] if option.kind.parse else list[option.kind.type]  # type: ignore[name-defined]
    default = inspect.Parameter.empty if option.required and option not in _OF_A_STUDY else None
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[typed | None, flag]
    )


def parse(option: Option, typed: Any) -> object:
    if option.kind is SWITCH:
        return typed
    flag = as_flag(Setting(option.name))
    if option.kind.parse in (None, whole) and len(set(typed)) > 1:
        say(f"Warning: {flag} was given more than once. Only the last, {quote(typed[-1])}, is used.", aside=True)
    if option.kind.parse is None:
        return typed[-1]
    try:
        return option.kind.parse(typed)
    except InputError as error:
        raise InputError(f"{flag}: {error.template}") from None
    except ValueError:
        raise InputError(f"{flag} takes {option.shape}, not {quote(' '.join(typed))}. {option.explanation}") from None


def take(given: dict[str, Any], wanted: Iterable[Option]) -> dict[str, Any]:
    """Remove these options from those given, and return them."""
    return {option.name: given.pop(option.name) for option in wanted if option.name in given}
