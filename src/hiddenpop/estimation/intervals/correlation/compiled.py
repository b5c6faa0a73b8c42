"""The recursions of kalman.py once more, person by person, for jobs so large that they repay loading numba.

kalman.py has the equations, and the tests hold both versions to the same dense algebra. Here people are visited depth
first, each straight after their own descendants. So at any moment only one person in each wave is waiting for their
recruits' terms, and the working arrays have a row for each wave instead of each person.
"""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numba
import numpy as np

from hiddenpop.estimation.intervals.correlation.grid import AUTOCORRELATION, NOISE_FRACTION, SIGNAL_FRACTION
from hiddenpop.estimation.intervals.correlation.kalman import FACTORS_PER_LOGARITHM, restricted_log_likelihood
from hiddenpop.survey.forest import Forest

_ORDERS: WeakKeyDictionary[Forest, np.ndarray] = WeakKeyDictionary()


def restricted_log_likelihoods(forest: Forest, values: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The twin of kalman.restricted_log_likelihoods."""
    if forest not in _ORDERS:
        _ORDERS[forest] = _descendants_first(forest)
    ones_and_values = np.ones((len(forest), 1 + values.shape[1]))
    ones_and_values[:, 1:] = values
    ones_and_values[~observed] = 0
    parameters = AUTOCORRELATION, SIGNAL_FRACTION, FACTORS_PER_LOGARITHM
    log_shrinkage, squares, products = _sweep(_ORDERS[forest], forest.wave, ones_and_values, *parameters)

    answers = observed.sum()
    log_determinant = answers * np.log(NOISE_FRACTION) - log_shrinkage
    with_itself = np.einsum("ik,ik->k", ones_and_values, ones_and_values)[:, None] / NOISE_FRACTION - squares
    with_ones = np.einsum("ik->k", ones_and_values)[:, None] / NOISE_FRACTION - products
    return restricted_log_likelihood(answers, log_determinant, with_ones[0], with_itself[1:], with_ones[1:])


def _descendants_first(forest: Forest) -> np.ndarray:
    recruits = {recruiter: range(span.start, span.stop) for recruiter, span in forest.families()}
    order, to_visit = [], list(range(forest.seeds))
    while to_visit:
        person = to_visit.pop()
        order.append(person)
        to_visit.extend(recruits.get(person, ()))
    return np.array(order[::-1])


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _sweep(
    order: np.ndarray,
    wave_of: np.ndarray,
    values: np.ndarray,
    autocorrelation: np.ndarray,
    signal_fraction: np.ndarray,
    factors_per_logarithm: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sums over people of log s, as (grid points,), and of q s h(y)^2 and q s h(y) h(1), as (columns, grid points).

    values: (people, columns), 0 for those who did not answer. The first column is 1 for those who did.
    """
    columns, points = values.shape[1], len(autocorrelation)
    vector_per_answer = np.sqrt(signal_fraction) / (1 - signal_fraction)
    information_per_answer = signal_fraction / (1 - signal_fraction)
    of_seeds, of_recruits = np.ones(points), 1 - autocorrelation**2

    # What the waiting person in each wave has had from their recruits. A last, spare row stands above the seeds.
    rows = wave_of.max() + 2
    information, vectors = np.zeros((rows, points)), np.zeros((rows, columns, points))
    has_terms = np.zeros(rows, np.bool_)

    log_shrinkage, shrinkage_product, factors = np.zeros(points), np.ones(points), 0
    squares, products = np.zeros((columns, points)), np.zeros((columns, points))
    gain, weight, intercept = np.empty(points), np.empty(points), np.empty(points)  # lambda s, q s and h(1)
    for person in order:
        wave, answered = wave_of[person], values[person, 0]
        if not (answered or has_terms[wave]):
            continue
        has_terms[wave], has_terms[wave - 1] = False, True
        innovation_variance = of_recruits if wave else of_seeds

        of_person, of_recruiter = information[wave], information[wave - 1]
        for g in range(points):
            of_person[g] += answered * information_per_answer[g]
            shrinkage = 1 / (1 + innovation_variance[g] * of_person[g])
            shrinkage_product[g] *= shrinkage
            gain[g] = autocorrelation[g] * shrinkage
            weight[g] = innovation_variance[g] * shrinkage
        for g in range(points):
            of_recruiter[g] += autocorrelation[g] * gain[g] * of_person[g]
            of_person[g] = 0
        of_person = vectors[wave, 0]
        for g in range(points):
            intercept[g] = of_person[g] + answered * vector_per_answer[g]

        for column in range(columns):
            answer, of_person, of_recruiter = values[person, column], vectors[wave, column], vectors[wave - 1, column]
            for g in range(points):
                vector = of_person[g] + answer * vector_per_answer[g]
                squares[column, g] += weight[g] * vector * vector
                products[column, g] += weight[g] * vector * intercept[g]
                of_recruiter[g] += gain[g] * vector
                of_person[g] = 0

        factors += 1
        if factors == factors_per_logarithm:
            log_shrinkage += np.log(shrinkage_product)
            shrinkage_product[:], factors = 1, 0
    return log_shrinkage + np.log(shrinkage_product), squares, products
