"""The public interface, one promise a line. Run it to print them."""

import dataclasses
import inspect
import re
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

import hiddenpop as hp
from hiddenpop.cli.main import app
from hiddenpop.study.method_settings import DataFile, JoinedTable
from hiddenpop.study.settings import Study


def functions():
    for name in hp.__all__:
        yield name
        if inspect.isclass(item := getattr(hp, name)):
            fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
            yield from (
                f"{name}.{part}"
                for part in sorted({*fields, *vars(item), *inspect.get_annotations(item)})
                if not part.startswith("_")
            )
            continue
        for place, argument in enumerate(inspect.signature(item).parameters.values()):
            where = f" at {place}" if argument.kind is argument.POSITIONAL_OR_KEYWORD else ""
            default = getattr(argument.default, "__name__", repr(argument.default))
            needed = " required" if argument.kind is not argument.VAR_KEYWORD else ""
            yield f"{name}({argument.name}){where}{needed if argument.default is argument.empty else f' = {default}'}"


def commands(command, name):
    for part in command.params:
        yield from (f"{name}: {spelling}{' required' * part.required}" for spelling in part.opts)
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}")


def study_keys():
    held = (field.annotation for field in Study.model_fields.values())
    parts = (part for kind in held for part in get_args(kind) or [kind])
    for section in (DataFile, JoinedTable, *parts, Study):
        if inspect.isclass(section) and issubclass(section, BaseModel):
            yield from (f"study.toml {section.__name__}: {key}" for key in section.model_fields)


def promises():
    urls = (Path(hp.__file__).parent / "collect/service/urls.py").read_text()
    routes = [f"route /{route}" for route in re.findall(r'path\(r?"([^"]*)"', urls)]
    return [*functions(), *commands(typer.main.get_command(app), "hiddenpop"), *study_keys(), *routes]


if __name__ == "__main__":
    print(*promises(), sep="\n")
