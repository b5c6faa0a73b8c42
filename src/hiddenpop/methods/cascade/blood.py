"""What the laboratory adds to a cascade: viral suppression, and evidence of treatment whatever was said."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hiddenpop.answers.bounds import Bounds
from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.naming import in_condition
from hiddenpop.errors import quote
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.methods.cascade.answers import Answers
from hiddenpop.methods.cascade.checks import Checks
from hiddenpop.survey.blood_tests import is_suppression, read_viral_loads
from hiddenpop.survey.meanings.questions import read_condition
from hiddenpop.survey.survey import Respondents


def suppression_source(people: Respondents, meant: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Changes to the arguments. A viral load comes before a yes or no, unless only the latter was asked for."""
    load, declared = meant["viral_load"], people.meanings.stands_for("suppressed", declared_only=True)
    if load and is_suppression(people.cells, load):
        return {"viral_load": None, "suppressed": given["suppressed"] or in_condition(people.cells[load].name)}
    if load and not given["suppressed"] and (given["viral_load"] or not declared):
        return {"suppressed": None}
    return {}


def said_suppressed(sample: Sample, text: str, answers: Answers, checks: Checks) -> np.ndarray:
    """1, 0 or NaN for each person."""
    condition, notes = read_condition(sample.people, sample.included, "suppressed", text)
    checks.notes += notes
    lacking = answers.with_hiv & np.isnan(condition.truth)
    summary = "Some people with HIV have no result for suppression. They are left out of it."
    checks.count(
        "no viral load", lacking, summary, warning=checks.many(lacking, answers.with_hiv), kind="no-suppression-result"
    )
    return condition.truth


def read_loads(
    cells: Table, name: str, with_hiv: np.ndarray, threshold: float, adjust_below: float, checks: Checks
) -> Bounds:
    loads, notes = read_viral_loads(cells, name, with_hiv, threshold, adjust_below=adjust_below)
    checks.notes += notes
    lacking = with_hiv & ~loads.known
    summary = "Some people with HIV have no viral load. They are left out of suppression."
    checks.count(
        "no viral load", lacking, summary, warning=checks.many(lacking, with_hiv), kind="no-suppression-result"
    )
    return loads


def suppression(loads: Bounds, threshold: float, answers: Answers, checks: Checks) -> np.ndarray:
    """1, 0 or NaN for each person."""
    suppressed = loads.compare("<", threshold)
    summary = (
        f"Some viral loads are bounds that may or may not be under {threshold:,g}. They are left out of suppression, "
        f"which biases it. Choose a {setting('threshold')} that is clear of the laboratory's limits."
    )
    unsettled = answers.with_hiv & loads.known & np.isnan(suppressed)
    checks.count("viral load does not settle suppression", unsettled, summary, warning=True, kind="bound-unsettled")
    summary = (
        "Some people are virally suppressed, but do not report treatment. They count in suppression among everyone "
        "with HIV, which can therefore exceed the share treated."
    )
    checks.count(
        "suppressed, but says untreated", answers.with_hiv & (suppressed == 1) & (answers.treated == 0), summary
    )
    return suppressed


def low_viral_load(loads: Bounds, limit: float, answers: Answers, checks: Checks) -> np.ndarray:
    low = loads.compare("<", limit)
    summary = (
        f"Some viral loads are bounds that may or may not be under {limit:,g}. They adjust nobody's answers. "
        f"Choose an {setting('adjust_below')} that is clear of the laboratory's limits."
    )
    unsettled = answers.with_hiv & loads.known & np.isnan(low) & (answers.treated != 1)
    checks.count("viral load does not settle the adjustment", unsettled, summary, warning=True, kind="bound-unsettled")
    return low == 1


def drug_found(cells: Table, text: str, answers: Answers, checks: Checks) -> np.ndarray:
    condition = Condition(cells, text)
    found, with_hiv = condition.truth, answers.with_hiv
    checks.notes += condition.notes
    if not (with_hiv & (found == 1)).any():
        checks.warn(
            "no-cases",
            f"Nobody with HIV meets {setting('drug_detected')} {quote(text)}, so it adjusts nothing. Check its codes.",
        )
    checks.count("no drug test", with_hiv & np.isnan(found), "Some people with HIV have no drug test.")
    checks.count("drug found, but says untreated", with_hiv & (found == 1) & (answers.treated == 0))
    summary = "Some people report treatment, but no drug was found in their blood. They still count as treated."
    checks.count("says treated, but no drug found", with_hiv & (found == 0) & (answers.treated == 1), summary)
    return found == 1


def adjusted(answers: Answers, evidence: np.ndarray, checks: Checks) -> Answers:
    """Whoever's blood shows treatment is aware and treated (Young and others 2020, AIDS). Others keep their answers."""
    shown = answers.with_hiv & evidence
    checks.count("adjusted to aware", shown & (answers.aware != 1))
    summary = "In the adjusted cascade, some people count as treated by their blood, though they did not report it."
    checks.count("adjusted to treated", shown & (answers.treated != 1), summary)
    return replace(answers, aware=np.where(shown, 1.0, answers.aware), treated=np.where(shown, 1.0, answers.treated))
