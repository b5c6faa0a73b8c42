"""The Bayesian latent-class model of Manrique-Vallier (2016), with the priors of R's LCMCR.

Lists are independent within each of ten classes:

    p(history) = sum over classes k of share[k] product over lists j of Bernoulli(history[j]; chance[j, k])
    share[k] = V[k] product over l < k of (1 - V[l]),    V[k] ~ Beta(1, alpha),    alpha ~ Gamma(0.25, rate 0.25)

The chances are uniform, and the prior on N is 1 / N. Summing N out leaves the likelihood of the n people seen,
given that they were seen. Gibbs sampling alone crawls along its ridges, so each sweep is followed by a Hamiltonian
trajectory. Both work on the counts of histories, so the time does not grow with the number of people.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betaln, log_expit

from hiddenpop.methods.size.lists.hamiltonian import leapfrog
from hiddenpop.methods.size.lists.histories import Histories

CLASSES = 10
_ALPHA_SHAPE = _ALPHA_RATE = 0.25
_CHAINS, _WARM_UP, _LEAPS = 8, 80, 60
_DRAWS = {3: 850, 4: 450, 5: 400, 6: 300}  # by the number of lists: fewer say less, and their chains mix more slowly
_TARGET_ACCEPTANCE, _ADAPTATION_RATE = 0.75, 0.15
_SMALLEST_CHANCE_SEEN = 1e-7


def latent_class_sizes(histories: Histories, rng: np.random.Generator) -> np.ndarray:
    """Posterior draws of N, (draws, chains). Each chain starts from its own random chances and shares."""
    counts, on_list = histories.counts.astype(float), histories.on_list.astype(float)
    position = rng.logistic(size=(_CHAINS, len(histories.names) + 1, CLASSES))
    alpha = np.ones(_CHAINS)
    step = 1 / np.sqrt(histories.seen)
    sizes = np.empty((_WARM_UP + _DRAWS[len(histories.names)], _CHAINS))
    for sweep in range(len(sizes)):
        people = _draw_people(position, counts, on_list, rng)
        sizes[sweep] = people.sum(axis=(1, 2))
        position = _draw_position(_swap_classes(people, alpha, rng), alpha, on_list, rng)
        log_stick_left = log_expit(-position[:, -1, :-1]).sum(axis=1)
        alpha = rng.gamma(_ALPHA_SHAPE + CLASSES - 1, 1 / (_ALPHA_RATE - log_stick_left))
        acceptance = _hamiltonian_move(position, alpha, counts, step, rng)
        if sweep < _WARM_UP:
            step *= np.exp(_ADAPTATION_RATE * (acceptance - _TARGET_ACCEPTANCE))
    return sizes[_WARM_UP:]


def _draw_people(position: np.ndarray, counts: np.ndarray, on_list: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(chains, histories, classes): the number unseen is negative binomial, and each history splits among classes."""
    logits, sticks = position[:, :-1], position[:, -1, :-1]
    log_share = np.zeros((len(position), CLASSES))
    log_share[:, :-1] = log_expit(sticks)
    log_share[:, 1:] += log_expit(-sticks).cumsum(axis=1)
    log_unseen = log_share + log_expit(-logits).sum(axis=1)
    joint = np.exp(np.maximum(log_unseen[:, None] + on_list @ logits, -300))
    chance = joint.sum(axis=2)

    totals = np.tile(counts.astype(int), (len(position), 1))
    totals[:, 0] = rng.negative_binomial(counts.sum(), np.clip(1 - chance[:, 0], _SMALLEST_CHANCE_SEEN, 1))
    return rng.multinomial(totals, joint / chance[:, :, None])


def _in_later_classes(members: np.ndarray) -> np.ndarray:
    return members.sum(axis=-1, keepdims=True) - members.cumsum(axis=-1)


def _swap_classes(people: np.ndarray, alpha: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A Metropolis exchange of two neighbouring classes, with V integrated out. Their order matters to the prior."""
    chains = np.arange(len(people))
    first = rng.integers(CLASSES - 1, size=len(people))
    order = np.tile(np.arange(CLASSES), (len(people), 1))
    order[chains, first], order[chains, first + 1] = first + 1, first
    both = np.stack([people, np.take_along_axis(people, order[:, None], axis=2)])
    members = both.sum(axis=2)
    current, proposed = betaln(1 + members, alpha[:, None] + _in_later_classes(members))[..., :-1].sum(axis=2)
    accepted = proposed - current > -rng.exponential(size=len(people))
    return both[accepted.astype(int), chains]


def _draw_position(people: np.ndarray, alpha: np.ndarray, on_list: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The logits of the chances and stick fractions, from their beta distributions given everyone's class."""
    members, caught = people.sum(axis=1)[:, None], on_list.T @ people
    successes = 1 + np.concatenate([caught, members], axis=1)
    failures = np.concatenate([1 + members - caught, alpha[:, None, None] + _in_later_classes(members)], axis=1)
    # Gamma(a) is Gamma(a + 1) U^(1 / a), whose logarithm does not underflow when a is tiny.
    log_failures = np.log(rng.standard_gamma(failures + 1)) - rng.exponential(size=failures.shape) / failures
    return np.log(rng.standard_gamma(successes)) - log_failures


def _hamiltonian_move(
    position: np.ndarray, alpha: np.ndarray, counts: np.ndarray, step: float, rng: np.random.Generator
) -> float:
    """Move each chain in place. Returns the share of moves accepted."""
    proposal, momentum = position.copy(), rng.standard_normal(position.shape)
    steps = step * rng.uniform(0.5, 1.5, len(position))
    log_ratio = np.array(
        [leapfrog(proposal[i], momentum[i], alpha[i], counts, steps[i], _LEAPS) for i in range(len(position))]
    )
    accepted = np.isfinite(log_ratio) & (log_ratio > -rng.exponential(size=len(position)))
    position[accepted] = proposal[accepted]
    return float(accepted.mean())
