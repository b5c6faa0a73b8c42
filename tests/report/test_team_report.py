import datetime
import io
import re

import lxml.etree
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pages import visible
from surveys import simulated

import hiddenpop as hp
from hiddenpop.cli.progress import progress_bar
from hiddenpop.report.documents.notes import warnings
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.report.figures.sketch import Panel, Sketch, Trace, sketch_figure, sketch_svg, ticks
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.survey.convergence import curves_by_variable
from hiddenpop.results import Note


def test_a_long_survey_opens_with_hiv_and_links_to_the_rest(tmp_path):
    frame, rng = simulated(60), np.random.default_rng(1)
    towns = [frame.assign(town="a"), frame.assign(town="b", id="x" + frame.id, recruiter="x" + frame.recruiter)]
    towns[1].loc[frame.recruiter == "", "recruiter"] = ""
    frame = pd.concat(towns, ignore_index=True)[["id", "recruiter", "degree", "town"]]
    answers = {f"q{number}": rng.choice(["yes", "no"], 120) for number in range(16)}
    frame.assign(**answers, hiv=rng.choice(["positive", "negative"], 120, p=[0.7, 0.3])).to_csv(
        tmp_path / "s.csv", index=False
    )
    steps = []
    outputs = hp.analyze(tmp_path / "s.csv", out=tmp_path, site="town", progress=lambda *step: steps.append(step))
    page = outputs.files["team-report.html"].read_text("utf-8")
    findings = visible(page.split('id="findings"')[1].split('id="warnings"')[0])
    share = outputs.table.query("level == 'positive' and group == ''").estimate.item()
    assert f"hiv positive {share:.1%}" in findings and "q0" not in findings
    assert set(re.findall('href="#([^"]+)"', page)) <= set(re.findall(' id="([^"]+)"', page))
    assert page.count("<details open>") == 1 and page.count('alt="Convergence') == 17
    assert "<title>CONFIDENTIAL" in page and '@top-center { content: "CONFIDENTIAL"' in page
    assert not any(note.warning and note.subject == "town" for note in outputs.notes)
    assert [done for task, done, _ in steps if task == "Estimating"] == list(range(18))


def test_warnings_keep_their_rows_take_labels_and_are_gathered():
    notes = [Note(f"'q{k}' is missing.", f"row {k}", warning=True, kind="missing", subject=f"q{k}") for k in (1, 2, 3)]
    other = Note("'q1' is odd.", warning=True, kind="outlier", subject="q1")
    gathered, alone = warnings([*notes, other], Presentation("", names={"q1": "Age"}))
    assert (gathered.label, gathered.text) == ("Age", "'q1' is missing. (row 1) Also in doubt: 'q2', 'q3'.")
    assert [each.text for each in gathered.in_full] == notes
    assert (alone.text, alone.in_full) == (other, ())


def test_a_long_detail_leaves_the_list_of_warnings():
    note = Note("Codes.", "q=99," * 200, warning=True)
    (remark,) = warnings([note], Presentation(""))
    assert (remark.text, [each.text for each in remark.in_full]) == ("Codes.", [note])


def test_the_curves_are_those_of_the_diagnostics():
    table = hp.diagnose(hp.read_survey(simulated()), ["hiv", "age", "city"]).details["convergence"]
    curves = curves_by_variable(table)
    for (name, level, tree), rows in table.groupby(["variable", "level", "tree"]):
        assert list(curves[name][level][""][tree].y) == list(rows.estimate)


def test_a_sketch_puts_its_points_on_its_scale():
    trace = Trace(np.array([10, 20, 40]), np.array([0.2, 0.0, 0.4]))
    sketch = Sketch([Panel("<b>\x01", "n", [trace], [])], shares=True, key=[("&", "#000000")])
    image = lxml.etree.fromstring(sketch_svg(sketch))
    x, y = np.reshape(image.find(".//{*}polyline").get("points").split(), (3, 2)).astype(float).T / 10
    texts = {text.text: text for text in image.iter("{*}text")}
    assert x == pytest.approx([float(texts[n].get("x")) for n in ("10", "20", "40")], abs=0.11)
    assert y + 2.5 == pytest.approx([float(texts[share].get("y")) for share in ("20%", "0%", "40%")], abs=0.11)
    assert {"<b>", "&"} <= set(texts)
    assert list(sketch_figure(sketch).axes[0].lines[0].get_ydata()) == list(trace.y)


@pytest.mark.parametrize(("low", "high"), [(0, 1), (0, 0), (7, 7), (-3.2, 1e6), (0.001, 0.0013), (0, 0.3)])
def test_ticks_span_the_values(low, high):
    found = ticks(low, high)
    assert 2 <= len(found) <= 6 and found[0] <= low + 1e-12 and found[-1] >= high - 1e-12


def test_a_workbook_reads_back_in_two_other_programs():
    cells = ["=1+1", " <a> & é", 3, 0.25, True, datetime.datetime(2025, 3, 4, 5, 6), None, np.inf, "a\x00"]
    frame = pd.DataFrame({f"c{place}": pd.Series(cells, dtype=object) for place in range(28)})
    content = workbook_bytes({"a & b": frame, "empty": pd.DataFrame()})
    sheet = openpyxl.load_workbook(io.BytesIO(content))["a & b"]
    assert [cell.value for cell in sheet["AB"]] == ["c27", *cells[:-2], "inf", "a\ufffd"]
    assert (sheet["A2"].data_type, sheet["A5"].number_format, sheet["A1"].font.b) == ("s", "0.0000", True)
    assert list(pd.read_excel(io.BytesIO(content), engine="calamine").c27[:6]) == cells[:6]


@pytest.mark.parametrize(("terminal", "quiet_for", "shown"), [(True, 0, True), (True, 60, False), (False, 0, False)])
def test_progress_shows_only_in_a_long_run_on_a_terminal(capsys, monkeypatch, terminal, quiet_for, shown):
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar(quiet_for) as progress:
        progress("Estimating", 1, 2)
    assert ("Estimating" in capsys.readouterr().err) == shown
