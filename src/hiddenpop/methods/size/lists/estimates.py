"""The three estimates from one set of lists, the models behind them, and the doubts about them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, quote
from hiddenpop.methods.size.counts import Estimate
from hiddenpop.methods.size.lists.histories import Histories
from hiddenpop.methods.size.lists.latent_class import latent_class_sizes
from hiddenpop.methods.size.lists.log_linear import (
    LARGEST_SIZE,
    Fit,
    heterogeneity_models,
    hierarchical_models,
    profile_interval,
)
from hiddenpop.methods.size.lists.model_average import Average, model_average
from hiddenpop.methods.size.sources import Row, Source
from hiddenpop.results import Note
from hiddenpop.uncertainty.chains import convergence
from hiddenpop.uncertainty.streams import stream

_EQUALLY_GOOD = 2 + 1e-6  # in AIC
_DISAGREEING_RATIO = 1.5
_DISAGREEING_CONFIDENCE = 0.95  # fixed, so that the warning does not depend on `confidence`
_LARGE_LIST = 30
_MOST_GRAPHS_LISTED = 100
_LARGEST_R_HAT, _FEWEST_EFFECTIVE_DRAWS = 1.05, 100


def lists_source(histories: Histories, confidence: float, random_seed: int) -> Source:
    """The three share their data, so they are one source: their middle estimate, with limits that span them all."""
    fits = [*hierarchical_models(histories), *heterogeneity_models(histories)]
    fits.sort(key=lambda fit: (not fit.estimable, round(fit.aic, 4)))
    best = fits[0]
    if not best.estimable:
        raise InputError("the lists overlap in too few ways for any model to give a size.")
    average = model_average(histories, max(100_000, 100 * histories.seen, min(10 * best.size, LARGEST_SIZE)))
    draws = latent_class_sizes(histories, stream(random_seed, "latent-class"))

    @cache
    def estimates(level: float) -> dict[str, Estimate]:
        shares = [0.5, 0.5 - level / 2, 0.5 + level / 2]
        _, lower, upper = profile_interval(best, histories, level)
        return {
            "log-linear": (best.size, min(lower, best.size), max(upper, best.size)),
            "model-average": tuple(average.quantiles(shares)),
            "latent-class": tuple(np.quantile(draws, shares)),
        }

    found = estimates(confidence)
    points, lowers, uppers = np.array(list(found.values())).T
    r_hat, effective = convergence(np.log(draws)) if np.ptp(draws) else (1.0, draws.size)
    notes = _disagreements(fits, list(estimates(_DISAGREEING_CONFIDENCE).values()))
    if not r_hat < _LARGEST_R_HAT or effective < _FEWEST_EFFECTIVE_DRAWS:
        notes.append(
            Note(
                "The latent-class chains did not converge, so that estimate is only rough.",
                warning=True,
                kind="size-unsettled",
            )
        )
    details = {
        "lists": _lists_table(histories),
        "log-linear": _log_linear_table(fits, found["log-linear"], confidence),
        "model-average": _graphs_table(average),
        "latent-class": pd.DataFrame([{"r_hat": r_hat, "effective_draws": effective, "chains": draws.shape[1]}]),
    }
    rows = [Row(method, "", int(histories.recaptured.sum()), *values) for method, values in found.items()]
    combined = (float(np.median(points)), lowers.min(), uppers.max())
    notes += _nested_lists(histories) or _lists_like_traits(histories)
    return Source("lists", rows, combined, histories.seen, notes, details)


def _disagree(estimates: Sequence[Estimate]) -> bool:
    """Whether two differ by enough to matter, and by more than chance: their intervals do not meet."""
    points, lowers, uppers = np.array(estimates).T
    return bool(((points[:, None] > _DISAGREEING_RATIO * points) & (lowers[:, None] > uppers)).any())


def _disagreements(fits: list[Fit], methods: list[Estimate]) -> list[Note]:
    """`fits` has the best first.

    A model with no degrees of freedom fits any table. If nothing else comes near it, the lists depend on each
    other in a way that they cannot reveal, and the heterogeneity models show how much that matters.
    """
    fits = [fit for fit in fits if fit.estimable]
    rivals = [fit for fit in fits if fit.aic <= fits[0].aic + _EQUALLY_GOOD]
    reason = ""
    if all(fit.df == 0 for fit in rivals):
        rivals = [fit for fit in fits if fit.name.startswith("Mth")]
        rivals = [fit for fit in rivals if fit.aic <= rivals[0].aic + _EQUALLY_GOOD]
        reason = " Only a model that would fit any table fits these lists."
    advice = "The lists cannot say which is right: report the range, and compare it with other sources."
    if rivals and _disagree([(fit.size, *fit.log_normal_limits(_DISAGREEING_CONFIDENCE)) for fit in rivals]):
        span = _span([fit.size for fit in rivals])
        return [
            Note(
                f"Models that fit the lists equally well disagree, {span}.{reason} {advice}",
                warning=True,
                kind="sizes-disagree",
            )
        ]
    if _disagree(methods):
        span = _span([estimate for estimate, _, _ in methods])
        return [
            Note(
                f"The three models of the lists disagree, {span}.{reason} {advice}", warning=True, kind="sizes-disagree"
            )
        ]
    return []


def _span(sizes: list[float]) -> str:
    return f"from {min(sizes):,.0f} to {max(sizes):,.0f} people"


def _nested_lists(histories: Histories) -> list[Note]:
    """A list wholly within another, when chance would have put at least ten of its people outside."""
    together = histories.on_list.T @ (histories.on_list * histories.counts[:, None])
    sizes = together.diagonal()
    expected_outside = sizes[:, None] * (1 - sizes / histories.seen)
    nested = (together == sizes[:, None]) & (expected_outside >= 10) & ~np.eye(len(sizes), dtype=bool)
    names = [quote(name) for name in histories.names]
    return [
        Note(
            f"Everyone on {names[inner]} is on {names[outer]}. If it was drawn from it, remove it.",
            warning=True,
            kind="lists-nested",
        )
        for inner, outer in np.argwhere(nested)
    ]


def _lists_like_traits(histories: Histories) -> list[Note]:
    """A yes-or-no trait, such as sex, reads as a large list that found nobody whom the others missed."""
    sizes = histories.counts @ histories.on_list
    on_another = histories.recaptured @ histories.on_list
    return [
        Note(
            f"Nobody is only on {quote(name)}, so the lists seem to miss hardly anyone. If that column describes "
            "people and is no list, or was filled in only for those on other lists, remove it: the size is too low.",
            warning=True,
            kind="lists-nested",
        )
        for name, size, shared in zip(histories.names, sizes, on_another, strict=True)
        if size == shared >= _LARGE_LIST
    ]


def _lists_table(histories: Histories) -> pd.DataFrame:
    columns = {
        "number": range(1, len(histories.names) + 1),
        "list": histories.names,
        "people": (histories.counts @ histories.on_list).astype(int),
        "on_another": (histories.recaptured @ histories.on_list).astype(int),
    }
    return pd.DataFrame(columns)


def _log_linear_table(fits: list[Fit], best: Estimate, confidence: float) -> pd.DataFrame:
    """The best model keeps its profile limits."""
    limits = [best[1:], *(fit.log_normal_limits(confidence) for fit in fits[1:])]
    rows = [
        (fit.name, fit.size, fit.standard_error, lower, upper, fit.deviance, fit.df, fit.aic, fit.bic)
        for fit, (lower, upper) in zip(fits, limits, strict=True)
    ]
    return pd.DataFrame(rows, columns=["model", "estimate", "se", "lower", "upper", "deviance", "df", "aic", "bic"])


def _graphs_table(average: Average) -> pd.DataFrame:
    likeliest = np.argsort(-average.probabilities, kind="stable")[:_MOST_GRAPHS_LISTED]
    columns = {
        "model": [average.name(graph) for graph in likeliest],
        "probability": average.probabilities[likeliest],
        "mean": average.means[likeliest],
    }
    return pd.DataFrame(columns)
