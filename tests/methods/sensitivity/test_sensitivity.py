"""The correction for differential recruitment, against closed forms and simulated recruitment."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from surveys import simulated

import hiddenpop as hp
from hiddenpop.methods.sensitivity.chain import room_for_choice
from hiddenpop.survey.forest import grow_forest

LIMITS = ["estimate", "lower", "upper"]


def recruited(contacts_with_trait, factor, seeds, rng, n=6000):
    """Binary trees in a vast network. A fifth of all ties lead to someone with the trait."""
    parent = [-1] * seeds + [place // 2 for place in range(n - seeds)]
    trait = []
    for person, recruiter in enumerate(parent):
        share = contacts_with_trait[trait[recruiter]] if recruiter >= 0 else float(person % 5 == 0)
        trait.append(int(rng.random() < factor * share / (factor * share + 1 - share)))
    return pd.DataFrame({"id": np.arange(n) + 1, "recruiter": np.add(parent, 1), "degree": 500, "hiv": trait})


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize(("contacts", "seeds"), [((0.2, 0.2), 5), ((0.1, 0.6), 5), ((0.1, 0.6), 1000)])
def test_the_true_factor_removes_the_bias(contacts, seeds, factor):
    rng = np.random.default_rng(3)
    surveys = (hp.read_survey(recruited(contacts, factor, seeds, rng)) for _ in range(5))
    tables = [hp.sensitivity(survey, "hiv", factors=[1, factor], interval="none").table for survey in surveys]
    found = pd.concat(tables).groupby("factor").estimate.mean()
    assert abs(found[1] - 0.2) > 0.05
    assert found[factor] == pytest.approx(0.2, abs=0.02)


def test_room_for_choice_agrees_with_every_way_of_picking_two_of_four():
    factor, expected = 1.0001, 0
    for traits in product([0, 1], repeat=4):
        appeal = factor ** np.array(traits)
        for first, second in product(range(4), repeat=2):
            chance = (first != second) * appeal[first] / appeal.sum() * appeal[second] / (appeal.sum() - appeal[first])
            expected += chance * (traits[first] + traits[second]) / 2 / 16
    choice = room_for_choice(grow_forest([-1, 0, 0], range(3)), np.full(3, 4.0))
    assert choice[1] == pytest.approx(np.log(expected / (1 - expected)) / np.log(factor), rel=1e-3)


@pytest.mark.parametrize(
    "options", [{}, {"estimator": "rds1"}, {"cap_weights": 2, "rake": {"age": {"<30": 0.5, "30+": 0.5}}}]
)
def test_a_factor_of_one_is_the_usual_estimate_and_the_rest_fall_around_it(options):
    survey = hp.read_survey(simulated())
    usual = hp.estimate(survey, "hiv", **options).table.set_index("level").loc["pos", LIMITS]
    table = hp.sensitivity(survey, "hiv", factors=[0.5, 0.9999, 1, 2], **options).table.set_index("factor")
    assert list(table.loc[1, LIMITS]) == list(usual)
    assert list(table.loc[0.9999, LIMITS]) == pytest.approx(list(usual), abs=1e-4)
    assert (table.estimate.diff().dropna() < 0).all()


def test_the_other_level_with_the_inverse_factor_is_the_complement():
    survey = hp.read_survey(simulated())
    positive = hp.sensitivity(survey, "hiv", factors=[2]).table.loc[0, LIMITS]
    negative = hp.sensitivity(survey, "hiv", level="neg", factors=[0.5]).table.loc[0, ["estimate", "upper", "lower"]]
    assert list(positive) == pytest.approx(list(1 - negative), abs=1e-5)


def test_tipping_factors_lead_to_their_targets():
    survey = hp.read_survey(simulated())
    tip = hp.sensitivity(survey, "hiv", threshold=0.2).details["tipping"].iloc[0]
    for factor, target in ((tip.to_lower, tip.lower), (tip.to_upper, tip.upper), (tip.to_threshold, 0.2)):
        assert hp.sensitivity(survey, "hiv", factors=[factor]).table.estimate[0] == pytest.approx(target, abs=1e-3)


def test_sites_are_corrected_alone_and_pooled_by_size():
    towns = {"a": simulated(seed=1), "b": simulated(seed=2)}
    frame = pd.concat([own.assign(town=name) for name, own in towns.items()], ignore_index=True)
    sizes = {"a": 3000, "b": 9000}
    survey = hp.read_survey(frame, site="town", site_sizes=sizes)
    found = hp.sensitivity(survey, "hiv", factors=[2]).table.set_index("group").estimate
    for name, own in towns.items():
        alone = hp.sensitivity(hp.read_survey(own), "hiv", factors=[2], population_size=sizes[name])
        assert found[name] == pytest.approx(alone.table.estimate[0])
    assert found[""] == pytest.approx(0.25 * found["a"] + 0.75 * found["b"])


@pytest.mark.parametrize(
    ("variable", "options", "words"),
    [
        ("age", {}, "bins"),
        ("city", {}, "level"),
        ("hiv", {"factors": [0]}, "factors"),
        ("hiv", {"threshold": 10}, "threshold"),
    ],
)
def test_slips_are_named(variable, options, words):
    with pytest.raises(hp.InputError, match=words):
        hp.sensitivity(hp.read_survey(simulated()), variable, **options)


@pytest.mark.parametrize("cases", [60, 3])
def test_the_team_report_checks_a_plain_hiv_result_and_a_small_cell_is_not_published(tmp_path, cases):
    simulated().assign(hiv=["pos"] * cases + ["neg"] * (200 - cases)).to_csv(tmp_path / "s.csv", index=False)
    outputs = hp.analyze(tmp_path / "s.csv", out=tmp_path / "out", variables=["hiv"])
    assert "If recruitment was uneven" in outputs.files["team-report.html"].read_text("utf-8")
    if cases < 5:
        published = outputs.files["report.html"].read_text("utf-8")
        assert not any(f"{share:.1%}" in published for share in outputs.details["sensitivity"].estimate)
