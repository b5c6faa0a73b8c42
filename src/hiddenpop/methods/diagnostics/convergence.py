"""Whether an estimate has settled as the sample grew, and whether the seeds' trees agree on it.

The plots are those of Gile, Johnston and Salganik (2015); the change over the last 200 respondents
is from Bengtsson and others (2014).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hiddenpop.answers.variables import Variable
from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.methods.diagnostics.findings import (
    CAUTION,
    FINE,
    WORRY,
    Columns,
    Finding,
    grade,
    joined_columns,
    normal_tail,
    unavailable,
)
from hiddenpop.survey.forest import Forest

_LAST = 200
_LEAST_EARLIER = 50
_SMALLEST_TREE = 10
_MOST_TREES_TRACED = 8
_STEP = 10  # respondents between the points of a curve, at least
_MOST_POINTS = 100
# In standard deviations. That of an even split is 0.5, so these are 2, 5 and 20 percentage points.
_SMALL_CHANGE, _LARGE_CHANGE, _LARGE_GAP = 0.04, 0.1, 0.4


@dataclass(frozen=True, eq=False)
class Series:
    """The answers in order of enrolment, with a column for each level, or one for a number."""

    levels: tuple[str, ...]
    values: np.ndarray
    weights: np.ndarray  # zero without an answer
    tree: np.ndarray
    numeric: bool
    forest: Forest
    people: np.ndarray

    @classmethod
    def of(cls, sample: Sample, variable: Variable, order: np.ndarray) -> Series:
        people = order[sample.included[order]]
        weights = (sample.weights * variable.known)[people]
        forest = sample.people.forest
        tree = forest.tree[people]
        if variable.levels is None:
            return cls(("",), np.nan_to_num(variable.values[people, None]), weights, tree, True, forest, people)
        in_level = variable.codes[people, None] == np.arange(len(variable.levels))
        return cls(variable.levels, in_level, weights, tree, False, forest, people)

    @property
    def tests(self) -> int:
        """Of two levels, each mirrors the other."""
        return len(self.levels) if len(self.levels) > 2 else 1

    def mean(self, part: np.ndarray | slice = slice(None)) -> np.ndarray:
        return self.weights[part] @ self.values[part] / self.weights[part].sum()

    def effective(self, part: np.ndarray | slice = slice(None)) -> float:
        """Kish's effective sample size."""
        return float(self.weights[part].sum() ** 2 / (self.weights[part] ** 2).sum())

    @cached_property
    def clustering(self) -> np.ndarray:
        """How many times each tree's variance is raised by recruits' likeness to their recruiters: (levels, trees)."""
        return np.array([self._clustering(level) for level in range(len(self.levels))])

    def _clustering(self, level: int) -> np.ndarray:
        forest = self.forest
        weights, values = np.zeros((2, len(forest)))
        weights[self.people], values[self.people] = self.weights, self.values[:, level]
        known = weights > 0
        means = ratio(np.bincount(forest.tree, values * known), np.bincount(forest.tree, known), 0)
        residual = (values - means[forest.tree]) * known
        recruits = np.flatnonzero(known & known[forest.parent] & (forest.parent >= 0))
        of_recruits, of_recruiters = residual[recruits], residual[forest.parent[recruits]]
        squares = of_recruits @ of_recruits + of_recruiters @ of_recruiters
        rho = float(ratio(2 * of_recruits @ of_recruiters, squares, 0).clip(0, 1))
        return ratio(forest.decayed_squares(weights, rho), np.bincount(forest.tree, weights**2), 1)

    def variance(self) -> np.ndarray:
        return np.maximum(self.weights @ (self.values - self.mean()) ** 2 / self.weights.sum(), 1e-300)

    def scale(self) -> float:
        return float(np.sqrt(self.variance()[0])) if self.numeric else 0.5

    def words(self, amount: float) -> str:
        return f"{amount:,.{0 if amount >= 100 else 2}f}" if self.numeric else f"{100 * amount:.1f} points"

    def large_trees(self) -> np.ndarray:
        """Trees with enough answers to have an estimate of their own, largest first."""
        sizes = np.bincount(self.tree[self.weights > 0])
        return np.argsort(-sizes, kind="stable")[: (sizes >= _SMALLEST_TREE).sum()]

    def curve(self, part: np.ndarray, tree: int) -> Columns:
        """The running estimate. `cases` counts the answers so far in that level."""
        weights, values = self.weights[part], self.values[part]
        step = max(_STEP, len(weights) // _MOST_POINTS)
        ends = np.append(np.arange(step, len(weights) - step + 1, step), len(weights))
        running = (weights[:, None] * values).cumsum(axis=0)[ends - 1] / weights.cumsum()[ends - 1, None]
        cases = np.full(running.shape, np.nan) if self.numeric else values.cumsum(axis=0)[ends - 1]
        return {
            "level": np.array(self.levels, dtype=object).repeat(len(ends)),
            "n": np.tile(ends, len(self.levels)),
            "cases": cases.T.ravel(),
            "estimate": running.T.ravel(),
            "tree": np.full(running.size, tree),
        }

    def curves(self) -> Columns:
        """Tree 0 is the whole sample; the others are numbered by size."""
        answered = self.weights > 0
        parts = [answered, *(answered & (self.tree == tree) for tree in self.large_trees()[:_MOST_TREES_TRACED])]
        return joined_columns([self.curve(part, number) for number, part in enumerate(parts)])


def late_change(series: Series) -> Finding:
    n = len(series.weights)
    last = _LAST if n >= _LAST + _LEAST_EARLIER else n // 2
    earlier = slice(n - last)
    if not last or not series.weights[earlier].any():
        return unavailable("late_change", "too few people answered")
    changes = np.abs(series.mean() - series.mean(earlier))
    worst = int(changes.argmax())
    change = changes[worst]
    clustering = series.clustering[worst, series.tree].mean()
    error = np.sqrt(clustering * series.variance()[worst] * abs(1 / series.effective(earlier) - 1 / series.effective()))
    chance = 2 * normal_tail(change / error) * series.tests if error else 0.0
    verdict = grade(change / series.scale(), _SMALL_CHANGE, _LARGE_CHANGE)
    effect = (
        "It has settled" if verdict == FINE else "It was still drifting, and more respondents might have changed it"
    )
    most = "up to " if len(series.levels) > 2 else ""
    reason = f"the estimate moved by {most}{series.words(change)} over the last {last} respondents"
    return Finding("late_change", change, verdict, reason, effect, chance=chance)


def bottleneck(series: Series) -> Finding:
    """Compare the trees' own estimates with the spread that chance and like recruiting like would give."""
    from scipy.special import chdtrc

    trees = series.large_trees()[:100]
    if len(trees) < 2:
        return unavailable("bottleneck", f"fewer than two trees have {_SMALLEST_TREE} or more answers")
    means = np.array([series.mean(series.tree == tree) for tree in trees])
    sizes = np.array([series.effective(series.tree == tree) for tree in trees])
    sizes = sizes[:, None] / series.clustering[:, trees].T
    centred = means - np.average(means, axis=0, weights=sizes)
    chances = chdtrc(len(trees) - 1, (sizes * centred**2).sum(axis=0) / series.variance())
    worst = int(chances.argmin())
    chance, gap = chances[worst] * series.tests, float(np.ptp(means[:, worst]))
    if chance >= 0.05 or gap < 1e-9 * series.scale():
        verdict, effect = FINE, "Trees of their size can differ that much by chance"
    elif chance < 0.01 and gap > _LARGE_GAP * series.scale():
        verdict, effect = (WORRY, "They seem to be in separate communities, so other seeds could give another result")
    else:
        verdict, effect = CAUTION, "That is somewhat more than chance would give"
    reason = f"the estimates of {len(trees)} trees lie {series.words(gap)} apart"
    return Finding("bottleneck", gap, verdict, reason, effect, chance=chance)
