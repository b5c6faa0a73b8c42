"""What one analysis has worked out about each variable, so that no later table works it out again.

A report asks for a variable overall, by subgroup, and as differences. All three need the same skips and the same
weights, and the last two need the same fits.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from hiddenpop.answers.variables import Variable

Found = TypeVar("Found")


class Memory:
    """What is remembered of a variable is forgotten with it."""

    def __init__(self) -> None:
        self._found: WeakKeyDictionary[Variable, dict[Hashable, Any]] = WeakKeyDictionary()

    def recall(self, variable: Variable, key: Hashable, work_out: Callable[[], Found]) -> Found:
        """The result of `work_out`, which may depend on nothing but the sample, the variable and the key."""
        found = self._found.setdefault(variable, {})
        if key not in found:
            found[key] = work_out()
        result: Found = found[key]
        return result
