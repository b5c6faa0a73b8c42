"""What the laboratory adds to a cascade: viral suppression, and evidence of treatment whatever was said."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hiddenpop.errors import InputError, quote
from hiddenpop.files.table import Table
from hiddenpop.files.values.bounds import Bounds
from hiddenpop.files.values.conditions import Condition
from hiddenpop.files.values.laboratory import read_bounds, reading_notes, scale_doubts
from hiddenpop.files.values.non_answers import suspicious_codes
from hiddenpop.methods.cascade.answers import Answers
from hiddenpop.methods.cascade.checks import Checks

_FEWEST_COPIES = 20  # that assays commonly measure


def read_viral_loads(cells: Table, name: str, with_hiv: np.ndarray, highest_cut: float, checks: Checks) -> Bounds:
    column = cells[name]
    loads = read_bounds(cells, column)
    if not (loads.known & with_hiv).any():
        raise InputError(
            f"Nobody with HIV has a viral load in {quote(column.name)}, so the denominator of suppression is empty. "
            "Name another column, or leave out --viral-load."
        )
    if (negative := with_hiv & (loads.upper < 0)).any():
        remedy = "If it means no result, name it with --missing-values. If it means not detected, write TND."
        raise InputError(cells.cell_problem(column, negative, "not a viral load", remedy))
    measured = loads.lower[with_hiv & (loads.lower > 0)]
    has_real_limit = (np.isfinite(loads.upper) & (loads.upper >= _FEWEST_COPIES)).any()
    if len(measured) and measured.max() < _FEWEST_COPIES <= highest_cut and not has_real_limit:
        raise InputError(
            f"Every value of {quote(column.name)} is under {_FEWEST_COPIES}, so it does not hold copies/mL, and "
            "everyone would count as suppressed. If they are logarithms, give --threshold 3 --adjust-below 2.301. "
            "If they are codes, name the column of measured values."
        )
    checks.notes += reading_notes(cells, column, loads)
    checks.notes += [*scale_doubts(column, loads.exact), *suspicious_codes(cells, column, loads.exact)]
    lacking = with_hiv & ~loads.known
    summary = "Some people with HIV have no viral load. They are left out of suppression."
    checks.count("no viral load", lacking, summary, warning=checks.many(lacking, with_hiv))
    return loads


def suppression(loads: Bounds, threshold: float, answers: Answers, checks: Checks) -> np.ndarray:
    """1, 0 or NaN for each person."""
    if threshold < _FEWEST_COPIES and (loads.lower >= _FEWEST_COPIES).any():
        raise InputError(f"--threshold {threshold:g} is below what assays measure. Give copies/mL, such as 1000.")
    suppressed = loads.compare("<", threshold)
    summary = (
        f"Some viral loads are bounds that may or may not be under {threshold:,g}. They are left out of suppression, "
        "which biases it. Choose a --threshold that is clear of the laboratory's limits."
    )
    unsettled = answers.with_hiv & loads.known & np.isnan(suppressed)
    checks.count("viral load does not settle suppression", unsettled, summary, warning=True)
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
        "Choose an --adjust-below that is clear of the laboratory's limits."
    )
    unsettled = answers.with_hiv & loads.known & np.isnan(low) & (answers.treated != 1)
    checks.count("viral load does not settle the adjustment", unsettled, summary, warning=True)
    return low == 1


def drug_found(cells: Table, text: str, answers: Answers, checks: Checks) -> np.ndarray:
    condition = Condition(cells, text)
    found, with_hiv = condition.truth, answers.with_hiv
    checks.notes += condition.notes
    if not (with_hiv & (found == 1)).any():
        checks.warn(f"Nobody with HIV meets --drug-detected {quote(text)}, so it adjusts nothing. Check its codes.")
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
