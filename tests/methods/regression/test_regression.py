"""Regression against statsmodels, closed forms and simulation."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from surveys import noted, simulated

import hiddenpop as hp

RNG = np.random.default_rng(1)
FRAME = simulated(400, 12).assign(
    visits=RNG.poisson(6, 400), years=RNG.uniform(1, 3, 400).round(2), w=lambda f: 1 / f.degree
)
FRAME["positive"] = (FRAME.hiv == "pos") * 1
SURVEY = hp.read_survey(FRAME)


def adjusted(result):
    rows = result.table.dropna(subset="adjusted_p")
    return np.roll(rows[["adjusted", "adjusted_lower", "adjusted_upper", "adjusted_p"]].to_numpy(), 1, axis=0)


def theirs(fit, scale=np.exp):
    return np.column_stack([scale(fit.params), scale(fit.conf_int()), fit.pvalues])


def test_three_families_agree_with_statsmodels():
    cases = [
        ("hiv ~ city + age", {}, theirs(smf.logit("positive ~ city + age", FRAME).fit(disp=0))),
        (
            "visits ~ city + log(age)",
            {"family": "poisson", "exposure": "years"},
            theirs(smf.poisson("visits ~ city + np.log(age)", FRAME, exposure=FRAME.years).fit(disp=0)),
        ),
        ("score ~ hiv * age", {}, theirs(smf.ols("score ~ hiv * age", FRAME).fit(), np.asarray)),
    ]
    for formula, options, expected in cases:
        assert adjusted(hp.regress(SURVEY, formula, candidates=[], errors="model", **options)) == pytest.approx(
            expected, rel=1e-6, abs=1e-12
        )


def test_weights_and_robust_errors_agree_with_statsmodels():
    fit = smf.glm("positive ~ city + age", FRAME, family=sm.families.Binomial(), var_weights=FRAME.w).fit(
        cov_type="HC0"
    )
    ours = np.log(adjusted(hp.regress(SURVEY, "hiv ~ city + age", weighted=True, errors="robust")))
    assert ours[:, 0] == pytest.approx(fit.params.to_numpy())
    assert (ours[:, 2] - ours[:, 0]) / stats.norm.ppf(0.975) == pytest.approx(fit.bse.to_numpy() * np.sqrt(400 / 396))


def test_an_unadjusted_ratio_is_the_cross_product():
    table = hp.regress(SURVEY, "age >= 40 ~ hiv + score", reference={"hiv": "pos"}).table.set_index("level")
    (a, b), (c, d) = FRAME.groupby(["hiv", FRAME.age >= 40]).size().unstack().to_numpy()
    assert (table.unadjusted["pos"], table.unadjusted["neg"], table.raw["neg"]) == pytest.approx(
        (1, b * c / (a * d), b / (a + b))
    )


def test_variables_tied_to_network_size_are_added():
    frame = FRAME.assign(degree=FRAME.degree + 10 * (FRAME.city == "Vinh")).drop(columns="positive")
    result = hp.regress(hp.read_survey(frame), "hiv ~ age")
    assert result.settings["added"] == ["city"]
    expected = stats.kruskal(*(part.degree for _, part in frame.groupby("city"))).statistic
    assert result.details["network_size"].set_index("variable").statistic["city"] == pytest.approx(expected)
    assert result.table.adjusted[0] == pytest.approx(
        np.exp(smf.logit("positive ~ age + city", FRAME).fit(disp=0).params.age)
    )


def test_tree_errors_cover_where_model_errors_do_not():
    covered = {"model": [], "tree": []}
    frame = simulated(400, 25, seed=2)
    frame["recruiter"] = [f"P{i - 24}" if i >= 25 else "" for i in range(400)]
    for seed in range(100):
        rng = np.random.default_rng(seed)
        x, y = (rng.normal(size=25)[np.arange(400) % 25] + rng.normal(size=400) for _ in "xy")
        survey = hp.read_survey(frame[["id", "recruiter", "degree"]].assign(x=x, y=y))
        for errors, found in covered.items():
            row = hp.regress(survey, "y ~ x", errors=errors, candidates=[]).table.iloc[0]
            found.append(row.adjusted_lower < 0 < row.adjusted_upper)
    assert np.mean(covered["model"]) < 0.8 and np.mean(covered["tree"]) >= 0.9


def test_an_empty_cell_is_named_and_the_rest_is_estimated():
    frame = FRAME.assign(hiv=FRAME.hiv.mask(FRAME.city == "Vinh", "neg"))
    result = hp.regress(hp.read_survey(frame), "hiv ~ city + age", candidates=[])
    table = result.table.set_index("level")
    assert np.isnan(table.adjusted["Vinh"])
    assert "city = 'Vinh'" in noted(result, "Separation")[0]
    expected = smf.logit("positive ~ city + age", frame[frame.city != "Vinh"]).fit(disp=0).params
    assert table.adjusted["Hà Nội"] == pytest.approx(np.exp(expected.iloc[1]))


def test_collinear_terms_are_named():
    result = hp.regress(hp.read_survey(FRAME.assign(twice=2 * FRAME.age)), "hiv ~ age + twice + score", candidates=[])
    assert list(result.table.adjusted.isna()) == [True, True, False, False]
    assert noted(result, "'age', 'twice' cannot be estimated")


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("age > 40 ~ age", {}, "Separation"),
        ("hiv", {}, "cannot be read"),
        ("hiv ~ age +", {}, "cannot be read"),
        ("hiv ~ __import__('os')", {}, "no column"),
        ("city ~ age", {}, "more than two values"),
        ("score ~ age", {"family": "poisson"}, "fractional count .row"),
        ("hiv ~ age", {"weighted": True, "errors": "model"}, 'errors="tree"'),
    ],
)
def test_refusals(formula, options, words):
    with pytest.raises(hp.InputError, match=words):
        hp.regress(SURVEY, formula, **options)


def test_the_event_is_the_code_that_is_labelled_positive(tmp_path):
    frame = simulated()
    frame.assign(result=np.where(frame.hiv == "pos", 2, 1)).to_csv(tmp_path / "survey.csv", index=False)
    (tmp_path / "survey.codebook.csv").write_text("variable,values\nresult,1=Negative; 2=Positive\n")
    survey = hp.read_survey(tmp_path / "survey.csv")
    coded, worded = (hp.regress(survey, f"{name} ~ age", candidates=[]) for name in ("result", "hiv"))
    assert coded.settings["event"] == "2"
    assert coded.table.adjusted[0] == pytest.approx(worded.table.adjusted[0])


def test_contacts_are_refused_as_candidates_and_in_a_check_of_age_bias():
    frame = simulated()
    survey = hp.read_survey(frame.assign(phone=np.where(frame.degree > 15, "0912345678", "0987654321")))
    with pytest.raises(hp.InputError, match="a report never shows"):
        hp.regress(survey, "hiv ~ age", candidates=["phone"])
    with pytest.raises(hp.InputError, match="a report never shows"):
        hp.age_bias(survey, "phone")
