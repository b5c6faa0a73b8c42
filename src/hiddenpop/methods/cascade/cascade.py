"""The public function: the cascade as reported and as adjusted, and the numbers of people that it implies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.shares import estimate_share, read_breakdowns
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.methods.cascade.checks import Checks
from hiddenpop.methods.cascade.numbers import numbers_of_people
from hiddenpop.methods.cascade.options import ADJUST_BELOW, THRESHOLD, UNANSWERED
from hiddenpop.methods.cascade.reading import read_cascade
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
    Someone who reports treatment is aware. The arguments from `by` onwards are those of `estimate`. For any other
    infection, see `infection`.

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
    resampler, people, checks = Resampler(sample), sample.people, Checks(sample.people)
    resampler.expect(_STEPS)
    for name in by_columns(people.cells, by):
        refuse_identifying(people.cells, people.roles, name)
    splits = read_breakdowns(resampler, by)
    reading = read_cascade(sample, locals(), checks)
    meant, reported = reading.meant, reading.versions[0]
    sizes = read_sizes(size, sample, checks)
    table = Steps(resampler, splits, checks).table(reading.versions, reading.suppressed)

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
        **({"not_hiv": True} if reading.is_another_infection else {}),
    }
    return Result(
        method="cascade",
        table=table,
        details=details,
        notes=distinct([*sample.notes, *checks.notes]),
        settings=sample.settings | resampler.settings | settings,
        random_seed=resampler.random_seed,
        _logs=(sample.log,),
    )
