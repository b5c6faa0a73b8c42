"""Files from other programs give what the clean file gives, in every command."""

import gzip
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from pages import visible
from pandas.testing import assert_frame_equal
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.files import limits
from hiddenpop.files.read import read_table

RNG = np.random.default_rng(0)
PEOPLE = simulated(80).assign(partners=RNG.integers(0, 3, 80))
ROUNDS = PEOPLE.loc[PEOPLE.index.repeat(PEOPLE.partners), ["id"]]
ROUNDS = ROUNDS.assign(turn=ROUNDS.groupby("id").cumcount() + 1, acts=RNG.integers(1, 30, len(ROUNDS)))
ROUNDS["kind"] = RNG.choice(["casual", "steady"], len(ROUNDS))
WIDE = ROUNDS.pivot(index="id", columns="turn")
CLEAN = PEOPLE.join(WIDE.set_axis([f"{name}_{turn}" for name, turn in WIDE.columns], axis=1), on="id")


def results(source):
    survey = hp.read_survey(source)
    return [
        hp.estimate(survey, ["hiv", "city", "age", "score"]).table,
        hp.r0(survey, partners="partners", acts=["acts_1", "acts_2"], per_act=[0.05], replicates=20).table,
        hp.mixing(source, attributes=["hiv"], replicates=20).table,
        hp.egos(source, variables=["hiv"], partners="partners").table,
    ]


@cache
def clean_results():
    return results(CLEAN)


def coded(write):
    def save(path):
        frame = CLEAN.assign(hiv=CLEAN.hiv.map({"neg": 1, "pos": 2}), date=pd.to_datetime(CLEAN.date).dt.date)
        options = {"variable_value_labels": {"hiv": {1: "neg", 2: "pos"}}, "column_labels": {"hiv": "Test result"}}
        if write is pyreadstat.write_sav:
            frame, options["missing_ranges"] = frame.fillna({"acts_2": 99}), {"acts_2": [99]}
        write(frame, path, **options)

    return save


def odk(path):
    main = PEOPLE.rename(columns={name: f"part1-{name}" for name in ("hiv", "degree", "recruiter")})
    main.assign(KEY="uuid:" + PEOPLE.id).to_csv(path, index=False)
    repeat = ROUNDS[["acts", "kind"]].assign(PARENT_KEY="uuid:" + ROUNDS.id, KEY=range(len(ROUNDS)))
    repeat.to_csv(path.with_name(f"{path.stem}-partner.csv"), index=False)


def central(path):
    odk(inner := path.with_name("form.csv"))
    with zipfile.ZipFile(path, "w") as archive:
        for file in (inner, path.with_name("form-partner.csv")):
            archive.write(file, file.name)


def kobo(path):
    with pd.ExcelWriter(path) as book:
        main = PEOPLE.rename(columns={name: f"a/b/{name}" for name in ("hiv", "degree", "id")})
        main.assign(_id=PEOPLE.index + 700, _index=PEOPLE.index + 1).to_excel(book, sheet_name="form", index=False)
        repeat = ROUNDS[["acts", "kind"]].add_prefix("partner/").assign(_index=1, _parent_index=ROUNDS.index + 1)
        repeat.to_excel(book, sheet_name="partner", index=False)


def redcap(path):
    repeat = ROUNDS.rename(columns={"turn": "redcap_repeat_instance"}).assign(redcap_repeat_instrument="partner")
    pd.concat([PEOPLE, repeat[::-1]]).to_csv(path, index=False)


AS_TEXT = CLEAN.astype(dict.fromkeys(["id", "recruiter", "city", "date", "kind_1", "kind_2"], "string"))
AS_TEXT = AS_TEXT.astype({"hiv": "category", "acts_1": float, "acts_2": float})
FORMS = {
    "s.sav": coded(pyreadstat.write_sav),
    "s.dta": coded(pyreadstat.write_dta),
    "pandas.dta": lambda path: (
        CLEAN.fillna({"kind_1": "", "kind_2": ""})
        .astype({"hiv": "category"})
        .to_stata(path, write_index=False, version=118)
    ),
    "s.xpt": lambda path: pyreadstat.write_xport(CLEAN, path),
    "s.rds": lambda path: rdata.write_rds(path, AS_TEXT),
    "s.RData": lambda path: rdata.write_rda(
        path, {"n": 3, "codes": pd.DataFrame({"a": [1]}), "d": AS_TEXT}, compression="xz"
    ),
    "odk.csv": odk,
    "central.zip": central,
    "kobo.xlsx": kobo,
    "redcap.csv": redcap,
    "s.csv.gz": lambda path: CLEAN.to_csv(path, index=False),
    "european.csv": lambda path: CLEAN.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-8-sig"),
    "unicode.txt": lambda path: CLEAN.to_csv(path, index=False, sep="\t", encoding="utf-16", lineterminator="\r\n"),
    "title.xlsx": lambda path: CLEAN.to_excel(path, index=False, startrow=3, startcol=1),
}


@pytest.mark.parametrize("name", FORMS)
def test_gives_the_clean_result(tmp_path, name):
    FORMS[name](tmp_path / name)
    for found, expected in zip(results(tmp_path / name), clean_results(), strict=True):
        assert_frame_equal(found, expected)


def test_labels_reach_the_report_and_codes_still_work(tmp_path):
    FORMS["s.sav"](path := tmp_path / "s.sav")
    assert "Test result" in visible(
        hp.analyze(path, out=tmp_path, variables="hiv").files["team-report.html"].read_text("utf-8")
    )
    data = hp.read_survey(path, define={"infected": "hiv == 2"}).data
    assert list(data.infected == "yes") == list(CLEAN.hiv == "pos")
    assert set(hp.read_survey(path, missing_values="hiv=2").data.hiv.dropna()) == {"neg"}


