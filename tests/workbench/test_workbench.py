"""The workbench, in real Chromium."""

import http.client
import os
import re
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from surveys import simulated

import hiddenpop as hp
from hiddenpop.workbench.desk import Desk

expect.set_options(timeout=90_000)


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
    page.close()
    assert all(url.startswith((app[0], "data:")) for url in asked) and not faults and not list(app[1].iterdir())


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).first.click()
    started.value.save_as(folder / name)
    return folder / name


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
    expect(page.locator("#summary")).to_contain_text("respondents")
    for title in ("Cleaning", "Population size and age bias", "Regression", "Partners"):
        page.locator("summary", has_text=title).press("Enter")
    assert page.evaluate("[...document.querySelectorAll('input, select')].every(control => control.labels.length)")
    for label, column in {
        "Subgroups": "region",
        "Age, to leave": "age",
        "Outcome": "hiv",
        "Number of partners": "partners",
        "Variable to check": "hiv",
    }.items():
        page.get_by_label(label).select_option(column)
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
    report = page.frame_locator("#survey-results iframe").locator("body")
    for words in ("Regression of hiv", "Population size", "R0", "missed older people", "Simulated data"):
        expect(report).to_contain_text(words)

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


@pytest.mark.parametrize(
    ("entered", "at_fault"),
    [
        ({"clean.age": "city"}, "clean.age"),
        ({"clean.min_age": "25"}, "clean.age"),
        ({"clean.exclude": "town == 'Hue'"}, "clean.exclude"),
        ({"estimates.by": "id"}, "estimates.by"),
        ({"estimates.bins": "agee=25"}, "estimates.bins"),
        ({"estimates.rake": "age=<25:0.4, 25+:0.9"}, "estimates.rake"),
        ({"survey.degree": "city"}, "survey.degree"),
        ({"r0.partners": "city", "r0.acts": "age"}, "r0.partners"),
        ({"regress.outcome": "hiv"}, "regress.predictors"),
        ({"size.capture": "10, 10, 0"}, "size.capture"),
    ],
)
def test_a_problem_goes_beside_its_field(entered, at_fault):
    desk, form = Desk(), {"survey.id": ["id"], "estimates.variables": ["hiv", "city"]}
    desk.upload("survey", "s.csv", simulated().to_csv(index=False).encode())
    assert {name for name, _ in desk.analyze(form | {name: [text] for name, text in entered.items()})["problems"]} == {
        at_fault
    }
