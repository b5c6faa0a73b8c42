"""Run a study's optional sections, with the settings that they inherit from its estimates."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import Any

from hiddenpop.errors import InputError, Problems
from hiddenpop.files.settings import Section
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.methods.cleaning.options import CLEAN
from hiddenpop.methods.method import Data, Method
from hiddenpop.methods.sensitivity.trait import hiv_result
from hiddenpop.options.option import FILE
from hiddenpop.report.presentation import Analysis
from hiddenpop.results import Result
from hiddenpop.study.rounds import run_trend
from hiddenpop.study.settings import Study
from hiddenpop.survey.survey import Survey, respondents
from hiddenpop.uncertainty.batch import Progress, silent


def run_methods(study: Study, survey: Survey | None, folder: Path, progress: Progress = silent) -> dict[str, Result]:
    """Results by the name of their sheet. `folder` is the study file's."""
    problems = Problems()
    results: dict[str, Result] = {}
    for method in sorted(METHODS, key=lambda method: bool(method.uses)):
        asked = getattr(study, method.name)
        if method is CLEAN or not asked:  # cleaning comes before the estimates, and made `survey`
            continue
        for number, section in enumerate(asked if method.several else [asked], 1):
            sheet = method.name if number == 1 else f"{method.name}{number}"
            progress(f"Running [{method.name}]", number - 1, len(asked) if method.several else 1)
            with problems.gather(f"[{method.name}] "):
                earlier = {name: results[name] for name in method.uses if name in results}
                arguments = earlier | _arguments(method, section, study)
                if method.data is Data.ROUNDS and survey is not None:
                    results[sheet] = run_trend(study, survey, folder, arguments)
                else:
                    results[sheet] = _call(method, survey, folder, arguments)
    problems.raise_any()
    order = [method.name for method in METHODS]
    return dict(sorted(results.items(), key=lambda item: order.index(item[1].method)))


def with_default_sections(study: Study, analysis: Analysis) -> Study:
    """A survey that plainly has an HIV result gets [sensitivity] for it, unless the study has its own."""
    estimates = analysis.results["estimates"]
    rows = estimates.table[estimates.table.variable.isin(estimates.settings["proportions"])].dropna(subset="estimate")
    levels = {name: list(variable_rows.level) for name, variable_rows in rows.groupby("variable")}
    name = hiv_result(respondents(analysis.survey).cells, levels)
    if study.sensitivity or name is None or name in estimates.settings["multiple"]:
        return study
    return study.model_copy(update={"sensitivity": Study(sensitivity={"variable": name}).sensitivity})


def _arguments(method: Method, section: Section, study: Study) -> dict[str, Any]:
    """A section's own keys override the inherited ones, but add to a table such as `bins`."""
    arguments = study.estimates.model_dump(include={option.name for option in method.inherited})
    for key, value in section.model_dump(exclude_none=True, exclude={"sha256"}).items():
        arguments[key] = arguments.get(key, {}) | value if isinstance(value, dict) else value
    return arguments


def _call(method: Method, survey: Survey | None, folder: Path, arguments: dict[str, Any]) -> Result:
    function = getattr(import_module(f"hiddenpop.methods.{method.module}"), method.name)
    for option in method.own:
        if option.kind is FILE and option.name in arguments:
            arguments[option.name] = folder / arguments[option.name]
    if method.data is Data.NOTHING:
        return function(**arguments)
    source = folder / arguments.pop("file") if "file" in arguments else survey
    if source is None and method.data in (Data.SURVEY, Data.ROUNDS):
        raise InputError("needs a [survey] section.")
    if source is None and method.data is Data.SURVEY_OR_FILE:
        raise InputError("needs a [survey] section, or a file of its own.")
    return function(source, **arguments)
