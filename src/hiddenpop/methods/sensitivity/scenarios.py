"""The estimate of a trait under each assumed degree of differential recruitment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable, read_variable
from hiddenpop.errors import InputError, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tables import estimate_with
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import Sample, draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.sensitivity.correction import WIDEST_FACTOR, Correction
from hiddenpop.methods.sensitivity.options import FACTORS
from hiddenpop.methods.sensitivity.trait import trait_level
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
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

_BASIS = ["n", "denominator", "largest_weight"]
_LIMITS = ["estimate", "lower", "upper"]
_MOST_FACTORS = 99


@takes_study_settings
def sensitivity(
    survey: Survey,
    variable: str,
    *,
    level: str | None = None,
    factors: Sequence[float] = FACTORS.default,
    threshold: float | None = None,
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
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Estimate the share with a trait, supposing that people with it were more, or less, likely to be recruited.

    No interval allows for this, and a survey cannot show which factor is true. The other options are those of
    `estimate`, whose result is the row for a factor of 1.

    Parameters
    ----------
    variable, level
        The trait: a column, and the answer in it. By default that is yes or positive, or else the rarer of two.
    factors
        How many times as readily a recruiter brings in each contact with the trait as each contact without it.
    threshold
        A share on which a decision turns, as a fraction.

    Returns
    -------
    Result
        Its table has variable, level, group (the site; empty for the whole survey), factor, estimate, lower and
        upper. The detail "tipping" has each group's usual estimate and limits; to_lower, to_upper and to_threshold,
        the factors that would take the estimate there; and `fewest`, the respondents in its smaller cell.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> hp.sensitivity(survey, "hiv", factors=[0.5, 1, 2]).table[["factor", "estimate"]].round(2)
       factor  estimate
    0     0.5      0.20
    1     1.0      0.12
    2     2.0      0.07
    """
    factors = _checked(as_list(factors), threshold)
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    people = sample.people
    people.require_recruitment("`sensitivity`")
    refuse_identifying(people.cells, people.roles, variable)
    outcome = read_variable(people.cells, variable, sample.kinds)
    level = trait_level(people.cells, outcome, level)
    code = (outcome.levels or ()).index(level)
    resampler = Resampler(sample)
    usual, notes = _usual_estimates(resampler, outcome.name, level)
    correction = Correction(sample, outcome, code)

    scenarios = [
        pd.DataFrame(correction.corrected(usual[_LIMITS].to_numpy(), factor), usual.index, _LIMITS).assign(
            factor=factor
        )
        for factor in factors
    ]
    shown = usual.index[usual.estimate.notna()]
    table = pd.concat(scenarios).loc[shown].reset_index().assign(variable=outcome.name, level=level)

    targets = usual[["lower", "upper"]].assign(threshold=threshold or np.nan)
    crossings = correction.tipping_factors(usual.estimate.to_numpy(), targets.to_numpy())
    tipping = usual.join(pd.DataFrame(crossings, usual.index, "to_" + targets.columns))
    tipping = tipping.assign(fewest=_fewest(sample, outcome, code)).loc[shown].reset_index()
    notes += [_tipping_note(row, outcome.name, threshold) for _, row in tipping.iterrows() if not row.group]
    settings = {"variable": outcome.name, "level": level, "factors": factors, "threshold": threshold}
    return Result(
        method="sensitivity",
        table=table[["variable", "level", "group", "factor", *_LIMITS]],
        details={"tipping": tipping},
        notes=distinct(notes),
        settings=settings | {"site": people.roles.site} | sample.settings | resampler.settings,
        random_seed=resampler.random_seed,
    )


def _checked(factors: Sequence[float], threshold: float | None) -> list[float]:
    if not 0 < len(factors) <= _MOST_FACTORS or not all(1 / WIDEST_FACTOR <= f <= WIDEST_FACTOR for f in factors):
        raise InputError(
            f"{setting('factors')} must be up to {_MOST_FACTORS} numbers from {1 / WIDEST_FACTOR:g} to "
            f"{WIDEST_FACTOR}, such as 0.5,1,2."
        )
    if threshold is not None and not 0 < threshold < 1:
        raise InputError(
            f"{setting('threshold')} must be a fraction between 0 and 1, such as 0.1 for 10%, not {threshold}."
        )
    return sorted({float(factor) for factor in factors})


def _usual_estimates(resampler: Resampler, name: str, level: str) -> tuple[pd.DataFrame, list[Note]]:
    """A row for each site and one for the whole survey; NaN where `estimate` gives none."""
    sites = resampler.sample.people.sites
    results = [estimate_with(resampler, [name], sites.column, ())] if sites else []
    if sites is None or sites.sizes is not None:
        results.append(estimate_with(resampler, [name], None, ()))
    rows = pd.concat([result.table for result in results])
    rows = rows[rows.level == level].set_index("group")[[*_LIMITS, *_BASIS]]
    if rows.estimate.isna().all():
        raise InputError(f"There is no estimate of {quote(level)} in {quote(name)} to correct. See `estimate` for why.")
    # Without sites, the survey is its own one site, and the row of that site stays empty.
    groups = pd.Index([*(sites.names if sites else ["-"]), ""], name="group")
    return rows.reindex(groups), [note for result in results for note in result.notes]


def _fewest(sample: Sample, outcome: Variable, code: int) -> np.ndarray:
    """For each site and the whole survey: those with the trait or, if fewer, those with the commonest other answer."""
    sites, counted = sample.people.sites, sample.included & outcome.known
    counts = np.zeros((len(sites.names) if sites else 1, len(outcome.levels or ())), int)
    np.add.at(counts, (sites.of[counted] if sites else 0, outcome.codes[counted]), 1)
    counts = np.vstack([counts, counts.sum(axis=0)])
    return np.minimum(counts[:, code], np.delete(counts, code, axis=1).max(axis=1))


def tipping_sentence(row: pd.Series, threshold: float | None) -> str:
    """A row of the detail "tipping", in words."""
    sides = [
        f"{side} its usual interval if people with the trait were {extent} {factor:.2f} times as likely to be recruited"
        for side, extent, factor in (("below", "over", row.to_lower), ("above", "under", row.to_upper))
        if not np.isnan(factor)
    ]
    sentences = [f"The estimate would lie {', and '.join(sides)}."] if sides else []
    if threshold and np.isnan(row.to_threshold):
        sentences.append(f"No factor from {1 / WIDEST_FACTOR:g} to {WIDEST_FACTOR} takes it to {100 * threshold:g}%.")
    elif threshold:
        side, extent = ("fall below", "over") if row.estimate > threshold else ("rise above", "under")
        sentences.append(f"It would {side} {100 * threshold:g}% at a factor {extent} {row.to_threshold:.2f}.")
    return " ".join(sentences)


def _tipping_note(row: pd.Series, name: str, threshold: float | None) -> Note:
    """The figures can rest on a small cell, so they go in the detail."""
    summary = f"The survey cannot show how evenly people were recruited by {quote(name)}; each factor is an assumption."
    return Note(summary, tipping_sentence(row, threshold), kind="assumed-factors", subject=name)
