import numpy as np
import pandas as pd
import pytest
from scipy import stats
from surveys import noted, reference, simulated, with_coupons

import hiddenpop as hp
from hiddenpop.methods.partners.comparisons import clustered

EGOS = pd.DataFrame({"id": list("abcd"), "group": list("xxyy")})
PARTNERS = pd.DataFrame(
    {"id": list("aabccc"), "age": [20, 30, 40, 22, 22, 22], "hiv": ["pos", "Don't know", None, "neg", "DK", "neg"]}
)
WIDE = EGOS.merge(
    PARTNERS.assign(slot=PARTNERS.groupby("id").cumcount() + 1)
    .pivot(index="id", columns="slot")
    .pipe(lambda frame: frame.set_axis([f"{name}{slot}" for name, slot in frame.columns], axis=1)),
    "left",
    on="id",
)


def rows(result, variable, by=""):
    table = result.table
    return table[(table.variable == variable) & (table.by == by)].set_index(["group", "level"] if by else "level")


def test_three_layouts_agree(tmp_path):
    options = {"by": "group", "variables": [], "attributes": ["age", "hiv"]}
    expected = hp.egos(EGOS, partner_file=PARTNERS, **options).table
    key = {"id": "networkCanvasEgoUUID"}
    ticks = {
        f"hiv_{level}": PARTNERS.hiv.isin(texts)
        for level, texts in (("pos", ["pos"]), ("neg", ["neg"]), ("dk", ["DK", "Don't know"]))
    }
    EGOS.rename(columns=key).to_csv(tmp_path / "s_ego.csv", index=False)
    PARTNERS.drop(columns="hiv").assign(nodeID=range(6), **ticks).rename(columns=key).to_csv(
        tmp_path / "s_attributeList_Person.csv", index=False
    )
    for source in (
        WIDE,
        WIDE.rename(columns=lambda name: f"p{name[-1]}_{name[:-1]}" if name[-1].isdigit() else name),
        tmp_path,
        tmp_path / "s_ego.csv",
    ):
        pd.testing.assert_frame_equal(hp.egos(source, **options).table, expected)


def test_dont_know_is_apart_from_missing():
    table = rows(hp.egos(WIDE), "hiv")
    assert table.n.to_dict() == {"neg": 2, "pos": 1, "don't know": 2, "(missing)": 1}
    assert table.value["don't know"] == pytest.approx(2 / 6)
    assert rows(hp.egos(WIDE, dont_know=40), "age").n.to_dict() == {"": 5, "inverse-variance mean": 5, "don't know": 1}


def test_the_inverse_variance_mean_with_one_partner_and_with_no_variance():
    pooled = 50 / 3  # a's squares, over the degrees of freedom of a and c
    expected = np.average([25, 40, 22], weights=[2 / 50, 1 / pooled, 3 / pooled])
    assert rows(hp.egos(WIDE), "age").value["inverse-variance mean"] == pytest.approx(expected)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize(
    ("spells", "expected"),
    [
        ([(30, 5), (80, 31)], "no no no"),
        ([(30, 5), (80, 30)], "yes yes no"),  # a gap of zero days is concurrent
        ([(80, 40), (400, 1)], "yes yes no"),  # the order of the slots does not matter
        ([(5, 1), (50, 20), (70, 40)], "no yes no"),
        ([(400, 1), (200, 150)], "no no yes"),  # over by three months ago, but under way at six
        ([(400, 1), (300, 190)], "no no no"),
        ([(400, 1), (None, None)], "(missing) (missing) (missing)"),
    ],
)
def test_concurrency(spells, expected, dated):
    today = pd.Timestamp("2024-06-30")
    partners = pd.DataFrame(spells, columns=["first_sex", "last_sex"])
    if dated:
        partners = partners.map(lambda days: today - pd.Timedelta(days=days), na_action="ignore")
    table = hp.egos(pd.DataFrame({"id": [1], "date": today}), partner_file=partners.assign(id=1)).table
    assert list(table[table.variable.str.startswith("concurrent") & (table.n == 1)].level) == expected.split()


def test_bad_input_is_named_by_row():
    with pytest.raises(hp.InputError, match=r"last sex is before the first .row 2"):
        hp.egos(
            EGOS,
            partner_file=pd.DataFrame({"id": "a", "first_sex": ["2024-01-01", "2024-03-01"], "last_sex": "2024-02-01"}),
        )
    with pytest.raises(hp.InputError, match=r"more partnerships.*row 3"):
        hp.egos(WIDE.assign(total=2), partners="total")
    with pytest.raises(hp.InputError, match=r"no such respondent.*row 6"):
        hp.egos(EGOS, partner_file=PARTNERS.assign(id=list("aabccz")))


