"""Incidence from a survey, against sums made here."""

import numpy as np
import pandas as pd
import pytest
from pages import visible
from surveys import ROOT, simulated

import hiddenpop as hp
from hiddenpop.study.single import single_reports

ASSAY = {"positive": "hiv == 'pos'", "recent": "lag == 1", "mdri": 130, "frr": 0.01}


@pytest.fixture
def frame():
    """Of those with HIV, 20 look recent. The first 5 are suppressed, as are 10 who look long-term."""
    table = simulated(400)[["id", "recruiter", "degree", "hiv"]]
    rank = pd.Series(np.arange((table.hiv == "pos").sum()), table.index[table.hiv == "pos"])
    loads = np.select([rank < 3, rank < 5, rank.between(20, 29)], ["TND", "999", "<40"], "1000")
    return table.assign(lag=1.0 * (rank < 20), vl=pd.Series(loads, rank.index), rank=rank, half=table.index % 2)


def run(frame, **options):
    return hp.incidence(hp.read_survey(frame), **ASSAY | options)


def by_hand(frame, recent_share):
    odds = (1 / frame.degree[frame.hiv == "pos"]).sum() / (1 / frame.degree[frame.hiv == "neg"]).sum()
    return odds * (recent_share - 0.01) / ((130 - 0.01 * 365) / 365.25)


def share(frame, yes, among):
    return np.average(yes[among], weights=1 / frame.degree[among])


@pytest.mark.parametrize(
    ("options", "first"),
    [
        ({}, 0),
        ({"viral_load": "vl"}, 5),
        ({"viral_load": "vl", "threshold": 200}, 3),
        ({"drug_detected": "rank < 8"}, 8),
    ],
)
def test_the_rules(frame, options, first):
    row = run(frame, **options).table.iloc[0]
    recent = frame["rank"].between(first, 19)
    assert row.estimate == pytest.approx(by_hand(frame, share(frame, recent, frame.hiv == "pos")))
    assert (row.tested, row.positive, row.recent) == (400, frame.lag.count(), 20 - first)
    assert 0 < row.lower < row.estimate < row.upper


def test_a_missing_viral_load(frame):
    frame.loc[frame["rank"].isin([0, 10, 40]), "vl"] = None
    assert run(frame, viral_load="vl").table.recent[0] == 16
    assert run(frame, viral_load="vl", unconfirmed="long-term").table.recent[0] == 14


def test_an_assay_run_only_on_the_unsuppressed_gives_the_same(frame):
    spared = frame.assign(lag=frame.lag.where(frame.vl == "1000"))
    pd.testing.assert_frame_equal(run(spared, viral_load="vl").table, run(frame, viral_load="vl").table)


def test_those_without_a_recency_result_are_like_the_other_unsuppressed(frame):
    frame.loc[frame["rank"] % 3 == 0, "lag"] = np.nan
    high = frame.vl == "1000"
    recent_share = share(frame, high, frame.hiv == "pos") * share(frame, frame.lag, high & frame.lag.notna())
    assert run(frame, viral_load="vl").table.estimate[0] == pytest.approx(by_hand(frame, recent_share))


@pytest.mark.parametrize("options", [{"recent": "lag == 1 and rank > 50"}, {"recent": "rank == 1", "frr": 0.1}])
def test_no_excess_of_recent_cases(frame, options):
    row = run(frame, **options).table.iloc[0]
    assert row.estimate == row.lower == 0 < row.upper < np.inf


def test_each_uncertainty_widens_the_interval(frame):
    fixed = {"interval": "design-effect", "design_effect": 1}
    plain = run(frame, **fixed)
    assert any("too narrow" in note.summary for note in plain.notes)
    for more in ({"mdri_rse": 0.2}, {"frr_rse": 1}, {"design_effect": 2}):
        wider = run(frame, **fixed | more).table
        assert wider.lower[0] < plain.table.lower[0] < plain.table.upper[0] < wider.upper[0]


def test_among_is_a_subgroup(frame):
    among = run(frame, among="half == 1").table.iloc[0]
    assert among.among == "half == 1"
    assert among.estimate == pytest.approx(run(frame, by="half").table.set_index("group").estimate["1"])


