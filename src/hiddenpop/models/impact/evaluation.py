"""The whole analysis of one province."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.errors import require_whole
from hiddenpop.messages import setting
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.calibration.best_fit import Calibration
from hiddenpop.models.impact.calibration.posterior import laplace_sample
from hiddenpop.models.impact.counterfactuals import Comparison, without
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.model.province import ALL, ITEMS, Province
from hiddenpop.results import Note, Result, distinct
from hiddenpop.uncertainty.batch import Progress
from hiddenpop.uncertainty.sampling import prcc
from hiddenpop.uncertainty.streams import check_seed

_SENSITIVITY_RUNS_PER_INPUT = 10
_TELLING_SHARE = 0.2  # of the infections averted: the answer depends on a programme that has more


def evaluate(province: Province, *, sets: int, random_seed: int, progress: Progress) -> Result:
    return evaluate_with_sets(province, sets=sets, random_seed=random_seed, progress=progress)[0]


def evaluate_with_sets(
    province: Province, *, sets: int, random_seed: int, progress: Progress
) -> tuple[Result, pd.DataFrame]:
    """The result, and `Comparison.by_set`, from which several provinces are added up."""
    sets, random_seed = require_whole(setting("sets"), sets, 10, 5000), check_seed(random_seed)
    fit, last_year = verdict.fit(province, sets, random_seed, progress), province.programme_years[1]
    comparison, balanced = (Comparison(each, fit.scores) for each in (fit.province, fit.province.with_balance()))
    averted = comparison.averted()
    details = {
        "trajectories": comparison.trajectories(),
        **verdict.tables(fit, last_year, progress),
        "sensitivity": _sensitivity(fit.calibration, comparison.past, random_seed),
        "commodities": balanced.commodities(),
        "futures": comparison.futures(),
        "costs": comparison.costs(),
        "balance": None if province.structure.balance else balanced.averted(),
    }
    reasons = verdict.shortcomings(fit, _groups_that_matter(province, averted), last_year)
    notes = verdict.notes(fit, sets, details)
    if reasons:
        notes.insert(
            0,
            Note(
                f"The absolute numbers are not to be quoted: {'; '.join(reasons)}.", warning=True, kind="uncalibrated"
            ),
        )
    if province.structure.balance:
        notes += comparison.notes()
    result = Result(
        method="impact",
        table=averted,
        details={name: table for name, table in details.items() if table is not None},
        notes=distinct([*notes, *province.notes]),
        settings=verdict.settings_of(fit, reasons) | {"at_a_limit": balanced.share_at_a_limit()},
        random_seed=random_seed,
    )
    return result, comparison.by_set()


def _groups_that_matter(province: Province, averted: pd.DataFrame) -> list[str]:
    """Those who receive each programme that accounts for a telling share of the answer."""
    totals = averted.query(f"measure == 'infections' and group == {ALL!r}").groupby("programme").averted.first()
    found = []
    for item in ITEMS:
        if totals[item] > _TELLING_SHARE * totals["both"]:
            recipients = province.recipients(item)
            alike = [name for name, members in province.members.items() if np.array_equal(members, recipients)]
            found += alike[:1] or list(np.array(province.groups)[recipients])
    return found


def _sensitivity(calibration: Calibration, past: np.ndarray, random_seed: int) -> pd.DataFrame:
    """The accepted sets are too few for so many inputs, so this takes a larger sample around the best fit."""
    province = calibration.targets.province
    free, last = province.inputs.uncertain, province.programme_years[1]
    scores = laplace_sample(calibration, _SENSITIVITY_RUNS_PER_INPUT * max(len(free), 10), random_seed)
    worlds = (province.run(scores, scenario, until=last)[0] for scenario in (None, without(province, "both")))
    actual, other = (indicator(history, "infections", province.members[ALL]) for history in worlds)
    table = pd.DataFrame(
        {
            "input": np.array(province.inputs.names)[free],
            "prcc": prcc(scores[:, free], (other - actual) @ past[: actual.shape[1]]),
        }
    )
    return table.sort_values("prcc", key=abs, ascending=False, ignore_index=True)
