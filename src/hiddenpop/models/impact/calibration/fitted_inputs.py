"""The inputs as they were given, beside their values in the accepted sets."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.models.impact.model.indicators import summary
from hiddenpop.models.impact.model.inputs import DRIFT
from hiddenpop.models.impact.model.province import Province

_OF_A_PATH = ["low", "value", "high", "fitted", "lower", "upper"]


def input_table(given: Province, fitted: Province, scores: np.ndarray, year: int) -> pd.DataFrame:
    """Each input in one year: its range as given, and in the accepted sets. A route's terms become its multiplier."""
    inputs, at = fitted.inputs, year - given.years[0]
    drawn = np.array([inputs.values(position)[:, at] for position in inputs.positions(scores)])
    to_woman, to_man = given.structure.shared[:2]
    drawn[:, to_man] = np.minimum(drawn[:, to_man], drawn[:, to_woman])  # as the engine uses it
    columns = np.vstack([given.inputs.bands[:, :, at].T, inputs.bands[:, ::2, at].T, summary(drawn)]).T
    table = pd.DataFrame(columns, columns=["low", "value", "high", "low_used", "high_used", "fitted", "lower", "upper"])
    table = pd.DataFrame({"input": inputs.names, "source": inputs.sources}).join(table).query(f"source != {DRIFT!r}")
    routes = [
        (inputs.names[terms[0]].partition(".")[0], DRIFT, 1.0, *summary(np.exp(drawn[:, terms].sum(axis=1))))
        for terms in given.structure.drift
        if len(terms) and terms[0] >= 0
    ]
    multipliers = pd.DataFrame(routes, columns=["input", "source", "value", "fitted", "lower", "upper"])
    return pd.concat([table, multipliers] if routes else [table], ignore_index=True)


def _surveyed(province: Province) -> list[int]:
    """The uncertain inputs that were given for more than one year."""
    inputs = province.inputs
    return [i for i in inputs.uncertain if len({point.year for point in inputs.points.get(inputs.names[i], ())}) > 1]


def input_surveys(province: Province) -> pd.DataFrame:
    names = [province.inputs.names[index] for index in _surveyed(province)]
    rows = [(name, point.year, point.completed(np.inf)[1]) for name in names for point in province.inputs.points[name]]
    return pd.DataFrame(rows, columns=["input", "year", "value"])


def input_paths(province: Province, scores: np.ndarray, until: int) -> pd.DataFrame:
    """Each of those inputs by year: its band, and its median and interval in the accepted sets."""
    inputs, surveyed, years = province.inputs, _surveyed(province), province.years[province.years <= until]
    if not surveyed:
        return pd.DataFrame(columns=["input", "year", *_OF_A_PATH])
    fitted = summary(np.array([inputs.values(position)[surveyed] for position in inputs.positions(scores)]))
    paths = np.concatenate([inputs.bands[surveyed], fitted.swapaxes(0, 1)], axis=1)[..., : len(years)]
    tables = {inputs.names[i]: pd.DataFrame(path.T, years, _OF_A_PATH) for i, path in zip(surveyed, paths, strict=True)}
    return pd.concat(tables, names=["input", "year"]).reset_index()
