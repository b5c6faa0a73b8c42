"""A survey's results, as the impact model takes them."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hiddenpop.answers.records import Records
from hiddenpop.errors import InputError, Problems
from hiddenpop.files.read import read_table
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
from hiddenpop.report.disclosure.rounding import to_step
from hiddenpop.report.reports import PUBLISH
from hiddenpop.results import Note, Result
from hiddenpop.study.settings import load_study

Limits = tuple[float, float, float]  # an estimate, and its lower and upper limits
_MODELLED = ["model", "lower", "upper", "predicted_lower", "predicted_upper"]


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

    def as_passed(self, result: Result) -> Result:
        """For a report: the survey's figures as its own report printed them, and without any that it did not."""
        if not self._estimates:
            return result
        place = ("nation", "hiv_prevalence") if self._estimates.name == "nation.csv" else ("prevalence", "")
        passed = _passed(self._estimates.parent / PUBLISH / "figures.csv", place)
        sources, details = [path.name for path in self.files], dict(result.details)
        for name in ("fit", "checks", "hold_out"):
            table = details[name]
            is_own = table.source.isin(sources) & (table.group == self._group) & (table.year == self._year)
            details[name] = _with_passed_rows(table, is_own, passed) if len(table) else table
        details["curves"] = details["curves"][details["curves"].group != self._group]
        if self.size:
            name = f"{self._group}.population_size"
            for title in ("inputs", "input_surveys", "input_paths"):
                details[title] = details[title][details[title].input != name]
        summary = (
            "The survey's HIV prevalence and cascade are shown as its published report has them. Any other figure was "
            "fitted, and is not shown."
            if passed
            else "The survey's figures were fitted, and are not shown, as it has no folder publish. Analyze it again."
        )
        return replace(result, details=details, notes=(*result.notes, Note(summary, kind="survey-rounded")))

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


def _passed(file: Path, prevalence: tuple[str, str]) -> dict[str, list[Limits]]:
    """By the model's measure, the printed shares of everyone. `prevalence` is a section, and how a figure starts."""
    if not file.is_file():
        return {}
    table = Records(read_table(file), Problems())
    texts = zip(*(table.texts(name, required=False) for name in ("section", "figure", "group", "status")), strict=True)
    limits = zip(
        *(table.numbers(name, -np.inf, required=False) for name in ("estimate", "lower", "upper")), strict=True
    )
    found: dict[str, list[Limits]] = {"prevalence": []}
    for (section, figure, group, status), numbers in zip(texts, limits, strict=True):
        if group or status != "printed":
            continue
        if section == prevalence[0] and figure.casefold().startswith(prevalence[1]):
            found["prevalence"].append(numbers)
        elif section == "cascade" and ", conditional" in figure:
            found.setdefault(figure.partition(",")[0], []).append(numbers)
    return found


def _with_passed_rows(table: pd.DataFrame, is_own: pd.Series, passed: dict[str, list[Limits]]) -> pd.DataFrame:
    """The model's own figures for these rows follow the survey's closely, so they are rounded too."""
    table = table.copy()
    for row in table[is_own].itertuples():
        if alike := [numbers for numbers in passed.get(row.measure, ()) if numbers[0] == to_step(row.value, 0.01)]:
            table.loc[row.Index, _MODELLED] = table.loc[row.Index, _MODELLED].astype(float).round(2)
            table.loc[row.Index, ["value", "value_lower", "value_upper"]] = alike[0]
        else:
            table = table.drop(row.Index)
    return table
