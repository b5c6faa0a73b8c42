"""A real survey server on loopback, and a visitor with cookies but no JavaScript."""

import http.cookiejar
import os
import re
import subprocess
import sys
import urllib.error
import urllib.parse
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import lxml.html

ANSWERS = {
    "age": "25",
    "men_met": "12",
    "network_size": "8",
    "male_partners": "2",
    "partners": "2",
    "acts": "3",
    "comments": "",
}


class Study:
    def __init__(self, folder, database_url=None):
        self.folder, self.log = Path(folder), Path(f"{folder}.log")
        self.environment = {key: value for key, value in os.environ.items() if key != "DATABASE_URL"}
        self.environment |= {"DATABASE_URL": database_url} if database_url else {}

    def command(self, *arguments, check=True):
        call = [sys.executable, "-m", "hiddenpop", "collect", *map(str, arguments)]
        done = subprocess.run(call, capture_output=True, text=True, env=self.environment, timeout=120)
        assert not check or done.returncode == 0, done.stderr
        return done.stdout if check else done.stderr

    def init(self, *flags):
        self.password = re.search(r"Password: (\S+)", self.command("init", self.folder, *flags))[1]
        return self

    def configure(self, old, new):
        (self.folder / "collect.toml").write_text((self.folder / "collect.toml").read_text().replace(old, new, 1))

    @contextmanager
    def serving(self, port=0):
        call = [sys.executable, "-m", "hiddenpop", "collect", "serve", self.folder, f"--port={port}"]
        with (
            self.log.open("a") as log,
            subprocess.Popen(call, stdout=subprocess.PIPE, stderr=log, text=True, env=self.environment) as server,
        ):
            try:
                started = re.search(r"http\S+(?=/ with)", server.stdout.readline())
                assert started, self.log.read_text()
                self.url, self.server = started[0], server
                yield self
            finally:
                server.kill()

    def staff(self, name="admin", password=None):
        return Visitor().get(f"{self.url}/staff/login/").submit(username=name, password=password or self.password)

    def seeds(self, count=1):
        """Through the staff pages, which is quicker than the command."""
        self.manager = getattr(self, "manager", None) or self.staff()
        page = self.manager.get(f"{self.url}/staff/coupons/").submit(count=count).page
        return [f"{self.url}/c/{code}" for code in page.xpath("//code/text()")[:count]]

    def set(self, **settings):
        self.seeds()
        assert self.manager.get(f"{self.url}/staff/settings/").submit(**settings).url.endswith("/staff/")


class Visitor:
    def __init__(self, **headers):
        self.headers = {name.replace("_", "-"): value for name, value in headers.items()}
        self.cookies = http.cookiejar.CookieJar()
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(self.cookies)
        )

    def get(self, url, data=None):
        request = urllib.request.Request(urllib.parse.urljoin(getattr(self, "url", ""), url), data, self.headers)
        try:
            response = self._opener.open(request, timeout=60)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            self.url, self.status, self.reply, self.source = (
                response.url,
                response.status,
                response.headers,
                response.read().decode(),
            )
        self.page = lxml.html.fromstring(self.source or "<p/>", self.url)
        self.text = " ".join(self.page.text_content().split())
        return self

    def submit(self, values=None, form=None, **more):
        """Send the first form that has these fields, or else the last."""
        values = (values or {}) | more
        if form is None:
            fitting = [f for f in self.page.forms if values and set(values) <= set(f.xpath(".//@name"))]
            form = fitting[0] if fitting else self.page.forms[-1]
        return self.get(
            form.action or self.url, urllib.parse.urlencode(dict(form.form_values()) | values, doseq=True).encode()
        )

    def questions(self):
        fields = self.page.xpath("//form//*[starts-with(@name, '/')]")
        return {field.name: field for field in reversed(fields)}

    def answer_page(self, **answers):
        """By default the first option, or a plausible number. A list gives one answer for each round of a repeat."""
        values = {}
        for key, field in self.questions().items():
            value = (ANSWERS | answers).get(key.rpartition("/")[2], field.get("value") or "5")
            values[key] = (
                value[int(re.search(r"\[(\d+)", key)[1]) - 1] if "[" in key and isinstance(value, list) else value
            )
        return self.submit(values)

    def consent(self, link):
        return self.get(link).submit(consent="yes")

    def finish(self, contact="", **answers):
        for _ in range(40):
            if "contact" in self.page.xpath("//input/@name"):
                return self.submit(contact=contact)
            if not self.page.forms:
                return self
            assert not self.answer_page(**answers).page.xpath("//*[@role='alert']"), self.text
        raise AssertionError("The questionnaire does not end.")

    def take_part(self, link, contact="", **answers):
        return self.consent(link).finish(contact, **answers)

    @property
    def links(self):
        return self.page.xpath("//input[@readonly]/@value")

    @property
    def private_code(self):
        return self.page.xpath("//footer/code/text()")[0]
