"""The workbench, in real Chromium."""

import http.client
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect
from surveys import simulated

import hiddenpop as hp

expect.set_options(timeout=90_000)
ROUNDS = Path(__file__).parents[1] / "cases" / "rounds"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    """Its address, and the one folder where it could leave anything."""
    folder = tmp_path_factory.mktemp("app")
    call, environment = [sys.executable, "-m", "hiddenpop", "app", "--no-browser"], os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(call, stdout=subprocess.PIPE, text=True, cwd=folder, env=environment) as server:
        try:
            yield re.search(r"http\S+", server.stdout.readline())[0], folder
        finally:
            server.terminate()
    assert server.returncode == 0


@pytest.fixture
def page(browser, app):
    page, asked, faults = browser.new_page(), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(app[0])
    yield page
    page.wait_for_function("() => !document.querySelector('[aria-busy]')")
    page.close()
    assert all(url.startswith((app[0], "data:")) for url in asked) and not faults and not list(app[1].iterdir())


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact="." in name).first.click()
    started.value.save_as(folder / name)
    return folder / name


def unfold(page, title):
    page.get_by_text(title, exact=True).and_(page.locator("summary")).press("Enter")


def part(within, name):
    return within.get_by_role("group", name=name, exact=True)


def pick(within, column, *answers):
    within.get_by_label("Column", exact=True).last.select_option(column)
    for answer in answers:
        within.get_by_label(answer, exact=True).check()


def settle(page, words):
    page.get_by_role("button", name=words).first.click()
    expect(page.get_by_role("button", name=words)).to_have_count(0)
    expect(page.locator("[aria-busy]")).to_have_count(0)


def open_round(page, *variables):
    page.get_by_label("Drop a survey file").set_input_files(ROUNDS / "round_2025.csv")
    for words in ("Use q203_seen30d as the network size", "Declare these codes missing", "Use city as the site"):
        settle(page, words)
    ticks = part(page, "Variables")
    expect(ticks.get_by_label("q101_age")).to_be_checked()
    expect(ticks.get_by_label("q106_other")).not_to_be_checked()
    ticks.get_by_role("button", name="Untick all").click()
    for name in variables:
        page.get_by_label("Search the columns").fill(name)
        ticks.get_by_role("checkbox").check()  # the only one left
    page.get_by_label("Search the columns").fill("")


def run(page):
    page.get_by_role("button", name="Run the analysis").click()
    expect(page.locator("#survey-progress")).to_be_visible()
    expect(page.locator("[aria-busy]")).to_have_count(0)
    assert not "".join(page.locator(".error").all_inner_texts())


def drop(page, name, text):
    files = page.evaluate_handle(
        "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d }",
        [name, text],
    )
    page.dispatch_event("#survey-form .drop", "drop", {"dataTransfer": files})


def test_a_bad_file_is_put_right_and_its_study_file_repeats_the_run(page, tmp_path):
    drop(page, "empty.csv", "")
    expect(page.locator("#survey-error")).to_contain_text("holds no data")
    text = simulated().rename(columns={"degree": "knows", "city": "<img src=x onerror=alert(1)>"}).to_csv(index=False)
    drop(page, "my survey.csv", text)
    expect(page.locator("[id='survey.degree-error']")).to_contain_text("Name it with “Network size”")
    expect(page.locator("#preview")).to_contain_text("<img src=x")
    page.get_by_label("Network size", exact=True).select_option("knows")
    expect(page.locator("#summary")).to_contain_text("200 respondents")

    size = page.get_by_label("Population size, if known")
    page.get_by_label("Title of the report").fill("Kept")
    for typed, words in (("many", "cannot be read"), ("50", "smaller than the sample")):
        size.fill(typed)
        size.press("Enter")
        expect(page.locator("[id='estimates.population_size-error']")).to_contain_text(words)
        expect(size).to_be_focused()
    size.fill("5,000")
    size.press("Enter")
    expect(page.frame_locator("#survey-results iframe").locator("h1")).to_have_text("Kept")

    size.fill("6000")
    expect(page.locator("#survey-stale")).to_contain_text("have changed")

    (tmp_path / "my survey.csv").write_text(text, "utf-8")
    again = hp.analyze(download(page, "study.toml", tmp_path), out=tmp_path / "again")
    assert again.files["estimates.csv"].read_bytes() == download(page, "estimates.csv", tmp_path).read_bytes()
    assert set(again.table.estimator) == {"ss"}


