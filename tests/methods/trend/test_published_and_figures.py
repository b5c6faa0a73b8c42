"""Trends against a published table, and of indicators and steps."""

import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.proportion import proportion_confint
from surveys import ROOT

import hiddenpop as hp

TEAMS = ROOT / "tests/cases/teams"
PUBLISHED = pd.read_csv(TEAMS / "redcap/publicado2019.csv")


@pytest.fixture(scope="module")
def redcap():
    return hp.read_survey(TEAMS / "redcap/study.toml")


def against(table, survey, variables="hiv_positive"):
    return hp.trend([table, survey], variables, years=[2019, 2025], estimator="rds2")


def test_the_change_from_a_published_table_is_newcombes(redcap):
    result = against(PUBLISHED, redcap)
    rows = result.table.query("level == 'yes'").set_index(["group", "year"])
    now = rows.loc["Puerto Alto", 2025]
    change = result.details["changes"].query("level == 'yes'").set_index("group").loc["Puerto Alto"]
    assert change.change == pytest.approx(0.1141 - 0.15, abs=1e-4)
    assert change.lower == pytest.approx(change.change - np.hypot(now.estimate - now.lower, 0.21 - 0.15))
    assert rows.loc["", 2019].estimate == pytest.approx((9000 * 0.15 + 3000 * 0.19 + 1800 * 0.07) / 13800)
    assert rows.loc["La Ceja", 2019].interval == "published"
    assert not [note for note in result.notes if note.warning]


def test_with_only_n_the_interval_is_assumed_and_says_so(redcap):
    result = against(PUBLISHED.drop(columns=["lower", "upper"]), redcap)
    row = result.table.query("level == 'yes' and year == 2019 and group == 'Puerto Alto'").iloc[0]
    assert [row.lower, row.upper] == pytest.approx(proportion_confint(0.15 * 75, 75, method="wilson"))
    assert "published-assumed" in [note.kind for note in result.notes if note.warning]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"estimate": 19, "lower": 13, "upper": 26}, "not percentages"),
        ({"estimate": "19%"}, "a percentage"),
        ({"estimate": 0.3}, "outside its limits"),
        ({"Ciudad": "Lima"}, "not a level"),
        ({"upper": None}, "one limit"),
        ({"Ciudad": "La Ceja"}, "same figure and site"),
    ],
)
def test_a_faulty_row_is_named(redcap, tmp_path, changes, cause):
    table = PUBLISHED.astype(object)
    table.loc[1, list(changes)] = list(changes.values())
    table.to_csv(tmp_path / "old.csv", index=False)
    with pytest.raises(hp.InputError, match=cause) as error:
        against(tmp_path / "old.csv", redcap)
    assert "row 3" in str(error.value) or "rows 3" in str(error.value)


def test_the_command_takes_a_published_table_and_a_study(run, tmp_path):
    files = TEAMS / "redcap/publicado2019.csv", TEAMS / "redcap/study.toml"
    code, out, _ = run(
        "trend", *files, "--years", "2019,2025", "--variables", "VIH", "--format", "csv", "--report", "t.html"
    )
    assert code == 0
    rows = pd.read_csv(io.StringIO(out)).query("level == 'Reactivo' and group == 'San Andrés'")
    assert rows.estimate.tolist() == pytest.approx([0.19, 0.1702], abs=1e-4)
    assert "taken from a published table" in (tmp_path / "t.html").read_text("utf-8")


def test_indicators_and_steps_are_those_of_their_own_methods(run):
    study = TEAMS / "kobo/study.toml"
    code, out, _ = run("trend", study, "--variables", "art_coverage,cascade.adjusted.treated", "--format", "csv")
    assert code == 0
    table = pd.read_csv(io.StringIO(out))
    assert sorted(table.year.unique()) == [2021, 2025]
    latest = table[(table.year == 2025) & table.group.isna()]
    survey = hp.read_survey(study)
    coverage = hp.indicators(survey).table.query("indicator == 'art_coverage' and group == ''")
    step = hp.cascade(survey).table.query("step == 'treated' and basis == 'conditional' and adjusted and group == ''")
    limits = ["estimate", "lower", "upper"]
    assert latest[limits].to_numpy() == pytest.approx(pd.concat([coverage, step])[limits].to_numpy())


def test_a_round_that_lacks_a_meaning_is_named():
    meanings = {
        "hiv_positive": "hiv == 'positive'",
        "knows_positive": "self_status == 'positive'",
        "on_art": "on_art == 'yes'",
    }
    rounds = [hp.read_survey(hp.demo_data(1)), hp.read_survey(hp.demo_data(2), meanings=meanings)]
    with pytest.raises(hp.InputError, match=r"2021: Say who counts for knows_positive"):
        hp.trend(rounds, "cascade.aware", years=[2021, 2025])
    with pytest.raises(hp.InputError, match="is no step"):
        hp.trend(rounds, "cascade.cured", years=[2021, 2025])
