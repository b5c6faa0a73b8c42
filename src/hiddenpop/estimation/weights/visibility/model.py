"""Successive sampling in proportion to a visibility that is reported with error.

Each of N people has a visibility v, with density f, and waits an exponential time with v as its rate. The first n
are the sample. The share of people still unsampled at time t is

    S(t) = sum of f(v) exp(-v t)

so the i-th respondent comes close to the time t[i] at which S = 1 - i / N. Taking the times as exactly those makes
the respondents independent, and each one's visibility sums out:

    P(report, ties | i) = sum over v of g(v | t[i]) P(report | v) P(ties | v)
    g(v | t) is proportional to f(v) v exp(-v t)

    g(v | 0)         generalised gamma (Prentice 1974): log-normal at shape 0, and skewed to the left in logs above it
    P(report | v)    log report ~ Normal(log v, error^2), read only as far as its class
    P(ties | v)      known ties are the recruiter and recruits; recruits need contacts who are available

The fall in reports from stage to stage measures the variance of log v times the depletion of the population. It
cannot part the two. The error's share of the reports' variance is known only from reports below a person's known
ties, from the shape of the reports' distribution, and from its prior. A common factor in everyone's reports
changes little, and cannot be seen.

The idea is that of McLaughlin and others (2024), Modeling the visibility distribution for respondent-driven
sampling with application to population size estimation, Annals of Applied Statistics 18. The distributions and
the computation differ from theirs, which is posteriorsize(visibility = TRUE) in R's sspse.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, ndtr

from hiddenpop.estimation.weights.visibility.reports import MOST_TIES, STAGES, Reports
from hiddenpop.uncertainty.independence import sample_until_converged

CHAINS = 40
_SHAPE_PRIOR = (0.4, 0.3)  # mean and SD; log-normal degrees have 0, Poisson about 0.5, and geometric 0.7
_STRANGERS = 0.02  # the chance that someone's ties ignore their visibility, as when coupons go to strangers
_TIME_POINTS = 60
_LARGEST_EXPONENT = 60.0

LogPrior = Callable[[np.ndarray], np.ndarray]  # the log density of log(N - n), (k,) -> (k,)


@dataclass(frozen=True)
class Parameters:
    """Each is (k,), for k points. `location`, `scale` and `shape` are those of log v under g(v | 0)."""

    size: np.ndarray
    location: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    error: np.ndarray
    availability: np.ndarray  # the chance that a contact could be recruited


class VisibilityModel:
    """The posterior, in six coordinates chosen so that the chains mix well.

    0    log(N - n)
    1    the location, less its rough value given the others
    2    log sqrt(scale^2 + error^2), less the log of the SD of the log reports
    3    the logit of the reliability, scale^2 / (scale^2 + error^2)
    4    the shape
    5    the logit of the availability
    """

    def __init__(self, reports: Reports) -> None:
        self.reports = reports
        self.mean_rank = reports.mean_rank
        self.log_grid = np.log(reports.grid)
        self.step = self.log_grid[1] - self.log_grid[0]
        log_reports = np.log(reports.reported.clip(None, reports.grid[-1]))
        self.mean_log_report, self.sd_log_report = np.nanmean(log_reports), np.nanstd(log_reports)
        self.log_times = np.linspace(np.log(1e-3 / reports.grid[-1]), np.log(10 / reports.grid[0]), _TIME_POINTS)
        self.sampled_by = -np.expm1(-np.outer(reports.grid, np.exp(self.log_times)))  # (grid, times)
        by_stage = np.zeros((MOST_TIES, STAGES, 1))
        np.add.at(by_stage, (reports.ties - 1, reports.stage), 1)
        self.tie_shares = by_stage / by_stage.sum(axis=0)
        self.share_with_more = 1 - self.tie_shares.cumsum(axis=0)[:-1]

    def sample(self, log_prior: LogPrior, log_unseen: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Posterior draws, (steps, chains, 6), from chains that start at `log_unseen`, (CHAINS,)."""
        spread = 0.5 / np.sqrt(len(self.reports))
        others = rng.normal([0, 0, 0, _SHAPE_PRIOR[0], 0], [spread, spread, 1.5, _SHAPE_PRIOR[1], 1], (CHAINS, 5))

        def log_posterior(points: np.ndarray) -> np.ndarray:
            return log_prior(points[:, 0]) + _log_prior_of_others(points) + self.log_likelihood(self.parameters(points))

        return sample_until_converged(log_posterior, np.column_stack([log_unseen, others]), rng)

    def parameters(self, points: np.ndarray) -> Parameters:
        """From coordinates, (k, 6). The grid cannot show a spread below half its step, so none is."""
        log_unseen, shift, log_spread, logit_reliability, shape, logit_availability = points.T
        size = len(self.reports) + np.exp(log_unseen.clip(-30, 30))
        variance = (self.sd_log_report * np.exp(log_spread.clip(-5, 5))) ** 2
        least_variance = (self.step / 2) ** 2
        scale = np.sqrt(variance * expit(logit_reliability) + least_variance)
        error = np.sqrt(variance * expit(-logit_reliability) + least_variance)
        depletion = -np.log1p(-self.mean_rank / size[:, None]).mean(axis=1)
        rough_location = self.mean_log_report + scale * shape / 2 + scale**2 * depletion
        return Parameters(size, rough_location + shift, scale, shape, error, expit(logit_availability.clip(-10, 10)))

    def log_likelihood(self, parameters: Parameters) -> np.ndarray:
        """(k,)."""
        points = len(parameters.size)
        with_ties = self.visibility_and_ties(parameters)
        below_limit = ndtr((np.log(self.reports.limits) - self.log_grid[:, None]) / parameters.error[:, None, None])
        class_chances = np.diff(below_limit, prepend=0, append=1)  # (k, grid, classes)
        cell_chances = with_ties.reshape(points, -1, len(self.log_grid)) @ class_chances
        counts = self.reports.counts.ravel()
        seen = counts > 0
        return np.log(cell_chances.reshape(points, -1)[:, seen] + 1e-12) @ counts[seen]

    def visibility_and_ties(self, parameters: Parameters) -> np.ndarray:
        """g(v | t) P(ties | v, stage): (k, ties, stages, grid)."""
        recruits = self.recruits_visibility(parameters)
        return recruits[:, None] * self._tie_chances(recruits, parameters.availability)

    def recruits_visibility(self, parameters: Parameters) -> np.ndarray:
        """g(v | t) at the middle of each stage: (k, stages, grid)."""
        population = self._population(parameters)
        times = self._times(population, parameters.size)
        unsampled = np.exp(-np.minimum(times[:, :, None] * self.reports.grid, _LARGEST_EXPONENT))
        mass = (population * self.reports.grid)[:, None] * unsampled
        return mass / mass.sum(axis=2, keepdims=True)

    def _population(self, parameters: Parameters) -> np.ndarray:
        """f, (k, grid). With z the standardised log v and q the shape, log g(v | 0) = (q z - exp(q z)) / q^2."""
        z = (self.log_grid - parameters.location[:, None]) / parameters.scale[:, None]
        shape = np.where(np.abs(parameters.shape) < 1e-4, 1e-4, parameters.shape)[:, None]
        skewed = np.minimum(shape * z, _LARGEST_EXPONENT)
        log_mass = (skewed - np.expm1(skewed)) / shape**2 - self.log_grid
        mass = np.exp(np.maximum(log_mass - log_mass.max(axis=1, keepdims=True), -_LARGEST_EXPONENT))
        return mass / mass.sum(axis=1, keepdims=True)

    def _times(self, population: np.ndarray, size: np.ndarray) -> np.ndarray:
        """The t, (k, stages), that solve S(t) = 1 - rank / N. log(-log S) is nearly linear in log t."""
        sampled = np.minimum(population @ self.sampled_by, 1 - 1e-15)
        tabulated = np.log(-np.log1p(-sampled))  # (k, times)
        wanted = np.log(-np.log1p(-self.mean_rank / size[:, None]))
        after = (tabulated[:, None] < wanted[:, :, None]).sum(axis=2).clip(1, _TIME_POINTS - 1)
        point = np.arange(len(size))[:, None]
        low, high = tabulated[point, after - 1], tabulated[point, after]
        time_step = self.log_times[1] - self.log_times[0]
        return np.exp(self.log_times[after - 1] + time_step * (wanted - low) / (high - low))

    def _tie_chances(self, recruits: np.ndarray, availability: np.ndarray) -> np.ndarray:
        """P(ties | v, stage), (k, ties, stages, grid), from g(v | t), (k, stages, grid).

        The chance of more than j ties is in proportion to that of having j contacts available. It is scaled to
        the share of the stage who have that many, so that the end of recruitment is not read as small networks.
        """
        able = _enough_available(self.reports.grid, availability)[:, :, None]  # (k, ties - 1, 1, grid)
        share_able = (able * recruits[:, None]).sum(axis=3, keepdims=True)
        more_than = np.minimum(able * (self.share_with_more / (share_able + 1e-12)), 1)
        exactly = -np.diff(more_than, axis=1, prepend=1, append=0)
        return (1 - _STRANGERS) * np.maximum(exactly, 0) + _STRANGERS * self.tie_shares


