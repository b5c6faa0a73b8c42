"""The public estimation functions: estimates, differences between groups, and weights."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, Problems, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tabulate import Tabulation
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.estimation.weights.variable_weights import weigh
from hiddenpop.options.estimation import (
    CONFIDENCE,
    DESIGN_EFFECT,
    INTERVAL,
    MISSING_DEGREE,
    RANDOM_SEED,
    REPLICATES,
    SEEDS,
)
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.multiple import CHOSEN, read_variables
from hiddenpop.survey.survey import Survey
from hiddenpop.survey.variables import Variable, find_level, read_subgroups, read_variable

_MOST_QUANTILES = 99


def estimate(
    survey: Survey,
    variables: str | Sequence[str],
    *,
    by: str | None = None,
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
    by
        A column of subgroups. Weights and links are those of the whole survey. A survey of several sites is
        by default estimated site by site, and then pooled in rows with an empty group.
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
        "neighbourhood"; "design-effect"; or "none".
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
        design_effect, estimator and interval. Proportions are fractions; a mean's level is empty.
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    resampler = Resampler(sample)
    names, shares, sites = as_list(variables), as_list(quantiles), sample.people.sites
    if sites is None or by is not None:
        result = estimate_with(resampler, names, by, shares)
        spanning = Note("The subgroups of --by span all the sites.")
        return replace(result, notes=(*result.notes, spanning)) if sites and by != sites.column else result
    each = estimate_with(resampler, names, sites.column, shares)
    if sites.sizes is None:
        return each
    pooled = estimate_with(resampler, names, None, shares)
    table = pd.concat([each.table, pooled.table], ignore_index=True)
    return replace(each, table=table, notes=distinct([*each.notes, *pooled.notes]))


def compare(
    survey: Survey,
    variables: str | Sequence[str],
    *,
    by: str,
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
        estimator and interval. A difference is the group's estimate minus the reference's.
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    resampler = Resampler(sample)
    return compare_with(resampler, as_list(variables), by, reference, as_list(quantiles))


def estimate_with(resampler: Resampler, names: Sequence[str], by: str | None, quantiles: Sequence[float]) -> Result:
    subgroups = None if by is None else read_subgroups(resampler.sample.people.cells, by, resampler.sample.kinds)
    return _tabulate("estimate", resampler, names, subgroups, quantiles, Tabulation.estimates)


def compare_with(
    resampler: Resampler, names: Sequence[str], by: str, reference: str | None, quantiles: Sequence[float]
) -> Result:
    subgroups = read_subgroups(resampler.sample.people.cells, by, resampler.sample.kinds)
    chosen = reference_level(subgroups, reference, resampler.sample.included)
    return _tabulate(
        "compare", resampler, names, subgroups, quantiles, lambda part: part.differences(chosen), reference=chosen
    )


def reference_level(variable: Variable, wanted: object, included: np.ndarray) -> str:
    """The level asked for or else the commonest; of equally common ones, the first to be recruited."""
    levels = variable.levels or ()
    if wanted is None:
        codes = variable.codes[included & variable.known]
        return levels[codes[np.argmax(np.bincount(codes)[codes])] if len(codes) else 0]
    return find_level(variable.name, levels, wanted)


def _tabulate(
    method: str,
    resampler: Resampler,
    names: Sequence[str],
    by: Variable | None,
    quantiles: Sequence[float],
    rows: Callable[[Tabulation], pd.DataFrame],
    **settings: object,
) -> Result:
    sample = resampler.sample
    if not names:
        raise InputError("Name at least one variable.")
    if len(quantiles) > _MOST_QUANTILES or not all(0 < share < 1 for share in quantiles):
        raise InputError(
            f"--quantiles must be up to {_MOST_QUANTILES} fractions between 0 and 1, such as 0.25,0.5,0.75."
        )
    quantiles = sorted({float(share) for share in quantiles})
    problems = Problems()
    frames, notes, proportions = {}, list(sample.notes), []
    among: dict[str, str] = {}
    multiple: dict[str, dict[str, int]] = {}  # how many in each subgroup answered each select-multiple question
    for name in names:
        with problems.gather():
            variables = read_variables(sample.people.cells, name, sample.kinds)
            tables = []
            for variable in variables:
                part = Tabulation(resampler, variable, by, quantiles)
                tables.append(rows(part))
                notes += part.notes
            if part.variable.option:
                frames[part.variable.name] = _option_rows(variables, tables)
                answered = np.rint(part.answers[:, 0]).astype(int).tolist()
                multiple[part.variable.name] = dict(zip(part.subgroups, answered, strict=True))
            else:
                frames[part.variable.name] = tables[0]
            among[part.variable.name] = part.among
            if part.variable.levels is not None:
                proportions.append(part.variable.name)
    problems.raise_any()
    settings |= {"variables": list(frames), "by": by and by.name, "quantiles": quantiles, "among": among}
    return Result(
        method=method,
        table=pd.concat(frames.values(), ignore_index=True),
        notes=distinct(notes),
        settings=settings
        | sample.settings
        | resampler.settings
        | sample.kinds.settings()
        | {"proportions": proportions, "multiple": multiple},
        random_seed=resampler.random_seed,
    )


def _option_rows(options: Sequence[Variable], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """From each option's yes and no, the yes, under the option's name. Rows go subgroup by subgroup."""
    chosen = [
        table[table.level == CHOSEN].assign(level=variable.option).reset_index(drop=True)
        for variable, table in zip(options, tables, strict=True)
    ]
    return pd.concat(chosen).sort_index(kind="stable")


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
        file's order. Weights sum to the population size if it is given, and else average 1 over
        those who count. Those left out have weight 0.
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    people, values, notes = sample.people, sample.weights, sample.notes
    outcome = None if variable is None else read_variable(people.cells, variable, sample.kinds)
    if sample.estimator not in ("rds2", "ss"):
        if outcome is None:
            raise InputError(f"{sample.estimator} weights differ from variable to variable. Name the variable.")
        weighting = weigh(sample, outcome)
        values, notes = weighting.weights(), notes + weighting.notes
    if not values.sum() > 0:
        raise InputError(f"{sample.estimator} gives no weights for {quote(variable)}. Use --estimator rds2.")
    scaled = values / values.sum() * (sample.population_size or np.count_nonzero(values))
    table = survey.table[["id", "recruiter", "seed", "wave"]].assign(
        degree=np.where(sample.included, sample.degree, people.degree)[people.file_order],
        weight=scaled[people.file_order],
    )
    return Result(method="weights", table=table, notes=notes, settings={"variable": variable} | sample.settings)
