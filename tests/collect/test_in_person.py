"""A study run at sites, on SQLite and on PostgreSQL."""

import io
import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from clinic import ELIGIBLE, SITES, Clinic, Person, answer_all, enrol, post, scan
from surveys import ROOT
from web import Visitor

ROLES = ("manager", "fieldworker", "cashier", "counsellor", "laboratory", "viewer")
M, F, P, C, L, V = ROLES
WHO_MAY = {
    "": (M, F, P, C, V),
    "password/": ROLES,
    "reception/": (M, F),
    "coupons/": (M, F),
    "review/": (M, F),
    "ledger/": (M, P),
    "people/": (M, F, P, C),
    "laboratory/": (M, L),
    "results/": (M, C),
    "people/<reference>/": (M, F, P, C),
    "people/<reference>/interview/": (M, F),
    "people/<reference>/follow-up/": (M, F),
    "people/<reference>/withdraw/": (M, F),
    "people/<reference>/pay/": (M, F, P),
    "people/<reference>/counsel/": (M, C),
    "people/<reference>/correct/": (M,),
    "print/": (M, F),
    "settings/": (),  # these three are for a manager of every site
    "export/": (),
    "audit/": (),
}


@pytest.fixture(scope="module")
def clinic(database, tmp_path_factory):
    study = Clinic(tmp_path_factory.mktemp("clinic") / "study", database()).init()
    study.add_staff((role, "North") for role in ROLES)
    with study.serving():
        study.coupons()
        study.manager.get("/staff/settings/").submit(reward_taking_part=50, reward_recruiting=20)
        study.desks = {role: study.staff(f"{role}North") for role in ROLES}
        yield study


def results(clinic, tmp_path, rows, check=True, columns=("Specimen", "HIV result", "viral_load")):
    pd.DataFrame(rows, columns=columns).to_excel(tmp_path / "lab.xlsx", index=False)
    return " ".join(clinic.command("results", clinic.folder, tmp_path / "lab.xlsx", check=check).split())


def exported(clinic, person):
    """Their row, which is found by the number of people that they know."""
    table = pd.read_csv(io.StringIO(clinic.manager.get("/staff/export/").source), dtype=str).fillna("")
    return table[table.known == person].iloc[0]


def test_every_role_against_every_route_and_site(clinic):
    routes = re.findall(r'"staff/([^"]*)"', (ROOT / "src/hiddenpop/collect/service/urls.py").read_text())
    assert {"", *routes} == {*WHO_MAY, "login/", "logout/"}
    people = {site: Person(clinic.manager, clinic.coupons(site)[0], f"mark {site}") for site in SITES}
    for person in people.values():
        post(clinic.manager, "/staff/laboratory/", specimen=person.specimen, **{"test:hiv_result": "positive"})
    south, stranger = people["South"], Visitor().get(clinic.url)
    secrets = [south.reference, south.specimen, "South", *south.coupons, *clinic.coupons("South")]

    def visit(who, route, site):
        reference = people[site].reference
        if route in ("print/", "people/<reference>/pay/", "people/<reference>/counsel/"):
            return post(who, "/staff/" + route.replace("<reference>", reference), reference=reference)
        return who.get("/staff/" + route.replace("<reference>", reference))

    for route, allowed in WHO_MAY.items():
        is_personal = "<" in route or route == "print/"
        for site in SITES if is_personal else SITES[:1]:
            assert visit(stranger, route, site).url.endswith("/staff/login/"), route
            assert visit(clinic.manager, route, site).status == 200, route
            for role, desk in clinic.desks.items():
                expected = 403 if role not in allowed else 404 if site == "South" else 200
                assert visit(desk, route, site).status == expected, (role, route, site)
                assert not any(secret in desk.source for secret in secrets), (role, route, site)
                if role not in (M, C):
                    assert "positive" not in " ".join(desk.page.xpath("//text()[not(parent::option)]")), (role, route)
                if role in (L, V):
                    assert people["North"].reference not in desk.source

    manager = clinic.desks[M]
    assert "another site" in scan(manager, south.coupons[0]).text
    assert "voided: 0" in post(manager, "/staff/coupons/", void=south.reference).text
    assert "voided: 0" in post(manager, "/staff/coupons/", void=south.coupons[0]).text
    assert "cannot be replaced" in post(manager, "/staff/coupons/", replace=south.coupons[0]).text
    assert "own site" in post(manager, "/staff/coupons/", count=1, site="South").text
    assert "unknown here" in post(manager, "/staff/laboratory/", specimen=south.specimen).text
    for sought in ("reference", "specimen"):
        assert "Nobody" in post(manager, "/staff/people/", sought=getattr(south, sought)).text
        assert post(manager, "/staff/people/", sought=getattr(people["North"], sought)).url.endswith(
            people["North"].page
        )
    rewards = clinic.manager.get("/staff/ledger/").page.xpath(f"//tr[td='{south.reference}']//*[@name='reward']/@value")
    assert "Do not pay" in post(manager, "/staff/ledger/", reward=rewards[0]).text


