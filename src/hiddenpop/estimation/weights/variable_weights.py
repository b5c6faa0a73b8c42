"""Each estimator as a set of weights, and how those weights change in a bootstrap replicate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import isclose

import numpy as np

from hiddenpop.answers.variables import Variable
from hiddenpop.arithmetic import ratio
from hiddenpop.errors import listing, quote
from hiddenpop.estimation.weights import hcg
from hiddenpop.estimation.weights.groups import Groups, equilibrium, group_by, smoothed, transitions
from hiddenpop.estimation.weights.replicates import Replicates
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.results import Note

ASKED_OF_ALL = 0.8  # a question that this share of every site answered is taken to have been put to everyone


@dataclass(frozen=True, eq=False)
class Weighting:
    """A person's weight is their `base` times a factor for their group, which each replicate re-estimates."""

    groups: Groups
    base: np.ndarray  # zero for those who do not count
    factors: Callable[[Replicates], np.ndarray]  # replicates by groups
    notes: tuple[Note, ...] = ()

    def weights(self) -> np.ndarray:
        return self.base * np.append(self.factors(Replicates.original(len(self.base)))[0], 0)[self.groups.of]

    @cached_property
    def defined_weights(self) -> np.ndarray:
        """The weights, with 0 where the estimator is undefined."""
        return np.nan_to_num(self.weights())


def weigh(sample: Sample, variable: Variable, *, restricted: bool = False) -> Weighting:
    """`restricted` says that only some kinds of people are described, so no known size or share is theirs."""
    groups = group_by(sample, variable)
    if len(groups) and sample.estimator == "hcg":
        return _hcg(sample, groups, variable.name)
    if len(groups) and sample.estimator.startswith("rds1"):
        return _rds1(sample, groups, variable.name)
    base, notes = sample.weights * groups.member, []
    if not restricted:
        base *= _site_factors(sample, groups.member)
    if sample.raking and not restricted and len(groups) and (missed := sample.raking.missed(base)):
        summary = (
            f"Those who answered {quote(variable.name)} do not have the given shares of {listing(map(quote, missed))}. "
            "Its estimates describe people who would answer, not the whole population."
        )
        notes.append(Note(summary, warning=True, kind="raking-unmet", subject=variable.name))
    return Weighting(groups, base, lambda replicates: np.ones((len(replicates), len(groups))), tuple(notes))


def calibrated_weights(sample: Sample, weighting: Weighting) -> np.ndarray:
    """The weights of all whom the known sizes describe: those who answered, where they stand for everyone."""
    answering, everyone = weighting.defined_weights, sample.population_weights
    return answering if isclose(answering.sum(), everyone.sum(), rel_tol=1e-5, abs_tol=1e-8) else everyone


def _site_factors(sample: Sample, answered: np.ndarray) -> np.ndarray | float:
    """What multiplies each weight, (people,), so that a site keeps its known size when a few answers are missing.

    With many missing, the question was only for some people, and nothing is scaled.
    """
    sites = sample.people.sites
    if not sites or not sample.population_size:
        return 1.0
    response_rate = ratio(np.bincount(sites.of, answered), np.bincount(sites.of, sample.included), 1)
    if response_rate.min() < ASKED_OF_ALL:
        return 1.0
    site_weight = np.bincount(sites.of, sample.weights)
    answering_weight = np.bincount(sites.of, sample.weights * answered)
    return ratio(site_weight, answering_weight, 1)[sites.of]


def _rds1(sample: Sample, groups: Groups, name: str) -> Weighting:
    """RDS-I (Salganik and Heckathorn 2004), as the individual weights of Heckathorn (2007).

        w[i] = (1 / d[i]) e[g] / n[g]

    Person i has degree d[i] and is one of n[g] respondents in group g. e is the stationary distribution
    of the recruitment chain. So a group's weights sum to e[g] over its harmonic mean degree.
    """
    stationary = equilibrium(transitions(groups.recruitments))
    sample_sizes = groups.total(np.ones(len(groups.of)))
    in_transient_groups = sample_sizes @ (stationary == 0)
    mostly_transient = bool(in_transient_groups > groups.member.sum() / 2)

    def factors(replicates: Replicates) -> np.ndarray:
        """e[g] / n[g], as (replicates, groups)."""
        transition = transitions(replicates.recruitments(groups))
        if sample.estimator == "rds1-smoothed":
            transition = smoothed(transition)
        shares = equilibrium(transition)
        if mostly_transient:
            shares = np.full_like(shares, np.nan)
        return ratio(shares, replicates.totals(groups.of, groups.member, len(groups)), 0)

    notes = _rds1_notes(groups, stationary, mostly_transient, name)
    return Weighting(groups, groups.member / sample.degree, factors, notes)


