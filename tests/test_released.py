"""The two promises. What is in tests/released/ came from a release, and is only ever added to."""

import gzip
import io
import json
import runpy
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from clinic import Clinic, Person
from interface import promises
from surveys import ROOT
from web import Study, Visitor

import hiddenpop as hp
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.counterfactuals import without
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.workbook.loading import load_province, tables_of

RELEASED = ROOT / "tests" / "released"
_ONLY_WORDS = ("sheet notes", "sheet about")
_ADVICE = ["verdict", "message"]  # of a diagnostic, which allow for the number of variables tested


@pytest.fixture
def stored(tmp_path):
    """Files that users of 0.1 could have, all of simulated data. The keys there guard nothing."""
    shutil.unpack_archive(RELEASED / "0.1.zip", tmp_path)
    return tmp_path


def test_the_interface_is_what_was_promised():
    """Add a new promise to interface.txt. Never take one out."""
    today, promised = set(promises()), set((RELEASED / "interface.txt").read_text().splitlines())
    relaxed = {line.partition(" = ")[0] + " required" for line in today if not line.endswith(" required")}
    relaxed -= today  # what was made optional can still be given
    assert today == promised - relaxed


def test_the_reference_page_is_current():
    builder = runpy.run_path(ROOT / "docs/build_api.py")
    assert builder["page"]() == (ROOT / "docs/api.md").read_text("utf-8")
    assert builder["stub"]() == (ROOT / "src/hiddenpop/__init__.pyi").read_text("utf-8")


def test_a_study_file_gives_the_same_sheets_and_estimates(stored):
    again = hp.analyze(stored / "analysis/study.toml", out=stored / "again")
    for name, sheet in pd.read_excel(stored / "analysis/results.xlsx", sheet_name=None, engine="calamine").items():
        assert set(sheet) <= set(again.details[name])
    assert list(again.table.estimate) == pytest.approx(list(pd.read_csv(stored / "analysis/estimates.csv").estimate))


_OF_THE_SHEET = ["Lower 95% limit (%)", "Upper 95% limit (%)", "Sharing"]
_OF_INTERVALS = ["lower", "upper", "se", "design_effect", "recent_design_effect", "prevalence_design_effect"]


def test_a_program_for_0_2_gets_its_columns_in_order_and_its_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    today = runpy.run_path(RELEASED / "program_0_2.py")["tables"]()
    released = json.loads(gzip.decompress((RELEASED / "0.2-tables.json.gz").read_bytes()))
    assert released.keys() <= today.keys()
    limits = []
    for name, table in released.items():
        assert today[name]["columns"][: len(table["columns"])] == table["columns"], name
        if not name.endswith(_ONLY_WORDS):
            then, now = pd.DataFrame(**table), pd.DataFrame(**today[name])[table["columns"]]
            kept = then.columns.difference([*_ADVICE, *_OF_INTERVALS, *_OF_THE_SHEET])
            pd.testing.assert_frame_equal(now[kept], then[kept], rtol=1e-5, atol=2e-7, obj=name)
            if {"lower", "upper"} <= set(then):
                limits += [pd.concat([then[["lower", "upper"]], now[["lower", "upper"]]], axis=1).astype(float)]
    old_lower, old_upper, lower, upper = (
        pd.concat([pd.DataFrame(each.to_numpy()) for each in limits]).dropna().to_numpy().T
    )
    same = np.isclose(lower, old_lower, rtol=1e-5, atol=2e-7) & np.isclose(upper, old_upper, rtol=1e-5, atol=2e-7)
    assert same.mean() > 0.7  # all but those of few cases and of skewed means, which 0.2 made too wide
    assert (upper - lower <= 1.1 * (old_upper - old_lower) + 1e-6).all()


def test_indicator_definitions_give_the_same_estimates():
    survey = hp.read_survey(
        ROOT / "tests/cases/rounds/round_2025.csv", site="city", degree="q203_seen30d", missing_values=[88, 99, 999]
    )
    definitions = RELEASED / "indicator_definitions_1.toml"
    result = hp.indicators(survey, definitions=definitions, questions={"hiv_positive": "hiv_result == 1"})
    assert list(result.table.estimate) == pytest.approx([0.1887, 0.0552, 0.0614], abs=5e-5)


