"""Fit the inputs to the observations, and sample the sets of inputs that fit.

Inputs are handled as normal scores. Every score maps into its input's range, so no fit can leave
the bounds, and one score serves all years, so no fit can change a trend.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import chdtri, ndtri

from hiddenpop.errors import InputError
from hiddenpop.models.impact import engine
from hiddenpop.models.impact.indicators import indicator
from hiddenpop.models.impact.province import Province
from hiddenpop.models.impact.surveillance import fit_curve, running_means
from hiddenpop.models.impact.targets import Targets
from hiddenpop.uncertainty.batch import Progress, run_batch
from hiddenpop.uncertainty.sampling import latin_hypercube
from hiddenpop.uncertainty.streams import stream

_NUDGE = 0.01
_RECONCILED, _ACCEPTED = 0.01, 0.001  # the chance of so large a misfit, if the model were true
_MOST_WIDENINGS, _PRESSED = 8, 1.0  # a score beyond this leans on its bound
_MOST_FITTED, _NEGLIGIBLE = 30, 0.03
_TRIES_PER_SET = 5

Residuals = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Calibration:
    targets: Targets  # its province has any widened bounds
    scores: np.ndarray
    jacobian: np.ndarray  # residuals by inputs
    misfit: float
    curves: pd.DataFrame  # group, year, running_mean, curve, required_incidence
    widened: tuple[str, ...]

    @property
    def reconciled(self) -> bool:
        return self.misfit <= _limit(self.targets, _RECONCILED)


def _limit(targets: Targets, chance: float) -> float:
    return float(chdtri(max(len(targets), 1), chance))


def _jacobian(residuals: Residuals, scores: np.ndarray, free: np.ndarray) -> np.ndarray:
    nudged = np.tile(scores, (len(free) + 1, 1))
    nudged[np.arange(len(free)), free] += _NUDGE
    found = residuals(nudged)
    return (found[:-1] - found[-1]).T / _NUDGE


def _fit(residuals: Residuals, anchor: np.ndarray, start: np.ndarray, free: np.ndarray, rounds: int = 30) -> np.ndarray:
    """Least squares of the residuals together with the distance of the `free` scores from the anchor."""

    def whole(part: np.ndarray) -> np.ndarray:
        scores = anchor.copy()
        scores[free] = part
        return scores

    if not len(free):
        return anchor
    best = least_squares(
        lambda part: np.append(residuals(whole(part)[None])[0], part - anchor[free]),
        start[free],
        lambda part: np.vstack([_jacobian(residuals, whole(part), free), np.eye(len(free))]),
        ftol=3e-3,
        max_nfev=rounds,
    )
    return whole(best.x)


def required_incidence(province: Province) -> pd.DataFrame:
    """Stage one: each group's smoothed prevalence, and the force of infection that it takes to follow it.

    That is what is needed to change prevalence as the curve does, and to replace the infected who
    die or leave. Their rate of leaving is the model's, at the middle of the inputs' ranges.
    """
    history = province.run(np.zeros(len(province.inputs.names)))[0][0]
    tables = [pd.DataFrame(columns=["group", "year", "running_mean", "curve", "required_incidence"], dtype=float)]
    for group, rows in province.observations.query("measure == 'prevalence'").groupby("group"):
        means, members = running_means(rows.year.to_numpy(int), rows.value.to_numpy()), province.members[group]
        years = np.arange(min(means.index.min(), province.years[0]), max(means.index.max(), province.years[0]) + 1)
        before, curve, after = fit_curve(means, np.concatenate([years - 0.5, years, years + 0.5])).reshape(3, -1)
        gained = np.diff(history[:, members, engine.CHRONIC : engine.STATES].sum(axis=(1, 2)))
        leaving = (indicator(history, "infections", members) - gained) / indicator(
            history, "living_with_hiv", members
        ).clip(1e-12)
        force = (after - before + np.interp(years, province.years, leaving.clip(0)) * curve).clip(0) / (1 - curve)
        table = pd.DataFrame(
            {"group": group, "year": years, "running_mean": means.reindex(years).to_numpy(), "curve": curve}
        )
        tables.append(table.assign(required_incidence=force)[(years >= means.index.min()) | (years == years[-1])])
    return pd.concat(tables[1:] or tables, ignore_index=True)


def _towards_curves(targets: Targets, curves: pd.DataFrame) -> Residuals:
    province = targets.province
    parts = [
        (
            province.members[group],
            rows.year.to_numpy(int) - province.years[0],
            rows.required_incidence.to_numpy(),
            rows.curve.iloc[0],
        )
        for group, rows in curves[curves.year >= province.years[0]].groupby("group")
    ]

    def residuals(scores: np.ndarray) -> np.ndarray:
        history, _ = province.run(scores, until=targets.until)
        found = [10 * targets.excess(history).clip(0)[:, None]]
        for members, years, force, first in parts:
            small = 0.05 * first + 1e-5  # so that a required force of zero is within reach
            found.append(
                2
                * np.log((indicator(history, "incidence", members)[:, years] + small) / (force + small))
                / np.sqrt(len(years))
            )
            found.append(
                3 * np.log((indicator(history, "prevalence", members)[:, years[:1]] + small) / (first + small))
            )
        return np.hstack(found)

    return residuals


def calibrate(province: Province) -> Calibration:
    """Stage two: fit the required forces of infection, then refine against the observations themselves."""
    targets, curves, free = Targets(province), required_incidence(province), province.inputs.uncertain
    middle = np.zeros(len(province.inputs.names))
    scores = _fit(targets.residuals, middle, _fit(_towards_curves(targets, curves), middle, middle, free, 12), free)

    def misfit(of: Targets, at: np.ndarray) -> float:
        return float((of.residuals(at[None])[0, :-1] ** 2).sum())

    widened = []
    for _ in range(_MOST_WIDENINGS):
        inputs = targets.province.inputs
        pressed = [
            index
            for index in np.argsort(-np.abs(scores))
            if inputs.behavioural(index) and abs(scores[index]) > _PRESSED
        ]
        if misfit(targets, scores) <= _limit(targets, _RECONCILED) or not pressed:
            break
        for index in pressed[:3]:
            inputs = inputs.widened(index, upwards=scores[index] > 0)
        wider = Targets(replace(province, inputs=inputs))
        refit = _fit(wider.residuals, middle, scores, free, 15)
        if misfit(wider, refit) > misfit(targets, scores) - 1:
            break
        widened += [
            inputs.names[i]
            for i in pressed[:3]
            if not np.array_equal(inputs.bands[i], targets.province.inputs.bands[i])
        ]
        targets, scores = wider, refit
    jacobian = np.zeros((len(targets) + 1, len(scores)))
    jacobian[:, free] = _jacobian(targets.residuals, scores, free)
    return Calibration(targets, scores, jacobian, misfit(targets, scores), curves, tuple(dict.fromkeys(widened)))


def sample_sets(calibration: Calibration, sets: int, random_seed: int, progress: Progress) -> tuple[np.ndarray, int]:
    """Accepted sets of scores, and how many were tried.

    Each Latin hypercube draw is moved as little as will fit the observations, with fresh noise added
    to those so that the sets spread as the data allow. The filter then rejects those that still do not fit.
    """
    targets, jacobian, best = calibration.targets, calibration.jacobian, calibration.scores
    effect = np.linalg.norm(jacobian, axis=0)
    free = np.sort(np.argsort(-effect)[: min(_MOST_FITTED, (effect > _NEGLIGIBLE).sum())])
    gain = jacobian.T @ np.linalg.inv(jacobian @ jacobian.T + np.eye(len(jacobian)))
    at_best, limit = (
        targets.residuals(best[None])[0],
        max(_limit(targets, _ACCEPTED), calibration.misfit + _limit(targets, 0.5)),
    )
    accepted: list[np.ndarray] = []
    tried = 0
    while len(accepted) < sets and tried < _TRIES_PER_SET * sets:
        rng = stream(random_seed, "impact sets", tried)
        draws = ndtri(latin_hypercube(max(sets - len(accepted), 10), len(best), rng))
        noise = np.column_stack([rng.normal(size=(len(draws), len(targets))), np.zeros(len(draws))])

        def fit(number: int, draws: np.ndarray = draws, noise: np.ndarray = noise) -> np.ndarray | None:
            draw = draws[number]
            start = draw - gain @ (at_best - noise[number] + jacobian @ (draw - best))
            scores = _fit(lambda trial: targets.residuals(trial) - noise[number], draw, start, free, 12)
            *misfit, excess = targets.residuals(scores[None])[0]
            return scores if np.square(misfit).sum() <= limit and excess <= 1 else None

        found = {}
        for number, scores in run_batch(fit, range(len(draws))):
            found[number] = scores
            progress(
                "Fitting parameter sets", min(sets, len(accepted) + sum(s is not None for s in found.values())), sets
            )
        accepted += [scores for _, scores in sorted(found.items()) if scores is not None]
        tried += len(draws)
    if len(accepted) < min(sets, 10):
        raise InputError(
            f"Only {len(accepted)} of {tried} parameter sets fit the observations. Check them, the inputs' ranges, "
            "and the setting highest_adult_prevalence."
        )
    return np.array(accepted[:sets]), tried


def around_best(calibration: Calibration, runs: int, random_seed: int) -> np.ndarray:
    """A large Latin hypercube, shrunk towards the best fit in the directions that the observations constrain."""
    jacobian = calibration.jacobian
    sizes, directions = np.linalg.eigh(jacobian.T @ jacobian + np.eye(jacobian.shape[1]))
    draws = ndtri(latin_hypercube(runs, len(sizes), stream(random_seed, "impact sensitivity")))
    return calibration.scores + draws @ (directions / np.sqrt(sizes)) @ directions.T
