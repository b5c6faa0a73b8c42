"""Find the allocation with the least mean relative outcome over an outlook's sets, by SLSQP."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq, minimize

from hiddenpop.models.impact.budget.outlook import Outlook
from hiddenpop.models.impact.budget.programmes import FIXED, TREATMENT

_STEP = 2e-3  # of a programme's scale, for a derivative
_STEEPNESS = 20  # outcomes are in twentieths of today's, so that SLSQP's first steps are of a useful length
_NEGLIGIBLE, _CRUMB = 1e-7, 1e-4  # of the budget: rounding error, and a sum not worth advising
_TOLERANCE, _MOST_ITERATIONS = 2e-4, 40


@dataclass(frozen=True, eq=False)
class Limits:
    floors: np.ndarray
    caps: np.ndarray

    def shared_out(self, weights: np.ndarray, budget: float) -> np.ndarray:
        """The budget in proportion to `weights`, as far as the limits allow. It must lie between their sums."""
        weights = weights / max(weights.sum(), 1e-300)
        weights = np.where(weights < _NEGLIGIBLE, 0, weights)
        if np.where(weights > 0, self.caps, self.floors).sum() < budget:
            weights = weights + 1e-9  # the others take what is left

        def at(multiple: float) -> np.ndarray:
            return (multiple * weights).clip(self.floors, self.caps)

        most = 2e9 * max(budget, 1)
        if not at(0).sum() < budget < at(most).sum():
            return at(0) if budget <= at(0).sum() else at(most)
        return at(brentq(lambda multiple: at(multiple).sum() - budget, 0, most, maxiter=500))


class Search:
    """Each programme's spending is measured against its own scale, since a small one can saturate on a small sum."""

    def __init__(self, outlook: Outlook, objective: str, limits: Limits) -> None:
        self.outlook, self.objective, self.limits = outlook, objective, limits
        coverage = outlook.coverage
        is_linear = [programme.service in (TREATMENT, FIXED) for programme in coverage.programmes]
        scales = np.where(is_linear, coverage.current / 2, np.median(coverage.draws.saturation, axis=0))
        self._free = np.flatnonzero(limits.caps > limits.floors)
        self._scales = scales.clip(1e-3 * coverage.current.sum(), coverage.current.sum())[self._free]
        self._today = outlook.total(coverage.current, objective).clip(1e-300)
        self._remembered = lru_cache(maxsize=4)(lambda y: _STEEPNESS * self.relative(self._allocation(np.array(y))))

    def relative(self, allocation: np.ndarray) -> float:
        """The outcome as a multiple of that of today's spending: its mean, so that the worst sets do not decide."""
        return float((self.outlook.total(allocation, self.objective) / self._today).mean())

    def _allocation(self, scaled: np.ndarray) -> np.ndarray:
        allocation = self.limits.floors.copy()
        allocation[self._free] = scaled * self._scales
        return allocation

    def _outcome(self, scaled: np.ndarray) -> float:
        return self._remembered(tuple(scaled))

    def _gradient(self, scaled: np.ndarray) -> np.ndarray:
        here = self._outcome(scaled)
        return np.array([(self._outcome(scaled + step) - here) / _STEP for step in _STEP * np.eye(len(scaled))])

    def _solve(
        self, start: np.ndarray, budget: float | None, goal: np.ndarray | None = None, at_most: float | None = None
    ) -> np.ndarray:
        """Minimise the outcome; or else a `goal`, a weighted sum of spending, while the outcome is `at_most`."""
        if not len(self._free):
            return self.limits.floors
        constraints: list[dict[str, object]] = []
        if budget is not None:
            shares = self._scales / budget
            spent = {"fun": lambda y: self._allocation(y).sum() / budget - 1, "jac": lambda _: shares}
            constraints.append({"type": "eq", **spent})
        function: Callable[[np.ndarray], float] = self._outcome
        slope: Callable[[np.ndarray], np.ndarray] = self._gradient
        if goal is not None and at_most is not None:
            weights = goal[self._free] * self._scales
            weights /= np.abs(weights).max()
            function, slope = (lambda y: float(weights @ y)), (lambda _: weights)
            met = {"fun": lambda y: _STEEPNESS * at_most - self._outcome(y), "jac": lambda y: -self._gradient(y)}
            constraints.append({"type": "ineq", **met})
        floors, caps = (limit[self._free] / self._scales for limit in (self.limits.floors, self.limits.caps))
        options = {"ftol": _TOLERANCE if goal is None else 10 * _TOLERANCE, "maxiter": _MOST_ITERATIONS}
        bounds = list(zip(floors, caps, strict=True))
        start = (start[self._free] / self._scales).clip(floors, caps)
        found = minimize(
            function, start, jac=slope, method="SLSQP", bounds=bounds, constraints=constraints, options=options
        )
        allocation = self._allocation(found.x.clip(floors, caps))
        return allocation if budget is None else self.limits.shared_out(allocation, budget)

    def best(self, budget: float, starts: list[np.ndarray]) -> np.ndarray:
        """The best of the searches from each start, and of the starts themselves."""
        feasible = [self.limits.shared_out(start, budget) for start in starts]
        return min([*feasible, *(self._solve(start, budget) for start in feasible)], key=self.relative)

    def cheapest(self, at_most: float, start: np.ndarray) -> np.ndarray:
        """The least spending whose relative outcome is `at_most`. `start` must achieve that."""
        found = self._solve(start, None, np.ones(len(start)), at_most)
        is_funded = found - self.limits.floors > _CRUMB * self.outlook.coverage.current.sum()
        found = np.where(is_funded, found, self.limits.floors)
        if self.relative(found) <= at_most:
            return found
        if self.relative(more_of_the_same := np.where(is_funded, np.maximum(start, found), found)) <= at_most:
            start = more_of_the_same
        way = brentq(lambda share: self.relative(found + share * (start - found)) - at_most, 0, 1, xtol=1e-5)
        return found + min(way + 1e-4, 1) * (start - found)

    def span(self, best: np.ndarray, programme: int, tolerance: float) -> tuple[float, float]:
        """The least and the most that a programme gets, in allocations within `tolerance` of the best outcome."""
        ends, at_most = [best[programme]], self.relative(best) * (1 + tolerance)
        for sign, limit in ((1, self.limits.floors), (-1, self.limits.caps)):
            if not np.isclose(best[programme], limit[programme], atol=1e-6 * best.sum()):
                found = self._solve(best, best.sum(), sign * np.eye(len(best))[programme], at_most)
                if self.relative(found) <= at_most * (1 + tolerance / 10):
                    ends.append(found[programme])
        return min(ends), max(ends)
