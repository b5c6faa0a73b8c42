"""A column that says who the seeds are, or whose tree each person is in."""

from __future__ import annotations

import numpy as np

from hiddenpop.files.table import Column, Table
from hiddenpop.files.values.answers import is_affirmative, is_negative
from hiddenpop.survey.recruitment.codes import loose
from hiddenpop.survey.recruitment.words import is_called, says

_MOST_SEEDS = 0.25  # of the sample, where 1 and 2 could also be the numbers of two trees


def seed_flag(table: Table) -> tuple[Column, np.ndarray] | None:
    """The column that marks seeds, and each row's mark: 1 for a seed, 0 for a recruit, NaN if it does not say."""
    for name, column in table.columns.items():
        named_seed = is_called("seed_name", name)
        if not 0 < len(column.texts) <= 4 or not (named_seed or is_called("type_name", name)):
            continue
        labels = table.labels.get(name, {})
        answers = [loose(labels.get(text, text)) for text in column.texts]
        yes = [says("seed", answer) or (named_seed and (is_affirmative(answer) or answer == "x")) for answer in answers]
        marks = column.spread(yes)
        if not any(yes) or (marks == 1).all():
            continue
        if all(yes):
            return column, np.nan_to_num(marks)  # only the seeds were marked
        others = [answer for answer, marked in zip(answers, yes, strict=True) if not marked]
        if all(is_negative(answer) or not answer.isdigit() for answer in others):
            return column, marks
        if others == ["2"] and (marks == 1).mean() < _MOST_SEEDS:
            return column, marks
    return None


def marked_seeds(table: Table) -> np.ndarray | None:
    flag = seed_flag(table)
    return None if flag is None else flag[1] == 1
