"""Who counts in an analysis, and with what network size."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hiddenpop.answers.variables import Kinds, Variable, read_variables
from hiddenpop.errors import InputError, Problems, count, quote, require_choice, require_whole
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.capping import Cap, read_cap
from hiddenpop.estimation.weights.log import Log
from hiddenpop.estimation.weights.raking import Raking
from hiddenpop.estimation.weights.raking_targets import Targets, read_raking
from hiddenpop.estimation.weights.successive import successive_weights
from hiddenpop.messages import setting
from hiddenpop.options.estimation import BY_DESIGN, ESTIMATOR, MISSING_DEGREE, OF_ONE_WEIGHT, SEEDS
from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.results import Note
from hiddenpop.spellings import as_list
from hiddenpop.survey.survey import SEED, Respondents, Survey, respondents

_LARGEST_POPULATION = 10**10
_LARGE_FRACTION = 0.1  # beyond it, assuming that people can be drawn twice starts to bias estimates
_SMALL_SAMPLE = 30
_NEAR_CENSUS = 0.9


@dataclass(frozen=True, eq=False)
class Sample:
    """Those left out keep their place in the forest, so that nobody else loses a link."""

    people: Respondents
    options: EstimationOptions
    kinds: Kinds
    included: np.ndarray
    weighed: np.ndarray  # the included, and others whom the sites' sizes count
    degree: np.ndarray  # with missing values filled in
    estimator: str
    population_size: int | None
    settings: dict[str, object]
    notes: tuple[Note, ...]
    exclusions: tuple[Note, ...]  # the notes that hold even where no weights are used
    raking: Raking | None = None
    cap: Cap | None = None

    def variables(self, name: str) -> list[Variable]:
        """A column as this analysis understands it: one variable, or one for each option."""
        return read_variables(self.people.cells, name, self.kinds)

    @cached_property
    def weights(self) -> np.ndarray:
        """Weights that depend on no variable: successive sampling's if the estimator uses N, else RDS-II's."""
        return self.population_weights * self.included

    @cached_property
    def population_weights(self) -> np.ndarray:
        """The same, for all who are `weighed`. These are the weights that meet the known sizes and shares."""
        people, sites = self.people, self.people.sites
        weights = (
            np.where(people.recruited, 1 / self.degree, people.design.weight) if people.design else 1 / self.degree
        )
        weights = np.where(self.weighed, weights, 0.0)
        if sites and sites.sizes is not None:
            for site, size in enumerate(sites.sizes):
                in_site = self.weighed & (sites.of == site)
                if self.estimator == "ss" and people.designs[site] == RECRUITMENT:
                    weights[in_site] = successive_weights(self.degree[in_site], size)
                weights[in_site] *= size / weights[in_site].sum()
        elif self.population_size and self.estimator in ("ss", "hcg"):
            weights[self.included] = successive_weights(self.degree[self.included], self.population_size)
        if self.cap:
            return self.cap.with_raking(weights, self.raking) if self.raking else self.cap.apply(weights)
        return self.raking.adjust(weights) if self.raking else weights

    @cached_property
    def log(self) -> Log:
        return Log(self.weights, self.included)

    @property
    def unsampled(self) -> np.ndarray:
        """For each person, the share of their population that is not in the survey, where the estimator knows it."""
        sites = self.people.sites
        if not self.population_size or self.estimator not in ("ss", "hcg"):
            return np.ones(len(self.degree))
        if sites and sites.sizes is not None:
            return (1 - (np.bincount(sites.of, self.weighed) - 0.5) / sites.sizes)[sites.of]
        return np.full(len(self.degree), 1 - (self.included.sum() - 0.5) / self.population_size)


def raked(sample: Sample, targets: Targets | None) -> Sample:
    """The sample with its weights adjusted to known shares of the population."""
    if not targets:
        return sample
    if sample.estimator not in OF_ONE_WEIGHT:
        raise InputError(
            f"{setting('rake')} needs {setting('estimator', 'rds2')} or ss, since {sample.estimator} weighs each "
            "variable apart."
        )
    raking, notes = read_raking(sample.people.cells, sample.kinds, targets, sample.weights)
    raking = raking.joined(sample.raking) if sample.raking else raking
    if (
        sample.population_size
        and sample.estimator == "ss"
        and raking.adjust(sample.population_weights)[sample.included].min() < 0.999
    ):
        notes.append(
            Note(
                f"The {setting('rake')} shares leave fewer people in some group than the population size allows.",
                warning=True,
                kind="raking-exceeds",
            )
        )
    settings = sample.settings | {"rake": {name: dict(shares) for name, shares in targets.items()}}
    if sample.cap:
        notes.append(sample.cap.raking_note(replace(sample, raking=raking).weights))
    return replace(sample, raking=raking, notes=(*sample.notes, *notes), settings=settings)


def _capped(sample: Sample, multiple: float | None) -> Sample:
    """The sample with no weight above a multiple of its site's mean."""
    sites = sample.people.sites
    cap = read_cap(multiple, sample.estimator, sites.of if sites else np.zeros(len(sample.degree), np.intp))
    if cap is None:
        return sample
    notes = (*sample.notes, cap.note(cap.apply(sample.weights)))
    return replace(sample, cap=cap, notes=notes, settings=sample.settings | {"cap_weights": cap.multiple})


