"""The whole analysis of one province."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.errors import count, listing, require_whole
from hiddenpop.models.impact.calibration.best_fit import Calibration, calibrate
from hiddenpop.models.impact.calibration.posterior import laplace_sample, sample_sets
from hiddenpop.models.impact.counterfactuals import Comparison, summary, without
from hiddenpop.models.impact.indicators import indicator
from hiddenpop.models.impact.province import ALL, Province
from hiddenpop.results import Note, Result, distinct
from hiddenpop.uncertainty.batch import Progress
from hiddenpop.uncertainty.sampling import prcc
from hiddenpop.uncertainty.streams import check_seed

FEWEST_OBSERVATIONS = 5
_SENSITIVITY_RUNS_PER_INPUT = 10


def evaluate(province: Province, *, sets: int, random_seed: int, progress: Progress) -> Result:
    sets, random_seed = require_whole("--sets", sets, 10, 5000), check_seed(random_seed)
    progress("Calibrating (a first run also compiles the model)", 0, 1)
    calibration = calibrate(province)
    scores, tried = sample_sets(calibration, sets, random_seed, progress)
    fitted, observed = calibration.targets.province, len(calibration.targets)
    comparison = Comparison(fitted, scores)
    details = {
        "trajectories": comparison.trajectories(),
        "fit": _fit_table(calibration, scores, comparison.actual),
        "curves": calibration.curves,
        "inputs": _input_table(province, calibration, scores),
        "sensitivity": _sensitivity(calibration, comparison.past, random_seed),
        "commodities": comparison.commodities(),
        "futures": comparison.futures(),
        "costs": comparison.costs(),
    }
    notes = [*_fit_notes(calibration, len(province.observations) - observed), *comparison.notes(), *province.notes]
    if len(scores) < sets:
        notes.append(
            Note(f"Only {len(scores)} of {tried} sets were accepted, so the intervals are rough.", warning=True)
        )
    settings = {"name": province.name, "observations": observed, "calibrated": _is_calibrated(calibration)}
    settings |= {
        "sets": len(scores),
        "tried": tried,
        "widened": list(calibration.widened),
        "labels": dict(province.labels),
    }
    settings |= {"groups": list(province.members)[-len(province.structure.male) :], "currency": province.currency}
    return Result(
        method="impact",
        table=comparison.averted(),
        details={name: table for name, table in details.items() if table is not None},
        notes=distinct(notes),
        settings=settings | dict(province.settings) | {"programme_years": province.programme_years},
        random_seed=random_seed,
    )


def _is_calibrated(calibration: Calibration) -> bool:
    """Only observations that some input bears on count: nobody being treated before treatment began does not."""
    telling = calibration.targets.table.measure[np.abs(calibration.jacobian[:-1]).max(axis=1, initial=0) > 0]
    return bool(len(telling) >= FEWEST_OBSERVATIONS and (telling == "prevalence").sum() > FEWEST_OBSERVATIONS / 2)


def _fit_notes(calibration: Calibration, earlier: int) -> list[Note]:
    targets, notes = calibration.targets, []
    if not _is_calibrated(calibration):
        summary_ = (
            f"This run is uncalibrated: it rests on {count(len(targets), 'observation')}, "
            f"and needs {FEWEST_OBSERVATIONS}, most of them of prevalence. "
            "It shows what the inputs and assumptions imply, not what happened. Do not budget from it."
        )
        notes.append(Note(summary_, warning=True))
    seen = [targets.province.members[group] for group in set(targets.table.group) - {ALL}]
    groups = list(targets.province.members.items())[-len(targets.province.structure.male) :]
    if unseen := [
        targets.province.labels[name].lower() for name, own in groups if not any((own & m).any() for m in seen)
    ]:
        notes.append(Note(f"There is no observation of {listing(unseen)}; their curves are inferred.", warning=True))
    if calibration.widened:
        notes.append(
            Note(f"To reconcile the data, these bounds were widened: {', '.join(calibration.widened)}.", warning=True)
        )
    if not calibration.reconciled:
        notes.append(
            Note(
                "The model cannot be reconciled with the observations. See the fit before using any figure.",
                warning=True,
            )
        )
    if earlier:
        notes.append(
            Note(f"{count(earlier, 'observation')} from before the start year shaped only the smoothed curve.")
        )
    return notes


def _fit_table(calibration: Calibration, scores: np.ndarray, history: np.ndarray) -> pd.DataFrame:
    targets = calibration.targets
    middle, lower, upper = summary(targets.expected(scores, history))
    margin = 1.96 * targets.standard_error
    low = targets.back_transform(targets.observed - margin)
    high = targets.back_transform(targets.observed + margin)
    return targets.table.assign(value_lower=low, value_upper=high, model=middle, lower=lower, upper=upper)


def _input_table(given: Province, calibration: Calibration, scores: np.ndarray) -> pd.DataFrame:
    """Each input in the last programme year: its range as given, and in the accepted sets."""
    inputs, year = calibration.targets.province.inputs, given.programme_years[1] - given.years[0]
    drawn = np.array([inputs.values(position)[:, year] for position in inputs.positions(scores)])
    to_woman, to_man = given.structure.shared[:2]
    drawn[:, to_man] = np.minimum(drawn[:, to_man], drawn[:, to_woman])  # as the engine uses it
    columns = np.vstack([given.inputs.bands[:, :, year].T, inputs.bands[:, ::2, year].T, summary(drawn)]).T
    table = pd.DataFrame(columns, columns=["low", "value", "high", "low_used", "high_used", "fitted", "lower", "upper"])
    return pd.DataFrame({"input": inputs.names, "source": inputs.sources}).join(table)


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
