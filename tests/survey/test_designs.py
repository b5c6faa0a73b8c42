"""Venue, cluster and plain surveys: R's values, the methods on each, and what is refused."""

import re
import subprocess
import textwrap

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.proportion import proportion_confint
from surveys import reference

import hiddenpop as hp
from hiddenpop.survey.survey import respondents

VENUE = {"psu": "visit", "strata": "stratum", "attendance": "outings"}
BANDS = {"once a month": "1", "twice a month": "2", "once a week": "4", "twice a week": "8", "most days": "20"}
MEANINGS = {
    "hiv_positive": "hiv == 'positive'",
    "knows_positive": "self_status == 'positive'",
    "on_art": "on_art == 'yes'",
}
CLUSTERS = {
    "apiclus1": {"psu": "dnum", "weight": "pw"},
    "apiclus2": {"psu": "dnum", "weight": "pw"},
    "apistrat": {"psu": "dnum", "weight": "pw", "strata": "stype"},
    "nhanes": {"psu": "SDMVPSU", "weight": "WTMEC2YR", "strata": "SDMVSTRA"},
}


def in_r(folder, dataset):
    table = pd.read_csv(reference(f"{folder}/reference.csv"))
    table = table[(table.dataset == dataset) & table.settings.str.contains("no fpc")]

    def value(method, statistic, ending=""):
        rows = table[(table.method == method) & (table.statistic == statistic) & table.settings.str.endswith(ending)]
        return pytest.approx(rows.value.iloc[0], abs=rows.tolerance.iloc[0])

    return value


@pytest.fixture(scope="module")
def city():
    return pd.read_csv(reference("venues/venue_sample.csv")), pd.read_csv(reference("venues/venue_visits.csv"))


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    folder = hp.practice(tmp_path_factory.mktemp("venues"), design="venues")
    return pd.read_csv(folder / "survey.csv"), pd.read_csv(folder / "visits.csv")


def at_venues(people, visits, **options):
    options = {"attendance": "how_often", "recode": {"how_often": BANDS}, "meanings": MEANINGS} | options
    return hp.read_survey(people, visits=visits, psu="visit", strata="kind", **options)


def test_the_venue_survey_gives_rs_values(city):
    r, (people, visits) = in_r("venues", "venue_sample"), city
    survey = hp.read_survey(people, visits=visits, **VENUE, define={"young": "age < 25"})
    row = hp.estimate(survey, "hiv", interval="linearised").table.iloc[1]
    assert [row.estimate, row.se, row.design_effect] == [r("svymean", name) for name in ("mean", "se", "deff_replace")]
    assert [row.lower, row.upper] == [r("svyciprop", "lower95"), r("svyciprop", "upper95")]
    default = hp.estimate(survey, "hiv").table.iloc[1]
    assert default.se == r("svymean", "se")
    assert default.upper - default.lower > row.upper - row.lower
    row = hp.estimate(survey, "on_art", among="hiv == 1").table.iloc[1]
    assert [row.estimate, row.se] == [r("svyratio", "ratio"), r("svyratio", "se")]
    row = hp.compare(survey, "hiv", by="young", reference="no", interval="linearised").table.iloc[1]
    assert [row.difference, row.se] == [r("svycontrast", "difference"), r("svycontrast", "se")]
    quartiles = hp.estimate(survey, "age", quantiles=[0.25, 0.5, 0.75]).table.estimate[1:].tolist()
    assert quartiles == [r("svyquantile", name) for name in ("q25", "q50", "q75")]
    row = hp.estimate(survey, "hiv", rake={"young": {"yes": 0.3, "no": 0.7}}).table.iloc[1]
    assert [row.estimate, row.se] == [r("postStratify", "mean"), r("postStratify", "se")]
    size = hp.size(survey, interval="linearised").table.iloc[0]
    assert (size.method, size.estimate) == ("venues", 5078)
    assert size.upper == round(5078.361511 * np.exp(2.001717 * 850.2806582 / 5078.361511))


def test_a_stratum_with_one_visit_is_compared_with_zero(city):
    people, visits = (table.assign(stratum=table.stratum.mask(table.visit == 1, "third")) for table in city)
    survey = hp.read_survey(people, visits=visits, **VENUE)
    assert hp.estimate(survey, "hiv").table.se[1] == in_r("venues", "venue_sample")("svymean", "se", "adjust")
    assert [note.kind for note in survey.notes if note.warning] == ["lone-cluster"]


