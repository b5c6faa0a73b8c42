"""Adjustment for the site, against statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.methods.regression.network_size import stratified_rank_test

RNG = np.random.default_rng(5)
FRAME = pd.concat(
    [
        simulated(150, 5, seed).assign(
            place=name,
            coast=int(name == "C"),
            x=1 * (RNG.random(150) < share),
            y=1 * (RNG.random(150) < share),
            degree=RNG.integers(2, 20, 150) + int(40 * share),
        )
        for seed, (name, share) in enumerate({"A": 0.2, "B": 0.6, "C": 0.8}.items())
    ],
    ignore_index=True,
)


def fitted(formula, frame=FRAME, candidates=(), **options):
    result = hp.regress(hp.read_survey(frame, site="place"), formula, candidates=candidates, **options)
    return result, result.table.set_index(["variable", "level"])


def odds_ratio(formula, frame=FRAME):
    return np.exp(smf.logit(formula, frame).fit(disp=0).params.x)


@pytest.mark.parametrize("formula", ["y ~ x + age", "y ~ place + x + age", "y ~ x + age + C(place)"])
def test_both_columns_are_adjusted_once(formula):
    result, table = fitted(formula)
    assert table.unadjusted["x", "1"] == pytest.approx(odds_ratio("y ~ x + place"))
    assert table.adjusted["x", "1"] == pytest.approx(odds_ratio("y ~ x + age + place"))
    assert list(table.loc["place"].index) == ["A", "B", "C"]
    assert noted(result, "adjusted for the site")


def test_numbered_sites_are_categories():
    frame = FRAME.assign(place=FRAME.place.map({"A": 1.5, "B": 7, "C": 3}))
    assert fitted("y ~ x + place", frame)[1].adjusted["x", "1"] == pytest.approx(odds_ratio("y ~ x + place"))


def test_a_site_with_no_cases_adds_nothing():
    frame = FRAME.assign(y=FRAME.y * (FRAME.place != "A"))
    result, table = fitted("y ~ x", frame)
    assert table.adjusted["x", "1"] == pytest.approx(odds_ratio("y ~ x + place", frame[frame.place != "A"]))
    assert list(table.adjusted["place"].dropna().index) == ["B", "C"]
    assert noted(result, "adds nothing") and not noted(result, "Separation")
    assert noted(fitted("y ~ x", frame, reference={"place": "A"})[0], "Separation")


def test_a_predictor_that_is_constant_within_sites_has_no_estimate():
    result, table = fitted("y ~ x + coast")
    assert table.loc["coast", ["unadjusted", "adjusted"]].isna().all(axis=None)
    assert table.adjusted["x", "1"] == pytest.approx(odds_ratio("y ~ x + place"))
    assert table.adjusted["place"].notna().all()
    assert noted(result, "no estimate for 'coast'")


def test_an_outcome_that_is_constant_within_sites_is_not_adjusted():
    result, table = fitted("coast ~ x")
    assert table.adjusted["x", "1"] == pytest.approx(odds_ratio("coast ~ x"))
    assert noted(result, "not adjusted")


def test_network_sizes_are_compared_within_sites():
    result, _ = fitted("y ~ age", candidates=["x", "coast", "place"])
    assert result.settings["added"] == []


def test_the_rank_test_of_a_yes_or_no_value_in_equal_strata_is_mantel_and_haenszels():
    from statsmodels.stats.contingency_tables import StratifiedTable

    tables = [pd.crosstab(part.x, part.y).to_numpy() for _, part in FRAME.groupby("place")]
    expected = StratifiedTable(tables).test_null_odds()
    found = stratified_rank_test(FRAME.y.to_numpy(), FRAME.x.to_numpy(), FRAME.place.to_numpy())
    assert found == pytest.approx((expected.statistic, expected.pvalue))
