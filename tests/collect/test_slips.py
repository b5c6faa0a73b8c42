"""Slips and oddities in a study's own files and commands."""

import shutil
import zipfile

import pytest
from clinic import Clinic, Person, answer_all, enrol, post
from web import Study, Visitor, write_form


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("slips") / "study").init()


@pytest.fixture
def own(original, tmp_path):
    study = Study(shutil.copytree(original.folder, tmp_path / "study"))
    study.password = original.password
    return study


def test_switching_off_a_misspelt_account_is_refused(own):
    assert "no account 'Admin'" in own.command("staff", own.folder, "Admin", "--role", "none", check=False)


def test_a_backup_has_the_files_that_lie_beside_the_form(own, tmp_path):
    write_form(own.folder / "questionnaire.xlsx", [{"type": "select_one_from_file towns.csv", "name": "town"}])
    for name in ("towns.csv", "export.csv"):
        (own.folder / name).write_text("name,label\nhue,Hue\n")
    own.command("backup", own.folder, "--out", tmp_path / "b.zip")
    with zipfile.ZipFile(tmp_path / "b.zip") as archive:
        assert [name for name in archive.namelist() if name.endswith(".csv")] == ["media/towns.csv"]
    assert "is an input" in own.command("export", own.folder, "--out", own.folder / "towns.csv", check=False)


def test_a_damaged_backup_and_a_missing_file_are_named(own, tmp_path):
    own.command("backup", own.folder, "--out", tmp_path / "b.zip")
    packed = bytearray((tmp_path / "b.zip").read_bytes())
    packed[packed.index(b"study.sqlite3") + len("study.sqlite3")] = 0xFF  # no kind of compressed block
    (tmp_path / "b.zip").write_bytes(packed)
    assert "not a whole backup" in own.command("restore", tmp_path / "b.zip", tmp_path / "new", check=False)
    (own.folder / "texts.toml").unlink()
    assert own.command("backup", own.folder, "--out", tmp_path / "c.zip", check=False).startswith("Error:")


def test_addresses_that_cannot_be_read_are_named(own):
    own.environment["DATABASE_URL"] = "postgresql://survey:pass/word@127.0.0.1/survey"
    assert own.command("export", own.folder, check=False).startswith("Error: DATABASE_URL")
    own.configure('public_url = ""', 'public_url = "https://[::1"')
    assert own.command("export", own.folder, check=False).startswith("Error: collect.toml: public_url")


def test_the_quick_exit_always_leaves_and_stray_texts_are_pointed_out(own):
    own.configure('exit_url = ""', 'exit_url = "news.invalid"')
    (own.folder / "texts.toml").write_text('title = "Ours"\nvi = 1\n[en]\ninformaton = "Approved"\n')
    with own.serving():
        assert Visitor().get(f"{own.url}/exit/").url.endswith("/today/")
    said = own.log.read_text()
    assert all(name in said for name in ("exit_url", "'title'", "'vi'", "'en.informaton'"))


def test_a_cashier_is_told_of_a_contact_that_was_lost_with_the_keys(own, tmp_path):
    with own.serving():
        own.set(reward_taking_part=50, fast_minutes=0)
        Visitor().take_part(own.seeds()[0], "0912345678")
    own.command("backup", own.folder, "--out", tmp_path / "b.zip")
    restored = Study(tmp_path / "restored")
    restored.command("restore", tmp_path / "b.zip", restored.folder)
    with restored.serving():
        assert "must collect it" in restored.staff(password=own.password).get("/staff/ledger/").submit().text


def test_a_site_keeps_its_own_spellings_and_every_answer_has_a_column(tmp_path):
    clinic, site, refusal, result = Clinic(tmp_path / "study").init(), "Nord\u00a0A", "بی\u200cوقت", "non\u00a0réactif"
    clinic.configure('North = "North"', f'"{site}" = "North"')
    clinic.configure("No time", refusal)
    clinic.configure("non-reactive", result)
    answers = {"date": "1", "answer_date": "2", "follow_up_offered": "3"}
    write_form(clinic.folder / "questionnaire.xlsx", [{"type": "integer", "name": name} for name in answers])
    with clinic.serving():
        first, second = clinic.coupons(site, 2)
        desk = clinic.manager
        assert "do not take part" in enrol(desk, first, consent="refused", refusal=refusal).text
        person = Person(desk, second, **answers)
        answer_all(desk.get(person.page).submit(start="yes"), offered="4", declined="0")
        post(desk, "/staff/laboratory/", specimen=person.specimen, **{"test:hiv_result": result})
    columns = ["answer_answer_date", "answer_date", "answer_follow_up_offered", "follow_up_offered", "hiv_result"]
    assert clinic.table()[columns].to_numpy().tolist() == [["1", "2", "3", "4", result]]