def _enough_available(grid: np.ndarray, availability: np.ndarray) -> np.ndarray:
    """P(Binomial(m, p) >= j) for j = 1, 2, ..., as (k, ties - 1, grid), with p the availability.

    m, the contacts besides the recruiter, is v - 1 - p / 2. The last term is a continuity correction: when
    everyone is available, k ties need a visibility that rounds to k or more.
    """
    chance = availability[:, None]
    others = grid - 1 - chance / 2
    exactly = (1 - chance) ** others
    at_least = np.ones_like(exactly)
    able = []
    for j in range(MOST_TIES - 1):
        at_least = at_least - exactly
        able.append(np.where(others > j, np.maximum(at_least, 0), 0))
        exactly = exactly * (others - j) / (j + 1) * chance / (1 - chance)
    return np.stack(able, axis=1)


def _log_prior_of_others(points: np.ndarray) -> np.ndarray:
    """Reliability and availability are uniform. Coordinates 1 and 2 are standard normal, which is wide."""
    _, shift, log_spread, _, shape, _ = points.T
    logits = points[:, [3, 5]]
    uniform = (log_expit(logits) + log_expit(-logits)).sum(axis=1)
    standard_shape = (shape - _SHAPE_PRIOR[0]) / _SHAPE_PRIOR[1]
    return uniform - (shift**2 + log_spread**2 + standard_shape**2) / 2
