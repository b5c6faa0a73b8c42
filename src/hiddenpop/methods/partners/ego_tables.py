"""One variable of respondents or of partners, described by group and compared (Young's Tables 6.1 to 6.4)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hiddenpop.answers.variables import Variable
from hiddenpop.errors import quote
from hiddenpop.methods.partners import comparisons
from hiddenpop.results import Note

RESPONDENTS, PARTNERS = "respondents", "partners"
DONT_KNOW, MISSING, INVERSE_VARIANCE = "don't know", "(missing)", "inverse-variance mean"
COLUMNS = [
    "unit",
    "variable",
    "level",
    "by",
    "group",
    "n",
    "respondents",
    "value",
    "sd",
    "median",
    "minimum",
    "maximum",
    "p_value",
    "test",
]
_FEW_RESPONDENTS = 10
_LEAST_EXPECTED = 5


@dataclass(frozen=True, eq=False)
class Measure:
    unit: str
    variable: Variable
    owner: np.ndarray  # the respondent that each value comes from
    unknown: np.ndarray | None = None  # for a number: where the answer was "don't know"
    inverse_variance: bool = False

    def rows(self, by: Variable | None, notes: list[Note]) -> list[dict[str, Any]]:
        group = by.codes[self.owner] if by else np.zeros(len(self.owner), dtype=int)
        labels = {"unit": self.unit, "variable": self.variable.name, "by": by.name if by else ""}
        labels |= self._test(group, notes) if by else {"test": ""}
        return [
            labels | {"group": name} | row
            for code, name in enumerate(by.levels or () if by else [""])
            for row in self._describe(group == code)
        ]

    def _describe(self, part: np.ndarray) -> list[dict[str, Any]]:
        variable, known = self.variable, self.variable.known
        # As in the thesis, shares of partners are out of all partners; shares of respondents, of those who answered.
        whole = (part if self.unit == PARTNERS else part & known).sum() or np.nan

        def row(level: str, which: np.ndarray, **values: float) -> dict[str, Any]:
            n, respondents = int((part & which).sum()), len(np.unique(self.owner[part & which]))
            return {"level": level, "n": n, "respondents": respondents, "value": n / whole} | values

        if variable.levels is not None:
            codes = variable.codes
            rows = [row(level, codes == code) for code, level in enumerate(variable.levels)]
        elif len(values := variable.values[part & known]):
            spread = {"sd": values.std(ddof=1) if len(values) > 1 else np.nan, "median": np.median(values)}
            rows = [row("", known, value=values.mean(), minimum=values.min(), maximum=values.max(), **spread)]
            if self.inverse_variance:
                mean = comparisons.inverse_variance_mean(values, self.owner[part & known])
                rows.append(row(INVERSE_VARIANCE, known, value=mean))
        else:
            rows = [row(level, known, value=np.nan) for level in ["", INVERSE_VARIANCE][: 1 + self.inverse_variance]]
        unknown = np.zeros(len(known), dtype=bool) if self.unknown is None else self.unknown
        share = {} if self.unit == PARTNERS else {"value": np.nan}
        others = ((DONT_KNOW, unknown), (MISSING, ~known & ~unknown))
        return rows + [row(level, which, **share) for level, which in others if which.any()]

    def _test(self, group: np.ndarray, notes: list[Note]) -> dict[str, Any]:
        used = self.variable.known & (group >= 0)
        values, group, owner = self.variable.values[used], group[used], self.owner[used]
        if not used.any() or np.ptp(values) == 0 or np.ptp(group) == 0:
            return {"test": ""}
        categorical = self.variable.levels is not None
        test = "chi-square" if categorical else "rank-sum"
        rough = min(len(np.unique(owner[group == code])) for code in np.unique(group)) < _FEW_RESPONDENTS
        if self.unit == PARTNERS:
            p, test = comparisons.clustered(values, group, owner, categorical=categorical), f"clustered {test}"
        elif categorical:
            p, expected = comparisons.chi_square(values, group)
            rough = expected < _LEAST_EXPECTED
        else:
            p = comparisons.rank_sum(values, group)
        if rough:
            notes.append(
                Note(
                    f"A p-value for {quote(self.variable.name)} rests on small groups or cells, and is rough.",
                    kind="rough-p",
                    subject=self.variable.name,
                )
            )
        return {"p_value": p, "test": test}
