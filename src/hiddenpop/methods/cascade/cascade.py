"""The public function: the cascade as reported and as adjusted, and the numbers of people that it implies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf

import numpy as np

from hiddenpop.errors import InputError
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.shares import estimate_share, read_breakdowns
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.cascade import blood
from hiddenpop.methods.cascade.answers import read_answers
from hiddenpop.methods.cascade.checks import Checks
from hiddenpop.methods.cascade.numbers import numbers_of_people
from hiddenpop.methods.cascade.options import ADJUST_BELOW, CASCADE, THRESHOLD, UNANSWERED
from hiddenpop.methods.cascade.sizes import Size, read_sizes
from hiddenpop.methods.cascade.steps import Steps
from hiddenpop.options.estimation import (
    CONFIDENCE,
    DESIGN_EFFECT,
    INTERVAL,
    MISSING_DEGREE,
    RANDOM_SEED,
    REPLICATES,
    SEEDS,
)
from hiddenpop.results import Result, distinct
from hiddenpop.survey.denominators.subgroups import by_columns
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

_STEPS = 3


@takes_study_settings
def cascade(
    survey: Survey,
    *,
    positive: str | None = None,
    aware: str | None = None,
    treated: str | None = None,
    viral_load: str | None = None,
    suppressed: str | None = None,
    threshold: float = THRESHOLD.default,
    adjust_below: float = ADJUST_BELOW.default,
    drug_detected: str | None = None,
    unanswered: str = UNANSWERED.default,
    size: Size | None = None,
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
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Estimate the shares of people with HIV who are aware of it, treated, and virally suppressed.

    A conditional step is among those at the step before, and an unconditional one among everyone with HIV. Someone
    who skipped the question on awareness is not aware, and someone who skipped that on treatment is not treated.
    Someone who reports treatment is aware. The arguments from `by` onwards are those of `estimate`.

    Parameters
    ----------
    positive, aware, treated
        Conditions: who tested positive, who says that they have HIV, and who says that they are on treatment.
        By default these, and the laboratory's results, are the survey's meanings.
    viral_load
        A column of copies/mL, which may hold bounds such as TND and <40. Without it there are two steps.
    suppressed
        A condition, where the laboratory gives only a yes or no.
    threshold
        A viral load below it is suppressed.
    adjust_below
        In the adjusted cascade, a viral load below it makes someone aware and treated. With 0, none does.
    drug_detected
        A condition: whose blood shows antiretrovirals. In the adjusted cascade they are aware and treated.
    unanswered
        Whether someone who was asked, and gave no answer, is "missing" or counts as "no".
    size
        The population's (size, lower, upper) at the same `confidence`; a mapping of these by site; or the result
        of `size`. It gives numbers of people, and does not change the weights.

    Returns
    -------
    Result
        Its table has step, basis, adjusted, group, numerator, denominator, estimate, lower, upper, se, design_effect,
        among, by and largest_weight. The detail "prevalence" is that of HIV, and
        "checks" counts skips, contradictions and missing results. With a
        `size`, "numbers" has the people living with HIV, undiagnosed, untreated and unsuppressed.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> conditions = {"aware": "self_status == 'positive'", "treated": "on_art == 'yes'"}
    >>> result = hp.cascade(survey, positive="hiv == 'positive'", **conditions, viral_load="viral_load")
    >>> result.table[["step", "estimate"]].head(3).round(2)
             step  estimate
    0       aware      0.20
    1     treated      0.78
    2  suppressed      0.68
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    if not 0 <= adjust_below < inf:
        raise InputError(
            f"{setting('adjust_below')} must be a viral load such as 200, or 0 for none, not {adjust_below:g}."
        )
    resampler, people, checks = Resampler(sample), sample.people, Checks(sample.people)
    resampler.expect(_STEPS)
    for name in by_columns(people.cells, by):
        refuse_identifying(people.cells, people.roles, name)
    splits = read_breakdowns(resampler, by)
    given = locals()
    meant = people.meanings.arguments(CASCADE.meanings, given, ("positive", "aware", "treated"))
    meant |= blood.suppression_source(people, meant, given)
    viral_load, drug_detected = meant["viral_load"], meant["drug_detected"]
    reported = read_answers(sample, meant["positive"], meant["aware"], meant["treated"], unanswered, checks)
    sizes = read_sizes(size, sample, checks)

    is_suppressed, evidence = None, []
    if viral_load:
        loads = blood.read_loads(people.cells, viral_load, reported.with_hiv, threshold, adjust_below, checks)
        is_suppressed = blood.suppression(loads, threshold, reported, checks)
        if adjust_below:
            evidence.append(blood.low_viral_load(loads, adjust_below, reported, checks))
    if meant["suppressed"]:
        is_suppressed = blood.said_suppressed(sample, meant["suppressed"], reported, checks)
    if drug_detected:
        evidence.append(blood.drug_found(people.cells, drug_detected, reported, checks))
    versions = [reported, blood.adjusted(reported, np.any(evidence, axis=0), checks)] if evidence else [reported]
    table = Steps(resampler, splits, checks).table(versions, is_suppressed)

    site = people.sites.column if people.sites else ""
    whole_places = [split for split in splits if split is None or split.name == site]
    prevalence, notes = estimate_share(resampler, "HIV prevalence", reported.positive, None, whole_places)
    details = {"checks": checks.table(), "prevalence": prevalence}
    if sizes:
        checks.notes += notes
        site_names = people.sites.names if people.sites else ()
        details["numbers"] = numbers_of_people(table[table.by.isin(["", site])], prevalence, sizes, site_names)
    settings = {
        **meant,
        "threshold": threshold,
        "adjust_below": adjust_below,
        "unanswered": unanswered,
        "size": sizes,
        "by": by_columns(people.cells, by),
        "site": site,
    }
    return Result(
        method="cascade",
        table=table,
        details=details,
        notes=distinct([*sample.notes, *checks.notes]),
        settings=sample.settings | resampler.settings | settings,
        random_seed=resampler.random_seed,
    )
