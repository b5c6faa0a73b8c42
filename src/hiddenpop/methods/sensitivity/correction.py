"""Carry each site's correction through the weights to an estimate and its interval."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.variables import Variable
from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.estimation.weights.variable_weights import weigh
from hiddenpop.methods.sensitivity.chain import Chain, from_log_odds, log_odds, room_for_choice

WIDEST_FACTOR = 10  # factors run from its inverse to it
_GRID = np.linspace(-1, 1, 41) * np.log(WIDEST_FACTOR)


class Correction:
    """Arrays of groups hold each site's value and then that of all sites together."""

    def __init__(self, sample: Sample, variable: Variable, code: int) -> None:
        """The trait is the level of `variable` with this `code`."""
        people = sample.people
        self.sample = sample
        self.has_trait = variable.codes == code
        self.site = people.sites.of if people.sites else np.zeros(len(people.forest), np.intp)
        self.weights = np.nan_to_num(weigh(sample, variable).weights())
        trait = np.where(variable.known, self.has_trait, np.nan)
        counted = sample.included & variable.known
        settled = sample.estimator not in ("rds2", "ss")
        choice = room_for_choice(people.forest, sample.degree)
        self.chains: dict[int, Chain] = {}
        for site in np.unique(self.site[counted]).tolist():
            in_site = counted & (self.site == site)
            recruited = in_site & (people.forest.parent >= 0)
            mean_choice = np.average(choice[recruited], weights=sample.weights[recruited]) if recruited.any() else 0
            self.chains[site] = Chain.observed(people.forest, trait, in_site, float(mean_choice), settled=settled)
        self.site_count = int(self.site.max()) + 1
        self.uncorrected = self._log_odds(np.zeros(self.site_count))

    def shift(self, factor: float) -> np.ndarray:
        """The change in the estimate's log odds, (groups,)."""
        return self._log_odds(self._corrections(factor)) - self.uncorrected

    def shift_error(self, factor: float) -> np.ndarray:
        """The standard error of `shift`, (groups,). The sites' errors are independent."""
        corrections = self._corrections(factor)
        centre, variance = self._log_odds(corrections), np.zeros(self.site_count + 1)
        for site, chain in self.chains.items():
            moved = corrections + chain.standard_error(factor) * (np.arange(self.site_count) == site)
            variance += (self._log_odds(moved) - centre) ** 2
        return np.sqrt(variance)

    def corrected(self, usual: np.ndarray, factor: float) -> np.ndarray:
        """(groups, 3): estimate, lower and upper, from the usual ones.

        All three move together in log odds. The shift's own margin of error is then added to each arm in quadrature.
        """
        if factor == 1:
            return usual
        centre, lower, upper = log_odds(usual).T
        margin = normal_score(self.sample.options.confidence) * self.shift_error(factor)
        arms = np.stack([np.zeros_like(centre), -np.hypot(centre - lower, margin), np.hypot(upper - centre, margin)])
        shares = from_log_odds(centre + self.shift(factor) + arms).T
        return np.where((usual < 1e-12) | (usual > 1 - 1e-12), usual, shares)

    def tipping_factors(self, estimate: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The factor that takes each group's estimate to each of its `targets`, (groups, targets); NaN if none does."""
        shifts = np.array([self.shift(factor) for factor in np.exp(_GRID)]).T  # falling as the factor rises
        needed = log_odds(targets) - log_odds(estimate)[:, None]
        found = [
            np.interp(-wanted, -shift, _GRID, left=np.nan, right=np.nan)
            for wanted, shift in zip(needed, shifts, strict=True)
        ]
        varies = np.ptp(shifts, axis=1, keepdims=True) > 1e-6
        return np.where(varies, np.exp(found), np.nan)

    def _corrections(self, factor: float) -> np.ndarray:
        corrections = np.zeros(self.site_count)
        for site, chain in self.chains.items():
            corrections[site] = chain.correction(factor)
        return corrections

    def _log_odds(self, corrections: np.ndarray) -> np.ndarray:
        """Reweight those with the trait. Each site keeps its total, and known shares are met again."""
        multiplier = np.exp(corrections[self.site] * self.has_trait)
        totals = np.bincount(self.site, self.weights)
        kept = ratio(totals, np.bincount(self.site, self.weights * multiplier), 1)
        multiplier = np.where(self.weights > 0, multiplier * kept[self.site], 1)
        if raking := self.sample.raking:
            multiplier = ratio(raking.adjust(self.sample.weights * multiplier), self.sample.weights, 0)
        weights = self.weights * multiplier
        cases, everyone = np.bincount(self.site, weights * self.has_trait), np.bincount(self.site, weights)
        return log_odds(ratio(np.append(cases, cases.sum()), np.append(everyone, everyone.sum())))
