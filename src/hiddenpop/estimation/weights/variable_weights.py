"""Each estimator as a set of weights, and how those weights change in a bootstrap replicate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.errors import listing, quote
from hiddenpop.estimation.weights import hcg
from hiddenpop.estimation.weights.groups import Groups, equilibrium, group_by, smoothed, transitions
from hiddenpop.estimation.weights.replicates import Replicates
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.results import Note
from hiddenpop.survey.variables import Variable

_ASKED_OF_ALL = 0.8


@dataclass(frozen=True, eq=False)
class Weighting:
    """A person's weight is their `base` times a factor for their group, which each replicate re-estimates."""

    groups: Groups
    base: np.ndarray  # zero for those who do not count
    factors: Callable[[Replicates], np.ndarray]  # replicates by groups
    notes: tuple[Note, ...] = ()

    def weights(self) -> np.ndarray:
        return self.base * np.append(self.factors(Replicates.original(len(self.base)))[0], 0)[self.groups.of]


def weigh(sample: Sample, variable: Variable) -> Weighting:
    groups = group_by(sample, variable)
    if len(groups) and sample.estimator == "hcg":
        return _hcg(sample, groups, variable.name)
    if len(groups) and sample.estimator.startswith("rds1"):
        return _rds1(sample, groups, variable.name)
    base, sites, notes = sample.weights * groups.member, sample.people.sites, []
    # With a few answers missing, a site keeps its size. With many, the question was only for some people.
    if (
        sites
        and sample.population_size
        and (np.bincount(sites.of, groups.member - _ASKED_OF_ALL * sample.included) >= 0).all()
    ):
        base *= (np.bincount(sites.of, sample.weights) / np.bincount(sites.of, base))[sites.of]
    if sample.raking and len(groups) and (missed := sample.raking.missed(base)):
        summary = (
            f"Those who answered {quote(variable.name)} do not have the given shares of {listing(map(quote, missed))}. "
            "Its estimates describe people who would answer, not the whole population."
        )
        notes.append(Note(summary, warning=True))
    return Weighting(groups, base, lambda replicates: np.ones((len(replicates), len(groups))), tuple(notes))


def _rds1(sample: Sample, groups: Groups, name: str) -> Weighting:
    """A group's weights sum to its equilibrium share over its harmonic mean degree (Heckathorn 2007)."""

    shares = equilibrium(transitions(groups.recruitments))
    trapped = groups.total(np.ones(len(groups.of))) @ (shares == 0) > groups.member.sum() / 2
    usable = np.nan if trapped else 1.0

    def factors(replicates: Replicates) -> np.ndarray:
        chances = transitions(replicates.recruitments(groups))
        if sample.estimator == "rds1-smoothed":
            chances = smoothed(chances)
        return ratio(equilibrium(chances) * usable, replicates.totals(groups.of, groups.member, len(groups)), 0)

    doubt = ""
    if np.isnan(shares).any():
        doubt = "is undefined, because some groups never recruited each other"
    elif trapped:
        doubt = "is undefined, because a small group recruited only its own kind and would take all the weight"
    elif (shares == 0).any():
        doubt = "gives a group no weight at all, because other groups never recruited into it"
    elif len(groups) > 1 and (groups.recruitments.sum(axis=1) == 0).any():
        doubt = "had to assume that a group that recruited nobody would recruit all groups alike"
    notes = (Note(f"RDS-I for {quote(name)} {doubt}. Prefer --estimator rds2.", warning=True),) if doubt else ()
    return Weighting(groups, groups.member / sample.degree, factors, notes)


def _hcg(sample: Sample, groups: Groups, name: str) -> Weighting:
    people, size = sample.people, len(groups)
    counted = groups.member & (people.forest.parent >= 0)
    notes = [Note("HCG gives seeds no weight; their recruitments still count.")]

    def closed_form(replicates: Replicates) -> np.ndarray:
        recruits, inverse = (replicates.totals(groups.of, w, size) for w in (counted, counted / sample.degree))
        return hcg.small_fraction_shares(replicates.recruitments(groups), recruits, inverse)

    if size > 1 and (groups.recruitments == 0).any():
        summary = f"Some groups of {quote(name)} never recruited others, so HCG had to assume ties. Prefer rds2 or ss."
        notes.append(Note(summary, warning=True))
    base, correction = counted / sample.degree, np.ones(size)
    if sample.population_size is None:
        notes.append(Note("With no --population-size, HCG takes the sample to be a small part of the population."))
    elif size > hcg.MOST_GROUPS:
        summary = f"{quote(name)} has over {hcg.MOST_GROUPS} levels, so HCG did not use the population size."
        notes.append(Note(summary, warning=True))
    elif counted.any():
        order = people.enrolment_order(people.cells.rows)
        if people.date is None:
            by_row = np.array_equal(order, people.file_order)
            used = "row order was used" if by_row else "row order puts recruits before recruiters, so waves were used"
            notes.append(Note(f"HCG needs the order of recruitment. There are no dates (--date); {used}."))
        # Those who answered are taken as a sample of the part of the population that would answer.
        answering = sample.population_size * groups.member.sum() / sample.included.sum()
        answering = max(answering, (groups.of >= 0).sum())
        shares, base, settled = hcg.fit(groups, sample.degree, counted, order, answering)
        if len(base) > sample.population_size / 4:
            notes.append(
                Note("With so much of the population sampled, HCG's bootstrap intervals err on the wide side.")
            )
        correction = shares / closed_form(Replicates.original(len(base)))[0]
        if not settled:
            notes.append(Note(f"The HCG fit for {quote(name)} did not settle. Prefer --estimator ss.", warning=True))

    def factors(replicates: Replicates) -> np.ndarray:
        # A replicate has no order of recruitment to fit. It gets the closed form, with the sample's correction.
        return ratio(closed_form(replicates) * correction, replicates.totals(groups.of, base, size), 0)

    return Weighting(groups, base, factors, tuple(notes))