def draw_sample(survey: Survey, options: EstimationOptions) -> Sample:
    """Check the weighting options, and apply them to the survey."""
    people = respondents(survey)
    distinct_people = int(np.isin(people.excluded, ["", SEED]).sum())
    estimator, population_size = _estimator_and_size(people, options, distinct_people)

    included, exclusions = _included(people, options.seeds)
    counted_only = _counted_only(people, options.seeds)
    reported = people
    if counted_only.any() and people.degree_as_read is not None:
        reported = replace(people, degree=np.where(counted_only, people.degree_as_read, people.degree))
    unknown = np.isnan(reported.degree) & people.recruited
    if options.visibility:
        people.require_recruitment(setting("visibility"))
    measured, visibility_notes = _with_visibility(reported, population_size) if options.visibility else (reported, [])
    filler = _filler(measured, (included | counted_only) & ~unknown, options.missing_degree)
    notes = [*exclusions, *_missing_degree_notes(people, included, filler, options.missing_degree)]
    if options.missing_degree == "drop":
        included &= ~unknown
        counted_only &= ~unknown
    if counted_only.any():
        summary = (
            "The sites' sizes are taken to count those whom an own rule of cleaning left out, so each site weighs as "
            f"much as its people who remain. For people who are no part of the population, use {setting('eligible')}."
        )
        notes.append(Note(summary, kind="own-rules"))
    if included.sum() < _SMALL_SAMPLE:
        notes.append(
            Note(
                "There are too few respondents for the estimates to describe a population.",
                warning=True,
                doubt="small_sample",
                kind="small-sample",
            )
        )
    if people.sites and people.sites.sizes is None:
        summary = (
            f"Give {setting('site_sizes')} to pool the sites. Without it, any figure that spans them follows the "
            "samples."
        )
        notes.append(Note(summary, warning=True, doubt="unpooled", kind="unpooled"))
    if population_size and not people.design and not (people.sites and people.sites.errors is not None):
        notes += _fraction_notes(distinct_people / population_size, estimator)

    sample = Sample(
        people=people,
        options=options,
        kinds=Kinds.resolve(people.cells, as_list(options.numeric), as_list(options.categorical), options.bins),
        included=included,
        weighed=included | counted_only,
        degree=np.where(np.isnan(reported.degree), filler, measured.degree),
        estimator=estimator,
        population_size=population_size,
        settings={
            "estimator": estimator,
            "population_size": population_size,
            "seeds": options.seeds,
            "missing_degree": options.missing_degree,
            **({"designs": list(dict.fromkeys(people.designs))} if people.design else {}),
            **({"visibility": True} if options.visibility else {}),
        },
        notes=(*notes, *visibility_notes),
        exclusions=tuple(notes if options.missing_degree == "drop" else exclusions),
        raking=_pooling(people),
    )
    return raked(_capped(sample, options.cap_weights), options.rake)


def _with_visibility(people: Respondents, population_size: int | None) -> tuple[Respondents, list[Note]]:
    from hiddenpop.estimation.weights.visibility.degrees import visible_degrees  # it loads scipy

    degree, notes = visible_degrees(people, population_size)
    return replace(people, degree=degree), notes


