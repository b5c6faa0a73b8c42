from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hiddenpop as hp
from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.values.laboratory import read_bounds
from hiddenpop.answers.values.numbers import counts
from hiddenpop.answers.variables import Kinds, read_variable
from hiddenpop.files.read import read_table

CASES = Path(__file__).parents[1] / "cases"
FEW = CASES / "surveys" / "viral_load_few.csv"
UNKNOWN, INF = np.nan, np.inf
SPELLINGS = {
    (
        0,
        40,
    ): "<40|< 40|＜40|<40 copies/mL|<40cp/ml|<40 c/mL|Less than 40|moins de 40|Inférieur à 40 copies/ml|<40.0|<40,0"
    "|menos de 40 copias/mL|menor que 40|abaixo de 40 cópias/mL|dưới 40 bản sao/ml|Detected, <40|<40 detected"
    "|Not detected (<40)|HIV-1 RNA <40 copies per mL|≤ 40|<= 40|=<40|40 or less|<4.0E+01|<LOD (40)",
    (0, 50): "TND|tnd|T.N.D.|LDL|<LDL|< LOD|<LLOQ|BDL|Target Not Detected|target_not_detected|not-detected|UNDETECTABLE"
    "|below the limit of detection|Below detection limit|Non détecté|indétectable|Cible non détectée|No detectado"
    "|Não detectado|indetectável|Không phát hiện|KPH|dưới ngưỡng phát hiện|< Titer min|HIV-1 not detected|ND"
    "|inférieur au seuil de détection|< L. Mín.|Lower than detection limit",
    (1e7, INF): ">10000000|> 10,000,000|>10.000.000|> 10 000 000 copies/mL|≥1e7|>1 x 10^7|>1,0×10⁷|plus de 10000000"
    "|más de 10.000.000|trên 10.000.000|10000000+|>1.00E+07 cp/mL",
    (1200, 1200): "1200 copies/mL|1,200 copies/mL|1.200 cópias/ml|1 200 cp/mL|1.2 x 10^3",
    (5000, INF): ">ULOQ|> Titer max",
}


def table_of(**columns):
    return read_table(pd.DataFrame(columns))


def warnings(result):
    return [note for note in result.notes if note.warning]


def share(result):
    return result.table.set_index("level").estimate["yes"]


@pytest.mark.parametrize(("text", "ends"), [(t, ends) for ends, texts in SPELLINGS.items() for t in texts.split("|")])
def test_spellings(text, ends):
    table = table_of(viral_load=[text, "5000", None])
    bounds = read_bounds(table, table["viral_load"])
    np.testing.assert_array_equal([bounds.lower, bounds.upper], [[ends[0], 5000, UNKNOWN], [ends[1], 5000, UNKNOWN]])


@pytest.mark.parametrize(
    ("cells", "upper"),
    [
        (["TND", "<20", "<40", "900"], [40, 20, 40, 900]),
        (["TND", "<5000"], [1000, 5000]),
        (["<40", "11.404", "633"], [40, 11404, 633]),
        (["<1,000", "2500"], [1000, 2500]),
        (["TND", "2.125", "4.5"], [2.125, 2.125, 4.5]),
        (["<1,6 log", "3,25 log"], [1.6, 3.25]),
    ],
)
def test_the_column_settles_limits_and_marks(cells, upper):
    table = table_of(x=cells)
    assert read_bounds(table, table["x"]).upper.tolist() == upper


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("vl < 1000", [1, 1, 1, 1, 0]),
        ("vl < 40", [1, 1, UNKNOWN, 0, 0]),
        ("vl <= 40", [1, 1, 1, 0, 0]),
        ("vl < 10", [UNKNOWN, UNKNOWN, UNKNOWN, 0, 0]),
        ("10000 >= vl", [1, 1, 1, 1, 0]),
        ("vl != 40", [1, 1, UNKNOWN, 1, 1]),
        ("vl in (500, 45)", [0, 0, 0, 1, 0]),
        ("vl / 10 + 1 < 5", [1, 1, UNKNOWN, 0, 0]),
        ("-vl > -1000", [1, 1, 1, 1, 0]),
        ("vl < before", [1, UNKNOWN, 1, 0, 0]),
        ("vl == before", [0, UNKNOWN, 0, 1, 0]),
        ("vl == 'undetectable'", [1, 0, 0, 0, 0]),
        ("vl == '< 40 copies/mL'", [0, 1, 0, 0, 0]),
        ("vl < 10 or vl < 1000", [1, 1, 1, 1, 0]),
        ("vl is missing", [0] * 5),
    ],
)
def test_what_a_bound_leaves_unsettled_is_reported(text, expected):
    table = table_of(vl=["TND", "<40", "≤40", "500", ">10000"], before=["40", "<40", "900", "500", "<40"])
    condition = Condition(table, text)
    np.testing.assert_array_equal(condition.truth, expected)
    assert bool(warnings(condition)) == np.isnan(expected).any()


