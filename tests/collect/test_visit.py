"""A whole study at a site, in real Chromium, with its printouts read by a real bar-code reader."""

import os
import re
import shutil
import subprocess

import pytest
from clinic import Clinic, Person
from pages import visible
from playwright.sync_api import expect

import hiddenpop as hp

CASCADE = {"positive": "hiv_result == 'positive'", "aware": "self_status == 'positive'", "treated": "on_art == 'yes'"}


class Desk:
    def __init__(self, browser, clinic, folder):
        self.page, self.clinic, self.folder, self.pictures = (
            browser.new_page(viewport={"width": 820, "height": 560}),
            clinic,
            folder,
            0,
        )

    def press(self, name, role="button"):
        """With HIDDENPOP_SCREENSHOTS set, each page is pictured in the test's folder as it is left."""
        if os.environ.get("HIDDENPOP_SCREENSHOTS"):
            self.pictures += 1
            self.page.screenshot(path=self.folder / f"page-{self.pictures:02}.png", full_page=True)
        with self.page.expect_navigation():
            self.page.get_by_role(role, name=name).first.click()

    def sign_in(self, name):
        self.page.goto(f"{self.clinic.url}/staff/login/")
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(self.clinic.password)
        self.press("Sign in")

    def scan(self, menu, code):
        """A scanner types into whatever has the focus, and presses Enter."""
        self.press(menu, "link")
        expect(self.page.locator("[autofocus]")).to_be_focused()
        with self.page.expect_navigation():
            self.page.keyboard.type(code + "\n")

    def enrol(self, code):
        self.scan("Reception", code)
        for answer in self.page.get_by_label("Yes").all():
            answer.check()
        self.page.get_by_label("and a blood test").check()
        self.press("Record the visit")

    def answer(self):
        while self.page.locator("#questions").count():
            for group in self.page.locator("fieldset").all():
                group.get_by_label(re.compile("Yes|Positive|School")).check()
            for box in self.page.locator("input[inputmode]").all():
                box.fill(
                    "22"
                    if "age" in box.get_attribute("name")
                    else "0"
                    if "declined" in box.get_attribute("name")
                    else "5"
                )
            self.press("Continue")
            assert not self.page.get_by_role("alert").count()
        self.press("Finish")

    def printed(self, name):
        """The text on the paper, and what each kind of code on it holds."""
        self.page.pdf(path=self.folder / f"{name}.pdf", display_header_footer=False)
        subprocess.run(
            ["pdftoppm", "-r", "300", "-gray", "-singlefile", f"{name}.pdf", name], cwd=self.folder, check=True
        )
        read = subprocess.run(
            ["zbarimg", "-q", "--nodbus", self.folder / f"{name}.pgm"], capture_output=True, text=True
        ).stdout
        text = subprocess.check_output(["pdftotext", self.folder / f"{name}.pdf", "-"], text=True)
        return text, {kind: sorted(set(re.findall(f"{kind}:(.*)", read))) for kind in ("CODE-128", "QR-Code")}


@pytest.mark.skipif(not shutil.which("zbarimg"), reason="zbar-tools is not installed.")
def test_from_a_seed_to_the_cascade(browser, tmp_path):
    clinic = Clinic(tmp_path / "study").init()
    clinic.add_staff([("fieldworker", "North"), ("counsellor", "North"), ("laboratory", "")])
    with clinic.serving():
        clinic.coupons("North")
        clinic.manager.get("/staff/settings/").submit(reward_taking_part=50, reward_recruiting=20, currency="USD")
        desk = Desk(browser, clinic, tmp_path)
        page = desk.page
        desk.sign_in("fieldworkerNorth")
        desk.press("Coupons", "link")
        desk.enrol(desk.printed("seed")[1]["CODE-128"][0])
        desk.press("Specimen labels")
        (seeds_specimen,) = desk.printed("labels")[1]["CODE-128"]
        desk.press("Back to the record")
        desk.press("Visit card")
        (reference,) = desk.printed("card")[1]["CODE-128"]
        desk.press("Back to the record")
        desk.press("Interview them")
        desk.answer()
        desk.press("Coupons (4)")
        text, codes = desk.printed("coupons")
        assert [code.replace("-", "") for code in codes["QR-Code"]] == codes["CODE-128"] and len(codes["QR-Code"]) == 4
        assert sorted(re.findall(r"(?:[0-9A-Z]{4}-)+[0-9A-Z]{4}", text)) == codes["QR-Code"]  # and no other code
        assert text.count("Valid until") == 4 and not re.search(f"HIV|fieldworker|{seeds_specimen}", text)

        desk.enrol(codes["QR-Code"][0])
        recruits_specimen, record = page.locator("main code").inner_text(), page.url
        desk.press("Hand over this tablet")
        page.go_back()
        expect(page.get_by_role("heading")).to_have_text("Sign in")
        page.go_forward()
        desk.answer()
        expect(page.get_by_role("status")).to_contain_text("give the tablet back")
        page.goto(record)
        expect(page.get_by_role("heading")).to_have_text("Sign in")

        others = [
            Person(clinic.manager, code, tested="no") for code in (codes["QR-Code"][1], *clinic.coupons("South", 2))
        ]
        rows = [f"{seeds_specimen},positive,<40", *(f"{other.specimen},positive,52000" for other in others)]
        (tmp_path / "lab.csv").write_text("\n".join(["specimen,hiv_result,viral_load", *rows]))
        clinic.command("results", clinic.folder, tmp_path / "lab.csv")
        desk.sign_in("laboratory")
        page.get_by_label("Specimen").fill(recruits_specimen)
        page.get_by_label("hiv_result").select_option("positive")
        page.get_by_label("viral_load").fill("TND")
        desk.press("Save")

        desk.sign_in("fieldworkerNorth")
        desk.scan("People", reference)
        desk.press("Record payment of 90 USD")
        desk.press("Ask the follow-up")
        desk.answer()
        desk.sign_in("counsellorNorth")
        desk.press("Results", "link")
        desk.press(f"{reference[:4]}-{reference[4:]}", "link")
        page.get_by_text("Show the results").click()
        page.get_by_label("I have given them").check()
        desk.press("Record")
        desk.sign_in("admin")
        expect(page.get_by_role("row", name="North").first).to_have_text(
            re.compile(r"North\s*13\s*3\s*3\s*3\s*3\s*3\s*0")
        )
        desk.scan("People", reference)
        desk.press("See or correct", "link")
        desk.press("Correct age")
        desk.press("Cancel", "link")

    clinic.command("export", clinic.folder, "--out", tmp_path / "survey.csv")
    steps = hp.cascade(hp.read_survey(tmp_path / "survey.csv"), **CASCADE, viral_load="viral_load").table
    north = steps.query("group == 'North' and basis == 'unconditional' and not adjusted")
    assert north[["numerator", "denominator"]].to_numpy().tolist() == [[2, 3]] * 3
    files = hp.analyze(tmp_path / "survey.csv", out=tmp_path / "out").files
    assert "North 13 3 3 3 3 South 10 2 2 2 2" in visible(files["team-report.html"].read_text("utf-8"))
    assert "20 coupons were issued and 10 returned" in visible(files["report.html"].read_text("utf-8"))
