"""The consensus of sources, and sizes site by site."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.methods.size.consensus import consensus, total
from hiddenpop.methods.size.options import SIZE
from hiddenpop.models.impact.workbook.survey_targets import surveyed_size
from hiddenpop.workbench.fields import Field

LIMITS = ["estimate", "lower", "upper"]
MAP = {"map": (1100, 900, 1400)}


def last(result):
    return result.table[LIMITS].iloc[-1].tolist()


@pytest.fixture(scope="module")
def towns():
    return {"Hue": simulated(seed=1).assign(town="Hue"), "Vinh": simulated(150, seed=2).assign(town="Vinh")}


@pytest.fixture(scope="module")
def sited(towns):
    return hp.read_survey(pd.concat(towns.values()), site="town")


def test_the_cut_off_consensus_matches_a_plain_grid():
    estimates = np.array([[1030, 1010, 1050], [700, 400, 1300]])
    mu, tau = np.linspace(np.log(1000), 13, 6000)[:, None, None], np.linspace(0, 3, 300)[:, None]
    error = np.log(estimates[:, 2] / estimates[:, 1]) / 3.92
    density = norm.pdf(np.log(estimates[:, 0]), mu, np.hypot(error, tau)).prod(axis=2) @ norm.pdf(tau[:, 0], 0, 0.5)
    plain = np.exp(np.interp([0.5, 0.025, 0.975], density.cumsum() / density.sum(), mu.ravel()))
    assert consensus(estimates, 0.95, 1000) == pytest.approx(plain, rel=0.005)


def test_the_consensus_is_never_below_the_people_counted():
    assert min(last(hp.size(capture=(900, 800, 700), other=MAP))) >= 1000
    low = {"a": (20, 19, 21), "b": (20, 19, 22)}
    for other in (low, {"a": low["a"]}):
        result = hp.size(hp.read_survey(simulated()), other=other)
        assert min(last(result)) >= 200 and noted(result, "below the 200")


def test_an_sspse_that_repeats_its_prior_is_left_out():
    result = hp.size(hp.read_survey(simulated()), prior_median=50_000, other=MAP)
    assert noted(result, "left out of the consensus") and last(result) == [1100, 900, 1400]


def test_half_the_confidence_is_twice_the_standard_error():
    doubted = hp.size(other=MAP | {"old": (2000, 1000, 4000)}, source_confidence={"old": 50})
    assert last(doubted) == last(hp.size(other=MAP | {"old": (2000, 500, 8000)}))
    assert last(hp.size(capture=(90, 80, 7), other=MAP, source_confidence={"capture": 0})) == [1100, 900, 1400]


@pytest.mark.parametrize(
    ("given", "words"), [({"mop": 50}, "mean 'map'"), ({"map": 0.8}, "percentage"), ({"map": 0}, "every source")]
)
def test_a_wrong_confidence_is_named(given, words):
    with pytest.raises(hp.InputError, match=words):
        hp.size(other=MAP, source_confidence=given)


def test_each_site_is_estimated_as_if_alone(towns, sited):
    table = hp.size(
        sited, multiplier={"hue:hiv": 900, "Vinh:hiv": 500}, capture={"Hue": (300, 200, 25)}, prior_median={"Vinh": 900}
    ).table
    assert table.columns[-1] == "site"
    alone = {
        "Hue": hp.size(hp.read_survey(towns["Hue"]), multiplier={"hiv": 900}, capture=(300, 200, 25)),
        "Vinh": hp.size(hp.read_survey(towns["Vinh"]), multiplier={"hiv": 500}, prior_median=900),
    }
    for site, result in alone.items():
        assert table[table.site == site][LIMITS].to_numpy() == pytest.approx(result.table[LIMITS].to_numpy(), rel=0.1)
        assert table.estimate[table.site == site].iloc[0] == result.table.estimate[0]
    assert table.method.iloc[-1] == "all-sites"
    assert table.estimate.iloc[-1] == table.estimate[table.method == "consensus"].sum()


def test_the_total_covers():
    truth, errors = np.array([1000, 3000, 8000]), np.array([0.4, 0.2, 0.3])
    points = truth * np.exp(errors * np.random.default_rng(0).normal(size=(2000, 3)))
    totals = np.array([total(row[:, None] * np.exp(np.outer(errors, [0, -1.96, 1.96]))) for row in points])
    assert 0.92 < np.mean((totals[:, 1] < truth.sum()) & (truth.sum() < totals[:, 2])) < 0.98


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"multiplier": {"hiv": 900}}, "SITE:COL=COUNT"),
        ({"multiplier": {"Hew:hiv": 900}}, "Hew"),
        ({"capture": (90, 80, 7), "other": {"Hue:map": (5, 4, 6)}}, "SITE=FIRST"),
        ({"capture": {"Vinh": (90, 8, 70)}}, "Vinh.*more recaptures than captures"),
    ],
)
def test_a_count_must_name_its_site(sited, options, words):
    with pytest.raises(hp.InputError, match=words):
        hp.size(sited, **options)


def test_a_study_sizes_its_sites_and_the_impact_model_takes_only_their_total(towns, tmp_path):
    pd.concat(towns.values()).to_csv(tmp_path / "survey.csv", index=False)
    caught = np.random.default_rng(0).random((2000, 3)) < 0.25
    pd.DataFrame(caught[caught.any(axis=1)], columns=list("abc")).assign(town="Hue").to_csv(tmp_path / "lists.csv")
    study = '[survey]\nfile="survey.csv"\nsite="town"\n[estimates]\nvariables=["hiv"]\n[size]\nlists="lists.csv"\n'
    (tmp_path / "study.toml").write_text(study + "capture={Vinh=[300,200,25]}\n")
    sizes = hp.analyze(tmp_path / "study.toml", out=tmp_path / "out").details["size"]
    assert surveyed_size(tmp_path / "out/size.csv").value == sizes.estimate.iloc[-3:-1].sum()
    assert "in all sites together has about" in (tmp_path / "out/team-report.html").read_text("utf-8")
    assert hp.analyze(tmp_path / "out/study.toml", out=tmp_path / "again").details["size"].equals(sizes)
    sizes[:-2].to_csv(tmp_path / "size.csv", index=False)
    with pytest.raises(hp.InputError, match="no total"):
        surveyed_size(tmp_path / "size.csv")


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("capture", "900,800,25", [900, 800, 25]),
        ("capture", "Hue=900,800,25; Da Nang=90,80,9", {"Hue": [900, 800, 25], "Da Nang": [90, 80, 9]}),
        ("prior_median", "30,000", 30000),
        ("prior_median", "Hue=4,000, Vinh=900", {"Hue": 4000, "Vinh": 900}),
        ("source_confidence", "Hue:map=50%, lists=80", {"Hue:map": 50, "lists": 80}),
    ],
)
def test_spellings(name, typed, meant):
    assert Field("size", next(option for option in SIZE.own if option.name == name)).value([typed]) == meant
