"""A denominator that is given as a Series of true and false."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.answers.definitions import with_meaning
from hiddenpop.answers.derivations import truth_column
from hiddenpop.errors import InputError, count
from hiddenpop.messages import setting
from hiddenpop.survey.survey import BY_PLACE, Survey


def with_selection(survey: Survey, chosen: pd.Series) -> tuple[Survey, str]:
    """The survey with the Series as a hidden column, and the condition that stands for it."""
    people = survey._people
    if not chosen.dropna().isin([True, False]).all():
        raise InputError(f"As a Series, {setting('among')} must hold true and false, such as frame.age < 25.")
    index = pd.RangeIndex(survey.n) if survey._index is None or chosen.attrs.get(BY_PLACE) else survey._index
    if not chosen.index.equals(index):
        if lacking := int((~index.isin(chosen.index)).sum()):
            raise InputError(f"The Series in {setting('among')} has no row for {count(lacking, 'respondent')}.")
        if not chosen.index.is_unique or not index.is_unique:
            raise InputError(f"The index repeats labels, so the Series in {setting('among')} must be in its order.")
        chosen = chosen.reindex(index)
    truth = np.empty(survey.n)
    truth[people.file_order] = chosen.astype("Float64").to_numpy(float, na_value=np.nan)
    name = "selected"
    while people.cells.find(name):
        name += "_rows"
    cells = with_meaning(people.cells, name, truth_column(name, truth), ())
    return replace(survey, _people=replace(people, cells=cells)), name
