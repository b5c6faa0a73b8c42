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
from hiddenpop.estimation.intervals.resampler import DEFAULT_DESIGN_EFFECT, DEFAULT_REPLICATES
from hiddenpop.files.settings import Section, read_toml, validated
from hiddenpop.report.presentation import DEFAULT_MIN_CELL
from hiddenpop.study.method_settings import (
    R0,
    Acts,
    AgeBias,
    Clean,
    DataFile,
    Egos,
    Mixing,
    Plan,
    Regress,
    Several,
    Size,
)
from hiddenpop.uncertainty.streams import DEFAULT_SEED
from hiddenpop.version import VERSION

FORMAT = 1


class SurveySettings(DataFile):
    """The file, and the arguments of `read_survey`."""

    file: str
    id: str | None = None
    recruiter: str | None = None
    coupon: str | None = None
    coupons: Several[str] | None = None
    degree: str | None = None
    date: str | None = None
    date_order: str | None = None
    site: str | None = None
    site_sizes: dict[str, int] | None = None
    define: dict[str, str] | None = None


class EstimateSettings(Section):
    """The arguments of `estimate` and `compare`."""

    variables: Several[str] | None = None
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
    quantiles: Several[float] = Field(default_factory=list)
    numeric: Several[str] = Field(default_factory=list)
    categorical: Several[str] = Field(default_factory=list)
    bins: dict[str, list[float]] = Field(default_factory=dict)
    rake: dict[str, dict[str, float]] = Field(default_factory=dict)


class ReportSettings(Section):
    title: str = "Respondent-driven survey: results"
    min_cell: int = Field(default=DEFAULT_MIN_CELL, ge=0)
    colour_by: str | None = None
    simulated: bool = False
    also: Several[str] = Field(default_factory=list)
    left_out: dict[str, str] = Field(default_factory=dict)
    names: dict[str, str] = Field(default_factory=dict)
    labels: dict[str, dict[str, str]] = Field(default_factory=dict)


class Study(Section):
    format: Literal[1] = 1
    hiddenpop: str = VERSION
    survey: SurveySettings | None = None
    clean: Clean | None = None
    estimates: EstimateSettings = EstimateSettings()
    regress: list[Regress] = Field(default_factory=list)
    acts: Acts | None = None
    r0: R0 | None = None
    mixing: Mixing | None = None
    egos: Egos | None = None
    age_bias: AgeBias | None = None
    size: Size | None = None
    plan: Plan | None = None
    report: ReportSettings = ReportSettings()


_SECTION_OF = {
    key: name
    for name, section in (("survey", SurveySettings), ("estimates", EstimateSettings), ("report", ReportSettings))
    for key in section.model_fields
    if key not in ("file", "sha256", "left_out")
}


def is_study_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def load_study(source: Path, options: Mapping[str, Any]) -> Study:
    """The settings of a study file or a bare survey, with `options` on top."""
    content: dict[str, Any] = read_toml(source, FORMAT) if is_study_file(source) else {"survey": {"file": source.name}}
    content = validated(Study, content, source.name).model_dump()
    for key, value in options.items():
        if key not in _SECTION_OF:
            raise InputError(f"{quote(key)} is not an option. {suggest(key, list(_SECTION_OF))}")
        content[_SECTION_OF[key]] = (content[_SECTION_OF[key]] or {}) | {key: value}
    return validated(Study, content, "Options")


def path_from(folder: Path, file: Path) -> str:
    """Relative where the two are likely to be moved together, and else absolute."""
    folder, file = folder.resolve(), file.resolve()
    together = file.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    return Path(os.path.relpath(file, folder) if together else file).as_posix()


def study_bytes(study: Study) -> bytes:
    content = study.model_dump(exclude_none=True, exclude=set() if study.regress else {"regress"})
    for name in ("estimates", "report"):  # here an empty list is the default; elsewhere it can be a choice
        content[name] = {key: value for key, value in content[name].items() if value not in ([], {})}
    body = tomli_w.dumps(content).encode()
    return _heading(body) + body


def _heading(body: bytes) -> bytes:
    return b"# Repeat this analysis with: hiddenpop analyze study.toml --out FOLDER  (%08x)\n" % zlib.crc32(body)


def was_edited(content: bytes) -> bool:
    """Whether a study file is anything but what `study_bytes` wrote."""
    return not content.startswith(_heading(content.partition(b"\n")[2]))
