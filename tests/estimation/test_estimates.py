import dataclasses

import numpy as np
import pytest
from scipy import stats
from surveys import chain, noted, simulated, small

import hiddenpop as hp
from hiddenpop.estimation.weights.successive import successive_weights
from hiddenpop.methods.planning.simulation import generate_network, recruit

FRAME = simulated()
SURVEY = hp.read_survey(FRAME)
COLUMNS = (
    "variable level group n raw estimate se lower upper design_effect estimator interval "
    "denominator among by largest_weight"
)


def test_the_result_describes_itself():
    result = hp.estimate(SURVEY, ["hiv", "age"], population_size=5000.0)
    assert list(result.table.columns) == COLUMNS.split()
    assert list(result.table.level) == ["neg", "pos", ""]
    assert (result.settings["estimator"], result.random_seed, result.version) == ("ss", 1, hp.__version__)
    assert "<table" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.table = None


def test_means_by_subgroup_are_weighted_by_inverse_degree():
    for row in hp.estimate(SURVEY, "score", by="city", seeds="drop").table.itertuples():
        part = FRAME[(FRAME.city == row.group) & (FRAME.recruiter != "")]
        expected = (len(part), part.score.mean(), np.average(part.score, weights=1 / part.degree))
        assert (row.n, row.raw, row.estimate) == pytest.approx(expected)


def test_kinds_can_be_overridden_and_numbers_binned():
    survey = hp.read_survey(FRAME.assign(code=FRAME.age % 3))
    assert list(hp.estimate(survey, "code").table.level) == ["0", "1", "2"]
    assert hp.estimate(survey, "code", numeric="code").table.raw.item() == pytest.approx((FRAME.age % 3).mean())
    assert len(hp.estimate(survey, "age", categorical="age").table) == FRAME.age.nunique()
    binned = hp.estimate(survey, "age", bins={"age": [25, 40]}).table.set_index("level").n.to_dict()
    sizes = [(FRAME.age < 25).sum(), FRAME.age.between(25, 39).sum(), (FRAME.age >= 40).sum()]
    assert binned == dict(zip(["under 25", "25 to under 40", "40 or more"], sizes, strict=True))


def test_stray_text_among_numbers_is_named_not_dropped():
    survey = hp.read_survey(FRAME.assign(age=["refused", *FRAME.age[1:]]))
    with pytest.raises(hp.InputError, match="row 1 'refused'"):
        hp.estimate(survey, "age")


def test_a_likely_missing_code_is_pointed_out_and_kept():
    result = hp.estimate(hp.read_survey(FRAME.assign(age=[999, *FRAME.age[1:]])), "age")
    assert result.table.n.item() == 200
    assert noted(result, "row 1 '999'")


def test_spellings_merge_openly_and_none_is_a_category():
    result = hp.estimate(hp.read_survey(small(["", "1", "1", "1"], y=["Yes", "yes ", "Yes", "None"])), "y")
    assert result.table.set_index("level").n.to_dict() == {"None": 1, "Yes": 3}
    assert noted(result, "'Yes' = 'yes'")


@pytest.mark.parametrize("estimator", ["rds1", "rds1-smoothed", "rds2", "ss", "hcg"])
def test_exported_weights_reproduce_the_estimate(estimator):
    options = {"estimator": estimator, "population_size": 700}
    frame = FRAME.sample(frac=1, random_state=0)
    survey = hp.read_survey(frame)
    for name, values in (("hiv", frame.hiv == "pos"), ("age", frame.age)):
        table = hp.weights(survey, name, **options).table
        assert (list(table.id), table.weight.sum()) == (list(frame.id), pytest.approx(700))
        expected = hp.estimate(survey, name, interval="none", **options).table.estimate.iloc[-1]
        assert np.average(values, weights=table.weight) == pytest.approx(expected)


def test_successive_weights_match_simulated_draws():
    rng, degree = np.random.default_rng(0), np.repeat([2.0, 5.0, 20.0], [500, 300, 200])
    drawn = [rng.choice(1000, 400, replace=False, p=degree / degree.sum()) for _ in range(200)]
    sizes = np.mean([np.bincount(degree[d].astype(int), successive_weights(degree[d], 1000)) for d in drawn], axis=0)
    assert sizes[[2, 5, 20]] == pytest.approx([500, 300, 200], rel=0.01)


def test_hcg_recovers_three_groups_at_a_large_sampling_fraction():
    rng, group = np.random.default_rng(0), np.repeat([0, 1, 2], [500, 300, 200])
    found = {"hcg": [], "rds2": []}
    for _ in range(12):
        network = generate_network(rng.poisson(np.array([6, 10, 16])[group]) + 1, [(group, 0.4)], rng)
        people, recruiter = recruit(network, 600, 10, [0, 0, 1], rng)
        survey = hp.read_survey(small(recruiter + 1, degree=network.degree[people], y=group[people]))
        for estimator, estimates in found.items():
            options = {"estimator": estimator, "population_size": 1000, "interval": "none"}
            estimates.append(hp.estimate(survey, "y", **options).table.estimate)
    errors = {name: np.abs(np.mean(values, axis=0) - [0.5, 0.3, 0.2]).max() for name, values in found.items()}
    assert errors["hcg"] < 0.015 < errors["rds2"]


def test_rds1_is_undefined_when_groups_never_meet():
    result = hp.estimate(hp.read_survey(small(["", "", "1", "2"], y=list("abab"))), "y", estimator="rds1")
    assert result.table.estimate.isna().all()
    assert noted(result, "never recruited each other")


