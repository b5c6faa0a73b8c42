"""Standard errors that allow for the likeness of people who are close in a recruitment tree.

To first order, a coefficient's error is sum_i c_i r_i, with r_i person i's Pearson residual and c_i their influence.
Its variance is sigma^2 c'Rc, with R the correlation of `tree_likelihood`. So the errors widen only if both the
predictor (through c) and the outcome (through R) run in the trees. R is learnt from every link, not from the few trees.
"""

from __future__ import annotations

import numpy as np

from hiddenpop.methods.regression.tree_likelihood import (
    AUTOCORRELATION_AXIS,
    AUTOCORRELATION_INDEX,
    SIGNAL_FRACTION,
    decayed_products,
    posterior,
)
from hiddenpop.survey.forest import Forest

_KERNEL_DECAYS = (0.8, 0.95)  # of the sandwiches that check the model: a pair d steps apart has weight decay^d
_MARGIN_EXPONENT = 3
_LARGEST_MARGIN = 2


def tree_variances(
    forest: Forest,
    used: np.ndarray,
    x: np.ndarray,
    residual: np.ndarray,
    influence: np.ndarray,
    leverage: np.ndarray,
    *,
    binary: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Each coefficient's variance, and the degrees of freedom of its t distribution.

    `used` marks the n people in the model. `x` is (n, rank), scaled by the root of the variance function as the (n,)
    `residual` is. `influence` is (n, coefficients).

    The model takes the residuals to be equally spread and equally correlated everywhere. Sandwiches check that:
    the sum of the squared scores c_i r_i (HC2), and of their products near each other in a tree. If any exceeds
    what the model expects of it, the variance is raised in proportion. It is never lowered.

    People in different branches can be neighbours in the network, which no link shows. For that the variance is
    multiplied by min(design effect^3, 2): nothing if the trees show no dependence, and double if they show much.
    This margin is not derived. It was chosen by simulation, and benchmarks/regression_errors.py checks it.
    """
    free = len(x) - x.shape[1]
    probability, scale = posterior(forest, used, x, residual)
    decays = np.outer([1, *_KERNEL_DECAYS], AUTOCORRELATION_AXIS).ravel()
    pair_sums = np.split(decayed_products(forest, used, influence, decays), 1 + len(_KERNEL_DECAYS))
    squares, signal = (influence**2).sum(axis=0), SIGNAL_FRACTION[:, None]
    # The variance, and what each kernel's sandwich should come to: each is (grid points, coefficients).
    variances, *expected = (
        scale[:, None] * ((1 - signal) * squares + signal * sums[AUTOCORRELATION_INDEX]) for sums in pair_sums
    )
    variance, df = _matching_t(probability, variances, free)

    dispersion = residual @ residual / free
    if_independent = dispersion * squares
    design_effect = np.exp(probability @ np.log(variances)) / if_independent
    margin = np.clip(design_effect**_MARGIN_EXPONENT, 1, _LARGEST_MARGIN)

    scores = influence * (residual / np.sqrt(np.maximum(1 - leverage, 1e-9)))[:, None]
    unequal_spread = (scores**2).sum(axis=0) / if_independent
    sandwiches = decayed_products(forest, used, scores, np.array(_KERNEL_DECAYS))
    unequal_correlation = (sandwiches / (probability @ np.array(expected))).max(axis=0)
    as_modelled = 1 / dispersion if binary else 1  # a yes-or-no outcome's dispersion is known to be 1
    return variance * margin * np.maximum(np.maximum(unequal_spread, unequal_correlation), as_modelled), df


def _matching_t(probability: np.ndarray, variances: np.ndarray, free: int) -> tuple[np.ndarray, np.ndarray]:
    """The t distribution whose uncertain variance has the same mean and variance of its logarithm as the posterior.

    `variances` is (grid points, coefficients), each on `free` degrees of freedom. If V = s^2 df / chi^2(df), then
    E log V = log s^2 + log(df / 2) - digamma(df / 2), and Var log V = trigamma(df / 2), which is near 2 / (df - 1).
    """
    from scipy.special import digamma

    def excess(df: np.ndarray | int) -> np.ndarray:
        return np.log(df / 2) - digamma(df / 2)

    logarithms = np.log(variances)
    mean = probability @ logarithms
    spread = probability @ (logarithms - mean) ** 2 + 2 / max(free - 1, 1e-9)
    df = 1 + 2 / spread
    return np.exp(mean + excess(free) - excess(df)), df
