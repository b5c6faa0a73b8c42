"""The cascade, against the check values of the simulated rounds and against sums made here."""

import numpy as np
import pandas as pd
import pytest
from pages import visible
from surveys import ROOT, noted

import hiddenpop as hp
from hiddenpop.estimation.intervals.formulas import product

FILE = ROOT / "tests/cases/rounds/round_2025.csv"
READING = {"degree": "q203_seen30d", "missing_values": [88, 99, 999]}
STEPS = {"positive": "hiv_result == 1", "aware": "q403_self_status == 1", "treated": "q404_on_art == 1"}
ALL = STEPS | {"viral_load": "vl_copies"}
SIZES = {"Can Tho": 4000, "Da Nang": 9000, "Hanoi": 30000}
LIMITS = {city: [size, 0.7 * size, 1.5 * size] for city, size in SIZES.items()}


@pytest.fixture
def frame():
    return pd.read_csv(FILE, dtype=str).copy()


@pytest.fixture(scope="module")
def survey():
    return hp.read_survey(FILE, site="city", site_sizes=SIZES, **READING)


def read(frame, **options):
    return hp.read_survey(frame, site="city", **READING, **options)


def rows(result, step, basis="unconditional", adjusted=False):
    table = result.table
    return table[(table.step == step) & (table.basis == basis) & (table.adjusted == adjusted)].set_index("group")


def counted(result):
    return result.details["checks"].query("group == ''").set_index("check").respondents


def warned(result, words):
    return [note for note in result.notes if note.warning and words in note]


def test_the_check_values(survey):
    """Those for awareness keep everyone with HIV in the denominator, so two refusals in Can Tho count as no."""
    result = hp.cascade(survey, **ALL, estimator="rds2", size=LIMITS)
    assert list(rows(result, "aware").estimate[:3]) == pytest.approx([0.7840, 1, 0.9625], abs=5e-5)
    assert list(rows(result, "aware").denominator) == [60, 13, 23, 96]
    assert list(rows(result, "suppressed").estimate[:3]) == pytest.approx([0.7273, 0.8753, 0.8336], abs=5e-5)
    living = result.details["numbers"].query("quantity == 'living with HIV' and not adjusted")
    assert list(living.estimate[:3] / list(SIZES.values())) == pytest.approx([0.1887, 0.0552, 0.0614], abs=2e-4)
    assert living.estimate.iloc[3] == pytest.approx(living.estimate[:3].sum(), abs=2)


@pytest.mark.parametrize("adjusted", [False, True])
def test_every_pooled_step_is_a_weighted_sum(survey, frame, adjusted):
    degree = pd.to_numeric(frame.q203_seen30d).where(lambda size: (size > 0) & ~size.isin([88, 99, 999]))
    weight = (1 / degree).fillna((1 / degree).groupby(frame.city).transform("mean"))
    weight *= frame.city.map(SIZES) / weight.groupby(frame.city).transform("sum")
    copies = pd.to_numeric(frame.vl_copies.replace({"TND": "0", "<40": "0"}))
    hiv, shown = frame.hiv_result == "1", adjusted & (copies < 200)
    answered = hiv & (shown | ~(frame.q401_ever_tested.eq("88") | frame.q403_self_status.eq("88")))
    aware, treated = shown | frame.q403_self_status.eq("1"), shown | frame.q404_on_art.eq("1")
    result = hp.cascade(survey, **ALL, unanswered="missing", estimator="rds2")
    for step, basis, yes, among in [
        ("aware", "conditional", aware, answered),
        ("treated", "conditional", treated, hiv & aware),
        ("suppressed", "conditional", copies < 1000, hiv & treated),
        ("treated", "unconditional", treated, answered),
        ("suppressed", "unconditional", copies < 1000, hiv),
    ]:
        row = rows(result, step, basis, adjusted).loc[""]
        assert row.estimate == pytest.approx(np.average(yes[among], weights=weight[among]))
        assert (row.numerator, row.denominator) == (yes[among].sum(), among.sum())
    assert list(counted(result)[["skipped, so not aware", "no answer on awareness", "no viral load"]]) == [8, 2, 0]


@pytest.mark.parametrize("options", [{}, {"estimator": "rds1"}, {"interval": "tree", "replicates": 50}])
def test_a_step_is_what_estimate_gives(frame, options):
    define = {"low": "vl_copies is not missing and vl_copies < 1000"}
    city = hp.read_survey(frame[frame.city == "Can Tho"], define=define, **READING)
    expected = hp.estimate(city, "low", among="hiv_result == 1", **options).table.query("level == 'yes'")
    limits = ["estimate", "lower", "upper"]
    assert rows(hp.cascade(city, **ALL, **options), "suppressed")[limits].values == pytest.approx(
        expected[limits].values
    )


def test_without_a_viral_load_and_with_a_drug_test(frame):
    plain = hp.cascade(read(frame), **STEPS).table
    assert set(plain.step) == {"aware", "treated"} and not plain.adjusted.any()
    result = hp.cascade(read(frame.assign(drug=1 * (frame.city == "Hanoi"))), **STEPS, drug_detected="drug == 1")
    assert list(rows(result, "treated", adjusted=True).numerator) == [37, 11, 23]
    assert counted(result)["drug found, but says untreated"] == 4


