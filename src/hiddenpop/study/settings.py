"""The study file, format 1. docs/study.md describes each key."""

from __future__ import annotations

import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import tomli_w
from pydantic import Field

from hiddenpop.errors import InputError, quote, suggest
from hiddenpop.files.settings import read_toml, validated
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.options.estimation import ESTIMATES
from hiddenpop.options.outputs import MIN_CELL, REPORT, require_formats
from hiddenpop.options.reading import READING
from hiddenpop.results import Note
from hiddenpop.study.method_settings import DataFile, MethodSections, section_of
from hiddenpop.version import VERSION

FORMAT = 1


_ReadingKeys: Any = section_of("SurveySettings", READING, DataFile)
_EstimateKeys: Any = section_of("EstimateSettings", ESTIMATES, defaults=True)
_ReportKeys: Any = section_of("ReportSettings", REPORT, defaults=True)


class SurveySettings(_ReadingKeys):
    """The file, and the arguments of `read_survey`."""

    file: str


class EstimateSettings(_EstimateKeys):
    """The arguments of `estimate` and `compare`."""


class ReportSettings(_ReportKeys):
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
    estimates: EstimateSettings = EstimateSettings()
    report: ReportSettings = ReportSettings()


_SECTION_OF = {
    key: name
    for name, section in (("survey", SurveySettings), ("estimates", EstimateSettings), ("report", ReportSettings))
    for key in section.model_fields
    if key not in ("file", "sha256", "left_out")
}


def is_study_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def load_study(source: Path, options: Mapping[str, Any], notes: list[Note] | None = None) -> Study:
    """The settings of a study file or a bare survey, with `options` on top."""
    content: dict[str, Any] = (
        read_toml(source, FORMAT, notes) if is_study_file(source) else {"survey": {"file": source.name}}
    )
    content = validated(Study, content, source.name).model_dump()
    for key, value in options.items():
        if key not in _SECTION_OF:
            raise InputError(f"{quote(key)} is not an option. {suggest(key, list(_SECTION_OF))}")
        if key in ("codebook", "translations") and isinstance(value, str | os.PathLike):
            value = os.path.abspath(value)  # as typed, it is from the working folder
        content[_SECTION_OF[key]] = (content[_SECTION_OF[key]] or {}) | {key: value}
    study = validated(Study, content, "Options")
    require_formats(study.report.also)
    return study


def path_from(folder: Path, file: Path) -> str:
    """Relative where the two are likely to be moved together, and else absolute."""
    folder, file = folder.resolve(), file.resolve()
    together = file.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    return Path(os.path.relpath(file, folder) if together else file).as_posix()


def study_bytes(study: Study) -> bytes:
    keys = study.model_dump(exclude_none=True)
    order = ("format", "hiddenpop", "survey", "clean", "estimates", *(method.name for method in METHODS), "report")
    content = {key: keys[key] for key in order if keys.get(key, []) != []}
    for name in ("estimates", "report"):  # here an empty list is the default; elsewhere it can be a choice
        content[name] = {key: value for key, value in content[name].items() if value not in ([], {})}
    body = tomli_w.dumps(content).encode()
    return _heading(body) + body


def _heading(body: bytes) -> bytes:
    return b"# Repeat this analysis with: hiddenpop analyze study.toml --out FOLDER  (%08x)\n" % zlib.crc32(body)


def was_edited(content: bytes) -> bool:
    """Whether a study file is anything but what `study_bytes` wrote."""
    return not content.startswith(_heading(content.partition(b"\n")[2]))
