"""Choose an interval method, run it, and fall back in the open where it degenerates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError, Problems, count, quote, require_choice, require_whole
from hiddenpop.estimation.intervals.bootstrap.clusters import resample_clusters
from hiddenpop.estimation.intervals.bootstrap.neighbourhood import resample_neighbourhoods
from hiddenpop.estimation.intervals.bootstrap.salganik import resample_chains
from hiddenpop.estimation.intervals.bootstrap.tree import resample_trees, too_few_branches
from hiddenpop.estimation.intervals.clusters import JACKKNIFE, LINEARISED
from hiddenpop.estimation.intervals.formulas import bootstrap_limits, has_width, normal_score
from hiddenpop.estimation.memory import Memory
from hiddenpop.estimation.weights.groups import Groups, reachable, transitions
from hiddenpop.estimation.weights.replicates import Replicates
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.options.estimation import INTERVAL
from hiddenpop.results import Note
from hiddenpop.survey.survey import Respondents
from hiddenpop.uncertainty.streams import check_seed, stream

MOST_REPLICATES = 100_000
MOST_COUNTS = 200_000_000  # respondents times replicates; each takes four bytes
_LARGE_JOB = 500_000  # respondents times variables; from here, compiled fits save more than the second of loading them
_MODELLED = ("correlation", JACKKNIFE, LINEARISED)
_JACKKNIFE_PARTS = 25
_STEADY_REPLICATES = 200

# Replicates -> the statistics in each of them, and the weight that each rests on.
Evaluate = Callable[[Replicates], tuple[np.ndarray, np.ndarray]]


def check_confidence(confidence: float) -> float:
    if not 0.5 <= confidence < 1:
        raise InputError(
            f"{setting('confidence')} must be a fraction from 0.5 to below 1, such as 0.95, not {confidence}."
        )
    return float(confidence)


def _method(people: Respondents, asked: str, *, bootstrap: bool) -> str:
    """Where sites differ in design, the jackknife leaves those with recruitment to the correlation model."""
    if asked in ("design-effect", "none"):
        return asked
    if people.design is None:
        if asked in (JACKKNIFE, LINEARISED):
            raise InputError(
                f"{setting('interval', asked)} is for venues and clusters. Recruitment needs its own, the default."
            )
        asked = "tree" if asked == "bootstrap" else asked
        return ("tree" if bootstrap else "correlation") if asked in ("auto", "correlation") else asked
    if asked not in ("auto", JACKKNIFE, LINEARISED, "bootstrap"):
        people.require_recruitment(setting("interval", asked))
    return "bootstrap" if bootstrap else JACKKNIFE if asked == "auto" else asked


@dataclass(frozen=True, eq=False)
class Intervals:
    limits: np.ndarray  # se, lower and upper along the last axis
    methods: np.ndarray  # what each statistic's interval really is
    notes: tuple[Note, ...] = ()


class Resampler:
    """The interval settings of one analysis. Replicates that suit every variable are drawn once."""

    def __init__(self, sample: Sample, *, bootstrap: bool = False) -> None:
        """With `bootstrap`, the statistics are not all weighted means, so the tree bootstrap is the default."""
        options = sample.options
        interval, confidence, design_effect = options.interval, options.confidence, options.design_effect
        problems = Problems()
        with problems.gather():
            require_choice(setting("interval"), interval, INTERVAL.choices)
        with problems.gather():
            self.replicates = require_whole(setting("replicates"), options.replicates, 10, MOST_REPLICATES)
        with problems.gather():
            self.random_seed = check_seed(options.random_seed)
        with problems.gather():
            check_confidence(confidence)
        if not 0 < design_effect <= 1000:
            problems.add(f"{setting('design_effect')} must be above 0 and at most 1,000, not {design_effect}.")
        if interval == "gile" and sample.population_size is None:
            problems.add(f"Gile's bootstrap ({setting('interval', 'gile')}) needs {setting('population_size')}.")
        if interval == "gile" and sample.people.sites:
            problems.add(f"Gile's bootstrap cannot be used with {setting('site')}.")
        problems.raise_any()
        self.sample, self.confidence, self.design_effect = sample, float(confidence), float(design_effect)
        self.memory = Memory()
        self.large_job, self.variables = False, 1
        self.method = _method(sample.people, interval, bootstrap=bootstrap)
        forest = sample.people.forest
        self._unbranched = self.method == "tree" and too_few_branches(forest)
        self.is_bootstrap = self.method not in (*_MODELLED, "design-effect", "none")
        if self.is_bootstrap and len(forest) * self.replicates > MOST_COUNTS:
            raise InputError(
                f"{len(forest):,} respondents times {self.replicates:,} replicates is over the limit of "
                f"{MOST_COUNTS:,}. Use {setting('replicates', MOST_COUNTS // len(forest))} or fewer."
            )

    @property
    def settings(self) -> dict[str, object]:
        return {
            "interval": self.method,
            "replicates": self.replicates,
            "confidence": self.confidence,
            "design_effect": self.design_effect,
        }

    def expect(self, variables: int) -> None:
        """Be told how many variables are to come, to fit them in the faster way and to allow for chance."""
        self.variables = max(self.variables, variables)
        self.large_job |= variables * len(self.sample.included) >= _LARGE_JOB

    def intervals(
        self,
        name: str,
        groups: Groups,
        estimate: np.ndarray,
        evaluate: Evaluate,
        fixed: np.ndarray,
        sparse: np.ndarray | bool = False,
        modelled: Callable[[], np.ndarray] | None = None,
    ) -> Intervals:
        """Intervals for one variable's statistics. `fixed` holds their limits under the fixed design effect.

        `modelled` gives those of the correlation or cluster model. Where a statistic is `sparse`, a bootstrap interval
        reaches at least as far as those limits.
        """
        if self.method == "none":
            return Intervals(np.full_like(fixed, np.nan), np.full(estimate.shape, "none"))
        limits, method, notes = np.full_like(fixed, np.nan), self.method, []
        fallback = f"a fixed design effect of {self.design_effect:g}"
        if self._unbranched:
            method = "salganik"
            summary = (
                "Recruitment is a single chain, or a few with hardly any forks, so the tree bootstrap degenerates. "
                f"Each interval falls back on the wider of Salganik's bootstrap and {fallback}."
            )
            notes.append(Note(summary, warning=True, kind="single-chain"))
        obstacle = self._obstacle(method, groups)
        if obstacle:
            summary = f"The {method} bootstrap degenerates for {quote(name)}: {obstacle}. It falls back on {fallback}."
            notes.append(Note(summary, warning=True, kind="bootstrap-fails", subject=name))
        elif method in _MODELLED and modelled:
            limits, sparse = modelled(), False
        elif method != "design-effect":
            limits = bootstrap_limits(method, estimate, *evaluate(self._draw(method, groups)), self.confidence)
            if flat := int((~has_width(limits) & has_width(fixed)).sum()):
                summary = (
                    f"For {quote(name)}, the bootstrap hardly varied for {count(flat, 'estimate')}, as when a "
                    f"group all gave one answer. Those intervals fall back on {fallback}."
                )
                notes.append(Note(summary, warning=True, kind="bootstrap-flat", subject=name))
            if self.replicates < _STEADY_REPLICATES:
                notes.append(
                    Note(
                        f"With only {self.replicates} replicates, the limits are rough.",
                        warning=True,
                        kind="few-replicates",
                    )
                )
        use = has_width(limits)
        if self._unbranched:
            use &= ~(limits[..., 2] - limits[..., 1] < fixed[..., 2] - fixed[..., 1])
        limits = np.where(use[..., None], limits, fixed)
        short = use & sparse & ((fixed[..., 1] < limits[..., 1]) | (fixed[..., 2] > limits[..., 2]))
        if short.any():
            widest = np.maximum(limits, fixed)  # the larger se and upper limit,
            widest[..., 1] = np.minimum(limits, fixed)[..., 1]  # and the smaller lower limit
            limits = np.where(short[..., None], widest, limits)
            use &= ~short
            summary = f"Some estimates of {quote(name)} rest on very few cases. Their intervals also span {fallback}."
            notes.append(Note(summary, kind="few-cases", subject=name))
        if ((estimate < limits[..., 1] - 1e-9) | (estimate > limits[..., 2] + 1e-9)).any():
            summary = f"An estimate of {quote(name)} lies outside its interval; do not rely on that interval."
            notes.append(Note(summary, warning=True, kind="outside-interval", subject=name))
        given = has_width(limits)
        if (~given & ~np.isnan(estimate)).any():
            summary = f"Some estimates of {quote(name)} have no interval, because the answers do not vary."
            notes.append(Note(summary, warning=True, kind="no-interval", subject=name))
        methods = np.where(given, np.where(use, method, "design-effect"), "none")
        return Intervals(np.where(given[..., None], limits, np.nan), methods, tuple(notes))

    def statistic(
        self, name: str, groups: Groups, function: Callable[[np.ndarray, bool], np.ndarray], *, positive: bool = False
    ) -> tuple[np.ndarray, Intervals]:
        """Any function of the members' weights, with intervals. Its second argument asks for full precision.

        Its limits under the fixed design effect come from a jackknife; on the log scale if it is `positive`.
        """
        member = groups.member
        weights = self.sample.weights[member]
        estimate = function(weights, True)

        def evaluate(replicates: Replicates) -> tuple[np.ndarray, np.ndarray]:
            values, mass = np.full((len(replicates), *estimate.shape), np.nan), np.zeros(len(replicates))
            for index in range(len(replicates)):
                drawn = weights * replicates.counts[member, index]
                if drawn.any():
                    values[index], mass[index] = function(drawn, False), drawn.sum()
            return values, np.broadcast_to(mass.reshape(-1, *[1] * estimate.ndim), values.shape)

        fixed = np.full((*estimate.shape, 3), np.nan)
        if self.method != "none" and (parts := min(_JACKKNIFE_PARTS, len(weights))) > 1:
            part = np.arange(len(weights)) % parts
            without = np.array([function(weights * (part != index), False) for index in range(parts)])
            se = np.sqrt(self.design_effect * (parts - 1) * without.var(axis=0))
            half = normal_score(self.confidence) * se
            factor = np.exp(ratio(half, estimate, 0).clip(-50, 50))
            fixed = np.stack(
                [se, estimate / factor, estimate * factor] if positive else [se, estimate - half, estimate + half], -1
            )
        return estimate, self.intervals(name, groups, estimate, evaluate, fixed)

    def tree_counts(self) -> np.ndarray:
        """People by replicates: what multiplies each weight in the bootstrap of trees or clusters."""
        if self._unbranched:
            raise InputError(f"Recruitment has too few forks for replicate weights. Use {setting('replicates', 0)}.")
        return self._shared.counts

    def _obstacle(self, method: str, groups: Groups) -> str:
        if method not in ("salganik", "gile", "neighbourhood"):
            return ""
        if not groups.recruitments.any():
            return "nobody who answered was recruited by someone who answered"
        if method == "salganik" and not reachable(transitions(groups.recruitments)).all():
            return "recruitment never leads from some groups to others"
        return ""

    def _raked(self, replicates: Replicates) -> Replicates:
        """Each replicate is raked afresh, by counts that are no longer whole."""
        raking, weights = self.sample.raking, self.sample.population_weights
        if raking is None:
            return replicates
        combinations, cell = raking.cells
        factors, _ = raking.factors(replicates.totals(cell, weights, len(combinations)))
        return Replicates(np.multiply(replicates.counts, factors.T.astype(np.float32)[cell], dtype=np.float32))

    def _draw(self, method: str, groups: Groups) -> Replicates:
        if method not in ("salganik", "gile"):
            return self._shared
        rng, sample = stream(self.random_seed, method), self.sample
        if method == "salganik":
            return self._raked(resample_chains(groups, self.replicates, rng))
        from hiddenpop.estimation.intervals.bootstrap.gile import resample_population  # loads the compiler

        return self._raked(
            resample_population(groups, sample.degree, sample.population_size or 0, self.replicates, rng)
        )

    @cached_property
    def _shared(self) -> Replicates:
        if self.method == "bootstrap":
            return self._raked(
                resample_clusters(self.sample.people, self.replicates, stream(self.random_seed, self.method))
            )
        resample = resample_trees if self.method == "tree" else resample_neighbourhoods
        return self._raked(resample(self.sample.people.forest, self.replicates, stream(self.random_seed, self.method)))
