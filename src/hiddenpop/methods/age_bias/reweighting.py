"""How an estimate depends on the population's share of older people, which surveys tend to miss (Johnson 2018)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable, read_number, read_variable
from hiddenpop.errors import InputError, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tables import estimate_with
from hiddenpop.estimation.weights.sample import draw_sample, raked
from hiddenpop.messages import setting
from hiddenpop.methods.age_bias.options import AGE, OLDER, SHARES
from hiddenpop.options.estimation import CONFIDENCE, MISSING_DEGREE, SEEDS
from hiddenpop.results import Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.meanings.ages import require_years
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

_COLUMNS = ["variable", "level", "share_older", "estimate", "lower", "upper", "n", "denominator", "largest_weight"]


@takes_study_settings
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

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> table = hp.age_bias(survey, "hiv", shares=[0.4, 0.6]).table
    >>> table.query("level == 'positive'")[["share_older", "estimate"]].round(2)
       share_older  estimate
    1          0.4      0.13
    3          0.6      0.14
    """
    shares = sorted(as_list(shares))
    if not 0 < len(shares) < 100 or not all(0 < share < 1 for share in shares):
        raise InputError(f"{setting('shares')} must be up to 99 fractions between 0 and 1, such as 0.4,0.6,0.8.")
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    cells = sample.people.cells
    refuse_identifying(cells, sample.people.roles, variable)
    if age == AGE.default:
        age = sample.people.meanings.stands_for(age, declared_only=True) or age
    require_years(cells, age)
    ages = read_number(cells, age).values
    outcome = read_variable(cells, variable, sample.kinds)
    age_groups = [sample.included & (ages < older), sample.included & (ages >= older)]
    answered = [group & outcome.known for group in age_groups]
    for people, words in zip(answered, (f"under {older:g}", f"{older:g} or more"), strict=True):
        if not people.any():
            raise InputError(f"Nobody aged {words} answered {quote(outcome.name)}. Choose another {setting('older')}.")

    def estimate_at(share: float) -> Result:
        adjusted = raked(sample, {age: {f"<{older:g}": 1 - share, f"{older:g}+": share}})
        result = estimate_with(Resampler(adjusted), [variable], None, ())
        return replace(result, table=result.table.assign(share_older=share)[_COLUMNS])

    assumed = [estimate_at(share).table for share in shares]
    young, old = (sample.weights[group].sum() for group in age_groups)
    observed = estimate_at(old / (young + old))
    fewest = min(_smallest_cell(outcome, people) for people in answered)
    smaller_group = min(people.sum() for people in answered)
    settings = {"variable": outcome.name, "age": cells[age].name, "older": older, "confidence": confidence}
    return Result(
        method="age_bias",
        table=pd.concat(assumed, ignore_index=True),
        details={"observed": observed.table.assign(fewest=fewest, smaller_group=smaller_group)},
        notes=distinct(observed.notes),
        settings=sample.settings | settings | {"proportion": outcome.levels is not None},
    )


def _smallest_cell(outcome: Variable, people: np.ndarray) -> int:
    """How many of these people gave the rarest answer; for a number, all of them."""
    if outcome.levels is None:
        return int(people.sum())
    return int(np.bincount(outcome.codes[people], minlength=len(outcome.levels)).min())
