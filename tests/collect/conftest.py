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

        def new_database(copy_of=None):
            template = copy_of.rpartition("/")[2] if copy_of else "template1"
            with psycopg.connect(host=home, user="survey", dbname="postgres", autocommit=True) as server:
                server.execute(f"CREATE DATABASE {(name := 'd' + uuid.uuid4().hex)} TEMPLATE {template}")
            return f"postgresql://survey@{quote(home, safe='')}/{name}"

        call("initdb", "-U", "survey", "-A", "trust", "-E", "UTF8", "--no-sync")
        call("pg_ctl", "start", "-w", "-l", f"{home}/log", "-o", f"-k {home} -c listen_addresses=''")
        yield new_database
        call("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue("postgres") if request.param == "postgres" else lambda copy_of=None: None


@pytest.fixture(scope="module")
def new_study(database, tmp_path_factory):
    """A function that makes a study in a folder. `collect init` takes seconds, so it runs once and is copied."""
    original = Study(tmp_path_factory.mktemp("original") / "study", url := database()).init()

    def copy(folder):
        study = Study(shutil.copytree(original.folder, folder), database(copy_of=url))
        study.password = original.password
        return study

    return copy


@pytest.fixture
def fresh(new_study, tmp_path):
    return new_study(tmp_path / "study")


@pytest.fixture(scope="module")
def study(new_study, tmp_path_factory):
    """A running study, shared by tests that leave its settings alone."""
    with new_study(tmp_path_factory.mktemp("shared") / "study").serving() as running:
        yield running
