import re

import pandas as pd
import pytest
from pages import visible
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.study.demo.survey import simulate_study


@pytest.fixture
def survey(tmp_path):
    frame = simulated(120)
    frame.assign(income=["lots", *frame.age[1:]], row=range(120)).to_csv(tmp_path / "survey.csv", index=False)
    return tmp_path / "survey.csv"


def test_the_study_file_repeats_the_run_byte_for_byte(tmp_path, survey):
    options = {"by": "city", "bins": {"age": [30]}, "quantiles": [0.5], "random_seed": 7, "population_size": 900}
    first = hp.analyze(survey, out=tmp_path / "a", **options)
    second = hp.analyze(first.files["study.toml"], out=tmp_path / "b")
    assert list(first.files) == [
        "report.html",
        *(f"publish/{name}" for name in ("report.html", "summary.html", "figures.csv")),
        "team-report.html",
        "results.xlsx",
        "estimates.csv",
        "study.toml",
    ]
    for name, path in first.files.items():
        assert path.read_bytes() == second.files[name].read_bytes(), name
    assert noted(second, "'income' was not analysed")


def test_the_outputs_agree_with_estimate(tmp_path, survey):
    files = hp.analyze(survey, out=tmp_path / "a", variables="hiv").files
    expected = hp.estimate(hp.read_survey(survey), "hiv").table.drop(columns=["group", "by"])
    for table in (
        pd.read_csv(files["estimates.csv"]),
        pd.read_excel(files["results.xlsx"], "estimates", engine="openpyxl"),
    ):
        pd.testing.assert_frame_equal(table.drop(columns=["group", "by"]), expected)


def test_a_changed_survey_is_noticed(tmp_path, survey):
    study = hp.analyze(survey, out=tmp_path / "a", variables="hiv").files["study.toml"]
    survey.write_text(survey.read_text().replace("pos", "neg", 1))
    assert noted(hp.analyze(study, out=tmp_path / "b"), "has changed")


def test_inputs_are_never_overwritten(tmp_path, survey):
    study = tmp_path / "study.toml"
    study.write_text(text := '# mine\n[survey]\nfile = "survey.csv"\n[estimates]\nvariables = ["hiv"]\n')
    assert "study-resolved.toml" in hp.analyze(study, out=tmp_path).files
    assert study.read_text() == text
    survey.replace(tmp_path / "estimates.csv")
    with pytest.raises(hp.InputError, match="is an input"):
        hp.analyze(tmp_path / "estimates.csv", out=tmp_path, variables="hiv")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[survey]\nfile = "survey.csv"\n[estimates]\nreplicate = 5', "Did you mean 'replicates'"),
        ('[survey]\nfile = "survey.csv"\n[report]\nmin_cell = "few"', "report.min_cell cannot be 'few'"),
        ('format = 2\n[survey]\nfile = "survey.csv"', "newer hiddenpop"),
        ("[survey]", "survey.file is required"),
        ("[survey", "not valid TOML"),
    ],
)
def test_a_bad_study_file(tmp_path, text, words):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(hp.InputError, match=words):
        hp.analyze(tmp_path / "study.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_demo_is_labelled_and_finds_its_own_truth(tmp_path):
    outputs = hp.demo(out=tmp_path)
    row = outputs.table.query("level == 'positive' and group == ''").iloc[0]
    assert row.lower < (simulate_study(1)[2].hiv == "positive").mean() < row.upper
    assert "Simulated data" in outputs.files["team-report.html"].read_text()


def test_the_demo_spares_a_real_survey(tmp_path, survey):
    with pytest.raises(hp.InputError, match="not from the demo"):
        hp.demo(out=tmp_path)


def test_an_edited_study_file_is_kept(tmp_path, survey):
    study = hp.analyze(survey, out=tmp_path / "a", variables="hiv").files["study.toml"]
    assert len(hp.analyze(survey, out=tmp_path / "a", variables="age").files) == 8
    study.write_text(text := study.read_text().replace("min_cell = 5", "min_cell = 10"))
    files = hp.analyze(survey, out=tmp_path / "a", variables="hiv").files
    assert [path.read_text() for name, path in files.items() if "edited" in name] == [text]


def test_the_demo_shows_every_method_and_repeats_exactly(tmp_path):
    first = hp.demo(out=tmp_path / "a").files
    page = first["team-report.html"].read_text()
    for title in (
        "Cleaning",
        "Does cleaning matter?",
        "The treatment cascade",
        "HIV incidence",
        "Regression of",
        "Partners and acts",
        "(R0)",
        "Mixing",
        "sexual networks",
    ):
        assert re.search(f"<h2[^>]*>[^<]*{re.escape(title)}", page), title
    assert not re.search(r"SIM\d|IP\d|C\d{4}", visible(page))
    for name, path in hp.analyze(first["study.toml"], out=tmp_path / "b").files.items():
        assert name == "study.toml" or path.read_bytes() == first[name].read_bytes()


def test_a_study_of_dyads_needs_no_survey(tmp_path):
    simulate_study(1)[1].to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "s.toml").write_text(
        '[mixing]\nfile = "d.csv"\ncluster = "index_id"\npair = ["index_hiv", "partner_hiv"]'
    )
    outputs = hp.analyze(tmp_path / "s.toml", out=tmp_path / "out")
    expected = hp.mixing(tmp_path / "d.csv", cluster="index_id", pair=["index_hiv", "partner_hiv"]).table
    assert f"{expected.r[0]:.2f}".lstrip("-") in visible(outputs.files["team-report.html"].read_text())


def test_a_rule_that_names_a_person_stays_out_of_the_report(tmp_path, survey):
    (tmp_path / "s.toml").write_text(
        '[survey]\nfile = "survey.csv"\n[clean]\nexclude = "id == \'P77\'"\n[estimates]\nvariables = "hiv"'
    )
    files = hp.analyze(tmp_path / "s.toml", out=tmp_path / "out").files
    assert "Own rule 1" in files["team-report.html"].read_text()
    assert "P77" not in visible(files["report.html"].read_text())


def test_files_left_from_an_earlier_run_are_pointed_out(tmp_path, survey):
    left = ["figure-03.png", "size.csv", "tables.docx", "team-figure-01.svg"]
    for name in (*left, "estimates.csv", "figure-mine.png"):
        (tmp_path / name).write_text("earlier")
    outputs = hp.analyze(survey, out=tmp_path, variables="hiv")
    (note,) = noted(outputs, "did not write")
    assert note.warning and f": {', '.join(left)}." in note
    assert all((tmp_path / name).read_text() == "earlier" for name in left)
    assert "did not write" not in outputs.files["team-report.html"].read_text()


def test_a_column_that_nobody_in_the_denominator_answered_is_listed(tmp_path):
    frame = simulated(120)[["id", "recruiter", "degree", "hiv", "city"]]
    frame.assign(prep=frame.city.where(frame.hiv == "neg")).to_csv(tmp_path / "survey.csv", index=False)
    first = hp.analyze(tmp_path / "survey.csv", out=tmp_path / "a", among="hiv == 'pos'")
    assert noted(first, "empty in the denominator: 'prep'")
    assert hp.analyze(first.files["study.toml"], out=tmp_path / "b").notes == first.notes
