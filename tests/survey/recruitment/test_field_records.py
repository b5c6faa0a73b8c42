"""Recruitment as the field records it. Each remedy is taken from its message and followed."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from surveys import ROOT, as_printed, noted, reference, small, with_coupons

import hiddenpop as hp
from hiddenpop.study.demo.survey import simulate_study

CASES = ROOT / "tests" / "cases" / "surveys"
BASE_HIV = 0.3905


def case(name):
    return pd.read_csv(CASES / f"{name}.csv", dtype=str, keep_default_na=False)


def warnings(survey):
    return [note for note in survey.notes if note.warning]


def remedy(message, flag):
    return re.search(rf'{flag} "(.+?)"', as_printed(message))[1]


def recruiter_rows(survey):
    """Each row's recruiter as a row, so that files with different ids can be compared."""
    place = {name: row for row, name in enumerate(survey.table.id)}
    return [place.get(name, -1) for name in survey.table.recruiter]


def estimates(run, *arguments):
    code, out, error = run("estimate", *arguments, "--format", "csv")
    assert code == 0, error
    return pd.read_csv(io.StringIO(out))


def prevalence(run, name, *flags):
    return estimates(run, CASES / name, "hiv", *flags).set_index("level").estimate["positive"]


def with_lineage(frame, seed_code, extend):
    codes, recruits = {}, {}
    for person, recruiter in zip(frame.id, frame.recruiter, strict=True):
        recruits[recruiter] = recruits.get(recruiter, 0) + 1
        codes[person] = extend(codes[recruiter], recruits[recruiter]) if recruiter else seed_code(recruits[""])
    return frame.drop(columns=["id", "recruiter"]).assign(coupon=list(codes.values()))


def joined(mark=""):
    return lambda code, slot: f"{code}{mark}{slot}"