def test_a_subgroup_without_results_has_no_rate(frame):
    table = run(frame.assign(lag=frame.lag.where(frame.half == 1)), by="half").table.set_index("group")
    assert table.loc["0", ["estimate", "lower", "upper"]].isna().all()
    assert table.tested_for_recency["0"] == 0 < table.estimate["1"]


def test_sites_are_pooled_by_their_people_without_hiv():
    sizes = pd.Series({"Can Tho": 4000, "Da Nang": 9000, "Hanoi": 30000})
    reading = {"degree": "q203_seen30d", "site": "city", "site_sizes": sizes.to_dict()}
    survey = hp.read_survey(ROOT / "tests/cases/rounds/round_2025.csv", **reading)
    table = hp.incidence(survey, positive="hiv_result == 1", recent="recency == 1", mdri=130, frr=0).table
    sites = table.set_index("group").loc[sizes.index]
    assert list(sites.positive) == [60, 13, 23]
    pooled = np.average(sites.estimate, weights=sizes * (1 - sites.prevalence))
    assert table.estimate[table.group == ""].item() == pytest.approx(pooled)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mdri": 0.356}, "years, give 130"),
        ({"mdri": float("nan")}, "`mdri` must be"),
        ({"mdri": 400}, "longer than `time_cutoff`"),
        ({"time_cutoff": 2}, "`time_cutoff` is in days"),
        ({"frr": 0.5}, "per cent, give 0.005"),
        ({"mdri_rse": 5}, "per cent, give 0.05"),
        ({"recent": "half == 1"}, "without HIV"),
        ({"positive": "degree > 500"}, "Nobody meets `positive`"),
        ({"among": "hiv == 'pos'"}, "Everyone with a result"),
        ({"positive": "hiv == 'neg'"}, "Nobody with HIV was tested for recency"),
        ({"viral_load": "half"}, "does not hold copies"),
        ({"viral_load": "vl", "threshold": 3}, "below what assays measure"),
    ],
)
def test_slips(frame, options, message):
    with pytest.raises(hp.InputError, match=message):
        run(frame, **options)


@pytest.mark.parametrize(("recent", "shown"), [("lag == 1", True), ("rank < 3", False)])
def test_only_the_team_sees_a_rate_from_a_few_cases(frame, tmp_path, recent, shown):
    result = run(frame, recent=recent)
    paths = single_reports(result, None, tmp_path / "report.html", "en", [])
    published, team = (visible(path.read_text("utf-8")) for path in paths)
    assert f"{result.table.upper[0]:.1%}" in team
    assert shown or f"{result.table.upper[0]:.1%}" not in published


def test_the_plot_is_per_hundred(frame):
    result = run(frame)
    assert hp.plot(result).axes[0].lines[0].get_xdata() == pytest.approx([100 * result.table.estimate[0]])


def test_a_site_that_lost_hiv_results_keeps_its_size_when_pooled(frame):
    other = frame.assign(id="B" + frame.id, recruiter=("B" + frame.recruiter).where(frame.recruiter != ""))
    other.loc[other.index[other.hiv == "neg"][:30], "hiv"] = None
    both = pd.concat([frame.assign(town="A"), other.assign(town="B")], ignore_index=True)
    survey = hp.read_survey(both, site="town", site_sizes={"A": 10_000, "B": 30_000})
    prevalence = hp.incidence(survey, **ASSAY, estimator="rds2").table.set_index("group").prevalence
    assert prevalence["B"] > prevalence["A"]
    assert prevalence[""] == pytest.approx(0.25 * prevalence["A"] + 0.75 * prevalence["B"])


def test_a_coded_indeterminate_result_is_warned_of_and_the_remedy_leaves_it_out(frame):
    frame["result"] = np.where(frame.hiv == "pos", 1, 2)
    frame.loc[frame.index[frame.hiv == "neg"][:7], "result"] = 3
    for missing, tested in (([], 400), (["result=3"], 393)):
        result = hp.incidence(hp.read_survey(frame, missing_values=missing), **ASSAY | {"positive": "result == 1"})
        assert result.table.tested[0] == tested
        assert any("more than one result as negative" in note for note in result.notes) == (not missing)
    with pytest.raises(hp.InputError, match="takes a list of codes"):
        hp.read_survey(frame, missing_values={"result": [3]})
