"""A file as people save it gives the clean file's result, or a message that names the cause."""

import csv
import io
import unicodedata
import zipfile

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.answers.values.dates import dates
from hiddenpop.answers.values.numbers import numbers
from hiddenpop.files import limits
from hiddenpop.files.read import read_table

FRAME = simulated(60)
CSV = FRAME.to_csv(index=False)


def results(source, **options):
    return hp.estimate(hp.read_survey(source, **options), ["hiv", "city", "age", "score"], replicates=50).table


def saved(tmp_path, content):
    (tmp_path / "s.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / "s.csv"


def cp1258(text):
    for whole, parts in (("ế", "ê\u0301"), ("ộ", "ô\u0323")):
        text = text.replace(whole, parts)
    return text.encode("cp1258")


FORMS = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "cp1258": cp1258(CSV),
    "decomposed": unicodedata.normalize("NFD", CSV),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "sep line": "sep=|\n" + FRAME.to_csv(index=False, sep="|"),
    "title": "Survey 2024, round 2\n\n" + CSV,
    "footer": CSV + "\nTotal,,900,,,,,\nSource: field office\n",
    "empty rows and columns": "".join(f",{line},,\n,,,\n" for line in CSV.splitlines()),
    "spaces": FRAME.replace("", "NA").to_csv(index=False, sep=" ", quoting=csv.QUOTE_NONNUMERIC).replace('" ', '"   '),
    "R row names": FRAME.replace("", "NA").to_csv(sep=" ", index_label=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_gives_the_clean_result(tmp_path, form):
    pd.testing.assert_frame_equal(results(saved(tmp_path, FORMS[form])), results(FRAME))


def test_guesses_and_omissions_are_announced(tmp_path):
    for form, words in (("cp1258", "guessed: cp1258"), ("footer", "rows 63, 64"), ("title", "title row")):
        assert noted(hp.read_survey(saved(tmp_path, FORMS[form])), words)


def test_the_survey_sheet_is_found_among_others(tmp_path):
    with pd.ExcelWriter(tmp_path / "s.xlsx") as book:
        pd.DataFrame({"variable": ["hiv"], "meaning": ["status"]}).to_excel(book, sheet_name="Codes")
        FRAME.assign(date=pd.to_datetime(FRAME.date)).to_excel(book, sheet_name="Data", startrow=2, index=False)
    pd.testing.assert_frame_equal(results(tmp_path / "s.xlsx"), results(FRAME))
    assert hp.read_survey(tmp_path / "s.xlsx").table.row[0] == 4
    with pytest.raises(hp.InputError, match="Did you mean 'Data'"):
        hp.read_survey(tmp_path / "s.xlsx", sheet="dta")


def test_rdsat(tmp_path):
    text = "rds\n3 2 -1 sex\n1 5 -1 a b 0\n2,-1,a,-1,-1,1\n3\t7\tb\t-1\t-1\t-1 \n"
    survey = hp.read_survey(saved(tmp_path, text))
    assert (list(survey.table.recruiter), list(survey.data.sex.fillna(""))) == (["", "1", "1"], ["0", "1", ""])
    with pytest.raises(hp.InputError, match=r"announces 3 respondents, but 4(.|\n)*row 6: expected 6 fields"):
        hp.read_survey(saved(tmp_path, text + "4 5\n"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no data"),
        ("id,recruiter,degree\n", "no data"),
        ("id,id,degree\n1,2,3\n", "more than one column called 'id'"),
        ("id,recruiter,degree\n1,,3\n2,1,3,x\n3,1,3\n", "row 3: more cells"),
        ('id,recruiter,degree\n1,,3\n2,"1,3\n3,1,3\n', "row 3: a quotation mark"),
        ("id recruiter degree\n1 NA 3\n2 3\n3 1 3\n", "row 3: 2 cells"),
        ("id;recruiter;degree\n1;;1.200\n2;1;30\n", "decimal"),
        ("id,recruiter,degree\nế,,3\nộ,ế,3\n".encode() + b"\xe9,,1", "row 4: a damaged character"),
        (b"PK\x03\x04 broken", "cannot be opened as a workbook"),
        (b"%PDF\x00\x01\x02" * 9, "not a text table"),
    ],
)
def test_bad_files_get_a_clear_error(tmp_path, content, words):
    with pytest.raises(hp.InputError, match=words):
        hp.read_survey(saved(tmp_path, content))


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CELLS"])
def test_limits_of_shape(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(hp.InputError, match=f"more than 5 {limit.lower()}"):
        read_table(saved(tmp_path, CSV))


def test_limits_of_size(tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(hp.InputError, match="larger than 250 MB"):
        read_table(tmp_path / "large.csv")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", '<dimension ref="A1:XFD1048576"/>')
    with pytest.raises(hp.InputError, match="more than 5,000 columns"):
        read_table(saved(tmp_path, packed.getvalue()))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10)
    with pytest.raises(hp.InputError, match="unpacks to more"):
        read_table(saved(tmp_path, packed.getvalue()))


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1 234", "1.234", "−2e3"], [1234, 1.234, -2000]),
    ],
)
def test_numbers(texts, expected):
    table = read_table(pd.DataFrame({"x": texts}))
    assert list(numbers(table, table["x"])) == expected


@pytest.mark.parametrize(
    "text", ["2024-03-15", "15/3/24", "3/15/2024 12:00 AM", "15-Mar-2024", "March 15, 2024", "45366", "20240315"]
)
def test_dates(text):
    table = read_table(pd.DataFrame({"x": [text]}))
    assert dates(table, table["x"]).item() == (pd.Timestamp("2024-03-15") - pd.Timestamp("1970-01-01")).days


@given(st.lists(st.sampled_from(["RDS\n", "id", "degree", "recruiter", "1", "2", "0", *',; \t"\n\r#é']), max_size=40))
def test_any_text_reads_or_gets_a_clear_error(tmp_path_factory, pieces):
    try:
        assert len(read_table(saved(tmp_path_factory.mktemp("fuzz"), "".join(pieces)))) > 0
    except hp.InputError as error:
        assert "s.csv" in str(error)


def test_between_spaces_an_id_with_a_hash_is_no_comment(tmp_path):
    table = read_table(saved(tmp_path, '#by R today\nid recruiter degree\n1 NA 3\n"#2" 1 4\n# day two\n3 1 4\n'))
    assert table["id"].cells() == ["1", "#2", "3"]
    assert noted(table, "2 comments starting with # left out. (rows 1, 5)")


def test_a_row_left_out_of_a_repeat_is_named(tmp_path):
    (tmp_path / "s-partners.csv").write_text("trust,PARENT_KEY,KEY\nsome,u1,k1\ntotal,u2,k2\n")
    assert noted(read_table(saved(tmp_path, "id,KEY\n1,u1\n2,u2\n")), "below the data left out. (row 3)")


def test_a_zip_of_repeats_alone_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        archive.writestr("s-partners.csv", "age,PARENT_KEY\n20,u1\n")
    with pytest.raises(hp.InputError, match="only repeats"):
        read_table(tmp_path / "s.zip")
