"""Forms in a real browser, going back, stale tabs, versions, and coupons that go astray."""

import shutil

import pytest
from playwright.sync_api import expect
from surveys import ROOT
from web import Study, Visitor, write_form

import hiddenpop as hp

CASES = ROOT / "tests/cases/forms"


@pytest.fixture(scope="module")
def database():
    """SQLite alone: none of this depends on the database."""
    return lambda copy_of=None: None


@pytest.fixture
def with_form(fresh):
    def serving(number):
        shutil.copy(next(CASES.glob(f"{number:02}-*")), fresh.folder / "questionnaire.xlsx")
        return fresh.serving()

    return serving


def start(browser, study, **options):
    page = browser.new_context(viewport={"width": 360, "height": 740}, **options).new_page()
    page.goto(study.seeds()[0])
    page.get_by_role("button", name="I agree").click()
    return page


def go_on(page, button="Continue"):
    with page.expect_navigation():
        page.get_by_role("button", name=button).click()


def test_numbers_as_people_type_them(browser, with_form):
    with with_form(9) as study:
        page = start(browser, study)
        page.get_by_label("Price paid?").press_sequentially("1,500")
        page.get_by_label("How many peers?").press_sequentially("2,5")
        go_on(page)
        expect(page.locator("p.error")).to_contain_text(["check", "more than one way", "whole number"])
        expect(page.get_by_label("How many peers?")).to_have_value("2,5")
        page.get_by_label("1500", exact=True).check()
        page.get_by_label("How many peers?").clear()
        page.get_by_label("How many peers?").press_sequentially("٢٥")
        go_on(page)
        page.go_back()  # to a page that had errors, without asking to send it again
        expect(page.get_by_label("Price paid?")).to_have_value("1500")
        go_on(page)
        go_on(page, "Finish")
    assert study.table()[["price", "network_size"]].to_numpy().tolist() == [["1500", "25"]]


def test_arabic_runs_from_the_right_and_english_consent_is_warned_of(browser, with_form):
    with with_form(11) as study:
        page = start(browser, study)
        box = page.get_by_label("كم وزنك؟")
        assert box.bounding_box()["x"] > 60 and page.get_attribute("html", "lang") == "ar"
        box.press_sequentially("٧٢٫٥")
        go_on(page)
        go_on(page, "Finish")
    assert study.table().w[0] == "72.5" and "consent in English" in " ".join(study.log.read_text().split())


def test_markup_grids_and_a_cascade_with_and_without_scripts(browser, with_form):
    with with_form(10) as study:
        for scripts in (True, False):
            page = start(browser, study, java_script_enabled=scripts)
            expect(page.locator("main strong")).to_have_text("Private.")
            assert page.locator("fieldset").count() == 2 and "<span" not in page.inner_text("main")
            page.get_by_role("group", name="PrEP").get_by_label("Yes").check()
            if not scripts:
                go_on(page)
                expect(page.get_by_role("status")).to_contain_text("more on this page")
            page.get_by_label("Where did you get PrEP?").fill("clinic")
            progress = int(page.get_attribute("progress", "value"))
            go_on(page)
            assert int(page.get_attribute("progress", "value")) > progress
            page.get_by_label("North").check()
            if not scripts:
                go_on(page)
                assert not page.get_by_role("alert").count()
            page.get_by_label("Alder").check()
            go_on(page)
            page.get_by_label("How many peers").fill("4")
            go_on(page)
            go_on(page, "Finish")
    assert study.table()[["prep", "where", "town"]].to_numpy().tolist() == [["yes", "clinic", "a"]] * 2


def test_a_slip_can_be_put_right_before_anything_is_erased(browser, with_form):
    with with_form(1) as study:
        page = start(browser, study)
        page.get_by_label("Your age?").fill("3")
        go_on(page)
        page.get_by_label("Yes").check()
        go_on(page)
        expect(page.locator("main")).to_contain_text("If you confirm them")
        page.go_back(), page.go_back()
        assert "age" not in page.url.rpartition("=")[2]
        expect(page.get_by_label("Your age?")).to_have_value("3")
        page.get_by_label("Your age?").fill("30")
        go_on(page)
        page.get_by_label("How many peers").fill("4")
        go_on(page)
        go_on(page, "Finish")
        Visitor().take_part(study.seeds()[0], age="30")
    assert list(study.table().hiddenpop_changed_eligibility) == ["yes", "no"]


