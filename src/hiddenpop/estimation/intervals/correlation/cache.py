"""Work that depends only on who answered, or on their weights, is done once for all variables."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from hiddenpop.survey.forest import Forest

Result = TypeVar("Result")


def cache_last(function: Callable[[Forest, np.ndarray], Result]) -> Callable[[Forest, np.ndarray], Result]:
    """Keep each forest's last result, while the forest lives, and reuse it if the array is the same."""
    cache: WeakKeyDictionary[Forest, tuple[np.ndarray, Result]] = WeakKeyDictionary()

    def cached(forest: Forest, array: np.ndarray) -> Result:
        entry = cache.get(forest)
        if entry is not None:
            last_array, last_result = entry
            if np.array_equal(last_array, array):
                return last_result
        result = function(forest, array)
        cache[forest] = array.copy(), result
        return result

    return cached
