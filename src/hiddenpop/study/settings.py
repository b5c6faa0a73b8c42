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
from hiddenpop.files.settings import Section, read_toml, validated
from hiddenpop.rds.intervals import DEFAULT_DESIGN_EFFECT, DEFAULT_REPLICATES
from hiddenpop.report.presentation import DEFAULT_MIN_CELL
from hiddenpop.uncertainty.streams import DEFAULT_SEED
from hiddenpop.version import VERSION

FORMAT = 1


class SurveySettings(Section):
    """The file, and the arguments of `read_survey`."""

    file: str
    sha256: str | None = None
    id: str | None = None
    recruiter: str | None = None
    coupon: str | None = None
    coupons: list[str] = Field(default_factory=list)
    degree: str | None = None
    date: str | None = None
    date_order: str | None = None
    missing_values: list[str] = Field(default_factory=list)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


class EstimateSettings(Section):
    """The arguments of `estimate` and `compare`."""

    variables: list[str] | None = None
    by: str | None = None
    reference: str | None = None
    estimator: str | None = None
    population_size: int | None = None
    seeds: str = "keep"
    missing_degree: str = "mean"
    interval: str = "auto"
    replicates: int = DEFAULT_REPLICATES
    confidence: float = 0.95
    design_effect: float = DEFAULT_DESIGN_EFFECT
    random_seed: int = DEFAULT_SEED
    quantiles: list[float] = Field(default_factory=list)
    numeric: list[str] = Field(default_factory=list)
    categorical: list[str] = Field(default_factory=list)
    bins: dict[str, list[float]] = Field(default_factory=dict)


class ReportSettings(Section):
    title: str = "Respondent-driven survey: results"
    min_cell: int = Field(default=DEFAULT_MIN_CELL, ge=0)
    colour_by: str | None = None
    simulated: bool = False
    left_out: dict[str, str] = Field(default_factory=dict)
    names: dict[str, str] = Field(default_factory=dict)
    labels: dict[str, dict[str, str]] = Field(default_factory=dict)


class Study(Section):
    format: Literal[1] = 1
    hiddenpop: str = VERSION
    survey: SurveySettings
    estimates: EstimateSettings = EstimateSettings()
    report: ReportSettings = ReportSettings()


_SECTION_OF = {
    key: name
    for name, section in (("survey", SurveySettings), ("estimates", EstimateSettings), ("report", ReportSettings))
    for key in section.model_fields
    if key not in ("file", "sha256", "left_out")
}
_LISTS = ("coupons", "missing_values", "variables", "quantiles", "numeric", "categorical")


def is_study_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def load_study(source: Path, options: Mapping[str, Any]) -> tuple[Study, Path]:
    """The settings of a study file or a bare survey, with `options` on top; and the survey's path."""
    content: dict[str, Any] = read_toml(source, FORMAT) if is_study_file(source) else {"survey": {"file": source.name}}
    content = validated(Study, content, source.name).model_dump()
    for key, value in options.items():
        if key not in _SECTION_OF:
            raise InputError(f"{quote(key)} is not an option. {suggest(key, list(_SECTION_OF))}")
        content[_SECTION_OF[key]][key] = [value] if key in _LISTS and isinstance(value, str | float | int) else value
    study = validated(Study, content, "Options")
    return study, source.parent / study.survey.file


def path_from(folder: Path, file: Path) -> str:
    """Relative where the two are likely to be moved together, and else absolute."""
    folder, file = folder.resolve(), file.resolve()
    together = file.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    return Path(os.path.relpath(file, folder) if together else file).as_posix()


def study_bytes(study: Study) -> bytes:
    def filled(content: dict[str, Any]) -> dict[str, Any]:
        return {
            key: filled(value) if isinstance(value, dict) else value
            for key, value in content.items()
            if value not in ([], {})
        }

    body = tomli_w.dumps(filled(study.model_dump(exclude_none=True))).encode()
    return _heading(body) + body


def _heading(body: bytes) -> bytes:
    return b"# Repeat this analysis with: hiddenpop analyze study.toml --out FOLDER  (%08x)\n" % zlib.crc32(body)


def was_edited(content: bytes) -> bool:
    """Whether a study file is anything but what `study_bytes` wrote."""
    return not content.startswith(_heading(content.partition(b"\n")[2]))
