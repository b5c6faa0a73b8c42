"""An option, and the kinds of value that one can have. Nothing heavy is imported, so that the help is quick."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from hiddenpop import spellings
from hiddenpop.messages import setting


@dataclass(frozen=True)
class Kind:
    """A kind of value, and how people type it."""

    type: Any  # in Python and in a study file
    metavar: str  # in the help
    parse: Callable[[list[str]], object] | None = None  # from all the texts typed; without it, `type` reads one text
    control: str = "text"  # in the workbench: text, column, columns or tick
    repeated: bool = False  # the flag is given once for each item; a workbench field parts them with semicolons


TEXT = Kind(str, "TEXT")
CONDITION = Kind(str, "CONDITION")
ALL_CONDITIONS = Kind(str, "CONDITION", spellings.all_of)  # given twice, both must hold
COLUMN = Kind(str, "COL", control="column")
CROSSED_COLUMNS = Kind(str | list[str], "COL,COL", spellings.one_or_several, control="column")
FILE = Kind(Path, "FILE")
SWITCH = Kind(bool, "", control="tick")
INTEGER = Kind(int, "N")
COUNT = Kind(int, "N", spellings.whole)  # may have thousands separators
NUMBER = Kind(float, "X")
FRACTION = Kind(float, "P")
WORDS = Kind(list[str], "A,B", spellings.names)
COLUMNS = Kind(list[str], "A,B", spellings.names, control="columns")
FRACTIONS = Kind(list[float], "P,P", spellings.numbers)
CONDITIONS = Kind(list[str], "CONDITION", list, repeated=True)
DEFINITIONS = Kind(dict[str, str], "NAME=CONDITION", spellings.conditions, repeated=True)
RECODINGS = Kind(dict[str, dict[str, str]], "COL=OLD:NEW,...", spellings.recodings, repeated=True)
PAIRS = Kind(dict[str, str], "NAME=VALUE", spellings.pairs)
NAMED_COUNTS = Kind(dict[str, int], "NAME=N,...", spellings.named_counts)
NAMED_NUMBERS = Kind(dict[str, list[float]], "COL=X,Y", spellings.named_numbers, repeated=True)
SHARES = Kind(dict[str, dict[str, float]], "COL=LEVEL:SHARE,...", spellings.targets, repeated=True)


@dataclass(frozen=True)
class Option:
    """`name` is the keyword argument and the study key; with hyphens, it is the flag."""

    name: str
    kind: Kind
    help: str
    _: KW_ONLY
    default: Any = None
    choices: tuple[str, ...] = ()
    example: str = ""
    metavar: str = ""  # where the kind's own says too little
    label: str = ""  # its name in the workbench, which shows only options that have one
    required: bool = False
    meaning: str = ""  # the key of [meanings] that it declares, and that stands in for it

    @property
    def slot(self) -> str:
        """Its place in a message."""
        return setting(self.name)

    @property
    def shape(self) -> str:
        """What is typed after the flag."""
        return self.metavar or "|".join(self.choices) or self.kind.metavar

    @property
    def explanation(self) -> str:
        """The help, with the example and the default, as a message's template."""
        sentences = [self.help]
        if self.example:
            sentences.append(f"Such as: {self.example}")
        if self.default is not None and self.default != () and self.kind is not SWITCH:
            values = (value if isinstance(value, str) else f"{value:g}" for value in spellings.as_list(self.default))
            sentences.insert(1, f"Default: {','.join(values)}.")
        return " ".join(filter(None, sentences))
