"""One diagnostic's number, and what to make of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

Columns = dict[str, np.ndarray]  # part of a table; a frame for each variable and site would cost more than its checks

FINE, CAUTION, WORRY = "fine", "caution", "worry"
_BY_CHANCE, _HARDLY_BY_CHANCE = 0.05, 0.01
_OPENINGS = {FINE: "No need to worry", CAUTION: "Take some care", WORRY: "Cause for worry"}


@dataclass(frozen=True)
class Finding:
    """`fact` and `effect` never name a level or a person, so that a report can print them."""

    diagnostic: str
    value: float
    verdict: str  # by the size of the value alone
    fact: str
    effect: str = ""
    level: str = ""
    chance: float = 0.0  # of so large a value where all is well, allowing for the variable's levels

    def among(self, checks: int) -> Finding:
        """As one of this many: fine if chance explains it, and a worry only if chance is out of the question."""
        chance = self.chance * checks
        if self.verdict != FINE and chance >= _BY_CHANCE:
            many = f" in one of {checks:,} checks" if checks > 1 else ""
            return replace(self, verdict=FINE, effect=f"Chance alone could do that{many}")
        return replace(self, verdict=CAUTION) if self.verdict == WORRY and chance >= _HARDLY_BY_CHANCE else self

    @property
    def message(self) -> str:
        opening = "Not checked" if math.isnan(self.value) else _OPENINGS[self.verdict]
        return f"{opening}: {self.fact}." + (f" {self.effect}." if self.effect else "")


def grade(value: float, caution: float, worry: float) -> str:
    return WORRY if value > worry else CAUTION if value > caution else FINE


def normal_tail(score: float) -> float:
    """The chance of a standard normal value above it."""
    return math.erfc(score / math.sqrt(2)) / 2


def unavailable(diagnostic: str, why: str, level: str = "") -> Finding:
    return Finding(diagnostic, math.nan, FINE, why, level=level)


def joined_columns(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def findings_table(findings: Iterable[tuple[str, Finding]]) -> pd.DataFrame:
    rows = [{"variable": variable, "message": finding.message} | vars(finding) for variable, finding in findings]
    return pd.DataFrame(rows, columns=["variable", "diagnostic", "level", "value", "verdict", "message"])
