"""One test or more for each kind of fault that other RDS software has shipped."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from surveys import noted, simulated, small, with_coupons

import hiddenpop as hp
from hiddenpop.estimation.weighted_statistics import weighted_quantiles

ESTIMATORS = ["rds1", "rds1-smoothed", "rds2", "ss", "hcg"]
BOOTSTRAPS = ["tree", "salganik", "gile", "neighbourhood"]
METHODS = [(estimator, "tree") for estimator in ESTIMATORS] + [("rds1", interval) for interval in BOOTSTRAPS[1:]]


def table(frame, variables, **options):
    return hp.estimate(hp.read_survey(frame), variables, replicates=200, **options).table


@pytest.mark.parametrize(("estimator", "interval"), METHODS)
def test_the_order_of_rows_changes_nothing(estimator, interval):
    frame = simulated()
    options = {"estimator": estimator, "interval": interval, "population_size": 900, "quantiles": [0.5]}
    shuffled = table(frame.sample(frac=1, random_state=1), ["city", "age"], **options)
    assert_frame_equal(table(frame, ["city", "age"], **options), shuffled, check_exact=True)


def test_the_order_of_rows_changes_no_diagnostic():
    frame = simulated(300).drop(columns="date")
    tables = [hp.diagnose(hp.read_survey(rows), ["hiv", "age"]).table for rows in (frame, frame[::-1])]
    assert_frame_equal(*tables, check_exact=True)


def test_the_order_of_rows_changes_nothing_without_ids():
    frame = with_coupons(simulated()).drop(columns="id")
    assert_frame_equal(table(frame, "hiv"), table(frame[::-1], "hiv"), check_exact=True)


@pytest.mark.parametrize(("estimator", "interval"), METHODS)
def test_category_labels_change_nothing(estimator, interval):
    frame, names = simulated(), {"Huế": "z", "Hà Nội": "m", "Vinh": "a"}
    options = {"estimator": estimator, "interval": interval, "population_size": 900}
    before = table(frame, "city", **options).replace({"level": names}).sort_values("level", ignore_index=True)
    assert_frame_equal(before, table(frame.replace({"city": names}), "city", **options))


def test_hcg_says_when_it_falls_back_on_row_order():
    survey = hp.read_survey(simulated().drop(columns="date"))
    assert noted(hp.estimate(survey, "hiv", estimator="hcg", population_size=600), "row order was used")


def test_coupons_that_became_floats_still_match(tmp_path):
    frame = pd.DataFrame({"id": [1, 2, 3], "coupon": [np.nan, 11, 12], "coupon1": [11, 12, 13], "degree": 3})
    frame.to_csv(tmp_path / "s.csv", index=False)
    frame.to_excel(tmp_path / "s.xlsx", index=False)
    assert "11.0" in (tmp_path / "s.csv").read_text()
    for source in (frame, tmp_path / "s.csv", tmp_path / "s.xlsx"):
        assert list(hp.read_survey(source).table.recruiter) == ["", "1", "2"]


@pytest.mark.parametrize("code", [lambda p: f"{10**19 + int(p[1:])}", lambda p: "0" * int(p[1:]) + "7"])
def test_long_and_zero_padded_codes_do_not_collide(tmp_path, code):
    frame = simulated(40)
    with_coupons(frame, code).to_csv(tmp_path / "s.csv", index=False)
    assert list(hp.read_survey(tmp_path / "s.csv").table.recruiter) == list(frame.recruiter)


def test_codes_already_rounded_are_refused():
    frame = pd.DataFrame({"id": [1, 2], "coupon": [np.nan, 1e19], "coupon1": [1e19, np.nan], "degree": 3})
    with pytest.raises(hp.InputError, match=r"rounded.*row 2"):
        hp.read_survey(frame)


def test_spaces_round_coupons_make_no_seeds():
    frame = with_coupons(simulated())
    assert hp.read_survey(frame.assign(coupon=frame.coupon + " \u00a0", coupon1=" " + frame.coupon1)).seeds == 6


@pytest.mark.parametrize("mark", ["seed", "Seed", "0", "-1", "", "NA", None, 0, -1.0])
@pytest.mark.parametrize("column", ["recruiter", "coupon"])
def test_all_marks_of_a_seed_are_alike(mark, column):
    frame = simulated() if column == "recruiter" else with_coupons(simulated())
    marked = frame.assign(**{column: [code or mark for code in frame[column]]})
    assert_frame_equal(table(marked, "hiv"), table(simulated(), "hiv"))
    assert not any(note.warning for note in hp.read_survey(marked).notes)


def test_a_cycle_is_an_error_that_names_its_rows():
    with pytest.raises(hp.InputError, match="rows 2, 3, 4: a recruitment cycle"):
        hp.read_survey(small(["", "4", "2", "3", "4"]))


def test_a_population_below_the_sample_is_refused():
    with pytest.raises(hp.InputError, match="199, smaller than the sample of 200"):
        table(simulated(), "hiv", population_size=199)


@pytest.mark.parametrize("size", [200, 201, 205])
@pytest.mark.parametrize("estimator", ["ss", "hcg"])
@pytest.mark.parametrize("interval", ["tree", "gile"])
def test_a_population_barely_above_the_sample_gives_about_the_sample(size, estimator, interval):
    options = {"population_size": size, "estimator": estimator, "interval": interval}
    result = hp.estimate(hp.read_survey(simulated()), "hiv", **options)
    rows = result.table
    assert np.abs(rows.estimate - rows.raw).max() <= (size - 200) / size + 1e-9  # only the unsampled can differ
    assert (rows.upper > rows.lower).all()
    assert noted(result, "nearly a census")


def test_missing_answers_and_subgroups_keep_the_links():
    frame = small(["", "1", "2", "3", "3", "4"], y=["a", None, "a", "b", "a", "a"], g=list("xxyxxx"))
    survey = hp.read_survey(frame)
    counts = hp.diagnose(survey, "y").details["recruitment"].set_index(["recruiter", "recruit"]).n
    assert (survey.seeds, survey.max_wave) == (1, 4)
    assert counts.to_dict() == {("a", "a"): 1, ("a", "b"): 1, ("b", "a"): 1, ("b", "b"): 0}


@pytest.mark.parametrize("interval", ["auto", "tree"])
def test_a_subgroup_stays_within_the_whole_forest(interval):
    frame = simulated()
    split = table(frame, "hiv", by="city", interval=interval).query("group == 'Vinh'").reset_index(drop=True)
    blanked = table(frame.assign(hiv=frame.hiv.where(frame.city == "Vinh")), "hiv", interval=interval)
    whom = ["group", "among", "by"]  # these say in other words who is described
    assert_frame_equal(split.drop(columns=whom), blanked.drop(columns=whom))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("interval", [*BOOTSTRAPS, "design-effect"])
def test_a_variable_with_one_level(estimator, interval):
    options = {"estimator": estimator, "interval": interval, "population_size": 900}
    (row,) = table(simulated().assign(hiv="neg"), "hiv", **options).itertuples()
    assert (row.estimate, row.upper, row.interval) == (pytest.approx(1), pytest.approx(1), "design-effect")
    assert row.lower == pytest.approx(50 / (50 + 1.959964**2))  # Wilson's limit for 200 / 4 people


@given(st.lists(st.integers(1, 9), min_size=1, max_size=30), st.floats(1e-9, 1e9), st.sampled_from([0.1, 0.25, 0.5]))
def test_quantiles_ignore_the_scale_of_the_weights(weights, scale, share):
    values = np.arange(len(weights)) ** 2.0
    expected = np.quantile(np.repeat(values, weights), share, method="averaged_inverted_cdf")
    assert weighted_quantiles(values, scale * np.array([weights]), [share]).item() == expected


def test_imputation_involves_no_chance():
    frame = small(["", "1", "1", "2"], degree=[2, 6, None, 0], y=list("abab"))
    assert list(hp.weights(hp.read_survey(frame)).table.degree) == pytest.approx([2, 6, 3, 3])
    points = [table(frame, "y", random_seed=seed).estimate for seed in (1, 2)]
    assert points[0].equals(points[1])


@pytest.mark.parametrize("interval", BOOTSTRAPS)
def test_the_random_seed_alone_decides_an_interval(interval):
    def limits(variables, **options):
        rows = table(simulated(), variables, interval=interval, population_size=900, **options)
        return rows[rows.variable == "hiv"].se.tolist()

    assert limits("hiv") == limits(["age", "hiv"]) != limits("hiv", random_seed=2)
