"""What the gate passes of the simulated round, and of answers in people's own words."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from surveys import ROOT

import hiddenpop
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.report.disclosure.gate import pass_results, pass_survey
from hiddenpop.report.disclosure.passed import Part, Shown
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.published.files import published_files
from hiddenpop.study.prevalence import prevalence as prevalence_of
from hiddenpop.survey.survey import respondents

ROUND = pd.read_csv(ROOT / "tests/cases/rounds/round_2025.csv", dtype=str, na_values=["88", "99", "999"])
CAN_THO = ROUND[ROUND.city == "Can Tho"].iloc[:, [*range(36), -6, -5, -4]].reset_index(drop=True)
CITIES = {"site": "city", "site_sizes": {"Can Tho": 4000, "Da Nang": 9000, "Hanoi": 30000}}
QUICK = {"interval": "design-effect", "estimator": "rds2"}
CASCADE = {"positive": "hiv_result == 1", "aware": "q403_self_status == 1", "treated": "q404_on_art == 1"}
PHRASE = "sings at the Lotus bar"


def read(table, **options):
    return hiddenpop.read_survey(table, degree="q203_seen30d", meanings={"hiv_positive": "hiv_result == 1"}, **options)


def passed(survey, result, **show):
    return pass_results({"": result}, [*survey.notes, *result.notes], Presentation("", **show), respondents(survey))


def hiv_prevalence(survey, by=None):
    resampler = Resampler(draw_sample(survey, EstimationOptions.from_arguments(QUICK)))
    return prevalence_of(resampler, respondents(survey).meanings.known["hiv_positive"], by, None)


def page(survey, result, **show):
    return published_files(passed(survey, result, **show), Cover())["report.html"].decode()


def estimates(report, part, key="", tags=None):
    measure = next(each for each in report.of(part) if each.key == key and (tags is None or each.tags == tags))
    return {row.subgroup or row.site: row.estimate for row in measure.rows}


def first(count, of=300):
    return np.where(np.arange(of) < count, "yes", "no")


@pytest.fixture(scope="module")
def can_tho():
    return read(CAN_THO)


def test_diagnostics_pass_no_curve_and_no_matrix(can_tho):
    result = hiddenpop.diagnose(can_tho, "hiv_result")
    assert len(result.details["convergence"]) and passed(can_tho, result).measures == ()
    assert "<img" not in page(can_tho, result)


def test_prevalence_passes_with_no_count_but_a_rounded_denominator(can_tho):
    estimate = estimates(passed(can_tho, hiv_prevalence(can_tho)), Part.PREVALENCE)[""]
    assert (estimate.value, estimate.respondents) == (0.19, 300)
    assert all(round(number, 2) == number for number in dataclasses.astuple(estimate)[1:])


@pytest.mark.parametrize(("enrolled", "asked"), [(295, 295), (300, 299), (27, 27), (56, 56)])
def test_those_asked_the_next_question_do_not_give_away_the_last(enrolled, asked):
    survey = read(CAN_THO[:enrolled].assign(sex=first(asked, enrolled), paid=np.resize(["yes", "no"], enrolled)))
    result = hiddenpop.estimate(survey, "paid", among="sex == 'yes'", **QUICK)
    rows = [row for measure in passed(survey, result).measures for row in measure.rows]
    assert {(row.estimate.respondents, row.estimate.shown is Shown.VALUE) for row in rows} == {(None, enrolled > 50)}


@pytest.mark.parametrize(("conditional", "printed"), [("yes", None), ("", 300)])
def test_a_codebook_tells_of_a_follow_up_that_hardly_anyone_skipped(tmp_path, conditional, printed):
    (tmp_path / "book.csv").write_text(f"variable,label,conditional\npaid,Was it paid?,{conditional}\n")
    survey = read(CAN_THO[:296].assign(paid=[*np.resize(["yes", "no"], 295), ""]), codebook=tmp_path / "book.csv")
    report = passed(survey, hiddenpop.estimate(survey, "paid", **QUICK))
    assert {row.estimate.respondents for measure in report.measures for row in measure.rows} == {printed}


def test_notes_on_a_hidden_variable_do_not_pass():
    survey = read(CAN_THO.assign(overdose=["yes", "yes", *[None] * 298]))
    result = hiddenpop.estimate(survey, "overdose", **QUICK)
    assert any("298" in note.summary for note in result.notes)
    assert "298" not in page(survey, result) and "same answer" not in page(survey, result)
    assert not any(caution.subjects for caution in passed(survey, result).cautions)


def test_small_cities_have_no_cascade_and_an_empty_one_looks_the_same():
    survey = read(ROUND.assign(hiv_result=ROUND.hiv_result.where(ROUND.city != "Da Nang", "2")), **CITIES)
    report = passed(survey, hiddenpop.cascade(survey, **CASCADE, **QUICK))
    aware = estimates(report, Part.CASCADE, "aware")
    assert [site for site in aware if site] == ["Can Tho", "Da Nang", "Hanoi"]
    assert aware["Da Nang"] == aware["Hanoi"] and aware["Hanoi"].shown is Shown.WITHHELD
    prevalence = estimates(report, Part.PREVALENCE)
    assert [site for site, estimate in prevalence.items() if estimate.shown is not Shown.VALUE] == ["Da Nang"]


@pytest.fixture(scope="module")
def wordy():
    """So many share the phrase that no rule on small cells would hide it."""
    words = np.where(np.arange(300) % 10 < 3, [f"own words {number}" for number in range(300)], PHRASE)
    return read(CAN_THO.assign(q106_other=words), define={"singer": f"q106_other == '{PHRASE}'"})


@pytest.mark.parametrize(
    "run",
    [
        lambda survey: hiddenpop.estimate(survey, "q106_other", **QUICK),
        lambda survey: hiddenpop.estimate(survey, "singer", **QUICK),
        lambda survey: hiddenpop.estimate(survey, "q405_prep", by="singer", **QUICK),
        lambda survey: hiddenpop.estimate(survey, "q405_prep", by="q106_other", interval="none"),
        lambda survey: hiddenpop.estimate(survey, "q405_prep", among=f"q106_other == '{PHRASE}'", **QUICK),
        lambda survey: hiddenpop.regress(survey, "q101_age ~ singer + q405_prep"),
        lambda survey: hiddenpop.regress(survey, "q101_age ~ q405_prep", among=f"q106_other != '{PHRASE}'"),
    ],
    ids=["variable", "define", "by a definition", "by", "among", "formula", "among in a regression"],
)
def test_free_text_never_appears_even_when_named(wordy, run):
    text = page(wordy, run(wordy))
    assert not any(words in text for words in ("Lotus", "own words 1", "singer"))


def test_a_regression_of_ordinary_columns_passes(wordy):
    report = passed(wordy, hiddenpop.regress(wordy, "q405_prep == 1 ~ q101_age + q302_anal6m"))
    assert len(report.of(Part.REGRESSION)) == 2


def test_a_rare_answer_that_leads_to_a_question_is_not_quoted():
    job = np.array(["driver"] * 100 + [PHRASE] + ["student"] * 199)
    survey = read(CAN_THO.assign(job=job, insured=np.where(job == "student", None, np.resize(["yes", "no"], 300))))
    result = hiddenpop.estimate(survey, "insured", **QUICK)
    assert "Lotus" not in page(survey, result) and passed(survey, result).measures


def test_nothing_is_broken_down_by_wave():
    survey = read(CAN_THO.assign(wave=np.arange(300) // 100, district=np.arange(300) // 100))
    for by, groups in (("wave", 0), ("district", 3)):
        report = passed(survey, hiddenpop.estimate(survey, "q304_sold_sex", by=by, **QUICK))
        assert len({row.subgroup for measure in report.measures for row in measure.rows if row.by}) == groups


def test_a_mean_cannot_stand_in_for_a_rare_share():
    survey = read(CAN_THO.assign(clean=(np.arange(300) > 1) * 1))
    assert not passed(survey, hiddenpop.estimate(survey, "clean", numeric=["clean"], **QUICK)).measures


def test_labels_stay_text(can_tho):
    label = "<script>alert(1)</script> {0} {{7*7}}"
    result = hiddenpop.estimate(can_tho, "q102_educ", **QUICK)
    text = page(can_tho, result, names={"q102_educ": label}, labels={"q102_educ": {"3": label}})
    assert "<script" not in text and text.count("&lt;script&gt;alert(1)&lt;/script&gt; {0} {{7*7}}") >= 2


@pytest.mark.parametrize(("cases", "min_cell", "shown"), [(4, 0, False), (40, 5, True), (40, 41, False)])
def test_min_cell_can_only_be_stricter(cases, min_cell, shown):
    survey = read(CAN_THO.assign(q203_seen30d="5", jailed=first(cases)))
    report = passed(survey, hiddenpop.estimate(survey, "jailed", **QUICK), min_cell=min_cell)
    assert (estimates(report, Part.QUESTION)[""].shown is Shown.VALUE) == shown


@pytest.mark.parametrize(
    ("recent", "shown"), [(0, Shown.UNDER), (4, Shown.UNDER), (12, Shown.VALUE), (58, Shown.WITHHELD)]
)
def test_incidence_tells_no_small_number_of_recent_infections(recent, shown):
    positive = CAN_THO.hiv_result == "1"
    survey = read(
        CAN_THO.assign(q203_seen30d="5", recency=np.where(positive & (positive.cumsum() <= recent), "1", "2"))
    )
    result = hiddenpop.incidence(survey, positive="hiv_result == 1", recent="recency == 1", mdri=130, frr=0, **QUICK)
    estimate = estimates(passed(survey, result), Part.INCIDENCE)[""]
    assert estimate.shown is shown
    if shown is Shown.UNDER:
        assert estimate.upper >= 5 / 240 * 365.25 / 130  # five recent, over the person-years without HIV


def test_a_site_or_subgroup_whose_name_begins_with_its_column_keeps_its_name_and_its_figures():
    def prevalence(word):
        table = ROUND.assign(city=f"{word} " + ROUND.city, zone=np.resize([f"{word} 1", "zone 2"], len(ROUND)))
        sizes = {f"{word} {city}": size for city, size in CITIES["site_sizes"].items()}
        survey = read(table, site="city", site_sizes=sizes)
        (measure,) = passed(survey, hiv_prevalence(survey, "zone")).of(Part.PREVALENCE)
        return measure.rows

    rows = prevalence("city")
    assert {row.site for row in rows} == {"", "city Can Tho", "city Da Nang", "city Hanoi"}
    assert {row.subgroup for row in rows} == {"", "city 1", "zone 2"}
    assert [row.estimate for row in rows] == [row.estimate for row in prevalence("town")]


def test_a_subgroup_with_the_name_of_a_site_is_not_given_its_column_twice():
    survey = read(ROUND.assign(born=np.resize(["Hanoi", "Hue"], len(ROUND))), **CITIES)
    report = passed(survey, hiddenpop.estimate(survey, "q304_sold_sex", by="born", **QUICK))
    assert {row.subgroup for measure in report.measures for row in measure.rows} == {"", "Hanoi", "Hue"}


@pytest.mark.parametrize(
    "run",
    [
        lambda survey: hiddenpop.regress(survey, "q405_prep ~ seed"),
        lambda survey: hiddenpop.regress(survey, "wave ~ q405_prep"),
        lambda survey: hiddenpop.age_bias(survey, "seed", age="q101_age", older=25),
        lambda survey: hiddenpop.sensitivity(survey, "seed", level="A17", **QUICK),
    ],
    ids=["predictor", "outcome", "age bias", "sensitivity"],
)
def test_no_further_analysis_is_by_seed_or_wave(run):
    survey = read(CAN_THO.assign(wave=np.arange(300) // 20, seed=np.resize(["A17", "B22"], 300)))
    assert not passed(survey, run(survey)).measures


def test_those_left_out_for_want_of_a_network_size_are_not_counted_in_their_site():
    table = ROUND.assign(q203_seen30d=ROUND.q203_seen30d.where((ROUND.city != "Can Tho") | (ROUND.index % 2 == 0)))
    survey = read(table, **CITIES)
    result = hiddenpop.estimate(survey, "q304_sold_sex", missing_degree="drop", **QUICK)
    analysed = table.q203_seen30d.astype(float) > 0
    design = pass_survey(Analysis(survey, analysed.sum(), {"estimates": result}, ()), Presentation("")).design
    assert design.sites == pytest.approx(analysed.groupby(table.city).sum().to_dict(), abs=5)


def test_a_month_is_no_subgroup():
    days = pd.to_datetime(CAN_THO.int_date, dayfirst=True)
    table = CAN_THO.assign(period=np.where(days > days.median(), "late", "early"))
    survey = read(table, date="int_date", define={"soon": f"int_date < '{days.median():%Y-%m-%d}'"})
    for by, groups in (("period", 0), ("soon", 0), ("q405_prep", 2)):
        report = passed(survey, hiddenpop.estimate(survey, "q304_sold_sex", by=by, **QUICK))
        assert len({row.subgroup for measure in report.measures for row in measure.rows if row.by}) == groups


def test_a_coefficient_that_rests_on_two_people_is_not_printed():
    survey = read(CAN_THO.assign(overdoses=np.r_[1, 3, np.zeros(298)]))
    report = passed(
        survey, hiddenpop.regress(survey, "q101_age ~ overdoses + q405_prep", numeric=["overdoses"], candidates=[])
    )
    assert [measure.level.partition(":")[0] for measure in report.of(Part.REGRESSION)] == ["q405_prep"]


@pytest.mark.parametrize(("holders", "shown"), [(60, Shown.VALUE), (298, Shown.WITHHELD), (3, Shown.WITHHELD)])
def test_a_multiplier_does_not_give_back_a_hidden_share(holders, shown):
    survey = read(CAN_THO.assign(keyring=first(holders)))
    (measure,) = passed(survey, hiddenpop.size(survey, multiplier={"keyring": 900})).of(Part.SIZE)
    assert measure.rows[0].estimate.shown is shown


def test_a_stray_entry_in_the_column_of_sites_is_not_named():
    table = ROUND.assign(city=ROUND.city.mask(ROUND.index == ROUND.index[ROUND.coupon_in.isna()][0], PHRASE))
    survey = hiddenpop.read_survey(table[["city", "q304_sold_sex"]], design="simple", site="city")
    result = hiddenpop.estimate(survey, "q304_sold_sex", by="city")
    report = pass_survey(Analysis(survey, survey.n, {"estimates": result}, ()), Presentation(""))
    assert "Lotus" not in repr(report) and "Hanoi" in repr(report)


def test_the_width_of_an_interval_does_not_tell_the_dominant_persons_answer():
    weights, found = np.r_[25, np.resize([0.5, 1.5], 199)], []
    for yes in (np.arange(200) <= 36, (np.arange(200) > 0) & (np.arange(200) <= 61)):  # they weigh alike
        survey = hiddenpop.read_survey(pd.DataFrame({"w": weights, "jailed": np.where(yes, "yes", "no")}), weight="w")
        result = hiddenpop.estimate(survey, "jailed", interval="linearised")
        found.append((result.table.upper.iloc[-1], estimates(passed(survey, result), Part.QUESTION)[""]))
    assert found[0][0] > found[1][0] + 0.03 and found[0][1].upper == pytest.approx(found[1][1].upper, abs=0.0101)


def test_a_subgroups_mean_or_rate_ratio_is_no_small_count():
    table = pd.DataFrame(
        {"city": np.repeat(["Hue", "Vinh"], 80), "overdoses": np.r_[np.arange(80) % 4, 1, 1, np.zeros(78)]}
    )
    survey = hiddenpop.read_survey(table, design="simple")
    means = estimates(
        passed(survey, hiddenpop.estimate(survey, "overdoses", by="city", numeric=["overdoses"])), Part.QUESTION, "mean"
    )
    assert [mean.shown for mean in means.values()] == [Shown.VALUE, Shown.WITHHELD]
    assert not passed(
        survey, hiddenpop.regress(survey, "overdoses ~ city", family="poisson", numeric=["overdoses"])
    ).measures
