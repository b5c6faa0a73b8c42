"""How an estimate depends on the population's share of older people, which surveys tend to miss (Johnson 2018)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tables import estimate_with
from hiddenpop.estimation.weights.sample import draw_sample, raked
from hiddenpop.files.values.numbers import numbers
from hiddenpop.methods.age_bias.options import AGE, OLDER, SHARES
from hiddenpop.options.estimation import CONFIDENCE, MISSING_DEGREE, SEEDS
from hiddenpop.results import Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.survey import Survey
from hiddenpop.survey.variables import read_variable

_COLUMNS = ["variable", "level", "share_older", "estimate", "lower", "upper", "n", "denominator", "largest_weight"]


def age_bias(
    survey: Survey,
    variable: str,
    *,
    age: str = AGE.default,
    older: float = OLDER.default,
    shares: Sequence[float] = SHARES.default,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    confidence: float = CONFIDENCE.default,
) -> Result:
    """Estimate a variable under each assumed share of people aged `older` or more.

    Use it when the population's ages are unknown; when they are known, give `estimate` a `rake`. It assumes that
    within each of the two age groups, respondents are like everyone else.

    Returns
    -------
    Result
        Its table has variable, level, share_older, estimate, lower and upper. The detail "observed" has the
        same for the share in the survey, with `fewest`: the respondents in its smallest cell.
    """
    shares = sorted(as_list(shares))
    if not 0 < len(shares) < 100 or not all(0 < share < 1 for share in shares):
        raise InputError("--shares must be up to 99 fractions between 0 and 1, such as 0.4,0.6,0.8.")
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    cells = sample.people.cells
    refuse_identifying(cells, sample.people.roles, variable)
    ages, outcome = numbers(cells, cells[age]), read_variable(cells, variable, sample.kinds)
    sides = [side & sample.included for side in (ages < older, ages >= older)]
    for side, words in zip(sides, (f"under {older:g}", f"{older:g} or more"), strict=True):
        if not (side & outcome.known).any():
            raise InputError(f"Nobody aged {words} answered {quote(outcome.name)}. Choose another --older.")
    young, old = (sample.weights[side].sum() for side in sides)
    results = []
    for share in (*shares, old / (young + old)):
        adjusted = raked(sample, {age: {f"<{older:g}": 1 - share, f"{older:g}+": share}})
        results.append(estimate_with(Resampler(adjusted), [variable], None, ()))
        results[-1].table.insert(2, "share_older", share)
    tables = [result.table[_COLUMNS] for result in results]
    level = outcome.codes if outcome.levels else 0 * outcome.codes
    fewest = min(np.bincount(level[s & outcome.known], minlength=len(outcome.levels or "-")).min() for s in sides)
    settings = {"variable": outcome.name, "age": cells[age].name, "older": older, "confidence": confidence}
    return Result(
        method="age_bias",
        table=pd.concat(tables[:-1], ignore_index=True),
        details={
            "observed": tables[-1].assign(
                fewest=fewest, smaller_group=min((side & outcome.known).sum() for side in sides)
            )
        },
        notes=distinct(results[-1].notes),
        settings=sample.settings | settings | {"proportion": outcome.levels is not None},
    )
