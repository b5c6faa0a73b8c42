"""Settings in TOML, checked against a model, with every mistake named at once."""

from __future__ import annotations

import logging
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from hiddenpop.errors import InputError, quote, suggest
from hiddenpop.files.formats.encoding import decode, guess_encoding
from hiddenpop.files.read import read_bytes
from hiddenpop.messages import Message
from hiddenpop.results import Note

_LARGEST_FILE = 1_000_000
_ESCAPED = re.compile(r"[\b\t\n\f\r]")
_FILE_NAME = re.compile(
    r"\.(csv|tsv|txt|dat|xls[xmb]?|ods|z?sav|dta|sas7bdat|xpt|rds\w*|rda(ta)?|zip|toml)\Z", re.IGNORECASE
)
_BACKSLASH = (
    "Between double quotes a backslash starts a special character. "
    "Put a Windows path in single quotes, or write it with forward slashes."
)


class Section(BaseModel):
    """A table of settings. An unknown key is an error, since it is usually a misspelt one."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=Section)


def read_toml(path: Path, newest_format: int, notes: list[Note] | None = None) -> dict[str, Any]:
    """A guess at the encoding is added to `notes`, or else logged as a warning."""
    data = read_bytes(path, _LARGEST_FILE)
    try:
        text, guessed = decode(path.name, data, None)
    except InputError:
        raise InputError(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None
    if guessed:
        summary = (
            f"{path.name} is not UTF-8, so its encoding was guessed: {guess_encoding(data)}. "
            "If letters look wrong, save it as UTF-8."
        )
        if notes is None:
            logging.getLogger("hiddenpop").warning("Warning: %s", summary)
        else:
            notes.append(Note(summary, warning=True, kind="encoding", subject=path.name))
    try:
        content = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        escape = re.search(r"hex value|Unescaped|Unicode scalar", str(error))
        remedy = (
            _BACKSLASH
            if escape
            else "Text needs straight quotes, and a Windows path needs single quotes or forward slashes."
        )
        raise InputError(f"{path.name} is not valid TOML: {error}. {remedy}") from None
    if broken := list(_broken_paths(content, "")):
        raise InputError(*(f"{path.name}: the path in {key} has a backslash. {_BACKSLASH}" for key in broken))
    version = content.get("format", 1)
    if isinstance(version, int) and version > newest_format:
        raise InputError(f"{path.name} has format {version}, from a newer hiddenpop. Upgrade hiddenpop to open it.")
    return content


def _broken_paths(value: object, key: str) -> Iterator[str]:
    """The keys of paths in which a backslash and the next letter have become a tab, a new line or the like."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _broken_paths(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for inner in value:
            yield from _broken_paths(inner, key)
    elif isinstance(value, str) and _ESCAPED.search(value) and (key.endswith(".file") or _FILE_NAME.search(value)):
        yield key


def validated(model: type[Model], content: Mapping[str, Any], source: str) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(
            *(
                Message(_explain(model, source, dict(problem)), place=_place(problem["loc"]))
                for problem in error.errors()
            )
        ) from None


def _place(location: Sequence[int | str]) -> str:
    return str(location[0]) if location else ""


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
