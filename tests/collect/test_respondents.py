"""The respondent's journey through a real server, on SQLite and on PostgreSQL."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
from web import Visitor

import hiddenpop as hp


def exported(study):
    return pd.read_csv(
        io.StringIO(study.manager.get(f"{study.url}/staff/export/").source), dtype=str, keep_default_na=False
    ).set_index("id")


def test_three_generations_in_chromium_at_phone_size(browser, fresh, tmp_path):
    with fresh.serving():
        link = fresh.command("seeds", fresh.folder, "--count", 2).splitlines()[0]
        for scripts in (False, True, False):
            phone = browser.new_context(viewport={"width": 360, "height": 640}, java_script_enabled=scripts)
            page, asked, complaints = phone.new_page(), [], []
            page.on("request", lambda request, asked=asked: asked.append(request.url))
            page.on("console", lambda message, complaints=complaints: complaints.append(message.text))
            page.goto(link)
            page.get_by_role("button", name="I agree").click()
            while not page.get_by_label("Phone number").count():
                for group in page.locator("fieldset").all():
                    group.locator("input").first.check()
                for number in page.locator("input[inputmode=numeric]").all():
                    number.fill("22")
                assert page.locator("body").bounding_box()["width"] <= 360
                with page.expect_navigation():
                    page.get_by_role("button", name="Continue").click()
                assert not page.get_by_role("alert").count()
            page.get_by_role("button", name="Finish").click()
            link = page.get_by_label("Invitation 4").input_value()
            assert all(url.startswith(fresh.url) for url in asked) and not complaints
            phone.close()
    fresh.command("export", fresh.folder, "--out", tmp_path / "survey.csv")
    survey = hp.read_survey(tmp_path / "survey.csv")
    assert (survey.n, survey.seeds, survey.max_wave, list(survey.data.acts_3)) == (3, 1, 2, ["22"] * 3)
    report = hp.analyze(tmp_path / "survey.csv", out=tmp_path / "out").files["team-report.html"]
    assert "What is the highest level of education" in report.read_text()


def test_previews_and_refusals_use_up_no_code(study):
    (link,) = study.seeds()
    assert "HIV" not in Visitor(User_Agent="WhatsApp").get(link).text
    assert "Nothing has been recorded" in Visitor().get(link).submit(consent="no").text
    typed = Visitor().get(study.url).submit(code=link.rpartition("/")[2].lower().replace("-", " "))
    assert len(typed.submit(consent="yes").finish().links) == 4
    assert Visitor().get(link).text == Visitor().get(link[:-4] + "0000").text


def test_fifty_simultaneous_claims_admit_one(study):
    (link,), gate = study.seeds(), threading.Barrier(50)

    def claim(visitor):
        gate.wait()
        return bool(visitor.submit(consent="yes").questions()), visitor.status

    with ThreadPoolExecutor(50) as pool:
        outcomes = list(pool.map(claim, [Visitor().get(link) for _ in range(50)]))
    assert sum(admitted for admitted, _ in outcomes) == 1 and max(status for _, status in outcomes) < 500


def test_resuming_a_shared_phone_and_the_quick_exit(study):
    first, second = study.seeds(2)
    phone = Visitor().consent(first).answer_page(age="47")
    private = phone.private_code
    assert "About you" in phone.get(first).text
    assert 'value="47"' in phone.get("/survey/?page=/screening").source
    assert phone.get(second).get("/survey/").status == 403
    assert 'value="47"' not in phone.consent(second).source and phone.private_code != private
    assert "survey" not in phone.get("/exit/").text.lower() and phone.get("/survey/").status == 403
    assert "About you" in Visitor().get(study.url).submit(code=private).text


def test_the_server_checks_answers_and_eligibility(study):
    visitor = Visitor(Accept_Language="vi").consent(study.seeds()[0])
    assert "Từ 10 đến 99" in visitor.answer_page(age="200", msm="maybe").text and "chọn trong danh sách" in visitor.text
    assert 'value="200"' in visitor.source
    assert visitor.submit(page="contact").questions()  # no skipping to the end
    assert "dành cho nhóm khác" in visitor.answer_page(age="17").text and not visitor.questions()
    assert "Nếu bạn xác nhận" in visitor.submit(page="contact").text
    assert "đã được xóa" in visitor.submit().text and not visitor.get("/survey/").page.forms


def test_withdrawal_erases_the_person_and_keeps_the_chain(study):
    seed = Visitor().take_part(study.seeds()[0])
    middle = Visitor().take_part(seed.links[0], "0987654321", comments="erase-this-sentence")
    Visitor().take_part(middle.links[0])
    private, ids = middle.private_code, list(exported(study).index[-3:])
    assert ids[1] not in middle.text
    assert "erased" in middle.get("/withdraw/").submit().text
    table = exported(study)
    assert list(table.recruiter[ids[1:]]) == ids[:2]
    assert set(table.loc[ids[1], ["age", "comments", "contact_code", "ip_code"]]) == {""}
    assert Visitor().get(study.url).submit(code=private).status in (404, 429)
    assert not any(b"erase-this" in file.read_bytes() for file in study.folder.iterdir())


def test_scripts_and_formulas_stay_text(study):
    visitor, text = Visitor().consent(study.seeds()[0]), "=cmd|'x'</textarea><script>alert(1)</script>"
    while "/comments" not in visitor.questions() and not visitor.page.xpath("//*[@role]"):
        visitor.answer_page()
    visitor.answer_page(comments=text).get("/survey/?page=/comments")
    assert not visitor.page.xpath("//script") and visitor.questions()["/comments"].value == text
    assert exported_after(study, visitor.finish(comments=text)).comments == "'" + text


def exported_after(study, visitor):
    return exported(study).iloc[-1]


def test_every_response_is_protected(study):
    visitor = Visitor().take_part(study.seeds()[0])
    assert len(visitor.source.encode()) < 50_000
    for path in ("/", "/survey/", "/nothing", "/c/0", "/staff/login/"):
        headers = visitor.get(path).reply
        assert (headers["Cache-Control"], headers["Referrer-Policy"]) == ("no-store", "same-origin")
        assert (
            "default-src 'none'" in headers["Content-Security-Policy"]
            and "unsafe" not in headers["Content-Security-Policy"]
        )
    assert visitor.get("/withdraw/", b"").status == 403
    assert Visitor(Host="survey.invalid").get(study.url).status == 400


def test_guessing_is_limited_but_a_neighbours_code_works(study):
    guesser = Visitor()
    assert [guesser.get(f"{study.url}/c/{number:016d}").status for number in range(22)][-1] == 429
    assert Visitor().consent(study.seeds()[0]).questions()


def test_a_double_tap_enters_once_and_an_old_tab_cannot_answer_for_the_next_person(study):
    first, second = study.seeds(2)
    phone = Visitor().get(first)
    consent = phone.page.forms[-1]
    private, old_tab = phone.submit(form=consent, consent="yes").private_code, phone.page.forms[-1]
    phone.cookies.clear("127.0.0.1", "/", "visit")  # the first reply never arrived
    consent.action = first
    assert phone.submit(form=consent, consent="yes").private_code == private
    assert phone.consent(second).submit({"/screening/age": "77"}, old_tab).status == 403
    assert 'value="77"' not in phone.get("/survey/").source


def test_trying_ones_own_invitation_keeps_the_others(study):
    seed = Visitor().take_part(study.seeds()[0])
    links = seed.links
    assert seed.get(links[0]).get("/survey/").links == links
