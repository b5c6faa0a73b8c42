"""Sites, kinds and reported behaviour: against what generalised least squares gives by hand."""

import numpy as np
import pandas as pd
import pytest
from budget_coverage import filled_form
from scipy.special import logit

import hiddenpop as hp
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.calibration.prediction import beside_the_model, interval_score
from hiddenpop.models.impact.calibration.targets import Targets
from hiddenpop.models.impact.evaluation import evaluate
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.models.impact.workbook.loading import from_tables, load_province
from hiddenpop.uncertainty.batch import silent


def place(rows):
    table = pd.DataFrame([{"measure": "prevalence", "group": "general_female", "year": 2020} | row for row in rows])
    return from_tables(sheets.as_tables(filled_form() | {"Observations": table}))


def common_level(rows):
    """The estimate of one level behind all the rows, on their scale, and its standard error."""
    errors = Targets(place(rows)).errors
    weights = np.linalg.solve(errors.covariance, np.ones(len(rows)))
    return weights @ (errors.observed - errors.bias) / weights.sum(), weights.sum() ** -0.5


CLINICS = [
    {"value": 0.03, "n": 500, "kind": "clinic", "site": f"Clinic {n % 20}", "year": 2016 + n // 20} for n in range(100)
]
HOUSEHOLD = {"value": 0.01, "n": 10_000, "kind": "household"}


def test_a_hundred_clinic_rows_do_not_outvote_a_household_survey():
    assert common_level([*CLINICS, HOUSEHOLD])[0] == pytest.approx(logit(0.01), abs=0.1)
    fitted = verdict.fit(place([*CLINICS, HOUSEHOLD]), 20, 1).beside("fit").iloc[-1]
    assert 0.007 < fitted.model < 0.014


def test_many_rounds_at_one_site_tell_less_than_one_round_at_many():
    own = 1 / 30.5 + 1 / 270.5 + 0.4**2
    at_one, at_many = ([{"value": 0.1, "site": name} for name in names] for names in ("A" * 9, "ABCDEFGHI"))
    assert common_level(at_one)[1] == pytest.approx(np.sqrt(0.5**2 + own / 9))
    assert common_level(at_many)[1] == pytest.approx(np.sqrt((0.5**2 + own) / 9))


def test_a_modelled_series_counts_as_one_source():
    series = [
        {"measure": "infections", "value": 2000, "se": 100, "kind": "modelled", "year": y} for y in range(2010, 2024)
    ]
    assert common_level(series)[1] > 0.8 * common_level(series[:1])[1]


def test_a_known_site_is_forecast_with_its_own_effect():
    rows = [
        {"value": value, "n": 2000, "site": site, "year": year, "use": "check" if year == 2020 else "fit"}
        for site, value in (("High", 0.04), ("Low", 0.005))
        for year in range(2015, 2021)
    ]
    checks = verdict.fit(place(rows), 20, 1).beside("check").set_index("site")
    assert checks.inside.all() and checks.predicted_lower["High"] > 3 * checks.predicted_lower["Low"]


def test_the_naive_forecast_and_the_score_follow_their_formulas():
    province = place([{"value": 0.1, "year": 2012}, {"value": 0.2, "year": 2016}, {"value": 0.6, "use": "check"}])
    row = beside_the_model(province, np.zeros((1, len(province.inputs.names)))).iloc[-1]
    half = 1.96 * np.sqrt(2 * (1 / 60.5 + 1 / 240.5 + 0.4**2) + 4 * 0.15**2)
    miss = logit(180.5 / 301) - logit(60.5 / 301) - half
    assert row.naive_score == pytest.approx(2 * half + 40 * miss)
    assert interval_score(np.array([0, 3.0]), -1, 1).tolist() == [2, 82]


def test_an_unknown_kind_is_named_by_its_cell():
    with pytest.raises(hp.InputError, match="household"):
        place([{"value": 0.1, "kind": "houshold"}])


def test_sites_are_matched_and_repeats_are_queried():
    sites = ["Hai Phong", "haiphong", "01", "1.0", "-", "Hải Phòng"]
    province = place([{"value": 0.1, "site": site} for site in sites])
    assert list(province.observations.site) == ["Hai Phong", "Hai Phong", "01", "01", "", "Hải Phòng"]
    assert {note.kind for note in province.notes if note.warning} >= {"repeated-observations", "site-accents"}


def test_a_clinics_records_have_no_bias():
    rows = [{"measure": "on_treatment", "value": 5000, "se": 50, "kind": "clinic"}]
    assert common_level(rows) == pytest.approx((np.log(5000.5), 0.01), rel=1e-3)


def test_the_annexs_method_gives_what_version_0_2_gave():
    tables = sheets.built_in("hai-phong")
    tables["Settings"].loc[tables["Settings"].setting == "method", "value"] = "annex"
    result = evaluate(from_tables(sheets.as_tables(tables)), sets=10, random_seed=1, progress=silent)
    assert result.table.loc[0, ["averted", "lower", "upper"]].tolist() == pytest.approx(
        [5246.80, 4719.90, 7647.52], rel=1e-4
    )


def test_only_part_of_a_reported_change_is_real():
    inputs = load_province("vietnam").inputs
    sharing, real = (
        inputs.names.index(f"idu.{name}") for name in ("fraction_sharing_syringes", "fraction_of_reported_change")
    )
    none, half, whole = (inputs.values(np.eye(len(inputs.names))[real] * at)[sharing] for at in (-1, 0, 1))
    np.testing.assert_allclose(whole, inputs.bands[sharing, 1])
    np.testing.assert_allclose(half, (none + whole) / 2)
    assert np.ptp(none) < 1e-12 and np.abs(np.diff(np.log(whole))).max() < 0.3  # the reports jump by 0.79


def test_provinces_are_added_up(run, tmp_path):
    code, out, _ = run("impact", "run", "hai-phong", "can-tho", "--sets", "12", "--out", "o")
    table = pd.read_csv(tmp_path / "o/averted.csv").query("programme == 'both' and measure == 'infections'")
    total, parts = table.iloc[0], table[1:]
    assert code == 0 and list(table.province) == ["total", "Hai Phong", "Can Tho"] and f"{total.averted:,.0f}" in out
    assert parts.lower.sum() <= total.lower < total.averted < total.upper <= parts.upper.sum()
    alone = hp.impact_run("can-tho", out=tmp_path / "alone", sets=12)
    assert (tmp_path / "o/can-tho/averted.csv").read_bytes() == alone.files["averted.csv"].read_bytes()
    assert "counted twice" in run("impact", "run", "hcmc", "hcmc")[2]