@pytest.mark.parametrize("name", CLUSTERS)
def test_cluster_samples_give_rs_values(name):
    r = in_r("methods", f"tls_{name}")
    survey = hp.read_survey(reference(f"methods/tls_{name}.csv"), **CLUSTERS[name])
    row = hp.estimate(survey, "y", interval="linearised").table.iloc[1]
    assert [row.estimate, row.se, row.design_effect] == [
        r("svymean", each, "=y") for each in ("mean", "se", "deff_replace")
    ]
    assert [row.lower, row.upper] == [r("svyciprop", each, "xlogit") for each in ("lower95", "upper95")]
    by = "race" if name == "nhanes" else "stype"
    for row in hp.estimate(survey, "y", by=by, interval="linearised").table.query("level == '1'").itertuples():
        wanted = [r("svyby", each, f"={row.group}") for each in ("mean", "se", "logit_lower95", "logit_upper95")]
        assert [row.estimate, row.se, row.lower, row.upper] == wanted
    for family, theirs in (("logistic", "binomial"), ("prevalence-ratio", "poisson")) if by == "stype" else ():
        fit = hp.regress(survey, "y ~ ell + meals + stype", family=family).table.iloc[1]
        assert [np.log(fit.adjusted), fit.adjusted_p] == [
            r("svyglm", each, theirs) for each in ("coef:meals", "p:meals")
        ]


def test_the_jackknife_is_that_of_leaving_each_visit_out(city):
    people, visits = city
    hiv = 1 * (people.visit % 3 == 0)  # so clustered that Kish's size does not bind
    weight = people.counted / people.interviewed / people.chance / people.outings
    share = np.average(hiv, weights=weight)
    without = [
        np.average(
            hiv, weights=weight * (people.visit != row.visit) * np.where(people.stratum == row.stratum, 30 / 29, 1)
        )
        for row in visits.itertuples()
    ]
    size = share * (1 - share) / (29 / 30 * ((np.array(without) - share) ** 2).sum()) * (1.959964 / 2.001717) ** 2
    row = hp.estimate(hp.read_survey(people.assign(hiv=hiv), visits=visits, **VENUE), "hiv").table.iloc[1]
    assert [row.lower, row.upper] == pytest.approx(proportion_confint(share * size, size, method="wilson"), rel=1e-5)


def test_a_plain_sample_has_wilsons_limits_and_is_never_called_representative(practice, tmp_path):
    people = practice[0]
    row = hp.estimate(hp.read_survey(people, design="simple"), "hiv").table.iloc[1]
    assert [row.lower, row.upper] == pytest.approx(proportion_confint(row.n, len(people), method="wilson"))
    people[["hiv", "age"]].to_csv(tmp_path / "plain.csv", index=False)
    files = hp.analyze(tmp_path / "plain.csv", design="simple", out=tmp_path / "out").files
    for name in ("report.html", "team-report.html"):
        text = re.sub("<(style|svg).*?</(style|svg)>", "", files[name].read_text("utf-8"), flags=re.DOTALL)
        assert "who took part" in text
        assert not re.search(
            "(?i)representative|whole population|recruit|seed[s,]|RDS", text.replace("cords", "").replace("words", "")
        )


def test_the_order_of_rows_changes_nothing(practice):
    people, visits = practice
    tables = [
        hp.estimate(at_venues(*pair), ["hiv", "age"], interval="bootstrap", replicates=200).table
        for pair in ((people, visits), (people[::-1], visits[::-1]))
    ]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("visit", "other", r"no such visit.*row 1 "),
        ("interviewed", 999, r"more were interviewed than counted \(row 1 "),
        ("chance", 3, r"at most 1 \(row 1 "),
        ("visit", "V02", r"a visit is repeated"),
    ],
)
def test_a_faulty_log_is_refused_by_row(practice, column, value, cause):
    people, visits = practice
    visits = visits.copy()
    visits.loc[0, column] = value
    with pytest.raises(hp.InputError, match=cause):
        at_venues(people, visits)


def test_weights_may_be_zero_but_not_negative_or_missing(practice):
    people = practice[0].assign(w=2.0)
    people.loc[4, "w"] = 0
    assert "row 5" in next(note for note in hp.read_survey(people, weight="w").notes if note.kind == "zero-weight")
    for value, cause in ((-1, "cannot be negative"), (None, "no weight")):
        people.loc[4, "w"] = value
        with pytest.raises(hp.InputError, match=rf"{cause} \(row 5"):
            hp.read_survey(people, weight="w")


