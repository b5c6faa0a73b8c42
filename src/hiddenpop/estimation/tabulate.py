"""One variable's estimates, or its differences between subgroups, as rows of a table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from hashlib import sha256

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable
from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.estimation.intervals.clusters import JACKKNIFE, LINEARISED, ClusterModel
from hiddenpop.estimation.intervals.correlation.interval import SMALL_EFFECTIVE_SIZE, CorrelationModel, SubgroupFits
from hiddenpop.estimation.intervals.correlation.seeds import seed_notes
from hiddenpop.estimation.intervals.formulas import difference_limits, fixed_limits, has_width, normal_score, spread
from hiddenpop.estimation.intervals.resampler import Intervals, Resampler
from hiddenpop.estimation.multiplicity import allowing_for_many
from hiddenpop.estimation.scope import find_scope
from hiddenpop.estimation.weighted_statistics import Statistics
from hiddenpop.estimation.weights.replicates import Replicates
from hiddenpop.estimation.weights.variable_weights import weigh
from hiddenpop.messages import setting
from hiddenpop.options.estimation import BY_DESIGN
from hiddenpop.results import Note
from hiddenpop.spellings import CROSS
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.meanings.hiv import hiv_names

Rows = dict[str, np.ndarray]  # a table's columns, which are cheaper to join than DataFrames

_FEW_CASES = 5
_SMALL_SUBGROUP = 30
_MOST_REPLICATE_CELLS = 20_000_000


class Tabulation:
    """The estimates of one variable, in the subgroups of `by` or overall, and `among` some people or everyone."""

    def __init__(
        self,
        resampler: Resampler,
        variable: Variable,
        by: Variable | None,
        quantiles: Sequence[float],
        among: Denominator | None = None,
    ) -> None:
        sample, recall = resampler.sample, resampler.memory.recall
        self.resampler, self.variable, self.name = resampler, variable, quote(variable.name)
        self.scope = recall(variable, ("scope", among), lambda: find_scope(sample, variable, among))
        self.by, self._split_by = by.name if by else "", by
        restricted = self.scope.restricted
        weighting = recall(variable, ("weights", restricted), lambda: weigh(sample, variable, restricted=restricted))
        member = weighting.groups.member & self.scope.eligible
        self.notes = [*variable.notes, *weighting.notes, *self.scope.notes]
        if not member.any():
            who = f"in the denominator, {quote(among.text)}," if among else "who is included in the analysis"
            raise InputError(f"Nobody {who} answered {self.name}.")
        if variable.levels is not None and len(weighting.groups) == 1 and not variable.option:
            self.notes.append(
                Note(
                    f"{self.name} has only one level: everyone gave the same answer.",
                    kind="one-level",
                    subject=variable.name,
                )
            )
        self.subgroups, self._domain = (
            ([""], np.where(self.scope.eligible, 0, -1)) if by is None else self._split(by, member)
        )
        subgroup = self._domain if by is None else np.where(member, self._domain, -1)
        self.statistics = Statistics(variable, weighting, subgroup, len(self.subgroups), quantiles)
        cells = max(len(self.subgroups), len(weighting.groups)) * len(weighting.groups)
        if resampler.is_bootstrap and cells * resampler.replicates > _MOST_REPLICATE_CELLS:
            raise InputError(
                f"{self.name} has too many levels and subgroups for {resampler.replicates:,} replicates. "
                f"Use {setting('replicates', _MOST_REPLICATE_CELLS // cells)} or fewer."
            )
        self.estimate = self.statistics.evaluate(Replicates.original(len(member)))[0][0]
        self.fixed = fixed_limits(self.statistics, self.estimate, resampler.design_effect, resampler.confidence)
        if np.isnan(self.estimate).any():
            self.notes.append(
                Note(
                    f"Some estimates of {self.name} are undefined: nobody in them has any weight.",
                    warning=True,
                    kind="no-weight",
                    subject=variable.name,
                )
            )
        self.raw, self.answers = self.statistics.unweighted()
        self.n = np.rint(self.answers if variable.levels is None else self.raw * self.answers).astype(int)
        self.denominators = np.rint(self.answers).astype(int)
        # Resampling cannot show how much a handful of cases, or answers that are all alike, might have varied.
        fewest = self.n if variable.levels is None else np.minimum(self.n, self.answers - self.n)
        self.sparse = (fewest < _FEW_CASES) | ~has_width(self.fixed)

    def _split(self, by: Variable, member: np.ndarray) -> tuple[list[str], np.ndarray]:
        placed = member & by.known
        if not placed.any():
            raise InputError(f"Nobody answered both {self.name} and {quote(by.name)}.")
        self.notes += by.notes
        if missing := int((self.scope.eligible & ~by.known).sum()):
            self.notes.append(
                Note(
                    f"{quote(by.name)} is missing for {count(missing, 'respondent')}, in no subgroup.",
                    kind="no-subgroup",
                    subject=by.name,
                )
            )
        codes = by.values[placed].astype(np.intp)
        sizes = np.bincount(codes)
        used = np.flatnonzero(sizes)
        if small := [quote((by.levels or ())[level]) for level in used if sizes[level] < _SMALL_SUBGROUP]:
            narrow = self.resampler.is_bootstrap  # the default interval allows for a subgroup's size
            summary = (
                f"Some subgroups of {quote(by.name)} have fewer than {_SMALL_SUBGROUP} respondents. Their estimates "
                f"are rough{', and a bootstrap makes their intervals too narrow' if narrow else ''}."
            )
            self.notes.append(Note(summary, listing(small), warning=narrow, kind="small-subgroups", subject=by.name))
        subgroup = np.where(self.scope.eligible & np.isin(by.codes, used), np.searchsorted(used, by.codes), -1)
        return [(by.levels or ())[level] for level in used], subgroup

    @cached_property
    def _model(self) -> CorrelationModel:
        resampler = self.resampler
        return CorrelationModel(
            resampler.sample, self.statistics, self.estimate, resampler.confidence, large_job=resampler.large_job
        )

    @cached_property
    def _clusters(self) -> ClusterModel | None:
        sample = self.resampler.sample
        if sample.people.design is None:
            return None
        return ClusterModel(sample, self.statistics, self.estimate, self.resampler.method, self._domain)

    def _modelled_limits(self) -> np.ndarray:
        """Each subgroup's, by the model that suits its design."""
        if self._clusters is None:
            return self._fit_subgroups().limits
        limits, serves = self._clusters.limits(), self._clusters.serves
        if not serves.all() and self.resampler.sample.people.recruited.any():
            limits[~serves] = self._fit_subgroups().limits[~serves]
        if (self._clusters.in_one_cluster & has_width(self.fixed).any(axis=1)).any():
            summary = (
                f"Some estimates of {self.name} rest on a single cluster, which cannot show how clusters vary. Their "
                f"intervals assume a design effect of {self.resampler.design_effect:g}."
            )
            self.notes.append(Note(summary, warning=not self.by, kind="few-clusters", subject=self.variable.name))
        return limits

    def _fit_subgroups(self) -> SubgroupFits:
        """Estimates and differences share these fits. Their warnings are added to the notes."""
        sample, recall, statistics = self.resampler.sample, self.resampler.memory.recall, self.statistics
        who_is_where = sha256(statistics.subgroup.tobytes()).digest()
        key = "fits", who_is_where, self.scope.restricted, tuple(statistics.quantiles)
        fits = recall(self.variable, key, lambda: self._model.fit_subgroups())
        self.notes += [*fits.notes, *self._clustering_notes(fits.clustered)]
        seeds = recall(self.variable, "seeds", lambda: seed_notes(sample, statistics))
        self.notes += allowing_for_many(seeds, self.resampler.variables, hiv_names(sample.people))
        return fits

    def _clustering_notes(self, clustered: np.ndarray) -> list[Note]:
        """Among many subgroups some will be so by chance, and their wide intervals say as much."""
        if not clustered.any():
            return []
        summary = (
            f"The survey cannot support some estimates of {self.name}. Recruitment may have stayed among similar "
            f"people, and tells no more than {SMALL_EFFECTIVE_SIZE} chosen at random would. Quote the interval, not "
            "the estimate."
        )
        groups = listing(quote(self.subgroups[at]) for at in np.flatnonzero(clustered)) if self.by else ""
        name = self.variable.name
        return [
            Note(
                summary,
                groups,
                warning=self.by in ("", self.resampler.sample.people.roles.site),
                doubt="clustered",
                columns=[name],
                kind="clustered",
                subject=name,
            )
        ]

    def _modelled_differences(self, base: int) -> np.ndarray:
        """The limits of each subgroup minus `base`. Only those that share a tree with it need a joint fit."""
        own, clusters = self._modelled_limits(), self._clusters
        limits = difference_limits(self.estimate, own, base)
        if clusters and clusters.serves[base]:
            for other in np.flatnonzero(clusters.serves).tolist():
                limits[other] = clusters.difference(other, base, own)
        else:
            for other in self._fit_subgroups().sharing_trees(base):
                limits[other] = self._model.joint_difference(other, base, own)
        return limits

    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame(self.estimate_rows())

    def estimate_rows(self) -> Rows:
        statistics = self.statistics
        groups = statistics.weighting.groups
        raking = self.resampler.sample.raking
        if raking and not self.scope.restricted and len(self.subgroups) == 1 and raking.fixes(self.variable):
            given = Note(
                f"The shares of {self.name} were given, so they have no interval.",
                kind="shares-given",
                subject=self.variable.name,
            )
            found = Intervals(np.full_like(self.fixed, np.nan), np.full(self.estimate.shape, "none"), (given,))
        else:
            found = self.resampler.intervals(
                self.variable.name,
                groups,
                self.estimate,
                statistics.evaluate,
                self.fixed,
                self.sparse,
                self._modelled_limits,
            )
        se, lower, upper = self._with_errors_of_sizes(found.limits).transpose(2, 0, 1)
        if self.variable.levels is not None:
            lower, upper = lower.clip(0, 1), upper.clip(0, 1)
        elif np.nanmin(self.variable.values) >= 0:
            lower = lower.clip(min=0)
        self.notes += found.notes
        if self.variable.levels is not None and self.variable.name in self.by.split(CROSS):
            summary = f"{self.name} also defines the groups, so within them its shares are 0 or 1 by definition."
            self.notes.append(
                Note(
                    f"{summary} The intervals of those rows mean nothing.",
                    kind="defines-groups",
                    subject=self.variable.name,
                )
            )
        stated = (upper - lower) / (2 * normal_score(self.resampler.confidence))
        if ((found.methods == "tree") & (se > 1.5 * stated)).any():
            summary = (
                "Some standard errors and design effects overstate the uncertainty: they count every tree-bootstrap "
                "replicate alike, even tiny ones, while the limits weigh replicates by size. Go by the limits."
            )
            self.notes.append(Note(summary, kind="overstated-errors"))
        largest, counted = self._largest_weights(), groups.member & (statistics.subgroup >= 0)
        log = self.resampler.sample.log
        log.record(self._split_by, self.subgroups, counted, statistics.respondents, largest)
        for at, group in enumerate(self.subgroups) if self.variable.levels is None else ():
            log.record_number(self.variable.name, group, self.variable.values[statistics.members(at)])
        return self._rows(
            n=self.n,
            raw=self.raw,
            estimate=self.estimate,
            se=se,
            lower=lower,
            upper=upper,
            design_effect=ratio(se**2, self._simple_variance(found.methods)),
            estimator=self.resampler.sample.estimator,
            interval=self._named(found.methods),
            denominator=self.denominators,
            among=self.scope.words,
            by=self.by,
            largest_weight=largest.repeat(self.estimate.shape[1]),
        )

    def _with_errors_of_sizes(self, limits: np.ndarray) -> np.ndarray:
        """Sizes that the study estimated add the variance sum_s (sigma_s sum_{i in s} w_i r_i)^2, over the sites s."""
        sites, statistics = self.resampler.sample.people.sites, self.statistics
        if sites is None or sites.errors is None or sites.column in self.by.split(CROSS):
            return limits
        weights = statistics.subgroup_weights()
        residuals = statistics.residuals(self.estimate, weights)
        by_site = (weights[sites.of == site].T @ residuals[sites.of == site] for site in range(len(sites.names)))
        added = np.sqrt(sum((error * part) ** 2 for error, part in zip(sites.errors, by_site, strict=True)))
        if self.variable.levels is None:
            added[:, 1:] = 0  # a quantile's residuals are on another scale
        margins = np.hypot(
            limits[..., 1:] - self.estimate[..., None], normal_score(self.resampler.confidence) * added[..., None]
        )
        return np.dstack([np.hypot(limits[..., 0], added), self.estimate[..., None] + margins * [-1, 1]])

    def _named(self, methods: np.ndarray) -> np.ndarray:
        if self.resampler.method not in (JACKKNIFE, LINEARISED) or self._clusters is None:
            return methods
        return np.where((methods == self.resampler.method) & ~self._clusters.serves[:, None], "correlation", methods)

    def _largest_weights(self) -> np.ndarray:
        """The heaviest respondent's share of each subgroup's weight."""
        weights, subgroup = self.statistics.weighting.defined_weights, self.statistics.subgroup
        placed = subgroup >= 0
        largest = np.zeros(len(self.subgroups))
        np.maximum.at(largest, subgroup[placed], weights[placed])
        return ratio(largest, np.bincount(subgroup[placed], weights[placed], len(largest)))

    def _simple_variance(self, methods: np.ndarray) -> np.ndarray:
        """The variance under simple random sampling; without replacement where the bootstrap is."""
        if self.variable.levels is not None:
            variance = self.estimate * (1 - self.estimate)
        else:
            variance, weights = np.full(self.estimate.shape, np.nan), self.statistics.weighting.weights()
            for subgroup in range(len(self.subgroups)):
                people = self.statistics.members(subgroup)
                variance[subgroup, 0] = spread(self.variable.values[people], weights[people])
        if self.resampler.sample.estimator == BY_DESIGN and self.variable.levels is not None:  # as R's survey has it
            return ratio(variance, self.answers - 1)
        size = self.resampler.sample.population_size or 2
        unsampled = (size - self.statistics.weighting.groups.member.sum()) / max(size - 1, 1)
        return variance / self.answers * np.where(methods == "gile", unsampled, 1)

    def difference_rows(self, reference: str) -> Rows:
        """Each subgroup minus the reference. Both come from one replicate, so shared chains are allowed for."""
        if reference not in self.subgroups or len(self.subgroups) < 2:
            raise InputError(f"{self.name} needs answers in the reference group and in another, to be compared.")
        base = self.subgroups.index(reference)
        others = np.arange(len(self.subgroups)) != base

        def evaluate(replicates: Replicates) -> tuple[np.ndarray, np.ndarray]:
            values, mass = self.statistics.evaluate(replicates)
            return (values - values[:, [base]])[:, others], (mass + mass[:, [base]])[:, others]

        difference = (self.estimate - self.estimate[base])[others]
        fixed = difference_limits(self.estimate, self.fixed, base)[others]
        groups = self.statistics.weighting.groups
        sparse = self.sparse[others] | self.sparse[base]
        found = self.resampler.intervals(
            self.variable.name,
            groups,
            difference,
            evaluate,
            fixed,
            sparse,
            lambda: self._modelled_differences(base)[others],
        )
        self.notes += found.notes
        methods = found.methods
        se, lower, upper = np.moveaxis(
            found.limits if self.variable.levels is None else found.limits.clip(-1, 1), -1, 0
        )
        return self._rows(
            others,
            reference=reference,
            difference=difference,
            se=se,
            lower=lower,
            upper=upper,
            estimator=self.resampler.sample.estimator,
            interval=methods,
            denominator=self.denominators[others],
            reference_denominator=np.broadcast_to(self.denominators[base], difference.shape),
            among=self.scope.words,
        )

    def _rows(self, subgroups: np.ndarray | slice = slice(None), **columns: np.ndarray | str) -> Rows:
        """A row for each of the `subgroups` and each level. A column is (subgroups, levels), or one text for all."""
        levels, names = np.array(self.statistics.levels, object), np.array(self.subgroups, object)[subgroups]
        level, group = np.tile(levels, len(names)), names.repeat(len(levels))
        labelled = {"variable": self.variable.name, "level": level, "group": group, **columns}
        return {
            key: np.array([column], object).repeat(len(level)) if isinstance(column, str) else column.ravel()
            for key, column in labelled.items()
        }
