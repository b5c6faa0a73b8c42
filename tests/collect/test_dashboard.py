"""What each role can learn from the dashboard."""

import re
import sqlite3
from contextlib import closing

import pytest
from web import Study, Visitor

ROLES = ("viewer", "cashier", "fieldworker")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("dashboard") / "study").init()
    made = {role: study.command("staff", study.folder, role, "--role", role) for role in ROLES}
    with study.serving():
        study.set(fast_minutes=0)
        links = study.seeds(2)
        for age in [20, 25, 30] * 7:
            links += Visitor().take_part(links.pop(0), age=str(age)).links
        with closing(sqlite3.connect(study.folder / "study.sqlite3")) as database, database:
            (table,) = database.execute("SELECT name FROM sqlite_master WHERE name LIKE '%_respondent'").fetchone()
            database.execute(f"UPDATE {table} SET finished = datetime(finished, '-2 days')")
        staff = {role: study.staff(role, re.search(r"Password: (\S+)", made[role])[1]) for role in ROLES}
        yield study, staff, links


def main_part(visitor, address="/staff/"):
    return re.search(r"<main>.*</main>", visitor.get(address).source, re.DOTALL)[0]


@pytest.mark.parametrize("role", ["viewer", "cashier"])
def test_outsiders_get_one_rounded_count_that_no_respondent_moves(running, role):
    _, staff, links = running
    before = main_part(staff[role])
    assert re.findall(r"\d+", re.sub(r"<[^>]*>", "", before)) == ["20"]
    assert not re.search("<img|<table|<select", before)
    for _ in range(3):
        Visitor().take_part(links.pop())
        assert main_part(staff[role], "/staff/?variable=age") == before


def test_a_viewer_has_no_other_page(running):
    pages = ("coupons", "review", "ledger", "settings", "export", "audit")
    assert {running[1]["viewer"].get(f"/staff/{page}/").status for page in pages} == {403}


def test_only_a_manager_sees_answers(running):
    study, staff, _ = running
    fieldworker, manager = (main_part(who, "/staff/?variable=age") for who in (staff["fieldworker"], study.manager))
    assert all("Recruitment trees" in page and "Confidential" in page for page in (fieldworker, manager))
    assert "Running estimates of age" in manager
    assert fieldworker.count("<img") == 1 and "Convergence" not in fieldworker
