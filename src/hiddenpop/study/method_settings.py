"""Options as the sections of a study file."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, get_origin

from pydantic import BeforeValidator, Field, create_model

from hiddenpop.files.settings import Section
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.methods.method import Data, Method
from hiddenpop.options.estimation import POPULATION_SIZE
from hiddenpop.options.option import FILE, Option
from hiddenpop.options.reading import ANY_TABLE, JOIN, OF_A_JOINED_TABLE, READING, SHEET


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float | dict) else value


def _key(option: Option, with_default: bool) -> tuple[Any, Any]:
    """A key's type and default. One value stands for a list of one, and a path is text."""
    kind: Any = str if option.kind.type is Path else option.kind.type
    if option is JOIN:
        kind = list[JoinedTable]
    container = get_origin(kind)
    if container is list:
        kind = Annotated[kind, BeforeValidator(_listed)]
    if option.required:
        return kind, ...
    if with_default and (container is dict or option.default == ()):
        return kind, Field(default_factory=container)
    if with_default and option.default is not None:
        return kind, option.default
    return kind | None, None


def section_of(name: str, options: Iterable[Option], base: type[Section] = Section, *, defaults: bool = False) -> Any:
    """A section with a key for each option. Without `defaults`, an absent key is left to the function's default."""
    keys: dict[str, Any] = {option.name: _key(option, defaults) for option in options}
    return create_model(name, __base__=base, **keys)


class _Pinned(Section):
    sha256: str | None = None  # of the files that the section reads


class _File(Section):
    file: str | None = None  # relative to the study file
    sha256: str | None = None


DataFile = section_of("DataFile", ANY_TABLE, _File)


class _Stack(Section):
    file: str | list[str]  # relative to the study file
    sheet: str | list[str] | None = None


class _Join(_Stack):
    on: str | list[str]
    within: str | list[str] | None = None


class SurveyFiles(_Stack):
    sha256: str | None = None  # of all the files, the joined ones too


def but_sheet(options: Iterable[Option]) -> list[Option]:
    """For a section whose `sheet` may be a list."""
    return [option for option in options if option is not SHEET]


JoinedTable: Any = section_of("JoinedTable", but_sheet(OF_A_JOINED_TABLE), _Join)


def _round_files(value: Any) -> Any:
    """A file's name alone stands for a round that is read as the study's own survey is."""
    items = _listed(value)
    return [{"file": item} if isinstance(item, str) else item for item in items] if isinstance(items, list) else items


EarlierRound: Any = section_of("EarlierRound", (*but_sheet(READING), POPULATION_SIZE), SurveyFiles)


class _Rounds(Section):
    earlier: Annotated[list[EarlierRound], BeforeValidator(_round_files)]


def _study_key(method: Method) -> tuple[Any, Any]:
    name = method.name.title().replace("_", "")
    base: type[Section] = _Pinned if any(option.kind is FILE for option in method.own) else Section
    base = _Rounds if method.data is Data.ROUNDS else base
    section = section_of(name, method.own, DataFile if method.data in (Data.SURVEY_OR_FILE, Data.TABLE) else base)
    if method.several:
        return list[section], Field(default_factory=list)  # type: ignore[valid-type]
    return section | None, None


_SECTIONS: dict[str, Any] = {method.name: _study_key(method) for method in METHODS}
MethodSections: Any = create_model("MethodSections", __base__=Section, **_SECTIONS)