def test_the_demo_with_every_section_feeds_the_impact_model(page, tmp_path):
    page.get_by_role("button", name="Use the demo").press("Enter")
    expect(page.locator("#summary")).to_contain_text("simulated.csv")  # until then, it may be an earlier file's
    for title in ("Cleaning", "Population size and age bias", "Regression", "Partners"):
        unfold(page, title)
    assert page.evaluate("[...document.querySelectorAll('input, select')].every(control => control.labels.length)")
    for label, column in {
        "Age, to leave": "age",
        "Outcome": "hiv",
        "Number of partners": "partners",
        "Variable to check": "hiv",
    }.items():
        page.get_by_label(label).first.select_option(column)
    part(page, "Subgroups").get_by_label("Column").select_option("region")
    for group, columns in {
        "Predictors": ["age"],
        "Acts with each": ["p1_acts", "p2_acts"],
        "Mixing of": ["region"],
    }.items():
        for column in columns:
            page.get_by_role("group", name=group).get_by_label(column, exact=True).press("Space")
    page.get_by_label("Describe the partners").check()
    page.get_by_label("Service or object").fill("tested=9000")
    page.get_by_role("button", name="Run the analysis").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.frame_locator("#survey-results iframe").locator("body")).to_contain_text("imulated")
    report = download(page, "team-report.html", tmp_path).read_text("utf-8")
    for words in ("Regression of hiv", "Population size", "R0", "missed older people", "Simulated data"):
        assert words in report

    page.locator("#workbook").set_input_files({"name": "bad.xlsx", "mimeType": "text/plain", "buffer": b"no"})
    page.get_by_role("button", name="Run the model").click()
    expect(page.locator("#workbook-error")).to_contain_text("not a workbook")
    page.get_by_label("Place").select_option("hai-phong")
    page.locator("#workbook").set_input_files(
        download(page, "Download its workbook", tmp_path).rename(tmp_path / "mine.xlsx")
    )
    for label, text in {"Future syringes": "1.5", "Fit the survey": "msm", "Year of that": "2009"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_role("button", name="Run the model").click()
    for words in ("Syringes × 1.5", "taken from the survey", "is simulated"):
        expect(page.frame_locator("#impact-results iframe").locator("body")).to_contain_text(words)


def test_from_a_round_to_a_french_word_report_by_menus_and_clicks(page, tmp_path):
    open_round(page, "hiv_result", "q102_educ")
    unfold(page, "Labels")
    page.get_by_label("Column to label").select_option("q102_educ")
    page.get_by_label("Label for the column").fill("Études <b>faites</b>")
    page.get_by_label("Column to label").select_option("hiv_result")
    page.get_by_label("Label for 1", exact=True).fill("Positif")
    unfold(page, "Treatment cascade")
    pick(part(page, "Has HIV"), "hiv_result", "1: Positif")
    pick(part(page, "Knows it"), "q403_self_status", "1")
    pick(part(page, "Is on treatment"), "q404_on_art", "1")
    page.get_by_label("Viral load", exact=True).select_option("vl_copies")
    page.get_by_label("Language of the report").select_option(label="Français (French)")
    run(page)

    results = page.locator("#survey-results")
    assert results.get_by_role("region", name="For publishing").get_by_role("link").all_inner_texts() == [
        "report.html",
        "report.docx",
        "summary.html",
        "summary.docx",
        "figures.csv",
        "publish.zip",
    ]
    assert {"team-report.html", "results.xlsx", "everything.zip"} < set(
        results.get_by_role("region", name="Confidential").get_by_role("link").all_inner_texts()
    )
    with zipfile.ZipFile(download(page, "report.docx", tmp_path)) as word:
        text = re.sub("<[^>]+>", "", word.read("word/document.xml").decode())
    for words in ("Hanoi", "Da Nang", "Can Tho", "traitement", "charge virale", "Études &lt;b&gt;faites"):
        assert words in text
    study = tomllib.loads(download(page, "study.toml", tmp_path).read_text("utf-8"))
    assert [study["cascade"][key] for key in ("positive", "aware")] == ["hiv_result == 1", "q403_self_status == 1"]
    assert "--" not in page.locator("main").text_content()

    page.reload()
    expect(part(page, "Has HIV").get_by_label("1: Positif")).to_be_checked()
    expect(page.get_by_label("Language of the report")).to_have_value("fr")
    expect(page.frame_locator("#survey-results iframe").locator("html")).to_have_attribute("lang", "fr")
    expect(page.locator("#survey-stale")).to_be_hidden()
    assert page.evaluate("localStorage.length + sessionStorage.length + document.cookie.length") == 0


def test_an_own_indicator_and_an_earlier_round_and_their_study_file_again(page, tmp_path):
    earlier = tmp_path / "old.csv"
    earlier.write_text((ROUNDS / "round_2022.csv").read_text("utf-8").replace("hiv_result", "status", 1), "utf-8")
    open_round(page, "hiv_result")
    unfold(page, "Indicators")
    part(page, "Standard questions").get_by_role("button", name="Add one").click()
    page.get_by_label("Question", exact=True).select_option(label="The survey's HIV test was positive")
    pick(part(page, "Standard questions"), "hiv_result", "1")
    page.get_by_role("button", name="Add an indicator").click()
    page.get_by_label("Title", exact=True).fill("Tested lately")
    pick(part(page, "Who counts as yes"), "q402_last_test", "1", "2")
    among = part(page, "Among whom (leave empty for everyone)")
    pick(among, "q406_services", "condoms")
    among.get_by_role("button", name="Add a column").click()
    pick(among, "q101_age")
    among.get_by_label("Answer").last.select_option(label="is at least")
    among.get_by_label("Value").fill("20")
    unfold(page, "Change between rounds")
    page.get_by_label("Year of this survey").fill("2025")
    page.get_by_role("button", name="Add an earlier round").click()
    page.get_by_label("File of the round").set_input_files(earlier)
    page.get_by_label("Year of the round").fill("2022")
    page.get_by_label("hiv_result was called").select_option("status")
    part(page, "Variables to follow").get_by_label("hiv_result").check()
    run(page)
    settle(page, "Count the skipped as no")
    expect(page.locator("#survey-stale")).to_be_visible()
    run(page)
    file = download(page, "study.toml", tmp_path)
    study = tomllib.loads(file.read_text("utf-8"))
    assert study["indicators"]["skipped_as_no"] == ["own_1"]
    assert study["indicators"]["own"]["own_1"] == {
        "title": "Tested lately",
        "numerator": "q402_last_test in (1, 2)",
        "denominator": "('condoms' in q406_services) and q101_age >= 20",
    }
    assert (study["trend"]["years"], study["trend"]["earlier"][0]["rename"]) == ([2022, 2025], {"status": "hiv_result"})

    drop(page, "another.csv", "")
    expect(page.locator("#survey-error")).to_contain_text("holds no data")
    page.get_by_label("carry on from a study.toml").set_input_files(file)
    page.get_by_label("round_2025.csv (the survey)").set_input_files(ROUNDS / "round_2025.csv")
    expect(page.locator("#summary")).to_contain_text("respondents")
    page.get_by_label("old.csv (earlier round 1)").set_input_files(earlier)
    expect(page.get_by_label("hiv_result was called")).to_have_value("status")
    expect(among.get_by_label("condoms")).to_be_checked()
    run(page)
    assert tomllib.loads(download(page, "study.toml", tmp_path).read_text("utf-8")) == study


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "{token}", {}, 200),
        ("GET", "/", {}, 403),
        ("GET", "/wrong/progress", {}, 403),
        ("POST", "/demo", {}, 403),
        ("GET", "{token}", {"Host": "other.invalid"}, 403),
        ("GET", "{token}survey/../app.js", {}, 404),
        ("POST", "{token}survey/big.csv", {"Content-Length": "100000001"}, 413),
    ],
)
def test_the_door(app, method, path, headers, status):
    address = urlsplit(app[0])
    connection = http.client.HTTPConnection(address.netloc, timeout=30)
    connection.request(method, path.format(token=address.path), headers=headers)
    assert (address.hostname, connection.getresponse().status) == ("127.0.0.1", status)
    connection.close()


def test_sliders_redraw_the_curves_and_a_button_optimises(page, tmp_path):
    page.get_by_role("button", name="Fit the epidemic").press("Enter")
    gain, treatment = page.locator("#planner-gain"), page.get_by_role("slider", name="ART")
    expect(gain).to_contain_text("averts 0% (0% to 0%)")
    today = page.locator("#curves .own").first.get_attribute("points")
    treatment.press("Home")
    expect(gain).to_contain_text("averts −")
    expect(page.locator("#sliders")).to_contain_text("below its floor")
    assert page.locator("#curves .own").first.get_attribute("points") != today
    page.get_by_role("button", name="Back to today's spending").press("Enter")
    page.get_by_role("button", name="Optimise this total").press("Enter")
    page.get_by_role("link", name="allocation.csv", exact=True).first.wait_for(timeout=180_000)
    advised = pd.read_csv(download(page, "allocation.csv", tmp_path), index_col="programme").advised
    assert advised.sum() == pytest.approx(4_487_464, abs=2)
    page.reload()
    expect(page.locator("#budget-stale")).to_be_hidden()
    assert float(treatment.input_value()) == pytest.approx(advised["ART"])
