"""How a report names things, and what it may show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from hiddenpop.options.outputs import MIN_CELL
from hiddenpop.results import Note, Result
from hiddenpop.survey.survey import Survey
from hiddenpop.survey.variables import Variable

DEFAULT_MIN_CELL = MIN_CELL.default


@dataclass(frozen=True)
class Presentation:
    title: str
    min_cell: int = DEFAULT_MIN_CELL
    colour_by: Variable | None = None
    simulated: bool = False
    names: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def confidential(self) -> bool:
        return self.colour_by is not None or self.min_cell < DEFAULT_MIN_CELL

    def name(self, variable: str) -> str:
        return self.names.get(variable, variable)

    def label(self, variable: str, level: str) -> str:
        return self.labels.get(variable, {}).get(level, level)


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that a survey's report is written from."""

    survey: Survey
    included: int
    results: Mapping[str, Result]  # "estimates" and "diagnostics" always; the others if asked for
    notes: tuple[Note, ...]
