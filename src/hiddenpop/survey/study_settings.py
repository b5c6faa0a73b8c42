"""A survey that was read from a study file passes that study's settings to the functions that are given it."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from hiddenpop.errors import InputError
from hiddenpop.messages import setting
from hiddenpop.survey.survey import Survey

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_study_settings(function: Function) -> Function:
    """An argument that is not given comes from the study. One that is itself a function of the survey is called."""
    signature = inspect.signature(function)

    @wraps(function)
    def with_settings(*arguments: Any, **options: Any) -> Any:
        given = signature.bind_partial(*arguments, **options).arguments
        survey = given.get(next(iter(signature.parameters)))
        stored = survey._settings.get(function.__name__, {}) if isinstance(survey, Survey) else {}
        for key in stored.keys() & signature.parameters.keys() - given.keys():
            given[key] = stored[key](survey) if callable(stored[key]) else stored[key]
        needed = (key for key, parameter in signature.parameters.items() if parameter.default is parameter.empty)
        if lacking := [key for key in needed if key not in given]:
            raise InputError(*(f"{function.__name__} needs {setting(key)}." for key in lacking))
        return function(**given)

    return with_settings  # type: ignore[return-value]