def test_reception_tells_each_state_and_counts_each_step(clinic):
    def counts():
        return [int(cell) for cell in desk.get("/staff/").page.xpath("//tr[th='North']/td/text()")]

    desk = clinic.desks[F]
    before, (first, again, child, unwilling, void, late) = counts(), clinic.coupons(count=6)
    assert "unknown" in scan(desk, "0000").text and not Visitor().get(f"{clinic.url}/c/{first}").page.forms
    assert "Answer each" in scan(desk, first.lower().replace("-", "")).submit(consent="with blood").text
    assert "reason why" in desk.submit(ELIGIBLE | {"consent": "refused"}).text
    assert "No consent to a blood test" in enrol(desk, first, identifier="Hà 12-ội", consent="without blood").text
    assert "is used" in scan(desk, first).text
    assert "identifier has been seen before" in enrol(desk, again, identifier="HA12OI").text
    assert "do not take part" in desk.submit(repeat="same").text
    enrol(desk, child, criterion1="no")
    enrol(desk, unwilling, consent="refused", refusal="No time")
    post(desk, "/staff/coupons/", void=void)
    clinic.run(f"""
from django.utils import timezone
from hiddenpop.collect.service import codes, models
models.Coupon.objects.filter(digest=codes.digest({late!r})).update(expires=timezone.now())""")
    assert "is void" in scan(desk, void).text and "is expired" in scan(desk, late).text
    assert [now - then for now, then in zip(counts(), before, strict=True)] == [6, 5, 4, 2, 1, 0, 0]
    assert all(reason in desk.text for reason in ("Not met: Is 18", "Took part before", "No time"))
    assert not any(b"ha12oi" in file.read_bytes().lower() for file in clinic.folder.iterdir())


def test_desks_that_redeem_one_coupon_at_once_admit_one_person(clinic):
    (code,), desks, gate = clinic.coupons(), [clinic.manager, clinic.desks[M], clinic.desks[F]], threading.Barrier(3)

    def admit(desk):
        scan(desk, code)
        gate.wait()
        return desk.submit(ELIGIBLE | {"consent": "with blood"}).text

    with ThreadPoolExecutor(3) as pool:
        replies = list(pool.map(admit, desks))
    assert sorted("Enrolled at" in reply for reply in replies) == [False, False, True]
    assert sum("This coupon is used" in reply for reply in replies) == 2


def test_a_tablet_that_was_handed_over_reaches_nothing_else(clinic):
    tablet = clinic.staff("fieldworkerNorth")
    record = enrol(tablet, clinic.coupons()[0]).url
    (session,) = (cookie.value for cookie in tablet.cookies if cookie.name == "sessionid")
    assert tablet.submit(start="tablet").questions() and not tablet.page.xpath("//code")
    assert Visitor(Cookie=f"sessionid={session}").get(record).url.endswith("/login/")
    assert tablet.get(record).url.endswith("/login/")
    tablet.get("/survey/").answer_page(age="61")
    assert not clinic.desks[F].get(record + "interview/").questions()  # staff cannot look in
    assert "give the tablet back" in answer_all(tablet, known="61").text
    assert tablet.get("/survey/?page=/about").status == 403
    row = exported(clinic, "61")
    assert list(row[["site", "interviewer", "hiddenpop_received_by"]]) == ["North", "(self)", "fieldworkerNorth"]
    assert row.hiddenpop_repeated_ip == "no"


def test_an_import_is_whole_or_nothing(clinic, tmp_path):
    one, two, three = (Person(clinic.manager, clinic.coupons()[0], known=str(known)) for known in (71, 72, 73))
    assert "Imported 2 results" in results(clinic, tmp_path, [(one.specimen.lower(), "Pos", "<40")])
    mistyped = two.specimen[:2] + str((int(two.specimen[2]) + 1) % 10) + two.specimen[3:]
    faulty = [
        (one.specimen, "negative", ""),
        (mistyped, "negative", ""),
        (two.specimen, "negative", ""),
        (three.specimen, "maybe", "lots"),
        (two.specimen, "negative", ""),
        ("", "negative", ""),
    ]
    said = results(clinic, tmp_path, faulty, check=False)
    assert re.search(
        r"row 2: hiv_result conflicts.*row 3: .*unknown.*row 4: .*repeated, in rows 4, 6.*"
        r"row 5: .*'maybe'.*row 5: .*'lots'.*row 7: .*Nothing was imported",
        said,
    )
    assert [exported(clinic, known).hiv_result for known in ("71", "72")] == ["positive", ""]

    (tmp_path / "lab.csv").write_text(f"specimen;hiv_result\n{two.specimen};negative\n{three.specimen};negative\n")
    dies = f"""
import os
from hiddenpop.collect.service.in_person import results
results.audit = lambda *_: os.kill(os.getpid(), 9)  # once the rows are written, and before they are committed
results.import_file(pathlib.Path({str(tmp_path / "lab.csv")!r}), "test")"""
    assert clinic.run(dies, check=False) == -signal.SIGKILL
    assert [exported(clinic, known).hiv_result for known in ("72", "73")] == ["", ""]
    grown = [(one.specimen, "positive", "<40", "350", "Nguyen Van An"), (two.specimen, "neg", "", "", "Tran Thi Be")]
    columns = ("specimen", "hiv_result", "viral load", "cd4", "patient name")
    assert "Imported 2 results; 2 had been" in results(clinic, tmp_path, grown, columns=columns)
    row = exported(clinic, "71")
    assert list(row[["viral_load", "cd4"]]) == ["<40", "350"] and "patient name" not in row


