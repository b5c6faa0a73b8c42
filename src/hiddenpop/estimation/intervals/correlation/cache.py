"""Work that depends only on who answered, or on their weights, is done once for all variables."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from hiddenpop.survey.forest import Forest

Result = TypeVar("Result")

_MOST_RESULTS = 32  # enough for the subgroups of one variable, which the next variable asks for again
_MOST_PEOPLE = 80_000  # results times the forest's size; a filter takes 2 kB for each recruiter that it visits


def cache_recent(function: Callable[[Forest, np.ndarray], Result]) -> Callable[[Forest, np.ndarray], Result]:
    """Keep each forest's latest results, while the forest lives, and reuse one if the array is the same."""
    caches: WeakKeyDictionary[Forest, dict[tuple, Result]] = WeakKeyDictionary()

    def cached(forest: Forest, array: np.ndarray) -> Result:
        cache = caches.setdefault(forest, {})
        key = array.shape, array.dtype, array.tobytes()
        result = cache.pop(key, None)
        if result is None:
            result = function(forest, array)
        cache[key] = result  # a dictionary keeps its order, so the least recently used comes first
        room = min(_MOST_RESULTS, max(1, _MOST_PEOPLE // len(forest)))
        for stale in list(cache)[:-room]:
            cache.pop(stale, None)
        return result

    return cached
