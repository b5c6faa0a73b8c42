import pandas as pd
import pytest

import hiddenpop as hp
from hiddenpop.files.write import csv_bytes, write_files


def test_formulas_stay_text_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=x": ["=1+1", "@a", "-2+3", "-2", "+"], "y": -1.5})
    assert csv_bytes(frame) == b"'=x,y\n'=1+1,-1.5\n'@a,-1.5\n'-2+3,-1.5\n-2,-1.5\n+,-1.5\n"


def test_accents_get_the_mark_that_excel_needs():
    assert csv_bytes(pd.DataFrame({"city": ["Huế"]})).startswith(b"\xef\xbb\xbf")


def test_a_failure_leaves_the_old_files_and_no_others(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "b").mkdir()
    with pytest.raises(hp.InputError, match="cannot be written"):
        write_files(tmp_path, {"a": b"new", "b": b"new"})
    assert ((tmp_path / "a").read_text(), sorted(path.name for path in tmp_path.iterdir())) == ("old", ["a", "b"])


def test_a_carriage_return_stays_within_its_cell():
    assert csv_bytes(pd.DataFrame({"x": ["a\r=1+1"], "y": 1})) == b'x,y\n"a\r=1+1",1\n'
