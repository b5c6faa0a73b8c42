"""The core formula, against R's inctools and against its own large-sample limit."""

import numpy as np
import pandas as pd
import pytest
from surveys import reference

from hiddenpop.estimation.intervals.formulas import normal_score, wilson
from hiddenpop.methods.incidence.assay import Assay
from hiddenpop.methods.incidence.rate import Share, limits, standard_error, yearly_rate

Z = normal_score(0.95)


def normal(share, se):
    return Share(*np.array([share, se, share - Z * se, share + Z * se]))


def binomial(share, n):
    return Share(np.array(share), *np.moveaxis(wilson(np.array(share), n, 0.95), -1, 0))


def inputs(case):
    assay = Assay(case.MDRI, case.FRR, case.BigT, case.RSE_MDRI, case.RSE_FRR)
    if np.isnan(case.N):
        return normal(case.PrevH, case.PrevH * case.RSE_PrevH), normal(case.PrevR, case.PrevR * case.RSE_PrevR), assay
    prevalence = binomial(case.N_H / case.N, case.N / np.nan_to_num(case.DE_H, nan=1))
    return prevalence, binomial(case.N_R / case.N_testR, case.N_testR / np.nan_to_num(case.DE_R, nan=1)), assay


@pytest.fixture
def examples():
    """Each survey's inputs, by case and number; and R's rows, but for differences between surveys."""
    cases = pd.read_csv(reference("methods/inctools_cases.csv"))
    rows = (
        pd.read_csv(reference("methods/reference.csv")).query("dataset == 'inctools_cases'").dropna(subset="tolerance")
    )
    rows = rows[~rows.statistic.str.startswith("diff")].assign(case=rows.settings.str.extract(r"case=(\w+)")[0])
    return {(case.case, case.survey): inputs(case) for case in cases.itertuples()}, rows


def test_inctools_delta_method(examples):
    surveys, rows = examples
    rows = rows[rows.settings.str.contains("delta")]
    assert len(rows) == 55
    for row in rows.itertuples():
        statistic, _, number = row.statistic.partition(":")
        prevalence, recent, assay = surveys[row.case, int(number or 1)]
        rate = yearly_rate(prevalence.estimate, recent.estimate, assay)
        se = standard_error(prevalence, recent, assay)
        assay_se = standard_error(prevalence._replace(se=0), recent._replace(se=0), assay)
        ours = {"incidence": rate, "lower95": rate - Z * se, "upper95": rate + Z * se}
        ours |= {"rse": se / rate, "rse_assay_only": assay_se / rate}
        assert ours[statistic] == pytest.approx(float(row.value), abs=row.tolerance), row


@pytest.mark.parametrize("case", ["props1", "counts1"])
def test_inctools_bootstrap_limits(examples, case):
    """R draws the shares from normal distributions, so ours are given normal limits."""
    surveys, rows = examples
    prevalence, recent, assay = surveys[case, 1]
    found = limits(normal(*prevalence[:2]), normal(*recent[:2]), assay, 0.95)
    rows = rows[(rows.case == case) & rows.settings.str.contains("bootstrap")].set_index("statistic")
    for ours, name in zip(found, ("lower95", "upper95"), strict=True):
        assert ours == pytest.approx(float(rows.value[name]), abs=rows.tolerance[name])


def test_a_huge_survey_has_the_delta_method_limits():
    given = binomial(0.2, 1e7), binomial(0.1, 2e6), Assay(200, 0.01, 730, 0.001, 0.02)
    lower, upper = limits(*given, 0.95)
    assert (upper - lower) / 2 == pytest.approx(Z * standard_error(*given), rel=1e-3)


@pytest.mark.parametrize(
    "assay", [Assay(130, 0, 365), Assay(130, 0.002, 365, 0.05, 0.25), Assay(200, 0.1, 730, 0.5, 2)]
)
def test_limits_hold_the_estimate_and_stay_above_zero(assay):
    rng = np.random.default_rng(1)
    prevalence = binomial(rng.uniform(0.01, 0.9, 2000), rng.uniform(3, 500, 2000))
    recent = binomial(rng.uniform(-0.3, 1, 2000).clip(0) ** 3, rng.uniform(1, 200, 2000))
    rate = yearly_rate(prevalence.estimate, recent.estimate, assay).clip(0)
    lower, upper = limits(prevalence, recent, assay, 0.95)
    assert ((lower >= 0) & (lower <= rate) & (rate < upper) & np.isfinite(upper)).all()
