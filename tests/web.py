"""A real survey server on loopback, and a visitor with cookies but no JavaScript."""

import io
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from hiddenpop.collect.browser import Browser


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

    def run(self, code, check=True):
        """Python, with the study open."""
        opening = "import pathlib, sys; from hiddenpop.collect.site import start; start(pathlib.Path(sys.argv[1]))\n"
        call = [sys.executable, "-c", opening + code, self.folder]
        return subprocess.run(call, env=self.environment, check=check, timeout=300).returncode

    def init(self, *flags):
        self.password = re.search(r"Password: (\S+)", self.command("init", self.folder, *flags))[1]
        return self

    def table(self, *flags):
        return pd.read_csv(io.StringIO(self.command("export", self.folder, *flags)), dtype=str, keep_default_na=False)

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


def write_form(path, rows, choices=(), **settings):
    """An XLSForm. A question's label is its name, unless it has one; a choice is (list, name, label, kind)."""
    labelled = [row if row["type"] == "calculate" else {"label": row.get("name")} | row for row in rows]
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(labelled).to_excel(book, sheet_name="survey", index=False)
        choices = pd.DataFrame(
            [(*choice, "")[:4] for choice in choices], columns=["list_name", "name", "label", "kind"]
        )
        choices.to_excel(book, sheet_name="choices", index=False)
        pd.DataFrame([settings]).to_excel(book, sheet_name="settings", index=False)
    return path


class Visitor(Browser):
    """With plausible answers to the example questionnaire."""

    def answer_page(self, **answers):
        usual = {"age": "25", "men_met": "12", "network_size": "8", "male_partners": "2", "partners": "2", "acts": "3"}
        return super().answer_page(**usual | {"comments": ""} | answers)

    @property
    def private_code(self):
        return self.page.xpath("//footer/code/text()")[0]
