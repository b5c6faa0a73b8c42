"""Workbooks, R objects and text as field teams save them: each is read rightly, or its fault is named."""

import datetime
import shutil
import subprocess
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

import hiddenpop as hp
from hiddenpop.files.read import read_table
from hiddenpop.files.settings import read_toml
from hiddenpop.models.impact.workbook.sheets import read_tables

FILES = Path(__file__).parents[1] / "cases" / "files"


def prevalence(path):
    table = hp.estimate(hp.read_survey(path), "hiv").table
    return table.estimate[table.level == "positive"].item()


def cells(table):
    return {name: column.cells() for name, column in table.columns.items()}


def warned(result):
    return " ".join(note for note in result.notes if note.warning)


def workbook(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for block in merged:
        book.active.merge_cells(block)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "name",
    [
        "haven_user_na.rds",
        "merged_recruiter.xlsx",
        "formatted_empty_cell.xlsx",
        "r_write_table_tab.txt",
        "workspace_with_function.RData",
        "odk_neighbour/rds.csv",
        "tworow_rec.xlsx",
        "ascii.rds",
    ],
)
def test_each_form_gives_the_clean_prevalence(name):
    assert prevalence(FILES / name) == pytest.approx(0.1016, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("ref_error_in_coupon.xlsx", "'coupon'.*#REF! in row 20 at B20"),
        ("uncached_formulas.xlsx", "never calculated.*I2"),
        ("far_cell_no_dimension.xlsx", "XFD1048576.*limit"),
    ],
)
def test_the_cause_is_named(name, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.read_survey(FILES / name)


def test_merged_recruiters_leave_13_seeds():
    assert read_table(FILES / "merged_recruiter.xlsx")["recruiter"].cells().count("") == 13


def test_integer64():
    assert read_table(FILES / "integer64_age.rds")["age"].cells() == read_table(FILES / "survey.csv")["age"].cells()


def test_frames_in_a_list_are_offered():
    path = FILES.parent / "surveys" / "list_of_frames.RData"
    with pytest.raises(hp.InputError, match=r"'first', 'second'.*sheet"):
        hp.read_survey(path)
    assert [len(hp.read_survey(path, sheet=name).table) for name in ("first", "second")] == [56, 40]


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_errors_among_answers_warn_and_in_network_size_stop(tmp_path, suffix):
    def saved(degree, age):
        rows = [["id", "recruiter", "degree", "age"], [1, None, 3, 20], [2, 1, degree, age], [3, 1, 4, 30]]
        if suffix == ".xlsx":
            return workbook(tmp_path / "s.xlsx", rows)
        pd.DataFrame(rows).to_csv(tmp_path / "s.csv", header=False, index=False)
        return tmp_path / "s.csv"

    assert "#DIV/0! in row 3" in warned(hp.read_survey(saved(5, "#DIV/0!")))
    assert read_table(saved(5, "#DIV/0!"))["age"].cells() == ["20", "", "30"]
    with pytest.raises(hp.InputError, match=r"'degree'.*#VALUE! in row 3"):
        hp.read_survey(saved("#VALUE!", 25))


def test_a_look_up_that_finds_no_recruiter_is_a_seed_and_is_named(tmp_path):
    rows = [["id", "recruiter", "degree"], [1, "#N/A", 3], [2, 1, 4], [3, 1, 4]]
    assert "B2" in warned(hp.read_survey(workbook(tmp_path / "s.xlsx", rows)))


@pytest.mark.parametrize("value", ["#REF!", "#N/A", "#NULL!", "=1+1"])
def test_an_impact_workbook_stops_at_any_error(tmp_path, value):
    book = openpyxl.Workbook()
    book.active.title = "Inputs"
    for row in (["group", "input", "value"], ["a", "size", value]):
        book.active.append(row)
    book.save(tmp_path / "w.xlsx")
    with pytest.raises(hp.InputError, match=r"sheet Inputs: .*C2"):
        read_tables(tmp_path / "w.xlsx")


@pytest.mark.parametrize("merged", [[], ["C1:D1"], ["A1:A2", "B1:B2", "C1:D1"]])
def test_two_row_headers(tmp_path, merged):
    rows = [["id", "age", "Condom", None], [None, None, "regular", "casual"], [1, 20, "yes", "no"], [2, 30, "no", "no"]]
    table = read_table(workbook(tmp_path / "s.xlsx", rows, merged))
    assert list(table.columns) == ["id", "age", "Condom regular", "Condom casual"]
    assert table.rows.tolist() == [3, 4]


def test_merged_titles_are_not_data_and_merges_across_columns_are_named(tmp_path):
    rows = [["Survey"], ["id", "a", "b"], [1, "x", None], [2, "y", "z"]]
    table = read_table(workbook(tmp_path / "s.xlsx", rows, ["A1:C1", "B3:C3"]))
    assert cells(table) == {"id": ["1", "2"], "a": ["x", "y"], "b": ["", "z"]}
    assert "B3:C3" in warned(table)


def test_open_document_errors_and_merges(tmp_path):
    def cell(text, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'

    rows = [
        cell("id") + cell("town") + cell("age"),
        cell("a") + cell("Hue", 'table:number-rows-spanned="2"') + cell("20"),
        cell("b") + "<table:covered-table-cell/>" + cell("#REF!", 'office:string-value="" table:formula="of:=#REF!"'),
    ]
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "s.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="S">{body}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    table = read_table(tmp_path / "s.ods")
    assert cells(table) == {"id": ["a", "b"], "town": ["Hue", "Hue"], "age": ["20", ""]}
    assert "C3" in warned(table)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_columns_of_every_kind_from_r(tmp_path):
    script = """
    d <- data.frame(id = 1:3)
    d$big <- bit64::as.integer64(c("9007199254740993", NA, "-2"))
    d$tag <- haven::labelled(c(1, haven::tagged_na("a"), 2), c(yes = 1, no = 2, refused = haven::tagged_na("a")))
    d$age <- haven::labelled_spss(c(20, 98, NA), na_range = c(98, Inf))
    d$sex <- haven::labelled_spss(c("m", "x", "f"), c(man = "m", woman = "f"), na_values = "x")
    d$drugs <- list(c("a", "b"), NULL, "c")
    d$m <- cbind(x = 1:3, y = 4:6)
    d$inner <- data.frame(f = factor(c("u", NA, "v")))
    d$when <- as.POSIXlt(c("2024-03-04 16:30", NA, "2024-03-05 00:00"), tz = "UTC")
    d$deep <- list(list(1), list(2), list(3))
    f <- compiler::cmpfun(function(x) x + 1); e <- new.env(); fit <- lm(dist ~ speed, cars)
    save(d, f, e, fit, file = "all.RData")
    save(d, file = "text.RData", ascii = TRUE)
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    table = read_table(tmp_path / "all.RData")
    assert cells(table) == {
        "id": ["1", "2", "3"],
        "big": ["9007199254740993", "", "-2"],
        "tag": ["yes", "", "no"],
        "age": ["20", "", ""],
        "sex": ["man", "", "woman"],
        "drugs": ["a; b", "", "c"],
        "m.x": ["1", "2", "3"],
        "m.y": ["4", "5", "6"],
        "inner.f": ["u", "", "v"],
        "when": ["2024-03-04 16:30:00", "", "2024-03-05"],
    }
    assert "'deep'" in warned(table)
    assert read_table(tmp_path / "text.RData")["sex"].cells() == ["man", "", "woman"]


def test_a_short_header_in_a_plain_csv_is_not_taken_for_row_names(tmp_path):
    (tmp_path / "s.csv").write_text("id,age\n1,20,x\n2,30,y\n")
    with pytest.raises(hp.InputError, match="more cells than the header"):
        read_table(tmp_path / "s.csv")


def test_an_impossible_spss_date_is_named(tmp_path):
    day = (datetime.date(2024, 3, 4) - datetime.date(1582, 10, 14)).total_seconds()
    frame = pd.DataFrame({"id": [1, 2, 3], "seen": [day, 9e15, None]})
    pyreadstat.write_sav(frame, tmp_path / "s.sav", variable_format={"seen": "DATE11"})
    table = read_table(tmp_path / "s.sav")
    assert table["seen"].cells() == ["2024-03-04", "", ""]
    assert "'seen' has 1 impossible date" in warned(table)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("gbk", "北京 上海 广州"),
        ("gbk", "男 女"),
        ("gbk", "阳性 阴性"),
        ("gbk", "北京市朝阳区 上海市浦东新区"),
        ("gbk", "是 否 不知道"),
        ("gbk", "昆明 成都 重庆"),
        ("cp874", "ชาย หญิง กรุงเทพมหานคร เชียงใหม่"),
        ("cp1251", "Москва Казань"),
        ("cp1252", "São Conceição à"),
    ],
)
def test_scripts_are_told_apart(tmp_path, encoding, words):
    answers = words.split() * 10
    (tmp_path / "s.csv").write_bytes(("id,a\n" + "".join(f"{n},{a}\n" for n, a in enumerate(answers))).encode(encoding))
    assert read_table(tmp_path / "s.csv")["a"].cells() == answers


def test_a_guess_at_a_settings_files_encoding_is_announced(tmp_path, caplog):
    read_toml(FILES / "title_cp1250.toml", 1)
    assert "guessed" in caplog.text
    assert "title_cp1250.toml is not UTF-8" in warned(hp.analyze(FILES / "title_cp1250.toml", out=tmp_path / "out"))


def test_a_backslash_is_named_and_single_quotes_mend_it(tmp_path):
    text, path = (FILES / "backslash.toml").read_text(), tmp_path / "s.toml"
    for spelling in (text, text.replace("new", "Users"), text.replace("new", "survey")):
        path.write_text(spelling)
        with pytest.raises(hp.InputError, match=r"backslash.*single quotes"):
            read_toml(path, 1)
    path.write_text(text.replace('"', "'"))
    assert read_toml(path, 1)["survey"]["file"] == r"data\new.csv"


@pytest.mark.parametrize("stem", ["is", "partner"])
def test_two_yes_or_no_questions_of_network_canvas_stay_two(tmp_path, stem):
    for file in (FILES / "netcanvas").iterdir():
        (tmp_path / file.name).write_text(file.read_text().replace(",is_", f",{stem}_"))
    text = hp.egos(tmp_path).table.to_csv()
    assert f"{stem}_hiv_positive" in text
    assert f"{stem}_on_prep" in text


def test_mixing_overlooks_letter_case():
    path, options = FILES / "dyads_header_case.csv", {"pair": ["index_age", "partner_age"], "bins": {"age": [22, 26]}}
    lower = pd.read_csv(path).rename(columns=str.lower)
    assert hp.mixing(path, **options).table.r.iloc[1] == pytest.approx(hp.mixing(lower, **options).table.r.iloc[1])


def test_errors_and_merges_in_an_xls_file():
    table = read_table(FILES / "error_and_merge.xls")
    assert cells(table) == {"id": ["a", "b"], "town": ["Hue", "Hue"], "age": ["20", ""]}
    assert "#REF! in row 3 at C3" in warned(table)
