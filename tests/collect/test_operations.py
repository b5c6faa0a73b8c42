"""Staff, email, crashes, backups and secrets, on SQLite and on PostgreSQL."""

import re
import socket
import subprocess
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path

from aiosmtpd.controller import Controller
from web import Study, Visitor


def test_review_ledger_roles_and_audit(fresh):
    password = re.search(r"Password: (\S+)", fresh.command("staff", fresh.folder, "lan", "--role", "cashier"))[1]
    with fresh.serving():
        fresh.set(reward_taking_part=50, reward_recruiting=20, fast_minutes=0)
        seed = Visitor().take_part(fresh.seeds()[0], "0912 345 678")
        for link, contact in zip(seed.links, ("+84912345678", ""), strict=False):
            Visitor().take_part(link, contact)
        assert "repeated contact, repeated ip" in fresh.manager.get("/staff/review/").text
        fresh.manager.submit(decision="rejected").submit(decision="accepted")
        cashiers = [fresh.staff("lan", password).get("/staff/ledger/") for _ in range(3)]
        assert "Due: 120 On hold: 70" in cashiers[0].text
        with ThreadPoolExecutor(3) as pool:
            replies = list(pool.map(lambda cashier: cashier.submit(form=cashier.page.forms[1]).text, cashiers))
        assert sum("Send 50 now to 0912 345 678" in reply for reply in replies) == 1
        assert {
            cashiers[0].get(f"/staff/{page}/").status for page in ("settings", "export", "coupons", "review", "audit")
        } == {403}
        assert Visitor().get(f"{fresh.url}/staff/ledger/").url.endswith("/login/")
        assert fresh.manager.get("/staff/audit/").text.count("paid 50 to") == 1
        assert "Recruitment trees" in fresh.manager.get("/staff/").source
        # Guesses at one account lock out neither a colleague at that address, nor its owner's usual browser.
        assert [fresh.staff("lan", "wrong").status for _ in range(6)] == [401] * 5 + [429]
        assert (
            fresh.staff().status
            == cashiers[0].get("/staff/login/").submit(username="lan", password=password).status
            == 200
        )
    assert list(fresh.table().hiddenpop_excluded) == ["", "rejected", ""]


def test_waves_targets_voiding_and_closing(fresh):
    with fresh.serving():
        fresh.set(coupons=3, last_wave=1, target_size=3)
        one, two, three = Visitor().take_part(fresh.seeds()[0]).links
        assert not Visitor().take_part(one).links
        assert (
            "voided: 1" in fresh.manager.get("/staff/coupons/").submit(void=two).text
            and Visitor().get(two).status == 404
        )
        midway = Visitor().consent(fresh.seeds()[0])
        Visitor().take_part(three)
        assert Visitor().get(fresh.seeds()[0]).status == 410
        fresh.set(closed="on")
        assert midway.get("/survey/").status == 410 and "erased" in midway.get("/withdraw/").submit().text


