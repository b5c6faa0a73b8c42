"""How an estimate depends on the population's share of older people, which surveys tend to miss (Johnson 2018)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, quote
from hiddenpop.estimation.api import estimate_with
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.weights.sample import draw_sample, raked
from hiddenpop.files.values.numbers import numbers
from hiddenpop.results import Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.survey import Survey
from hiddenpop.survey.variables import Kinds, read_variable

_SHARES = tuple(round(0.1 * step, 1) for step in range(1, 10))


def age_bias(
    survey: Survey,
    variable: str,
    *,
    age: str = "age",
    older: float = 25,
    shares: Sequence[float] = _SHARES,
    population_size: int | None = None,
    seeds: str = "keep",
    missing_degree: str = "mean",
    confidence: float = 0.95,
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
    sample = draw_sample(survey, population_size=population_size, seeds=seeds, missing_degree=missing_degree)
    cells = sample.people.cells
    ages, outcome = numbers(cells, cells[age]), read_variable(cells, variable, Kinds())
    sides = [side & sample.included for side in (ages < older, ages >= older)]
    for side, words in zip(sides, (f"under {older:g}", f"{older:g} or more"), strict=True):
        if not (side & outcome.known).any():
            raise InputError(f"Nobody aged {words} answered {quote(outcome.name)}. Choose another --older.")
    young, old = (sample.weights[side].sum() for side in sides)
    results = []
    for share in (*shares, old / (young + old)):
        adjusted = raked(sample, Kinds(), {age: {f"<{older:g}": 1 - share, f"{older:g}+": share}})
        results.append(estimate_with(Resampler(adjusted, confidence=confidence), Kinds(), [variable], None, ()))
        results[-1].table.insert(2, "share_older", share)
    tables = [result.table[["variable", "level", "share_older", "estimate", "lower", "upper"]] for result in results]
    level = outcome.codes if outcome.levels else 0 * outcome.codes
    fewest = min(np.bincount(level[s & outcome.known], minlength=len(outcome.levels or "-")).min() for s in sides)
    settings = {"variable": outcome.name, "age": cells[age].name, "older": older, "confidence": confidence}
    return Result(
        method="age_bias",
        table=pd.concat(tables[:-1], ignore_index=True),
        details={"observed": tables[-1].assign(fewest=fewest)},
        notes=distinct(results[-1].notes),
        settings=sample.settings | settings | {"proportion": outcome.levels is not None},
    )
