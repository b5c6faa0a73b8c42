"""Exports are opened by real R, with the recipe that the command prints, as it prints it. R is started once."""

import contextlib
import io
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import hiddenpop as hp
from hiddenpop.cli.main import main

CASES = Path(__file__).parents[1] / "cases" / "files"
TABLES = [".rds", ".csv", ".dta", ".sav", ".xlsx"]
FORMATS = [*TABLES, ".rdsat"]
REPLICATES = 30
CLEAN = pd.read_csv(CASES / "survey.csv", dtype=str)

# Runs each recipe, and saves its last value, what it loaded, and the weighted mean of each column that has one.
DRIVER = """
for (name in c("survey", "haven", "readxl")) if (!requireNamespace(name, quietly = TRUE)) quit(status = 77)
save_text <- function(lines, script, ending) writeLines(enc2utf8(lines), paste0(script, ending), useBytes = TRUE)
options(warn = 2)
for (script in commandArgs(TRUE)) tryCatch({
  session <- new.env()
  result <- source(script, local = session, encoding = "UTF-8")$value
  se <- if (inherits(result, "svrepstat")) survey::SE(result) else NA
  save_text(sprintf("%s\\t%.15g\\t%.15g", names(result), as.numeric(result), se), script, ".result")
  d <- session$d
  d <- d[!grepl("^rds_rep[0-9]+$", names(d))]
  text <- function(x) if (inherits(x, "POSIXct")) format(x, "%Y-%m-%d %H:%M:%S") else as.character(x)
  cells <- lapply(d, function(x) c(class(x)[1], ifelse(is.na(x) & !is.nan(unclass(x)), "<NA>", text(x))))
  save_text(c(paste(names(d), collapse = "\\t"), do.call(paste, c(unname(cells), sep = "\\t"))), script, ".data")
}, error = function(error) save_text(conditionMessage(error), script, ".error"))
"""


def cycle(*values):
    return np.resize(np.array(values, dtype=object), len(CLEAN))


def awkward():
    """The clean survey with what field files have. Its weights and its HIV results are the same."""
    spelled = CLEAN.hiv.where(CLEAN.index % 3 > 0, CLEAN.hiv.replace({"positive": "Pos", "negative": "NEGATIVE"}))
    extra = {
        "hiv?": cycle("a", "b"),
        "rds weight": cycle(1, 50),
        "RDS_rep999": cycle(1, 50, None),
        "rds_report": cycle("sent", None),
        "Tỉnh / thành #1": cycle("Hà Nội", "Côte d'Ivoire", None, '#1 "friend", a\\b', "Côte d Ivoire"),
        "if": cycle(1.5, None, -2),
        "remark": [None if row % 7 == 0 else f"it's #{row}; é" for row in CLEAN.index],
        "code": cycle("007", None, "12"),
        "born": cycle("25/12/1960", None, "01/02/2001"),
        "viral_load": cycle("<40", "TND", None, *map(str, range(100, 3000, 100)), ">10000000"),
        "unasked": None,
    }
    return pd.concat([CLEAN.assign(hiv=spelled), pd.DataFrame(extra)], axis=1)


