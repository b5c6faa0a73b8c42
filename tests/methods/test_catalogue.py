"""Each listed method has the parts that docs/contributing.md asks for, and they agree."""

import inspect
from importlib import import_module

import pytest

import hiddenpop as hp
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.methods.method import Data
from hiddenpop.methods.planning.options import OWN_NETWORK, PLAN
from hiddenpop.options.estimation import ESTIMATES
from hiddenpop.options.reading import READING


def assert_options_are_arguments(function, options, data):
    arguments = dict(inspect.signature(function).parameters)
    assert set(arguments) - data == {option.name for option in options}
    for option in options:
        default = arguments[option.name].default
        assert default is inspect.Parameter.empty or (default or None) == (option.default or None), option.name


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_a_method_has_its_function_section_and_command(method):
    tables = {"areas", *method.uses} if method.data is Data.TABLE else ()
    options = (*method.options, *(OWN_NETWORK if method is PLAN else ()))
    assert_options_are_arguments(getattr(hp, method.name), options, {"survey", "surveys", "source", *tables})
    assert {option.name for option in method.inherited} <= {option.name for option in ESTIMATES}
    assert callable(import_module(f"hiddenpop.report.sections.{method.name}").section)
    assert getattr(import_module("hiddenpop.cli.methods"), method.name).__doc__


def test_reading_and_estimating_take_the_shared_options():
    assert_options_are_arguments(hp.read_survey, READING, {"source"})
    assert_options_are_arguments(hp.compare, ESTIMATES, {"survey"})