def test_the_fixed_design_effect_is_a_smaller_simple_sample():
    frame = FRAME.assign(degree=5, hiv=["pos"] * 40 + ["neg"] * 160)
    _, share, mean = hp.estimate(hp.read_survey(frame), ["hiv", "age"], interval="design-effect").table.itertuples()
    assert (share.lower, share.upper) == pytest.approx(tuple(stats.binomtest(10, 50).proportion_ci(method="wilson")))
    assert mean.se == pytest.approx(2 * stats.sem(frame.age))
    assert (share.design_effect, mean.design_effect) == pytest.approx((4, 4))


@pytest.mark.parametrize("interval", ["tree", "salganik", "gile", "neighbourhood", "design-effect"])
@pytest.mark.parametrize("estimator", ["rds1", "ss", "hcg"])
def test_limits_are_in_range_and_never_equal(interval, estimator):
    frame = FRAME.assign(rare=["y" if i in (50, 120) else "n" for i in range(200)], tied=([1] * 19 + [2]) * 10)
    options = {"by": "city", "numeric": "tied", "quantiles": 0.5, "population_size": 2000, "replicates": 200}
    rows = hp.estimate(hp.read_survey(frame), ["rare", "tied"], interval=interval, estimator=estimator, **options).table
    assert (rows.lower < rows.upper).all()
    assert rows[rows.variable == "rare"][["lower", "upper"]].stack().between(0, 1).all()


@pytest.mark.parametrize("last_recruiter", ["P59", "P58"], ids=["one chain", "a fork at its end"])
def test_a_single_chain_warns_and_falls_back(last_recruiter):
    frame = chain()
    frame.loc[59, "recruiter"] = last_recruiter
    result = hp.estimate(hp.read_survey(frame), "hiv", interval="tree")
    assert noted(result, "single chain")[0].warning
    assert "tree" not in set(result.table.interval)
    assert (result.table.design_effect >= 4 - 1e-9).all()


def test_a_sticky_chain_takes_the_wider_fallback():
    frame = chain(400).assign(hiv=np.repeat(["pos", "neg"] * 5, 40))
    assert set(hp.estimate(hp.read_survey(frame), "hiv", interval="tree").table.interval) == {"salganik"}


def test_a_constant_number_gets_no_interval():
    result = hp.estimate(hp.read_survey(FRAME.assign(score=2.5)), "score")
    assert result.table.lower.isna().all()
    assert noted(result, "do not vary")


def test_differences_are_those_of_the_subgroups():
    parts = hp.estimate(SURVEY, "score", by="city", interval="design-effect").table.set_index("group")
    rows = hp.compare(SURVEY, "score", by="city", reference="vinh", interval="design-effect").table.set_index("group")
    assert list(rows.index) == ["Huế", "Hà Nội"]
    assert rows.difference["Huế"] == pytest.approx(parts.estimate["Huế"] - parts.estimate["Vinh"])
    assert rows.se["Huế"] == pytest.approx(np.hypot(parts.se["Huế"], parts.se["Vinh"]))


def test_the_interval_of_a_difference_covers():
    covered = []
    for seed in range(60):
        frame = simulated(seed=seed)
        frame["score"] += 2 * (frame.hiv == "pos")
        row = hp.compare(hp.read_survey(frame), "score", by="hiv", reference="neg", replicates=200).table.iloc[0]
        covered.append(row.lower < 2 < row.upper)
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"estimator": "ss"}, "population_size"),
        ({"interval": "gile"}, "population_size"),
        ({"estimator": "rds3"}, "rds1, rds1-smoothed"),
        ({"replicates": 10**9}, "replicates"),
        ({"confidence": 95}, "0.95"),
        ({"quantiles": [50]}, "quantiles"),
        ({"bins": {"age": [30, 20]}}, "increasing"),
        ({"by": "age"}, "bins"),
        ({"random_seed": -1}, "random_seed"),
    ],
)
def test_impossible_options_are_refused(options, words):
    with pytest.raises(hp.InputError, match=words):
        hp.estimate(SURVEY, "hiv", **options)


@pytest.mark.parametrize("size", [None, 5000])
def test_hcg_is_not_thrown_by_rare_levels(size):
    frame = FRAME.assign(y=[f"r{i}" if i % 25 == 24 else "main" for i in range(200)])
    row = hp.estimate(hp.read_survey(frame), "y", estimator="hcg", population_size=size).table.iloc[0]
    assert row.estimate == pytest.approx(row.raw, abs=0.04)


def test_one_case_is_no_more_certain_than_none():
    lowers = [
        hp.estimate(hp.read_survey(FRAME.assign(y=["a"] * (200 - cases) + ["b"] * cases)), "y").table.lower[0]
        for cases in (0, 1)
    ]
    assert lowers[1] < lowers[0]


@pytest.mark.parametrize("interval", ["none", "design-effect"])
def test_replicates_limit_only_a_bootstrap(interval):
    survey = hp.read_survey(FRAME.assign(ward=[f"w{row % 20}" for row in range(len(FRAME))]))
    assert len(hp.estimate(survey, "ward", interval=interval, replicates=100_000).table) == 20
    with pytest.raises(hp.InputError, match="too many levels"):
        hp.estimate(survey, "ward", interval="tree", replicates=100_000)
