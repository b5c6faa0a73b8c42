"""Settings in TOML, checked against a model, with every mistake named at once."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from hiddenpop.errors import InputError, quote, suggest
from hiddenpop.files.formats.encoding import decode
from hiddenpop.files.read import read_bytes

_LARGEST_FILE = 1_000_000


class Section(BaseModel):
    """A table of settings. An unknown key is an error, since it is usually a misspelt one."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=Section)


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    text, _ = decode(path.name, read_bytes(path, _LARGEST_FILE), None)
    try:
        content = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text needs straight quotes, and a Windows path needs "
            "single quotes or forward slashes."
        ) from None
    version = content.get("format", 1)
    if isinstance(version, int) and version > newest_format:
        raise InputError(f"{path.name} has format {version}, from a newer hiddenpop. Upgrade hiddenpop to open it.")
    return content


def validated(model: type[Model], content: Mapping[str, Any], source: str) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(*(_explain(model, source, dict(problem)) for problem in error.errors())) from None


def _explain(model: type[Section], source: str, problem: dict[str, Any]) -> str:
    place = ".".join(map(str, problem["loc"]))
    if problem["type"] == "missing":
        return f"{source}: {place} is required."
    if problem["type"] != "extra_forbidden":
        return f"{source}: {place} cannot be {quote(problem['input'])}. {problem['msg'].removeprefix('Value error, ')}."
    for key in problem["loc"][:-1]:
        if key in model.model_fields:
            model = _section_in(model.model_fields[key].annotation) or model
    return f"{source}: {place} is not a setting. {suggest(str(problem['loc'][-1]), list(model.model_fields))}"


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