def test_an_impact_workbook_runs(stored):
    assert hp.impact_run(stored / "impact.xlsx", out=stored / "out", sets=20).table.averted[0] > 0


def test_one_setting_gives_an_impact_workbook_its_old_equations(stored):
    """The numbers are 0.1's infections at the inputs' medians, with the programmes and without."""
    book = openpyxl.load_workbook(stored / "impact.xlsx")
    book["Settings"].append(["method", "annex"])
    book.save(stored / "annex.xlsx")
    province = load_province(stored / "annex.xlsx")
    for scenario, infections in ((None, 582517.101), (without(province, "both"), 594124.294)):
        history, _ = province.run(np.zeros(len(province.inputs.names)), scenario)
        assert indicator(history, "infections", province.members["all"]).sum() == pytest.approx(infections, rel=1e-6)


def test_a_checkpoint_resumes_with_its_tables(stored):
    seen = []
    hp.agents_calibrate(
        stored / "model",
        out=stored / "calibration",
        runs=6,
        reruns=0,
        workers=1,
        progress=lambda task, *_: seen.append(task),
    )
    assert "Resuming after 5 runs" in seen


def test_a_survey_database_and_its_backup_open_whole(stored):
    study, restored = Study(stored / "study"), Study(stored / "restored")
    study.command("restore", stored / "backup.zip", restored.folder, "--keys", study.folder / "keys.json")
    expected = pd.read_csv(stored / "export.csv")
    for each in (study, restored):
        pd.testing.assert_frame_equal(
            pd.read_csv(io.StringIO(each.command("export", each.folder)))[expected.columns], expected
        )
    with study.serving():
        assert len(Visitor().take_part(f"{study.url}/c/{(stored / 'invitation.txt').read_text()}").links) == 4


def test_an_interview_half_done_in_0_1_is_finished(tmp_path):
    shutil.unpack_archive(RELEASED / "0.1-half-done.zip", tmp_path)
    study = Study(tmp_path / "study")
    with study.serving():
        visitor = Visitor().get(study.url).submit(code=(tmp_path / "private_code.txt").read_text())
        assert list(visitor.questions()) == ["/last"] and len(visitor.finish(last="done").links) == 4
    before, after = pd.read_csv(tmp_path / "export.csv", dtype=str).iloc[0], study.table().iloc[0]
    kept = ["start", "began", "born", "eligible", "network_size", "many", "arm"]
    assert list(after[[*kept, "last", "hiddenpop_form_version"]]) == [*before[kept], "done", "1"]


@pytest.fixture
def stored_by_0_2(tmp_path):
    """A file of each format that 0.2 added, again of simulated data. Its keys and password guard nothing."""
    shutil.unpack_archive(RELEASED / "0.2.zip", tmp_path)
    return tmp_path


def test_a_budget_workbook_opens_whole(stored_by_0_2):
    plan = Plan(tables_of(stored_by_0_2 / "budget.xlsx"))
    assert (len(plan.programmes), plan.current.sum(), len(plan.province.groups)) == (10, 5_980_000, 7)
    assert len(plan.province.observations) == 5 and not plan.province.notes


def test_an_adaptive_checkpoint_resumes(stored_by_0_2):
    seen, options = [], {"method": "adaptive", "runs": 100, "agents": 3000, "best": 2, "reruns": 0}
    out = stored_by_0_2 / "calibration"
    hp.agents_calibrate(stored_by_0_2 / "model", out=out, progress=lambda task, *_: seen.append(task), **options)
    assert "Resuming after 95 runs" in seen


def test_a_study_run_in_person_and_its_backup_open_whole(stored_by_0_2):
    clinic, restored = Clinic(stored_by_0_2 / "clinic"), Clinic(stored_by_0_2 / "restored")
    clinic.command("restore", stored_by_0_2 / "backup.zip", restored.folder, "--keys", clinic.folder / "keys.json")
    expected = pd.read_csv(stored_by_0_2 / "export.csv", dtype=str, keep_default_na=False)
    for each in (clinic, restored):
        pd.testing.assert_frame_equal(each.table()[expected.columns], expected)
    clinic.password, coupon = (stored_by_0_2 / "sign_in.txt").read_text().splitlines()
    with clinic.serving():
        assert Person(clinic.staff(), coupon).coupons
