"""The folder that may leave the team, and the team's own report and workbook. All data are simulated."""

import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest
from PIL import Image, PngImagePlugin
from surveys import ROOT

import hiddenpop as hp

CASES = ROOT / "tests/cases/publishing"
OWN = """
[size]
multiplier = { "Hanoi:q304_sold_sex" = 3000, "Da Nang:q304_sold_sex" = 700, "Can Tho:q304_sold_sex" = 900 }
[report]
population = "Men <b>who</b> have sex with men"
logo = "logo.png"
messages = ["Test <i>more</i>."]
labels.hiv_result = { 1 = "Reactive", 2 = "Not reactive" }
"""


def figures(outputs):
    return pd.read_csv(outputs.files["publish/figures.csv"]).fillna({"group": ""})


@pytest.fixture(scope="module")
def cities(tmp_path_factory):
    """With no sizes given, and an earlier run's file in the way."""
    home = tmp_path_factory.mktemp("cities")
    shutil.copy(CASES.parent / "rounds/round_2025.csv", home)
    lines = (CASES / "three_cities.toml").read_text().replace("../rounds/", "").splitlines()
    (home / "study.toml").write_text("\n".join(line for line in lines if not line.startswith("site_sizes")) + OWN)
    (hidden := PngImagePlugin.PngInfo()).add_text("Author", "somebody")
    Image.new("RGB", (90, 30), "teal").save(home / "logo.png", pnginfo=hidden)
    (home / "out/publish").mkdir(parents=True)
    (home / "out/publish/old.xlsx").write_text("exact")
    return hp.analyze(home / "study.toml", out=home / "out")


def test_the_folder_holds_what_may_leave_and_nothing_else(cities):
    folder = cities.files["publish/report.html"].parent
    assert {path.name for path in folder.iterdir()} == {"report.html", "summary.html", "figures.csv", "unaids.xlsx"}
    assert (folder.parent / "set-aside/old.xlsx").read_text() == "exact"
    assert cities.files["report.html"].read_bytes() == (folder / "report.html").read_bytes()
    for name in ("report.html", "summary.html"):
        page = (folder / name).read_text("utf-8")
        assert "Test &lt;i&gt;more" in page and "Men &lt;b&gt;who" in page and 'class="logo"' in page
        assert "to complete" not in page and "were not given" not in page


def test_the_nations_cascade_is_printed_though_sites_are_not(cities):
    rows = figures(cities).query("section == 'cascade' and figure.str.contains(', conditional')")
    assert set(rows[rows.group == ""].status) <= {"printed", "bound"} and (rows.status == "withheld").any()
    assert (rows[rows.group == ""].status == "printed").sum() >= 4
    hidden = cities.details["withheld"]
    assert len(hidden[hidden.section == "cascade"]) >= (rows.status != "printed").sum()
    assert hidden[["why", "what would free it"]].notna().all(axis=None)


def test_estimated_sizes_pool_the_sites_and_widen_the_interval(cities):
    sizes = cities.details["size"].set_index("site").estimate.drop("")
    prevalence = cities.details["prevalence"].set_index("group")
    assert prevalence.estimate[""] == pytest.approx((prevalence.estimate[sizes.index] @ sizes) / sizes.sum())
    survey = hp.read_survey(cities.files["study.toml"], site_sizes=sizes.to_dict())
    known = hp.estimate(survey, "hiv_result", by=None, estimator="rds2").table.query("group == '' and level == '1'")
    assert known.se.iloc[0] < prevalence.se[""] < 2 * known.se.iloc[0]


def test_the_workbook_opens_on_labelled_findings_after_its_released_sheets(cities):
    book = openpyxl.load_workbook(cities.files["results.xlsx"])
    assert (book.active.title, book.sheetnames[:2], book.sheetnames[-1]) == (
        "findings",
        ["about", "estimates"],
        "findings",
    )
    header, *rows = book.active.values
    assert header[-1].startswith("CONFIDENTIAL") and "hiv_result: Reactive" in [row[1] for row in rows]
    assert all("CONFIDENTIAL" in sheet.oddHeader.center.text for sheet in book)
    with zipfile.ZipFile(cities.files["publish/unaids.xlsx"]) as sent:
        assert not any(b"CONFIDENTIAL" in sent.read(name) for name in sent.namelist())


def test_the_summary_prints_on_two_pages_and_the_teams_report_can_be_searched(cities, browser):
    page = browser.new_page()
    page.goto(cities.files["publish/summary.html"].as_uri())
    assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") == 2
    page.goto(cities.files["team-report.html"].as_uri())
    assert page.locator("#findings").is_visible() and page.locator("table:visible").count() <= 1
    page.get_by_role("searchbox").fill("can tho suppressed")
    assert page.locator("tr:visible", has_text="Can Tho").count() and not page.locator("#methods").is_visible()
    page.get_by_role("link", name="Diagnostics").click()
    assert page.locator("#diagnostics").is_visible() and not page.locator("#findings").is_visible()


def test_a_trend_follows_the_positive_share(tmp_path):
    outputs = hp.analyze(CASES / "trend/study.toml", out=tmp_path)
    assert figures(outputs).query("section == 'change'").estimate.tolist() == [-0.17]
    assert "HIV prevalence. There was a fall" in outputs.files["publish/summary.html"].read_text("utf-8")


def test_a_mean_at_the_foot_of_its_scale_is_withheld(tmp_path):
    assert figures(hp.analyze(CASES / "mean/study.toml", out=tmp_path)).status.tolist() == ["withheld"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('logo = "survey.csv"', "cannot be read as a picture"),
        ('chapters = [{ title = "A", parts = ["cascades"] }]', "cascade"),
        ('chapters = [{ title = "A", parts = ["size"] }, { title = "B", parts = ["size"] }]', "in 2 chapters"),
        ('checklist = { funding = "None" }', "from 1 to 22"),
        (f'messages = ["{"x" * 301}"]', "300"),
    ],
    ids=["logo", "part", "twice", "topic", "message"],
)
def test_a_faulty_cover_is_refused_before_the_work(tmp_path, keys, words):
    (tmp_path / "survey.csv").write_text("a\n1\n")
    (tmp_path / "study.toml").write_text(f'[survey]\nfile = "survey.csv"\n[report]\n{keys}')
    with pytest.raises(hp.InputError, match=words):
        hp.analyze(tmp_path / "study.toml", out=tmp_path / "out")
