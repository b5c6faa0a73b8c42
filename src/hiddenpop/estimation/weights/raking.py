"""Calibrate weights to known shares of the population: post-stratification for one variable, raking for more.

Raking is iterative proportional fitting (Deming and Stephan 1940). For each variable in turn, the
weights in its stratum s are multiplied by

    target[s] * (weight of all who answered) / (weight in s)

until every margin is met. People without an answer are left alone in that variable's step. A cell is a
combination of strata, one from each variable. Its people share a factor, so the fit works on cells.
In R, it is rake in the survey package. `raking_targets` reads the user's targets.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hiddenpop.answers.variables import Variable
from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.messages import setting

_MAX_ITERATIONS = 500
_TOLERANCE = 1e-10  # on the range of one step's adjustments
_NOTABLE_GAP = 0.02  # between a weighted share and its target


@dataclass(frozen=True, eq=False)
class Raking:
    codes: np.ndarray  # (people, variables): each person's stratum; those with no answer have a last code of their own
    shares: tuple[np.ndarray, ...]  # for each variable, (strata,): the targets, as shares of those who answered
    names: tuple[str, ...]

    @cached_property
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The combinations of codes that occur, (cells, variables), and each person's cell, (people,)."""
        combinations, cell = np.unique(self.codes, axis=0, return_inverse=True)
        return combinations, cell.ravel()

    def factors(self, totals: np.ndarray) -> tuple[np.ndarray, bool]:
        """What multiplies each cell's weight, and whether the fit converged in every replicate.

        `totals`, the cells' weights before raking, and the factors are both (replicates, cells).
        """
        combinations, _ = self.cells
        indicators = [
            _indicator_matrix(codes, np.arange(len(targets)))
            for codes, targets in zip(combinations.T, self.shares, strict=True)
        ]
        occupied = totals > 0
        factors = np.ones(totals.shape)
        for _ in range(_MAX_ITERATIONS):
            discrepancy = 0.0
            for indicator, targets in zip(indicators, self.shares, strict=True):
                margin = (totals * factors) @ indicator  # (replicates, strata)
                adjustment = _relative_adjustment(margin, targets)
                cell_adjustment = adjustment @ indicator.T  # zero for cells without an answer
                factors = np.where(occupied, factors * (1 + cell_adjustment), 1)
                discrepancy = max(discrepancy, np.ptp(adjustment, axis=1).max())
            if discrepancy < _TOLERANCE:
                return factors, True
        return factors, False

    def adjust(self, weights: np.ndarray) -> np.ndarray:
        """The raked weights, (people,)."""
        _, cell = self.cells
        totals = np.bincount(cell, weights)
        factors, converged = self.factors(totals[None])
        if not converged:
            raise InputError(
                f"No weights give the {setting('rake')} shares of {listing(map(quote, self.names))} at once. "
                "The shares conflict, or some combinations have no respondents."
            )
        return weights * factors[0, cell]

    def missed(self, weights: np.ndarray) -> list[str]:
        """The variables whose targets these weights miss by over two percentage points."""
        missed = []
        for name, codes, targets in zip(self.names, self.codes.T, self.shares, strict=True):
            strata = len(targets)
            margin = np.bincount(codes, weights, minlength=strata)[:strata]
            weighted_shares = ratio(margin, margin.sum(), 0)
            if np.abs(weighted_shares - targets).max() > _NOTABLE_GAP:
                missed.append(name)
        return missed

    def joined(self, other: Raking) -> Raking:
        """Raking to the margins of both."""
        return Raking(np.hstack([self.codes, other.codes]), self.shares + other.shares, self.names + other.names)

    def fixes(self, variable: Variable) -> bool:
        """Whether a variable's shares follow from the targets alone: each of its strata holds just one level."""
        if variable.name not in self.names or variable.levels is None:
            return False
        strata = self.codes[variable.known, self.names.index(variable.name)]
        levels = variable.codes[variable.known]
        combinations = set(zip(strata, levels, strict=True))
        return len(combinations) == len(set(strata))

    def unexplained(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The residuals of `values`, (people, columns), from a weighted regression on the strata's indicators X.

            e = (y - X b) sqrt((n - 1) / (n - rank X))

        A calibrated estimate has the variance of these residuals (Deville and Särndal 1992). The square
        root gives back the degrees of freedom that the regression used.
        """
        fitted, rank = self._regression(values, weights)
        n = int(np.count_nonzero(weights))
        total_df = max(n - 1, 1)
        residual_df = max(n - rank, 1)
        return (values - fitted) * np.sqrt(total_df / residual_df)

    def fitted(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """X b of the same regression; 0 for those with no weight."""
        return self._regression(values, weights)[0]

    def _regression(self, values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, int]:
        indicators = [_indicator_matrix(codes, np.unique(codes)) for codes in self.codes.T]
        design = np.hstack(indicators) * (weights > 0)[:, None]
        root_weights = np.sqrt(weights)[:, None]
        coefficients, _, rank, _ = np.linalg.lstsq(design * root_weights, values * root_weights, rcond=None)
        return design @ coefficients, int(rank)


def _indicator_matrix(codes: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """(codes, strata): 1 where the code is that stratum, else 0."""
    return (codes[:, None] == strata).astype(float)


def _relative_adjustment(margin: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """target total / present total - 1, for a `margin` of (replicates, strata).

    A replicate can lack a stratum. The other strata's targets are then scaled to sum to 1.
    """
    attainable = targets * (margin > 0)
    target_shares = ratio(attainable, attainable.sum(axis=1, keepdims=True), 0)
    target_totals = target_shares * margin.sum(axis=1, keepdims=True)
    return ratio(target_totals, margin, 1) - 1