@pytest.mark.parametrize(
    ("cells", "is_number"),
    [
        (["<40", "TND", "900"], True),
        (["<40", "TND"], True),
        (["200 copies/mL", "900 copies/mL"], True),
        (["Detected", "Not detected"], False),
        (["<25", "25-34", "35+"], False),
        (["<1000", ">=1000"], False),
        (["0", "1", "2+"], False),
        (["0", "1", "2-5", ">20"], False),
        (["positive", "negative"], False),
        (["30", "40", "ND"], False),
    ],
)
def test_numbers_or_categories(cells, is_number):
    assert (read_variable(table_of(x=cells), "x", Kinds()).levels is None) == is_number


def test_means_and_bins_say_what_they_did():
    table = table_of(vl=["TND", "<40", "100", ">1000"])
    number = read_variable(table, "vl", Kinds())
    assert number.values.tolist() == [20, 20, 100, 1000]
    assert "half the limit" in warnings(number)[0].summary
    assert "'<40' as 20 in 1 row" in warnings(number)[0]
    spanned = read_variable(table, "vl", Kinds(bins={"vl": [20, 1000]}))
    np.testing.assert_array_equal(spanned.values, [UNKNOWN, UNKNOWN, 0, 1])
    assert "clear of the bounds" in warnings(spanned)[0]
    clear = read_variable(table, "vl", Kinds(bins={"vl": [40, 1000]}))
    assert (clear.values.tolist(), warnings(clear)) == ([0, 0, 1, 2], [])


def test_suppression_with_few_values():
    survey = hp.read_survey(FEW, define={"vls": "viral_load < 1000"})
    assert share(hp.estimate(survey, "vls")) == pytest.approx(0.5636, abs=5e-5)
    assert not [note for note in warnings(survey) if "viral_load" in note]


@pytest.mark.parametrize(("city", "expected"), [("Can Tho", 0.7273), ("Da Nang", 0.8753), ("Hanoi", 0.8336)])
def test_suppression_in_a_full_survey(city, expected):
    frame = pd.read_csv(CASES / "rounds" / "round_2025.csv", dtype=str).query(f"city == '{city}'")
    survey = hp.read_survey(
        frame, degree="q203_seen30d", missing_values=["q203_seen30d=999"], define={"vls": "vl_copies < 1000"}
    )
    assert share(hp.estimate(survey, "vls")) == pytest.approx(expected, abs=5e-5)


def test_declaring_a_bound_missing_warns():
    survey = hp.read_survey(FEW, missing_values=["<40"])
    assert any("Take them out of `missing_values`" in note for note in warnings(survey))


def test_only_stray_words_are_advised_as_missing():
    frame = pd.read_csv(FEW, dtype=str).fillna({"viral_load": "pending"})
    define = {"vls": "viral_load < 1000"}
    with pytest.raises(hp.InputError, match=r"'pending'.*missing_values") as error:
        hp.read_survey(frame, define=define)
    assert "'<40'" not in str(error.value)
    survey = hp.read_survey(frame, define=define, missing_values=["pending"])
    assert share(hp.estimate(survey, "vls")) == pytest.approx(0.5636, abs=5e-5)


def test_refusals():
    table = table_of(partners=["3", "10+"], vl=["<40 copies/mL", "3.2 log"])
    with pytest.raises(hp.InputError, match="do not make them missing"):
        counts(table, table["partners"])
    with pytest.raises(hp.InputError, match="copies and logarithms are mixed"):
        read_bounds(table, table["vl"])


def test_the_warning_reaches_every_user_of_a_condition():
    survey = hp.read_survey(FEW)
    dyads = pd.DataFrame({"a": list("xyxyxyxy"), "b": list("xyyxxyxy"), "vl": ["<40", "900"] * 4})
    results = [
        hp.read_survey(FEW, define={"low": "viral_load < 20"}),
        hp.clean(survey, exclude=["viral_load < 20"]),
        hp.regress(survey, "viral_load < 20 or viral_load > 1000 ~ age"),
        hp.mixing(dyads, pair=("a", "b"), exclude=["vl < 20"]),
    ]
    for result in results:
        assert any("does not settle" in note.summary for note in warnings(result))


@pytest.mark.parametrize("text", [">100", "100+", "more than 100"])
def test_a_bounded_network_size_counts_as_its_limit(text):
    frame = pd.read_csv(FEW, dtype=str)
    bounded, exact = (hp.read_survey(frame.replace({"degree": {"13": cell}})) for cell in (text, "100"))
    assert hp.estimate(bounded, "hiv").table.estimate.tolist() == hp.estimate(exact, "hiv").table.estimate.tolist()
    assert any("counts as the limit" in note for note in warnings(bounded))
