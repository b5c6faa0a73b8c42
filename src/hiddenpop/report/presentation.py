"""How a report names things, and what it may show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from hiddenpop.answers.variables import Variable
from hiddenpop.options.outputs import MIN_CELL
from hiddenpop.results import Note, Result
from hiddenpop.spellings import CROSS
from hiddenpop.survey.survey import Survey

DEFAULT_MIN_CELL = MIN_CELL.default


@dataclass(frozen=True)
class Presentation:
    title: str
    min_cell: int = DEFAULT_MIN_CELL
    colour_by: Variable | None = None
    simulated: bool = False
    confidential: bool = False
    names: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def name(self, variable: str) -> str:
        if variable in self.names:
            return self.names[variable]
        return CROSS.join(self.names.get(part, part) for part in variable.split(CROSS))

    def label(self, variable: str, level: str) -> str:
        variables, levels = variable.split(CROSS), level.split(CROSS)
        if variable not in self.labels and len(variables) == len(levels) > 1:  # crossed subgroups
            return CROSS.join(map(self.label, variables, levels))
        return self.labels.get(variable, {}).get(level, level)

    def with_distinct_names(self, results: Iterable[Result]) -> Presentation:
        """Where the results' variables share a label, each gets its column's name after it, to tell them apart."""
        variables = {
            variable
            for result in results
            for column in ("variable", "attribute")
            for variable in result.table.get(column, ())
        }
        times = Counter(map(self.name, variables))
        distinct = {
            variable: f"{label} ({variable})"
            for variable, label in self.names.items()
            if variable in variables and label != variable and times[label] > 1
        }
        return replace(self, names={**self.names, **distinct})


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that a survey's report is written from."""

    survey: Survey
    included: int
    results: Mapping[str, Result]  # "estimates" always; "diagnostics" or "design" as the sites have; others if asked
    notes: tuple[Note, ...]
