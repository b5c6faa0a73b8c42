"""What the command line, the study file and the workbench need to know of a method."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from hiddenpop.options.option import Option


class Data(Enum):
    """What a method's function takes first."""

    SURVEY = "a survey"
    SURVEY_OR_NONE = "a survey, if the study has one"
    SURVEY_OR_FILE = "a survey, or a table of its own"
    ROUNDS = "several surveys: in a study, the earlier rounds and then its own"
    TABLE = "a table of its own, beside the results of any survey"
    NOTHING = "nothing"


@dataclass(frozen=True)
class Method:
    """`name` is that of its function, its study section, its command and `report/sections/NAME.py`."""

    name: str
    module: str  # where its function is, under hiddenpop.methods
    own: tuple[Option, ...]  # the keys of its study section
    inherited: tuple[Option, ...] = ()  # the options that a study sets once, under [estimates]
    data: Data = Data.SURVEY
    several: bool = False  # whether a study may have several such sections
    heading: str = ""  # the workbench's group for its labelled options
    uses: tuple[str, ...] = ()  # other methods, whose results a study passes as the arguments of the same names

    @property
    def options(self) -> tuple[Option, ...]:
        return (*self.own, *self.inherited)

    @property
    def meanings(self) -> dict[str, str]:
        """By argument, the key of [meanings] that stands in for it."""
        return {option.name: option.meaning for option in self.own if option.meaning}