def test_respondents_are_compared_as_in_the_thesis():
    counts = [146, 46, 37, 8]  # injecting among sex workers and others, Table 6.2
    frame = pd.DataFrame(
        {"sw": np.repeat(list("aabb"), counts), "idu": np.repeat(list("nyny"), counts), "age1": 30, "age2": None}
    )
    frame["years"] = np.random.default_rng(0).integers(18, 40, len(frame))
    result = hp.egos(frame, by=["sw", "old"], define={"old": "years > 30"})
    assert rows(result, "idu", "sw").p_value.iloc[0] == pytest.approx(0.374, abs=5e-4)
    expected = stats.mannwhitneyu(*(part.years for _, part in frame.groupby("sw")), use_continuity=False).pvalue
    assert rows(result, "years", "sw").p_value.iloc[0] == pytest.approx(expected)
    assert noted(result, "depends on their definition for 'years'")


@pytest.mark.parametrize("categorical", [True, False])
def test_partner_tests_hold_their_level_under_clustering_and_have_power(categorical):
    rng, alarms = np.random.default_rng(0), {"ours": 0, "naive": 0, "power": 0}
    for _ in range(400):
        owner = np.repeat(np.arange(90), rng.integers(1, 6, 90))
        group, latent = owner % 3, rng.normal(size=90)[owner] + 0.5 * rng.normal(size=len(owner))
        values, shifted = (
            np.digitize(x, [-0.5, 0.5]) if categorical else x for x in (latent, latent + 1.2 * (group == 0))
        )
        alarms["ours"] += clustered(values, group, owner, categorical=categorical) < 0.05
        alarms["power"] += clustered(shifted, group, owner, categorical=categorical) < 0.05
        alarms["naive"] += stats.kruskal(*(values[group == g] for g in range(3))).pvalue < 0.05
    assert 8 <= alarms["ours"] <= 30 and alarms["naive"] > 80 and alarms["power"] > 320


def test_polymod():
    result = hp.egos(
        reference("partners/polymod_egos.csv"), partner_file=reference("partners/polymod_contacts.csv"), by="country"
    )
    by_country = rows(result, "partners named", "country").value
    assert rows(result, "partners named").value[""] == pytest.approx(13.4299, abs=5e-5)
    assert (by_country["Germany", ""], by_country["Italy", ""]) == pytest.approx((7.95, 19.77), abs=5e-3)


def test_gss():
    frame = pd.read_csv(reference("partners/gss2004_subset_wide.csv"))
    result = hp.egos(reference("partners/gss2004_subset_wide.csv"), partners="numgiven")
    assert rows(result, "partners named").n["(missing)"] == 296
    described = sum(frame.filter(regex=f"^[a-z]+{slot}$").notna().any(axis=1) for slot in range(1, 6))
    assert noted(result, f"{(frame.numgiven > described).sum()} respondents had more partners")
    assert rows(result, "sex").query("unit == 'partners'").n["1"] == (frame.filter(regex=r"^sex\d") == 1).sum(axis=None)


def test_concurrency_is_unknown_without_the_answers_it_needs():
    frame = pd.DataFrame(
        {"total": [1, 4, None, 2], "first_sex1": [9, 9, None, "don't know"], "last_sex1": [1, 1, None, 1]}
    )
    result = hp.egos(
        frame.assign(first_sex2=[None, None, None, 50], last_sex2=[None, None, None, 20]), partners="total"
    )
    assert rows(result, "concurrent (gap rule)").n.to_dict() == {"no": 1, "yes": 0, "(missing)": 3}


def test_a_surveys_coupons_are_not_partners():
    frame = with_coupons(simulated())
    coupons = {name: name.replace("coupon", "gave") for name in frame if name[:-1] == "coupon"}
    ages = {f"age_p{slot + 1}": np.where(np.arange(200) % 5 > slot, 30, np.nan) for slot in range(len(coupons))}
    survey = hp.read_survey(frame.rename(columns=coupons).assign(**ages), coupons=list(coupons.values()))
    assert hp.egos(survey, variables=["hiv"]).settings["partners"] == 400


def test_a_table_in_which_everyone_was_cleaned_out_is_refused():
    frame = pd.DataFrame({"age1": [20, 21], "age2": [30, None], "hiddenpop_excluded": "Repeated"})
    with pytest.raises(hp.InputError, match="everyone was cleaned out"):
        hp.egos(frame)
