"""Poisson log-linear models of the capture histories (Fienberg 1972), as in R's Rcapture.

    log E[count of history h] = x[h] . beta

The unseen history has only the intercept, so u = exp(intercept) people were missed, and N = n + u.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg.lapack import dgels, dtrtri
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammaln, xlogy

from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.methods.size.lists.histories import Histories, model_name

Terms = frozenset[int]  # each term is a set of lists, in the bits of a number

MOST_LISTS_ENUMERATED = 4  # which have 113 hierarchical models; five have 6,893
LARGEST_SIZE = 1e10
_MOST_ITERATIONS, _DEVIANCE_TOLERANCE = 60, 1e-8
_SMALLEST_MEAN = 1e-12
_DIVERGED_VARIANCE = 1e3  # of an intercept that empty cells send to infinity
_GAMMA_SHAPE = 3.5


@dataclass(frozen=True, eq=False)
class Fit:
    """`design` is (histories, parameters), with the unseen history first and the intercept first."""

    name: str
    design: np.ndarray
    coefficients: np.ndarray
    seen: int
    intercept_variance: float
    deviance: float
    log_likelihood: float

    @property
    def estimable(self) -> bool:
        return self.intercept_variance < _DIVERGED_VARIANCE

    @property
    def unseen(self) -> float:
        return float(np.exp(self.coefficients[0])) if self.estimable else np.nan

    @property
    def size(self) -> float:
        return self.seen + self.unseen

    @property
    def standard_error(self) -> float:
        return (self.unseen + self.unseen**2 * self.intercept_variance) ** 0.5

    @property
    def df(self) -> int:
        return len(self.design) - 1 - len(self.coefficients)

    @property
    def aic(self) -> float:
        return 2 * len(self.coefficients) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return np.log(self.seen) * len(self.coefficients) - 2 * self.log_likelihood

    def log_normal_limits(self, confidence: float) -> tuple[float, float]:
        """Chao's (1987) limits, which take the number unseen as log-normal. They are quicker than the profile's."""
        log_sd = np.sqrt(np.log1p((self.standard_error / self.unseen) ** 2))
        factor = np.exp(normal_score(confidence) * log_sd)
        return self.seen + self.unseen / factor, self.seen + self.unseen * factor


def _poisson_regression(design: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Iteratively reweighted least squares, started and stopped as in R's glm.

    Returns the coefficients, the fitted means, the triangle R of the last weighted design = QR, and the deviance.
    LAPACK is called directly, as a search solves thousands of these small systems.
    """
    parameters = design.shape[1]
    mean, deviance = counts + 0.1, np.inf
    for _ in range(_MOST_ITERATIONS):
        root_weight = np.sqrt(mean)
        working_response = np.log(mean) + (counts - mean) / mean
        factors, solution, _ = dgels(design * root_weight[:, None], working_response * root_weight)
        coefficients = solution[:parameters]
        mean = np.exp(np.clip(design @ coefficients, np.log(_SMALLEST_MEAN), 50))
        previous, deviance = deviance, 2 * (xlogy(counts, counts / mean) - counts + mean).sum()
        if abs(previous - deviance) < _DEVIANCE_TOLERANCE * (0.1 + deviance) + 1e-14 * counts.sum():
            break
    return coefficients, mean, np.triu(factors[:parameters]), max(float(deviance), 0.0)


def _fit(name: str, design: np.ndarray, histories: Histories) -> Fit:
    counts = histories.counts[1:]
    coefficients, mean, triangle, deviance = _poisson_regression(design[1:], counts)
    root_covariance = dtrtri(triangle)[0]  # the inverse of R
    log_likelihood = (xlogy(counts, mean) - mean - gammaln(counts + 1)).sum()
    return Fit(name, design, coefficients, histories.seen, (root_covariance[0] ** 2).sum(), deviance, log_likelihood)


def fit_hierarchical(histories: Histories, interactions: Terms) -> Fit:
    """The model with an effect for each list, and these interactions."""
    terms = np.array([0, *2 ** np.arange(len(histories.names)), *sorted(interactions)])
    design = np.arange(len(histories.counts))[:, None] & terms == terms
    return _fit(model_name(set(terms.tolist())), design.astype(float), histories)


