"""The workbench's Python side, without a browser."""

import json
import re
import tomllib
from pathlib import Path

import pytest
import tomli_w
from surveys import ROOT, simulated

import hiddenpop
from hiddenpop.messages import SLOT, Message, setting
from hiddenpop.study.settings import Study
from hiddenpop.workbench import layout
from hiddenpop.workbench.desk import Desk
from hiddenpop.workbench.placing import hint, place
from hiddenpop.workbench.study_file import read_study, study_content

SOURCE = Path(hiddenpop.__file__).parent
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
# What the page never runs, or runs only in a way that cannot give these messages.


def test_a_setting_is_named_by_its_field_and_a_fix_is_a_button():
    everything = (*layout.SURVEY, *layout.IMPACT)
    assert [
        words for field in everything if re.search(f"{FLAG.pattern}|{SLOT}", words := hint(field, everything))
    ] == []
    placed = place(Message(f"Say {setting('missing_values', ['age=99', 'hiv=9'])}."), {}, layout.SURVEY, "")
    label = layout.BY_NAME["survey.missing_values"].label
    assert (placed["field"], placed["words"]) == ("survey.missing_values", f"Say “{label}”: age=99,hiv=9.")
    assert [fix["text"] for fix in placed["fixes"]] == ["age=99,hiv=9"]


def test_a_study_file_comes_back_whole(tmp_path):
    written = tomllib.loads((SOURCE / "study" / "demo" / "study.toml").read_text("utf-8"))
    written["survey"] |= {"file": "C:\\data\\survey.csv", "recode": {"a": {"1:2": "x;y"}}, "missing_values": ["a, b"]}
    written["size"] = {"lists": "/private/lists.csv", "other": {"Hue:map": [9, 6, 14]}}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(written), "utf-8")
    form, wanted = read_study(tmp_path / "study.toml")
    assert wanted == {"survey": "survey.csv", "mixing.file": "dyads.csv", "size.lists": "lists.csv"}
    assert form["cascade.positive"] == ["hiv == 'positive'"]
    written["survey"]["file"], written["size"]["lists"], written["report"]["also"] = "survey.csv", "lists.csv", ["docx"]
    assert Study(**study_content(form, wanted.get, simulated=False)) == Study(**written)


def test_a_path_in_a_study_file_is_asked_for_and_never_opened(tmp_path):
    simulated().to_csv(tmp_path / "s.csv", index=False)
    desk = Desk()
    state = desk.load_study(tomli_w.dumps({"survey": {"file": str(tmp_path / "s.csv")}}).encode())
    assert state["wanted"] == {"survey": "s.csv"}
    assert [own["words"] for own in desk.analyze(desk.form)["problems"]] == ["Choose s.csv first."]


def test_a_bad_study_file_loses_nothing():
    desk = Desk()
    desk.save({"report.title": ["Mine"]})
    assert desk.load_study(b"[survey]\nfil = 1")["problems"][0]["field"] == "study"
    assert desk.state()["form"] == {"report.title": ["Mine"]}


def test_a_codebook_capture_lists_and_crossed_subgroups():
    desk = Desk()
    desk.upload("survey", "s.csv", simulated().to_csv(index=False).encode())
    desk.upload("survey.codebook", "s.csv", b"variable,label\nhiv,Test result\n")
    desk.upload(
        "size.lists",
        "lists.csv",
        b"a,b,c,freq\n1,0,0,300\n0,1,0,280\n0,0,1,250\n1,1,0,60\n1,0,1,50\n0,1,1,45\n1,1,1,12",
    )
    form = {
        "survey.codebook": ["s.csv"],
        "size.lists": ["lists.csv"],
        "estimates.variables": ["hiv"],
        "estimates.by": ["city", "age"],
        "estimates.bins": [json.dumps([["age", "25"]])],
    }
    assert {own["name"]: own["title"] for own in desk.check(form)["columns"]}["hiv"] == "Test result"
    assert desk.analyze(form)["problems"] == []
    assert (
        b"city / age" in desk.outputs["survey"]["estimates.csv"] and b"log-linear" in desk.outputs["survey"]["size.csv"]
    )


@pytest.mark.parametrize(
    ("entered", "at_fault"),
    [
        ({"clean.age": "city"}, "clean.age"),
        ({"clean.min_age": "25"}, "clean.age"),
        ({"clean.exclude": "town == 'Hue'"}, "clean.exclude"),
        ({"estimates.by": "id"}, "estimates.by"),
        ({"estimates.bins": "agee=25"}, "estimates.bins"),
        ({"estimates.rake": "age=<25:0.4, 25+:0.9"}, "estimates.rake"),
        ({"survey.degree": "city"}, "survey.degree"),
        ({"r0.partners": "city", "r0.acts": "age"}, "r0.partners"),
        ({"regress.outcome": "hiv"}, "regress.predictors"),
        ({"size.capture": "10, 10, 0"}, "size.capture"),
    ],
)
def test_a_problem_goes_beside_its_field(entered, at_fault):
    desk, form = Desk(), {"survey.id": ["id"], "estimates.variables": ["hiv", "city"]}
    desk.upload("survey", "s.csv", simulated().to_csv(index=False).encode())
    assert {
        own["field"] for own in desk.analyze(form | {name: [text] for name, text in entered.items()})["problems"]
    } == {at_fault}


def test_codes_declared_for_a_new_question_do_not_stop_an_earlier_round():
    desk, frame = Desk(), simulated(80)
    desk.upload("survey", "s.csv", frame.assign(new=[1, 2, 2, 88] * 20).to_csv(index=False).encode())
    desk.upload("round.1", "s.csv", simulated(90).rename(columns={"hiv": "status"}).to_csv(index=False).encode())
    earlier = {"slot": "round.1", "year": "2022", "keys": {"rename": {"status": "hiv"}}, "typed": {}}
    form = {"estimates.variables": ["hiv"], "survey.missing_values": ["new=88"], "trend.variables": ["hiv"]}
    reply = desk.analyze(form | {"trend.year": ["2025"], "trend.earlier": [json.dumps([earlier])]})
    assert json.loads(json.dumps(reply))["problems"] == []
    assert tomllib.loads(desk.outputs["survey"]["study.toml"].decode())["trend"]["earlier"][0]["file"] == "my-s.csv"


def test_a_number_that_may_be_in_thousands_is_not_guessed():
    field = layout.BY_NAME["incidence.time_cutoff"]
    assert [field.value([typed]) for typed in ("730,5", "0,125", "1095")] == [730.5, 0.125, 1095]
    with pytest.raises(hiddenpop.InputError, match=r"1095 or 1\.095"):
        field.value(["1,095"])


def test_an_unfinished_row_is_called_so():
    with pytest.raises(hiddenpop.InputError, match="A row is unfinished"):
        layout.BY_NAME["estimates.bins"].value([json.dumps([["age", ""]])])


def test_a_button_answers_who_has_hiv():
    desk, form = Desk(), {"estimates.variables": ["age", "hiv"]}
    desk.upload("survey", "s.csv", (ROOT / "tests/cases/meanings/known_not_retested.csv").read_bytes())
    (fix,) = desk.analyze(form)["notes"][0]["fixes"]
    assert desk.analyze(form | {fix["field"]: [fix["text"]]})["notes"] == []
    assert "38% (" in desk.outputs["survey"]["report.html"].decode()
