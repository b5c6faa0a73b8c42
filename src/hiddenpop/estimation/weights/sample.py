"""Who counts in an analysis, and with what network size."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hiddenpop.errors import InputError, Problems, count, quote, require_choice, require_whole
from hiddenpop.estimation.weights.raking import Raking
from hiddenpop.estimation.weights.raking_targets import Targets, read_raking
from hiddenpop.estimation.weights.successive import successive_weights
from hiddenpop.results import Note
from hiddenpop.survey.survey import SEED, Respondents, Survey, respondents
from hiddenpop.survey.variables import Kinds

ESTIMATORS = ("rds1", "rds1-smoothed", "rds2", "ss", "hcg")
_LARGEST_POPULATION = 10**10
_LARGE_FRACTION = 0.1  # beyond it, assuming that people can be drawn twice starts to bias estimates
_SMALL_SAMPLE = 30
_NEAR_CENSUS = 0.9


@dataclass(frozen=True, eq=False)
class Sample:
    """Those left out keep their place in the forest, so that nobody else loses a link."""

    people: Respondents
    included: np.ndarray
    degree: np.ndarray  # with missing values filled in
    estimator: str
    population_size: int | None
    settings: dict[str, object]
    notes: tuple[Note, ...]
    exclusions: tuple[Note, ...]  # the notes that hold even where no weights are used
    raking: Raking | None = None

    @cached_property
    def weights(self) -> np.ndarray:
        """Weights that depend on no variable: successive sampling's if the estimator uses N, else RDS-II's."""
        weights, sites = np.where(self.included, 1 / self.degree, 0.0), self.people.sites
        if sites and sites.sizes is not None:
            for site, size in enumerate(sites.sizes):
                own = self.included & (sites.of == site)
                weights[own] = successive_weights(self.degree[own], size) if self.estimator == "ss" else weights[own]
                weights[own] *= size / weights[own].sum()
        elif self.population_size and self.estimator in ("ss", "hcg"):
            weights[self.included] = successive_weights(self.degree[self.included], self.population_size)
        return self.raking.adjust(weights) if self.raking else weights

    @property
    def unsampled(self) -> np.ndarray:
        """For each person, the share of their population that is not in the survey, where the estimator knows it."""
        sites = self.people.sites
        if not self.population_size or self.estimator not in ("ss", "hcg"):
            return np.ones(len(self.degree))
        if sites and sites.sizes is not None:
            return (1 - (np.bincount(sites.of, self.included) - 0.5) / sites.sizes)[sites.of]
        return np.full(len(self.degree), 1 - (self.included.sum() - 0.5) / self.population_size)


def raked(sample: Sample, kinds: Kinds, targets: Targets | None) -> Sample:
    if not targets:
        return sample
    if sample.estimator not in ("rds2", "ss"):
        raise InputError(f"--rake needs --estimator rds2 or ss, since {sample.estimator} weighs each variable apart.")
    raking, notes = read_raking(sample.people.cells, kinds, targets, sample.weights)
    raking = raking.joined(sample.raking) if sample.raking else raking
    if (
        sample.population_size
        and sample.estimator == "ss"
        and raking.adjust(sample.weights)[sample.included].min() < 0.999
    ):
        notes.append(
            Note("The --rake shares leave fewer people in some group than the population size allows.", warning=True)
        )
    settings = sample.settings | {"rake": {name: dict(shares) for name, shares in targets.items()}}
    return replace(sample, raking=raking, notes=(*sample.notes, *notes), settings=settings)


def draw_sample(
    survey: Survey,
    *,
    estimator: str | None = None,
    population_size: int | None = None,
    seeds: str = "keep",
    missing_degree: str = "mean",
) -> Sample:
    people = respondents(survey)
    sites, pooling = people.sites, None
    if sites:
        if population_size is not None or estimator not in (None, "rds2", "ss"):
            raise InputError("With --site, the estimator is rds2 or ss, and population sizes go in --site-sizes.")
        if sites.sizes is not None:  # to an interval, known sizes are like known shares
            population_size = int(sites.sizes.sum())
            pooling = Raking(sites.of[:, None], (sites.sizes / population_size,), (sites.column,))
    estimator = estimator or ("rds2" if population_size is None else "ss")
    distinct_people = int(np.isin(people.excluded, ["", SEED]).sum())
    problems = Problems()
    for flag, value, choices in (
        ("--estimator", estimator, ESTIMATORS),
        ("--seeds", seeds, ("keep", "drop")),
        ("--missing-degree", missing_degree, ("mean", "max", "drop")),
    ):
        with problems.gather():
            require_choice(flag, value, choices)
    with problems.gather():
        population_size = _checked_population(population_size, distinct_people, estimator)
    problems.raise_any()

    notes = []
    included = people.excluded == ""
    if not included.all():
        notes.append(Note(f"Cleaning left out {count((~included).sum(), 'respondent')}; their links were kept."))
    if seeds == "drop" and included[: survey.seeds].any():
        included[: survey.seeds] = False
        notes.append(Note(f"{count(survey.seeds, 'seed')} left out of the estimates; their links were kept."))
    exclusions = tuple(notes)
    unknown = np.isnan(people.degree)
    filler = _filler(people, included & ~unknown, missing_degree)
    if affected := int((included & unknown).sum()):
        done = {
            "mean": "given the RDS-II weighted mean" + (" of their site" if sites else f", {filler[0]:.1f}"),
            "max": "given the largest in the sample",
            "drop": "left out of the estimates, with links kept",
        }[missing_degree]
        summary = (
            f"For want of a network size (degree), {count(affected, 'respondent was', 'respondents were')} {done}."
        )
        notes.append(Note(summary, warning=affected > 0.05 * included.sum()))
    if missing_degree == "drop":
        included &= ~unknown
    if included.sum() < _SMALL_SAMPLE:
        notes.append(Note("There are too few respondents for the estimates to describe a population.", warning=True))
    if sites and not pooling:
        summary = "Figures for all sites together follow the samples' sizes, not the populations'. Give --site-sizes."
        notes.append(Note(summary, warning=True))
    if population_size:
        notes += _fraction_notes(distinct_people / population_size, estimator)
    settings = {
        "estimator": estimator,
        "population_size": population_size,
        "seeds": seeds,
        "missing_degree": missing_degree,
    }
    degree = np.where(unknown, filler, people.degree)
    return Sample(
        people,
        included,
        degree,
        estimator,
        population_size,
        dict(settings),
        tuple(notes),
        tuple(notes) if missing_degree == "drop" else exclusions,
        pooling,
    )


def _filler(people: Respondents, reporting: np.ndarray, rule: str) -> np.ndarray:
    site, filler = people.sites.of if people.sites else np.zeros(len(reporting), int), np.empty(len(reporting))
    for index, name in enumerate(people.sites.names if people.sites else [""]):
        if not len(reported := people.degree[reporting & (site == index)]):
            where = f" in {quote(name)}" if name else ""
            raise InputError(
                f"Nobody with a network size is left to analyse{where}. Check the cleaning rules and --seeds."
            )
        largest = np.nanmax(people.degree[site == index])
        filler[site == index] = largest if rule == "max" else len(reported) / (1 / reported).sum()
    return filler


def _checked_population(population_size: int | None, n: int, estimator: str) -> int | None:
    if population_size is None:
        if estimator == "ss":
            raise InputError("Successive sampling (--estimator ss) needs --population-size.")
        return None
    size = require_whole("--population-size", population_size, 1, _LARGEST_POPULATION)
    if size < n:
        raise InputError(
            f"--population-size is {size:,}, smaller than the sample of {n:,} respondents. "
            "Give the size of the whole population that they were drawn from."
        )
    return size


def _fraction_notes(fraction: float, estimator: str) -> list[Note]:
    share = f"The sample is {fraction:.0%} of the stated population size"
    if fraction >= _NEAR_CENSUS:
        return [Note(f"{share}, nearly a census. The results depend heavily on that size being right.", warning=True)]
    if fraction > _LARGE_FRACTION and estimator not in ("ss", "hcg"):
        return [Note(f"{share}, which {estimator} does not allow for. Prefer --estimator ss.", warning=True)]
    return []
