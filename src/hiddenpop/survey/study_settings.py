"""A survey that was read from a study file passes that study's settings to the functions that are given it."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.messages import setting
from hiddenpop.survey.denominators.selection import with_selection
from hiddenpop.survey.survey import Survey

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_study_settings(function: Function) -> Function:
    """An argument that is not given comes from the study. One that is itself a function of the survey is called.

    The study's accepted warnings become notes, and `among` may be a Series.
    """
    signature = inspect.signature(function)
    first = next(iter(signature.parameters))

    @wraps(function)
    def with_settings(*arguments: Any, **options: Any) -> Any:
        given = signature.bind_partial(*arguments, **options).arguments
        survey = given.get(first)
        stored = survey._settings.get(function.__name__, {}) if isinstance(survey, Survey) else {}
        for key in stored.keys() & signature.parameters.keys() - given.keys():
            given[key] = stored[key](survey) if callable(stored[key]) else stored[key]
        needed = (key for key, parameter in signature.parameters.items() if parameter.default is parameter.empty)
        if lacking := [key for key in needed if key not in given]:
            raise InputError(*(f"{function.__name__} needs {setting(key)}." for key in lacking))
        if isinstance(given.get("among"), np.ndarray | list | pd.DataFrame):
            raise InputError(f"Give {setting('among')} a condition in words, or a Series such as frame.age < 25.")
        if isinstance(given.get("among"), pd.Series) and isinstance(survey, Survey):
            given[first], given["among"] = with_selection(survey, given["among"])
        result = function(**given)
        if isinstance(survey, Survey) and survey._accept:
            return replace(result, notes=survey._accept(result.notes, survey._people))
        return result

    return with_settings  # type: ignore[return-value]