def write_surveys(folder):
    """Each survey's file, the flags of both commands, and the variable that its recipe estimates."""
    awkward().to_csv(folder / "awkward.csv", index=False)
    town = "Town " + pd.Series(pd.factorize(hp.read_survey(CLEAN).table.seed)[0] % 2).astype(str)
    CLEAN.assign(**{"the town": town}, hiddenpop_excluded=cycle(*[None] * 10, "Too young")).to_csv(
        folder / "sites.csv", index=False
    )
    codes = CLEAN.hiv.map({"positive": 1, "negative": 5})
    pyreadstat.write_sav(
        CLEAN.assign(hiv=codes, age=CLEAN.age.astype(float)),
        folder / "labelled.sav",
        column_labels={"hiv": "Résultat du test"},
        variable_value_labels={"hiv": {1: "séropositif", 5: "n'a pas le VIH"}, "age": {20: "twenty"}},
    )
    CLEAN.drop(columns="hiv").assign(**{"VIH `é` (1\\5)": codes}).to_csv(folder / "coded.csv", index=False)
    loads = cycle("<40", "TND", None, "not detected", "≤ 20", "350", "1200", "56000", ">10,000,000", "< 40 copies/mL")
    CLEAN.assign(load=loads).drop(columns="hiv").to_csv(folder / "laboratory.csv", index=False)
    CLEAN.assign(hiv=codes.mask(CLEAN.hiv.isna(), 9)).to_csv(folder / "numbered.csv", index=False)
    (folder / "book.csv").write_text("variable,label,values,missing\nhiv,Result,1=positive; 5=negative,9\n")
    raking = ["--rake", "tested=yes:0.3,no:0.7", "--population-size", "5000"]
    return {
        "clean": (CASES / "survey.csv", [], "hiv"),
        "apostrophe": (CASES / "apostrophe.csv", [], "hiv"),
        "awkward": (folder / "awkward.csv", [], "hiv"),
        "labelled": (folder / "labelled.sav", [], "hiv"),
        "coded": (folder / "coded.csv", [], "VIH `é` (1\\5)"),
        "recoded": (folder / "labelled.sav", ["--recode", "hiv=séropositif:reactive"], "hiv"),
        "laboratory": (folder / "laboratory.csv", ["--define", "hiv_suppressed=load < 1000"], "hiv_suppressed"),
        "codebook": (folder / "numbered.csv", ["--codebook", folder / "book.csv"], "hiv"),
        "raked": (CASES / "survey.csv", [*raking, "--seeds", "drop"], "hiv"),
        "sites": (folder / "sites.csv", ["--site", "the town", "--site-sizes", "Town 0=2000,Town 1=9000"], "hiv"),
    }


SURVEYS = ["clean", "apostrophe", "awkward", "labelled", "coded", "recoded", "laboratory", "codebook", "raked", "sites"]
MULTIPLE = {"multi": ("drugs_heroin", 52.65), "multi_comma": ("drugs_1", 54.21)}


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    assert stop.value.code == 0, err.getvalue()
    return out.getvalue(), err.getvalue()


@dataclass
class Opened:
    file: Path
    script: Path
    printed: str
    ours: pd.DataFrame

    def _saved(self, ending, **options):
        error = Path(f"{self.script}.error")
        assert not error.exists(), error.read_text()
        return pd.read_csv(f"{self.script}{ending}", sep="\t", quoting=3, **options)

    @property
    def result(self):
        return self._saved(".result", names=["level", "estimate", "se"]).sort_values("estimate")

    @property
    def classes(self):
        return self._saved(".data", nrows=1).iloc[0]

    @property
    def data(self):
        return self._saved(".data", skiprows=[1], dtype=str, keep_default_na=False, na_values=["<NA>"])


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed.")
    folder, found = tmp_path_factory.mktemp("r"), {}
    lists = {name: (CASES.parent / "surveys" / f"{name}.csv", [], "drugs") for name in MULTIPLE}
    for name, (source, flags, variable) in (write_surveys(folder) | lists).items():
        flags = [*flags, "--replicates", REPLICATES]
        table, _ = command("estimate", source, variable, "--interval", "tree", "--format", "csv", *flags)
        ours = pd.read_csv(io.StringIO(table))
        ours = ours[ours.group.isna()].sort_values("estimate")
        for suffix in FORMATS:
            file, script = folder / f"l'enquête #1 $x {name}{suffix}", folder / f"{name}{suffix}.R"
            _, printed = command("export", "--verbose", source, "--out", file, *flags)
            script.write_text(re.search(r"^Note: In R:\n((?:    .*\n)+)", printed, re.MULTILINE)[1], encoding="utf-8")
            found[name, suffix] = Opened(file, script, printed, ours)
    (folder / "driver.R").write_text(DRIVER)
    scripts = [each.script for each in found.values()]
    environment = os.environ | {"LC_ALL": "C.UTF-8", "TZ": "Asia/Ho_Chi_Minh"}
    done = subprocess.run(["Rscript", folder / "driver.R", *scripts], env=environment, capture_output=True, timeout=300)
    if done.returncode == 77:
        pytest.skip("R lacks the survey, haven or readxl package.")
    assert done.returncode == 0, done.stderr
    return found


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", SURVEYS)
def test_the_printed_recipe_gives_our_estimate_and_the_tree_bootstraps_error(opened, name, suffix):
    export = opened[name, suffix]
    assert list(export.result.estimate) == pytest.approx(list(export.ours.estimate), rel=1e-9)
    if name in ("clean", "awkward", "labelled", "coded", "codebook"):
        assert round(100 * export.result.estimate.iloc[0], 2) == 10.16
    if suffix in TABLES:
        assert list(export.result.se) == pytest.approx(list(export.ours.se), rel=1e-6)
        assert "do not give hiddenpop's default interval" in export.printed
    else:
        assert export.result.se.isna().all() and "too narrow" in export.printed