def test_attendance_in_words_is_asked_for_and_bands_of_numbers_are_read(practice):
    people, visits = practice
    with pytest.raises(hp.InputError, match=r'recode=\{"how_often"'):
        at_venues(people, visits, recode=None)
    bands = people.how_often.map(dict(zip(BANDS, ["1", "2-3", "4-6", "7-12", "13 or more"], strict=True)))
    numbers = people.how_often.map(dict(zip(BANDS, [1, 6**0.5, 24**0.5, 84**0.5, 19.5], strict=True)))
    banded, exact = (
        hp.weights(at_venues(people.assign(how_often=each), visits, recode=None)).table.weight
        for each in (bands, numbers)
    )
    assert banded.tolist() == pytest.approx(exact.tolist())
    assert [note.kind for note in at_venues(people, visits, attendance=None).notes if note.warning] == ["no-attendance"]


@pytest.mark.parametrize(
    "call",
    [
        lambda survey: hp.diagnose(survey, "hiv"),
        lambda survey: hp.sensitivity(survey, "hiv"),
        lambda survey: hp.estimate(survey, "hiv", estimator="rds1"),
        lambda survey: hp.estimate(survey, "hiv", interval="tree"),
        lambda survey: hp.estimate(survey, "hiv", visibility=True),
        lambda survey: hp.size(survey, prior_median=9000),
        lambda survey: hp.mixing(survey, attributes=["hiv"]),
        lambda survey: hp.export(survey, "links.graphml"),
    ],
)
def test_what_needs_recruitment_says_so(practice, call):
    with pytest.raises(hp.InputError, match="needs recruitment"):
        call(at_venues(*practice))


def test_a_mapping_joins_the_venue_survey_in_the_consensus(practice):
    table = hp.size(at_venues(*practice), mapping=[9000], at_several_spots=0.3, spots_each=3, at_no_spot=0.2).table
    assert table.method.tolist() == ["venues", "mapping-all", "consensus"]
    assert table.estimate[1] == 9000 * 0.8 / 0.8
    assert table.lower[0] < 9000 < table.upper[0]  # the simulated city's


@pytest.fixture(scope="module")
def mixed(practice):
    recruited = hp.demo_data()[
        [
            "id",
            "coupon",
            "coupon_1",
            "coupon_2",
            "coupon_3",
            "coupon_4",
            "network_size",
            "hiv",
            "age",
            "self_status",
            "on_art",
        ]
    ]
    return pd.concat([recruited.assign(site="North"), practice[0].assign(site="South")], ignore_index=True), recruited


def test_sites_of_different_designs_keep_their_own_figures_and_pool(practice, mixed):
    both, recruited = mixed
    survey = at_venues(both, practice[1], site="site", site_sizes={"North": 30000, "South": 10000})
    limits = ["estimate", "se", "lower", "upper"]
    rows = hp.estimate(survey, "hiv", estimator="rds2").table.query("level == 'positive'").set_index("group")
    for site, alone in (("North", hp.read_survey(recruited)), ("South", at_venues(*practice))):
        own = hp.estimate(alone, "hiv").table.iloc[1]
        assert rows.loc[site, limits].tolist() == pytest.approx(own[limits].tolist(), rel=0.02)
        assert rows.interval[site] == own.interval
    assert rows.estimate[""] == pytest.approx(0.75 * rows.estimate.North + 0.25 * rows.estimate.South)
    assert rows.se[""] == pytest.approx(np.hypot(0.75 * rows.se.North, 0.25 * rows.se.South), rel=0.03)
    difference = hp.compare(survey, "hiv", by="site", estimator="rds2").table.iloc[1]
    assert difference.se == pytest.approx(np.hypot(rows.se.North, rows.se.South), rel=0.01)
    assert hp.diagnose(survey, "hiv").table.site.unique().tolist() == ["North"]
    assert hp.regress(survey, "hiv ~ age").table.adjusted_lower[0] > 1


def test_a_mixed_study_is_reported_and_repeats(practice, mixed, tmp_path):
    mixed[0].to_csv(tmp_path / "both.csv", index=False)
    practice[1].to_csv(tmp_path / "visits.csv", index=False)
    options = {"visits": tmp_path / "visits.csv", "psu": "visit", "strata": "kind", "attendance": "how_often"}
    options |= {"recode": {"how_often": BANDS}, "site": "site", "site_sizes": {"North": 30000, "South": 10000}}
    first = hp.analyze(tmp_path / "both.csv", out=tmp_path / "a", variables=["hiv", "venue"], by="venue", **options)
    page = first.files["report.html"].read_text("utf-8")
    assert "time-location sampling" in page and "respondent-driven sampling" in page
    assert not re.search(r"Bar \d|Street \d|2025-02|\bstreet\b", page)
    pd.testing.assert_frame_equal(hp.analyze(first.files["study.toml"], out=tmp_path / "b").table, first.table)


