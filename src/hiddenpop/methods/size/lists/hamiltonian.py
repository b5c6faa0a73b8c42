"""The compiled Hamiltonian Monte Carlo step of the latent-class model, whose equations are in latent_class.py.

A position is (lists + 1, classes): the logits of each list's capture chances, then those of the stick fractions.
The last class takes the rest of the stick, so its fraction is 1 whatever its logit.
"""

from __future__ import annotations

import numba
import numpy as np

_compiled = numba.njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp"})


@_compiled
def _fill_joint(position: np.ndarray, chances: np.ndarray, joint: np.ndarray) -> None:
    """Set `chances` to the inverse logits, and `joint` (histories, classes) to p(history and class)."""
    lists, classes = position.shape[0] - 1, position.shape[1]
    for row in range(lists + 1):
        for k in range(classes):
            chances[row, k] = 1 / (1 + np.exp(-position[row, k]))
    chances[lists, classes - 1] = 1.0
    stick = 1.0
    for k in range(classes):
        joint[0, k] = stick * chances[lists, k]
        stick -= joint[0, k]
    for j in range(lists):
        for history in range(1 << j):
            for k in range(classes):
                caught = joint[history, k] * chances[j, k]
                joint[history + (1 << j), k] = caught
                joint[history, k] -= caught


@_compiled
def log_posterior(position: np.ndarray, alpha: float, counts: np.ndarray) -> float:
    """Up to a constant, with N summed out."""
    lists, classes = position.shape[0] - 1, position.shape[1]
    joint = np.empty((len(counts), classes))
    _fill_joint(position, np.empty_like(position), joint)
    total = -counts.sum() * np.log(joint[1:].sum())
    for history in range(1, len(counts)):
        if counts[history]:
            total += counts[history] * np.log(joint[history].sum())
    for row in range(lists + 1):
        for k in range(classes if row < lists else classes - 1):
            logit = position[row, k]
            shared = np.log1p(np.exp(-abs(logit)))
            log_chance, log_complement = min(logit, 0) - shared, min(-logit, 0) - shared
            total += log_chance + (1.0 if row < lists else alpha) * log_complement
    return total


@_compiled
def fill_gradient(
    position: np.ndarray, alpha: float, counts: np.ndarray, chances: np.ndarray, people: np.ndarray, slope: np.ndarray
) -> None:
    """Set `slope` to the gradient: for each logit, expected successes less expected trials times its chance.

    `chances`, shaped as `position`, and `people` (histories, classes) are working space.
    """
    lists, classes = position.shape[0] - 1, position.shape[1]
    _fill_joint(position, chances, people)
    seen, chance_seen = 0.0, 0.0
    for history in range(len(counts) - 1, -1, -1):
        chance = 0.0
        for k in range(classes):
            chance += people[history, k]
        scale = counts[history] / chance if history else seen / chance_seen
        seen += counts[history]
        chance_seen += chance
        for k in range(classes):
            people[history, k] *= scale

    for j in range(lists - 1, -1, -1):  # summing out one list at a time leaves each class's total in people[0]
        for k in range(classes):
            slope[j, k] = 1.0
        for history in range(1 << j):
            for k in range(classes):
                caught = people[history + (1 << j), k]
                slope[j, k] += caught
                people[history, k] += caught
    from_here_on = 0.0
    for k in range(classes - 1, -1, -1):
        for j in range(lists):
            slope[j, k] -= (people[0, k] + 2) * chances[j, k]
        from_here_on += people[0, k]
        slope[lists, k] = people[0, k] + 1 - (from_here_on + 1 + alpha) * chances[lists, k]
    slope[lists, classes - 1] = 0.0


@_compiled
def leapfrog(
    position: np.ndarray, momentum: np.ndarray, alpha: float, counts: np.ndarray, step: float, leaps: int
) -> float:
    """Move `position` and `momentum` along a trajectory, in place. Returns the log of the acceptance ratio."""
    rows, classes = position.shape
    chances, slope, people = np.empty_like(position), np.empty_like(position), np.empty((len(counts), classes))
    log_ratio = -log_posterior(position, alpha, counts)
    for leap in range(leaps + 1):
        fill_gradient(position, alpha, counts, chances, people, slope)
        kick = step / 2 if leap == 0 or leap == leaps else step
        drift = step if leap < leaps else 0.0
        for row in range(rows):
            for k in range(classes):
                before = momentum[row, k]
                momentum[row, k] += kick * slope[row, k]
                log_ratio += (before**2 - momentum[row, k] ** 2) / 2
                position[row, k] += drift * momentum[row, k]
    return log_ratio + log_posterior(position, alpha, counts)