def test_lost_and_unsettled_viral_loads_are_counted(frame):
    first = frame.index[frame.hiv_result == "1"]
    frame.loc[first[:3], "vl_copies"], frame.loc[first[3:5], "vl_copies"] = None, "<2000"
    result = hp.cascade(read(frame), **ALL)
    assert list(counted(result)[["no viral load", "viral load does not settle suppression"]]) == [3, 2]
    assert rows(result, "suppressed").denominator.sum() == 91 and warned(result, "may or may not be under 1,000")


def test_a_few_contradictions_are_noted_and_count_as_aware(frame):
    frame.loc[frame.index[(frame.hiv_result == "1") & (frame.q403_self_status == "2")][:2], "q404_on_art"] = "1"
    result = hp.cascade(read(frame), **ALL)
    assert rows(result, "aware").numerator.sum() == 78 and counted(result)["says treated, but not aware"] == 2
    assert "2" not in noted(result, "not nested")[0].summary


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"aware": STEPS["treated"], "treated": STEPS["aware"]}, "not nested: 9 of the 76"),
        ({"aware": "q403_self_status == 2"}, "not nested"),
        ({"positive": "hiv_result == 7"}, "Nobody meets `positive`"),
        ({"aware": "q403_self_status == 7"}, "Nobody with HIV meets `aware`"),
        ({"treated": "q404_on_art == 7"}, "Nobody with HIV meets `treated`"),
        ({"viral_load": "recency"}, "does not hold copies"),
        ({"threshold": 0}, "threshold"),
        ({"threshold": 1.000}, "below what assays measure"),
        ({"adjust_below": 2.301}, "`adjust_below` 2.301 is below what assays measure"),
        ({"size": {"Hanoi": [30, 0, 20, 0]}}, "without thousands"),
        ({"size": {"Hanoi": [300, 200, 400]}}, "fewer than the 350"),
        ({"size": {"Hue": [3000, 2000, 4000]}}, "'Hue' is not a level"),
    ],
)
def test_mistakes_stop_it(survey, changes, words):
    with pytest.raises(hp.InputError, match=words):
        hp.cascade(survey, **ALL | changes)


def test_a_site_with_nobody_positive_does_not_stop_the_others(frame):
    frame.loc[frame.city == "Da Nang", "hiv_result"] = "2"
    result = hp.cascade(read(frame, site_sizes=SIZES), **ALL, size=LIMITS)
    assert list(rows(result, "aware").index) == ["Can Tho", "Hanoi", ""]
    assert "Da Nang" in noted(result, "nobody with HIV")[0]
    empty = result.details["numbers"].query("group == 'Da Nang'")
    assert (empty.estimate == 0).all() and (empty.upper > 0).all()


def test_a_question_that_a_site_left_out_is_no_skip(frame):
    frame.loc[frame.city == "Can Tho", ["q403_self_status", "q404_on_art"]] = None
    result = hp.cascade(read(frame), **ALL)
    assert "Can Tho" not in rows(result, "aware").index and warned(result, "empty denominator")


def test_a_products_limits_are_those_of_lognormal_factors():
    spreads = np.array([0.1, 0.2, 0.4])
    factors = [
        (point, point / np.exp(1.96 * s), point * np.exp(1.96 * s))
        for point, s in zip([9000, 0.2, 0.3], spreads, strict=True)
    ]
    draws = 540 * np.exp(np.random.default_rng(1).normal(0, spreads, (200_000, 3)).sum(axis=1))
    assert product(factors) == pytest.approx(np.quantile(draws, [0.5, 0.025, 0.975]), rel=0.01)


def test_a_study_takes_its_size_estimate_and_withholds_small_cells(tmp_path, frame):
    frame[frame.city == "Hanoi"].to_csv(tmp_path / "s.csv", index=False)
    keys = "\n".join(f'{key} = "{value}"' for key, value in ALL.items())
    (tmp_path / "s.toml").write_text(
        'format = 1\n[survey]\nfile = "s.csv"\ndegree = "q203_seen30d"\nmissing_values = ["88", "99", "999"]\n'
        f'[estimates]\nvariables = ["q102_educ"]\n[size]\nother.map = [30000, 20000, 45000]\n[cascade]\n{keys}\n'
    )
    outputs = hp.analyze(tmp_path / "s.toml", out=tmp_path / "out")
    assert outputs.details["cascade numbers"].estimate[0] == pytest.approx(30000 * 0.0614, abs=2)
    page = visible(outputs.files["report.html"].read_text())
    assert "83.4%" not in page and "96.2%" not in page
    page = visible(outputs.files["team-report.html"].read_text())
    assert "The treatment cascade" in page and "83.4%" in page and "96.2%" in page


def test_the_figure_draws_both_sets_of_targets(survey):
    panels = hp.plot(hp.cascade(survey, **ALL)).axes
    drawn = [[lines.get_segments()[0][0, 1] for lines in axes.collections[-3:]] for axes in panels[:2]]
    assert drawn == [[0.95, 0.95, 0.95], [0.95, 0.90, 0.86]] and len(panels) == 8


def test_an_indeterminate_result_is_warned_of(frame):
    frame.loc[frame.index[frame.hiv_result == "2"][:4], "hiv_result"] = "3"
    assert warned(hp.cascade(read(frame), **STEPS), "more than one result as negative")
    assert not warned(hp.cascade(read(frame.replace({"hiv_result": {"3": None}})), **STEPS), "as negative")
