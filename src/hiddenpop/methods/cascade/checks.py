"""Counts of the skips, contradictions and missing results behind a cascade."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.errors import count, name_rows
from hiddenpop.results import Note
from hiddenpop.survey.survey import Respondents

_MANY = 0.1


class Checks:
    """The counts are often tiny, and are of people with HIV, so a note has them only in its detail."""

    def __init__(self, people: Respondents) -> None:
        self._people = people
        self._counted: dict[str, np.ndarray] = {}
        self.notes: list[Note] = []

    def count(self, check: str, who: np.ndarray, summary: str = "", *, warning: bool = False, kind: str = "") -> None:
        """With a `summary`, there is also a note if anyone is counted."""
        self._counted[check] = who
        if summary and who.any():
            self.notes.append(
                Note(
                    summary,
                    f"{count(who.sum(), 'respondent')}: {self.rows(who)}",
                    warning=warning,
                    kind=kind or "cascade-count",
                )
            )

    def warn(self, kind: str, summary: str, detail: str = "", subject: str = "") -> None:
        self.notes.append(Note(summary, detail, warning=True, kind=kind, subject=subject))

    def rows(self, who: np.ndarray) -> str:
        return name_rows(np.sort(self._people.cells.rows[who]))

    @staticmethod
    def many(who: np.ndarray, among: np.ndarray) -> bool:
        return bool(who.sum() > _MANY * among.sum())

    def table(self) -> pd.DataFrame:
        """Each check in each site, and then in the whole survey, whose group is empty."""
        sites = self._people.sites
        places = {name: sites.of == site for site, name in enumerate(sites.names)} if sites else {}
        rows = [
            (check, group, int((who & here).sum()))
            for group, here in [*places.items(), ("", np.True_)]
            for check, who in self._counted.items()
        ]
        return pd.DataFrame(rows, columns=["check", "group", "respondents"])
