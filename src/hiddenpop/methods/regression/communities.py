"""Whether a predictor and the outcome both follow communities: parts of the network that recruitment seldom leaves.

Two such traits go together in the population even if neither bears on the other, and no standard error mends that.
With z a trait's standardised values, about their site's mean, and d the steps between two people in one tree:

    excess = sum over i != j of 0.85^d z_i z_j / n

If people were placed at random, its standard error would be sqrt(2 sum over i != j of 0.85^(2 d)) / n.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.errors import listing, quote
from hiddenpop.methods.regression.model import Model, Term, term_name
from hiddenpop.methods.regression.tree_likelihood import decayed_products
from hiddenpop.results import Note

_DECAY = 0.85
_LEAST_EXCESS = 0.3  # so that a very large survey does not warn of a trifle
_LEAST_SCORE = 2.5


def community_notes(model: Model, outcome: str, terms: Sequence[Term], table: pd.DataFrame) -> list[Note]:
    """It is a warning where such a predictor's interval excludes no association."""
    if not _follows(model, model.y[model.rows, None]):
        return []
    following = [
        term_name(term)
        for term in terms
        if len(term) == 1
        and len(columns := list(model.design([term]).values())[1:])
        and _follows(model, np.column_stack(columns))
    ]
    if not following:
        return []
    clear = list(table.variable[table.variable.isin(following) & (table.adjusted_p < 1 - model.confidence)].unique())
    summary = (
        f"Both {quote(outcome)} and {listing(map(quote, clear or following))} follow communities in the network. They "
        "can then go together only because the same communities have both, and neither need bear on the other. If you "
        "know the communities, such as districts or venues, add them to the formula."
    )
    return [Note(summary, warning=bool(clear), kind="communities", subject=outcome)]


def _follows(model: Model, values: np.ndarray) -> bool:
    """Whether any column of `values`, which is (people in the model, columns), does."""
    n = len(values)
    centred = values.astype(float)
    for members in model.levels(model.site).values() if model.site else [np.ones(n, bool)]:
        centred[members] -= centred[members].mean(axis=0)
    centred = centred[:, np.ptp(centred, axis=0) > 1e-9]
    standardised = centred / centred.std(axis=0)
    excess = decayed_products(model.forest, model.rows, standardised, np.array([_DECAY]))[0] / n - 1
    pairs = decayed_products(model.forest, model.rows, np.ones((n, 1)), np.array([_DECAY**2]))[0, 0] - n
    standard_error = np.sqrt(2 * max(pairs, 0)) / n
    return bool((excess > max(_LEAST_EXCESS, _LEAST_SCORE * standard_error)).any())
