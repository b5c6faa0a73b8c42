"""The planner, against branching processes and sampling theory."""

import numpy as np
import pandas as pd
import pytest
from pages import figures, visible
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.methods.planning.networks import generated_population
from hiddenpop.methods.planning.plan import _measure
from hiddenpop.methods.planning.simulation import recruit


def test_dying_out_follows_the_branching_process():
    """With two coupons used with chance p, one seed's line ends with chance ((1 - p) / p)^2."""
    result = hp.plan(mean_degree=80, seeds=2, coupons=2, response=0.6, sample_size=150, precision=0.1, runs=1500)
    assert result.table.set_index("statistic").value.chance_of_dying_out == pytest.approx((2 / 3) ** 4, abs=0.035)
    assert noted(result, "died out")


def test_the_size_needed_gives_the_precision_and_homophily_costs():
    mixed, split = (hp.plan(homophily=h, precision=0.08, runs=200).table.set_index("statistic").value for h in (0, 0.6))
    assert split.design_effect > 2 * mixed.design_effect and split.sample_size_needed > 2 * mixed.sample_size_needed
    again = hp.plan(homophily=0, sample_size=mixed.sample_size_needed, precision=0.08, runs=200)
    assert again.table.set_index("statistic").value.half_width == pytest.approx(0.08, rel=0.1)


def test_on_a_complete_graph_a_survey_is_a_random_sample():
    ties = pd.DataFrame(np.transpose(np.triu_indices(300, 1)), columns=["from", "to"])
    people = pd.DataFrame({"id": range(300), "hiv": ["yes", "no", "no"] * 100})
    found = (
        hp.plan(ties, people=people, trait="hiv", sample_size=100, precision=0.2, runs=4000)
        .table.set_index("statistic")
        .value
    )
    assert found.prevalence == pytest.approx(1 / 3) and found.design_effect == pytest.approx(2 / 3, rel=0.12)
    with pytest.raises(hp.InputError, match="lacks people"):
        hp.plan(ties, people=people[1:], trait="hiv")


@pytest.mark.parametrize("options", [{"response": 50}, {"seeds": 600}, {"population_size": 400}, {"homophily": -1}])
def test_impossible_designs_are_refused(options):
    with pytest.raises(hp.InputError, match="`"):
        hp.plan(**options)


def test_a_study_reports_raking_age_bias_size_and_plan(tmp_path):
    simulated(300).to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'survey.file = "s.csv"\nestimates = {variables = "hiv", rake.age = {"18-24" = 0.3, "25+" = 0.7}}\n'
        'age_bias.variable = "hiv"\nsize = {multiplier.hiv = 900, prior_median = 3000}\nplan.runs = 50'
    )
    outputs = hp.analyze(tmp_path / "study.toml", out=tmp_path / "out")
    page = outputs.files["team-report.html"].read_text("utf-8")
    assert all(words in visible(page) for words in ("were raked", "missed older people", "Consensus", "Survey plan"))
    assert len(figures(page)) > 3
    assert (
        hp.analyze(tmp_path / "out/study.toml", out=tmp_path / "again").details["size"].equals(outputs.details["size"])
    )


def test_the_planners_short_cut_gives_the_interval_of_estimate():
    rng = np.random.default_rng(5)
    network, has, _ = generated_population(3000, 8, 0.5, 0.2, rng)
    people, recruiter = recruit(network, 300, 6, [0.2, 0.3, 0.3, 0.2], rng)
    columns = {"id": range(1, 301), "recruiter": recruiter + 1, "degree": network.degree[people], "x": has[people]}
    expected = hp.estimate(hp.read_survey(pd.DataFrame(columns)), "x").table.iloc[1]
    found = _measure(network, has, people, recruiter, 0.95, True)
    assert (found["lower"], found["upper"]) == pytest.approx((expected.lower, expected.upper))