def test_a_stale_tab_blanks_nothing_and_can_still_add(study):
    phone = Visitor().consent(study.seeds()[0]).answer_page()
    old_tab = phone.page.forms[-1]
    phone.submit({"/about/education": "college", "/about/income": "1_to_3"})
    phone.submit({"/about/region": "south", "/about/income": ""}, old_tab).get("/survey/?page=/about")
    assert phone.page.xpath("//input[@checked]/@value") == ["college", "1_to_3", "south"]
    phone.submit({"/about/income": ""}).get("/survey/?page=/about")  # a page that is up to date can clear one
    assert phone.page.xpath("//input[@checked]/@value") == ["college", "south"]


def test_a_recruiter_never_reaches_the_answers(study):
    recruiter = Visitor().take_part(study.seeds()[0])
    link, links = recruiter.links[0], recruiter.links
    recruit = Visitor().get(link)
    consent = recruit.page.forms[-1]
    consent.action = link
    private = recruit.submit(consent="yes").answer_page(age="47").private_code
    recruit.cookies.clear("127.0.0.1", "/", "visit")
    assert not recruit.submit(form=consent, consent="yes").questions()  # the consent page, sent again
    assert "type your private code here" in Visitor().get(link).text
    assert "If someone else gave you this code" in Visitor().get(study.url).submit(code=private).text

    (code,) = study.manager.get("/staff/coupons/").submit(replace=link).page.xpath("//code/text()")
    again = Visitor().consent(f"{study.url}/c/{code}")
    assert again.questions() and "47" not in again.page.xpath("//input/@value")
    assert not Visitor().get(study.url).submit(code=private).questions()
    assert recruiter.get("/survey/").links == links
    again.finish()
    assert "cannot be replaced" in study.manager.get("/staff/coupons/").submit(replace=code).text
    table = study.table("--incomplete")
    assert "47" not in list(table.age) and list(table.recruiter[table.recruiter != ""]) == [table.id[0]]


def test_voiding_by_reference_and_after_rejection(fresh):
    with fresh.serving():
        first, second = (Visitor().take_part(link) for link in fresh.seeds(2))
        reference = second.page.xpath("//main//code/text()")[0]
        assert "voided: 4" in fresh.manager.get("/staff/coupons/").submit(void=reference.lower()).text
        assert "still has 4 unused coupons" in fresh.manager.get("/staff/review/").submit(decision="rejected").text
        assert Visitor().get(first.links[0]).status == 200
        assert "still has" not in fresh.manager.submit(void="yes").text
        assert Visitor().get(first.links[0]).status == 404


def test_versions_and_files_are_kept_and_what_was_not_offered_is_missing(tmp_path):
    rows = [
        {"type": "integer", "name": "network_size"},
        {"type": "select_multiple drug", "name": "drugs", "choice_filter": "kind = '' or ${network_size} > 1"},
        {"type": "select_one_from_file towns.csv", "name": "town"},
    ]
    drugs = [("drug", "heroin", "Heroin"), ("drug", "alcohol", "Alcohol"), ("drug", "meth", "Meth", "rare")]
    (tmp_path / "towns.csv").write_text("name,label\nhue,Hue\n")
    study = Study(tmp_path / "study").init("--form", write_form(tmp_path / "f.xlsx", rows, drugs, version="spring"))
    with study.serving():
        for size in ("1", "2"):
            Visitor().take_part(study.seeds()[0], network_size=size)
        private = Visitor().consent(study.seeds()[0]).answer_page(network_size="2").private_code
    rows.append({"type": "text", "name": "new"})
    write_form(study.folder / "questionnaire.xlsx", rows, [*drugs, ("drug", "fentanyl", "Fentanyl")], version="summer")
    study.command("backup", study.folder, "--out", tmp_path / "b.zip")
    restored = Study(tmp_path / "restored")
    restored.command("restore", tmp_path / "b.zip", restored.folder, "--keys", study.folder / "keys.json")
    restored.password = study.password
    with restored.serving():
        midway = Visitor().get(restored.url).submit(code=private)
        assert "Meth" in midway.text and "Fentanyl" not in midway.text
        midway.finish()
        for drug in ("fentanyl", "heroin"):
            Visitor().take_part(restored.seeds()[0], network_size="2", drugs=drug)
    restored.command("export", restored.folder, "--out", tmp_path / "survey.csv")
    table = restored.table()
    assert list(table.hiddenpop_form_version) == ["spring"] * 3 + ["summer"] * 2
    assert list(table["drugs.fentanyl"]) == ["", "", "", "yes", "no"] and list(table.new) == ["", "", "", "5", "5"]
    assert list(table["drugs.meth"]) == ["", "no", "no", "no", "no"]
    shares = hp.estimate(hp.read_survey(tmp_path / "survey.csv"), "drugs").table.set_index("level")
    assert (shares.estimate["Fentanyl"], shares.denominator["Fentanyl"], shares.denominator["Heroin"]) == (0.5, 2, 5)