def twelve_seeds():
    """Seed 1 recruits nobody, so that 11 and 12 are free to be seeds."""
    return small([""] * 12 + [str(2 + person // 2) for person in range(90)], degree=9)


BASE_LINKS = recruiter_rows(hp.read_survey(CASES / "base.csv"))


@pytest.mark.parametrize("name", ["lineage", "seeds_self", "none_999"])
def test_other_records_of_the_same_recruitment_read_as_the_base(name, run):
    survey = hp.read_survey(CASES / f"{name}.csv")
    assert recruiter_rows(survey) == BASE_LINKS
    assert not warnings(survey)
    assert prevalence(run, f"{name}.csv") == pytest.approx(BASE_HIV, abs=5e-5)


NUMBERINGS = {
    "dots": (str, joined(".")),
    "hyphens": (str, joined("-")),
    "slashes after a site": ("HN/{}".format, joined("/")),
    "site prefix": ("HN-{}".format, joined()),
    "letter prefix": ("S{}".format, joined()),
    "lettered seeds": (lambda seed: chr(64 + seed), joined()),
    "letters throughout": (lambda seed: chr(64 + seed), lambda code, slot: code + chr(64 + slot)),
    "fixed width": ("{:02d}".format, joined()),
    "hundreds": (lambda seed: str(100 + seed), joined()),
    "two digits a wave": (str, lambda code, slot: f"{code}{slot:02d}"),
    "seed set apart": (str, lambda code, slot: f"{code}{'' if '-' in code else '-'}{slot}"),
    "filled with zeros": ("{}00000".format, lambda code, slot: f"{code.rstrip('0')}{slot}".ljust(6, "0")),
}


@pytest.mark.parametrize("numbering", NUMBERINGS)
def test_each_numbering_of_lineage_is_detected(numbering):
    survey = hp.read_survey(with_lineage(case("base"), *NUMBERINGS[numbering]))
    assert recruiter_rows(survey) == BASE_LINKS
    assert not warnings(survey)


@pytest.mark.parametrize("numbering", ["dots", "hyphens", "fixed width", "hundreds", "lettered seeds"])
def test_twelve_seeds_are_plain_with_separators_or_a_fixed_width(numbering):
    survey = hp.read_survey(with_lineage(twelve_seeds(), *NUMBERINGS[numbering]))
    assert recruiter_rows(survey) == recruiter_rows(hp.read_survey(twelve_seeds()))
    assert not warnings(survey)


@pytest.mark.parametrize("seed_code", [str, "S{}".format])
def test_an_eleventh_seed_is_doubted_until_a_seed_column_settles_it(seed_code):
    frame = with_lineage(twelve_seeds(), seed_code, joined())
    [warning] = warnings(hp.read_survey(frame, lineage="coupon"))
    assert "row 11" in warning and "add a column named 'seed'" in warning
    settled = hp.read_survey(frame.assign(seed=[1] * 12 + [0] * 90))
    assert recruiter_rows(settled) == recruiter_rows(hp.read_survey(twelve_seeds()))
    assert not warnings(settled)


def test_the_recruits_of_a_missing_ancestor_are_named():
    survey = hp.read_survey(case("lineage").query("coupon != '31'"))
    [warning] = warnings(survey)
    assert survey.seeds == 6
    assert "'311'" in warning and "'312'" in warning and "311" not in warning.summary


def test_seeds_without_a_code_go_by_their_id():
    frame = case("lineage").assign(id=range(1, 57))
    frame["id"] = frame.id.where(frame.id < 5, frame.id + 500)
    frame.loc[:3, "coupon"] = ""
    assert recruiter_rows(hp.read_survey(frame, lineage="coupon")) == BASE_LINKS


@pytest.mark.parametrize("n", [15, 56, 400])
def test_serial_numbers_are_not_taken_for_lineage(n):
    frame = pd.DataFrame({"coupon": range(1, n + 1), "degree": 5})
    with pytest.raises(hp.InputError, match="`lineage`"):
        hp.read_survey(frame)
    assert warnings(hp.read_survey(frame, lineage="coupon"))


def test_lineage_links_dyads():
    by_code, by_id = (hp.mixing(CASES / name, attributes="hiv", replicates=10) for name in ("lineage.csv", "base.csv"))
    assert by_code.table.query("method == 'naive'").r.item() == by_id.table.query("method == 'naive'").r.item()


@pytest.mark.parametrize("name", ["lineage", "none_999", "seeds_self"])
def test_sites_that_reuse_codes_are_linked_by_the_column_suggested(name):
    frame = pd.concat([case(name).assign(place=place) for place in ("A", "B")], ignore_index=True)
    with pytest.raises(hp.InputError) as error:
        hp.read_survey(frame)
    survey = hp.read_survey(frame, site=remedy(error.value, "--site"))
    assert recruiter_rows(survey) == BASE_LINKS + [row + 56 * (row >= 0) for row in BASE_LINKS]
    assert not warnings(survey)


def test_reused_coupons_suggest_the_site_and_not_editing(run):
    code, _, error = run("check", CASES / "sites_coupons_only.csv")
    assert code == 2 and "Leave it" not in error
    survey = hp.read_survey(CASES / "sites_coupons_only.csv", site=remedy(error, "--site"))
    assert survey.seeds == (case("sites_coupons_only").coupon == "").sum()


def test_seeds_who_name_themselves_get_a_note():
    assert noted(hp.read_survey(CASES / "seeds_self.csv"), "4 respondents named themselves")
    frame = with_coupons(case("base"))
    survey = hp.read_survey(frame.assign(coupon=frame.coupon.where(frame.coupon != "", frame.id)))
    assert recruiter_rows(survey) == BASE_LINKS
    assert not warnings(survey)


@pytest.mark.parametrize("mark", ["9999", "0000", "999.0", "888", "none", "XXX", "-99", "--", "No coupon", "không"])
def test_placeholders_for_no_coupon_or_recruiter(mark):
    for frame in (case("none_999").replace("999", mark), case("base").replace({"recruiter": {"": mark}})):
        survey = hp.read_survey(frame)
        assert recruiter_rows(survey) == BASE_LINKS
        assert not warnings(survey)


def test_an_unknown_placeholder_names_the_flag_that_works():
    frame = pd.DataFrame(
        {"coupon": ["Q", "a", "b", "c"], "coupon1": list("abcQ"), "coupon2": list("QQQd"), "degree": 5}
    )
    with pytest.raises(hp.InputError) as error:
        hp.read_survey(frame)
    assert recruiter_rows(hp.read_survey(frame, missing_values=remedy(error.value, "--missing-values"))) == [
        -1,
        0,
        1,
        2,
    ]


def test_a_real_999_stays_a_link_and_a_lost_99_stays_a_warning():
    assert recruiter_rows(hp.read_survey(small(["", "999"], id=["999", "5"]))) == [-1, 0]
    assert noted(hp.read_survey(small(["", "1", "99"])), "not in the file")


def test_a_narrowing_series_is_named_and_its_last_is_the_remedy(run):
    [warning] = warnings(hp.read_survey(CASES / "cascade_network.csv"))
    assert "'network_size', 'network_size_18plus', 'network_size_seen_30d'" in warning
    last = remedy(warning, "--degree")
    assert prevalence(run, "cascade_network.csv", "--degree", last) == pytest.approx(BASE_HIV, abs=5e-5)
    assert not noted(hp.read_survey(CASES / "cascade_network.csv", degree=last), "narrowing")


@pytest.mark.parametrize(
    "names", [("degree", "know_adults", "seen_month"), ("ns1", "ns2", "ns3"), ("q1_know", "q2_know18", "q3_seen30d")]
)
def test_a_series_under_other_names(names):
    frame = case("cascade_network").set_axis(["id", "recruiter", "hiv", "age", *names], axis=1)
    try:
        [message] = warnings(hp.read_survey(frame))
    except hp.InputError as error:
        message = error
    assert remedy(message, "--degree") == names[-1]


def test_kinds_of_contact_are_no_series():
    frame = case("degree_parts").assign(degree=case("base").degree)
    assert not warnings(hp.read_survey(frame.assign(network_hiv_positive=frame.know_men)))


def test_parts_of_a_network_are_summed_as_suggested(run):
    code, _, error = run("estimate", CASES / "degree_parts.csv", "hiv")
    assert code == 2
    assert prevalence(run, "degree_parts.csv", "--degree", remedy(error, "--degree")) == pytest.approx(
        BASE_HIV, abs=5e-5
    )


def test_a_missing_part_makes_the_sum_missing():
    frame = small(["", "1", "1"], men=[2, 99, 1.5], women=[3, 4, 2.5]).drop(columns="degree")
    survey = hp.read_survey(frame, degree="MEN+women", missing_values="99")
    np.testing.assert_array_equal(survey.table.degree, [5, np.nan, 4])
    assert "row 2" in noted(survey, "a part of the network size")[0]
    with pytest.raises(hp.InputError, match="negative"):
        hp.read_survey(frame.assign(men=[2, -1, 1]), degree="men + women")


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        ("seed", "1", "0"),
        ("IsSeed", "Yes", "No"),
        ("q2_seed", "1", "2"),
        ("seed", "x", ""),
        ("type", "Seed", "Recruit"),
    ],
)
def test_a_seed_column_that_disagrees_names_the_rows(name, yes, no):
    frame = case("seed_flag_disagrees")
    lost = frame.index[(frame.recruiter == "") & (frame.seed == "0")] + 1
    frame[name] = frame.pop("seed").map({"1": yes, "0": no})
    [warning] = warnings(hp.read_survey(frame))
    assert f"rows {', '.join(map(str, lost))}:" in warning and "row" not in warning.summary
    assert not warnings(hp.read_survey(frame.assign(recruiter=case("base").recruiter)))


def test_a_column_of_each_persons_seed_is_checked_too():
    frame = case("base").assign(seed=hp.read_survey(CASES / "base.csv").table.seed)
    assert not warnings(hp.read_survey(frame))
    frame.loc[20, "recruiter"] = ""
    assert "(row 21)" in warnings(hp.read_survey(frame))[0]


def test_a_network_below_the_known_ties_names_the_rows():
    [warning] = warnings(hp.read_survey(CASES / "degree_below_recruits.csv"))
    assert "rows 4, 17, 23, 26, 29" in warning and "rows" not in warning.summary


def test_one_forgotten_tie_is_only_a_note():
    frame = small([""] + [str(person) for person in range(1, 100)], degree=[5] * 50 + [1] + [5] * 49)
    [note] = noted(hp.read_survey(frame), "known ties")
    assert not note.warning


def test_an_empty_date_column_is_said_with_the_order_used(run):
    code, _, error = run("size", CASES / "dates_empty.csv", "--prior-median", 500, "--date", "date", "--verbose")
    assert code == 0
    assert "'date' is empty" in error and "used row order" in error


def test_ineligible_people_are_left_out_by_the_remedy(run, tmp_path):
    path = CASES / "ineligible.csv"
    condition = remedy(run("analyze", path, "--out", "first")[2], "--eligible")
    assert estimates(run, path, "age", "--eligible", condition).estimate[0] == pytest.approx(32.96, abs=0.005)
    code, _, error = run("analyze", path, "--out", "second", "--eligible", condition)
    assert code == 0 and "yet the estimates count them" not in error and "missing or zero" not in error
    table = pd.read_csv(next((tmp_path / "second").rglob("estimates.csv")))
    assert table.query("variable == 'age'").estimate.iloc[0] == pytest.approx(32.96, abs=0.005)
    assert condition in (tmp_path / "second" / "study.toml").read_text()


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        ("Consent given", "Y", "N"),
        ("q7_eligible", "1", "2"),
        ("eligibility", "Eligible", "Not eligible"),
        ("ineligible", "", "1"),
        ("consentement", "oui", "non"),
        ("informed_consent", "TRUE", "FALSE"),
    ],
)
def test_other_spellings_of_eligibility(name, yes, no):
    frame = case("ineligible")
    out = frame.eligible == "no"
    frame[name] = frame.pop("eligible").map({"yes": yes, "no": no})
    [warning] = warnings(hp.read_survey(frame))
    survey = hp.read_survey(frame, eligible=remedy(warning, "--eligible"))
    assert list(survey.table.excluded != "") == list(out)
    assert not warnings(survey)


