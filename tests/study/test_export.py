"""What is written for other programs reads back, here and there."""

from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from surveys import simulated

import hiddenpop as hp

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
    cells = {
        cell.text
        for table in docx.Document(outputs.files["tables.docx"]).tables
        for row in table.rows
        for cell in row.cells
    }
    assert f"{outputs.table.estimate[1]:.1%}" in cells and "suppressed" in cells and "Secretville" not in str(cells)
    assert outputs.files["figure-01.png"].read_bytes().startswith(b"\x89PNG")
    assert not any(b"Secretville" in file.read_bytes() for file in tmp_path.glob("*.svg"))
