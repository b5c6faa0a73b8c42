"""Estimate each step of a cascade, among those at the step before and among everyone with HIV."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable
from hiddenpop.errors import listing, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.shares import estimate_share
from hiddenpop.methods.cascade.answers import Answers
from hiddenpop.methods.cascade.checks import Checks
from hiddenpop.results import Note
from hiddenpop.survey.denominators.among import Denominator

_FIRST = ["step", "basis", "adjusted", "group", "numerator", "denominator", "estimate", "lower", "upper"]
_LAST = ["se", "design_effect", "among", "by", "largest_weight"]


class Steps:
    """Steps with the same numerator and denominator, such as awareness on either basis, are estimated once."""

    def __init__(self, resampler: Resampler, splits: Sequence[Variable | None], checks: Checks) -> None:
        self._resampler, self._splits, self._checks = resampler, splits, checks
        self._estimated: dict[tuple[bytes, bytes], pd.DataFrame] = {}

    def table(self, versions: Sequence[Answers], suppressed: np.ndarray | None) -> pd.DataFrame:
        """`versions` are the answers as reported and, if there is a second, as adjusted."""
        self._note_empty_groups(versions[0].with_hiv, "nobody with HIV, so they have no cascade")
        tables = []
        for adjusted, answers in enumerate(versions):
            for step, basis, truth, eligible, among in definitions(answers, suppressed):
                member = answers.with_hiv & eligible & ~np.isnan(truth)
                self._note_empty_groups(member, "an empty denominator at some step, which has no row", answers)
                if member.any():
                    rows = self._share(step, member & (truth == 1), member)
                    tables.append(rows.assign(step=step, basis=basis, adjusted=bool(adjusted), among=among))
                else:
                    self._checks.warn(
                        "no-estimate", f"The share {step} has an empty denominator: no {among} have an answer for it."
                    )
        if not tables:
            return pd.DataFrame(columns=[*_FIRST, *_LAST])
        return pd.concat(tables, ignore_index=True)[[*_FIRST, *_LAST]]

    def _share(self, step: str, reached: np.ndarray, member: np.ndarray) -> pd.DataFrame:
        """People outside the denominator count as a no, which keeps their links for estimators that need them."""
        key = (reached.tobytes(), member.tobytes())
        if key not in self._estimated:
            among = Denominator("the step's denominator", member)
            self._estimated[key], notes = estimate_share(self._resampler, step, 1.0 * reached, among, self._splits)
            self._checks.notes += notes
        return self._estimated[key]

    def _note_empty_groups(self, member: np.ndarray, lack: str, within: Answers | None = None) -> None:
        """Of all groups, or of those that have people with HIV `within` these answers."""
        expected = within.with_hiv if within else self._resampler.sample.included
        empty = [
            quote((split.levels or ())[level])
            for split in filter(None, self._splits)
            for level in np.setdiff1d(split.codes[expected & split.known], split.codes[member])
        ]
        sites = self._resampler.sample.people.sites
        answered = expected & ~np.isnan(within.aware) if within else expected
        is_unasked = bool(sites and set(sites.of[expected]) - set(sites.of[answered]))  # then pooling omits a site
        if empty and member.any():
            self._checks.notes.append(
                Note(f"Some sites or subgroups have {lack}.", listing(empty), warning=is_unasked, kind="empty-groups")
            )


def definitions(answers: Answers, suppressed: np.ndarray | None) -> list[tuple[str, str, np.ndarray, np.ndarray, str]]:
    """Each row's step, basis, numerator and denominator, and the denominator in words."""
    everyone, aware, treated = answers.with_hiv, answers.aware, answers.treated
    rows = [
        ("aware", "conditional", aware, everyone, "people with HIV"),
        ("treated", "conditional", treated, aware == 1, "people aware of their HIV"),
        ("suppressed", "conditional", suppressed, treated == 1, "treated people with a viral load"),
        ("aware", "unconditional", aware, everyone, "people with HIV"),
        ("treated", "unconditional", treated, everyone, "people with HIV"),
        ("suppressed", "unconditional", suppressed, everyone, "people with HIV and a viral load"),
    ]
    return [(step, basis, truth, who, words) for step, basis, truth, who, words in rows if truth is not None]
