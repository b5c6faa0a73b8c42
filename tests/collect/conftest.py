import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest
from web import Study


@pytest.fixture(scope="session")
def postgres():
    """A real server of the tests' own, on a socket in its folder. Yields a function that makes a database's URL."""
    programs = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    if not programs:
        pytest.skip("PostgreSQL is not installed.")
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as home:
        if user:
            shutil.chown(home, user)

        def call(program, *arguments):
            subprocess.run(
                [programs[-1] / program, "-D", f"{home}/data", *arguments],
                user=user,
                cwd=home,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        def new_database():
            with psycopg.connect(host=home, user="survey", dbname="postgres", autocommit=True) as server:
                server.execute(f"CREATE DATABASE {(name := 'd' + uuid.uuid4().hex)}")
            return f"postgresql://survey@{quote(home, safe='')}/{name}"

        call("initdb", "-U", "survey", "-A", "trust", "-E", "UTF8", "--no-sync")
        call("pg_ctl", "start", "-w", "-l", f"{home}/log", "-o", f"-k {home} -c listen_addresses=''")
        yield new_database
        call("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue("postgres") if request.param == "postgres" else lambda: None


@pytest.fixture
def fresh(database, tmp_path):
    return Study(tmp_path / "study", database()).init()


@pytest.fixture(scope="module")
def study(database, tmp_path_factory):
    """A running study, shared by tests that leave its settings alone."""
    with Study(tmp_path_factory.mktemp("shared") / "study", database()).init().serving() as running:
        yield running
