"""The service's promises when things go wrong, on servers of the tests' own."""

import os
import re
import shutil
import socket
import sqlite3
import ssl
import subprocess
import time
import urllib.request
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest
from aiosmtpd.controller import Controller
from clinic import Clinic, Person
from web import Study, Visitor


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def soon(condition):
    deadline = time.time() + 15
    while not condition() and time.time() < deadline:
        time.sleep(0.1)
    return condition()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    study, port = Study(tmp_path_factory.mktemp("hardening") / "study").init(), free_port()
    study.configure('trusted_proxy = ""', 'trusted_proxy = "127.0.0.1"')
    study.configure(
        "# [email]", f'[email]\nhost = "127.0.0.1"\nport = {port}\nsecurity = "none"\nsender = "s@example.org"'
    )
    study.mail_port = port
    with study.serving():
        yield study


def query(study, sql):
    with closing(sqlite3.connect(study.folder / "study.sqlite3")) as database:
        return database.execute(sql).fetchall()


@pytest.mark.skipif(not shutil.which("caddy"), reason="Caddy is not installed.")
@pytest.mark.parametrize("whole", [True, False])
def test_the_caddyfile_logs_no_visit_while_the_survey_is_down(tmp_path, whole):
    manual = (Path(__file__).parents[2] / "docs/collect.md").read_text("utf-8")
    options, site = re.search(r"```text\n\{\n(.*?)\n\}\n\n(survey.*?)```", manual, re.DOTALL).groups()
    port, log = free_port(), tmp_path / "log"
    site = site.replace("survey.example.org {", f"http://127.0.0.1:{port} {{").replace("8000", str(free_port()))
    (tmp_path / "Caddyfile").write_text(
        f"{{\nadmin off\nauto_https off\ndefault_bind 127.0.0.1\n{options * whole}\n}}\n{site}"
    )

    def visit():
        with suppress(OSError), closing(HTTPConnection("127.0.0.1", port, timeout=5)) as client:
            client.request("GET", "/c/LIVE-CODE")
            return client.getresponse().status == 502

    home = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
    with log.open("w") as out, subprocess.Popen(["caddy", "run"], cwd=tmp_path, env=home, stderr=out) as caddy:
        try:
            assert soon(visit)
        finally:
            caddy.terminate()
    assert ["LIVE-CODE" in log.read_text(), "remote_ip" in log.read_text()] == [not whole] * 2


@pytest.mark.skipif(not shutil.which("caddy"), reason="Caddy is not installed.")
def test_the_recipe_for_a_local_network_serves_a_visit_over_tls(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/in-person.md").read_text("utf-8")
    recipe, outer, inner = re.search(r"```text\n *\{\n(.*?)```", manual, re.DOTALL)[1], free_port(), free_port()
    recipe = recipe.replace("192.168.8.10", f"127.0.0.1:{outer}").replace(":8000", f":{inner}")
    (tmp_path / "Caddyfile").write_text(
        f"{{\nadmin off\nauto_https disable_redirects\ndefault_bind 127.0.0.1\n{recipe}"
    )
    clinic = Clinic(tmp_path / "study").init()
    clinic.configure('public_url = ""', f'public_url = "https://127.0.0.1:{outer}"')
    clinic.configure('trusted_proxy = ""', 'trusted_proxy = "127.0.0.1"')
    home = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
    with subprocess.Popen(["caddy", "run"], cwd=tmp_path, env=home, stderr=subprocess.DEVNULL) as caddy:
        try:
            with clinic.serving(inner):
                assert soon(lambda: list(tmp_path.rglob("certificates/**/*.crt")))
                trusted = ssl.create_default_context(cafile=next(tmp_path.rglob("pki/authorities/local/root.crt")))
                desk = Visitor(urllib.request.HTTPSHandler(context=trusted), Origin=clinic.url)
                clinic.manager = desk.get(f"{clinic.url}/staff/login/").submit(
                    username="admin", password=clinic.password
                )
                assert len(Person(desk, clinic.coupons()[0]).coupons) == 4
        finally:
            caddy.terminate()


def test_a_withdrawal_during_a_long_read(served):
    def on_disk():
        # In another process, since closing the file here would drop this one's SQLite locks.
        return subprocess.run(["grep", "-rq", "a-telling-answer", served.folder], check=False).returncode == 0

    visitor = Visitor().take_part(served.seeds()[0], comments="a-telling-answer")
    with closing(sqlite3.connect(served.folder / "study.sqlite3")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM service_respondent").fetchall()
        assert "waiting to be erased" in visitor.get("/withdraw/").submit().text
        assert served.seeds() and on_disk()
        reader.rollback()
        assert soon(lambda: not on_disk())


@pytest.mark.parametrize("origin", ["null", "https://elsewhere.invalid", None])
def test_only_our_own_origin_may_post(served, origin):
    reply = Visitor(Origin=origin or served.url).get(f"{served.url}/").submit(code="wrong")
    assert reply.status == (403 if origin else 404)


def test_a_post_of_thousands_of_fields_is_read(served):
    fields = {f"field{number}": "1" for number in range(3000)}
    assert Visitor().get(f"{served.url}/").submit(code="wrong", **fields).status == 404


def test_mapped_addresses_keep_their_own_codes(served):
    for address in ("::ffff:203.0.113.1", "::ffff:203.0.113.2", "203.0.113.1"):
        Visitor(X_Forwarded_For=address).consent(served.seeds()[0])
    plain, second, first = query(served, "SELECT ip_code FROM service_respondent ORDER BY id DESC LIMIT 3")
    assert plain == first != second


def test_each_email_is_offered_once(served):
    offered = []

    class Inbox:
        async def handle_RCPT(self, server, session, envelope, address, options):
            offered.append(address)
            envelope.rcpt_tos.append(address)
            return "550 No such user" if address.startswith("nobody") else "250 OK"

        async def handle_QUIT(self, server, session, envelope):
            return "421 Trouble"

    smtp = Controller(Inbox(), hostname="127.0.0.1", port=served.mail_port, server_hostname="localhost")
    smtp.start()
    try:
        visitor = Visitor().take_part(served.seeds()[0])
        visitor.submit(address="nobody@example.org").submit(address="a@bücher.example")
        assert soon(lambda: not query(served, "SELECT 1 FROM service_letter"))
    finally:
        smtp.stop()
    assert sorted(offered) == ["a@xn--bcher-kva.example", "nobody@example.org"]


def test_lost_keys_lose_no_answer(served, tmp_path):
    Visitor().take_part(served.seeds()[0], "0912345678", comments="still-here")
    lost, restored = Study(shutil.copytree(served.folder, tmp_path / "lost")), Study(tmp_path / "restored")
    (lost.folder / "keys.json").unlink()
    assert "still-here" in (exported := lost.command("export", lost.folder))
    lost.command("backup", lost.folder, "--out", tmp_path / "b.zip")
    said = " ".join(restored.command("restore", tmp_path / "b.zip", restored.folder).split())
    assert "Contacts are lost" in said and "Rewards paid since" in said
    assert restored.command("export", restored.folder) == exported