@pytest.mark.parametrize("suffix", TABLES)
def test_r_sees_each_answer_and_na_for_each_missing_one(opened, suffix):
    export, given = opened["awkward", suffix], awkward()
    seen = export.data.iloc[:, : given.shape[1]].set_axis(given.columns, axis=1)
    assert (seen.isna() == given.isna()).all().all()
    for name in ("id", "Tỉnh / thành #1", "remark", "code", "viral_load"):
        assert list(seen[name].dropna()) == list(given[name].dropna())
    assert list(seen["if"].dropna().astype(float)) == list(given["if"].dropna())
    assert seen.hiv.nunique() == 2 and "spellings of one answer" in export.printed


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", MULTIPLE)
def test_r_sees_a_column_for_each_option_with_its_right_share(opened, name, suffix):
    export, (column, right) = opened[name, suffix], MULTIPLE[name]
    data = export.data.rename(columns=lambda name: name.replace("/", "_"))  # Stata and SPSS allow no slash
    chosen, weights = data[column].astype(float), data.rds_weight.astype(float)
    assert round(100 * np.average(chosen, weights=weights), 2) == right
    assert len(export.result)


@pytest.mark.parametrize("suffix", FORMATS)
def test_r_sees_real_dates(opened, suffix):
    export = opened["awkward", suffix]
    assert export.classes["date"] == "POSIXct"
    assert export.classes["born"] == ("POSIXct" if suffix == ".xlsx" else "Date")  # readxl has only the one class
    assert list(export.data.date) == list(CLEAN.date + ":00")
    assert list(export.data.born.fillna("").str[:10][:3]) == ["1960-12-25", "", "2001-02-01"]


@pytest.mark.parametrize("suffix", TABLES)
def test_labels_are_the_levels_and_a_partly_labelled_number_stays_a_number(opened, suffix):
    export = opened["labelled", suffix]
    assert list(export.result.level) == ["hivséropositif", "hivn'a pas le VIH"]
    assert export.classes["age"] == "numeric"


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_excluded_have_no_weight_and_a_reason(opened, suffix):
    data = opened["sites", suffix].data
    assert list(data.rds_weight == "0") == list(data.hiddenpop_excluded.notna()) == list(CLEAN.index % 11 == 10)


@pytest.mark.parametrize("name", ["apostrophe", "awkward"])
def test_rdsat_is_read_whole_with_its_links(opened, name):
    """The recipe calls read.table with the quotes, comments and separator that RDS::read.rdsat leaves in force."""
    data, ours = opened[name, ".rdsat"].data, hp.read_survey(CLEAN).table
    issued = data.melt("id", data.filter(regex=r"^coupon\.").columns, value_name="issued").dropna()
    recruiters = data["own.coupon"].map(issued.set_index("issued").id).fillna("")
    assert list(data.id) == list(ours.id) and list(recruiters) == list(ours.recruiter)
    if name == "awkward":
        assert data["Tỉnh_/_thành_1"].nunique() == 4 and list(data.viral_load[:2]) == ["<40", "TND"]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", ["awkward", "labelled"])
def test_our_own_reader_reads_each_back(opened, name, suffix):
    survey = hp.read_survey(opened[name, suffix].file)
    assert survey.seeds == 13 and survey.columns["date"] == "date"
    assert list(pd.to_datetime(survey.data.date, format="ISO8601")) == list(pd.to_datetime(CLEAN.date))
    assert round(100 * hp.estimate(survey, "hiv", interval="none").table.estimate.min(), 2) == 10.16


@pytest.mark.parametrize("suffix", FORMATS)
def test_laboratory_values_stay_text_and_read_back_as_bounds(opened, suffix):
    export = opened["laboratory", suffix]
    assert export.classes["load"] == "character" and list(export.data.load.isna()) == list(CLEAN.index % 10 == 2)
    assert "'load' has bounds or units, so it was written as text" in export.printed
    survey = hp.read_survey(export.file, define={"again": "load < 1000"})
    assert list(survey.data.again.fillna("")) == list(survey.data.hiv_suppressed.fillna(""))
