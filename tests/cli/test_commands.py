import io
import json
import subprocess
import sys

import pandas as pd
import pytest
from surveys import simulated

import hiddenpop as hp


@pytest.fixture(autouse=True)
def survey(tmp_path):
    simulated().to_csv(tmp_path / "s.csv", index=False)


def test_results_go_to_standard_output_and_notes_to_standard_error(run):
    code, out, err = run(
        "estimate", "s.csv", "age", "--by", "hiv", "--bins", "age=25,40", "--format", "csv", "--verbose"
    )
    expected = hp.estimate(hp.read_survey("s.csv"), "age", by="hiv", bins={"age": [25, 40]}).table
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected)
    assert (code, "Columns used" in err) == (0, True)


def test_json_is_strict(run):
    out = run("estimate", "s.csv", "age", "--interval", "none", "--format", "json")[1]
    assert json.loads(out, parse_constant=pytest.fail)[0]["se"] is None
    summary = json.loads(run("check", "s.csv", "--format", "json")[1])
    assert (summary["n"], summary["seeds"]) == (200, 6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("check nothing.csv", "does not exist"),
        ("check .", "a folder"),
        ("estimate s.csv hvi agee", "'age'"),
        ("estimate s.csv hiv --format xml", "--format"),
        ("estimate s.csv hiv --bins age", "COL=X,Y"),
        ("estimate s.csv hiv --bins age=25 --bins age=30", "--bins: 'age' is given twice"),
        ("estimate s.csv hiv --replicates many", "--replicates"),
        ("compare s.csv hiv", "--by"),
        ("weights s.csv --estimator rds1", "Name the variable"),
        ("weights s.csv --out s.csv", "is an input"),
        ("analyze s.csv --variables hiv --out s.csv", "cannot be written"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, words):
    code, out, err = run(*arguments.split())
    assert (code, out) == (2, "")
    assert words in err


@pytest.mark.parametrize("command", ["weights", "clean"])
@pytest.mark.parametrize("arguments", ["--codebook book.csv --out book.csv", "--out s.codebook.csv"])
def test_a_codebook_is_never_overwritten(run, tmp_path, command, arguments):
    (tmp_path / arguments.split()[-1]).write_text("variable,label\nhiv,Test result\n")
    code, _, err = run(command, "s.csv", *arguments.split())
    assert code == 2 and "is an input" in err


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hiddenpop", "--help"], capture_output=True, text=True
    )
    assert "analyze" in done.stdout
    assert "numpy" not in done.stderr


def test_every_public_name_exists():
    assert all(callable(getattr(hp, name)) for name in hp.__all__)
