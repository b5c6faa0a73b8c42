"""The public function: yearly HIV incidence, by site, by subgroup and pooled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import pandas as pd

from hiddenpop.errors import require_choice
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.scope import EVERYONE, OWN_RULES
from hiddenpop.estimation.shares import read_breakdowns
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.incidence.assay import Assay
from hiddenpop.methods.incidence.groups import Groups
from hiddenpop.methods.incidence.options import FRR_RSE, INCIDENCE, MDRI_RSE, THRESHOLD, TIME_CUTOFF, UNCONFIRMED
from hiddenpop.methods.incidence.recency import Classifier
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
from hiddenpop.survey.denominators.among import read_denominator
from hiddenpop.survey.denominators.subgroups import by_columns
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

_NO_VIRAL_LOAD = Note(
    f"No {setting('viral_load')} was given. People on treatment often look recent to an assay, so incidence is "
    f"overestimated unless {setting('recent')} already leaves them out, or {setting('frr')} allows for them.",
    warning=True,
    kind="no-viral-load",
)


@takes_study_settings
def incidence(
    survey: Survey,
    *,
    positive: str | None = None,
    recent: str | None = None,
    mdri: float,
    frr: float,
    mdri_rse: float = MDRI_RSE.default,
    frr_rse: float = FRR_RSE.default,
    time_cutoff: float = TIME_CUTOFF.default,
    viral_load: str | None = None,
    threshold: float = THRESHOLD.default,
    drug_detected: str | None = None,
    unconfirmed: str = UNCONFIRMED.default,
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
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Estimate new HIV infections per person-year without HIV, from an assay for recent infection.

    The interval carries the survey's design effect and the assay's stated errors, and never goes below zero.
    The arguments from `among` onwards are those of `estimate`.

    Parameters
    ----------
    positive, recent
        Conditions: who tested positive for HIV, and whom the assay calls recent. By default these, and the
        laboratory's other results, are the survey's meanings.
    mdri, frr
        The mean duration of recent infection in days, and the false-recent rate as a fraction. Both must describe
        the assay together with the rules below.
    mdri_rse, frr_rse
        Their standard errors, as fractions of them. With 0, they are taken as exact.
    time_cutoff
        The days since infection after which a recent result is false.
    viral_load, threshold
        A column of copies/mL, which may hold bounds such as TND and <40. Nobody below `threshold` is recent.
    drug_detected
        A condition: whose blood shows antiretrovirals. They are not recent.
    unconfirmed
        Whether someone who is recent by the assay, but lacks one of those results, is "recent" or "long-term".

    Returns
    -------
    Result
        Its table has group, estimate, lower and upper, as fractions a year; the counts tested, positive,
        tested_for_recency and recent; then se, prevalence, recent_share, prevalence_design_effect,
        recent_design_effect, among, by and largest_weight. The detail "checks" counts the people whom each rule
        reclassified, and missing results.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> assay = {"mdri": 130, "mdri_rse": 0.05, "frr": 0.002, "frr_rse": 0.25, "viral_load": "viral_load"}
    >>> result = hp.incidence(survey, positive="hiv == 'positive'", recent="recency == 'recent'", **assay)
    >>> result.table.estimate.round(3).tolist()
    [0.028]
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    assay = Assay(mdri, frr, time_cutoff, mdri_rse, frr_rse)
    assay.check()
    require_choice(UNCONFIRMED.slot, unconfirmed, UNCONFIRMED.choices)
    resampler, people = Resampler(sample), sample.people
    for name in by_columns(people.cells, by):
        refuse_identifying(people.cells, people.roles, name)
    notes, eligible = [*sample.notes, *assay.notes()], sample.included
    if among:
        denominator = read_denominator(people, sample.included, among)
        eligible = denominator.member
        notes += denominator.notes

    meant = people.meanings.arguments(INCIDENCE.meanings, locals(), ("positive", "recent"))
    viral_load, drug_detected = meant["viral_load"], meant["drug_detected"]
    classifier = Classifier(people, eligible, meant["positive"], meant["recent"])
    if viral_load:
        classifier.apply_viral_load(viral_load, threshold)
    else:
        notes.append(_NO_VIRAL_LOAD)
    if drug_detected:
        classifier.apply_drug_test(drug_detected)
    groups = Groups(resampler, read_breakdowns(resampler, by))
    whom = [among, OWN_RULES if people.restricted.any() else None]
    table = groups.table(classifier.finish(unconfirmed), assay, "; ".join(filter(None, whom)) or EVERYONE)

    settings = {
        **meant,
        **asdict(assay),
        "threshold": threshold,
        "unconfirmed": unconfirmed,
        "among": among,
        "by": by_columns(people.cells, by),
        "site": people.sites.column if people.sites else "",
    }
    return Result(
        method="incidence",
        table=table,
        details={"checks": pd.DataFrame(classifier.counts.items(), columns=["check", "respondents"])},
        notes=distinct([*notes, *classifier.notes, *groups.notes]),
        settings=sample.settings | resampler.settings | settings,
        random_seed=resampler.random_seed,
        _logs=(sample.log,),
    )
