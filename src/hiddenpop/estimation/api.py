"""The public estimation functions: estimates, differences between groups, and weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import read_variable
from hiddenpop.errors import InputError, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tables import compare_with, estimate_with, stacked
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.estimation.weights.variable_weights import weigh
from hiddenpop.messages import setting
from hiddenpop.options.estimation import (
    BY_DESIGN,
    CONFIDENCE,
    DESIGN_EFFECT,
    INTERVAL,
    MISSING_DEGREE,
    OF_ONE_WEIGHT,
    RANDOM_SEED,
    REPLICATES,
    SEEDS,
)
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.denominators.among import read_denominator
from hiddenpop.survey.denominators.subgroups import breakdowns, by_columns
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey


@takes_study_settings
def estimate(
    survey: Survey,
    variables: str | Sequence[str],
    *,
    among: str | pd.Series | None = None,
    by: str | Sequence[str] | None = None,
    estimator: str | None = None,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    interval: str = INTERVAL.default,
    replicates: int = REPLICATES.default,
    confidence: float = CONFIDENCE.default,
    design_effect: float = DESIGN_EFFECT.default,
    random_seed: int = RANDOM_SEED.default,
    quantiles: Sequence[float] = (),
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Estimate population proportions, means and quantiles, with intervals.

    The estimators assume that people recruit at random among their contacts, that ties are mutual,
    and that network sizes are reported truly. `diagnose` checks what can be checked.

    Parameters
    ----------
    survey
        From `read_survey`.
    variables
        A column or several. Text, and whole numbers with up to ten values, are categories.
        A select-multiple question gives a row for each option, as its level; these shares need not sum to one.
    among
        The denominator, as a condition: "hiv == 'positive'". Weights and links are those of the whole survey.
    by
        A column of subgroups, or several to cross. A survey of several sites is also estimated site by site, and
        by subgroup within each; with the sites' sizes, it is pooled in rows with an empty group.
    estimator
        "rds1", "rds1-smoothed", "rds2", "ss" or "hcg". By default "ss" (Gile 2011) if a
        `population_size` is given, else "rds2" (Volz and Heckathorn 2008).
    seeds
        "keep", as R's RDS does, or "drop".
    missing_degree
        For a missing or zero network size: "mean" (the RDS-II weighted mean), "max" (R's rule) or "drop".
    cap_weights
        The most that a weight may be, as a multiple of the mean weight in its site, such as 5. By default, no cap.
    visibility
        Allow for misreported network sizes, by replacing each with the person's visibility under SS-PSE's model.
    interval
        "auto" (the best we have, now "correlation"); the bootstraps "tree", "salganik", "gile" and
        "neighbourhood"; "design-effect"; or "none". For venues and clusters, "auto" is "jackknife", and there are
        also "linearised", as in R's survey package, and "bootstrap".
    replicates, confidence, random_seed
        The bootstrap's size, the intervals' level, and the seed that makes a run repeatable.
    design_effect
        For `interval="design-effect"`, and wherever a bootstrap degenerates.
    quantiles
        Fractions, such as [0.25, 0.5, 0.75], estimated for each number as levels "p25", "p50" and "p75".
    numeric, categorical, bins
        Columns to treat as numbers or as categories, and cut points: `bins={"age": [25, 35]}`.
    rake
        Known shares of the population to adjust the weights to: `rake={"age": {"18-24": 0.3, "25+": 0.7}}`.

    Returns
    -------
    Result
        Its table has the columns variable, level, group, n, raw, estimate, se, lower, upper,
        design_effect, estimator, interval, denominator (the respondents whom the row rests on), among (who
        they are), by (what its group is of) and largest_weight (one respondent's share, at most).
        Proportions are fractions; a mean's level is empty.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> frame = hp.demo_data()
    >>> result = hp.estimate(hp.read_survey(frame), "hiv", among=frame.age >= 25)
    >>> result.table[["level", "estimate", "lower", "upper"]].round(2)
          level  estimate  lower  upper
    0  negative      0.83   0.76   0.88
    1  positive      0.17   0.12   0.24
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    resampler = Resampler(sample)
    denominator = read_denominator(sample.people, sample.included, among) if among else None
    wanted, notes = breakdowns(sample.people, by), []
    if (columns := by_columns(sample.people.cells, by)) and wanted != [columns]:
        wanted = [columns, *(other for other in wanted if other != columns)]
        notes.append(
            Note(
                f"The subgroups of {setting('by')} span all the sites. The rows after them give each site.",
                kind="subgroups-span-sites",
            )
        )
    results = [
        estimate_with(resampler, as_list(variables), breakdown, as_list(quantiles), denominator) for breakdown in wanted
    ]
    notes = [*(note for result in results for note in result.notes), *notes]
    return replace(results[0], table=stacked([result.table for result in results]), notes=distinct(notes))


@takes_study_settings
def compare(
    survey: Survey,
    variables: str | Sequence[str],
    *,
    by: str | Sequence[str],
    among: str | pd.Series | None = None,
    reference: str | None = None,
    estimator: str | None = None,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    interval: str = INTERVAL.default,
    replicates: int = REPLICATES.default,
    confidence: float = CONFIDENCE.default,
    design_effect: float = DESIGN_EFFECT.default,
    random_seed: int = RANDOM_SEED.default,
    quantiles: Sequence[float] = (),
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Estimate how each subgroup of `by` differs from the `reference` subgroup, with intervals.

    The reference is the largest subgroup unless named. The other options are those of `estimate`.

    Returns
    -------
    Result
        Its table has the columns variable, level, group, reference, difference, se, lower, upper,
        estimator, interval, denominator, reference_denominator and among.
        A difference is the group's estimate minus the reference's.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> result = hp.compare(survey, "hiv", by="tested", reference="no")
    >>> result.table[["level", "group", "difference"]].round(2)
          level group  difference
    0  negative   yes        0.03
    1  positive   yes       -0.03
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    resampler = Resampler(sample)
    denominator = read_denominator(sample.people, sample.included, among) if among else None
    return compare_with(resampler, as_list(variables), by, reference, as_list(quantiles), denominator)


@takes_study_settings
def weights(
    survey: Survey,
    variable: str | None = None,
    *,
    estimator: str | None = None,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Each respondent's survey weight, for use in other software.

    RDS-I and HCG weigh each `variable` differently, so they need one. The other options are those
    of `estimate`. A weighted mean reproduces its estimate, but not its interval.

    Returns
    -------
    Result
        Its table has the columns id, recruiter, seed, wave, degree (as used) and weight, in the
        file's order, and with the index of the DataFrame that the survey was read from.
        Weights sum to the population size if it is given, and else average 1 over
        those who count; those of venues and clusters keep their own scale. Those left out have weight 0.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> frame = hp.demo_data()
    >>> frame["weight"] = hp.weights(hp.read_survey(frame)).table.weight
    >>> print(round(frame.weight.mean(), 2))
    1.0
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    people, values, notes = sample.people, sample.weights, sample.notes
    outcome = None if variable is None else read_variable(people.cells, variable, sample.kinds)
    if sample.estimator not in OF_ONE_WEIGHT:
        if outcome is None:
            raise InputError(f"{sample.estimator} weights differ from variable to variable. Name the variable.")
        weighting = weigh(sample, outcome)
        values, notes = weighting.weights(), notes + weighting.notes
    if not values.sum() > 0:
        raise InputError(
            f"{sample.estimator} gives no weights for {quote(variable)}. Use {setting('estimator', 'rds2')}."
        )
    not_shown = sample.population_weights[~sample.included].sum()  # of those whom only the sites' sizes count
    total = values.sum() if sample.estimator == BY_DESIGN else np.count_nonzero(values)
    scaled = values / (values.sum() + not_shown) * (sample.population_size or total)
    table = survey.table[["id", "recruiter", "seed", "wave"]].assign(
        degree=np.where(sample.included & people.recruited, sample.degree, people.degree)[people.file_order],
        weight=scaled[people.file_order],
    )
    table.attrs = {}
    table = table if survey._index is None else table.set_axis(survey._index)
    return Result(method="weights", table=table, notes=notes, settings={"variable": variable} | sample.settings)