def test_an_email_outage_loses_nothing_and_no_secret_is_stored(fresh, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    fresh.configure('trusted_proxy = ""', 'trusted_proxy = "127.0.0.1"')
    fresh.configure(
        "# [email]", f'[email]\nhost = "127.0.0.1"\nport = {port}\nsecurity = "none"\nsender = "s@example.org"'
    )
    received, arrived = [], threading.Event()

    class Inbox:
        async def handle_DATA(self, server, session, envelope):
            received.append(envelope)
            arrived.set()
            return "250 OK"

    with fresh.serving():
        (link,) = fresh.seeds()
        visitor = Visitor(X_Forwarded_For="203.0.113.77").take_part(link, "0912345678")
        Visitor(X_Forwarded_For="203.0.113.78").take_part(visitor.links[1])
        Visitor(X_Forwarded_For="203.0.113.77").get(link + "9")
        assert "not an email" in visitor.submit(address="a@example.org\nBcc: b@example.org").text
        assert "will be sent" in visitor.submit(address="friend@example.org").text
        deadline = time.time() + 30
        while "will be tried again" not in fresh.log.read_text() and time.time() < deadline:
            time.sleep(0.1)
        fresh.command("backup", fresh.folder, "--out", tmp_path / "b.zip")
        smtp = Controller(Inbox(), hostname="127.0.0.1", port=port, server_hostname="localhost")
        smtp.start()
        assert arrived.wait(60)
        smtp.stop()
    assert received[0].rcpt_tos == ["friend@example.org"] and visitor.links[0] in received[0].content.decode()
    exported = fresh.table()
    assert list(exported.hiddenpop_repeated_ip) == ["no", "no"]
    with zipfile.ZipFile(tmp_path / "b.zip") as archive:
        stored = [archive.read(name) for name in archive.namelist()]
    stored += [file.read_bytes() for file in (fresh.log, *fresh.folder.iterdir())] + [exported.to_csv().encode()]
    if url := fresh.environment.get("DATABASE_URL"):
        stored.append(subprocess.check_output([sorted(Path("/usr/lib/postgresql").glob("*/bin"))[-1] / "pg_dump", url]))
    for secret in (
        "203.0.113.77",
        "912345678",
        "friend@",
        link[-19:],
        visitor.links[0][-19:],
        visitor.private_code,
        fresh.password,
    ):
        assert not any(secret.encode() in content for content in stored), secret


def test_an_untrusted_forwarded_address_is_ignored(study):
    for number, link in enumerate(study.seeds(2)):
        Visitor(X_Forwarded_For=f"203.0.113.{number}").take_part(link)
    assert study.table().hiddenpop_repeated_ip.iloc[-1] == "yes"


def test_a_kill_under_load_loses_no_answer_and_a_live_backup_restores(fresh, database, tmp_path):
    acknowledged = {}

    def respond(number, link):
        """Keep changing one answer, and note each value that the server confirmed."""
        visitor = Visitor().consent(link).answer_page(age=18 + number).answer_page().answer_page()
        with suppress(OSError, HTTPException):
            for value in range(10, 1000):
                assert visitor.get("/survey/?page=/network").answer_page(men_met=value).status == 200
                acknowledged[str(18 + number)] = value

    with fresh.serving(), ThreadPoolExecutor(8) as pool:
        finished = Visitor().take_part(fresh.seeds()[0], "0912345678", age="70")
        jobs = [pool.submit(respond, *job) for job in enumerate(fresh.seeds(8))]
        fresh.command("backup", fresh.folder, "--out", tmp_path / "b.zip")
        while len(acknowledged) < 8 and not any(job.done() for job in jobs):
            time.sleep(0.05)
        fresh.server.kill()
    assert [job.result() for job in jobs] and len(acknowledged) == 8
    stored = fresh.table("--incomplete").set_index("age").men_met
    assert all(int(stored[age]) in (value, value + 1) for age, value in acknowledged.items())

    restored = Study(tmp_path / "restored", database())
    restored.command("restore", tmp_path / "b.zip", restored.folder, "--keys", fresh.folder / "keys.json")
    with restored.serving():
        Visitor().take_part(restored.url + finished.links[0].removeprefix(fresh.url), "0912345678")
        assert restored.staff(password=fresh.password).status == 200
    assert restored.table()[["recruiter", "hiddenpop_repeated_contact"]].to_numpy().tolist() == [
        ["", "no"],
        ["R00001", "yes"],
    ]


def test_a_public_address_needs_tls(tmp_path):
    study = Study(tmp_path / "study").init()
    assert "not empty" in study.command("init", study.folder, check=False)
    study.configure('public_url = ""', 'public_url = "http://survey.invalid"')
    assert "https" in study.command("serve", study.folder, check=False)
    study.configure("http://survey", "https://survey")
    assert "needs TLS" in study.command("serve", study.folder, check=False)
    study.configure('trusted_proxy = ""', 'trusted_proxy = "127.0.0.1"')
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with study.serving(port):
        assert Visitor().get(f"http://127.0.0.1:{port}/").status == 403
        assert "Secure" in Visitor(X_Forwarded_Proto="https").get(f"http://127.0.0.1:{port}/").reply["Set-Cookie"]