def test_a_trend_across_designs_carries_a_caution(practice):
    rounds = [hp.read_survey(hp.demo_data(), meanings=MEANINGS), at_venues(*practice)]
    result = hp.trend(rounds, ["hiv", "cascade.aware"], years=[2021, 2025], estimator="rds2")
    assert result.table.estimator.unique().tolist() == ["rds2", "design"]
    assert "designs-differ" in [note.kind for note in result.notes if note.warning]


def test_the_bootstrap_of_clusters_agrees_with_linearisation(practice):
    survey = at_venues(*practice)
    errors = [hp.estimate(survey, "age", interval=method).table.se[0] for method in ("bootstrap", "linearised")]
    assert errors[0] == pytest.approx(errors[1], rel=0.1)


@pytest.mark.parametrize("suffix", [".csv", ".dta"])
def test_an_export_opened_in_r_gives_the_linearised_interval(city, tmp_path, rscript, suffix):
    survey = hp.read_survey(city[0], visits=city[1], **VENUE)
    recipe = next(note for note in hp.export(survey, tmp_path / f"out{suffix}").notes if note.startswith("In R"))
    *opening, last = textwrap.dedent(recipe.partition("\n")[2]).splitlines()
    script = "\n".join([*opening, f"p <- {last}", "cat('\\n', format(c(p, confint(p)), digits = 12))"])
    printed = subprocess.run([rscript, "-"], input=script, capture_output=True, text=True, check=True).stdout
    row = hp.estimate(survey, "hiv", interval="linearised").table.iloc[1]
    assert list(map(float, printed.split()[-3:])) == pytest.approx([row.estimate, row.lower, row.upper])


@pytest.fixture(scope="module")
def villages():
    rng = np.random.default_rng(5)
    village = np.repeat(np.arange(30), 30)
    risk = rng.beta(2, 2, 30)[village]
    antibody = rng.random(900) < risk
    columns = {"antibody": antibody, "rna": antibody & (rng.random(900) < risk), "x": rng.random(900) < 0.5}
    return pd.DataFrame(columns).astype(int).assign(village=village, w=1.0, place=np.minimum(village, 2).astype(str))


def test_a_category_in_one_cluster_has_no_interval(villages):
    result = hp.regress(hp.read_survey(villages, psu="village"), "antibody ~ C(place) + x")
    limits = result.table.set_index("variable").adjusted_lower
    assert limits["place"].isna().all()
    assert limits["x"].notna().any()
    assert any(note.warning and note.kind == "few-clusters" for note in result.notes)


def test_a_zero_weight_leaves_someone_out_of_a_regression(villages):
    zeroed = hp.read_survey(villages.assign(w=1.0 * (villages.index > 0)), psu="village", weight="w")
    dropped = hp.read_survey(villages[1:], psu="village", weight="w")
    pd.testing.assert_frame_equal(*(hp.regress(each, "antibody ~ x").table for each in (zeroed, dropped)))


def test_the_bootstrap_gives_lone_clusters_their_variance(villages):
    survey = hp.read_survey(villages.assign(area=villages.village.clip(upper=25)), psu="village", strata="area")
    drawn, formula = (
        hp.estimate(survey, "antibody", interval=name).table.se[0] for name in ("bootstrap", "linearised")
    )
    assert drawn == pytest.approx(formula, rel=0.15)


def test_current_infection_has_the_error_of_a_direct_estimate(villages):
    survey = hp.read_survey(villages, psu="village")
    table = hp.infection(survey, "hepatitis", positive="antibody == 1", confirmed="rna == 1").table
    assert table[table.basis == "prevalence"].se.iloc[-1] == pytest.approx(hp.estimate(survey, "rna").table.se[0])


def test_a_column_that_repeats_the_venues_names_is_kept_out(villages):
    names = np.array([f"Bar {letter}" + "x" * number for number in range(3) for letter in "ABCDEFGHIJ"])
    rng = np.random.default_rng(1)
    told = {"usual": rng.choice(names[:4], 900), "hour": rng.choice(["20:00", "21:00"], 900)}
    survey = hp.read_survey(villages.assign(venue=names[villages.village], **told), psu="village")
    assert {"venue", "usual", "hour"} <= set(respondents(survey).roles.of_places)
    assert "x" not in respondents(survey).roles.of_places


def test_ids_written_as_floats_match_within_a_site():
    table = pd.DataFrame({"id": ["1", "2", "3"], "recruiter": ["", "1.0", "1.0"], "degree": 5, "city": "Hanoi"})
    assert hp.read_survey(table, site="city").seeds == 1
