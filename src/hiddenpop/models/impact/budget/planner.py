"""A place whose epidemic has been fitted, ready to be asked about any allocation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from hiddenpop.errors import require_whole
from hiddenpop.messages import setting
from hiddenpop.models.impact.budget.outlook import Outlook
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.model.indicators import summary
from hiddenpop.models.impact.options import OBJECTIVE
from hiddenpop.uncertainty.batch import Progress
from hiddenpop.uncertainty.streams import check_seed, stream

CURVES = ("infections", "deaths", "living_with_hiv", "on_treatment")
MOST_SETS = 500
_ROUGH_SETS = 20  # for the searches that only start another, or that give a range


class Planner:
    """An allocation is chosen on one half of the accepted sets, and judged on the other."""

    def __init__(self, plan: Plan, sets: int, random_seed: int, progress: Progress) -> None:
        self.plan, self.sets = plan, require_whole(setting("sets"), sets, 10, MOST_SETS)
        self.fit = verdict.fit(plan.province, 2 * self.sets, check_seed(random_seed), progress)
        progress("Preparing the years ahead", 0, 1)
        choosing, judging = self.fit.scores[::2], self.fit.scores[1::2]
        halves = {"choosing": choosing, "judging": judging, "rough": choosing[:_ROUGH_SETS]}
        self.choosing, self.judging, self.rough = (
            Outlook(self.fit.province, scores, plan.programmes, stream(random_seed, f"budget {name}"))
            for name, scores in halves.items()
        )

    def curves(self, allocation: np.ndarray) -> pd.DataFrame:
        """Each indicator by year, with its interval over the sets that judge."""
        history, tables = self.judging.history(allocation), {}
        for name in CURVES:
            values = summary(self.judging.yearly(history, name)).T
            tables[name] = pd.DataFrame(values, self.judging.years, ["value", "lower", "upper"])
        return pd.concat(tables, names=["indicator", "year"]).reset_index()

    def spending(self, allocation: np.ndarray) -> pd.DataFrame:
        """What each programme spends in each year: the mean over the sets that judge, and its interval."""
        spent, tables = self.judging.project(allocation).spent, {}
        for j, programme in enumerate(self.plan.programmes):
            values = np.vstack([spent[..., j].mean(axis=0), summary(spent[..., j])[1:]]).T
            tables[programme.name] = pd.DataFrame(values, self.judging.years, ["value", "lower", "upper"])
        return pd.concat(tables, names=["programme", "year"]).reset_index()

    def empty_places(self, allocation: np.ndarray) -> float:
        """The share of the places on treatment that are paid for and stand empty, over all the years and sets."""
        history, _, places = self.judging.project(allocation)
        return float(max(1 - self.judging.yearly(history, "on_treatment").sum() / max(places.sum(), 1e-300), 0))

    def beyond(self, allocation: np.ndarray, against: np.ndarray) -> pd.DataFrame:
        """What `allocation` averts after the horizon: people left with HIV, their treatment, and their DALYs."""
        outlook = self.judging
        with_it, other = outlook.history(allocation), outlook.history(against)
        measures: dict[str, Callable[[np.ndarray], np.ndarray]] = {
            "living_with_hiv": lambda history: outlook.at_the_horizon(history, "living_with_hiv"),
            "treatment_cost": outlook.later_cost,
            "dalys": outlook.later_dalys,
        }
        rows = [(name, *summary(measure(other) - measure(with_it))) for name, measure in measures.items()]
        return pd.DataFrame(rows, columns=["measure", "averted", "lower", "upper"])

    def gains(self, allocation: np.ndarray, against: np.ndarray, *, overlapping: bool = False) -> pd.DataFrame:
        """What `allocation` averts, for each objective, over the sets that judge."""
        outlook, rows = self.judging, []
        histories = [outlook.history(each, overlapping=overlapping) for each in (allocation, against)]
        for name in OBJECTIVE.choices:
            with_it, other = (outlook.outcome(history, name) for history in histories)
            averted = other - with_it
            rows.append((name, *summary(averted), *summary(averted / other.clip(1e-300)), (averted > 0).mean()))
        columns = ["measure", "averted", "lower", "upper", "fraction", "fraction_lower", "fraction_upper", "chance"]
        return pd.DataFrame(rows, columns=columns)