def test_the_ineligible_keep_their_links_and_the_unknown_stay_until_told():
    frame = small(["", "1", "2", "3"], age=[30, 15, 20, None])
    survey = hp.read_survey(frame, eligible="age >= 18")
    assert list(survey.table.wave) == [0, 1, 2, 3]
    assert list(survey.table.excluded != "") == [False, True, False, False]
    stricter = hp.read_survey(frame, eligible=remedy(warnings(survey)[0], "--eligible"))
    assert list(stricter.table.excluded != "") == [False, True, False, True]
    with pytest.raises(hp.InputError, match="nobody meets"):
        hp.read_survey(frame, eligible="age > 90")


def test_consent_to_one_test_is_not_eligibility():
    answers = ["yes", "no"] * 28
    assert not warnings(hp.read_survey(case("base").assign(consent_blood=answers, prep_eligible=answers)))


DOUBTS = "narrowing|disagree|another tree|known ties|did not consent|themselves|placeholder|is empty|serial numbers"


@pytest.mark.parametrize(
    "name",
    ["curitiba.tab", "faux.csv", "fauxmadrona.csv", "fauxsycamore.csv", "fauxtime.csv", "nyjazz.csv", "nyjazz.rdsat"],
)
def test_clean_surveys_raise_no_doubt(name):
    assert not [note for note in hp.read_survey(reference(f"rds/{name}")).notes if re.search(DOUBTS, note)]


def test_the_demo_raises_no_doubt():
    survey = hp.read_survey(simulate_study(1)[0])
    assert not [note for note in survey.notes if re.search(DOUBTS, note)]


def test_the_toy_surveys_one_doubt_has_its_cause():
    frame = pd.read_csv(reference("rds/rdstools_toy.csv"))
    ties = (
        frame[["Coupon1", "Coupon2", "Coupon3"]].isin(set(frame.CouponR.dropna())).sum(axis=1) + frame.CouponR.notna()
    )
    [note] = [note for note in hp.read_survey(reference("rds/rdstools_toy.csv")).notes if re.search(DOUBTS, note)]
    assert note.startswith(f"{((frame.Degree > 0) & (frame.Degree < ties)).sum()} respondents report a network smaller")
