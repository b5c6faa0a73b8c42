"""The study file, format 1. docs/study.md describes each key."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field, StringConstraints

from hiddenpop.errors import InputError, quote, suggest
from hiddenpop.files.read import is_study_file
from hiddenpop.files.settings import Section, read_toml, validated
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.options.estimation import ESTIMATES
from hiddenpop.options.option import FILE
from hiddenpop.options.outputs import MIN_CELL, REPORT, require_formats
from hiddenpop.options.reading import MEANINGS, READING
from hiddenpop.results import Note
from hiddenpop.study.method_settings import MethodSections, SurveyFiles, but_sheet, section_of
from hiddenpop.version import VERSION

FORMAT = 1
_PATH_KEYS = (
    "file",
    "codebook",
    "visits",
    "translations",
    "logo",
    *(o.name for m in METHODS for o in m.own if o.kind is FILE),
)
_MOST_MESSAGES, _LONGEST_MESSAGE, _LONGEST_CHAPTER = 6, 300, 50_000  # the summary sheet must stay on two pages
_TABLES = (MEANINGS.name, "accepted", "accepted_for")  # sections whose keys are the user's own


_ReadingKeys: Any = section_of("SurveySettings", but_sheet(key for key in READING if key is not MEANINGS), SurveyFiles)
_EstimateKeys: Any = section_of("EstimateSettings", ESTIMATES, defaults=True)
_ReportKeys: Any = section_of("ReportSettings", REPORT, defaults=True)


class SurveySettings(_ReadingKeys):
    """The file, and the arguments of `read_survey`."""


class EstimateSettings(_EstimateKeys):
    """The arguments of `estimate` and `compare`."""


class ChapterSettings(Section):
    title: str = Field(default="", max_length=200)
    text: str = Field(default="", max_length=_LONGEST_CHAPTER)
    parts: list[str] = Field(default_factory=list)


class ReportSettings(_ReportKeys):
    messages: list[Annotated[str, StringConstraints(max_length=_LONGEST_MESSAGE)]] = Field(
        default_factory=list, max_length=_MOST_MESSAGES
    )
    priority: list[str] = Field(default_factory=list)
    checklist: dict[str, str] = Field(default_factory=dict)
    chapters: list[ChapterSettings] = Field(default_factory=list, max_length=50)
    min_cell: int = Field(default=MIN_CELL.default, ge=0)
    simulated: bool = False
    left_out: dict[str, str] = Field(default_factory=dict)
    names: dict[str, str] = Field(default_factory=dict)
    labels: dict[str, dict[str, str]] = Field(default_factory=dict)


class Study(MethodSections):
    """These keys, and an optional section for each method of the catalogue."""

    format: Literal[1] = 1
    hiddenpop: str = VERSION
    survey: SurveySettings | None = None
    meanings: dict[str, str] = Field(default_factory=dict)
    accepted: dict[str, Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]] = Field(
        default_factory=dict
    )
    accepted_for: dict[str, str] = Field(default_factory=dict)  # written by a run: digests of the data, by key
    estimates: EstimateSettings = EstimateSettings()
    report: ReportSettings = ReportSettings()


_SECTION_OF = {
    key: name
    for name, section in (("survey", SurveySettings), ("estimates", EstimateSettings), ("report", ReportSettings))
    for key in section.model_fields
    if key not in ("file", "sha256", "left_out")
}


def load_study(
    source: Path, options: Mapping[str, Any], notes: list[Note] | None = None, stacked: Sequence[Path] = ()
) -> Study:
    """The settings of a study file or a bare survey, with `options` on top. `stacked` are further survey files."""
    if stacked and any(map(is_study_file, (source, *stacked))):
        raise InputError("Give one study file, or else the survey's files. A study file lists its own.")
    files = [source.name, *map(os.path.abspath, stacked)] if stacked else source.name
    content = read_toml(source, FORMAT, notes) if is_study_file(source) else {"survey": {"file": files}}
    content = validated(Study, content, source.name).model_dump()
    for key, value in options.items():
        if key not in _SECTION_OF and key not in _TABLES:
            raise InputError(f"{quote(key)} is not an option. {suggest(key, [*_SECTION_OF, *_TABLES])}")
        section = content if key in _TABLES else content[_SECTION_OF[key]] or {}
        if key in (*_TABLES, "define") and isinstance(value, Mapping):  # the study's other entries may need these
            value = (section.get(key) or {}) | dict(value)
        if key in _TABLES:
            content[key] = value or {}
        else:
            content[_SECTION_OF[key]] = section | with_paths({key: value}, os.path.abspath)  # from the working folder
    study = validated(Study, content, "Options")
    require_formats(study.report.also)
    return study


def with_paths(keys: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """A section's keys, with each path among them changed. Those of the tables to join are changed too."""

    def changed(key: str, value: Any) -> Any:
        if isinstance(value, list | tuple) and key in ("file", "join"):
            return [changed(key, item) for item in value]
        if key == "join" and isinstance(value, Mapping):
            return with_paths(value, change)
        return change(value) if key in _PATH_KEYS and isinstance(value, str | os.PathLike) else value

    return {key: changed(key, value) for key, value in keys.items()}


def implied_meanings(study: Study) -> dict[str, str]:
    """Those that the methods' own keys declare. Where they differ, the earlier method's stands."""
    implied: dict[str, str] = {}
    for method in (method for method in METHODS if method.meanings):
        if section := getattr(study, method.name):
            keys = {meaning: getattr(section, name) for name, meaning in method.meanings.items()}
            keys |= getattr(section, "questions", None) or {}
            implied = {key: text for key, text in keys.items() if text} | implied
    if "viral_load" in implied | study.meanings and study.cascade and study.cascade.threshold:
        implied.setdefault("suppressed", f"meanings.viral_load < {study.cascade.threshold:.15g}")
    return implied


def path_from(folder: Path, file: Path) -> str:
    """Relative where the two are likely to be moved together, and else absolute."""
    folder, file = folder.resolve(), file.resolve()
    together = file.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    return Path(os.path.relpath(file, folder) if together else file).as_posix()


def study_bytes(study: Study) -> bytes:
    keys = study.model_dump(exclude_none=True)
    order = (
        "format",
        "hiddenpop",
        "survey",
        "meanings",
        "clean",
        "estimates",
        *(method.name for method in METHODS),
        "report",
        "accepted",
        "accepted_for",
    )
    content = {key: keys[key] for key in order if keys.get(key, []) != [] and (keys[key] or key not in _TABLES)}
    for name in ("estimates", "report"):  # here an empty list is the default; elsewhere it can be a choice
        content[name] = {key: value for key, value in content[name].items() if value not in ([], {})}
    body = tomli_w.dumps(content).encode()
    return _heading(body) + body


def _heading(body: bytes) -> bytes:
    return b"# Repeat this analysis with: hiddenpop analyze study.toml --out FOLDER  (%08x)\n" % zlib.crc32(body)


def was_edited(content: bytes) -> bool:
    """Whether a study file is anything but what `study_bytes` wrote."""
    return not content.startswith(_heading(content.partition(b"\n")[2]))


def files_of(study: Study, folder: Path) -> list[Path]:
    """Every file that it names."""
    files: list[Path] = []
    sections = [section for _, section in study if isinstance(section, Section)]
    for section in (*sections, *(study.trend.earlier if study.trend else ())):
        with_paths(section.model_dump(), lambda path: files.append(folder / path))
    return files
