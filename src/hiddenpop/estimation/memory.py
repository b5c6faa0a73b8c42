"""What one analysis has worked out about each variable, so that no later table works it out again.

A report asks for a variable overall, by subgroup, and as differences. All three need the same reading of the column,
the same skips and the same weights, and the last two need the same fits.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.survey.multiple import read_variables
from hiddenpop.survey.variables import Variable

Found = TypeVar("Found")

_MOST_ANSWERS = 3_500_000  # respondents times variables; each takes about 45 bytes


class Memory:
    """What is remembered of a variable is forgotten with it."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._columns: dict[str, list[Variable]] = {}
        self._room = _MOST_ANSWERS // len(sample.included)  # in variables
        self._found: WeakKeyDictionary[Variable, dict[Hashable, Any]] = WeakKeyDictionary()

    def variables(self, name: str) -> list[Variable]:
        """A column's variables, which are kept while there is room."""
        if name in self._columns:
            return self._columns[name]
        variables = read_variables(self._sample.people.cells, name, self._sample.kinds)
        if len(variables) <= self._room:
            self._columns[name] = variables
            self._room -= len(variables)
        return variables

    def recall(self, variable: Variable, key: Hashable, work_out: Callable[[], Found]) -> Found:
        """The result of `work_out`, which may depend on nothing but the sample, the variable and the key."""
        found = self._found.setdefault(variable, {})
        if key not in found:
            found[key] = work_out()
        result: Found = found[key]
        return result
