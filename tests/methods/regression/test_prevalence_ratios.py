"""Prevalence ratios, and the warning about communities."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import hiddenpop as hp


def chains(rng, trees=20, length=30):
    ids = np.arange(trees * length) + 1
    recruiter = np.where((ids - 1) % length == 0, 0, ids - 1)
    return pd.DataFrame({"id": ids, "recruiter": recruiter, "degree": rng.integers(2, 30, len(ids))})


@pytest.mark.parametrize("weighted", [False, True])
def test_they_equal_statsmodels(weighted):
    rng = np.random.default_rng(1)
    frame = chains(rng).assign(x=rng.integers(2, size=600), age=rng.normal(30, 6, 600).round(1))
    frame["y"] = 1 * (rng.random(600) < 0.2 + 0.2 * frame.x)
    options = {"family": "prevalence-ratio", "weighted": weighted, "candidates": [], "errors": "robust"}
    table = hp.regress(hp.read_survey(frame), "y ~ x + age", **options).table
    weights = 1 / frame.degree if weighted else None
    model = sm.GLM(frame.y, sm.add_constant(frame[["x", "age"]]), sm.families.Poisson(), var_weights=weights)
    fit = model.fit(cov_type="HC0")
    assert set(table.measure) == {"prevalence ratio"}
    assert table.adjusted[1:3].tolist() == pytest.approx(np.exp(fit.params[1:]).tolist())
    se = np.log(table.adjusted_upper / table.adjusted)[1:3] / 1.959964
    assert se.tolist() == pytest.approx((fit.bse[1:] * np.sqrt(600 / 597)).tolist(), rel=1e-5)


def test_it_needs_a_yes_or_no_and_has_no_model_errors():
    survey = hp.read_survey(hp.demo_data())
    with pytest.raises(hp.InputError, match="more than two values"):
        hp.regress(survey, "age ~ hiv", family="prevalence-ratio")
    with pytest.raises(hp.InputError, match="no model-based errors"):
        hp.regress(survey, "hiv ~ age", family="prevalence-ratio", errors="model")


def test_only_two_traits_that_both_follow_communities_draw_the_warning():
    rng = np.random.default_rng(2)
    frame = chains(rng)
    chance = np.repeat(rng.choice([0.1, 0.8], 20), 30)
    frame = frame.assign(y=1 * (rng.random(600) < chance), x=1 * (rng.random(600) < chance))
    survey = hp.read_survey(frame.assign(z=1 * (rng.random(600) < 0.5)))

    def said(formula):
        return [note for note in hp.regress(survey, formula, candidates=[]).notes if note.kind == "communities"]

    assert [note.warning for note in said("y ~ x")] == [True]
    assert not said("y ~ z")
    assert not said("z ~ x")