def _estimator_and_size(people: Respondents, options: EstimationOptions, n: int) -> tuple[str, int | None]:
    sites, population_size = people.sites, options.population_size
    if options.estimator and not people.recruited.any():
        people.require_recruitment(setting("estimator", options.estimator))
    if sites and (population_size is not None or options.estimator not in (None, "rds2", "ss")):
        raise InputError(
            f"With {setting('site')}, the estimator is rds2 or ss, and population sizes go in {setting('site_sizes')}."
        )
    if sites and sites.sizes is not None:
        population_size = int(sites.sizes.sum())
    is_estimated = sites and sites.errors is not None  # such sizes pool the sites, and change no site's figures
    estimator = options.estimator or ("rds2" if population_size is None or is_estimated else "ss")
    problems = Problems()
    for option, value in ((ESTIMATOR, estimator), (SEEDS, options.seeds), (MISSING_DEGREE, options.missing_degree)):
        with problems.gather():
            require_choice(option.slot, value, option.choices)
    with problems.gather():
        population_size = _checked_population(population_size, n, estimator)
    problems.raise_any()
    return estimator if people.recruited.any() else BY_DESIGN, population_size


def _pooling(people: Respondents) -> Raking | None:
    """To an interval, the sites' known sizes are like known shares."""
    sites = people.sites
    if sites is None or sites.sizes is None:
        return None
    return Raking(sites.of[:, None], (sites.sizes / sites.sizes.sum(),), (sites.column,))


def _included(people: Respondents, seeds: str) -> tuple[np.ndarray, list[Note]]:
    included, notes = people.excluded == "", []
    if not included.all():
        links = "; their links were kept" if people.recruited.any() else ""
        notes.append(Note(f"{count((~included).sum(), 'respondent')} excluded{links}.", kind="excluded"))
    if seeds == "drop" and included[people.is_seed].any():
        included[people.is_seed] = False
        notes.append(
            Note(
                f"{count(people.is_seed.sum(), 'seed')} left out of the estimates; their links were kept.",
                kind="seeds-dropped",
            )
        )
    return included, notes


def _counted_only(people: Respondents, seeds: str) -> np.ndarray:
    """Those whom a study's own rule keeps out of the estimates, but who are part of a site of known size."""
    if people.sites is None or people.sites.sizes is None:
        return np.zeros(len(people.excluded), bool)
    return people.restricted & (~people.is_seed | (seeds == "keep"))


def _missing_degree_notes(people: Respondents, included: np.ndarray, filler: np.ndarray, rule: str) -> list[Note]:
    affected = int((included & people.recruited & np.isnan(people.degree)).sum())
    if not affected:
        return []
    done = {
        "mean": "given the RDS-II weighted mean" + (" of their site" if people.sites else f", {filler[0]:.1f}"),
        "max": "given the largest in " + ("their site" if people.sites else "the sample"),
        "drop": "left out of the estimates, with links kept",
    }[rule]
    summary = f"For want of a network size (degree), {count(affected, 'respondent was', 'respondents were')} {done}."
    return [Note(summary, warning=affected > 0.05 * included.sum(), kind="no-network-size")]


def _filler(people: Respondents, reporting: np.ndarray, rule: str) -> np.ndarray:
    site, filler = people.sites.of if people.sites else np.zeros(len(reporting), int), np.ones(len(reporting))
    for index, name in enumerate(people.sites.names if people.sites else [""]):
        if people.designs[index] != RECRUITMENT:
            continue
        if not len(reported := people.degree[reporting & (site == index)]):
            where = f" in {quote(name)}" if name else ""
            raise InputError(
                f"Nobody with a network size is left to analyse{where}. Check the cleaning rules and "
                f"{setting('seeds')}."
            )
        largest = np.nanmax(people.degree[site == index])
        filler[site == index] = largest if rule == "max" else len(reported) / (1 / reported).sum()
    return filler


def _checked_population(population_size: int | None, n: int, estimator: str) -> int | None:
    if population_size is None:
        if estimator == "ss":
            raise InputError(f"Successive sampling ({setting('estimator', 'ss')}) needs {setting('population_size')}.")
        return None
    size = require_whole(setting("population_size"), population_size, 1, _LARGEST_POPULATION)
    if size < n:
        raise InputError(
            f"{setting('population_size')} is {size:,}, smaller than the sample of {n:,} respondents. "
            "Give the size of the whole population that they were drawn from."
        )
    return size


def _fraction_notes(fraction: float, estimator: str) -> list[Note]:
    share = f"The sample is {fraction:.0%} of the stated population size"
    if fraction >= _NEAR_CENSUS:
        return [
            Note(
                f"{share}, nearly a census. The results depend heavily on that size being right.",
                warning=True,
                kind="census",
            )
        ]
    if fraction > _LARGE_FRACTION and estimator not in ("ss", "hcg"):
        return [
            Note(
                f"{share}, which {estimator} does not allow for. Prefer {setting('estimator', 'ss')}.",
                warning=True,
                kind="large-fraction",
            )
        ]
    return []