def test_a_specimen_waits_for_its_hiv_result_and_other_words_for_positive_count(clinic, tmp_path):
    one, two = (Person(clinic.manager, clinic.coupons()[0]) for _ in range(2))
    rows = [(one.specimen, "negative", ""), (two.specimen, "", "Detected")]
    results(clinic, tmp_path, rows, columns=("specimen", "hiv_result", "hepatitis"))
    outstanding = clinic.manager.get("/staff/laboratory/").text
    assert two.specimen in outstanding and one.specimen not in outstanding
    waiting = clinic.manager.get("/staff/results/").text
    assert two.reference in waiting and one.reference not in waiting


def test_results_are_given_back_answers_corrected_and_withdrawal_erases_both(clinic, tmp_path):
    person = Person(clinic.manager, clinic.coupons()[0], known="81", self_status="positive")
    laboratory, counsellor, manager = (clinic.desks[role] for role in (L, C, M))

    def types(result, reason=""):
        return post(
            laboratory, "/staff/laboratory/", specimen=person.specimen, reason=reason, **{"test:hiv_result": result}
        ).text

    def waiting():
        return person.reference in counsellor.get("/staff/results/").page.xpath("(//table)[1]//a/text()")

    assert person.specimen in laboratory.get("/staff/laboratory/").text
    assert "Saved" in types("negative") and not waiting()
    assert "give a reason" in types("negative"), "or the laboratory could learn what is stored"
    assert "give a reason" in types("positive") and "Saved" in types("positive", "telling-tube-swap") and waiting()
    (shown,) = counsellor.get(person.page).page.xpath("//input[@name='given']/@value")
    counsellor.submit(given=shown, referral="telling-clinic")
    assert not waiting() and "telling-clinic" in counsellor.text

    manager.get(person.page + "correct/").submit(question="/network/network_size")
    assert "No more than" in manager.submit({"/network/network_size": "99", "reason": "slip"}).text
    manager.get(person.page + "correct/").submit(question="/tested")
    assert "Give a reason" in manager.submit({"/tested": "no", "reason": ""}).text
    manager.submit({"/tested": "no", "reason": "telling-misheard"})
    trail = {tuple(cell.text or "" for cell in row[2:5]) for row in manager.page.xpath("(//table)[2]/tr[td]")}
    assert trail == {
        ("tested", "yes", "no"),
        ("self_status", "positive", ""),
        ("on_art", "yes", ""),
        ("hiv_result", "negative", "positive"),
    }
    assert list(exported(clinic, "81")[["tested", "self_status", "network_size"]]) == ["no", "", "8"]
    answer_all(manager.get(person.page).submit(start="yes"), offered="3", declined="0")
    assert exported(clinic, "81").follow_up_offered == "3"
    assert not re.search("telling|positive|refer", clinic.manager.get("/staff/audit/").text)

    assert person.specimen in manager.get(person.page + "withdraw/").submit().text
    assert manager.get(person.page).status == 404 and "withdrawn" in types("positive")
    assert person.specimen in laboratory.get("/staff/laboratory/").text.partition("to be destroyed")[2]
    clinic.command("backup", clinic.folder, "--out", tmp_path / "b.zip")
    restored = Clinic(tmp_path / "restored")
    restored.command("restore", tmp_path / "b.zip", restored.folder, "--keys", clinic.folder / "keys.json")
    assert (restored.folder / "follow_up.xlsx").exists()
    assert not any(b"telling-" in file.read_bytes() for each in (clinic, restored) for file in each.folder.iterdir())
    row = restored.table().query("hiddenpop_excluded == 'withdrawn'").iloc[0]
    assert {row.get(name, "") for name in ("known", "hiv_result", "follow_up_offered")} == {""}


def test_two_desks_cannot_both_pay(clinic):
    person = Person(clinic.manager, clinic.coupons()[0])
    Person(clinic.manager, person.coupons[0])
    desks = [clinic.desks[role].get(person.page) for role in (F, P)]
    with ThreadPoolExecutor(2) as pool:
        replies = list(pool.map(lambda desk: desk.submit(amount="70").text, desks))
    assert sum("Nothing was recorded" in reply for reply in replies) == 1
    assert clinic.manager.get("/staff/audit/").text.count(f"paid 70 to {person.reference}") == 1
