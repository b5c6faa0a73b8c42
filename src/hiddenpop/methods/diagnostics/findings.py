"""One diagnostic's number, and what to make of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

Columns = dict[str, np.ndarray]  # part of a table; a frame for each variable and site would cost more than its checks

FINE, CAUTION, WORRY = "fine", "caution", "worry"
_OPENINGS = {FINE: "No need to worry", CAUTION: "Take some care", WORRY: "Cause for worry"}


@dataclass(frozen=True)
class Finding:
    """`reason` never names a level or a person, so that a report can print it."""

    diagnostic: str
    value: float
    verdict: str
    reason: str
    level: str = ""


def grade(value: float, caution: float, worry: float) -> str:
    return WORRY if value > worry else CAUTION if value > caution else FINE


def unavailable(diagnostic: str, why: str, level: str = "") -> Finding:
    return Finding(diagnostic, math.nan, CAUTION, f"this cannot be checked, because {why}.", level)


def joined_columns(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def findings_table(findings: Iterable[tuple[str, Finding]]) -> pd.DataFrame:
    rows = [
        {"variable": variable, "message": f"{_OPENINGS[finding.verdict]}: {finding.reason}"} | vars(finding)
        for variable, finding in findings
    ]
    return pd.DataFrame(rows, columns=["variable", "diagnostic", "level", "value", "verdict", "message"])
