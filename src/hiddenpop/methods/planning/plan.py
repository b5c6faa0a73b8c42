"""Try a survey's design on a network before fieldwork."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, Problems, require_whole
from hiddenpop.estimation.intervals.correlation.effective_size import effective_sizes
from hiddenpop.estimation.intervals.correlation.few_cases import blended_size, weight_of_fit
from hiddenpop.estimation.intervals.formulas import few_case_limits
from hiddenpop.estimation.intervals.resampler import check_confidence
from hiddenpop.messages import setting
from hiddenpop.methods.planning.networks import generated_population, read_population
from hiddenpop.methods.planning.options import (
    COUPONS,
    HOMOPHILY,
    MEAN_DEGREE,
    POPULATION_SIZE,
    PRECISION,
    PREVALENCE,
    RESPONSE,
    RUNS,
    SAMPLE_SIZE,
    SEEDS,
)
from hiddenpop.methods.planning.simulation import Network, as_forest, recruit
from hiddenpop.options.estimation import CONFIDENCE, RANDOM_SEED
from hiddenpop.results import Note, Result
from hiddenpop.uncertainty.streams import check_seed, stream

_MOST_SAMPLE, _MOST_RESPONDENTS = 20_000, 50_000_000  # in one survey, and in all
_WITH_INTERVALS, _FOR_EACH_SIZE = 300, 40


def plan(
    network: Any = None,
    *,
    people: Any = None,
    trait: str | None = None,
    population_size: int = POPULATION_SIZE.default,
    mean_degree: float = MEAN_DEGREE.default,
    homophily: float = HOMOPHILY.default,
    prevalence: float = PREVALENCE.default,
    sample_size: int = SAMPLE_SIZE.default,
    seeds: int = SEEDS.default,
    coupons: int = COUPONS.default,
    response: float = RESPONSE.default,
    precision: float = PRECISION.default,
    runs: int = RUNS.default,
    confidence: float = CONFIDENCE.default,
    random_seed: int = RANDOM_SEED.default,
) -> Result:
    """Simulate many surveys of one design, and estimate a prevalence in each with RDS-II.

    Parameters
    ----------
    network, people, trait
        Your own network: a file or DataFrame whose first two columns are ties; one whose first column is people's
        ids; and a condition on it, such as "hiv == 'positive'". Without those two, the trait falls at random.
    population_size, mean_degree, homophily, prevalence
        Otherwise a network is generated. Homophily is the share of ties
        that are reserved for people of the same status.
    sample_size, seeds, coupons, response
        The design. Response is the chance that one coupon brings a respondent.
    precision
        The wanted half-width of the interval: 0.05 is five points either way.
    runs
        How many surveys to simulate.

    Returns
    -------
    Result
        Its table has statistic, value and, for what varies between surveys, lower and upper: the middle
        90%. The detail "sizes" gives the typical half-width at other sample sizes.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> table = hp.plan(prevalence=0.2, sample_size=300, runs=50).table
    >>> table.columns.tolist()
    ['statistic', 'value', 'lower', 'upper']
    """
    problems, rng = Problems(), stream(check_seed(random_seed), "plan")
    with problems.gather():
        sample_size = require_whole(setting("sample_size"), sample_size, 10, _MOST_SAMPLE)
        seeds = require_whole(setting("seeds"), seeds, 1, sample_size)
        runs = require_whole(setting("runs"), runs, 10, min(100_000, _MOST_RESPONDENTS // sample_size))
    with problems.gather():
        coupons, confidence = require_whole(setting("coupons"), coupons, 1, 20), check_confidence(confidence)
    for key, value, most in (
        ("response", response, 1),
        ("precision", precision, 0.5),
        ("prevalence", prevalence, 0.999),
    ):
        if not 0 < value <= most:
            problems.add(f"{setting(key)} must be a fraction above 0 and at most {most:g}, not {value:g}.")
    if network is None and (people is not None or trait):
        problems.add(
            f"{setting('people')} and {setting('trait')} describe your own {setting('network')}, which is missing."
        )
    untouched = (POPULATION_SIZE.default, MEAN_DEGREE.default, HOMOPHILY.default)
    if network is not None and (population_size, mean_degree, homophily) != untouched:
        problems.add(
            f"A {setting('network')} has its own size and ties. Leave out {setting('population_size')}, "
            f"{setting('mean_degree')} and {setting('homophily')}."
        )
    problems.raise_any()
    if network is None:
        ties, has, notes = generated_population(population_size, mean_degree, homophily, prevalence, rng)
    else:
        ties, has, notes = read_population(network, people, trait, prevalence, rng)
    if sample_size > (reachable := int(np.count_nonzero(ties.degree))):
        raise InputError(f"{setting('sample_size')} is {sample_size:,}, but only {reachable:,} people have any ties.")
    if not 0 < (truth := has[ties.degree > 0].mean()) < 1:
        raise InputError("Everyone in the network has the trait, or nobody has, so there is nothing to estimate.")
    chances = [math.comb(coupons, k) * response**k * (1 - response) ** (coupons - k) for k in range(coupons + 1)]

    def surveys(n: int, number: int) -> pd.DataFrame:
        drawn = (recruit(ties, n, seeds, chances, rng) for _ in range(number))
        return pd.DataFrame(
            [_measure(ties, has, *one, confidence, run < _WITH_INTERVALS) for run, one in enumerate(drawn)]
        )

    found = surveys(sample_size, runs)
    found["half_width"] = (found.upper - found.lower) / 2
    sizes = _precision_curve(
        surveys, sample_size, found.half_width.median(), precision, min(reachable // 2, _MOST_SAMPLE)
    )
    with_limits = found.dropna()
    died = (found.seeds > seeds).mean()
    needed = _size_needed(sizes, precision)
    rows = [
        ("prevalence", truth),
        ("chance_of_dying_out", died),
        *((name, *found[name].quantile([0.5, 0.05, 0.95])) for name in ("seeds", "waves", "estimate", "half_width")),
        ("bias", found.estimate.mean() - truth),
        ("design_effect", found.estimate.var() / (truth * (1 - truth) / sample_size)),
        ("coverage", ((with_limits.lower <= truth) & (truth <= with_limits.upper)).mean()),
        ("sample_size_needed", needed),
    ]
    if sample_size > reachable / 4:
        summary = (
            "With so much of the population sampled, RDS-II is biased and wide. Analyse it with "
            f"{setting('population_size')}."
        )
        notes.append(Note(summary, warning=True, kind="large-fraction"))
    if died > 0.1:
        summary = f"Recruitment died out in {died:.0%} of surveys, and went on only with new seeds. Plan for more."
        notes.append(Note(summary, warning=True, kind="died-out"))
    if math.isnan(needed):
        summary = (
            f"Not even {sizes.sample_size.max():,} respondents give that precision; larger samples were not tried."
        )
        notes.append(Note(summary, warning=True, kind="precision-unreached"))
    notes.append(
        Note(
            "The plan's surveys are simulated, with random recruitment and true network sizes. "
            "Expect a real one to be less precise.",
            kind="simulated",
        )
    )
    settings = {
        "population_size": reachable,
        "generated": network is None,
        "mean_degree": ties.degree.sum() / reachable,
        "homophily": homophily if network is None else None,
        "sample_size": sample_size,
        "seeds": seeds,
        "coupons": coupons,
        "response": response,
        "precision": precision,
        "runs": runs,
        "confidence": confidence,
    }
    return Result(
        method="plan",
        table=pd.DataFrame(dict(zip(("statistic", "value", "lower", "upper"), row, strict=False)) for row in rows),
        details={"sizes": sizes},
        notes=tuple(notes),
        settings=settings,
        random_seed=random_seed,
    )


def _measure(
    ties: Network, has: np.ndarray, people: np.ndarray, recruiter: np.ndarray, confidence: float, interval: bool
) -> dict[str, float]:
    people, forest = as_forest(people, recruiter)
    weights = 1 / ties.degree[people]
    weights /= weights.sum()
    share = weights @ has[people]
    found = {"seeds": forest.seeds, "waves": forest.wave[-1], "estimate": share}
    if interval:
        residuals = has[people] - share
        uneven = weights**2 @ residuals**2 / max(weights @ residuals**2 * (weights @ weights), 1e-300)
        fitted = effective_sizes(forest, residuals[:, None], weights[:, None], confidence)[0]
        omega = weight_of_fit(forest, has[people, None] == 1, weights > 0)
        size = blended_size(fitted, 1 / (weights @ weights), omega) / max(uneven, 1)
        _, found["lower"], found["upper"] = few_case_limits(np.array([share]), size, confidence, omega)[0]
    return found


def _precision_curve(
    surveys: Callable[[int, int], pd.DataFrame], n: int, half_width: float, precision: float, most: int
) -> pd.DataFrame:
    """Halve and double the sample until the wanted precision is bracketed."""
    widths, least = {n: half_width}, 30
    while True:
        if min(widths) > least and (len(widths) == 1 or widths[min(widths)] < precision):
            n = max(min(widths) // 2, least)
        elif max(widths) < most and (len(widths) == 2 or widths[max(widths)] > precision):
            n = min(2 * max(widths), most)
        else:
            return pd.DataFrame(sorted(widths.items()), columns=["sample_size", "half_width"])
        found = surveys(n, _FOR_EACH_SIZE)
        widths[n] = (found.upper - found.lower).median() / 2


def _size_needed(sizes: pd.DataFrame, precision: float) -> float:
    """Interpolated in logs, and rounded up to ten. NaN if no size that was tried is enough."""
    logs = np.interp(-np.log(precision), -np.log(sizes.half_width.cummin()), np.log(sizes.sample_size), right=np.nan)
    return float(np.ceil(np.exp(logs) / 10 - 1e-9) * 10)
