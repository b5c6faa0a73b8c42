"""The file of definitions, format 1. The shipped definitions.toml explains each key."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import Field

from hiddenpop.errors import Problems, quote
from hiddenpop.files.settings import Section, read_toml, validated
from hiddenpop.results import Note

FORMAT = 1
STANDARD = Path(__file__).with_name("definitions.toml")
OWN_SOURCE = "The study's own"
_QUOTED_OR_WORD = re.compile(r"""'[^']*'|"[^"]*"|`([^`]+)`|(\w[\w.]*)""")


class Question(Section):
    meaning: str
    asked_if: str = ""
    skip_means_no: bool = False
    otherwise: str = ""


class Indicator(Section):
    title: str = Field(min_length=1)
    numerator: str = Field(min_length=1)
    denominator: str = ""
    known_if: str = ""
    unknown_is_no: bool = False
    laboratory: bool = False
    counts: str = ""
    among: str = ""
    source: str = OWN_SOURCE
    verified: bool = False


class Definitions(Section):
    format: Literal[1] = 1
    questions: dict[str, Question] = Field(default_factory=dict)
    indicators: dict[str, Indicator] = Field(default_factory=dict)

    def questions_in(self, *conditions: str) -> list[str]:
        words = (ticked or plain for text in conditions for ticked, plain in _QUOTED_OR_WORD.findall(text))
        return list(dict.fromkeys(word for word in words if word in self.questions))

    def needs(self, indicator: Indicator) -> list[str]:
        return self.questions_in(indicator.numerator, indicator.denominator, indicator.known_if)


def read_definitions(file: str | os.PathLike[str] | None, notes: list[Note] | None = None) -> Definitions:
    path = Path(file) if file else STANDARD
    definitions = validated(Definitions, read_toml(path, FORMAT, notes), path.name)
    problems, earlier = Problems(), set[str]()
    for name, question in definitions.questions.items():
        for other in filter(None, [question.asked_if, *definitions.questions_in(question.otherwise)]):
            if other not in earlier:
                problems.add(
                    f"{path.name}: {quote(name)} depends on {quote(other)}, which must be a question above it."
                )
        earlier.add(name)
    problems.raise_any()
    return definitions


def read_own(own: Mapping[str, Mapping[str, str]] | None) -> dict[str, Indicator]:
    problems, indicators = Problems(), {}
    for key, written in (own or {}).items():
        with problems.gather():
            indicators[key] = validated(Indicator, written, f"The indicator {quote(key)}")
    problems.raise_any()
    return indicators


@cache
def standard_questions() -> dict[str, Question]:
    return read_definitions(None).questions
