"""Prevalence, the recent share and the incidence that they give, in each site and subgroup."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.shares import estimate_share
from hiddenpop.methods.incidence.assay import Assay
from hiddenpop.methods.incidence.rate import Share, limits, standard_error, yearly_rate
from hiddenpop.methods.incidence.recency import Recency
from hiddenpop.results import Note
from hiddenpop.survey.denominators.among import Denominator

_FEW_RECENT = 10


class Groups:
    """The rows of one result. `notes` gathers what estimating them has to say."""

    def __init__(self, resampler: Resampler, splits: Sequence[Variable | None]) -> None:
        self._resampler, self._splits = resampler, splits
        self.notes: list[Note] = []

    def table(self, people: Recency, assay: Assay, among: str) -> pd.DataFrame:
        """A group has a row if anyone in it was tested for HIV. It has no rate without both results."""
        hiv = self._prevalence(people)
        recency = self._recent_share(people).reindex(hiv.index)
        usable = recency.estimate.notna() & (hiv.estimate > 0) & (hiv.numerator < hiv.denominator)
        if not usable.any():
            raise InputError("No site or subgroup has both people without HIV and people with a recency result.")
        prevalence, recent = (
            Share(*(share[field].where(usable).to_numpy(float) for field in Share._fields)) for share in (hiv, recency)
        )
        rate = yearly_rate(prevalence.estimate, recent.estimate, assay)
        lower, upper = limits(prevalence, recent, assay, self._resampler.confidence)
        table = pd.DataFrame(
            {
                "group": hiv.index.get_level_values("group"),
                "estimate": np.maximum(rate, 0),
                "lower": lower,
                "upper": upper,
                "tested": hiv.denominator,
                "positive": hiv.numerator,
                "tested_for_recency": recency.denominator.fillna(0).astype(int),
                "recent": recency.numerator.fillna(0).astype(int),
                "se": standard_error(prevalence, recent, assay),
                "prevalence": hiv.estimate,
                "recent_share": recency.estimate,
                "prevalence_design_effect": hiv.design_effect,
                "recent_design_effect": recency.design_effect,
                "among": among,
                "by": hiv.index.get_level_values("by"),
                "largest_weight": np.fmax(hiv.largest_weight, recency.largest_weight),
            }
        ).reset_index(drop=True)
        self._qualify(table, assay)
        return table

    def _prevalence(self, people: Recency) -> pd.DataFrame:
        """As `estimate` gives it: a site that lost some of its HIV results keeps its whole size in a pooled row."""
        if (people.eligible != self._resampler.sample.included).any():
            return self._share("HIV prevalence", people.positive, people.tested)
        results = np.where(people.tested, people.positive, np.nan)
        table, notes = estimate_share(self._resampler, "HIV prevalence", results, None, self._splits)
        self.notes += notes
        return table.set_index(["by", "group"])

    def _recent_share(self, people: Recency) -> pd.DataFrame:
        """Those whom another blood test rules out need no recency result, so only the others can lack one.

        The classified then hold too few of those others. The share is multiplied by the others' share of everyone
        with HIV, over their share of the classified.
        """
        share = self._share("the recent share", people.recent, people.classified)
        if (people.classified == people.positive).all() or (people.possible == people.positive).all():
            return share
        of_everyone, of_classified = (
            self._share("the recent share", people.possible, whom, noted=False).estimate.reindex(share.index)
            for whom in (people.positive, people.classified)
        )
        factor = (of_everyone / of_classified.where(of_classified > 0)).where(of_everyone > 0, 1)
        return share.assign(**{field: (share[field] * factor).clip(upper=1) for field in Share._fields})

    def _share(self, name: str, yes: np.ndarray, member: np.ndarray, *, noted: bool = True) -> pd.DataFrame:
        """People outside the denominator count as a no, which keeps their links for estimators that need them."""
        everyone = (member == self._resampler.sample.included).all()
        among = None if everyone else Denominator("people with a result", member)
        table, notes = estimate_share(self._resampler, name, 1.0 * (yes & member), among, self._splits)
        if noted:
            self.notes += notes
        return table.set_index(["by", "group"])

    def _qualify(self, table: pd.DataFrame, assay: Assay) -> None:
        """Which groups are meant is only in a note's detail, since it tells of a handful of people."""
        rated = table.estimate.notna()
        cautions = {
            "Some sites or subgroups have no incidence, because they have nobody with HIV, nobody without it, or "
            "no recency result. Their people still count in any pooled row.": ~rated,
            f"Some estimates of incidence rest on fewer than {_FEW_RECENT} recent infections. "
            "Quote the interval, not the estimate.": rated & (table.recent < _FEW_RECENT),
            "Where the recent share is no more than the false-recent rate, incidence is given as 0. That does not "
            "show that nobody is being infected: go by the upper limit.": rated & (table.recent_share <= assay.frr),
        }
        for summary, rows in cautions.items():
            if rows.any():
                names = [quote(group) if group else "everyone" for group in table.group[rows]]
                self.notes.append(Note(summary, listing(names), kind="rough-incidence"))
