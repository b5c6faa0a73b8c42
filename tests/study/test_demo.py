"""The demo's simulated survey."""

import hashlib

import pytest

from hiddenpop.files.write import csv_bytes
from hiddenpop.study.demo.survey import simulate_study

RELEASED = "7bad010123a019a2ae1de4afc378f99b2ced3a6f05788e020a2fce78e7368e0a"  # of the survey and couples at 9a843ad


@pytest.fixture(scope="module")
def simulated():
    return simulate_study(1)


def test_the_released_columns_keep_their_values(simulated):
    survey, dyads, _ = simulated
    assert hashlib.sha256(csv_bytes(survey.loc[:, :"minutes"]) + csv_bytes(dyads)).hexdigest() == RELEASED


def test_it_has_skips_and_laboratory_text(simulated):
    survey = simulated[0]
    assert (survey.last_test.notna() == (survey.tested == "yes")).all()
    assert (survey.on_art.notna() == (survey.self_status == "positive")).all()
    assert set(survey.hiv[survey.viral_load.notna()]) == {"positive"}
    assert {"TND", "<40"} < set(survey.viral_load)
    assert survey.loc[survey.hiv.isna(), "gender":].isna().all(axis=None)
