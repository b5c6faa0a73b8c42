"""A survey's results, as the impact model takes them."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from hiddenpop.errors import InputError
from hiddenpop.messages import setting
from hiddenpop.models.impact.model.inputs import Point
from hiddenpop.models.impact.model.province import Province
from hiddenpop.models.impact.workbook.survey_targets import (
    national_row,
    size_in,
    surveyed_size,
    with_cascade,
    with_survey,
)
from hiddenpop.results import Note
from hiddenpop.study.settings import load_study


class FittedSurvey:
    """`path` is an estimates.csv, a nation.csv, or the folder that `analyze` wrote. With none, nothing is added."""

    def __init__(self, path: str | os.PathLike[str] | None, group: str | None, year: int | None, variable: str) -> None:
        self._group, self._year, self._variable = group, year, variable
        self._estimates = None if path is None else Path(path)
        self._workbook: Path | None = None
        self.size: tuple[str, Point] | None = None
        if self._estimates and (folder := self._estimates).is_dir():
            self._estimates, self._workbook = folder / "estimates.csv", folder / "results.xlsx"
            if group and (folder / "size.csv").is_file():
                self.size = group, surveyed_size(folder / "size.csv")
        elif self._estimates and group and (nation := national_row(self._estimates, "population size")):
            if not national_row(self._estimates, "HIV prevalence"):
                raise InputError(
                    f"{self._estimates} has no HIV prevalence to fit. Give `extrapolate` a prevalence too."
                )
            self.size, self._workbook = (group, size_in(nation)), self._estimates.with_name("results.xlsx")

    @property
    def files(self) -> list[Path]:
        """Those that no output may overwrite."""
        return [path for path in (self._estimates, self._workbook) if path]

    def add_to(self, province: Province) -> Province:
        if not self._estimates:
            return province
        if (settings := self._estimates.with_name("study.toml")).is_file() and load_study(
            settings, {}
        ).report.simulated:
            made_up = "The survey that was fitted is simulated, so these results describe no real place."
            name, notes = (
                f"{province.name}, with a simulated survey",
                (Note(made_up, warning=True, kind="simulated"), *province.notes),
            )
            province = replace(province, name=name, notes=notes)
        beside = self._estimates.with_name("results.xlsx")
        is_of_study = self._estimates.name == "estimates.csv" and beside.is_file()
        province = with_survey(
            province, self._estimates, self._group, self._year, self._variable, beside if is_of_study else None
        )
        if (
            self.size
            and self._estimates.name == "estimates.csv"
            and (nation := self._estimates.with_name("nation.csv")).is_file()
        ):
            summary = (
                "The size is that of the surveyed sites. For a whole country, give "
                f"{setting('survey', nation.as_posix())}."
            )
            province = replace(province, notes=(*province.notes, Note(summary, warning=True, kind="sites-not-nation")))
        has_cascade = province.settings["format"] > 1
        if has_cascade and self._workbook and self._workbook.is_file() and self._group and self._year:
            province = with_cascade(province, self._workbook, self._group, self._year)
        return province