def test_a_labelled_code_among_numbers_is_pointed_out(tmp_path):
    pyreadstat.write_dta(
        CLEAN.assign(age=[99, *CLEAN.age[1:]]), tmp_path / "s.dta", variable_value_labels={"age": {99: "Refused"}}
    )
    assert noted(hp.read_survey(tmp_path / "s.dta"), "99 = 'Refused'")


def test_rds_analysts_attributes_name_the_columns(tmp_path):
    from rdata.conversion import convert_python_to_r_data
    from rdata.unparser import unparse_file

    saved = convert_python_to_r_data(AS_TEXT.rename(columns={"id": "who", "recruiter": "by", "degree": "knows"}))
    tags = {"id": "who", "recruiter.id": "by", "network.size.variable": "knows"}
    from rdata.conversion.to_r import ConverterFromPythonToR

    converter = ConverterFromPythonToR()
    extra = converter.convert_to_r_attributes(tags)
    last = saved.object.attributes
    while last.value[1].value is not None:
        last = last.value[1]
    last.value = (last.value[0], extra)
    unparse_file(tmp_path / "s.rdsobj", saved)
    assert hp.read_survey(tmp_path / "s.rdsobj").columns == {
        "id": "who",
        "recruiter": "by",
        "degree": "knows",
        "date": "date",
    }


def test_a_file_saved_by_r_itself():
    table = read_table(rdata.TESTDATA_PATH / "test_dataframe.rda")
    assert (table["class"].cells(), table["value"].cells()) == (["a", "b", "b"], ["1", "2", "3"])


def test_redcap_events_must_be_chosen(tmp_path):
    events = [PEOPLE.assign(redcap_event_name="baseline"), PEOPLE[:9].assign(redcap_event_name="month_6")]
    pd.concat(events).to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(hp.InputError, match=r"REDCap events.*sheet"):
        hp.read_survey(tmp_path / "s.csv")
    assert hp.read_survey(tmp_path / "s.csv", sheet="baseline").n == 80


@pytest.mark.parametrize(("encoding", "city"), [("cp1251", "Санкт-Петербург и область"), ("cp874", "กรุงเทพมหานคร")])
def test_other_scripts_are_guessed_aloud(tmp_path, encoding, city):
    PEOPLE.assign(city=city).to_csv(tmp_path / "s.csv", index=False, encoding=encoding)
    survey = hp.read_survey(tmp_path / "s.csv")
    assert survey.data.city[0] == city and noted(survey, "guessed")


def test_a_small_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    (tmp_path / "s.rds").write_bytes(gzip.compress(bytes(20_000)))
    with pytest.raises(hp.InputError, match="unpacks to more"):
        read_table(tmp_path / "s.rds")


@pytest.mark.parametrize("name", ["s.sav", "s.dta", "s.rds", "central.zip", "kobo.xlsx"])
def test_a_cut_off_file_gets_a_clear_error(tmp_path, name):
    FORMS[name](path := tmp_path / name)
    whole = path.read_bytes()
    for share in (0.05, 0.5, 0.8):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(hp.InputError, match=name):
            hp.read_survey(path)


@given(
    st.lists(
        st.sampled_from(["1", "2", "0", "-1", "NA", "x", '"', " ", " ", "\n", "\n", ",", "9999999999"]), max_size=60
    )
)
def test_any_rdsat_text_reads_or_gets_a_clear_error(tmp_path_factory, pieces):
    (path := tmp_path_factory.mktemp("fuzz") / "s.txt").write_text("RDS\n1 1 " + "".join(pieces))
    try:
        assert hp.read_survey(path).n == 1
    except hp.InputError as error:
        assert str(error)


def test_the_impact_model_reads_a_survey_result_saved_by_a_european_spreadsheet(tmp_path):
    from hiddenpop.models.impact.workbook.loading import load_province
    from hiddenpop.models.impact.workbook.survey_targets import with_survey

    table, found = clean_results()[0], []
    for options in ({}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}):
        table.to_csv(tmp_path / "e.csv", index=False, **options)
        found.append(with_survey(load_province("hai-phong"), tmp_path / "e.csv", "msm", 2009, "hiv").observations)
    assert_frame_equal(*found)


def test_codes_survive_an_export_and_an_unlabelled_one_is_named(tmp_path):
    frame = CLEAN.assign(tested=[9, *[1, 0] * 39, 1])
    pyreadstat.write_sav(frame, tmp_path / "s.sav", variable_value_labels={"tested": {1: "Yes", 0: "No"}})
    survey = hp.read_survey(tmp_path / "s.sav")
    assert noted(survey, "no label") and list(survey.data.tested[:3]) == ["9", "Yes", "No"]
    hp.export(survey, tmp_path / "s.dta", replicates=0)
    assert list(pd.read_stata(tmp_path / "s.dta", convert_categoricals=False).tested) == list(frame.tested)


def test_headers_written_as_words_still_reach_the_agent_model(tmp_path):
    from hiddenpop.models.agents.tables import BUILT_IN, load_tables

    surveys = pd.read_csv(BUILT_IN / "surveys.csv", dtype=str)
    surveys.rename(columns=lambda name: name.replace("_", " ").title()).to_csv(tmp_path / "s.csv", index=False)
    assert_frame_equal(load_tables(surveys=tmp_path / "s.csv").surveys, load_tables().surveys)
