"""Stage two: the inputs that best fit the observations, with wider behavioural ranges if the data demand them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hiddenpop.models.impact.calibration.force_of_infection import incidence_residuals, required_incidence
from hiddenpop.models.impact.calibration.least_squares import forward_jacobian, penalised_fit
from hiddenpop.models.impact.calibration.targets import Targets
from hiddenpop.models.impact.model.inputs import Inputs
from hiddenpop.models.impact.model.province import Province

_LACK_OF_FIT_LEVEL = 0.01  # of the χ² test that decides whether model and observations are reconciled
_MAX_WIDENING_ROUNDS = 8
_INPUTS_WIDENED_PER_ROUND = 3
_EXTREME_SCORE = 1.0  # an input fitted beyond this is in the outer 16% of its prior, and may be widened
_MIN_CHI_SQUARE_DROP = 1  # what a round of widening must gain to be kept


@dataclass(frozen=True, eq=False)
class Calibration:
    """The posterior mode, and the linearisation around it that the samplers start from."""

    targets: Targets  # its province has any widened ranges
    scores: np.ndarray  # (inputs,): the mode
    jacobian: np.ndarray  # (observations + 1, inputs): of the residuals at the mode; 0 for an input with no range
    chi_square: float  # at the mode, over the observations alone
    curves: pd.DataFrame  # stage one's table, from `required_incidence`
    widened: tuple[str, ...]  # the inputs whose ranges were widened

    @property
    def reconciled(self) -> bool:
        return self.chi_square <= self.targets.critical_chi_square(_LACK_OF_FIT_LEVEL)


def calibrate(province: Province) -> Calibration:
    """The posterior mode ẑ = argmin ‖r(z)‖² + ‖z‖², where r is `Targets.residuals`.

    Every input that has a range is fitted. The search is local, and starts from the inputs that best
    reproduce stage one's forces of infection.
    """
    targets = Targets(province)
    free = province.inputs.uncertain
    prior_mean = np.zeros(len(province.inputs.names))

    curves = required_incidence(province)
    stage_one = incidence_residuals(targets, curves)
    start = penalised_fit(stage_one, prior_mean=prior_mean, start=prior_mean, free=free, max_evaluations=12)
    mode = penalised_fit(targets.residuals, prior_mean=prior_mean, start=start, free=free, max_evaluations=30)
    targets, mode, widened = _widen_until_reconciled(targets, mode, free)

    jacobian = np.zeros((len(targets) + 1, len(mode)))
    jacobian[:, free] = forward_jacobian(targets.residuals, mode, free)
    chi_square, _ = targets.goodness_of_fit(mode)
    return Calibration(targets, mode, jacobian, chi_square, curves, widened)


def _widen_until_reconciled(
    targets: Targets, mode: np.ndarray, free: np.ndarray
) -> tuple[Targets, np.ndarray, tuple[str, ...]]:
    """While the fit fails the χ² test, widen the most extreme behavioural inputs on their fitted side, and refit.

    A round that lowers χ² by less than 1 is discarded, and ends the search. Returns the targets with the
    final ranges, the mode under them, and the names of the inputs that were widened. This changes the prior
    after seeing the data, which is why the report names those inputs.
    """
    prior_mean = np.zeros(len(mode))
    chi_square, _ = targets.goodness_of_fit(mode)
    widened: list[str] = []
    for _ in range(_MAX_WIDENING_ROUNDS):
        if chi_square <= targets.critical_chi_square(_LACK_OF_FIT_LEVEL):
            break
        inputs = targets.province.inputs
        extreme = _extreme_behavioural_inputs(inputs, mode)
        if not extreme:
            break

        wider_inputs = inputs
        for index in extreme:
            wider_inputs = wider_inputs.widened(index, upwards=mode[index] > 0)
        wider = Targets(replace(targets.province, inputs=wider_inputs))
        refit = penalised_fit(wider.residuals, prior_mean=prior_mean, start=mode, free=free, max_evaluations=15)
        refit_chi_square, _ = wider.goodness_of_fit(refit)
        if refit_chi_square > chi_square - _MIN_CHI_SQUARE_DROP:
            break

        for index in extreme:
            moved = not np.array_equal(wider_inputs.bands[index], inputs.bands[index])  # a bound at 100% cannot
            if moved and inputs.names[index] not in widened:
                widened.append(inputs.names[index])
        targets, mode, chi_square = wider, refit, refit_chi_square
    return targets, mode, tuple(widened)


def _extreme_behavioural_inputs(inputs: Inputs, scores: np.ndarray) -> list[int]:
    """The indices of the behavioural inputs to widen next, furthest from the prior median first."""
    furthest_first = np.argsort(-np.abs(scores))
    extreme = [index for index in furthest_first if inputs.behavioural(index) and abs(scores[index]) > _EXTREME_SCORE]
    return extreme[:_INPUTS_WIDENED_PER_ROUND]