def _rds1_notes(groups: Groups, stationary: np.ndarray, mostly_transient: bool, name: str) -> tuple[Note, ...]:
    """A warning where the recruitment chain is reducible, or a row of its matrix is empty."""
    if np.isnan(stationary).any():
        problem = "is undefined, because some groups never recruited each other"
    elif mostly_transient:
        problem = "is undefined, because a small group recruited only its own kind and would take all the weight"
    elif (stationary == 0).any():
        problem = "gives a group no weight at all, because other groups never recruited into it"
    elif len(groups) > 1 and (groups.recruitments.sum(axis=1) == 0).any():
        problem = "had to assume that a group that recruited nobody would recruit all groups alike"
    else:
        return ()
    return (
        Note(
            f"RDS-I for {quote(name)} {problem}. Prefer {setting('estimator', 'rds2')}.",
            warning=True,
            kind="estimator-fails",
            subject=name,
        ),
    )


def _hcg(sample: Sample, groups: Groups, name: str) -> Weighting:
    """HCG (Fellows 2019): a group's weights sum to its share p[g] of the population, which `hcg` estimates.

        w[i] = b[i] p[g] / sum of b over group g

    With a population size, p is fitted and b is the successive-sampling weight within the group. Without
    one, p is the closed form and b is 1 / degree. A bootstrap replicate has no order of recruitment to
    fit, so it gets the closed form, times the ratio of the fit to the closed form in the sample.
    """
    group_count = len(groups)
    counted = groups.member & (sample.people.forest.parent >= 0)

    def closed_form(replicates: Replicates) -> np.ndarray:
        """p, as (replicates, groups)."""
        recruits = replicates.totals(groups.of, counted, group_count)
        inverse_degree = replicates.totals(groups.of, counted / sample.degree, group_count)
        return hcg.small_fraction_shares(replicates.recruitments(groups), recruits, inverse_degree)

    notes = [Note("HCG gives seeds no weight; their recruitments still count.", kind="hcg")]
    if group_count > 1 and (groups.recruitments == 0).any():
        summary = f"Some groups of {quote(name)} never recruited others, so HCG had to assume ties. Prefer rds2 or ss."
        notes.append(Note(summary, warning=True, kind="estimator-fails", subject=name))

    base = counted / sample.degree
    finite_population_correction = np.ones(group_count)
    if sample.population_size is None:
        notes.append(
            Note(
                f"With no {setting('population_size')}, HCG takes the sample to be a small part of the population.",
                kind="hcg",
            )
        )
    elif group_count > hcg.MOST_GROUPS:
        summary = f"{quote(name)} has over {hcg.MOST_GROUPS} levels, so HCG did not use the population size."
        notes.append(Note(summary, warning=True, kind="hcg-levels", subject=name))
    elif counted.any():
        fit, fit_notes = _fit_hcg(sample, groups, counted, sample.population_size, name)
        notes += fit_notes
        base = fit.weights
        closed_form_shares = closed_form(Replicates.original(len(base)))[0]
        finite_population_correction = fit.shares / closed_form_shares

    def factors(replicates: Replicates) -> np.ndarray:
        shares = closed_form(replicates) * finite_population_correction
        return ratio(shares, replicates.totals(groups.of, base, group_count), 0)

    return Weighting(groups, base, factors, tuple(notes))


def _fit_hcg(
    sample: Sample, groups: Groups, counted: np.ndarray, population_size: float, name: str
) -> tuple[hcg.Fit, list[Note]]:
    """Fit HCG to those who answered, as a sample of the part of the population that would answer."""
    people = sample.people
    order = people.enrolment_order(people.cells.rows)
    would_answer = population_size * groups.member.sum() / sample.included.sum()
    answered = (groups.of >= 0).sum()
    fit = hcg.fit(groups, sample.degree, counted, order, max(would_answer, answered))

    notes = []
    if people.date is None:
        by_row = np.array_equal(order, people.file_order)
        used = "row order was used" if by_row else "row order puts recruits before recruiters, so waves were used"
        notes.append(
            Note(
                f"HCG needs the order of recruitment. There are no dates ({setting('date')}); {used}.", kind="no-dates"
            )
        )
    if len(sample.degree) > population_size / 4:
        notes.append(
            Note("With so much of the population sampled, HCG's bootstrap intervals err on the wide side.", kind="hcg")
        )
    if not fit.converged:
        notes.append(
            Note(
                f"The HCG fit for {quote(name)} did not settle. Prefer {setting('estimator', 'ss')}.",
                warning=True,
                kind="estimator-fails",
                subject=name,
            )
        )
    return fit, notes
