"""What is written for other programs reads back. test_export_in_r.py opens it in R."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from surveys import simulated

import hiddenpop as hp
from hiddenpop.answers.multiple.choices import read_choices
from hiddenpop.files.formats.other_programs import legal_names
from hiddenpop.survey.survey import respondents

FRAME = simulated(120)
SURVEY = hp.read_survey(FRAME)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".dta", ".sav", ".rds", ".rdsat"])
def test_an_export_reads_back_to_the_same_estimates(tmp_path, suffix):
    hp.export(SURVEY, tmp_path / f"s{suffix}", replicates=20)
    found, expected = (
        hp.estimate(s, ["hiv", "age", "score"]).table for s in (hp.read_survey(tmp_path / f"s{suffix}"), SURVEY)
    )
    assert_frame_equal(found, expected)
    with pytest.raises(hp.InputError, match="already exists"):
        hp.export(SURVEY, tmp_path / f"s{suffix}")


def test_replicate_weights_in_stata_give_the_tree_bootstraps_error(tmp_path):
    hp.export(SURVEY, tmp_path / "s.dta", population_size=900)
    data = pd.read_stata(tmp_path / "s.dta")
    expected = hp.estimate(SURVEY, "hiv", population_size=900, interval="tree", replicates=200).table.iloc[1]
    shares = [np.average(data.hiv == "pos", weights=data[name]) for name in data.filter(regex="rds_(weight|rep)")]
    assert (shares[0], np.std(shares[1:], ddof=1), data.rds_weight.sum()) == pytest.approx(
        (expected.estimate, expected.se, 900)
    )


@settings(max_examples=15)
@given(
    st.lists(st.text("abÀế=+'\",;<&0", min_size=1, max_size=8).map("x{}".format), min_size=4, max_size=4),
    st.sampled_from([".csv", ".xlsx", ".dta", ".sav", ".rds"]),
)
def test_any_text_and_codes_survive(tmp_path_factory, texts, suffix):
    survey = hp.read_survey(FRAME[:4].assign(note=texts, code=["007", "12345678901234567890", None, "1"]))
    hp.export(survey, path := tmp_path_factory.mktemp("out") / f"s{suffix}", replicates=0)
    assert_frame_equal(hp.read_survey(path).data[["note", "code"]], survey.data[["note", "code"]])


def test_stata_and_spss_get_whole_recipes_with_the_names_in_the_file(run, tmp_path):
    FRAME.rename(columns={"hiv": "HIV result"}).to_csv("s.csv", index=False)
    folder = tmp_path.as_posix()
    assert (
        f'    use "{folder}/\\$1.dta", clear\n'
        "    svyset [pweight=rds_weight], bsrweight(rds_rep1-rds_rep20) vce(bootstrap)\n"
        "    svy: tabulate HIV_result, se\n"
    ) in run("export", "s.csv", "--out", "$1.dta", "--replicates", 20)[2]
    assert (
        f"    GET FILE='{folder}/l''a.sav'.\n    WEIGHT BY rds_weight.\n    FREQUENCIES VARIABLES=HIV_result.\n"
    ) in run("export", "s.csv", "--out", "l'a.sav", "--replicates", 0)[2]


@given(st.lists(st.text("aAé_ ?1ก", min_size=1, max_size=40) | st.sampled_from(["if", "w", "W", "w!"]), unique=True))
def test_legal_names_are_distinct_and_never_take_a_protected_one(names):
    legal = legal_names(names, protected=re.compile("w"))
    assert len({name.lower() for name in legal}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z]\w{0,31}", name, re.ASCII) and name != "if" for name in legal)
    assert [name.lower() == "w" for name in legal] == [name == "w" for name in names]


def test_a_workbook_holds_real_dates(tmp_path):
    hp.export(hp.read_survey(FRAME.assign(seen="25/12/2023", at="2024-03-04 16:30")), tmp_path / "s.xlsx", replicates=0)
    first = {name.value: cell for name, cell, *_ in openpyxl.load_workbook(tmp_path / "s.xlsx").active.columns}
    assert (first["seen"].value, first["seen"].number_format) == (datetime(2023, 12, 25), "yyyy-mm-dd")
    assert first["at"].value == datetime(2024, 3, 4, 16, 30)


@pytest.mark.parametrize(
    ("cells", "flag", "remedy"),
    [
        (["01/02/2020", "03/04/2020", "03/04/2020"], "date_order", {"date_order": "dmy"}),
        (["01/02/2020", "25/04/2020", "forgot"], "missing_values", {"missing_values": ["forgot"]}),
    ],
)
def test_doubtful_dates_stay_text_until_the_remedy_is_followed(tmp_path, cells, flag, remedy):
    frame = FRAME.assign(last_test=cells * 40, version="1.2.10", dose=40000)
    doubted = hp.export(hp.read_survey(frame), tmp_path / "a.csv", replicates=0)
    assert list(doubted.table.last_test) == list(frame.last_test)
    assert any(note.warning and "last_test" in note and flag in note for note in doubted.notes)
    table = hp.export(hp.read_survey(frame, **remedy), tmp_path / "b.csv", replicates=0).table
    assert (table.last_test[0], table.version[0], table.dose[0]) == (pd.Timestamp("2020-02-01"), "1.2.10", 40000)


def test_each_option_of_a_select_multiple_question_gets_a_column(tmp_path):
    people = respondents(hp.read_survey(Path(__file__).parents[1] / "cases" / "surveys" / "multi.csv"))
    cells = replace(people.cells, multiples={"drugs": read_choices(people.cells, people.cells["drugs"])})
    hp.export(hp.Survey(replace(people, cells=cells), ()), tmp_path / "s.dta", replicates=0)
    data = pd.read_stata(tmp_path / "s.dta")
    assert list(data.drugs_heroin == 1) == list(data.drugs.str.contains("heroin"))
    assert round(100 * np.average(data.drugs_heroin, weights=data.rds_weight), 2) == 52.65


def test_graphml_holds_the_links(run, tmp_path):
    FRAME.assign(city="<b>&\x01").to_csv("s.csv", index=False)
    assert run("export", "s.csv", "--out", "s.graphml")[0] == 0
    root = ElementTree.parse(tmp_path / "s.graphml")
    ids = {node.get("id"): node[0].text for node in root.iterfind(".//{*}node")}
    links = {ids[edge.get("target")]: ids[edge.get("source")] for edge in root.iterfind(".//{*}edge")}
    assert links == dict(FRAME[["id", "recruiter"]][6:].to_numpy())


def test_word_tables_and_figures_withhold_what_the_report_does(tmp_path):
    FRAME.assign(city=["Secretville", *FRAME.city[1:]]).to_csv(tmp_path / "s.csv", index=False)
    outputs = hp.analyze(tmp_path / "s.csv", out=tmp_path, variables=["hiv", "city"], also=["docx", "svg", "png"])

    def cells(name):
        tables = docx.Document(outputs.files[name]).tables
        return {cell.text for table in tables for row in table.rows for cell in row.cells}

    assert {f"{outputs.table.estimate[1]:.1%}", "Secretville"} <= cells("team-tables.docx")
    assert "Secretville" not in str(cells("tables.docx"))
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in tmp_path.glob("*.png"))
    assert {"team-figure-01.png", "team-figure-01.svg"} <= set(outputs.files)
    assert not any(b"Secretville" in file.read_bytes() for file in tmp_path.glob("figure-*.svg"))
