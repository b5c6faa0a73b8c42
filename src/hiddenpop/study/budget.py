"""Budget advice and funding scenarios: from a workbook to a folder of results."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from hiddenpop.errors import InputError, require_choice
from hiddenpop.files.write import csv_bytes
from hiddenpop.models.impact.budget.advice import Question, advise
from hiddenpop.models.impact.budget.funding import FundingSheet
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.programmes import BudgetSheet
from hiddenpop.models.impact.budget.scenarios import compare
from hiddenpop.models.impact.options import BRIEF_LANGUAGE, OBJECTIVE, SETS, SURVEY_VARIABLE
from hiddenpop.models.impact.workbook.loading import tables_of
from hiddenpop.models.impact.workbook.sheets import FUNDING
from hiddenpop.options.estimation import RANDOM_SEED
from hiddenpop.options.outputs import require_formats
from hiddenpop.report.models.briefs import brief_files
from hiddenpop.report.models.budget import budget_report
from hiddenpop.report.models.scenarios import scenarios_report
from hiddenpop.results import Outputs
from hiddenpop.spellings import as_list
from hiddenpop.study.fitted_survey import FittedSurvey
from hiddenpop.study.impact import model_files, write_model_files
from hiddenpop.uncertainty.batch import Progress, silent


def impact_optimise(
    source: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    objective: str = OBJECTIVE.default,
    budget: float | None = None,
    target: float | None = None,
    sets: int = SETS.default,
    survey: str | os.PathLike[str] | None = None,
    survey_group: str | None = None,
    survey_year: int | None = None,
    survey_variable: str = SURVEY_VARIABLE.default,
    also: Sequence[str] = (),
    random_seed: int = RANDOM_SEED.default,
    progress: Progress = silent,
    language: str = BRIEF_LANGUAGE.default,
) -> Outputs:
    """Advise how to divide an HIV budget, and say how sure the advice is.

    Parameters
    ----------
    source
        A workbook from `impact_new` with a Budget sheet, or "guyana", "sudan" or "vietnam".
    out
        The folder for report.html, the brief, allocation.csv, trajectories.csv and results.xlsx; by default
        NAME-advice.
    objective
        What to minimise: "dalys", "infections" or "deaths".
    budget, target
        The yearly total, by default today's; or instead, find the least that lowers the objective by this share.
    sets
        How many parameter sets choose the allocation. As many others judge it.
    survey, survey_group, survey_year, survey_variable
        As for `impact_run`. From a folder, the survey's cascade is fitted too.
    language
        Of the two-page brief for a minister, brief.html and brief.docx: "en", "fr", "es", "pt" or "vi".

    Returns
    -------
    Outputs
        Its table is allocation.csv: programme, current, advised, and the lower and upper spending in allocations
        that do within 1% as well as the best. Its settings' `no_change` lists any reasons for advising none.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> outputs = hp.impact_optimise("guyana", out="advice", sets=10)
    >>> outputs.files["report.html"].name
    'report.html'
    """
    require_formats(as_list(also))
    require_choice(BRIEF_LANGUAGE.slot, language, BRIEF_LANGUAGE.choices)
    fitted = FittedSurvey(survey, survey_group, survey_year, survey_variable)
    plan = Plan(tables_of(source), fitted.size, fitted.add_to, BudgetSheet(budget, is_given=target is None))
    question = Question(objective, budget, target)
    question.check(plan)
    planner = Planner(plan, sets, random_seed, progress)
    folder = Path(f"{Path(source).stem}-advice" if out is None else out)
    return write_advice(
        planner, question, folder, progress, as_list(also), [Path(source), *fitted.files], language, fitted
    )


def write_advice(
    planner: Planner,
    question: Question,
    folder: Path,
    progress: Progress,
    also: Sequence[str] = (),
    inputs: Sequence[Path] = (),
    language: str = BRIEF_LANGUAGE.default,
    fitted: FittedSurvey | None = None,
) -> Outputs:
    result = advise(planner, question, progress)
    contents = model_files(result, budget_report, "allocation", also, fitted, brief_files(result, language))
    return write_model_files(result, folder, contents, inputs)


def impact_scenarios(
    source: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    sets: int = SETS.default,
    survey: str | os.PathLike[str] | None = None,
    survey_group: str | None = None,
    survey_year: int | None = None,
    survey_variable: str = SURVEY_VARIABLE.default,
    language: str = BRIEF_LANGUAGE.default,
    also: Sequence[str] = (),
    random_seed: int = RANDOM_SEED.default,
    progress: Progress = silent,
) -> Outputs:
    """Say what dated changes in funding would do, and to whom.

    Parameters
    ----------
    source
        A workbook with a Budget sheet and a Funding sheet; or "guyana", "sudan" or "vietnam", which have examples.
    out
        The folder for report.html, the brief, scenarios.csv, changes.csv and results.xlsx; by default NAME-scenarios.
    sets, survey, survey_group, survey_year, survey_variable, language
        As for `impact_optimise`.

    Returns
    -------
    Outputs
        Its table is scenarios.csv: scenario, measure, change, lower, upper, and the same as a fraction. Each change is
        summed over the horizon, against today's spending. The details `groups` and `changes` split it by
        group and year.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> outputs = hp.impact_scenarios("guyana", out="cuts", sets=10)
    >>> list(outputs.table.measure[:3])
    ['infections', 'deaths', 'dalys']
    """
    require_formats(as_list(also))
    require_choice(BRIEF_LANGUAGE.slot, language, BRIEF_LANGUAGE.choices)
    fitted, tables = FittedSurvey(survey, survey_group, survey_year, survey_variable), tables_of(source, (FUNDING,))
    if FUNDING not in tables:
        raise InputError(
            f"{Path(source).name} needs a filled sheet called Funding, with the columns scenario, programme, from (a "
            "year) and share (of today's spending)."
        )
    sheet = FundingSheet()
    planner = Planner(Plan(tables, fitted.size, fitted.add_to, sheet), sets, random_seed, progress)
    result = compare(planner, sheet.scenarios, progress)
    more = brief_files(result, language) | {"changes.csv": csv_bytes(result.details["changes"])}
    contents = model_files(result, scenarios_report, "scenarios", as_list(also), fitted, more)
    folder = Path(f"{Path(source).stem}-scenarios" if out is None else out)
    return write_model_files(result, folder, contents, [Path(source), *fitted.files])