def heterogeneity_models(histories: Histories) -> list[Fit]:
    """Models in which some people are easier to catch, through a term in k, the number of lists that a person is on.

    M0 and Mh give all lists one effect; Mth gives each its own (Rivest and Baillargeon 2007).
    """
    k = histories.on_list.sum(axis=1)
    intercept = np.ones(len(k))
    shapes = {"Poisson": 2.0**k - 1, "Darroch": k**2 / 2, "Gamma": np.log(_GAMMA_SHAPE / (_GAMMA_SHAPE + k))}
    fits = [_fit("M0", np.column_stack([intercept, k]), histories)]
    for family, effects in (("Mh", k), ("Mth", histories.on_list)):
        base = np.column_stack([intercept, effects])
        fits.append(_chao(f"{family} Chao", base, histories))
        fits += [_fit(f"{family} {name}", np.column_stack([base, shape]), histories) for name, shape in shapes.items()]
    return fits


def _chao(name: str, base: np.ndarray, histories: Histories) -> Fit:
    """Chao's lower bound: any convex function of k. A bend that comes out negative is dropped."""
    k = histories.on_list.sum(axis=1)
    bends = [np.maximum(k - corner, 0) for corner in range(2, len(histories.names))]
    while True:
        fit = _fit(name, np.column_stack([base, *bends]), histories)
        negative = np.flatnonzero(fit.coefficients[base.shape[1] :] < 0)
        if not len(negative):
            return fit
        del bends[negative[0]]


def hierarchical_models(histories: Histories) -> list[Fit]:
    """Every hierarchical model of up to four lists; for more, all that a stepwise search meets.

    The search adds or drops the one interaction that most lowers AIC, until none does. It starts once from
    independence, and once from all pairs.
    """
    lists = len(histories.names)
    if lists <= MOST_LISTS_ENUMERATED:
        return [fit_hierarchical(histories, model) for model in _all_models(lists)]
    fits: dict[Terms, Fit] = {}

    def score(model: Terms) -> float:
        if model not in fits:
            fits[model] = fit_hierarchical(histories, model)
        return fits[model].aic if fits[model].estimable else np.inf

    all_pairs = frozenset(2**first + 2**second for first, second in combinations(range(lists), 2))
    for model in (frozenset[int](), all_pairs):
        while score(best := min(_neighbours(model, lists), key=score)) < score(model):
            model = best
    return list(fits.values())


def _all_models(lists: int) -> list[Terms]:
    models = [frozenset[int]()]
    for term in _interactions(lists):
        models += [model | {term} for model in models if _can_add(model, term)]
    return models


def _neighbours(model: Terms, lists: int) -> Iterator[Terms]:
    for term in _interactions(lists):
        if term not in model and _can_add(model, term):
            yield model | {term}
        elif term in model and not any(other != term and other & term == term for other in model):
            yield model - {term}


def _interactions(lists: int) -> list[int]:
    """Each comes after those within it. That of all the lists cannot be estimated without the unseen."""
    return [term for term in range(2**lists - 1) if term.bit_count() > 1]


def _can_add(model: Terms, term: int) -> bool:
    within = (term & ~(1 << j) for j in range(term.bit_length()) if term >> j & 1)
    return term.bit_count() == 2 or model.issuperset(within)


def profile_interval(fit: Fit, histories: Histories, confidence: float) -> tuple[float, float, float]:
    """The peak and limits of the multinomial profile likelihood of N (Cormack 1992).

    With N - n in the unseen cell and the model refitted to means m,

        l(N) = log N! - log (N - n)! + sum of count[h] log(m[h] / N)

    and the limits are where l has fallen by z^2 / 2. The search is over log(1 + N - n).
    """

    def log_likelihood(log_unseen: float) -> float:
        counts = np.append(np.expm1(log_unseen), histories.counts[1:])
        mean = _poisson_regression(fit.design, counts)[1]
        return gammaln(counts.sum() + 1) - gammaln(counts[0] + 1) + xlogy(counts, mean / mean.sum()).sum()

    near = np.log1p(fit.unseen)
    peak = minimize_scalar(lambda x: -log_likelihood(x), bounds=(max(near - 3, 0), near + 1), options={"xatol": 1e-7})
    cut = -peak.fun - normal_score(confidence) ** 2 / 2

    def limit(end: float) -> float:
        inside = peak.x
        for outside in np.linspace(peak.x, end, 9)[1:]:
            if log_likelihood(outside) < cut:
                return brentq(lambda x: log_likelihood(x) - cut, inside, outside, xtol=1e-8)
            inside = outside
        return end

    middle, lower, upper = fit.seen + np.expm1([peak.x, limit(0), limit(np.log(LARGEST_SIZE))])
    return middle, lower, upper
