"""Select-multiple questions and codebooks, against RDS-II worked by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hiddenpop as hp
from hiddenpop.report.documents.workbook import workbook_bytes

CASES = Path(__file__).parents[1] / "cases" / "surveys"
BASE = pd.read_csv(CASES / "multi.csv", dtype=str)
LISTS = BASE.drugs.str.split()
CODES = {"heroin": "1", "meth": "2", "cocaine": "3"}
HAS = {drug: LISTS.map(lambda own, drug=drug: drug in own) for drug in CODES}
RIGHT = {drug: np.average(has, weights=1 / BASE.degree.astype(float)) for drug, has in HAS.items()}
CODED = BASE.assign(
    drugs=LISTS.map(lambda own: " ".join(CODES[drug] for drug in own)), hiv=BASE.hiv.map({"positive": 1, "negative": 2})
)


def shares(source, name="drugs", **options):
    table = hp.estimate(hp.read_survey(source, **options), name, interval="none").table
    return dict(zip(table.level, table.estimate, strict=True))


def test_cases():
    assert shares(CASES / "multi.csv")["heroin"] == pytest.approx(0.5265, abs=5e-5)
    assert shares(CASES / "multi_comma.csv")["1"] == pytest.approx(0.5421, abs=5e-5)


@pytest.mark.parametrize("mark", [" ", ",", "; ", "|"])
def test_marks(mark):
    assert shares(BASE.assign(drugs=LISTS.str.join(mark))) == pytest.approx(RIGHT)


@pytest.mark.parametrize("parent", [True, False])
@pytest.mark.parametrize("name", ["drugs/{}", "drugs.{}", "drugs___{}", "drugs (choice={})"])
def test_tick_columns(name, parent):
    frame = BASE.assign(**{name.format(drug): has * 1 for drug, has in HAS.items()})
    assert shares(frame if parent else frame.drop(columns="drugs")) == pytest.approx(RIGHT)


def test_empty_boxes_and_their_remedy():
    frame = BASE.drop(columns="drugs").assign(**{f"drugs___{d}": HAS[d] * 1 for d in ("heroin", "meth")})
    assert "drugs=nothing ticked" in str(hp.estimate(hp.read_survey(frame), "drugs", interval="none").notes)
    asked = HAS["heroin"] | HAS["meth"]
    right = np.average(HAS["heroin"][asked], weights=1 / BASE.degree[asked].astype(float))
    assert shares(frame, missing_values=["drugs=nothing ticked"])["heroin"] == pytest.approx(right)


@pytest.mark.parametrize(
    "answers",
    [
        ["Port city", "Other towns", "Capital"],
        ["very good", "good", "bad", "very bad"],
        ["North", "East", "South", "North East", "South East"],
        ["Yes, always", "Yes, sometimes", "No"],
        ["1,5", "2", "2,5", "1", "0,5"],
        ["1,2", "2,2", "3,7", "1"],
    ],
)
def test_ordinary_answers_are_left_alone(answers):
    survey = hp.read_survey(BASE.assign(drugs=np.resize(answers, len(BASE))))
    assert "select-multiple" not in str([survey.notes, hp.estimate(survey, "drugs", interval="none").notes])


@pytest.mark.parametrize("options", [{}, {"estimator": "rds1", "interval": "salganik", "replicates": 50}])
def test_an_option_is_estimated_as_its_own_yes_or_no(options):
    survey = hp.read_survey(BASE.assign(heroin=HAS["heroin"].map({True: "yes", False: "no"})))
    for method, value in ((hp.estimate, "estimate"), (hp.compare, "difference")):
        table = method(survey, ["drugs", "heroin"], by="hiv", **options).table
        option, alone = (table[table.level == level][[value, "lower", "upper"]] for level in ("heroin", "yes"))
        np.testing.assert_allclose(option, alone)
    with pytest.raises(hp.InputError, match="define="):
        hp.estimate(survey, "hiv", by="drugs")


def test_options_are_merged_by_recode():
    right = np.average(HAS["meth"] | HAS["cocaine"], weights=1 / BASE.degree.astype(float))
    found = shares(BASE, recode={"drugs": {"meth": "stimulant", "cocaine": "stimulant"}})
    assert found == pytest.approx({"heroin": RIGHT["heroin"], "stimulant": right})


BOOKS = {
    "plain": "variable,label,values,type\nhiv,Result,1=Positive; 2=Negative,\n"
    "drugs,Drugs used,1=heroin; 2=meth; 3=cocaine,multiple\n",
    "long": "variable,type,code,value_label\nhiv,,1,Positive\n,,2,Negative\n"
    "drugs,multiple,1,heroin\n,,2,meth\n,,3,cocaine\n",
    "redcap": 'Variable / Field Name,Field Type,Field Label,"Choices, Calculations, OR Slider Labels"\n'
    'hiv,radio,Result,"1, Positive | 2, Negative"\ndrugs,checkbox,Drugs,"1, heroin | 2, meth | 3, cocaine"\n',
}


@pytest.mark.parametrize("form", [*BOOKS, "xlsform"])
def test_codebooks(form, tmp_path):
    book, frame = tmp_path / "book", CODED
    if form == "xlsform":
        survey = pd.DataFrame({"type": ["select_one r", "select_multiple d"], "name": ["hiv", "drugs"]})
        rows = [("r", 1, "Positive"), ("r", 2, "Negative"), *(("d", code, drug) for drug, code in CODES.items())]
        choices = pd.DataFrame(rows, columns=["list_name", "name", "label::English (en)"])
        book.write_bytes(workbook_bytes({"survey": survey, "choices": choices}))
    else:
        book.write_text(BOOKS[form])
    if form == "redcap":
        frame = CODED.drop(columns="drugs").assign(**{f"drugs___{CODES[d]}": has * 1 for d, has in HAS.items()})
    assert shares(frame, codebook=book) == pytest.approx(RIGHT)
    positive = shares(BASE, "hiv")["positive"]
    assert shares(frame, "hiv", codebook=book)["Positive"] == pytest.approx(positive)
    assert shares(frame, "x", codebook=book, define={"x": "hiv == 1"})["yes"] == pytest.approx(positive)


def test_report_suppresses_options_and_pins_the_codebook(tmp_path):
    drugs = CODED.drugs + np.where(CODED.index < 2, " 4", " 5")
    CODED.assign(drugs=drugs).to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "b.csv").write_text(BOOKS["plain"].replace("3=cocaine", "3=cocaine; 4=ketamine; 5=alcohol"))
    first = hp.analyze(tmp_path / "s.csv", out=tmp_path / "out", codebook=tmp_path / "b.csv", by="hiv")
    page = first.files["team-report.html"].read_text()
    assert "Drugs used" in page
    assert "52.6%" in page or "52.7%" in page
    page = first.files["report.html"].read_text()
    assert "ketamine" not in page
    nearly_all = first.table.query("level == 'alcohol'").estimate.iloc[0]
    assert f"{nearly_all:.1%}" not in page
    assert 'codebook = "../b.csv"' in first.files["study.toml"].read_text()
